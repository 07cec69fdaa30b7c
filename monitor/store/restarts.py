"""Reads what series need to carry on from their last day."""

from collections.abc import Sequence
from functools import partial

from monitor.series.inputs import FIRST_DAY
from monitor.series.results import Restart
from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.exception_logs import load_past
from monitor.store.input_blocks import load_packed
from monitor.store.series import StoredSeries

_EXCEPTIONS = """
    SELECT t.slot, b.period - 1, {day} FROM status_rows r
    CROSS JOIN tracks t CROSS JOIN breach_rows b
    WHERE r.series_id = {{id}} AND t.series_id = {{id}} AND t.slot = r.slot AND b.series_id = {{id}}
      AND b.date >= r.oldest_exception AND b.model = t.model AND b.level = t.level AND b.horizon = t.horizon
      AND b.period IS NOT NULL AND b.superseded_at IS NULL ORDER BY 1"""


def load_restarts(connection: Connection, series: Sequence[StoredSeries]) -> dict[int, Restart]:
    """By id, from where each series stands. A few queries serve them all."""
    starts = {each.id: FIRST_DAY if each.window_start is None else each.window_start for each in series}
    query = "SELECT name, state FROM series_states WHERE name {among}"
    states = dict(bulk.select_among(connection, query, [each.name for each in series]))
    recent = load_packed(connection, starts)
    query = _EXCEPTIONS.format(day=bulk.day_sql(connection, "b.date"))
    exceptions = bulk.select_by_series(connection, query, starts)
    return {
        each.id: Restart(
            states[each.name], recent[each.id], exceptions[each.id], partial(load_past, connection, each.id)
        )
        for each in series
    }


def load_restart(connection: Connection, stored: StoredSeries) -> Restart:
    return load_restarts(connection, [stored])[stored.id]
