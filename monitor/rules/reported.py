"""Checks that the user's own VaR can be held against its values: it has their unit, and is a forecast."""

import datetime as dt
import math

import numpy as np

from monitor.intake.var_lag import has_seen_own_day
from monitor.intake.var_units import find_mismatch
from monitor.models.base import Window
from monitor.rules.alerter import Alerter
from monitor.series.inputs import Inputs, var_key
from monitor.series.memory import Memory
from monitor.wording import amount_text, counted, level_text
from schemas.arrays import Floats, Ints, to_date
from schemas.settings import REPORTED

UNIT_CONDITION = "var_unit"

_LOOKBACK = 60
_DAYS = 5
"""The most days that a finding on the unit rests on."""
_ORDINARY = 0.5, 30.0
"""A VaR over the size of a day's value. A mismatch ends once four days in five are in this range."""
_ODD = 0.1, 50.0
"""It is looked for only on a day outside this one."""
_EARLIER, _BREAK = 20, 20
_OWN_DAY_SPAN, _OWN_DAY_EVERY = 250, 20


class _Figure:
    """A reported VaR or ES, on the days that have it and a value other than zero."""

    def __init__(self, key: str, observed: Inputs) -> None:
        measure, _, level = key.partition(":")
        self.level = float(level)
        self.name = f"{level_text(self.level)} {'VaR' if measure == 'var' else 'ES'}"
        self.rows: Ints = np.flatnonzero((observed.extra[key] > 0) & (observed.values != 0))
        self.sizes: Floats = observed.extra[key][self.rows]
        self.moves: Floats = np.abs(observed.values[self.rows])

    def suspect_rows(self, is_capped: bool) -> Ints:
        """Those on which a mismatch may show. It spares the test on all ordinary days."""
        large = self.sizes > _ODD[1] * self.moves
        large[1:] &= large[:-1]
        return self.rows[large | (self.sizes < _ODD[0] * self.moves) | (is_capped & (self.sizes >= 1))]

    def latest(self, row: int) -> slice:
        first, end = self.rows.searchsorted([row - _LOOKBACK, row], "right").tolist()
        return slice(max(first, end - _DAYS), end)

    def mismatched(self, row: int, is_capped: bool) -> slice | None:
        """The days up to `row` that show another unit. A simple return `is_capped`: it loses 100% at most."""
        last = self.latest(row)
        if is_capped and self.sizes[last.stop - 1] >= 1:
            return slice(last.stop - 1, last.stop)
        spans = (slice(first, last.stop) for first in range(last.start, last.stop - 1))
        return next((span for span in spans if self._is_mismatch(span, row)), None)

    def _is_mismatch(self, span: slice, row: int) -> bool:
        found = find_mismatch(self.moves[span], self.sizes[span])
        if found is None or not found.too_large:
            return found is not None
        # A cautious VaR looks too large in a quiet week. A change of unit breaks with the days before.
        earlier = slice(max(int(self.rows.searchsorted(row - _LOOKBACK)), span.start - _EARLIER), span.start)
        ratios = self.sizes[earlier] / self.moves[earlier]
        usual = float(np.median(ratios)) if len(ratios) >= _DAYS else math.inf
        return usual > _ODD[1] or found.var / found.move > _BREAK * usual

    def is_ordinary(self, row: int, is_capped: bool) -> bool:
        last = self.latest(row)
        sizes, moves = self.sizes[last], self.moves[last]
        odd = (sizes < _ORDINARY[0] * moves) | (sizes > _ORDINARY[1] * moves)
        return not (odd.sum() > len(odd) // _DAYS or odd[-1:].any() or (is_capped and (sizes >= 1).any()))


def tell_unit(alerter: Alerter, memory: Memory, window: Window, backtest_window: int) -> None:
    """`scale_sanity`, within days, for a VaR or ES in another unit than its values."""
    is_capped, state = alerter.unit == "return", memory.rules
    if window.new == 1 and not state.doubted and _is_plain_day(alerter.recent, window, is_capped):
        return
    observed, start = _observed(alerter, window, _LOOKBACK)
    figures = [_Figure(key, observed) for key in _keys(observed)]
    suspects: dict[int, list[_Figure]] = {}
    for figure in figures:
        rows = figure.suspect_rows(is_capped)
        for row in rows[rows >= start].tolist():
            suspects.setdefault(row, []).append(figure)
    for row in range(start, len(observed)):
        if not state.doubted and row not in suspects:
            continue
        day, seen = int(observed.days[row]), window.seen + row - start + 1
        if not alerter.is_firing(UNIT_CONDITION):
            for figure in suspects.get(row, ()):
                if span := figure.mismatched(row, is_capped):
                    first = int(observed.days[figure.rows[span.start]])
                    state.doubted = state.doubted[0] if state.doubted else first, day
                    state.doubt_ends = seen + backtest_window
                    _tell_mismatch(alerter, day, figure, span, first)
                    break
        elif state.doubted and all(figure.is_ordinary(row, is_capped) for figure in figures):
            message = (
                f"{alerter.lead_in(day)} the reported VaR is of a size with its values again. Send the days "
                f"from {to_date(state.doubted[0])} again in the right unit, or their backtest stays in doubt."
            )
            alerter.toggle(UNIT_CONDITION, day, "scale_sanity", "high", message, {}, REPORTED)
        elif state.doubted:
            state.doubted, state.doubt_ends = (state.doubted[0], day), seen + backtest_window
        if seen >= state.doubt_ends:
            state.doubted, state.doubt_ends = None, 0


def doubt_text(memory: Memory) -> str | None:
    if not memory.rules.doubted:
        return None
    first, last = map(to_date, memory.rules.doubted)
    return unit_doubt(first, None if UNIT_CONDITION in memory.firing else last)


def unit_doubt(first: dt.date, last: dt.date | None) -> str:
    span = f"between {first} and {last}" if last else f"since {first}"
    return (
        f"The reported VaR or ES seems to be in another unit than its values {span}, so its count of "
        "exceptions says nothing. Send those days again in one unit."
    )


def tell_own_day(alerter: Alerter, memory: Memory, window: Window, level: float) -> None:
    """`data_quality`, at most once a year, for a VaR that was made at the close of the day it is sent for."""
    first_due = window.seen + _OWN_DAY_EVERY - window.seen % _OWN_DAY_EVERY
    if first_due > window.seen + window.new:
        return
    observed, start = _observed(alerter, window, _OWN_DAY_SPAN)
    for seen in range(first_due, window.seen + window.new + 1, _OWN_DAY_EVERY):
        told = memory.rules.own_day_told
        if told is not None and seen < told + _OWN_DAY_SPAN:
            continue
        year = observed[: start + seen - window.seen][-_OWN_DAY_SPAN:]
        if has_seen_own_day(year.values, year.column(var_key(level))):
            memory.rules.own_day_told, day = seen, int(year.days[-1])
            message = (
                f"{alerter.lead_in(day)} the reported VaR rises on the very days of large moves, so it seems "
                "to be made at the close for the next day, and exceptions go uncounted. If so, send it as "
                "`next_var` (for a file, give --var-lag 1)."
            )
            payload: dict[str, object] = {"cause": "own_day"}
            alerter.tell(day, "data_quality", "medium", message, payload, REPORTED, level, "own_day")


def _is_plain_day(recent: Inputs, window: Window, is_capped: bool) -> bool:
    """Whether the last day can be no suspect. It spares a stream's usual step all other work."""
    row, move = recent.days.searchsorted(window.days[-1]), abs(window.values[-1])
    sizes = [recent.extra[key][row] for key in _keys(recent)]
    return all(_ODD[0] * move <= size <= _ODD[1] * move and not (is_capped and size >= 1) for size in sizes)


def _observed(alerter: Alerter, window: Window, lookback: int) -> tuple[Inputs, int]:
    """The new days and some before them, with their figures; and the row of the first new one."""
    rows = np.flatnonzero(~np.isnan(alerter.recent.values))[-lookback - window.new :]
    return alerter.recent[rows], len(rows) - window.new


def _keys(observed: Inputs) -> list[str]:
    """VaR before ES, and the highest level first."""
    return sorted((key for key in observed.extra if key.startswith(("var:", "es:"))), reverse=True)


def _tell_mismatch(alerter: Alerter, day: int, figure: _Figure, span: slice, first: int) -> None:
    size, move = float(np.median(figure.sizes[span])), float(np.median(figure.moves[span]))
    days = span.stop - span.start
    message = (
        f"{alerter.lead_in(day)} the reported {figure.name} is about {amount_text(size, alerter.unit)} "
        f"against moves of about {amount_text(move, alerter.unit)} over the last "
        f"{counted(days, alerter.period(day))}, so it seems to be in another unit (money, thousands, "
        f"millions or percent), and {'hides exceptions' if size > move else 'makes false exceptions'}. "
        "Send those days again with both in one unit."
    )
    payload: dict[str, object] = {"days": days, "from": str(to_date(first)), "figure": size, "move": move}
    alerter.toggle(UNIT_CONDITION, day, "scale_sanity", "high", message, payload, REPORTED, figure.level)
