"""Writes what the steps of one transaction produced, table by table."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np
import sqlalchemy as sa

from monitor.series.memory import LIMITS
from monitor.series.results import Checkpoint, Results, Track
from monitor.series.sheets import place_tracks
from monitor.store import bulk
from monitor.store.alerts import withdraw
from monitor.store.breaches import insert_breaches
from monitor.store.database import Connection
from monitor.store.exception_logs import write_logs
from monitor.store.saved_states import insert_saved_states
from monitor.store.series import StoredSeries
from monitor.store.shares import insert_shares
from schemas.arrays import Floats, to_date
from schemas.tables import attribution, audit, engine
from schemas.tables.desks import hypothetical_statuses
from schemas.tables.resuming import saved_states

_RECOMPUTED = (engine.forecasts, engine.fits, engine.attributions, attribution.shares, saved_states)
_LAID_OUT = (engine.tracks, engine.statuses, engine.desks)


@dataclass(slots=True)
class Update:
    stored: StoredSeries
    results: Results
    checkpoint: Checkpoint
    known_tracks: int
    """How many of the checkpoint's tracks are stored already."""
    waiting_for: str | None = None


def write_figures(connection: Connection, updates: Sequence[Update]) -> None:
    """Write the forecasts and statuses. It reads no answer, so it may run `without_waiting`."""
    forecasts = [(u.stored.id, block) for u in updates for block in u.results.forecasts]
    bulk.insert_numbers(connection, engine.forecasts, _stack(forecasts))
    statuses = _stack([(u.stored.id, u.checkpoint.status) for u in updates])
    bulk.insert_numbers(connection, engine.statuses, statuses, on_conflict="update")
    others = [(u.stored.id, rows) for u in updates if (rows := u.checkpoint.hypothetical) is not None]
    bulk.insert_numbers(connection, hypothetical_statuses, _stack(others), on_conflict="update")


def write_records(connection: Connection, updates: Sequence[Update]) -> None:
    """Write all else but the inputs and the alerts."""
    _insert(connection, engine.tracks, [row for u in updates for row in _new_track_rows(u)])
    insert_breaches(connection, [(u.stored.id, u.results.breaches) for u in updates])
    write_logs(connection, {u.stored.id: u.results for u in updates if _has_logs(u)})
    states = [(u.stored.id, u.checkpoint.plan, each) for u in updates for each in u.results.states]
    insert_saved_states(connection, states)
    _insert(connection, engine.fits, [row for u in updates if u.results.fits for row in _fit_rows(u)])
    components = [
        (u.stored.id, bulk.date_text(a.day), *a[1:]) for u in updates for a in u.results.attributions
    ]
    _insert(connection, engine.attributions, components)
    for update in updates:
        for block in update.results.shares:
            insert_shares(connection, update.stored.id, block)
        if update.results.limits_since is not None:
            _withdraw_limits(connection, update, update.results.limits_since)
    _insert(connection, engine.desks, [_desk_row(u) for u in updates if u.checkpoint.desk], "update")
    now = bulk.now_text()
    _insert(connection, engine.series, [_series_row(u, now) for u in updates], "update")


def stored_tracks(connection: Connection, series_id: int) -> tuple[Track, ...]:
    query = "SELECT model, level, horizon FROM tracks WHERE series_id = ? ORDER BY slot"
    return tuple(Track(*row) for row in bulk.select_tuples(connection, query, series_id))


def clear_results(connection: Connection, series_id: int, since: int | None) -> None:
    """Delete what a recomputation writes again, from a day on or altogether."""
    for table in _RECOMPUTED if since is not None else (*_RECOMPUTED, attribution.split_tracks):
        _delete(connection, table, series_id, since)
    _delete(connection, hypothetical_statuses, series_id, None)


def clear_tracks(connection: Connection, series_id: int) -> None:
    for table in _LAID_OUT:
        _delete(connection, table, series_id, None)


def _has_logs(update: Update) -> bool:
    results = update.results
    return bool(
        results.hypothetical or results.missing or (results.logs_since is not None and update.stored.version)
    )


def _withdraw_limits(connection: Connection, update: Update, since: int) -> None:
    """Those that were raised for holdings which others have since replaced."""
    row = audit.alerts.c
    query = sa.select(row.id, row.payload).where(
        row.series == update.stored.name, row.date >= to_date(since), row.kind == "limit"
    )
    found = {
        key for key, text in connection.execute(query) if msgspec.json.decode(text).get("condition") in LIMITS
    }
    withdraw(connection, found - {alert.id for alert in update.results.alerts})


def _delete(connection: Connection, table: sa.Table, series_id: int, since: int | None) -> None:
    rows = table.delete().where(table.c.series_id == series_id)
    connection.execute(rows if since is None else rows.where(table.c.date >= to_date(since)))


def _insert(
    connection: Connection,
    table: sa.Table,
    rows: Sequence[Sequence[object]],
    on_conflict: bulk.OnConflict = "fail",
) -> None:
    bulk.insert_rows(connection, table, tuple(table.columns.keys()), rows, on_conflict)


def _stack(blocks: list[tuple[int, Floats]]) -> Floats:
    """One matrix, with each block's series id in front."""
    if not blocks:
        return np.empty((0, 0))
    ids = np.repeat([series_id for series_id, _ in blocks], [len(block) for _, block in blocks])
    matrix = np.empty((len(ids), 1 + blocks[0][1].shape[1]))
    matrix[:, 0] = ids
    np.concatenate([block for _, block in blocks], out=matrix[:, 1:])
    return matrix


def _new_track_rows(update: Update) -> list[tuple[object, ...]]:
    tracks = update.checkpoint.tracks
    if update.known_tracks == len(tracks):
        return []
    places = place_tracks(tracks)
    return [
        (update.stored.id, slot, *tracks[slot], *places[slot])
        for slot in range(update.known_tracks, len(tracks))
    ]


def _fit_rows(update: Update) -> list[tuple[object, ...]]:
    parts: collections.Counter[tuple[str, int]] = collections.Counter()
    rows: list[tuple[object, ...]] = []
    for model, fit in update.results.fits:
        key = (update.stored.id, bulk.date_text(fit.day), model, parts[model, fit.day])
        parts[model, fit.day] += 1
        loglik = None if fit.loglik is None else float(fit.loglik)
        rows.append(
            (*key, _json(fit.parameters), loglik, int(fit.accepted), fit.reason, fit.card and _json(fit.card))
        )
    return rows


def _json(value: object) -> str:
    return msgspec.json.encode(value, enc_hook=lambda number: number.tolist()).decode()


def _desk_row(update: Update) -> list[object]:
    figures = (getattr(update.checkpoint.desk, name) for name in engine.desks.columns.keys()[1:])
    return [update.stored.id, *(int(figure) if isinstance(figure, bool) else figure for figure in figures)]


def _series_row(update: Update, now: str) -> tuple[object, ...]:
    stored, point = update.stored, update.checkpoint
    return (
        stored.id,
        stored.name,
        stored.version + 1,
        point.unit,
        point.observations,
        bulk.date_text(point.last_day),
        bulk.date_text(point.window_start),
        point.primary,
        point.acting,
        point.acting_level,
        int(point.model_failure),
        point.value,
        update.waiting_for,
        point.plan,
        point.state,
        now,
        point.missing,
        point.calendar,
        point.period,
        point.window,
        point.doubt,
    )
