"""Why a stored track's red zone may say little of its model."""

import datetime as dt

import numpy as np

from monitor.rules.caveats import TICK_DAYS, zone_caveat
from monitor.series.results import Track
from monitor.store.database import Connection
from monitor.store.inputs import load_inputs
from monitor.store.queries import Filters, read_view
from monitor.store.series import find_series
from schemas.arrays import to_day


def stored_caveat(
    connection: Connection, series: str, track: Track, start: dt.date | None, end: dt.date | None
) -> str | None:
    """A sentence on the exceptions from `start` to `end`; None where they are ordinary ones."""
    wanted = Filters((series,), (track.model,), (track.level,), start, end)
    rows = list(read_view(connection, "breaches", wanted, horizon=[track.horizon], tested=[1]))
    if not rows:
        return None
    days = np.array([to_day(dt.date.fromisoformat(row["date"])) for row in rows])
    since = max(int(days[0]) - 2 * TICK_DAYS, to_day(dt.date.min))
    inputs = load_inputs(connection, find_series(connection, [series])[series].id, since)
    return zone_caveat(inputs, days, np.array([row["var"] for row in rows]), ticks=track.horizon == 1)
