"""Reads a table from its header to its batches."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain

from agents.feeds.files.contents import FileContents, apply_series_option, of_series, renaming_note
from agents.feeds.files.header import Header, find_header
from agents.feeds.files.holdings import read_holdings_table
from agents.feeds.files.holdings_header import holdings_header, unread_holdings
from agents.feeds.files.layout import find_layout
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.origin import Origin
from agents.feeds.files.preview import NoTableError, top_rows
from agents.feeds.files.repeated_rows import check_repeats
from agents.feeds.files.reported import BatchMaker
from agents.feeds.files.roles import with_roles
from agents.feeds.files.rows import RowReader
from agents.feeds.files.series_names import name_series
from agents.feeds.files.side_by_side import Part, split_tables
from agents.feeds.files.spelling import Spelling, find_spelling
from agents.feeds.files.survey import survey
from agents.feeds.files.titles import instrument_in, title_dates
from agents.feeds.files.undated import undated_header, with_date
from agents.feeds.files.value_columns import BASE, Series, Track
from agents.feeds.files.vendor_layouts import as_plain_table
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Table
from monitor.wording import counted
from schemas.batches import Parcel, Rejected
from schemas.errors import InputError
from schemas.events import quoted, storable

_REJECTS_A_PARCEL = 10_000
_KIND_WORDS = {
    "return": "returns",
    "log_return": "log returns",
    "price": "prices",
    "level": "levels",
    "pnl": "P&L",
}
_SLOT_WORDS = {
    Role.VAR: "VaR",
    Role.VAR_20D: "20-day VaR",
    Role.ES: "ES",
    Role.HYPOTHETICAL: "hypothetical P&L",
    Role.RISK_THEORETICAL: "risk-theoretical P&L",
}


def read_table(table: Table, origin: Origin, options: ReadOptions, stack: ExitStack) -> FileContents:
    rows = top_rows(table)
    if of_holdings := holdings_header(rows, options):
        return read_holdings_table(table, of_holdings, origin, options)
    table = as_plain_table(table, rows)
    if (at := undated_header(rows, options)) is not None:
        titled = replace(origin, title=origin.title or instrument_in(rows[:at]))
        contents = _read_one(with_date(table, rows, at, origin, options), titled, options, stack)
        contents.notes += unread_holdings(rows, options)
        return contents
    if parts := split_tables(table, rows):
        contents = _read_parts(parts, origin, options, stack)
    else:
        contents = _read_one(table, origin, options, stack)
    contents.notes += ["its rows have dates of their own, which --date does not replace"] * bool(options.date)
    contents.notes += unread_holdings(rows, options)
    return contents


def _read_one(table: Table, origin: Origin, options: ReadOptions, stack: ExitStack) -> FileContents:
    header = with_roles(find_header(table, options), options)
    origin = replace(origin, mention=instrument_in(header.title))
    layout = find_layout(header, options)
    stated = [each.days() for each in (*origin.dates(), *title_dates(header.title))]
    hints = [options.day] if options.day is not None else [min(days) for days in stated if len(days) == 1]
    spelling = find_spelling(table, header, layout, options, hints)
    reader = RowReader(header, layout, spelling, origin.source, stack)
    for bad in table.bad_lines:
        reader.rejects.add(Rejected(origin.source, bad.line, storable(bad.text), bad.reason))
    for block in table.below(header.skip):
        reader.add(block)
    reader.finish()
    if not reader.records.counts.any() and (first := reader.rejects.first):
        raise InputError(f"no row can be used; on line {first.position}, {first.reason}")
    series, notes = name_series(reader, layout, origin, options)
    notes = layout.notes + notes + check_repeats(table, header, layout, reader, series)
    notes += survey(reader, series, header, spelling, options)
    maker = BatchMaker(header, spelling, reader.slots, options, origin.source)
    for number, records in reader.records if reader.slots else ():
        if number in series:
            maker.batch(series[number], records)  # so that every refusal comes before any parcel
    maker.check_single_days()
    notes += maker.notes.values()
    if (options.var_lag or options.var_unit) and not any(level for _, level in reader.slots):
        notes.append(
            f"{'--var-lag' if options.var_lag else '--var-unit'} had no effect: no VaR or ES was read"
        )
    rows = int(sum(reader.records.counts[number] for number in series))
    names = [each.name for each in series.values()]
    if len(reader.names) == 1 and len(layout.tracks) == 1 and options.series:
        notes += renaming_note(next(iter(reader.names)), options.series)

    tracks = list({each.track.column: each.track for each in series.values()}.values()) or layout.tracks
    parts = [
        *table.remarks,
        *_describe_reading(header, tracks, spelling, has_dates=table.first_column > 0),
        *_describe_rows(reader, rows, names),
    ]
    return FileContents(", ".join(parts), notes, rows, names, partial(_parcels, reader, series, maker))


def _read_parts(parts: list[Part], origin: Origin, options: ReadOptions, stack: ExitStack) -> FileContents:
    """Tables side by side. --date-column NUMBER, --series or --column may choose among them."""
    if options.date_column and options.date_column.isdigit():
        parts = [part for part in parts if str(part.table.first_column) == options.date_column] or parts
    elif options.columns:
        parts = [part for part in parts if _columns_in(part, options)] or parts
    parts = [part for part in parts if part.title == options.series] or parts
    if len(parts) == 1:
        return _read_one(parts[0].table, replace(origin, title=parts[0].title), options, stack)
    read: dict[str, FileContents] = {}
    empty = []
    for part in parts:
        where = quoted(part.title) if part.title else f"the table from column {part.table.first_column}"
        own = replace(options, series=None, columns=_columns_in(part, options) or options.columns)
        try:
            each = _read_one(part.table, replace(origin, title=part.title), own, stack)
        except NoTableError as error:  # as for a ticker that the terminal does not know
            empty.append(f"{where} was not read: {error}")
            continue
        except InputError as error:
            raise InputError(f"in {where}, {error}; to read one table, give --date-column NUMBER") from None
        if len(each.series) != 1 or read.setdefault(each.series[0], each) is not each:
            raise InputError(
                f"{where} has dates of its own, but no name; write each instrument's name above its "
                "table, or read one at a time with --date-column NUMBER and --series"
            )
    if not read:
        raise InputError(empty[0])
    kept = [read[name] for name in apply_series_option(list(read), options.series)]
    names, rows = [each.series[0] for each in kept], sum(each.rows for each in kept)
    summary = f"{len(parts)} tables side by side, {counted(rows, 'row')} of {of_series(names)}; the first: "
    notes = empty + list(dict.fromkeys(note for each in kept for note in each.notes))
    return FileContents(
        summary + kept[0].summary,
        notes,
        rows,
        names,
        lambda size: chain.from_iterable(each.parcels(size) for each in kept),
    )


def _columns_in(part: Part, options: ReadOptions) -> tuple[str, ...]:
    """Those of the --column options that the part has."""
    found = []
    for name in options.columns:
        try:
            find_header(part.table, options).find(name, "--column")
        except InputError:
            continue
        found.append(name)
    return tuple(found)


def _parcels(reader: RowReader, series: dict[int, Series], maker: BatchMaker, size: int) -> Iterator[Parcel]:
    parcel, held = Parcel(), 0
    for number, records in reader.records:
        if number in series:
            if held and held + len(records) > size:
                yield parcel
                parcel, held = Parcel(), 0
            parcel.batches.append(maker.batch(series[number], records))
            held += len(records)
    for rejected in reader.rejects:
        if len(parcel.rejected) >= min(size, _REJECTS_A_PARCEL):
            yield parcel
            parcel = Parcel()
        parcel.rejected.append(rejected)
    if parcel.batches or parcel.rejected:
        yield parcel


def _describe_reading(header: Header, tracks: list[Track], spelling: Spelling, has_dates: bool) -> list[str]:
    columns = [track.column for track in tracks]
    kinds = " and ".join(dict.fromkeys(_KIND_WORDS[track.kind] for track in tracks if track.kind)) or "values"
    unit = " in percent" * (columns[0] in spelling.in_percent | spelling.signed)
    slots = dict.fromkeys(slot for track in tracks for slot in track.beside if slot != BASE)
    beside = [_SLOT_WORDS[role] + (f" {100 * level:g}%" if level else "") for role, level in slots]
    text = f"column{'s' * (len(columns) > 1)} {header.listing(columns)} as {kinds}{unit}"
    text += f" with {' and '.join(beside)}" if beside else ""
    dates = f"dates {spelling.dates.describe()}"
    dates += f" in {quoted(header.label(header.date))}" if header.other_dates else ""
    return [text, *[dates] * has_dates, *["decimal comma"] * (spelling.mark == ",")]


def _describe_rows(reader: RowReader, rows: int, names: list[str]) -> list[str]:
    parts = [f"{counted(rows, 'row')} of {of_series(names)}"]
    if skipped := [counted(count, noun) for noun, count in reader.skipped.items() if count]:
        parts.append(f"skipped {' and '.join(skipped)}")
    if reader.rejects.count:
        parts.append(f"{reader.rejects.count:,} rejected")
    return parts
