"""A series' models side by side."""

import itertools
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from monitor.series.track_history import TrackHistory
from monitor.store.database import Connection
from monitor.store.tracks import load_observations, load_track
from schemas.arrays import Floats
from tailwatch.analysis.figures.distribution import qq_points, var_curve
from tailwatch.analysis.reservations import period_reservations
from tailwatch.analysis.stored_backtests import backtest_stored
from tailwatch.dashboard.charts import PALETTE, Chart, Trace, aligned, scale_of, trace
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.series.selection import Selection

_CURVE_DAYS = 1000
_CURVE_LEVELS = (0.9, 0.925, 0.95, 0.96, 0.975, 0.98, 0.985, 0.99, 0.993, 0.995, 0.997, 0.998, 0.999)
_QQ_STEP = 0.025


def models(connection: Connection, query: Query, chosen: Selection) -> dict[str, Any]:
    results = backtest_stored(
        connection, replace(chosen.filters, models=()), horizons=[chosen.track["horizon"]]
    )
    histories, colours = histories_of(connection, chosen, chosen.track["horizon"]), colours_of(chosen)
    daily = histories if chosen.track["horizon"] == 1 else histories_of(connection, chosen, 1)
    values = load_observations(connection, chosen.name).values[-_CURVE_DAYS:]
    status = {(row["model"], row["level"], row["horizon"]): row for row in chosen.tracks}
    return {
        "reserved": {
            each.model: period_reservations(
                status[each.model, each.level, each.horizon], each, chosen.plan.window
            )
            for each in results
        },
        "results": sorted(results, key=lambda each: each.league.pinball.rank or len(results) + 1),
        "colours": colours,
        "by_model": side_by_side(chosen, histories, "var"),
        "curve": _curve(chosen, values),
        "curve_days": len(values),
        "qq": {model: chart for model, each in daily.items() if (chart := _qq(each, colours[model]))},
    }


def colours_of(chosen: Selection) -> dict[str, str]:
    return dict(zip(chosen.models, itertools.cycle(PALETTE), strict=False))


def histories_of(connection: Connection, chosen: Selection, horizon: int) -> dict[str, TrackHistory]:
    """Each model's forecasts in the period, at the selected level or else at one that it has."""
    rows = sorted(chosen.tracks, key=lambda row: row["level"] == chosen.track["level"])
    levels = {row["model"]: row["level"] for row in rows if row["horizon"] == horizon}
    return {
        model: load_track(connection, chosen.name, model, levels[model], horizon).between(
            chosen.start, chosen.end
        )
        for model in chosen.models
        if model in levels
    }


def side_by_side(
    chosen: Selection, histories: dict[str, TrackHistory], figure: Literal["var", "volatility"]
) -> Chart:
    at_level = {row["model"] for row in chosen.tracks if row["level"] == chosen.track["level"]}
    drawn = {
        model: each
        for model, each in histories.items()
        if not np.isnan(getattr(each, figure)).all() and (figure == "volatility" or model in at_level)
    }
    days = np.unique(np.concatenate([np.empty(0, np.int64), *(each.days for each in drawn.values())]))
    colours = colours_of(chosen)
    traces = [
        trace(model, "line", colours[model], aligned(days, each.days, getattr(each, figure)))
        for model, each in drawn.items()
    ]
    return Chart(days.tolist(), "date", scale_of(chosen.series["unit"]), traces)


def _curve(chosen: Selection, values: Floats) -> Chart:
    ready = [row for row in chosen.tracks if row["horizon"] == 1 and row["next_var"] is not None]
    levels = np.array(sorted({*_CURVE_LEVELS, *(row["level"] for row in ready)}))
    curve = var_curve(values, levels)
    traces: list[Trace] = [
        trace("Past losses", "line", "text", curve.historical),
        trace("Normal fit", "dashed", "muted", curve.normal),
    ]
    for model, colour in colours_of(chosen).items():
        if own := {row["level"]: row["next_var"] for row in ready if row["model"] == model}:
            traces.append(trace(model, "joined", colour, [own.get(level, np.nan) for level in levels]))
    x = -np.log10(1 - levels) if len(values) > 1 else np.empty(0)
    return Chart(x.tolist(), "level", scale_of(chosen.series["unit"]), traces, x_label="Confidence level")


def _qq(history: TrackHistory, colour: str) -> Chart | None:
    points = qq_points(history.pit)
    count = len(points.expected)
    if count < 2:
        return None
    # In the middle the points merge into a line, so only the tails keep them all.
    _, kept = np.unique(np.round(points.expected / _QQ_STEP), return_index=True)
    traces = [
        trace("95% band", "area", "band", (points.upper - points.lower)[kept], points.lower[kept]),
        trace("Expected", "line", "muted", points.expected[kept]),
        trace("Observed", "dots", colour, points.observed[kept]),
    ]
    return Chart(
        points.expected[kept].tolist(), "score", "score", traces, x_label="Expected", y_label="Observed"
    )
