"""Brings the user's own VaR and ES into the unit of the values, and onto the day that they are for."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from agents.feeds.files.conversions import Conversion, ConversionFinder
from agents.feeds.files.header import Header
from agents.feeds.files.horizons import Horizon, check_horizon, stated_horizon
from agents.feeds.files.kinds import typical_size
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.spelling import Spelling
from agents.feeds.files.spool import DAY, LINE, VALUE
from agents.feeds.files.value_columns import BASE, Series, Slot
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.numbers import from_percent
from monitor.intake.var_lag import has_seen_own_day
from monitor.intake.var_units import Mismatch, find_mismatch
from monitor.wording import number_text
from schemas.arrays import Floats, Ints
from schemas.batches import Batch, Kind
from schemas.errors import InputError
from schemas.events import FUND_HORIZON, quoted
from schemas.money_units import MoneyUnit

_USUAL = 4
"""A sound 99% VaR, as a multiple of the median move."""
_LEAP = 50
"""A VaR that changes by this factor overnight may have changed its unit."""
_FEWEST_DAYS = 5
"""From which a stretch of days tells a VaR's size."""


@dataclass(slots=True)
class BatchMaker:
    """Makes each series' batch from its records. Raises `InputError` for a VaR in another unit."""

    header: Header
    spelling: Spelling
    slots: list[Slot]
    options: ReadOptions
    source: str
    notes: dict[object, str] = field(default_factory=dict)
    """Keyed so that a file of many series gets each note once."""

    _single_days: dict[int, dict[str, tuple[float, float]]] = field(default_factory=dict)
    """By column and series, the move and the VaR of each series that has one row."""
    _horizons: dict[int, Horizon | None] = field(default_factory=dict)
    _finders: dict[tuple[int, Kind], ConversionFinder] = field(default_factory=dict)
    """By column and kind, which the series of a long table share."""
    _is_checked: bool = False

    def check_single_days(self) -> None:
        """One day of one series proves nothing, but a day's report of several desks does.

        This is the last check, so a series that is made again afterwards is spared the others.
        """
        self._is_checked = True
        for column, days in self._single_days.items():
            label, (moves, var) = self._label(column), np.array(list(days.values())).T
            if fault := _described(find_mismatch(moves, var)):
                raise _unit_error(label, "the values", fault)
            if tiny := [name for name, (move, size) in days.items() if abs(move) / _LEAP > abs(size) > 0]:
                self._note(
                    "size", f"warning: {label} of {tiny[0]} is tiny beside the day's value; check its unit"
                )

    def batch(self, series: Series, records: Floats) -> Batch:
        track = series.track
        assert track.kind is not None, "the survey settles every kind"
        days, lines = records[:, DAY].astype(np.int64), records[:, LINE].astype(np.int64)
        batch = Batch(
            series.name, track.kind, days, records[:, VALUE].copy(), self.source, lines, snapshot=True
        )
        if track.kind == "pnl" and (unit := self.header.headings[track.column].unit).measure == "money":
            batch.money_unit = MoneyUnit(unit.scale, unit.currency)
        given = {slot: records[:, place].copy() for place, slot in enumerate(self.slots, VALUE + 1)}
        base = given.pop(BASE) if BASE in track.beside else None
        given = {slot: figures for slot, figures in given.items() if _count(figures)}
        if not given:
            return batch
        if (key := (track.column, track.kind)) not in self._finders:
            self._finders[key] = ConversionFinder(self.header, self.spelling, track, self.options)
        finder = self._finders[key]
        basis = _Basis(batch, _moves(batch), base, finder.base_scale)
        # The VaR comes first, since the other P&L figures are checked against it.
        for slot in sorted(given, key=lambda slot: slot[0]):
            (role, level), column = slot, track.beside[slot]
            if level is not None:
                self._add_forecast(batch, slot, column, given[slot], finder, basis)
                continue
            var = next(iter(batch.var.values()), None)
            figures = self._fitted(batch, column, given[slot], finder, basis, var=var)
            if role is Role.HYPOTHETICAL:
                batch.hypothetical_pnl = figures
            else:
                batch.risk_theoretical_pnl = figures
        return batch

    def _add_forecast(
        self, batch: Batch, slot: Slot, column: int, given: Floats, finder: ConversionFinder, basis: "_Basis"
    ) -> None:
        role, level = slot
        assert level is not None
        if np.count_nonzero(given < 0) and not np.count_nonzero(given > 0):
            read = "is written as negative numbers, and was read as losses of that size"
            self._note(slot, f"{self._label(column)} {read}")
            given = np.abs(given)
        if role is Role.VAR_20D:
            longer = replace(basis, moves=basis.moves * math.sqrt(FUND_HORIZON))
            batch.var_20d[level] = self._fitted(batch, column, given, finder, longer, lagged=True)
            return
        self._check_horizon(column, finder.track.column, batch.days)
        if role is Role.VAR and not self._is_checked and (missing := len(given) - _count(given)):
            days = f"{missing:,} of the {len(given):,} days of {batch.series}"
            self._note("gaps", f"{self._label(column)} has no figure on {days}")
        lagged = finder.is_lagged(column)
        figures = self._fitted(batch, column, given, finder, basis, lagged=lagged)
        if len(figures) == 1 and self.options.var_unit != "same":
            self._single_days.setdefault(column, {})[batch.series] = basis.moves[0], figures[0]
        if lagged:
            (batch.next_var if role is Role.VAR else batch.next_es)[level] = figures
            figures = _of_day_before(batch.days, figures)
            self._note("lag", f"{self._label(column)} on each row is for the next day; see --var-lag")
        elif role is Role.VAR and self.options.var_lag is None and not self._is_checked:
            self._doubt_day(batch.series, column, basis.moves, figures, finder)
        if figures is given or _count(figures):
            (batch.var if role is Role.VAR else batch.es)[level] = figures

    def _check_horizon(self, column: int, values: int, days: Ints) -> None:
        if column not in self._horizons:
            self._horizons[column] = stated_horizon(self.header, column, values)
        horizon = self._horizons[column]
        if horizon and (warning := check_horizon(horizon, self.header.label(column), days)):
            self._note("horizon", warning)

    def _doubt_day(
        self, series: str, column: int, moves: Floats, var: Floats, finder: ConversionFinder
    ) -> None:
        heading = self.header.headings[column]
        advice = (
            "if it was made at each day's close, for the next day, give --var-lag 1, or exceptions are missed"
        )
        if len(var) > 1 and "day" not in self.notes and has_seen_own_day(moves, var):
            self._note(
                "day",
                f"warning: {quoted(heading.text)} of {series} rises on the very days of large moves, "
                f"as if it had seen them; {advice}",
            )
        elif finder.may_be_lagged(column):
            self._note("close", f"{quoted(heading.text)} was compared with its own row; {advice}")

    def _fitted(
        self,
        batch: Batch,
        column: int,
        given: Floats,
        finder: ConversionFinder,
        basis: "_Basis",
        lagged: bool = False,
        var: Floats | None = None,
    ) -> Floats:
        """A column in the unit of the values, by the conversion after which the sizes agree best."""
        conversions = finder.conversions(column)
        if self._is_checked and len(conversions) == 1:
            return basis.converted(given, conversions[0], lagged)
        fitting, faults = [], []
        for conversion in conversions:
            figures = basis.converted(given, conversion, lagged)
            if not _count(figures):
                raise InputError(
                    f"{self._label(column)} must be converted with the value of the day before, "
                    "which the file does not hold; begin the file with that day's row"
                )
            is_forecast = self.header.headings[column].role <= Role.ES
            if self.options.var_unit == "same" or (var is None and not is_forecast):
                fault, compared = None, None
            elif var is None:
                fault, compared = _fault(batch, basis.moves, figures), (basis.moves, figures)
            else:
                fault, compared = _described(find_mismatch(figures, var)), (figures, var)
            if fault is None:
                distance = _distance(*compared) if compared and len(conversions) > 1 else 0.0
                fitting.append((distance, conversion, figures))
            else:
                faults.append(fault + (f", once {conversion.words}" if conversion.words else ""))
        if not fitting:
            other = quoted(finder.value_label) if var is None else "the VaR"
            raise _unit_error(f"{self._label(column)} of {quoted(batch.series)}", other, faults[0])
        _, conversion, figures = min(fitting, key=lambda each: each[0])
        if figures is not given or conversion.words:
            self._note_conversion(self._label(column), conversion, given, figures)
        return figures

    def _note_conversion(self, label: str, conversion: Conversion, given: Floats, figures: Floats) -> None:
        if conversion.words:
            self._note(label, f"{label} was {conversion.words}")
        if conversion.to and _count(figures) < _count(given):
            self._note("first", f"{label} is left out on the first day, as the file has no value before it")

    def _label(self, column: int) -> str:
        return quoted(self.header.label(column))

    def _note(self, key: object, text: str) -> None:
        self.notes.setdefault(key, text)


