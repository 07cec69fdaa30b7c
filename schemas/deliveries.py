"""Alerts on their way out."""

import datetime as dt
from typing import Literal, NamedTuple

from schemas.alerts import Alert

DeliveryState = Literal["pending", "delivered", "failed", "withdrawn", "superseded"]

Action = Literal["raised", "returned", "withdrawn", "restated"]
"""What an entry of the alert log does. `restated` gives a condition's state after a change to its past."""

SHARED_SOURCE = "/tailwatch"
"""The CloudEvents source of every installation that the first release set up."""


class RecordedAlert(NamedTuple):
    """An entry of the alert log, as a sink gets it."""

    alert: Alert
    recorded_at: dt.datetime
    """When it was stored: UTC, without an offset."""
    event_id: str
    """The alert's id the first time that it is raised, and a new one each later time."""
    source: str


class HeldAlert(NamedTuple):
    """An alert about one day, which a receiver such as Alertmanager shows for a while."""

    recorded: RecordedAlert
    time_left: dt.timedelta
