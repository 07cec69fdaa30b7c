"""Stress results, and where a portfolio's tail risk comes from."""

from collections.abc import Iterator

from monitor.wording import counted, level_text
from schemas.joint_models import JointModelSettings
from tailwatch.analysis.scenario_titles import scenario_title
from tailwatch.analysis.stress_testing import StressResult
from tailwatch.report import names
from tailwatch.report.document import Block, Column, Label, Paragraph, table
from tailwatch.report.phrases import amount, integer, signed
from tailwatch.report.review import Review
from tailwatch.report.sections.results import Plots, shown

_MOST_MEMBERS = 25


def stress(review: Review) -> Iterator[Block]:
    results, unit = [each for each in review.stress if each.loss is not None], review.unit
    is_portfolio = review.plan.portfolio is not None
    if results:
        held = ", with the holdings of the period's end" if is_portfolio else ""
        yield Paragraph(f"On all stored history up to the period's end{held}, the greatest loss first:")
        yield table(
            results,
            Column("Scenario", scenario_title, "name"),
            Column("From", lambda r: str(r.start or ""), "short", optional=True),
            Column("To", lambda r: str(r.end or ""), "short", optional=True),
            Column(f"{review.period.capitalize()}s", lambda r: integer(r.days), optional=True),
            Column("Loss, rebalanced" if is_portfolio else "Loss", lambda r: amount(r.loss, unit)),
            Column("In money", lambda r: amount(r.loss_money, "pnl"), optional=True),
            Column("Loss, held", lambda r: amount(r.held_loss, unit), optional=True),
            Column("Held, in money", lambda r: amount(r.held_loss_money, "pnl"), optional=True),
            Column("Drawdown", lambda r: amount(r.drawdown, unit), optional=True),
            Column("VaR", lambda r: amount(r.var, unit), optional=True),
            Column("ES", lambda r: amount(r.es, unit), optional=True),
            Column("Largest part", _driver, "name", optional=True),
        )
    if results and is_portfolio:
        yield Paragraph(
            "Rebalanced, each holding goes back to the same amount every "
            f"{review.period}. Held, the holdings "
            "are left alone through the scenario. The other figures are of the rebalanced portfolio.",
            aside=True,
        )
    if level := next((each.level for each in results if each.level), None):
        yield Paragraph(
            f"VaR and ES are one-{review.period} historical figures at "
            f"{level_text(level)} from each scenario's own "
            f"{review.period}s. On fewer than {round(1 / (1 - level)):,}, ES is the worst one's loss.",
            aside=True,
        )
    for each in review.stress:
        if each.note:
            yield Paragraph(
                f"{scenario_title(each)} is {_coverage(each)}: {each.note.rstrip('.')}.", aside=True
            )


def _coverage(result: StressResult) -> str:
    if result.kind == "shock":
        return "not applied"
    return f"{'not' if result.loss is None else 'partly'} covered by that history"


def _driver(result: StressResult) -> str | None:
    return next((f"{name} {amount(part, result.unit)}" for name, part in result.members.items()), None)


def holdings(review: Review) -> Iterator[Block]:
    risk = review.holdings and review.holdings.next_day
    if not risk:
        yield from [Paragraph(review.holdings.reason)] if review.holdings and review.holdings.reason else []
        return
    unit = risk.unit
    text = (
        f"After the close of {risk.date} it holds {counted(len(risk.holdings), 'member')}. Their "
        f"{level_text(risk.level)} VaR for the next {review.period} is "
        f"{amount(risk.var, unit, review.currency)}, "
        f"and their ES {amount(risk.es, unit, review.currency)}, by {risk.model}."
    )
    if change := risk.change:
        text += (
            f" The VaR before was {amount(change.previous_var, unit)}: trades changed it by "
            f"{signed(change.from_trades, unit)}, and the market by {signed(change.from_market, unit)}."
        )
    yield Paragraph(text)
    if len(risk.holdings) > _MOST_MEMBERS:
        yield Label(f"The {_MOST_MEMBERS} largest holdings, and any other among the largest contributors")
    largest = {each.member for each in (*risk.holdings[:_MOST_MEMBERS], *risk.contributors())}
    yield table(
        (each for each in risk.holdings if each.member in largest),
        Column("Member", lambda r: r.member, "short"),
        Column("Position" if risk.in_money else "Weight", lambda r: _held(r.amount)),
        Column("Traded", lambda r: _held(r.traded) if r.traded else None, optional=True),
        Column("Component VaR", lambda r: amount(r.component_var, unit)),
        Column("Component ES", lambda r: amount(r.component_es, unit)),
        Column("Share of ES", lambda r: None if r.share is None else f"{r.share:.1%}"),
    )


def _held(figure: float) -> str:
    return format(figure, ",.0f" if abs(figure) >= 1000 else ".4g")


def attribution(review: Review, plots: Plots) -> Iterator[Block]:
    members, unit = review.holdings.members if review.holdings else [], review.unit
    if not members:
        return
    portfolio = review.plan.portfolio
    in_money = unit == "pnl" and not (portfolio and (portfolio.weights or portfolio.members))
    model, total = members[0]["model"], sum(each["component_es"] for each in members)
    whose = "Each member's part" if len(members) <= _MOST_MEMBERS else f"The {_MOST_MEMBERS} largest parts"
    yield Paragraph(
        f"{whose} in the {level_text(members[0]['level'])} ES of {amount(total, unit, review.currency)} that "
        f"{model} forecast for {members[0]['date']}:"
    )
    yield table(
        members[:_MOST_MEMBERS],
        Column("Member", lambda r: r["member"], "short"),
        Column("Position" if in_money else "Weight", lambda r: _held(r["weight"])),
        Column("Component VaR", lambda r: amount(r["component_var"], unit), optional=True),
        Column("Component ES", lambda r: amount(r["component_es"], unit)),
        Column("Share", lambda r: None if r["share"] is None else f"{r['share']:.1%}"),
        Column("Standard error", lambda r: amount(r["standard_error"], unit), optional=True),
    )
    source = "The parts come from the model's joint distribution of the members."
    if not isinstance(review.plan.models.get(model), JointModelSettings):
        source = "The model sees no members, so its ES is split as they shared the worst recent losses."
    yield Paragraph(f"{source} Every date and level is in {names.ATTRIBUTION}.", aside=True)
    yield from shown(plots, "attribution")
