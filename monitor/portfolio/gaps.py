"""What a portfolio's members leave uncovered, for want of prices."""

from dataclasses import dataclass

import numpy as np

from monitor.portfolio.composition import Composition
from monitor.portfolio.schedule import FOREVER
from schemas.arrays import Bools, Floats

_MONTH = 20
_WEEKDAYS = 0.75
"""A seven-day market has 5 in 7 of its days from Monday to Friday; one open Sunday to Thursday has 4 in 5."""


@dataclass(frozen=True, slots=True)
class Gap:
    day: int
    series: list[str]
    """Those that lack data, the largest holding's first."""
    share: float | None
    """Of the gross holdings. None where quantities cannot be valued."""
    lines: tuple[int, int]
    """How many members it touches, and how many are held."""


def unpriced(composition: Composition) -> Gap | None:
    """The members of the latest holdings for which nothing has come that could price them."""
    schedule, row = composition.schedule, len(composition.schedule.starts) - 1
    if not schedule.is_fed or not row:
        return None
    needs_price = bool(schedule.of_quantities[row])
    lacking = {name: composition.market.lacking(name, needs_price) for name in schedule.on(FOREVER)}
    among = np.array([bool(lacking.get(name)) for name in schedule.names], bool)
    day = int(schedule.starts[row]) - 1
    if (gap := _gap(composition, day + 1, among)) is None:
        return None
    series = dict.fromkeys(each for member in gap.series for each in lacking[member])
    return Gap(day, list(series), gap.share, gap.lines)


def short_histories(composition: Composition, window: int) -> Gap | None:
    """The members now held whose returns begin within the last `window` days."""
    closed = composition.close(None).inputs.days
    # Holdings that come as data are re-priced on earlier days too, and a young member cuts those short.
    days = (composition.market_days if composition.schedule.is_fed else closed)[-window:]
    if not len(days):
        return None
    row = int(np.searchsorted(composition.days, days[0]))
    begins = np.array([composition.market.first_value(name) for name in composition.schedule.names], np.int64)
    is_short = np.isnan(composition.returns[row]) & (begins > days[0]) & (begins <= days[-1])
    gap = _gap(composition, int(days[-1]) + 1, is_short)
    return gap and Gap(int(days[-1]), gap.series, gap.share, gap.lines)


def weekend_member(composition: Composition) -> str | None:
    """One that gives the portfolio weekend days on which another member is closed."""
    market, names = composition.market, composition.schedule.names
    if market.calendar:
        return None
    days = {name: own for name in names if len(own := market.days_of(name)) >= _MONTH}
    trading = [name for name, own in days.items() if np.is_busday(own.astype("M8[D]")).mean() < _WEEKDAYS]
    return trading[0] if 0 < len(trading) < len(days) else None


def days_without_value(composition: Composition) -> list[Gap]:
    """The first day of each run on which a member that was held has no return."""
    closed = composition.close(None).inputs.days
    rows = np.searchsorted(composition.days, closed)
    blank = np.isnan(composition.derived[rows]) & (np.cumsum(~np.isnan(composition.derived[rows])) > 0)
    gaps = []
    for row in rows[blank & ~np.append(False, blank[:-1])].tolist():
        day = int(composition.days[row])
        unknown = np.isnan(composition.returns[row]) | np.isnan(_sizes(composition, day))
        gaps.append(_gap(composition, day, unknown))
    return [gap for gap in gaps if gap]


def _sizes(composition: Composition, day: int) -> Floats:
    """0 for a member that is not held, and NaN for one that cannot be valued."""
    schedule = composition.schedule
    row = int(schedule.rows(np.array([day]))[0])
    sizes: Floats = np.abs(np.nan_to_num(schedule.amounts[row]))
    if schedule.of_quantities[row]:
        bought, valued = schedule.starts[row : row + 1] - 1, np.array([day - 1])
        for at in np.flatnonzero(sizes):
            sizes[at] *= composition.market.worth_of_unit(schedule.names[at], bought, valued)[0]
    return sizes


def _gap(composition: Composition, day: int, among: Bools) -> Gap | None:
    """Of the members that are held on `day`."""
    if not among.any():
        return None
    sizes = _sizes(composition, day)
    touched = np.flatnonzero(among & (sizes != 0))
    if not len(touched):
        return None
    names = [composition.schedule.names[at] for at in touched[np.argsort(-sizes[touched], kind="stable")]]
    share = float(sizes[touched].sum() / sizes.sum())
    return Gap(day, names, None if np.isnan(share) else share, (len(touched), int(np.count_nonzero(sizes))))
