"""Whether each model's VaR is of the size of the historical VaR, which catches a wrong unit or fit."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
import numpy as np

from monitor.series.plan import Plan, headline_level
from monitor.store.database import Connection
from monitor.store.queries import Filters
from monitor.store.tracks import load_track
from schemas.arrays import to_date
from schemas.models import Historical

LOWEST_RATIO, HIGHEST_RATIO = 0.5, 2.0


class Scale(msgspec.Struct, frozen=True, kw_only=True):
    series: str
    model: str
    level: float
    against: str | None
    """The historical model."""
    date: dt.date | None = None
    n: int = 0
    """The days that both forecast, at most a backtest window of them, up to `date`."""
    median_ratio: float | None = None
    within_bounds: bool | None = None
    reason: str | None = None
    """Why there is no ratio."""
    firing: bool
    """Whether a `scale_sanity` alert stood at the period's end."""
    alerts: list[dict[str, Any]]


def measure_scales(
    connection: Connection,
    period: Filters,
    plan: Plan,
    models: Sequence[str],
    alerts: Sequence[Mapping[str, Any]],
) -> list[Scale]:
    """`alerts` are the series' own up to the period's end."""
    series, level = period.series[0], headline_level(plan.levels)
    against = next((name for name, model in plan.models.items() if isinstance(model, Historical)), None)
    baseline = load_track(connection, series, against, level).between(None, period.end) if against else None
    scales = []
    for model in models:
        own = [each for each in alerts if each["kind"] == "scale_sanity" and each["model"] == model]
        found: dict[str, Any] = {"reason": "the settings have no historical model to compare with"}
        if baseline:
            track = load_track(connection, series, model, level)
            usable = baseline.var > 0
            days, ours, theirs = np.intersect1d(track.days, baseline.days[usable], return_indices=True)
            ratios = (track.var[ours] / baseline.var[usable][theirs])[-plan.window :]
            found = {"reason": f"no day has both its VaR and a positive one from {against}"}
            if len(days):
                ratio = float(np.median(ratios))
                within = LOWEST_RATIO <= ratio <= HIGHEST_RATIO
                found = {
                    "date": to_date(days[-1]),
                    "n": len(ratios),
                    "median_ratio": ratio,
                    "within_bounds": within,
                }
        told = [
            {"date": each["date"], "state": each["payload"]["state"], "message": each["message"]}
            for each in own
            if each["date"] >= str(period.start or "")
        ]
        firing = "firing" in {each["payload"]["condition"]: each["payload"]["state"] for each in own}.values()
        scales.append(
            Scale(
                series=series, model=model, level=level, against=against, firing=firing, alerts=told, **found
            )
        )
    return scales
