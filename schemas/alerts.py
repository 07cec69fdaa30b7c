"""Alerts, as the engine raises them and the store keeps them."""

import datetime as dt
import hashlib
from typing import Any, Literal

import msgspec

AlertKind = Literal[
    "breach",
    "zone_change",
    "coverage",
    "clustering",
    "model_failure",
    "desk_limit",
    "limit",
    "fit_failed",
    "scale_sanity",
    "stale_feed",
    "data_quality",
    "correction",
    "early_warning",
    "attribution",
    "overdue",
    "report_due",
]
ONE_DAY_KINDS: tuple[AlertKind, ...] = ("breach", "data_quality", "correction", "early_warning")
"""All other kinds describe a lasting condition."""
KINDS_OUTSIDE_THE_STEP: tuple[AlertKind, ...] = (
    "correction",
    "stale_feed",
    "early_warning",
    "overdue",
    "report_due",
)
"""They do not follow from a series' inputs, so a recomputation neither raises nor withdraws them."""
Severity = Literal["low", "medium", "high"]
SEVERITIES: tuple[Severity, ...] = ("low", "medium", "high")


class Alert(msgspec.Struct, frozen=True, kw_only=True):
    """Something a person should know, in one sentence, with its figures in `payload`.

    Kinds that describe a lasting condition carry `payload["state"]`: `"firing"` or `"resolved"`.
    """

    id: str
    series: str
    date: dt.date
    kind: AlertKind | Literal["withdrawal"]
    """A `withdrawal` is only ever sent. It takes back the alert `payload["alert_id"]`."""
    severity: Severity
    message: str
    model: str | None = None
    level: float | None = None
    payload: dict[str, Any] = {}

    @property
    def condition(self) -> str | None:
        """The lasting condition whose state it gives."""
        return self.payload.get("condition")

    @property
    def is_firing(self) -> bool:
        return self.payload.get("state") == "firing"

    @property
    def is_resolution(self) -> bool:
        return self.payload.get("state") == "resolved"


def alert_id(series: str, date: dt.date, kind: AlertKind, *detail: str | float | None) -> str:
    """An id derived from what the alert is about, so that raising it twice stores it once."""
    return hashlib.sha256(msgspec.json.encode([series, date, kind, *detail])).hexdigest()[:32]
