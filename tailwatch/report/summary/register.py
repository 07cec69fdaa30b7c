"""The register of exceptions."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence

from monitor.wording import counted
from schemas.cases import STATES, UNFINISHED, Case
from tailwatch.report import names
from tailwatch.report.document import Block, Callout, Column, Label, Marked, Paragraph, Table, Text, table
from tailwatch.report.phrases import amount, listed, some
from tailwatch.report.review import Review

_MOST_LINES = 30
_MOST_DATES = 30
_LONGEST_NOTE = 240

Entry = tuple[Review, Case]


def register(reviews: Sequence[Review], today: dt.date) -> Iterator[Block]:
    entries = [(review, case) for review in reviews for case in review.cases]
    if gap := gap_text(reviews):
        yield Callout("The register is incomplete", gap, "red")
    if gap and not entries:
        return
    if not entries:
        yield Paragraph(
            "The primary's VaR has no exception in the period, and no figure is known to be missing."
        )
        return
    states = Counter(case.state for _, case in entries)
    tally = listed([f"{states[state]:,} {state}" for state in STATES if states[state]])
    yield Paragraph(
        f"{counted(len(entries), 'exception')} of the primary's headline VaR: {tally}. "
        f"{names.REGISTER} has each in full."
    )
    lines = _given_a_line(entries)
    if lines:
        yield case_table(lines, today, _LONGEST_NOTE)
    shown = {case for _, case in lines}
    others = [(each, rest) for each in reviews if (rest := [c for c in each.cases if c not in shown])]
    if others:
        yield from [Label("The other exceptions")] if lines else []
        yield table(
            others,
            Column("Series", lambda r: r[0].series, "name"),
            Column("Number", lambda r: f"{len(r[1]):,}"),
            Column("Dates", lambda r: _dates(r[1]), "prose"),
        )
    aside = "A: actual P&L exceeded VaR. H: hypothetical P&L did. M: a figure was missing."
    aside += " A loss is positive." * bool(lines)
    yield Paragraph(
        aside + " A historical exception is from before monitoring began." * bool(states["historical"]), True
    )


def gap_text(reviews: Sequence[Review]) -> str | None:
    lacking = [f"{len(each.unregistered):,} of {each.series}" for each in reviews if each.unregistered]
    if not lacking:
        return None
    return (
        f"It lacks exceptions that release 0.1.0 did not log: {some(lacking)}. "
        "Run tailwatch rebuild, and write the report again."
    )


def case_table(entries: Sequence[Entry], today: dt.date, longest_note: int | None = None) -> Table:
    return table(
        sorted(entries, key=lambda each: (each[1].date, each[1].series)),
        Column("Date", lambda r: str(r[1].date), "short"),
        Column("Series", lambda r: r[1].series, "name"),
        Column("On", lambda r: _kinds(r[1]), "short"),
        Column("Actual loss", lambda r: amount(r[1].loss, r[1].unit), optional=True),
        Column("Hypothetical", lambda r: amount(r[1].hypothetical_loss, r[1].unit), optional=True),
        Column("VaR", lambda r: amount(r[1].var, r[1].unit, r[0].currency), optional=True),
        Column("State", lambda r: _state(r[1], today), "name"),
        Column("Explanation", lambda r: _explanation(r[1], longest_note), "prose", optional=True),
    )


def _given_a_line(entries: Sequence[Entry]) -> list[Entry]:
    """All, if they are few. Else those that a signer answers for, then the latest that were worked."""
    if len(entries) <= _MOST_LINES:
        return list(entries)
    needed: list[Entry] = []
    worked: list[Entry] = []
    for review, case in entries:
        due = review.report_due
        if case.state in (*UNFINISHED, "disregarded") or (due and due.last.first_date <= case.date):
            needed.append((review, case))
        elif case.note:
            worked.append((review, case))
    worked.sort(key=lambda each: each[1].date, reverse=True)
    return needed + worked[: max(0, _MOST_LINES - len(needed))]


def _kinds(case: Case) -> str:
    return "A" * case.actual + "H" * case.hypothetical + "M" * case.missing


def _dates(cases: Sequence[Case]) -> str:
    earlier = f"{len(cases) - _MOST_DATES:,} earlier, then " if len(cases) > _MOST_DATES else ""
    return earlier + ", ".join(f"{case.date} {_kinds(case)}" for case in cases[-_MOST_DATES:])


def _state(case: Case, today: dt.date) -> Text:
    if case.is_overdue(today):
        return Marked("overdue", "red")
    return Marked(case.state, "yellow") if case.state in UNFINISHED else case.state


def _explanation(case: Case, longest: int | None) -> str:
    note = f"{case.note[:longest]}…" if case.note and longest and len(case.note) > longest else case.note
    if note and case.state == "open":
        note = f"Earlier note: {note.rstrip('.')}."
    decided = "Disregarded" if case.state == "disregarded" else "Approved"
    parts = (
        case.lacks and f"Missing: {case.lacks}.",
        case.cause and f"{case.cause.capitalize()}:",
        note,
        case.explained_by and f"({case.explained_by})",
        case.approved_by and f"{decided} by {case.approved_by}.",
        f"Due on {case.due}." if case.state == "open" else None,
    )
    return " ".join(filter(None, parts))
