"""Reads back the VaR that a series had at each close."""

import math

import numpy as np
import sqlalchemy as sa

from monitor.rules.fund_var import DATES_BEFORE, LONG_VAR, Basis, VarHistory, model_basis
from monitor.series.inputs import Inputs, join, var_level
from monitor.series.memory import Memory, decode_memory
from monitor.series.plan import Plan
from monitor.series.results import Track
from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.doubts import doubted_spans
from monitor.store.inputs import day_before, load_inputs
from monitor.store.series import StoredSeries
from monitor.store.updates import stored_tracks
from schemas.arrays import Bools, Floats, Ints, to_day
from schemas.settings import REPORTED
from schemas.tables import engine


def load_var_history(
    connection: Connection, stored: StoredSeries, plan: Plan, wanted: Basis, since: int | None
) -> VarHistory:
    """The days from `since` on, and the few before them that their figures depend on."""
    first = None if since is None else day_before(connection, stored.id, since, DATES_BEFORE + 1)
    inputs = load_inputs(connection, stored.id, first)
    state = sa.select(engine.series.c.state).where(engine.series.c.id == stored.id)
    memory = decode_memory(connection.execute(state).scalar_one())
    if first is None and memory.rules.eve is not None:
        inputs = join([Inputs(np.array([memory.rules.eve]), np.array([np.nan])), inputs])
    is_scored = ~np.isnan(inputs.values)
    scored_by = np.cumsum(is_scored)
    by_model = {}
    if basis := model_basis(plan, wanted):
        tracks = [each for each in stored_tracks(connection, stored.id) if each.model != REPORTED]
        for model in plan.preference:
            if (track := Track(model, basis.level, basis.horizon)) in tracks:
                made = _at_each_close(connection, stored, memory, tracks, track, inputs.days[is_scored])
                by_model[model] = made[scored_by]
    reported = [day for key, day in memory.first_given.items() if var_level(key)]
    return VarHistory(
        series=stored.name,
        plan=plan,
        unit=stored.unit or "return",
        wanted=wanted,
        inputs=inputs,
        by_model=by_model,
        learnt=scored_by + memory.led_in + memory.seen - int(is_scored.sum()),
        reports_from=min(reported, default=math.inf),
        reports_long_from=_first_long_day(connection, stored.id),
        doubted=_doubted(connection, stored.name, inputs.days),
    )


def _at_each_close(
    connection: Connection,
    stored: StoredSeries,
    memory: Memory,
    tracks: list[Track],
    track: Track,
    days: Ints,
) -> Floats:
    """The forecast made before the first of the series' last scored `days`, then after each of them.

    A forecast is stored on the day its period ends. Until then it is in the state, and the newest in the
    status.
    """
    slot, ended = tracks.index(track), np.full(len(days), np.nan)
    if len(days):
        query = (
            f"SELECT {bulk.day_sql(connection, 'date')}, var FROM forecasts "
            "WHERE series = ? AND model = ? AND level = ? AND horizon = ? AND date >= ?"
        )
        rows = bulk.select_tuples(connection, query, stored.name, *track, bulk.date_text(int(days[0])))
        ends, var = np.array(rows, np.float64).reshape(-1, 2).T
        ended[days.searchsorted(ends)] = var
    wait = track.horizon - 1
    begun = np.full(wait, np.nan)
    if wait and memory.pending:
        begun = np.frombuffer(memory.pending, "<f8").reshape(-1, 2, len(tracks))[-wait:, 0, slot]
    query = "SELECT next_var FROM status_rows WHERE series_id = ? AND slot = ?"
    newest = np.array(bulk.select_tuples(connection, query, stored.id, slot)[0], np.float64)
    return np.concatenate([ended, begun, newest])[wait:]


def _first_long_day(connection: Connection, series_id: int) -> float:
    column = engine.inputs.c
    sent = column.series_id == series_id, column.reported.contains(LONG_VAR, autoescape=True)
    found = connection.scalar(sa.select(column.date).where(*sent).order_by(column.date).limit(1))
    return math.inf if found is None else to_day(found)


def _doubted(connection: Connection, series: str, days: Ints) -> Bools:
    doubted = np.zeros(len(days), np.bool_)
    for span in doubted_spans(connection, series):
        doubted |= (days >= to_day(span.first)) & (days < to_day(span.end))
    return doubted
