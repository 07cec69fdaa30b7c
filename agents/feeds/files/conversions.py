"""What the headers and options say must be done to a VaR, to compare it with the values beside it."""

from dataclasses import dataclass, field
from functools import cached_property

from agents.feeds.files.header import Header
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.spelling import Spelling
from agents.feeds.files.units import NAMED_UNITS, Measure, Unit, take_unit
from agents.feeds.files.value_columns import BASE, Track
from agents.feeds.files.vocabulary import AT_A_LEVEL, Role
from agents.feeds.notation.cells import cell_at, text_of
from agents.feeds.notation.words import fold
from schemas.errors import InputError
from schemas.events import quoted


@dataclass(frozen=True, slots=True)
class Conversion:
    factor: float = 1.0
    to: Measure | None = None
    """What the figure becomes by way of the portfolio's value, if it is not that already."""
    words: str = ""
    """What was done, for the user."""


_AS_READ = Conversion()


@dataclass(frozen=True)
class ConversionFinder:
    header: Header
    spelling: Spelling
    track: Track
    options: ReadOptions
    _found: dict[int, list[Conversion]] = field(default_factory=dict)

    @property
    def value_label(self) -> str:
        return self.header.label(self.track.column)

    def is_lagged(self, column: int) -> bool:
        """Beside a P&L that is the next day's too, a next day's VaR stands on the right row."""
        if self.options.var_lag is not None:
            return self.options.var_lag == 1
        if self._var_date_gaps == {1}:
            return True
        return self.header.headings[column].offset == 1 != self.header.headings[self.track.column].offset

    def may_be_lagged(self, column: int) -> bool:
        """Whether the VaR may have been made at its row's close, for all that the headers say."""
        return column in self._made_at_close or self._var_date_gaps == {0}

    @cached_property
    def _made_at_close(self) -> set[int]:
        return {column for column in self.track.beside.values() if self.header.headings[column].at_close}

    @cached_property
    def _var_date_gaps(self) -> set[int]:
        """Whether a column such as "VaR date" is before (-1), on (0) or after (1) its rows' dates."""
        header, day = self.header, self.spelling.dates.day
        columns = [i for i in header.other_dates if "var" in fold(header.headings[i].text).split()]
        pairs = (
            (day(text_of(cell_at(row, column))), day(text_of(row[header.date])))
            for column in columns[:1]
            for row in header.sample[:20]
        )
        return {(own > row) - (own < row) for own, row in pairs if own is not None and row is not None}

    @cached_property
    def base_scale(self) -> float:
        """What turns the column of the portfolio's value, as it was read, into money."""
        column = self.track.beside.get(BASE, self.track.column)
        unit = self.header.headings[column].unit
        return (unit.scale if unit.measure == "money" else 1.0) * self._divided_by(column)

    def conversions(self, column: int) -> list[Conversion]:
        """The stated one first. Then the figures as they were read, if the headers leave room for that."""
        if column not in self._found:
            self._found[column] = self._find(column)
        return self._found[column]

    def _find(self, column: int) -> list[Conversion]:
        heading, option = self.header.headings[column], self.options.var_unit
        is_forecast = heading.role in AT_A_LEVEL
        if option == "same":
            return [_AS_READ]
        if option and is_forecast and option not in NAMED_UNITS:
            return [_scaled(float(option))]
        is_asked = bool(option and is_forecast)
        unit = NAMED_UNITS[str(option)] if is_asked else self._stated(column)
        value = self.header.headings[self.track.column].unit
        if not is_forecast and not unit.measure and self.track.kind != "pnl" and self._var_is_money():
            unit = Unit("money")
        self._check_currency(column, unit)
        if not unit.measure or (unit == value and self.track.kind != "price" and not is_asked):
            return [_AS_READ]
        stated = self._conversion(column, unit, value)
        if stated is None and (is_asked or self.track.kind == "pnl"):
            raise InputError(
                f"{quoted(heading.text)} is {'money' if unit.measure == 'money' else 'a share of value'} and "
                f"{quoted(self.value_label)} is not; add a column NAV to convert it by, "
                "or give both in one unit, or give --var-unit same if they are"
            )
        is_sure = is_asked or (self.track.kind == "pnl" and value.measure is not None)
        return [*filter(None, [stated]), *[_AS_READ] * (not is_sure)]

    def _stated(self, column: int) -> Unit:
        heading = self.header.headings[column]
        if column in self.spelling.signed or heading.percent or heading.unit == NAMED_UNITS["percent"]:
            if self.track.column in self.spelling.signed and self.track.kind == "pnl":
                return Unit()
            return NAMED_UNITS["decimal" if self.options.percent is False else "percent"]
        return heading.unit

    def _var_is_money(self) -> bool:
        asked = NAMED_UNITS.get(self.options.var_unit or "")
        columns = [column for (role, _), column in self.track.beside.items() if role is Role.VAR]
        return any((asked or self._stated(column)).measure == "money" for column in columns)

    def _conversion(self, column: int, unit: Unit, value: Unit) -> Conversion | None:
        """None where it would take the portfolio's value, and the file has none."""
        kind = self.track.kind
        has_signs = any("%" in str(cell) for cell in self.header.cells(column))
        scale = 1.0 if has_signs else unit.scale * self._divided_by(column)
        if kind == "level":  # a yield, which is in percent unless its header says otherwise
            usual = 0.01 if unit.measure == "share" and self.track.column not in self.spelling.signed else 1.0
            own = value.scale if value.measure == unit.measure else usual
            return _scaled(scale / (own * self._divided_by(self.track.column)))
        is_money = kind == "pnl" and not (
            self.options.percent or self.header.headings[self.track.column].percent
        )
        if is_money:
            scale /= value.scale if value.measure == "money" else 1.0
        if is_money == (unit.measure == "money"):
            return _scaled(scale)
        if BASE not in self.track.beside and kind != "price":
            return None
        base = quoted(self.header.label(self.track.beside.get(BASE, self.track.column)))
        if is_money:
            return Conversion(
                scale, "money", f"read as a share of {base} at the close before, and made money"
            )
        return Conversion(scale, "share", f"read as money, and divided by {base} at the close before")

    def _check_currency(self, column: int, unit: Unit) -> None:
        other = (
            self.track.column if self.track.kind == "pnl" else self.track.beside.get(BASE, self.track.column)
        )
        if unit.measure == "share":
            return
        pairs = zip(
            self._currencies(column, unit),
            self._currencies(other, self.header.headings[other].unit),
            strict=False,
        )
        for own, currency in pairs:
            if own and currency and own != currency:
                raise InputError(
                    f"{quoted(self.header.label(column))} is in {own} and "
                    f"{quoted(self.header.label(other))} in {currency}; "
                    "give both in one currency, or give --var-unit same if they are"
                )

    def _currencies(self, column: int, unit: Unit) -> list[str | None]:
        """On each of the first rows: the header's currency, or that in a column such as "VaR ccy"."""
        header = self.header
        labels = header.currency_columns
        found = labels.get(header.headings[column].role)
        if not labels:
            return [unit.currency]
        if unit.currency or found is None:
            return [unit.currency] * len(header.sample)
        return [take_unit(text_of(cell_at(row, found)))[1].currency for row in header.sample]

    def _divided_by(self, column: int) -> int:
        """What a column's numbers were divided by as they were read."""
        if column in self.spelling.in_basis_points:
            return 10_000
        return 100 if column in self.spelling.in_percent else 1


def _scaled(factor: float) -> Conversion:
    factor = float(f"{factor:.12g}")
    return Conversion(
        factor, words=f"multiplied by {factor:,.12g}, into the unit of the values" * (factor != 1)
    )
