"""Tells of the members that a portfolio cannot price, and takes it back once they can be."""

from agents.pipeline.work import Work
from monitor.portfolio.composition import Composition
from monitor.portfolio.gaps import Gap, days_without_value, short_histories, unpriced, weekend_member
from monitor.store import alerts
from monitor.store.series import series_names
from monitor.store.standing_alerts import standing_notices
from monitor.suggestions import nearest
from monitor.wording import printable
from schemas.alerts import Alert, Severity, alert_id
from schemas.arrays import to_date

CONFLICT = "mixed_units"
_UNPRICED, _SHORT, _NO_VALUE = "unpriced_member", "short_history", "missing_member"
_NAMED = 5
_LISTED = 100


def tell_coverage(
    work: Work, name: str, composition: Composition, has_new_holdings: bool, since: int
) -> None:
    """The days before `since` are as they were told."""
    due = [
        _alert(name, gap, _NO_VALUE, "medium", f"{_members(gap)} no value, so the day is missing", gap.day)
        for gap in days_without_value(composition)
        if gap.day >= since
    ]
    lasting = []
    if gap := unpriced(composition):
        news = (
            f"{_members(gap)} no prices{_near_miss(work, composition, gap)}. No VaR is given without them: "
            "send them, or name a series under `proxies` or `cash` in the portfolio's settings"
        )
        lasting.append(_alert(name, gap, _UNPRICED, "high", news, *_identity(gap)))
    window = work.plans[name].window
    if gap := short_histories(composition, window):
        news = (
            f"{_members(gap)} no returns at the start of the last {window:,} days, so VaR may be too low "
            "or not yet given. Name a stand-in under `proxies` in the portfolio's settings"
        )
        lasting.append(_alert(name, gap, _SHORT, "medium", news, *_identity(gap)))
    standing = standing_notices(work.connection, name, (CONFLICT, _UNPRICED, _SHORT))
    standing |= standing_notices(work.connection, name, (_NO_VALUE,), since)
    alerts.withdraw(work.connection, standing.keys() - {alert.id for alert in due + lasting})
    for alert in due + lasting:
        if alert.id in standing:
            alerts.revise(work.connection, standing[alert.id], alert)
    work.alerts += [alert for alert in due + lasting if alert.id not in standing]
    work.outcome.notes += [alert.message for alert in lasting if has_new_holdings or alert.id not in standing]


def tell_weekends(work: Work, name: str, composition: Composition) -> None:
    if member := weekend_member(composition):
        work.outcome.notes.append(
            printable(
                f"{name}: {member} trades at weekends and other members do not, which adds quiet days and "
                'can lower the VaR. Set calendar = "weekdays" in the portfolio\'s settings.'
            )
        )


def _identity(gap: Gap) -> list[str | int]:
    """While the prices of a large book come in, it is told again only each time the gap has halved."""
    return [*sorted(gap.series)] if len(gap.series) <= _NAMED else [len(gap.series).bit_length()]


def _members(gap: Gap) -> str:
    more = f" and {len(gap.series) - _NAMED:,} more" if len(gap.series) > _NAMED else ""
    size = "{:,} of {:,} holdings".format(*gap.lines)
    if gap.share is not None:
        size = f"{100 * gap.share:.3g}% of the gross holdings"
    return f"{', '.join(gap.series[:_NAMED])}{more} ({size}) {'has' if len(gap.series) == 1 else 'have'}"


def _near_miss(work: Work, composition: Composition, gap: Gap) -> str:
    spare = set(series_names(work.connection)).difference(composition.schedule.names)
    near = nearest(gap.series[0], spare, likeness=0.75)
    return f" (is {gap.series[0]} the series {near}?)" if near else ""


def _alert(name: str, gap: Gap, cause: str, severity: Severity, news: str, *about: str | int) -> Alert:
    return Alert(
        id=alert_id(name, to_date(0), "data_quality", cause, *about),
        series=name,
        date=to_date(gap.day),
        kind="data_quality",
        severity=severity,
        message=printable(f"{name} on {to_date(gap.day)}: {news}."),
        payload={"cause": cause, "once": True, "members": gap.series[:_LISTED], "share": gap.share},
    )
