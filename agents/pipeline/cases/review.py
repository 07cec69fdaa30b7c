"""The last part of a transaction that wrote results: cases, regimes and counts follow them."""

from collections import defaultdict
from dataclasses import dataclass, field

from agents.pipeline.cases.following import CaseFollower, Watched
from agents.pipeline.cases.monitoring import (
    Change,
    late_daily_days,
    longest_daily,
    monitored_since,
)
from agents.pipeline.cases.recount import recount, withdraw_unfounded_reports
from agents.pipeline.loads import Load
from monitor.rules.correction import Amendment
from monitor.series.counting import Counting
from monitor.series.inputs import FIRST_DAY
from monitor.series.plan import Plan, Plans
from monitor.store import bulk, cases, counts
from monitor.store.audit_log import Action
from monitor.store.database import Connection
from monitor.store.duties import overdue_alerts, report_alerts
from monitor.store.portfolio_work import portfolios_behind
from monitor.store.updates import Update
from schemas.alerts import Alert
from schemas.arrays import to_day


@dataclass(slots=True)
class CaseReview:
    _changes: dict[str, Change] = field(default_factory=dict)

    def note(self, update: Update) -> None:
        stored, point, results = update.stored, update.checkpoint, update.results
        change = self._changes.setdefault(stored.name, Change(stored))
        change.last_day = point.last_day
        if point.last_day is not None and point.last_day >= change.first_new_day:
            change.new_days = max(1, point.observations - change.before.observations)
        change.has_exceptions |= bool(results.missing)
        for each in results.breaches + results.hypothetical:
            is_headline = each.model == point.acting and each.level == point.acting_level
            change.has_exceptions |= is_headline and each.horizon == 1
        is_replanned, restated = stored.plan != point.plan, results.logs_since
        if restated is not None and update.known_tracks and not is_replanned:
            change.reviewed_from = min(restated, change.reviewed_from or restated)
        elif restated is not None or is_replanned or not change.new_days:
            change.reviewed_from = FIRST_DAY

    def note_rewrite(self, name: str, since: int | None, amendment: Amendment | None) -> None:
        """After `note`, for a recomputation that raises its alerts anew from `since`, or from the start."""
        change = self._changes[name]
        change.rewritten_from = FIRST_DAY if since is None else since
        change.late = amendment.late if amendment else []

    def finish(
        self,
        connection: Connection,
        all_plans: Plans,
        user: str,
        load: Load | None,
        load_id: int,
        alerts: list[Alert],
    ) -> list[Action]:
        """Call it once the results are written. It amends `alerts`, and gives entries for the audit log."""
        if not self._changes:
            return []
        plans = {name: all_plans[name] for name in self._changes}
        follower, watched = CaseFollower(connection, user, load_id or None), []
        for name, since in self._monitoring(connection, plans, load).items():
            change, plan = self._changes[name], plans[name]
            series, first = change.before, change.reviewed_from
            if first is not None and (plan.regime or series.version):
                counts.save_regime(connection, series.id, plan.regime)
            if first is not None and (since is not None or series.version):
                follower.follow_corrections(series, plan)
                watched.append(Watched(series, plan, first, since, late_daily_days(change, load)))
            elif change.has_exceptions and since is not None:
                watched.append(Watched(series, plan, change.first_new_day, since))
        follower.open_cases(watched)
        actions = follower.actions
        self._recount(connection, plans, alerts)
        reporting = [name for name in plans if self._may_report(name, plans[name])]
        for name in reporting:
            if (change := self._changes[name]).rewritten_from is not None:
                withdraw_unfounded_reports(
                    connection, change.before, plans[name], change.rewritten_from, change.last_day
                )
        alerts += report_alerts(connection, reporting)
        if closed := sorted({str(action.series) for action in actions if action.action != "open"}):
            alerts += overdue_alerts(connection, bulk.now().date(), closed, may_fire=False)
        return actions

    def _monitoring(
        self, connection: Connection, plans: dict[str, Plan], load: Load | None
    ) -> dict[str, int | None]:
        """By series, the day from which exceptions open cases."""
        stored, today = cases.load_monitoring(connection, list(plans)), to_day(bulk.now().date())
        behind = set() if load else portfolios_behind(connection)
        found: dict[str, int | None] = {}
        moved: dict[int, int | None] = {}
        for name, change in self._changes.items():
            is_in_parts = name in stored and stored[name] is None
            since, portfolio = stored.get(name), plans[name].portfolio
            # Days that an undo brings back are no daily data.
            if not is_in_parts and (load or portfolio or change.rewritten_from is None):
                members = list(portfolio.sources) if portfolio and since is None else []
                is_led = bool(members) and any(cases.load_monitoring(connection, members).values())
                since = monitored_since(change, since, load, longest_daily(load, is_led), today)
            if since is None and change.new_days and name in behind:
                moved[change.before.id] = None
            elif is_in_parts:
                cases.forget_monitoring(connection, change.before.id)
            elif since != stored.get(name):
                moved[change.before.id] = since
            given = plans[name].series.monitored_from
            found[name] = since if given is None else to_day(given)
        cases.save_monitoring(connection, moved)
        return found

    def _recount(self, connection: Connection, plans: dict[str, Plan], alerts: list[Alert]) -> None:
        names = counts.recounted_series(connection, list(plans))
        for name, change in self._changes.items():
            if plans[name].regime and Counting(plans[name].regime).is_adjusted:
                names.add(name)
            elif change.before.version and change.before.last_day is None:  # a drop was undone
                names.update([name] if counts.load_counting(connection, name).is_adjusted else [])
        if not names:
            return
        raised: dict[str, list[Alert]] = defaultdict(list)
        for alert in alerts:
            raised[alert.series].append(alert)
        alerts[:] = [alert for alert in alerts if alert.series not in names]
        for name in sorted(names):
            change = self._changes[name]
            days = (change.rewritten_from, change.first_new_day, change.last_day)
            since = min(day for day in days if day is not None)
            alerts += recount(connection, change.before, plans[name], since, raised[name])

    def _may_report(self, name: str, plan: Plan) -> bool:
        """One that has left its regime may have an alert to resolve."""
        change = self._changes[name]
        has_limit = plan.regime is not None and plan.regime.report_above is not None
        return has_limit or (change.reviewed_from is not None and change.before.version > 0)
