"""Gathers the rows of a table of holdings into days, each of which is whole or else has a fault."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agents.feeds.files.holdings_rows import TOTAL, Fault, HoldingRows
from agents.feeds.notation.date_column import NO_DAY
from agents.feeds.notation.names import UNKNOWN
from schemas.arrays import Floats, Ints
from schemas.errors import InputError


@dataclass(frozen=True, slots=True)
class TableDay:
    portfolio: int
    """Its number among the table's."""
    day: int
    last_line: int
    members: list[str]
    amounts: Floats
    fault: Fault | None


def table_days(rows: HoldingRows) -> Iterator[TableDay]:
    """By portfolio and date."""
    placed = np.flatnonzero((rows.portfolio != UNKNOWN) & (rows.day != NO_DAY))
    if not len(placed):
        first = rows.faults[0]
        raise InputError(f"no row can be used; on line {first.line}, {first.reason}")
    keys, names = rows.portfolio * 2**32 + rows.day, list(rows.members.known)
    faults = _first_faults(rows, placed, keys)
    totals = [number for number, name in enumerate(names) if TOTAL.fullmatch(name)]
    placed = placed[np.argsort(keys[placed], kind="stable")]
    for group in np.split(placed, np.flatnonzero(np.diff(keys[placed])) + 1):
        last = group[-1]
        lines = _without_total(rows, group, totals)
        fault = faults.get(keys[last]) or _second_line(rows, lines, names)
        held, places = np.unique(rows.member[lines], return_inverse=True)
        members = [] if fault else [names[number] for number in held.tolist()]
        amounts = np.bincount(places, rows.amount[lines]).astype(float)
        yield TableDay(
            int(rows.portfolio[last]), int(rows.day[last]), int(rows.line[last]), members, amounts, fault
        )


def _first_faults(rows: HoldingRows, placed: Ints, keys: Ints) -> dict[int, Fault]:
    """By a day's key. A row that names no day may belong to the day above it, or to that below."""
    if not rows.faults:
        return {}
    is_grouped = np.count_nonzero(np.diff(keys[placed])) + 1 == len(np.unique(keys[placed]))
    lines, faults = rows.line[placed], dict[int, Fault]()
    for fault in rows.faults:
        at = int(np.searchsorted(lines, fault.line))
        names_its_day = at < len(lines) and lines[at] == fault.line
        if not (names_its_day or is_grouped):
            raise InputError(
                f"on line {fault.line}, {fault.reason}, so any day of the holdings may lack that row; mend it"
            )
        for key in keys[placed[at if names_its_day else max(at - 1, 0) : at + 1]].tolist():
            faults.setdefault(key, fault)
    return faults


def _without_total(rows: HoldingRows, group: Ints, totals: list[int]) -> Ints:
    """Total is also a company's name, so such a line is passed over only where it sums up the others."""
    if not totals:
        return group
    is_total, amounts = np.isin(rows.member[group], totals), rows.amount[group]
    sums_up = is_total & np.isclose(amounts, amounts[~is_total].sum(), rtol=1e-3)
    return np.compress(~sums_up, group)


def _second_line(rows: HoldingRows, group: Ints, names: list[str]) -> Fault | None:
    """A member's second line may be another lot or a correction, and only a column can say which."""
    firsts = np.unique(rows.lot[group] * len(names) + rows.member[group], return_index=True)[1]
    if len(firsts) == len(group):
        return None
    row = np.delete(group, firsts)[0]
    name, advice = (
        names[rows.member[row]],
        "add its lines up, or tell them apart in a column `lot` or `account`",
    )
    return Fault(
        int(rows.line[row]), f"{name},{rows.amount[row]:.15g}", f"{name} comes a second time; {advice}"
    )
