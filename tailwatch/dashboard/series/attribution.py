"""A portfolio's component ES over time."""

from dataclasses import replace
from typing import Any

import numpy as np

from monitor.store.database import Connection
from monitor.store.queries import read_view
from monitor.wording import counted
from schemas.arrays import Floats, to_date
from tailwatch import figures
from tailwatch.dashboard.charts import PALETTE, Chart, Trace, scale_of, trace
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.series.selection import Selection


def attribution(connection: Connection, query: Query, chosen: Selection) -> dict[str, Any]:
    found = figures.load_components(connection, chosen.name, chosen.track["model"], chosen.track["level"])
    rows = figures.within(found.days, chosen.start, chosen.end)
    days, parts = found.days[rows], found.es[rows]
    if not len(days):
        return {"members": []}
    order = np.argsort(-np.abs(parts).mean(axis=0), kind="stable")
    named = order if len(order) <= len(PALETTE) else order[: len(PALETTE) - 1]
    colours = {found.members[column]: colour for column, colour in zip(named, PALETTE, strict=False)}
    layers = [(name, colour, parts[:, found.members.index(name)]) for name, colour in colours.items()]
    if len(rest := order[len(named) :]):
        layers.append((counted(len(rest), "other"), "bars", parts[:, rest].sum(axis=1)))
    total, last = parts.sum(axis=1), to_date(days[-1])
    divisor = np.where(total > 0, total, np.nan)
    members = read_view(connection, "attributions", replace(chosen.filters, start=last, end=last))
    amounts = [*_stacked(layers), trace("Portfolio ES", "line", "text", total)]
    shares = _stacked([(name, colour, values / divisor) for name, colour, values in layers])
    return {
        "amounts": Chart(days.tolist(), "date", scale_of(chosen.series["unit"]), amounts),
        "shares": Chart(days.tolist(), "date", "percent", shares),
        "members": sorted(members, key=lambda row: -row["component_es"]),
        "colours": colours,
    }


def _stacked(layers: list[tuple[str, str, Floats]]) -> list[Trace]:
    """Parts that add risk pile up from zero, and hedges pile down."""
    above, below = np.zeros((2, len(layers[0][2])))
    traces = []
    for name, colour, values in layers:
        traces.append(trace(name, "area", colour, values, np.where(values < 0, below, above)))
        above, below = above + np.fmax(values, 0), below + np.fmin(values, 0)
    return traces
