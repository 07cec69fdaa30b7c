"""Reads a table of holdings into days, each of which is whole or else rejected."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from agents.feeds.files.contents import FileContents, apply_series_option
from agents.feeds.files.holdings_header import HoldingsHeader, holdings_header
from agents.feeds.files.holdings_rows import UNKNOWN, HoldingRows
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.origin import Origin
from agents.feeds.files.preview import NoRowsError, top_rows
from agents.feeds.files.undated import with_date
from agents.feeds.notation.cells import Table
from agents.feeds.notation.date_column import NO_DAY
from monitor.wording import counted
from schemas.arrays import Ints, to_date
from schemas.batches import Parcel, Rejected
from schemas.errors import InputError
from schemas.events import quoted, storable
from schemas.holdings import FIELD_OF_KIND, DayHoldings


def read_holdings_table(
    table: Table, header: HoldingsHeader, origin: Origin, options: ReadOptions
) -> FileContents:
    if header.date is None:
        table = with_date(table, top_rows(table), header.row, origin, options)
        header = holdings_header(top_rows(table), options) or header
    stated = [each.days() for each in origin.dates()]
    hints = [options.day] if options.day is not None else [min(days) for days in stated if len(days) == 1]
    rows = HoldingRows(table, header, options, hints)
    if not len(rows.line):
        raise NoRowsError("there is no holding below its header")
    own = list(rows.portfolios.known)
    if header.portfolio is None:
        dated = rows.day[rows.day != NO_DAY]
        own = [origin.series(int(dated.min(initial=2**20)), int(dated.max(initial=0))).name]
    groups, spoilt = _days(rows), _spoilt_days(rows)
    kept = apply_series_option(
        [own[number] for number in dict.fromkeys(key[0] for key in groups)], options.series
    )
    members = np.array(list(rows.members.known), object)
    days, rejected = [], []
    for (number, day), group in groups.items():
        if name := kept.get(own[number]):
            last = int(rows.line[group[-1]])
            if fault := spoilt.get((number, day)) or _repeated(rows, group, members):
                line, text, reason = fault
                about = (
                    f"the holdings of {name} on {to_date(day)} are rejected whole: on line {line}, {reason}"
                )
                rejected.append(Rejected(origin.source, max(line, last), storable(text), storable(about)))
            else:
                held, places = np.unique(rows.member[group], return_inverse=True)
                amounts = np.bincount(places, rows.amount[group]).astype(float)
                days.append(
                    DayHoldings(name, day, header.kind, members[held].tolist(), amounts, origin.source, last)
                )
    _check_weights(days, options)
    names = list(kept.values())
    whose = f"portfolio {names[0]}" if len(names) == 1 else counted(len(names), "portfolio")
    parts = [
        *table.remarks,
        f"holdings, column {quoted(header.labels[header.amount])} as {FIELD_OF_KIND[header.kind]}",
        *[f"dates {rows.dates.describe()}"] * (table.first_column > 0),
        *["decimal comma"] * (rows.mark == ","),
        f"{counted(len(days), 'day')} of {whose}",
        *[f"{counted(len(rejected), 'day')} rejected"] * bool(rejected),
    ]
    return FileContents(", ".join(parts), [], len(days), names, partial(_parcels, days, rejected))


def _days(rows: HoldingRows) -> dict[tuple[int, int], Ints]:
    """The rows of each portfolio and day, by date."""
    placed = np.flatnonzero((rows.portfolio != UNKNOWN) & (rows.day != NO_DAY))
    if not len(placed):
        line = int(rows.line[0])
        raise InputError(f"no row can be used; on line {line}, {rows.faults[line].reason}")
    placed = placed[np.lexsort((rows.day[placed], rows.portfolio[placed]))]
    cuts = np.flatnonzero(np.diff(rows.day[placed]) | np.diff(rows.portfolio[placed])) + 1
    return {
        (int(rows.portfolio[group[0]]), int(rows.day[group[0]])): group for group in np.split(placed, cuts)
    }


def _spoilt_days(rows: HoldingRows) -> dict[tuple[int, int], tuple[int, str, str]]:
    """The first fault of each day. A row that names no day may belong to the day above it, or that below."""
    placed = np.flatnonzero((rows.portfolio != UNKNOWN) & (rows.day != NO_DAY))
    keys = rows.portfolio[placed] * 2**32 + rows.day[placed]
    is_grouped = not rows.faults or np.count_nonzero(np.diff(keys)) + 1 == len(np.unique(keys))
    spoilt: dict[tuple[int, int], tuple[int, str, str]] = {}
    for line, fault in sorted(rows.faults.items()):
        row = int(np.searchsorted(rows.line, line))
        at = int(np.searchsorted(placed, row))
        if at < len(placed) and placed[at] == row:
            near = placed[at : at + 1]
        elif is_grouped:
            near = placed[max(at - 1, 0) : at + 1]
        else:
            raise InputError(
                f"on line {line}, {fault.reason}, so any day of the holdings may lack that row; mend it"
            )
        for each in near.tolist():
            spoilt.setdefault(
                (int(rows.portfolio[each]), int(rows.day[each])), (line, fault.text, fault.reason)
            )
    return spoilt


def _repeated(rows: HoldingRows, group: Ints, members: np.ndarray) -> tuple[int, str, str] | None:
    """A second line of a member may be another lot or a correction, and only a column can say which."""
    firsts = np.unique(rows.lot[group] * len(members) + rows.member[group], return_index=True)[1]
    if len(firsts) == len(group):
        return None
    row = np.delete(group, firsts)[0]
    name = members[rows.member[row]]
    reason = (
        f"{name} comes a second time; add its lines up, or tell them apart in a column `lot` or `account`"
    )
    return int(rows.line[row]), f"{name},{rows.amount[row]:.15g}", reason


def _check_weights(days: list[DayHoldings], options: ReadOptions) -> None:
    """Weights of 1 are left alone, since they may add up a hundred desks."""
    weights = [day.amounts for day in days if day.kind == "weight" and (day.amounts != 1).any()]
    if options.percent is None and weights and all(abs(each.sum() - 100) < 10 for each in weights):
        raise InputError("its weights add up to about 100; if they are percentages, give --percent")


def _parcels(days: list[DayHoldings], rejected: list[Rejected], size: int) -> Iterator[Parcel]:
    parcel, held = Parcel(rejected=list(rejected)), 0
    for day in days:
        if held >= size:
            yield parcel
            parcel, held = Parcel(), 0
        parcel.holdings.append(day)
        held += len(day.members)
    yield parcel
