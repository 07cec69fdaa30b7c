"""Stress results, and where a portfolio's tail risk comes from."""

from collections.abc import Iterator

from monitor.wording import level_text, number_text
from schemas.joint_models import JointModelSettings
from tailwatch.analysis.stress_testing import StressResult
from tailwatch.report import names
from tailwatch.report.document import Block, Column, Paragraph, table
from tailwatch.report.phrases import amount, integer
from tailwatch.report.review import Review, Subject
from tailwatch.report.sections.results import Plots, shown


def stress(review: Review) -> Iterator[Block]:
    results, unit = [each for each in review.stress if each.loss is not None], review.unit
    if results:
        held = ", with the holdings of the period's end" if review.plan.portfolio else ""
        yield Paragraph(f"On all stored history up to the period's end{held}, the greatest loss first:")
        yield table(
            results,
            Column("Scenario", lambda r: r.scenario, "short"),
            Column("From", lambda r: str(r.start or ""), "short", optional=True),
            Column("To", lambda r: str(r.end or ""), "short", optional=True),
            Column("Days", lambda r: integer(r.days), optional=True),
            Column("Loss", lambda r: amount(r.loss, unit)),
            Column(
                "In money",
                lambda r: None if r.loss_money is None else number_text(r.loss_money),
                optional=True,
            ),
            Column("Drawdown", lambda r: amount(r.drawdown, unit), optional=True),
            Column("VaR", lambda r: amount(r.var, unit), optional=True),
            Column("ES", lambda r: amount(r.es, unit), optional=True),
            Column("Largest part", _driver, "short", optional=True),
        )
    if level := next((each.level for each in results if each.level), None):
        yield Paragraph(
            f"VaR and ES are one-day historical figures at {level_text(level)} from each scenario's own "
            f"days. On fewer than {round(1 / (1 - level)):,} days, ES is the worst day's loss.",
            aside=True,
        )
    for each in review.stress:
        if each.note:
            yield Paragraph(f"{each.scenario} is {_coverage(each)}: {each.note.rstrip('.')}.", aside=True)


def _coverage(result: StressResult) -> str:
    if result.kind == "shock":
        return "not applied"
    return f"{'not' if result.loss is None else 'partly'} covered by that history"


def _driver(result: StressResult) -> str | None:
    return next((f"{name} {amount(part, result.unit)}" for name, part in result.members.items()), None)


def attribution(review: Review, subject: Subject, plots: Plots) -> Iterator[Block]:
    if not subject.members:
        return
    found, unit = subject.period, review.unit
    total = sum(each["component_es"] for each in subject.members)
    yield Paragraph(
        f"Each member's part in the {level_text(found.level)} ES of {amount(total, unit)} that {found.model} "
        f"forecast for {found.date}:"
    )
    yield table(
        sorted(subject.members, key=lambda each: -each["component_es"]),
        Column("Member", lambda r: r["member"], "short"),
        Column("Weight", lambda r: format(r["weight"], ",.0f" if abs(r["weight"]) >= 1000 else ".4g")),
        Column("Component ES", lambda r: amount(r["component_es"], unit)),
        Column("Share", lambda r: None if r["share"] is None else f"{r['share']:.1%}"),
        Column("Standard error", lambda r: amount(r["standard_error"], unit), optional=True),
    )
    source = "The parts come from the model's joint distribution of the members."
    if not isinstance(review.plan.models.get(found.model), JointModelSettings):
        source = "The model sees no members, so its ES is split as they shared the worst recent days."
    yield Paragraph(f"{source} Every day and level is in {names.ATTRIBUTION}.", aside=True)
    yield from shown(plots, "attribution")
