"""What follows the summary: the charts, and the appendix. Both renderers are given these same blocks."""

import datetime as dt
from collections.abc import Iterator, Sequence

from monitor.wording import counted, level_text
from tailwatch.report import names
from tailwatch.report.chapter import Chapter, subject_column
from tailwatch.report.document import Block, Column, Heading, Link, Marked, Paragraph, facts, table
from tailwatch.report.model_cards import ModelCard
from tailwatch.report.phrases import fixed
from tailwatch.report.review import Review
from tailwatch.report.sections import audit, capital, exposure, model, results, tests
from tailwatch.report.summary.register import case_table


def charts_opening(chapters: Sequence[Chapter], plotted: int) -> Iterator[Block]:
    tested = sum(each.review.subject is not None for each in chapters)
    if plotted and tested:
        yield Heading("P&L against VaR", 1, new_page=True)
        aside = "Each outcome stands against the forecast made before it. VaR and ES are drawn as losses."
        if plotted < tested:
            aside += f" Plots were drawn for the first {counted(plotted, 'series', 'series')}."
        yield Paragraph(aside, aside=True)


def appendix_opening(chapters: Sequence[Chapter]) -> Iterator[Block]:
    yield Heading("Appendix", 1, new_page=True)
    if len(chapters) == 1:
        return
    yield Heading("Verdicts")
    yield table(
        chapters,
        Column("Series", lambda c: Link(c.review.series, _anchor(c)), "short"),
        subject_column("Model", lambda s: s.period.model, "short"),
        subject_column("Level", lambda s: level_text(s.period.level)),
        subject_column("Exceptions", lambda s: f"{s.window.exceptions:,} in {s.window.n:,}"),
        subject_column("Multiplier", lambda s: fixed((s.basel or s.window).multiplier, 2)),
        Column(
            "Verdict", lambda c: Marked(v.title, v.colour) if (v := c.verdict).colour else v.title, "prose"
        ),
    )
    aside = (
        f"The worst come first. Exceptions and zone are those of the last "
        f"{chapters[0].review.plan.window:,} forecasts at the period's end."
    )
    yield Paragraph(aside, aside=True)


def chapter(
    each: Chapter, cards: Sequence[ModelCard], plots: results.Plots, alone: bool, today: dt.date
) -> Iterator[Block]:
    review, subject = each.review, each.review.subject
    sections = {"Verdict": results.verdict(each.verdict)}
    if subject:
        sections |= {
            "Level and period": results.scope(review, subject, plots),
            "Exceptions": results.exceptions(review, subject, plots),
            "Cases": _cases(review, today),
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
    sections |= {"Holdings": exposure.holdings(review), "Attribution": exposure.attribution(review, plots)}
    if not alone:
        yield Heading(review.series, 2, _anchor(each))
    for heading, section in sections.items():
        if blocks := list(section):
            yield Heading(heading, 2 if alone else 3)
            yield from blocks


def _cases(review: Review, today: dt.date) -> Iterator[Block]:
    if opened := [(review, case) for case in review.cases if case.state != "historical"]:
        yield case_table(opened, today)


def closing() -> Iterator[Block]:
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
    )


def _anchor(each: Chapter) -> str:
    return f"series-{each.slug}"
