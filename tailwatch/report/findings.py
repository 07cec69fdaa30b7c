"""What a reviewer should know of a series, a sentence each."""

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.backtests.traffic_light import ZONES, Thresholds, Zone
from monitor.wording import counted, level_text
from tailwatch.analysis.funds import fund_remark
from tailwatch.analysis.reservations import IN_DOUBT, believed, meaning
from tailwatch.report.desk import desk_limits
from tailwatch.report.phrases import listed, periods
from tailwatch.report.review import Review, Subject

LONGEST_WEEKEND = 4
_MOST_TESTS_NAMED = 4
_LIMIT_HEADLINES: dict[str, tuple[Zone, str]] = {
    "over": ("red", "VaR is over its limit"),
    "warning": ("yellow", "VaR is near its limit"),
}


@dataclass(frozen=True, slots=True)
class Finding:
    text: str
    concern: bool = True
    headline: tuple[Zone, str] | None = None
    """What no reader of the verdict's title alone may miss, with its colour."""


def findings(review: Review) -> Iterator[Finding]:
    if review.subject:
        for find in (_doubt, _alarm, _zones, _overlapping_zones, _desk, _tests, _upkeep):
            yield from find(review, review.subject)
    yield from _fund(review)
    yield from _data(review)


def _doubt(review: Review, subject: Subject) -> Iterator[Finding]:
    if IN_DOUBT in {*subject.window.reservations, *review.reservations(subject.period)}:
        yield Finding(meaning(IN_DOUBT, review.period))


def _fund(review: Review) -> Iterator[Finding]:
    if limit := review.limit:
        state = limit.last["state"]
        yield Finding(fund_remark(limit.last), state != "within", _LIMIT_HEADLINES.get(state))
        if limit.days_over:
            yield Finding(
                f"VaR was over the limit on {counted(limit.days_over, 'day')} of the period.",
                headline=None if state == "over" else ("yellow", "VaR was over its limit in the period"),
            )
    if due := review.report_due:
        yield Finding(
            f"On {due.last.date} the count was {due.last.exceptions:,}; "
            f"more than {due.above} call for a report.",
            headline=("yellow", "the exceptions call for a report"),
        )


def _alarm(review: Review, subject: Subject) -> Iterator[Finding]:
    standing = [each for each in review.firing if each["kind"] == "model_failure"]
    for alarm in standing:
        yield Finding(
            f"The model alarm has stood since {alarm['date']}: there is enough evidence that the model "
            f"{alarm['model']} understates risk.",
            headline=("red", "the model alarm is on") if alarm["model"] == subject.period.model else None,
        )
    for alarm in review.alerts:
        if alarm["kind"] == "model_failure" and alarm["payload"]["state"] == "resolved":
            yield Finding(f"A model alarm stood during the period, until {alarm['date']}; see the alerts.")


def _zones(review: Review, subject: Subject) -> Iterator[Finding]:
    whole, window, worst = subject.period.backtest, subject.window, subject.worst
    period = subject.period.period
    if (
        whole.zone
        and believed(whole.zone, review.reservations(subject.period))
        and (whole.n != window.n or whole.zone != window.zone)
    ):
        yield Finding(
            f"The period as a whole has {counted(whole.exceptions, 'exception')} in "
            f"{counted(whole.n, period)} against {whole.expected_exceptions:,.1f} expected, which is "
            f"{whole.zone} for that length.",
            whole.zone != "green",
            _if_worse(whole.zone, subject, "the period as a whole"),
        )
    if subject.basel and (headline := _if_worse(subject.basel.zone, subject, "Basel's 250-day zone")):
        yield Finding(f"The zone of 250 days is worse than that of {window.window:,}.", headline=headline)
    if worst.exceptions > window.exceptions and worst.zone != "green":
        yield Finding(
            f"At its worst, on {worst.date}, the {worst.window:,}-{period} window held "
            f"{counted(worst.exceptions, 'exception')} and was {worst.zone}.",
            worst.zone == "red",
        )
    for each in review.tracks:
        light, found = each.window, each.period
        if light and light.zone != "green" and found.model == subject.period.model and light is not window:
            yield Finding(
                f"At {level_text(found.level)} the last "
                f"{periods(light.n, found.horizon, found.period)} hold "
                f"{counted(light.exceptions, 'exception')}, which is {light.zone}."
            )


def _overlapping_zones(review: Review, subject: Subject) -> Iterator[Finding]:
    for found in (each.period for each in review.tracks if each.period.model == subject.period.model):
        spans = {found.backtest.overlapping_window: "the last", found.backtest.overlapping: "all"}
        for light, which in spans.items():
            if light and light.zone != "green":
                yield Finding(
                    f"At {level_text(found.level)}, with overlap, {which} "
                    f"{periods(light.n, found.horizon, found.period)} hold "
                    f"{counted(light.exceptions, 'exception')}, "
                    f"which is {light.zone}."
                )


