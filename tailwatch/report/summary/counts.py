"""A line for each series, and what must be read beside it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from monitor.wording import counted, level_text
from tailwatch.analysis.reservations import NO_CALENDAR, meaning
from tailwatch.report.chapter import Chapter, subject_column
from tailwatch.report.desk import desk_limits
from tailwatch.report.document import Block, Bullets, Callout, Column, Marked, Paragraph, Text, table
from tailwatch.report.findings import LONGEST_WEEKEND
from tailwatch.report.phrases import fixed, integer, qualified, some, window_mark, zone_mark
from tailwatch.report.review import Review, Subject


def counts(chapters: Sequence[Chapter]) -> Iterator[Block]:
    if len(chapters) == 1:
        verdict = chapters[0].verdict
        yield Callout(verdict.title, verdict.text, verdict.colour)
    subjects = [subject for each in chapters if (subject := each.review.subject)]
    if not subjects and len(chapters) == 1:
        return
    bases, periods = ({name(each) for each in subjects} for name in (_basis, lambda s: s.period.period))
    yield table(
        chapters,
        Column("Series", lambda c: c.review.series, "name"),
        subject_column("VaR", lambda s: _basis(s) if len(bases) > 1 else None, "name"),
        subject_column(
            f"{next(iter(periods)).capitalize()}s" if len(periods) == 1 else "Periods", _length(periods)
        ),
        subject_column("Actual", lambda s: integer(s.window.actual)),
        subject_column("Hypothetical", lambda s: integer(s.window.hypothetical) or "not sent"),
        Column("Missing", lambda c: _missing(c.review), optional=True),
        subject_column("Disregarded", _disregarded),
        Column("Zone", _zone, "name"),
        subject_column("Multiplier", lambda s: fixed((s.basel or s.window).multiplier, 2)),
        subject_column("Desk test", _desk_test, "name"),
        subject_column("Attribution", _attribution, "name"),
    )
    if subjects:
        yield Paragraph(_legend(chapters, subjects, bases), aside=True)
    if notes := _notes(chapters):
        yield Bullets("To be read with the counts", notes)


def _basis(subject: Subject) -> str:
    return f"{level_text(subject.period.level)} {subject.period.model}"


def _length(periods: set[str]) -> Callable[[Subject], str | None]:
    return lambda s: counted(s.window.n, s.period.period) if len(periods) > 1 else integer(s.window.n)


def _missing(review: Review) -> str | None:
    if review.subject is None:
        return None
    window, missing = review.subject.window, f"{review.subject.missing:,}"
    return missing if review.evidence.has_calendar(window.first_date, window.date) else f"{missing} or more"


def _disregarded(subject: Subject) -> str:
    window = subject.window
    return f"{window.disregarded:,}" + f" ({window.all_exceptions:,} with)" * bool(window.disregarded)


def _zone(chapter: Chapter) -> Text | None:
    return window_mark(chapter.review.subject.window) if chapter.review.subject else "not tested"


def _desk_test(subject: Subject) -> Text | None:
    desk = subject.desk
    if desk is None:
        return None
    found = ", ".join("–" if each.exceptions is None else str(each.exceptions) for each in desk_limits(desk))
    text = f"{desk.verdict} ({found})"
    if desk.passes is None:
        return text
    return qualified(text, "green" if desk.passes else "red", [] if desk.calendar else [NO_CALENDAR])


def _attribution(subject: Subject) -> str | Marked | None:
    return (zone_mark(subject.desk.attribution_zone) or "not run") if subject.desk else None


def _legend(chapters: Sequence[Chapter], subjects: Sequence[Subject], bases: set[str]) -> str:
    var = f"the {next(iter(bases))} VaR" if len(bases) == 1 else "VaR"
    text = (
        f"Exceptions of {var} on actual and on hypothetical P&L, in the last {subjects[0].window.window:,} "
        "forecasts to the period's end, even those before its start. The higher count sets the zone."
    )
    regimes = {regime.name for c in chapters if (regime := c.review.plan.regime) and regime.counts_missing}
    if regimes:
        text += f" Under {some(sorted(regimes))}, the primary's counts include its missing days."
    if without := {r.name for c in chapters if (r := c.review.plan.regime) and not r.multipliers}:
        text += f" There is no multiplier under {some(sorted(without))}."
    if any(each.window.disregarded for each in subjects):
        text += (
            " Disregarded days are left out, whenever that was decided; the count with them is in brackets."
        )
    if any(each.basel and each.basel.multiplier for each in subjects):
        text += " The multiplier is that of the last 250."
    if any(each.desk for each in subjects):
        text += " The desk test gives its higher counts at 99% and 97.5%, missing days included."
    return text


def _notes(chapters: Sequence[Chapter]) -> list[str]:
    """Each is said once, with the series that it holds for."""
    notes: dict[str, list[str]] = defaultdict(list)
    ends = [each.review.subject.window.date for each in chapters if each.review.subject]
    for each in chapters:
        review, verdict = each.review, each.verdict
        found = [f"{words[0].upper()}{words[1:]}." for words in verdict.graver if len(chapters) > 1]
        if subject := review.subject:
            found += [meaning(name, review.period) for name in subject.window.reservations]
            found += filter(None, [subject.period.caveat if len(chapters) > 1 else None])
            if review.plan.portfolio and subject.window.hypothetical is None:
                found.append(
                    "Its one P&L is derived from its holdings, so it is hypothetical and not actual."
                )
            if ((review.scope.end or max(ends)) - subject.window.date).days > LONGEST_WEEKEND:
                found.append(f"The count ends on {subject.window.date}, before the period does.")
        else:
            found.append(verdict.text)
        for text in found:
            notes[text].append(review.series)
    if len(chapters) == 1:
        return list(notes)
    by_whom: dict[str, list[str]] = defaultdict(list)
    for text, series in notes.items():
        by_whom["Every series" if len(series) == len(chapters) else some(series)].append(text)
    return [f"{whom}: {' '.join(texts)}" for whom, texts in by_whom.items()]
