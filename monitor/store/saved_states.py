"""Stores the earlier states of series; `monitor.series.saved_states` says which are kept."""

from collections.abc import Sequence

import msgspec

from monitor.series.saved_states import SavedState, slot_of
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.tables.resuming import saved_states

_PLACES = msgspec.msgpack.Decoder(list[tuple[int, int, int]])


def insert_saved_states(connection: Connection, states: Sequence[tuple[int, str, SavedState]]) -> None:
    """Each comes after its series' id and the fingerprint of its plan."""
    rows = [
        (
            *(series_id, slot_of(each.observations), bulk.date_text(each.day), each.observations),
            *(bulk.date_text(each.window_start), plan, each.state, msgspec.msgpack.encode(each.exceptions)),
        )
        for series_id, plan, each in states
    ]
    bulk.insert_rows(connection, saved_states, tuple(saved_states.columns.keys()), rows, "update")


def state_before(connection: Connection, series_id: int, plan: str, day: int) -> SavedState | None:
    """The latest from before a day that was saved under the plan with this fingerprint."""
    days = (bulk.day_sql(connection, column) for column in ("date", "window_start"))
    query = (
        "SELECT {}, observations, {}, state, exceptions FROM saved_states ".format(*days)
        + "WHERE series_id = ? AND plan = ? AND date < ? ORDER BY date DESC LIMIT 1"
    )
    for *row, exceptions in bulk.select_tuples(connection, query, series_id, plan, bulk.date_text(day)):
        return SavedState(row[0], row[1], row[2], row[3], _PLACES.decode(exceptions))
    return None
