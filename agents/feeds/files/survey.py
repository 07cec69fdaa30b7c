"""Looks over all of a table's values before any is handed on."""

from collections.abc import Mapping

from agents.feeds.files.header import Header
from agents.feeds.files.kinds import Evidence, check_kind, detect_kind
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.rows import RowReader
from agents.feeds.files.spelling import Spelling
from agents.feeds.files.spool import VALUE
from agents.feeds.files.value_columns import Series
from agents.feeds.files.vocabulary import Role
from schemas.batches import Kind


def survey(
    reader: RowReader, series: Mapping[int, Series], header: Header, spelling: Spelling, options: ReadOptions
) -> list[str]:
    """Settle each track's kind, refuse what is in doubt, and return what the user should be told."""
    evidence: dict[Kind | None, Evidence] = {}
    for number, records in reader.records:
        if each := series.get(number):
            kind = each.track.kind
            evidence.setdefault(kind, Evidence()).add(each.name, records[:, VALUE], vote=kind is None)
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
        return ["--percent does not apply to prices, which were read as they stand"]
    if in_basis_points := sorted(spelling.in_basis_points & {each.track.column for each in series.values()}):
        return [f"{header.listing(in_basis_points)} was read in basis points"]
    return []
