"""The report from its title to its last line. Both renderers are given these same blocks."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from monitor.store.audit_log import ChainHead
from monitor.store.queries import Filters
from monitor.wording import counted, level_text
from tailwatch.report import names
from tailwatch.report.document import Block, Column, Flow, Heading, Link, Marked, Paragraph, facts, table
from tailwatch.report.model_cards import ModelCard
from tailwatch.report.phrases import fixed
from tailwatch.report.review import Review, Subject
from tailwatch.report.sections import audit, capital, exposure, model, results, tests
from tailwatch.report.verdict import Verdict
from tailwatch.version import __version__


@dataclass(frozen=True, slots=True)
class Chapter:
    review: Review
    verdict: Verdict
    slug: str


def title(chapters: Sequence[Chapter]) -> str:
    covered = chapters[0].review.series if len(chapters) == 1 else f"{len(chapters):,} series"
    return f"Backtesting report: {covered}"


def opening(chapters: Sequence[Chapter], filters: Filters, now: dt.datetime, plotted: int) -> Iterator[Block]:
    yield Heading(title(chapters), 1)
    yield Paragraph(
        f"{_period(chapters, filters)}. Written by Tailwatch {__version__} on {now:%Y-%m-%d at %H:%M} UTC.",
        aside=True,
    )
    if len(chapters) == 1:
        return
    yield Heading("Verdicts")
    yield table(
        chapters,
        Column("Series", lambda c: Link(c.review.series, _anchor(c)), "short"),
        _if_tested("Model", lambda s: s.period.model, "short"),
        _if_tested("Level", lambda s: level_text(s.period.level)),
        _if_tested("Exceptions", lambda s: f"{s.window.exceptions:,} in {s.window.n:,}"),
        _if_tested("Multiplier", lambda s: fixed((s.basel or s.window).multiplier, 2)),
        Column("Verdict", lambda c: Marked(v.title, v.tone) if (v := c.verdict).tone else v.title, "prose"),
    )
    aside = (
        f"The worst come first. Exceptions and zone are those of the last "
        f"{chapters[0].review.plan.window:,} forecasts at the period's end."
    )
    if 0 < plotted < sum(each.review.subject is not None for each in chapters):
        aside += f" Plots were drawn for the first {counted(plotted, 'series', 'series')}."
    yield Paragraph(aside, aside=True)


def chapter(each: Chapter, cards: Sequence[ModelCard], plots: results.Plots, alone: bool) -> Iterator[Block]:
    review, subject = each.review, each.review.subject
    sections = {"Verdict": results.verdict(each.verdict)}
    if subject:
        sections |= {
            "Level and period": results.scope(review, subject, plots),
            "Exceptions": results.exceptions(review, subject, plots),
            "Tests": tests.tests(review, subject, plots),
            "Zone and multiplier": capital.zones(review, subject, plots),
            "FRTB desk tests": capital.desk(review, subject, plots),
            "The model": model.model(review, subject, cards),
            "Other models": tests.comparison(review, subject, plots),
        }
    if review.observed or review.alerts:
        sections |= {
            "Corrections": audit.corrections(review),
            "Alerts": audit.alerts(review),
            "Stress results": exposure.stress(review),
        }
    if subject:
        sections["Attribution"] = exposure.attribution(review, subject, plots)
    if not alone:
        yield Heading(review.series, 2, _anchor(each))
    for heading, section in sections.items():
        if blocks := list(section):
            yield Heading(heading, 2 if alone else 3)
            yield from blocks


def closing(audit_head: ChainHead | None) -> Iterator[Block]:
    yield Heading("Terms and files")
    yield facts(
        (
            "VaR",
            "The loss that is exceeded with a chance of one minus the level. A loss is a positive number.",
        ),
        ("ES", "Expected shortfall: the mean loss beyond that level."),
        ("Exception, breach", "A loss greater than the VaR that was forecast for it. An equal one is none."),
        ("Figures", f"{names.METRICS}, {names.SUMMARY} and {names.TIME_SERIES} hold them unrounded."),
        (
            "Integrity",
            f"{names.MANIFEST} holds the settings and each file's SHA-256. "
            "Check them with tailwatch report --verify DIR.",
        ),
        (
            "Audit log",
            f"It ended with entry {audit_head.seq:,}, whose hash is {audit_head.hash}. "
            "tailwatch verify --head HASH shows that nothing up to it has changed since."
            if audit_head
            else "It was empty.",
        ),
    )


def _if_tested(title: str, cell: Callable[[Subject], str | None], flow: Flow = "number") -> Column[Chapter]:
    return Column(title, lambda c: cell(c.review.subject) if c.review.subject else None, flow, optional=True)


def _anchor(each: Chapter) -> str:
    return f"series-{each.slug}"


def _period(chapters: Sequence[Chapter], filters: Filters) -> str:
    if filters.start and filters.end:
        return f"From {filters.start} to {filters.end}"
    if filters.start or filters.end:
        return f"From {filters.start} on" if filters.start else f"Up to {filters.end}"
    days = [day for each in chapters for day in each.review.stored or ()]
    return f"All stored history, {min(days)} to {max(days)}" if days else "All stored history"
