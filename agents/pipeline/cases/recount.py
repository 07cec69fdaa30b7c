"""Stores the count of a series under its regime and its disregarded exceptions, and alerts on it."""

from collections.abc import Sequence

from monitor.rules.recount import VERDICT_KINDS, Recount, verdict_of
from monitor.series.plan import Plan, headline_level
from monitor.series.track_count import last_count
from monitor.series.track_history import rolling_exceptions
from monitor.store import alerts, counts
from monitor.store.count_history import load_count_history
from monitor.store.database import Connection
from monitor.store.series import StoredSeries
from monitor.store.standing_alerts import standing_alerts
from schemas.alerts import Alert
from schemas.arrays import to_day


def recount(
    connection: Connection, series: StoredSeries, plan: Plan, since: int, raised: Sequence[Alert] = ()
) -> list[Alert]:
    """Gives the alerts to insert in place of `raised`, which the step raised for the series.

    The verdicts are judged anew from the day `since`.
    """
    name, model = series.name, counts.acting_model(connection, series.name)
    levels = counts.daily_levels(connection, name)
    if model is None or not levels:
        counts.save_counts(connection, series.id, [], None)
        return list(raised)
    stored = load_count_history(connection, series, plan, model, levels, since)
    histories, desk = stored.by_level, stored.desk
    by_level = {level: rolling_exceptions(each, level, plan.window) for level, each in histories.items()}
    by_level = {level: count for level, count in by_level.items() if len(count.days)}
    last = [last_count(histories[level], count, level, plan.window) for level, count in by_level.items()]
    counts.save_counts(connection, series.id, last, desk.assess() if desk else None)

    found = Recount(name, model, headline_level(tuple(levels)), by_level, desk)
    standing = standing_alerts(connection, name, VERDICT_KINDS)
    earlier = [alert for alert in standing if to_day(alert.date) < since]
    # The zones of a model that led before this one's first day are as the step found them.
    begun = int(by_level[found.level].days[0]) if found.level in by_level else since
    former = [alert for alert in raised if alert.kind == "zone_change" and to_day(alert.date) < begun]
    due = {verdict_of(alert): alert for alert in (*former, *found.verdicts([*earlier, *former], since))}
    for alert in standing[len(earlier) :]:
        if again := due.pop(verdict_of(alert), None):
            alerts.revise(connection, alert, again)
        else:
            alerts.withdraw(connection, [alert.id])
    others = [found.restated(alert) for alert in raised if alert.kind not in VERDICT_KINDS]
    return sorted([*others, *due.values()], key=lambda alert: alert.date)


def withdraw_unfounded_reports(
    connection: Connection, series: StoredSeries, plan: Plan, since: int, last_day: int | None
) -> None:
    """Of the `report_due` alerts from the day `since` on: those whose day is gone or now counts otherwise."""
    standing = standing_alerts(connection, series.name, ["report_due"])
    later = [alert for alert in standing if to_day(alert.date) >= since]
    if not later or plan.regime is None or plan.regime.report_above is None:
        return
    model, count = counts.acting_model(connection, series.name), None
    if model and (levels := counts.daily_levels(connection, series.name)):
        level = headline_level(tuple(levels))
        history = load_count_history(connection, series, plan, model, [level], since)
        count = rolling_exceptions(history.by_level[level], level, plan.window)
    fires = len(standing) > len(later) and standing[-len(later) - 1].is_firing
    for alert in later:
        day = to_day(alert.date)
        row = int(count.days.searchsorted(day, "right")) - 1 if count else -1
        is_due = count.exceptions[row] > plan.regime.report_above if count and row >= 0 else alert.is_firing
        if last_day is None or day > last_day or alert.is_firing in (fires, not is_due):
            alerts.withdraw(connection, [alert.id])
        else:
            fires = alert.is_firing
