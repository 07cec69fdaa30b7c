"""A portfolio's component ES over time."""

from dataclasses import replace
from typing import Any

import numpy as np

from monitor.store.database import Connection
from monitor.store.queries import read_view
from schemas.arrays import to_date
from tailwatch.analysis.figures.components import Layer, bases, load_components
from tailwatch.dashboard.charts import PALETTE, Chart, Trace, scale_of, trace
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.series.selection import Selection


def attribution(connection: Connection, query: Query, chosen: Selection) -> dict[str, Any]:
    whole = load_components(connection, chosen.name, chosen.track["model"], chosen.track["level"])
    found = whole.between(chosen.start, chosen.end)
    layers = found.layers(len(PALETTE))
    if not layers:
        return {"members": []}
    days, total, last = found.days.tolist(), found.es.sum(axis=1), to_date(found.days[-1])
    members = read_view(connection, "attributions", replace(chosen.filters, start=last, end=last))
    amounts = [*_stacked(layers), trace("Portfolio ES", "line", "text", total)]
    shares = _stacked([replace(each, es=each.es / np.where(total > 0, total, np.nan)) for each in layers])
    return {
        "amounts": Chart(days, "date", scale_of(chosen.series["unit"]), amounts),
        "shares": Chart(days, "date", "percent", shares),
        "members": sorted(members, key=lambda row: -row["component_es"]),
        "colours": {each.label: each.colour for each in shares},
    }


def _stacked(layers: list[Layer]) -> list[Trace]:
    return [
        trace(layer.label, "area", "bars" if layer.pooled else colour, layer.es, base)
        for layer, colour, base in zip(layers, PALETTE, bases([each.es for each in layers]), strict=False)
    ]
