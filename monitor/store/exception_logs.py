"""The logs of hypothetical exceptions and of missing days. Rows are superseded, never erased."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from monitor.series.results import Breach, Past, Results
from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.inputs import load_inputs
from schemas.tables import desks

_Row = tuple[Any, ...]


@dataclass(frozen=True, slots=True)
class _Log:
    table: sa.Table
    figures: tuple[str, ...]
    """After the date. A row is superseded when one of them changes."""
    numbering: tuple[str, ...] = ()
    """Columns that a late day shifts, which is no news."""


_HYPOTHETICAL = _Log(desks.hypothetical_breaches, ("model", "level", "loss", "var", "es"), ("period",))
_MISSING = _Log(desks.missing_days, ("absent", "lacks"))


def write_logs(connection: Connection, by_series: Mapping[int, Results]) -> None:
    now = bulk.now_text()
    for log in (_HYPOTHETICAL, _MISSING):
        new = {series_id: _rows(log, results) for series_id, results in by_series.items()}
        for series_id, results in by_series.items():
            if results.logs_since is not None:
                new[series_id] = _supersede(connection, log, series_id, results.logs_since, new[series_id])
        rows = [(each, bulk.date_text(row[0]), *row[1:], now) for each, own in new.items() for row in own]
        columns = ("series_id", "date", *log.figures, *log.numbering, "recorded_at")
        bulk.insert_rows(connection, log.table, columns, rows)


def hypothetical_changes(
    connection: Connection, series_id: int, since: int, recomputed: Sequence[Breach]
) -> tuple[list[Breach], list[Breach]]:
    """The hypothetical breaches that a recomputation adds, and those that it withdraws."""
    query = (
        f"SELECT {bulk.day_sql(connection, 'date')}, model, level, 1, period, loss, var, es "
        f"FROM {_HYPOTHETICAL.table.name} WHERE series_id = ? AND date >= ? AND superseded_at IS NULL "
        "ORDER BY date"
    )
    rows = bulk.select_tuples(connection, query, series_id, bulk.date_text(since))
    had = {row[:3]: Breach(*row) for row in rows}
    has = {each[:3]: each for each in recomputed}
    return [has[key] for key in has if key not in had], [had[key] for key in had if key not in has]


def load_past(connection: Connection, series_id: int) -> Past:
    inputs = load_inputs(connection, series_id)
    rows = bulk.select_tuples(
        connection,
        f"SELECT {bulk.day_sql(connection, 'f.date')}, t.slot, f.var, f.es FROM series_states s "
        "JOIN tracks t ON t.series_id = s.id JOIN forecasts f ON f.series = s.name AND f.model = t.model "
        "AND f.level = t.level AND f.horizon = t.horizon WHERE s.id = ? AND t.horizon = 1",
        series_id,
    )
    days, slots, var, es = np.array(rows, np.float64).reshape(-1, 4).T
    return Past(inputs, days.astype(np.int64), slots.astype(np.int64), var, es)


def _rows(log: _Log, results: Results) -> list[_Row]:
    if log is _MISSING:
        return list(results.missing)
    return [(b.day, b.model, b.level, b.loss, b.var, b.es, b.period) for b in results.hypothetical]


def _supersede(connection: Connection, log: _Log, series_id: int, since: int, rows: list[_Row]) -> list[_Row]:
    """Mark the standing rows from `since` on that `rows` does not repeat, and give the new ones."""
    width = 1 + len(log.figures)
    wanted = {row[:width]: row for row in rows}
    query = (
        f"SELECT id, {bulk.day_sql(connection, 'date')}, {', '.join(log.figures + log.numbering)} "
        f"FROM {log.table.name} WHERE series_id = ? AND date >= ? AND superseded_at IS NULL"
    )
    outdated, renumbered = [], []
    for row_id, *old in bulk.select_tuples(connection, query, series_id, bulk.date_text(since)):
        new = wanted.pop(tuple(old[:width]), None)
        if new is None:
            outdated.append({"row_id": row_id, "superseded_at": bulk.now()})
        elif new != tuple(old):
            renumbered.append({"row_id": row_id, **dict(zip(log.numbering, new[width:], strict=True))})
    for changes in filter(None, (outdated, renumbered)):
        connection.execute(log.table.update().where(log.table.c.id == sa.bindparam("row_id")), changes)
    return list(wanted.values())
