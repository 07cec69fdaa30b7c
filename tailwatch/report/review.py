"""Everything that the report knows of one series over the period."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from monitor.backtests.frtb import Desk
from monitor.backtests.traffic_light import BASEL_LEVEL, BASEL_WINDOW
from monitor.series.daily_record import DailyRecord
from monitor.series.plan import Plan
from monitor.series.results import Track
from monitor.series.track_history import within
from monitor.store.cases import list_cases
from monitor.store.database import Connection
from monitor.store.doubts import doubted_spans
from monitor.store.queries import Filters, read_view
from monitor.store.tracks import load_all_inputs, load_observations, load_track
from monitor.wording import PERIOD_DATES, period_name
from schemas.arrays import to_date, to_day
from schemas.cases import Case
from schemas.settings import REPORTED
from tailwatch.analysis.exports import unpack
from tailwatch.analysis.figures.desk import load_desk_lanes
from tailwatch.analysis.reservations import Evidence
from tailwatch.analysis.stored_backtests import StoredBacktest, backtest_stored
from tailwatch.analysis.stress_testing import StressResult
from tailwatch.report.corrections import Corrections, find_corrections
from tailwatch.report.desk import DeskDay, desk_days, in_doubt
from tailwatch.report.fund import LimitHistory, ReportDue, limit_history, report_due
from tailwatch.report.holdings import Holdings, review_holdings
from tailwatch.report.scale_sanity import Scale, measure_scales
from tailwatch.report.zones import TrafficLight, WindowZone

Row = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class TrackResult:
    """One model, level and horizon, over the period and over the window at its end."""

    period: StoredBacktest
    window: WindowZone | None

    @property
    def track(self) -> Track:
        return Track(self.period.model, self.period.level, self.period.horizon)


@dataclass(frozen=True, slots=True)
class Subject:
    """The model under review, at the level and horizon that the verdict rests on."""

    period: StoredBacktest
    window: WindowZone
    basel: WindowZone | None
    """The 250-day light, where the settings have another window."""
    worst: WindowZone
    closings: list[WindowZone]
    exceptions: list[Row]
    desk: Desk | None
    """Over the 250 days to the period's end, wherever it starts."""
    desk_days: list[DeskDay]
    missing: int
    """The window's days that lack a figure, whether or not they count as exceptions."""


@dataclass(frozen=True, slots=True)
class Review:
    series: str
    about: Row
    """Its row of the `series` view."""
    plan: Plan
    scope: Filters
    """The series and the dates that were asked for."""
    stored: tuple[dt.date, dt.date] | None
    """Its first and last observation."""
    observed: int
    """How many observations lie in the period."""
    last_observed: dt.date | None
    tracks: list[TrackResult]
    subject: Subject | None
    """None where no forecast was tested."""
    notes: list[Row]
    alerts: list[Row]
    firing: list[Row]
    """The alerts of the conditions that stood at the period's end, whenever they began."""
    corrections: Corrections
    scales: list[Scale]
    stress: Sequence[StressResult]
    evidence: Evidence
    period: str
    """What one observation spans: a day, a week, a month."""
    cases: list[Case]
    """The period's, and earlier ones that a report is due on."""
    unregistered: list[dt.date]
    """Exceptions that release 0.1.0 did not log, which have no case until the series is computed again."""
    limit: LimitHistory | None
    report_due: ReportDue | None
    holdings: Holdings | None

    @property
    def currency(self) -> str | None:
        return self.plan.series.currency

    def reservations(self, found: StoredBacktest) -> list[str]:
        """On a backtest's zone for the period as a whole."""
        if not (found.first_date and found.date):
            return []
        span, is_short = (found.first_date, found.date), found.backtest.n < self.plan.window
        missing = self.evidence.missing_between(*span)
        return self.evidence.reservations(found.model, *span, is_short=is_short, missing=missing)

    @property
    def unit(self) -> str:
        return str(self.about["unit"])

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(each.period.model for each in self.tracks))


