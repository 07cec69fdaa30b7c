"""Returns against VaR and ES, the exception count over the zones, and the FRTB breach map."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.backtests.frtb import DESK_LIMITS, DESK_WINDOW
from monitor.backtests.traffic_light import thresholds
from monitor.series.inputs import es_key
from monitor.series.track_history import rolling_exceptions, within
from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.tracks import load_all_inputs, load_observations
from monitor.wording import level_text
from schemas.arrays import Ints, to_date
from schemas.settings import REPORTED
from tailwatch.analysis.figures.desk import DeskLane, load_desk_lanes
from tailwatch.dashboard.charts import Band, Chart, Trace, aligned, scale_of, trace
from tailwatch.dashboard.logs import paged
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.series.selection import Selection

_VALUE_NAMES = {"return": "Return", "log_return": "Log return", "pnl": "P&L"}
_BREACHES_A_PAGE = 15


@dataclass(frozen=True, slots=True)
class BreachMap:
    level: float
    limit: int
    exceptions: int
    days: list[tuple[dt.date, str]]
    """Each with what happened: "actual", "hypothetical", "missing" or nothing."""


def history(connection: Connection, query: Query, chosen: Selection) -> dict[str, Any]:
    listing = Listing("breaches_by_pnl", chosen.filters, {"horizon": [chosen.track["horizon"]]})
    lanes = load_desk_lanes(connection, chosen.name, chosen.track["model"])
    has_forecasts = len(chosen.history.days) > 0
    return {
        "value_name": _value_name(chosen),
        "returns": _returns(connection, chosen) if has_forecasts else _observations(connection, chosen),
        "count": _count(chosen) if has_forecasts else None,
        "thresholds": thresholds(chosen.plan.window, chosen.track["level"]),
        "maps": [each for lane in lanes if (each := _breach_map(lane, chosen.end))],
        **paged(connection, query, listing, _BREACHES_A_PAGE),
    }


def _value_name(chosen: Selection) -> str:
    return _VALUE_NAMES[chosen.series["unit"] or "return"]


def _returns(connection: Connection, chosen: Selection) -> Chart:
    shown, level = chosen.history.between(chosen.start, chosen.end), level_text(chosen.track["level"])
    counted, overlapping = (
        np.where(shown.breach & rows, shown.realized, np.nan) for rows in (shown.tested, ~shown.tested)
    )
    # A day may have a hypothetical P&L and no actual one.
    other = shown.hypothetical
    days = np.union1d(shown.days, other.days) if other else shown.days
    var = np.fmax(
        aligned(days, shown.days, shown.var), aligned(days, other.days, other.var) if other else np.nan
    )
    traces = [
        trace(_value_name(chosen), "bars", "bars", aligned(days, shown.days, shown.realized)),
        trace(f"{level} VaR", "line", "series-1", -var),
    ]
    if not np.isnan(shown.es).all():
        traces.append(trace(f"{level} ES", "dashed", "series-3", aligned(days, shown.days, -shown.es)))
    elif chosen.track["model"] == REPORTED and chosen.track["horizon"] == 1:
        traces += _sent_es(connection, chosen, days)
    if chosen.track["horizon"] > 1:
        traces.append(
            trace("Breach in an untested period", "rings", "red", aligned(days, shown.days, overlapping))
        )
    if other:
        pnl, beyond = (
            aligned(days, other.days, values)
            for values in (other.realized, np.where(other.breach, other.realized, np.nan))
        )
        traces.insert(1, trace("Hypothetical P&L", "specks", "series-2", pnl))
        traces.append(trace("Breach by hypothetical P&L", "rings", "red", beyond))
    traces.append(trace("Breach", "marks", "red", aligned(days, shown.days, counted)))
    return Chart(days.tolist(), "date", scale_of(chosen.series["unit"]), traces)


def _sent_es(connection: Connection, chosen: Selection, days: Ints) -> list[Trace]:
    """A desk often sends ES at another level than its headline VaR's."""
    inputs = load_all_inputs(connection, chosen.name)
    inputs = inputs[np.isin(inputs.days, days)]
    return [
        trace(f"{level_text(level)} ES", "dashed", "series-3", aligned(days, inputs.days, -es))
        for level in sorted({*chosen.values("level"), *DESK_LIMITS})
        if not np.isnan(es := inputs.column(es_key(level))).all()
    ]


def _observations(connection: Connection, chosen: Selection) -> Chart:
    """While the model warms up there are values to show, and nothing to hold them against."""
    inputs = load_observations(connection, chosen.name)
    shown = inputs[within(inputs.days, chosen.start, chosen.end)]
    traces = [trace(_value_name(chosen), "bars", "bars", shown.values)]
    return Chart(shown.days.tolist(), "date", scale_of(chosen.series["unit"]), traces)


def _count(chosen: Selection) -> Chart:
    count = rolling_exceptions(chosen.history, chosen.track["level"], chosen.plan.window)
    rows = within(count.days, chosen.start, chosen.end)
    yellow, red = count.thresholds.yellow, count.thresholds.red
    # Edges lie between whole counts, so that the line is always inside one zone.
    bands = [
        Band("Green", "green", -0.5),
        *([Band("Yellow", "yellow", yellow - 0.5)] if yellow < red else []),
        Band("Red", "red", red - 0.5),
    ]
    traces = [trace("Exceptions", "step", "text", count.exceptions[rows])]
    if (count.all_exceptions != count.exceptions)[rows].any():
        traces.append(trace("With the disregarded", "step", "muted", count.all_exceptions[rows]))
    return Chart(count.days[rows].tolist(), "date", "count", traces, bands)


def _breach_map(lane: DeskLane, end: dt.date | None) -> BreachMap | None:
    stop = within(lane.days, None, end).stop
    if not stop:
        return None
    rows = slice(max(0, stop - DESK_WINDOW), stop)
    causes = np.select(
        [lane.actual, lane.hypothetical, lane.missing], ["actual", "hypothetical", "missing"], ""
    )
    days = list(zip(map(to_date, lane.days[rows]), causes[rows].tolist(), strict=True))
    return BreachMap(lane.level, lane.limit, int(lane.exceptions[stop - 1]), days)
