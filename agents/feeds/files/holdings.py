"""Reads a table of holdings. A day that has a fault is rejected whole."""

from collections.abc import Iterator
from functools import partial

from agents.feeds.files.contents import FileContents, apply_series_option
from agents.feeds.files.holdings_days import TableDay, table_days
from agents.feeds.files.holdings_header import HoldingsHeader, holdings_header
from agents.feeds.files.holdings_rows import Fault, HoldingRows
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.origin import Origin
from agents.feeds.files.preview import NoRowsError, top_rows
from agents.feeds.files.undated import with_date
from agents.feeds.notation.cells import Table
from monitor.wording import counted
from schemas.arrays import to_date
from schemas.batches import Parcel, Rejected
from schemas.errors import InputError
from schemas.events import quoted, storable
from schemas.holdings import FIELD_OF_KIND, DayHoldings


def read_holdings_table(
    table: Table, header: HoldingsHeader, origin: Origin, options: ReadOptions
) -> FileContents:
    if header.doubt:
        raise InputError(f"the column {quoted(header.labels[header.amount])} {header.doubt}")
    if header.date is None:
        table = with_date(table, top_rows(table), header.row, origin, options)
        header = holdings_header(top_rows(table), options) or header
    stated = [each.days() for each in origin.dates()]
    hints = [options.day] if options.day is not None else [min(days) for days in stated if len(days) == 1]
    rows = HoldingRows(table, header, options, hints)
    if not len(rows.line):
        raise NoRowsError("there is no holding below its header")
    found, own = list(table_days(rows)), list(rows.portfolios.known)
    if header.portfolio is None:
        own = [origin.series(found[0].day, found[-1].day).name]
    kept = apply_series_option(list(dict.fromkeys(own[each.portfolio] for each in found)), options.series)
    days, rejected = [], []
    for each in found:
        if (name := kept.get(own[each.portfolio])) and each.fault:
            rejected.append(_rejected(name, each, each.fault, origin.source))
        elif name:
            lines = each.members, each.amounts, origin.source, each.last_line
            days.append(
                DayHoldings(name, each.day, header.kind, *lines, currency=rows.currency(each.portfolio))
            )
    _check_weights(days, options)
    names = list(kept.values())
    whose = f"portfolio {names[0]}" if len(names) == 1 else counted(len(names), "portfolio")
    parts = [
        *table.remarks,
        f"holdings, column {quoted(header.labels[header.amount])} as {FIELD_OF_KIND[header.kind]}",
        *[f"in {code}" for code in sorted({day.currency for day in days if day.currency})],
        *[f"times {rows.scale:,.0f}"] * (rows.scale != 1),
        *[f"dates {rows.dates.describe()}"] * (table.first_column > 0),
        *["decimal comma"] * (rows.mark == ","),
        f"{counted(len(days), 'day')} of {whose}",
        *[f"{counted(len(rejected), 'day')} rejected"] * bool(rejected),
    ]
    return FileContents(", ".join(parts), [], len(days), names, partial(_parcels, days, rejected))


def _rejected(name: str, day: TableDay, fault: Fault, source: str) -> Rejected:
    """Its position is the day's last line, so that a file which grows within the day has it judged again."""
    about = f"the holdings of {name} on {to_date(day.day)} are rejected whole"
    reason = storable(f"{about}: on line {fault.line}, {fault.reason}")
    return Rejected(source, max(fault.line, day.last_line), storable(fault.text), reason)


def _check_weights(days: list[DayHoldings], options: ReadOptions) -> None:
    gross = max((day.gross_if_percent for day in days), default=0.0)
    if options.percent is None and gross:
        raise InputError(
            f"its weights add up to {gross:,.0f}, long and short together; "
            "if they are percentages, give --percent, and else --no-percent"
        )


def _parcels(days: list[DayHoldings], rejected: list[Rejected], size: int) -> Iterator[Parcel]:
    parcel, held = Parcel(rejected=list(rejected)), 0
    for day in days:
        if held >= size:
            yield parcel
            parcel, held = Parcel(), 0
        parcel.holdings.append(day)
        held += len(day.members)
    yield parcel
