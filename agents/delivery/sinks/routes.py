"""Turns a `[sinks.NAME]` table into a sink, with the alerts that it gets."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from agents.delivery.sinks.alertmanager import AlertmanagerSink
from agents.delivery.sinks.apprise import AppriseSink
from agents.delivery.sinks.base import ConfiguredSink
from agents.delivery.sinks.console import ConsoleSink
from agents.delivery.sinks.file import FileSink
from agents.delivery.sinks.webhook import WebhookSink
from schemas import sinks
from schemas.alerts import SEVERITIES, Alert
from schemas.errors import SettingsError
from schemas.patterns import matches
from schemas.settings import Settings

SINKS: dict[type[sinks.AnySink], Callable[[Any], ConfiguredSink]] = {
    sinks.ConsoleSettings: ConsoleSink,
    sinks.FileSettings: FileSink,
    sinks.WebhookSettings: WebhookSink,
    sinks.AlertmanagerSettings: AlertmanagerSink,
    sinks.AppriseSettings: AppriseSink,
}


@dataclass(frozen=True, slots=True)
class Route:
    sink: ConfiguredSink
    settings: sinks.AnySink
    max_age_days: int | None
    any_age_since: dt.datetime | None = None
    """Alerts recorded from then on are sent whatever their trading date."""

    def admits(self, alert: Alert) -> bool:
        # Whatever a sink has heard since the backup may no longer hold.
        if alert.kind == "data_quality" and alert.payload.get("cause") == "restored":
            return True
        wanted = self.settings
        return (
            (not wanted.kinds or alert.kind in wanted.kinds)
            and SEVERITIES.index(alert.severity) >= SEVERITIES.index(wanted.min_severity)
            and (not wanted.series or matches(alert.series, wanted.series))
        )

    def earliest_date(self, today: dt.date) -> dt.date | None:
        if self.max_age_days is None:
            return None
        return dt.date.fromordinal(max(1, today.toordinal() - self.max_age_days))


def check_sinks(settings: Settings | None) -> None:
    """Refuse a missing secret or package, for a command that has stored nothing yet."""
    if settings:
        for name in settings.sinks:
            open_route(name, settings)


def open_route(name: str, settings: Settings, started: dt.datetime | None = None) -> Route:
    """`started` is when the run began to raise alerts, if that was before now."""
    given = settings.sinks[name]
    try:
        sink = SINKS[type(given)](given)
    except SettingsError as error:
        raise SettingsError(f"The sink {name} cannot be used: {error}.") from None
    if given.max_age_days is not None or sink.policy.history == "all":
        return Route(sink, given, given.max_age_days)
    since = (started or dt.datetime.now(dt.UTC)).replace(tzinfo=None)
    return Route(sink, given, settings.max_age_days, since if sink.policy.history == "as_raised" else None)
