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

_LEAST_INVESTED = 0.05
"""Below this, weights under a header in percent are more likely decimals."""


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
                DayHoldings(
                    name, each.day, header.amount.kind, *lines, currency=rows.currency(each.portfolio)
                )
            )
    _check_weights(days, options, rows.scale)
    names = list(kept.values())
    whose = f"portfolio {names[0]}" if len(names) == 1 else counted(len(names), "portfolio")
    label = quoted(header.labels[header.amount.column])
    parts = [
        *table.remarks,
        f"holdings, column {label} as {FIELD_OF_KIND[header.amount.kind]}",
        *[f"in {code}" for code in sorted({day.currency for day in days if day.currency})],
        *[f"times {rows.scale:,.0f}"] * (rows.scale > 1),
        *["in percent" if rows.scale == 0.01 else "in basis points"] * (rows.scale < 1),
        *([] if rows.side is None else [f"sides from {quoted(header.labels[rows.side])}"]),
        *[f"dates {rows.dates.describe()}"] * (table.first_column > 0),
        *["decimal comma"] * (rows.mark == ","),
        f"{counted(len(days), 'day')} of {whose}",
        *[f"{counted(len(rejected), 'day')} rejected"] * bool(rejected),
    ]
    return FileContents(", ".join(parts), _notes(header), len(days), names, partial(_parcels, days, rejected))


def _notes(header: HoldingsHeader) -> list[str]:
    note = (
        f"{quoted(header.labels[header.amount.column])} is read as units, each worth the member's price; "
        "for bonds that are priced per 100, give market values"
    )
    return [note] * header.amount.may_be_face_value


def _rejected(name: str, day: TableDay, fault: Fault, source: str) -> Rejected:
    """Its position is the day's last line, so that a file which grows within the day has it judged again."""
    about = f"the holdings of {name} on {to_date(day.day)} are rejected whole"
    reason = storable(f"{about}: on line {fault.line}, {fault.reason}")
    return Rejected(source, max(fault.line, day.last_line), storable(fault.text), reason)


def _check_weights(days: list[DayHoldings], options: ReadOptions, scale: float) -> None:
    gross = max((day.gross_if_percent for day in days), default=0.0)
    if options.percent is None and gross:
        raise InputError(
            f"its weights add up to {gross:,.0f}, long and short together; "
            "if they are percentages, give --percent, and else --no-percent"
        )
    if options.percent is None and scale == 0.01:
        gross = max((float(abs(day.amounts).sum()) for day in days), default=0.0)
        if 0 < gross < _LEAST_INVESTED:
            raise InputError(
                f"its header says percent, but the weights add up to only {gross:.2%}; "
                "give --percent if 0.6 means 0.6%, or --no-percent if it means 60%"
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
