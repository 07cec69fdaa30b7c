"""The alerts of a series whose count a regime or a disregarded exception changes.

The step knows neither, so its verdicts on such a series are replaced by these.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from monitor.backtests.traffic_light import ZONES, Zone
from monitor.rules.alerter import Alerter
from monitor.rules.desk import tell_desk
from monitor.series.daily_record import DailyRecord
from monitor.series.memory import Memory
from monitor.series.track_history import RollingCount
from monitor.wording import counted, level_text
from schemas.alerts import SEVERITIES, Alert, AlertKind, alert_id
from schemas.arrays import to_date, to_day

VERDICT_KINDS: tuple[AlertKind, ...] = ("zone_change", "desk_limit")


@dataclass(frozen=True, slots=True)
class Recount:
    """The acting model's count, day by day."""

    series: str
    model: str
    level: float
    by_level: dict[float, RollingCount]
    desk: DailyRecord | None

    def verdicts(self, earlier: Sequence[Alert], since: int) -> list[Alert]:
        """The changes from `since` on, after the alerts that stand for the days before."""
        states = {alert.condition: alert for alert in earlier}
        zone: Zone = states["zone"].payload["to"] if "zone" in states else "green"
        memory = Memory(firing=[key for key, alert in states.items() if key and alert.is_firing])
        alerter = Alerter(self.series, "pnl", None, memory)
        if self.desk:
            tell_desk(alerter, memory, self.desk, since)
        desk = [alert for alert in alerter.collect() if alert.kind == "desk_limit"]
        return [_outside_the_step(alert) for alert in (*self._zone_changes(zone, since), *desk)]

    def restated(self, alert: Alert) -> Alert:
        """One of the step's other alerts, with the count that holds."""
        if alert.kind == "correction" and self.level in self.by_level:
            return _with_zone(alert, self.by_level[self.level].zones[-1])
        count = self.by_level.get(alert.level or 0) if alert.model == self.model else None
        if alert.kind != "breach" or count is None:
            return alert
        row = int(count.days.searchsorted(to_day(alert.date), "right")) - 1
        figures = _figures(count, row)
        if all(alert.payload.get(key) == figures[key] for key in ("exceptions", "zone")):
            return alert
        message = f"{alert.message.rpartition(': ')[0]}: {_text(count, row)}, {count.zones[row]} zone."
        return replace(alert, message=message, payload=alert.payload | figures)

    def _zone_changes(self, before: Zone, since: int) -> list[Alert]:
        count, changes = self.by_level.get(self.level), []
        if count is None:
            return []
        # The last day is judged in any case, since the series' own may lie after the count's.
        first = min(int(count.days.searchsorted(since)), len(count.days) - 1)
        for row, zone in enumerate(count.zones[first:], first):
            if zone != before:
                changes.append(self._zone_change(count, row, before, max(since, int(count.days[row]))))
                before = zone
        return changes

    def _zone_change(self, count: RollingCount, row: int, before: Zone, day: int) -> Alert:
        zone, date = count.zones[row], to_date(day)
        of_var = f" of {level_text(self.level)} VaR ({self.model})"
        state = {"condition": "zone", "state": "resolved" if zone == "green" else "firing"}
        return Alert(
            id="",
            series=self.series,
            date=date,
            kind="zone_change",
            severity=SEVERITIES[max(ZONES.index(zone), ZONES.index(before))],
            message=(
                f"{self.series} moved from the {before} to the {zone} zone on {date}: "
                f"{_text(count, row, of_var)}."
            ),
            model=self.model,
            level=self.level,
            payload={**state, "from": before, "to": zone, **_figures(count, row)},
        )


def verdict_of(alert: Alert) -> tuple[object, ...]:
    """Equal for two alerts that give the same news, whoever raised them."""
    return alert.date, alert.condition, alert.is_firing, alert.payload.get("from"), alert.payload.get("to")


def _outside_the_step(alert: Alert) -> Alert:
    """With `once`, a recomputation leaves it alone."""
    key = alert_id(alert.series, alert.date, "zone_change", "recount", *map(str, verdict_of(alert)))
    return replace(alert, id=key, payload=alert.payload | {"once": True})


def _text(count: RollingCount, row: int, of: str = "") -> str:
    exceptions, left_out = int(count.exceptions[row]), int(count.all_exceptions[row] - count.exceptions[row])
    asides = [f"{exceptions + left_out} with the disregarded"] if left_out else []
    if count.hypothetical is not None:
        asides.insert(0, f"{count.actual[row]} on actual and {count.hypothetical[row]} on hypothetical P&L")
    text = f"{counted(exceptions, 'exception')}{of} in the last {counted(int(count.n[row]), 'day')}"
    return f"{text} ({'; '.join(asides)})" if asides else text


def _figures(count: RollingCount, row: int) -> dict[str, object]:
    columns = {"exceptions": count.exceptions, "n": count.n, "all_exceptions": count.all_exceptions}
    if count.hypothetical is not None:
        columns |= {"actual_exceptions": count.actual, "hypothetical_exceptions": count.hypothetical}
    return {"zone": count.zones[row], **{name: int(column[row]) for name, column in columns.items()}}


def _with_zone(alert: Alert, after: str) -> Alert:
    before, payload = alert.payload["zone_before"], alert.payload | {"zone_after": after}
    news = f"stays {after}" if before == after else f"moved from {before} to {after}"
    changed = before != after or payload["breaches_added"] or payload["breaches_withdrawn"]
    message = re.sub(r"; the zone [a-z ]+\.$", f"; the zone {news}.", alert.message)
    return replace(alert, message=message, payload=payload, severity="medium" if changed else "low")
