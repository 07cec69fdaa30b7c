"""Alerts on their way out."""

import datetime as dt
from typing import Literal, NamedTuple

from schemas.alerts import Alert

DeliveryState = Literal["pending", "delivered", "failed", "withdrawn"]


class RecordedAlert(NamedTuple):
    alert: Alert
    recorded_at: dt.datetime
    """When it was stored: UTC, without an offset."""
