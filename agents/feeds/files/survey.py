"""Looks over all of a table's values before any is handed on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from agents.feeds.files.header import Header
from agents.feeds.files.kinds import Evidence, check_kind, detect_kind, typical_size
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.rows import RowReader
from agents.feeds.files.spelling import Spelling
from agents.feeds.files.spool import DAY, VALUE
from agents.feeds.files.value_columns import Slot, Track
from agents.feeds.files.vocabulary import Role
from schemas.arrays import Floats, to_date
from schemas.batches import Kind
from schemas.errors import InputError
from schemas.events import quoted


@dataclass(frozen=True, slots=True)
class Series:
    name: str
    track: Track


def survey(
    reader: RowReader, series: Mapping[int, Series], header: Header, spelling: Spelling, options: ReadOptions
) -> list[str]:
    """Settle each track's kind, refuse what is in doubt, and return what the user should be told."""
    evidence: dict[Kind | None, Evidence] = {}
    notes: dict[object, str] = {}
    for number, records in reader.records:
        if each := series.get(number):
            _check_daily(each.name, records)
            kind = each.track.kind
            evidence.setdefault(kind, Evidence()).add(each.name, records[:, VALUE], vote=kind is None)
            notes = _forecast_notes(each, records, reader.slots, header) | notes
    groups = {kind: [each for each in series.values() if each.track.kind == kind] for kind in evidence}
    has_var = any(role is Role.VAR for role, _ in reader.slots)
    for kind, group in groups.items():
        columns, found = sorted({each.track.column for each in group}), evidence[kind]
        found.close(group[0].name)
        by_header, signed = not spelling.in_percent.isdisjoint(columns), spelling.signed.issuperset(columns)
        what = header.listing(columns)
        if kind is None:
            marked = (by_header or signed) and "price" not in found.votes
            kind = detect_kind(found, what, marked or options.percent, has_var)
            for each in group:
                each.track.kind = kind
        check_kind(found, kind, what, signed or options.percent, by_header)
    if options.percent and "price" in evidence:
        notes["percent"] = "--percent does not apply to prices, which were read as they stand"
    return list(notes.values())


def is_negative(figures: Floats) -> bool:
    """Whether a VaR or ES is written as a P&L, with a minus sign throughout."""
    return bool((figures < 0).any() and not (figures > 0).any())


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


def _forecast_notes(series: Series, records: Floats, slots: list[Slot], header: Header) -> dict[object, str]:
    """Keyed so that a file of many series gets each note once."""
    notes: dict[object, str] = {}
    for place, slot in enumerate(slots, VALUE + 1):
        if slot[1] is None or slot not in series.track.beside:
            continue
        label, figures = quoted(header.label(series.track.beside[slot])), records[:, place]
        if is_negative(figures):
            notes[slot] = f"{label} is written as negative numbers, and was read as losses of that size"
        if slot[0] is Role.VAR and 0 < (missing := int(np.isnan(figures).sum())) < len(figures):
            notes["gaps"] = (
                f"{label} has no figure on {missing:,} of the {len(figures):,} days of {series.name}"
            )
        if len(records) >= 10 and series.track.kind in ("return", "log_return", "pnl"):
            size, usual = typical_size(figures), typical_size(records[:, VALUE])
            if size and usual and not usual / 5 < size < 100 * usual:
                notes["unit"] = (
                    f"{label} is about {size / usual:.3g} times a usual day's value; check its unit"
                )
    return notes