@dataclass(slots=True)
class _Basis:
    """What a series' VaR is compared with, and converted by."""

    batch: Batch
    moves: Floats
    """Each row's return or P&L."""
    base: Floats | None
    """The portfolio's value, where it has a column of its own."""
    base_scale: float

    def converted(self, figures: Floats, conversion: Conversion, at_close: bool) -> Floats:
        if conversion.factor == 1 and conversion.to is None:
            return figures
        with np.errstate(all="ignore"):
            scaled = from_percent(figures) if conversion.factor == 0.01 else figures * conversion.factor
            if conversion.to is None:
                return scaled
            worth = self._worth(at_close)
            return scaled / worth if conversion.to == "share" else scaled * worth

    def _worth(self, at_close: bool) -> Floats:
        """The portfolio's value before each row's day, or after it."""
        values, kind = self.batch.values, self.batch.kind
        worth = (values if self.base is None else self.base) * self.base_scale
        worth = np.where(worth > 0, worth, np.nan)
        if at_close:
            return _held(worth)
        at_open = _of_day_before(self.batch.days, _held(worth))
        if self.base is not None and kind not in ("price", "level"):
            growth = np.exp(values) if kind == "log_return" else 1 + values
            implied = worth - values if kind == "pnl" else worth / growth
            at_open = np.where(np.isnan(at_open), implied, at_open)
        return np.where(at_open > 0, at_open, np.nan)


