"""The statistical tests, and the comparison with the other models."""

from collections.abc import Iterator

from monitor.backtests.league import Score, too_few_breaches
from monitor.backtests.result import Result
from monitor.backtests.suite import SIGNIFICANCE, TESTS
from monitor.wording import amount_text, counted, level_text, p_value_text
from tailwatch.analysis.stored_backtests import StoredBacktest
from tailwatch.report.document import Block, Column, Label, Marked, Paragraph, Text, table
from tailwatch.report.phrases import fixed, integer, listed, periods, qualified, window_mark
from tailwatch.report.review import Review, Subject
from tailwatch.report.sections.results import Plots, own_tracks, shown


def tests(review: Review, subject: Subject, plots: Plots) -> Iterator[Block]:
    yield Paragraph(
        f"Each test covers the whole period and rejects at a p-value of {SIGNIFICANCE:g} or less. Of so many "
        "tests, one or two often reject even a correct model, so weigh what they find and whether they agree."
    )
    for each in own_tracks(review, subject):
        if each.period.backtest.n:
            yield from _one_track(each.period)
    yield from shown(plots, "qq", "mean-residual-life")


def _one_track(found: StoredBacktest) -> Iterator[Block]:
    results = found.backtest.tests
    exceptions = counted(found.backtest.exceptions, "exception")
    span = periods(found.backtest.n, found.horizon, found.period)
    yield Label(f"At {level_text(found.level)}, with {exceptions} in {span}")
    if run := [(TESTS[name].measure, result) for name, result in results.items() if not result.reason]:
        yield table(
            run,
            Column("Test", lambda r: r[1].title, "short"),
            Column("Of", lambda r: r[0], "short"),
            Column("Statistic", lambda r: fixed(r[1].statistic, 3)),
            Column("p-value", lambda r: _p_value(r[1])),
            Column("Method", lambda r: r[1].method, "short"),
            Column("Verdict", lambda r: r[1].verdict, "prose"),
        )
    for reason in dict.fromkeys(each.reason for each in results.values() if each.reason):
        titles = [each.title for each in results.values() if each.reason == reason]
        yield Paragraph(f"{listed(titles)}. Not computed: {reason}.", aside=True)
    if assumptions := dict.fromkeys(each.assumption for each in results.values() if each.assumption):
        yield Paragraph(" ".join(assumptions), aside=True)


def _p_value(result: Result) -> Text | None:
    text = p_value_text(result.p_value)
    return Marked(text, "red") if text and result.rejected else text


def comparison(review: Review, subject: Subject, _: Plots) -> Iterator[Block]:
    lead = subject.period
    rivals = [each for each in review.tracks if each.track[1:] == (lead.level, lead.horizon) and each.window]
    if len(rivals) < 2:
        return
    rivals.sort(key=lambda each: each.period.league.pinball.rank or len(review.plan.models) + 2)
    league = lead.league

    yield Paragraph(f"At {level_text(lead.level)} over one {review.period}, the lowest pinball loss first:")
    yield table(
        rivals,
        Column("Model", lambda r: r.period.model, "short"),
        Column(f"{review.period.capitalize()}s", lambda r: integer(r.period.backtest.n)),
        Column("Exceptions", lambda r: integer(r.period.backtest.exceptions)),
        Column("Tests that reject", lambda r: _tally(r.period)),
        Column(
            "Period's zone",
            lambda r: (z := r.period.backtest.zone) and qualified(z, z, review.reservations(r.period)),
            "name",
        ),
        Column(
            f"{review.plan.window:,}-{review.period} zone",
            lambda r: window_mark(r.window) if r.window else None,
            "name",
        ),
        Column("Pinball loss", lambda r: _pinball(r.period.league.pinball, review.unit), optional=True),
        Column("FZ0 loss", lambda r: fixed(r.period.league.fz0.loss, 3), optional=True),
        Column(
            f"Against {league.primary}", lambda r: _against(r.period.league.pinball), "short", optional=True
        ),
    )
    if league.pinball.mcs_p is not None:
        places = [f"{each.period.model} is {each.period.league.pinball.membership}" for each in rivals]
        yield Paragraph(
            f"The {1 - SIGNIFICANCE:.0%} model confidence set holds the models whose pinball loss cannot be "
            f"told from the best: {'; '.join(places)}."
        )
    common = f"the {counted(league.pinball.n, review.period)} that all of the series' models forecast"
    aside = (
        f"Pinball loss scores VaR, and FZ0 scores VaR and ES together, on {common}; lower is better. The "
        "last column is the Diebold-Mariano test on pinball loss."
    )
    if too_few_breaches(league.pinball.n, lead.level):
        aside += f" On so few {review.period}s it overstates its certainty."
    yield Paragraph(
        aside if league.pinball.n else f"The models have no {review.period} in common to be ranked on.",
        aside=True,
    )


def _pinball(score: Score, unit: str) -> str | None:
    if score.loss is None:
        return None
    return amount_text(score.loss, unit) if unit == "pnl" else f"{score.loss * 1e4:.3f} bp"


def _tally(found: StoredBacktest) -> str:
    outcomes = [each.rejected for each in found.backtest.tests.values() if each.rejected is not None]
    return f"{sum(outcomes)} of {len(outcomes)}"


def _against(score: Score) -> str | None:
    return None if score.dm_p is None else f"{score.outcome or 'similar'}, p {p_value_text(score.dm_p)}"