def _if_worse(zone: Zone, subject: Subject, what: str) -> tuple[Zone, str] | None:
    return (zone, f"{what} is {zone}") if ZONES.index(zone) > ZONES.index(subject.window.zone) else None


def _desk(review: Review, subject: Subject) -> Iterator[Finding]:
    desk, light = subject.desk, subject.basel or subject.window
    if desk is None:
        return
    counts = [
        f"{counted(each.exceptions, 'exception')} at {each.level} (limit {each.limit})"
        for each in desk_limits(desk)
        if each.exceptions is not None
    ]
    verdict = "is incomplete for" if desk.passes is None else desk.verdict
    days = counted(desk.n, subject.period.period)
    yield Finding(
        " ".join(
            [f"The desk {verdict} the FRTB backtest, with {listed(counts)} in {days}.", *desk.reservations()]
        ),
        not desk.passes,
        ("red", "the desk fails the FRTB backtest") if desk.passes is False else None,
    )
    zone = Thresholds(light.yellow_from, light.red_from).zone(light.frtb_exceptions)
    if ZONES.index(zone) > ZONES.index(light.zone):
        yield Finding(
            f"With the missing days counted, as FRTB does, the zone is {zone}.",
            headline=_if_worse(zone, subject, "the FRTB count") if desk.passes is not False else None,
        )
    if fit := desk.attribution_zone:
        headline = None if fit == "green" else (fit, f"P&L attribution is {fit}")
        yield Finding(f"The P&L attribution test is {fit}.", fit != "green", headline)
    if desk.missing:
        yield Finding(
            f"A P&L or a VaR is missing on {counted(desk.missing, review.period)}, which FRTB counts."
        )


def _tests(review: Review, subject: Subject) -> Iterator[Finding]:
    for found in (each.period for each in review.tracks if each.period.model == subject.period.model):
        run = [test for test in found.backtest.tests.values() if test.rejected is not None]
        rejected = [test.title for test in run if test.rejected]
        where = level_text(found.level)
        if found.horizon > 1:
            where += f" over {counted(found.horizon, review.period)}"
        tally = f"{len(rejected) or 'none'} of {counted(len(run), 'test')} reject{'s' * (len(rejected) < 2)}"
        which = f": {listed(rejected)}" if 0 < len(rejected) <= _MOST_TESTS_NAMED else ""
        if run:
            yield Finding(f"At {where}, {tally} the model{which}.", bool(rejected))
    if subject.period.backtest.expected_exceptions < 1:
        yield Finding("Less than one exception is expected in so short a period, so a pass proves little.")


def _upkeep(review: Review, subject: Subject) -> Iterator[Finding]:
    model, primary, total = subject.period.model, review.about["primary_model"], len(subject.exceptions)
    if total:
        bare = sum(not each["note"] for each in subject.exceptions)
        level = level_text(subject.period.level)
        yield Finding(f"Exceptions at {level} that lack a note: {bare:,} of {total:,}.", bool(bare))
    for scale in review.scales:
        if scale.model == model and (scale.within_bounds is False or scale.firing):
            size = f"{scale.median_ratio:.3g} times" if scale.within_bounds is False else "out of line with"
            yield Finding(f"The VaR is {size} the historical VaR of late; check its unit and fit.")
    for alert in review.firing:
        # A regime's limit has a finding of its own.
        is_own_limit = alert["kind"] == "limit" and not (review.limit and "regime" in alert["payload"])
        if is_own_limit or (alert["kind"] == "fit_failed" and alert["model"] == model):
            yield Finding(f"Unresolved at the period's end: {alert['message']}")
    if review.last_observed and subject.window.date < review.last_observed:
        yield Finding(f"The forecasts stop on {subject.window.date}; the data run to {review.last_observed}.")
    if model != primary:
        own = [each.period.backtest.n for each in review.tracks if each.period.model == primary]
        idle = ", which made no forecast in the period" if own and not any(own) else ""
        yield Finding(f"The model under review is {model}. The primary is {primary}{idle}.", concern=False)


def _data(review: Review) -> Iterator[Finding]:
    if corrections := review.corrections:
        withdrawn = sum(each.withdrawn for each in corrections.breaches)
        yield Finding(
            f"The period was recomputed, with {corrections.tally(review.period)}, and "
            f"{counted(withdrawn, 'breach', 'breaches')} withdrawn across the models and levels.",
            concern=bool(withdrawn),
        )
    if doubts := sum(each["kind"] == "data_quality" for each in review.alerts):
        yield Finding(f"The data raised {counted(doubts, 'data-quality alert')}.")
    end = review.scope.end
    if review.observed and review.stored and end and (end - review.stored[1]).days > LONGEST_WEEKEND:
        yield Finding(f"The data end on {review.stored[1]}, before the period does.")
    if review.about["waiting_for"] and not (end and review.stored and end <= review.stored[1]):
        yield Finding(f"The portfolio's later days wait for {review.about['waiting_for']}.")
