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
    due = {verdict_of(alert): alert for alert in found.verdicts(earlier, since)}
    later = standing[len(earlier) :]
    alerts.withdraw(connection, [alert.id for alert in later if due.pop(verdict_of(alert), None) is None])
    others = [found.restated(alert) for alert in raised if alert.kind not in VERDICT_KINDS]
    return sorted([*others, *due.values()], key=lambda alert: alert.date)
