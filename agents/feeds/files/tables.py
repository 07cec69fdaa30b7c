"""Reads a table from its header to its batches."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

import numpy as np

from agents.feeds.files.contents import FileContents, apply_series_option, of_series, renaming_note
from agents.feeds.files.header import Header, find_header
from agents.feeds.files.layout import Layout, find_layout
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.rows import RowReader
from agents.feeds.files.spelling import Spelling, data_blocks, find_spelling
from agents.feeds.files.spool import DAY, LINE, VALUE
from agents.feeds.files.survey import Series, is_negative, survey
from agents.feeds.files.value_columns import Slot, Track
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Table
from monitor.wording import counted
from schemas.arrays import Floats
from schemas.batches import Batch, Parcel
from schemas.errors import InputError
from schemas.events import quoted, series_name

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
    Role.ES: "ES",
    Role.HYPOTHETICAL: "hypothetical P&L",
    Role.RISK_THEORETICAL: "risk-theoretical P&L",
}


def read_table(
    table: Table, source: str, fallback: str, options: ReadOptions, stack: ExitStack
) -> FileContents:
    """`fallback` names a series that neither the table nor the options name."""
    header = find_header(table, options)
    layout = find_layout(header, options)
    spelling = find_spelling(table, header, layout, options)
    reader = RowReader(header, layout, spelling, source, stack)
    for block in data_blocks(table, header):
        reader.add(block)
    reader.finish()
    if not reader.records.counts.any() and (first := reader.rejects.first):
        raise InputError(f"no row can be used; on line {first.position}, {first.reason}")
    series = _name_series(reader, layout, fallback, options)
    notes = layout.notes + survey(reader, series, header, spelling, options)
    rows = int(sum(reader.records.counts[number] for number in series))
    names = [each.name for each in series.values()]
    if len(reader.names) == 1 and len(layout.tracks) == 1 and options.series:
        notes += renaming_note(next(iter(reader.names)), options.series)

    tracks = list({each.track.column: each.track for each in series.values()}.values()) or layout.tracks
    parts = [
        *table.remarks,
        *_describe_reading(header, tracks, spelling),
        *_describe_rows(reader, rows, names),
    ]
    return FileContents(", ".join(parts), notes, rows, names, partial(_parcels, reader, series, source))


def _parcels(reader: RowReader, series: dict[int, Series], source: str, size: int) -> Iterator[Parcel]:
    parcel, held = Parcel(), 0
    for number, records in reader.records:
        if number in series:
            if held and held + len(records) > size:
                yield parcel
                parcel, held = Parcel(), 0
            parcel.batches.append(_batch(series[number], records, reader.slots, source))
            held += len(records)
    for rejected in reader.rejects:
        if len(parcel.rejected) >= min(size, _REJECTS_A_PARCEL):
            yield parcel
            parcel = Parcel()
        parcel.rejected.append(rejected)
    if parcel.batches or parcel.rejected:
        yield parcel


def _name_series(reader: RowReader, layout: Layout, fallback: str, options: ReadOptions) -> dict[int, Series]:
    owners, tracks = list(reader.names), layout.tracks
    found: dict[str, tuple[int, Track]] = {}
    for number in np.flatnonzero(reader.records.counts).tolist():
        owner, track = number // len(tracks), tracks[number % len(tracks)]
        if layout.series_column is None:
            text = track.name or options.series or fallback
        else:
            text = owners[owner] if len(tracks) == 1 else f"{owners[owner]} {track.name}"
        try:
            name = series_name(text)
        except ValueError as error:
            raise InputError(f"{error} ({quoted(text)}); rename it, or give --series") from None
        if found.setdefault(name, (number, track))[0] != number:
            raise InputError(f"two columns hold the series {quoted(name)}; choose one with --column")
    kept = apply_series_option(list(found), options.series)
    return {found[old][0]: Series(new, found[old][1]) for old, new in kept.items()}


def _batch(series: Series, records: Floats, slots: list[Slot], source: str) -> Batch:
    assert series.track.kind is not None, "the survey settles every kind"
    days, lines = records[:, DAY].astype(np.int64), records[:, LINE].astype(np.int64)
    batch = Batch(
        series.name, series.track.kind, days, records[:, VALUE].copy(), source, lines, snapshot=True
    )
    for place, (role, level) in enumerate(slots, VALUE + 1):
        figures = records[:, place].copy()
        if np.isnan(figures).all():
            continue
        if level is not None:
            (batch.var if role is Role.VAR else batch.es)[level] = (
                np.abs(figures) if is_negative(figures) else figures
            )
        elif role is Role.HYPOTHETICAL:
            batch.hypothetical_pnl = figures
        else:
            batch.risk_theoretical_pnl = figures
    return batch


def _describe_reading(header: Header, tracks: list[Track], spelling: Spelling) -> list[str]:
    columns = [track.column for track in tracks]
    kinds = " and ".join(dict.fromkeys(_KIND_WORDS[track.kind] for track in tracks if track.kind)) or "values"
    unit = " in percent" * (columns[0] in spelling.in_percent | spelling.signed)
    slots = dict.fromkeys(slot for track in tracks for slot in track.beside)
    beside = [_SLOT_WORDS[role] + (f" {100 * level:g}%" if level else "") for role, level in slots]
    text = f"column{'s' * (len(columns) > 1)} {header.listing(columns)} as {kinds}{unit}"
    text += f" with {' and '.join(beside)}" if beside else ""
    dates = f"dates {spelling.dates.describe()}"
    dates += f" in {quoted(header.label(header.date))}" if header.other_dates else ""
    return [text, dates, *["decimal comma"] * (spelling.mark == ",")]


def _describe_rows(reader: RowReader, rows: int, names: list[str]) -> list[str]:
    parts = [f"{counted(rows, 'row')} of {of_series(names)}"]
    if skipped := [counted(count, noun) for noun, count in reader.skipped.items() if count]:
        parts.append(f"skipped {' and '.join(skipped)}")
    if reader.rejects.count:
        parts.append(f"{reader.rejects.count:,} rejected")
    return parts