def review_series(
    connection: Connection, about: Row, plan: Plan, filters: Filters, stress: Sequence[StressResult]
) -> Review:
    series = about["series"]
    chosen = replace(filters, series=(series,))
    scope = Filters((series,), start=filters.start, end=filters.end)
    history = list(read_view(connection, "breach_history", chosen))
    every = [
        unpack(row) for row in read_view(connection, "alerts", Filters((series,))) if not row["withdrawn_at"]
    ]
    days = load_observations(connection, series).days
    period = period_name(days[-PERIOD_DATES:].tolist())
    record = DailyRecord.whole(load_all_inputs(connection, series), plan.calendar)
    record = record.until(to_day(scope.end or dt.date.max))
    evidence = Evidence(plan, period, record, doubted_spans(connection, series))
    tracks = [_judge(connection, each, plan, scope, evidence) for each in backtest_stored(connection, chosen)]
    lead = _lead(tracks, plan, filters.models)
    so_far = [each for each in every if each["date"] <= str(scope.end or dt.date.max)]
    conditions = {each["payload"].get("condition"): each for each in so_far}
    inside = days[within(days, scope.start, scope.end)]
    models = list(dict.fromkeys(each.period.model for each in tracks))
    due = report_due(connection, plan, scope, evidence)
    registered = replace(scope, start=min(scope.start, due.since)) if due and scope.start else scope
    cases = list_cases(connection, registered)
    holdings = None
    if plan.portfolio and lead and len(inside):
        is_latest = bool(inside[-1] == days[-1])
        holdings = review_holdings(connection, series, plan, lead.track, to_date(inside[-1]), is_latest)
    return Review(
        series=series,
        about=about,
        plan=plan,
        scope=scope,
        stored=(to_date(days[0]), to_date(days[-1])) if len(days) else None,
        observed=len(inside),
        last_observed=to_date(inside[-1]) if len(inside) else None,
        tracks=tracks,
        subject=_subject(connection, lead, plan, scope, history, evidence) if lead else None,
        notes=list(read_view(connection, "notes", scope)),
        alerts=[each for each in so_far if each["date"] >= str(scope.start or "")],
        firing=[each for each in conditions.values() if each["payload"].get("state") == "firing"],
        corrections=find_corrections(connection, scope, history, every),
        scales=measure_scales(connection, scope, plan, models, so_far),
        stress=stress,
        evidence=evidence,
        period=period,
        cases=cases,
        unregistered=sorted(_exception_dates(connection, scope, record) - {case.date for case in cases}),
        limit=limit_history(connection, scope),
        report_due=due,
        holdings=holdings,
    )


def _exception_dates(connection: Connection, scope: Filters, record: DailyRecord) -> set[dt.date]:
    """The period's missing days and headline exceptions, from the inputs and forecasts."""
    found = [record.days[record.missing_rows()]]
    for row in read_view(connection, "last_status", Filters(scope.series), is_headline=[1]):
        sides = load_track(connection, row["series"], row["model"], row["level"]).counted()
        found += [side.days[side.all_exceptions] for side in sides]
    return {to_date(day) for days in found for day in days[within(days, scope.start, scope.end)]}


def _light(connection: Connection, found: StoredBacktest, window: int, evidence: Evidence) -> TrafficLight:
    track = Track(found.model, found.level, found.horizon)
    lanes = load_desk_lanes(connection, found.series, REPORTED) if found.frtb else []
    lane = next((each for each in lanes if each.level == found.level), None)
    return TrafficLight(load_track(connection, found.series, *track), track, window, lane, evidence)


def _judge(
    connection: Connection, found: StoredBacktest, plan: Plan, scope: Filters, evidence: Evidence
) -> TrackResult:
    end = scope.end or dt.date.max
    return TrackResult(
        found, _light(connection, found, plan.window, evidence).on(end) if found.date else None
    )


def _lead(tracks: Sequence[TrackResult], plan: Plan, named: Sequence[str]) -> TrackResult | None:
    """The first model named, else the primary; failing those, the one that would stand in."""
    order = [*named, REPORTED, *plan.preference]

    def precedence(each: TrackResult) -> tuple[int, int, bool, float]:
        model, level, horizon = each.track
        return horizon, order.index(model) if model in order else len(order), level != BASEL_LEVEL, -level

    return min((each for each in tracks if each.period.backtest.n), key=precedence, default=None)


def _subject(
    connection: Connection,
    lead: TrackResult,
    plan: Plan,
    scope: Filters,
    history: Sequence[Row],
    evidence: Evidence,
) -> Subject:
    found, end = lead.period, scope.end or dt.date.max
    light = _light(connection, found, plan.window, evidence)
    worst = light.worst(scope.start, scope.end)
    assert lead.window
    assert worst
    needs_basel = plan.window != BASEL_WINDOW and found.level == BASEL_LEVEL
    desk = found.frtb.last_250_days if found.frtb else None
    basel = _light(connection, found, BASEL_WINDOW, evidence).on(end) if needs_basel else None
    if desk and desk.doubt:
        desk = in_doubt(desk)
    return Subject(
        period=found,
        window=lead.window,
        basel=basel,
        worst=worst,
        closings=light.closings(scope.start, scope.end),
        exceptions=[
            row
            for row in history
            if (row["model"], row["level"], row["horizon"]) == lead.track
            and row["tested"]
            and not row["superseded_at"]
        ],
        desk=desk,
        desk_days=desk_days(connection, scope) if found.frtb else [],
        missing=evidence.missing_in_window(end, plan.window),
    )
