"""Reads a table from its header to its batches."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from agents.files.cells import Table
from agents.files.contents import FileContents, apply_series_option, counted, of_series
from agents.files.header import Header, find_header
from agents.files.kinds import Evidence, check_kind, detect_kind, typical_size
from agents.files.layout import Layout, Slot, Track, find_layout
from agents.files.options import ReadOptions
from agents.files.rows import RowReader
from agents.files.spelling import Spelling, data_blocks, find_spelling
from agents.files.spool import DAY, LINE, VALUE
from agents.files.vocabulary import Role
from schemas.arrays import Floats, to_date
from schemas.batches import Batch, Kind, Parcel
from schemas.errors import InputError
from schemas.events import quoted, series_name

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
_SKIPPED = {"blank": "blank value", "empty": "empty row", "comment": "comment line", "footer": "footer line"}


@dataclass(frozen=True, slots=True)
class _Series:
    name: str
    track: Track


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
    notes = layout.notes + _survey(reader, series, header, spelling, options)
    rows = int(sum(reader.records.counts[number] for number in series))
    names = [each.name for each in series.values()]

    def parcels(size: int) -> Iterator[Parcel]:
        parcel, held = Parcel(), 0
        for number, records in reader.records:
            if number in series:
                if held and held + len(records) > size:
                    yield parcel
                    parcel, held = Parcel(), 0
                parcel.batches.append(_batch(series[number], records, reader.slots, source))
                held += len(records)
        for rejected in reader.rejects:
            if len(parcel.rejected) >= min(size, 10_000):
                yield parcel
                parcel = Parcel()
            parcel.rejected.append(rejected)
        if parcel.batches or parcel.rejected:
            yield parcel

    tracks = list({id(each.track): each.track for each in series.values()}.values()) or layout.tracks
    parts = [
        *table.remarks,
        _describe_columns(header, tracks, spelling),
        f"dates {spelling.dates.describe()}",
    ]
    parts[-1] += f" in {quoted(header.label(header.date))}" if header.other_dates else ""
    parts += ["decimal comma"] * (spelling.mark == ",")
    parts.append(f"{counted(rows, 'row')} of {of_series(names)}")
    if skipped := [
        counted(reader.skipped[key], noun) for key, noun in _SKIPPED.items() if reader.skipped[key]
    ]:
        parts.append(f"skipped {' and '.join(skipped)}")
    if reader.rejects.count:
        parts.append(f"{reader.rejects.count:,} rejected")
    return FileContents(", ".join(parts), notes, rows, names, parcels)


def _name_series(
    reader: RowReader, layout: Layout, fallback: str, options: ReadOptions
) -> dict[int, _Series]:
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
    return {found[old][0]: _Series(new, found[old][1]) for old, new in kept.items()}


def _survey(
    reader: RowReader, series: dict[int, _Series], header: Header, spelling: Spelling, options: ReadOptions
) -> list[str]:
    """Look at all the values: settle each track's kind, refuse what is in doubt, and return notes."""
    evidence: dict[Kind | None, Evidence] = {}
    notes: dict[str, str] = {}
    for number, records in reader.records:
        if each := series.get(number):
            _check_daily(each.name, records)
            kind = each.track.kind
            evidence.setdefault(kind, Evidence()).add(each.name, records[:, VALUE], vote=kind is None)
            notes = _forecast_notes(each, records, reader.slots, header) | notes
    groups = {kind: [each for each in series.values() if each.track.kind == kind] for kind in evidence}
    for kind, group in groups.items():
        columns = sorted({each.track.column for each in group})
        what = header.listing(columns)
        evidence[kind].close(group[0].name)
        by_header = not spelling.in_percent.isdisjoint(columns)
        signed = spelling.signed.issuperset(columns)
        if kind is None:
            in_percent = options.percent or ((by_header or signed) and "price" not in evidence[None].votes)
            has_var = any(role is Role.VAR for role, _ in reader.slots)
            settled = detect_kind(evidence[None], what, in_percent or options.percent, has_var)
            for each in group:
                each.track.kind = settled
        check_kind(evidence[kind], kind or settled, what, signed or options.percent, by_header)
    if options.percent and "price" in evidence:
        notes["percent"] = "--percent does not apply to prices, which were read as they stand"
    return list(notes.values())


def _check_daily(name: str, records: Floats) -> None:
    """A few repeated dates are corrections. Many are intraday data, or several series taken for one."""
    again = np.diff(records[:, DAY]) == 0
    if again.sum() < 10:
        return
    values = records[:, VALUE]
    conflicts = records[1:, DAY][again & (values[1:] != values[:-1]) & ~np.isnan(values[1:])]
    if len(conflicts) >= 10 and len(np.unique(conflicts)) > 0.8 * (len(records) - again.sum()):
        raise InputError(
            f"{quoted(name)} has several different values on most dates, such as {to_date(conflicts[0])}; "
            "keep one row a day, or give the column that tells the rows apart with --series-column"
        )


def _forecast_notes(series: _Series, records: Floats, slots: list[Slot], header: Header) -> dict[str, str]:
    notes = {}
    for place, slot in enumerate(slots, VALUE + 1):
        if slot[1] is None or slot not in series.track.beside:
            continue
        label, figures = quoted(header.label(series.track.beside[slot])), records[:, place]
        if _is_negative(figures):
            notes[f"sign {slot}"] = (
                f"{label} is written as negative numbers, and was read as losses of that size"
            )
        size, usual = typical_size(figures), typical_size(records[:, VALUE])
        comparable = series.track.kind in ("return", "log_return", "pnl") and len(records) >= 10
        if comparable and size and usual and not usual / 5 < size < 100 * usual:
            notes["unit"] = f"{label} is about {size / usual:.2g} times a usual day's value; check its unit"
    return notes


def _is_negative(figures: Floats) -> bool:
    return bool((figures < 0).any() and not (figures > 0).any())


def _batch(series: _Series, records: Floats, slots: list[Slot], source: str) -> Batch:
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
                np.abs(figures) if _is_negative(figures) else figures
            )
        elif role is Role.HYPOTHETICAL:
            batch.hypothetical_pnl = figures
        else:
            batch.risk_theoretical_pnl = figures
    return batch


def _describe_columns(header: Header, tracks: list[Track], spelling: Spelling) -> str:
    columns = [track.column for track in tracks]
    kinds = " and ".join(dict.fromkeys(_KIND_WORDS[track.kind] for track in tracks if track.kind)) or "values"
    unit = " in percent" * (columns[0] in spelling.in_percent | spelling.signed)
    slots = dict.fromkeys(slot for track in tracks for slot in track.beside)
    beside = [_SLOT_WORDS[role] + (f" {100 * level:g}%" if level else "") for role, level in slots]
    text = f"column{'s' * (len(columns) > 1)} {header.listing(columns)} as {kinds}{unit}"
    return text + (f" with {' and '.join(beside)}" if beside else "")