def _moves(batch: Batch) -> Floats:
    if batch.kind not in ("price", "level"):
        return batch.values
    before = _of_day_before(batch.days, _held(batch.values))
    with np.errstate(all="ignore"):
        return batch.values / before - 1 if batch.kind == "price" else batch.values - before


def _count(figures: Floats) -> int:
    """Of those that are given."""
    return len(figures) - int(np.count_nonzero(np.isnan(figures)))


def _held(figures: Floats) -> Floats:
    """Each gap filled with the figure before it."""
    return figures[np.maximum.accumulate(np.where(np.isnan(figures), 0, np.arange(len(figures))))]


def _of_day_before(days: Ints, figures: Floats) -> Floats:
    """For each row, the last figure that was given for the date before its own. The days are in order."""
    places, given = np.cumsum(np.diff(days, prepend=days[:1]) > 0), ~np.isnan(figures)
    shifted = np.full(len(days) + 1, np.nan)
    shifted[places[given] + 1] = figures[given]
    return shifted[places]


def _fault(batch: Batch, moves: Floats, var: Floats) -> str | None:
    """Why a VaR cannot be in the unit of the moves, over the whole file or a stretch of it."""
    if len(var) > 1 and (fault := _described(find_mismatch(moves, var))):
        return fault
    (known,) = (np.abs(var) > 0).nonzero()
    sizes = np.abs(var[known])
    if batch.kind in ("price", "return") and len(sizes) and sizes.min() > 1:
        return f"it is about {number_text(float(np.median(sizes)))}, which as a return is a loss of over 100%"
    if len(sizes) < _FEWEST_DAYS:
        return None
    leaps = np.flatnonzero(np.abs(np.diff(np.log(sizes))) > np.log(_LEAP)) + 1
    for rows in np.split(known, leaps) if len(leaps) else ():
        if len(rows) >= _FEWEST_DAYS and (fault := _described(find_mismatch(moves[rows], var[rows]))):
            return f"from line {batch.positions[rows[0]]} to {batch.positions[rows[-1]]} {fault}"
    return None


def _distance(moves: Floats, var: Floats) -> float:
    """How far a VaR is from the usual multiple of a day's move. A few days do not tell."""
    size, usual = typical_size(var), typical_size(moves)
    return (
        abs(math.log(size) - math.log(usual) - math.log(_USUAL))
        if size and usual and len(moves) >= _FEWEST_DAYS
        else 0.0
    )


def _unit_error(what: str, other: str, fault: str) -> InputError:
    return InputError(
        f"{what} seems to be in another unit than {other}: {fault}; state the units in the headers, or give "
        "--var-unit money, thousands, millions, percent, bp or decimal, or --var-unit same if it is right"
    )


def _described(mismatch: Mismatch | None) -> str | None:
    if mismatch is None:
        return None
    return (
        f"the VaR is about {number_text(mismatch.var)} "
        f"where a usual day moves by {number_text(mismatch.move)}"
    )
