"""Turns a `[sinks.NAME]` table into a sink, with the alerts that it gets and the way to feed it."""

import datetime as dt
from dataclasses import dataclass

from agents.sinks.alertmanager import AlertmanagerSink
from agents.sinks.apprise import AppriseSink
from agents.sinks.base import Sink
from agents.sinks.console import ConsoleSink
from agents.sinks.file import FileSink
from agents.sinks.webhook import WebhookSink
from monitor.rules.patterns import matches
from schemas.alerts import SEVERITIES, Alert
from schemas.errors import SettingsError
from schemas.settings import Settings
from schemas.sinks import (
    AlertmanagerSettings,
    AppriseSettings,
    ConsoleSettings,
    FileSettings,
    SinkSettings,
    WebhookSettings,
)


@dataclass(frozen=True, slots=True)
class Route:
    sink: Sink
    settings: SinkSettings
    max_age_days: int | None
    batch: int = 2000
    """The most alerts in one call of `send`."""
    digest_seconds: float = 0
    longest_wait: float = 300
    """The seconds at which the back-off stops growing."""
    any_age_since: dt.datetime | None = None
    """Alerts recorded from then on are sent whatever their trading date."""

    def admits(self, alert: Alert) -> bool:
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


def open_route(name: str, settings: Settings) -> Route:
    try:
        return _route(settings.sinks[name], settings.max_age_days)
    except SettingsError as error:
        raise SettingsError(f"The sink {name} cannot be used: {error}.") from None


def _route(given: SinkSettings, usual_age: int) -> Route:
    age = usual_age if given.max_age_days is None else given.max_age_days
    match given:
        case ConsoleSettings(max_age_days=None):
            # A console pages nobody, and whoever pipes history in wants to see what it raises.
            now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
            return Route(ConsoleSink(), given, age, longest_wait=5, any_age_since=now)
        case ConsoleSettings():
            return Route(ConsoleSink(), given, age, longest_wait=5)
        case FileSettings():
            return Route(FileSink(given), given, given.max_age_days, longest_wait=5)
        case WebhookSettings():
            return Route(WebhookSink(given), given, age, batch=1)
        case AlertmanagerSettings():
            return Route(AlertmanagerSink(given), given, age, longest_wait=given.refresh_seconds)
        case AppriseSettings():
            return Route(AppriseSink(given), given, age, batch=20_000, digest_seconds=given.digest_seconds)
