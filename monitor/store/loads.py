"""Loads: what brought each version of a day, and whether it was undone."""

import datetime as dt
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from monitor.intake.versions import Mention
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.events import storable
from schemas.tables import audit, engine, record


@dataclass(frozen=True, slots=True)
class StoredLoad:
    id: int
    user: str
    source: str
    action: str
    undone_at: dt.datetime | None


class Replacement(NamedTuple):
    date: dt.date
    old: float | None
    new: float | None


@dataclass(frozen=True, slots=True)
class SeriesChange:
    series: str
    unit: str | None
    is_new: bool
    new: list[dt.date]
    replaced: list[Replacement]


def insert_load(connection: Connection, user: str, source: str, action: str) -> int:
    row = {"recorded_at": bulk.now(), "user_name": user, "source": storable(source), "action": action}
    return bulk.insert_one(connection, record.loads, {**row, "accepted": 0, "corrected": 0, "rejected": 0})


def add_counts(connection: Connection, load: int, **counts: int) -> None:
    column = record.loads.c
    added = {name: column[name] + count for name, count in counts.items()}
    connection.execute(record.loads.update().where(column.id == load).values(added))


def lock_load(connection: Connection, load: int) -> StoredLoad | None:
    column = record.loads.c
    query = sa.select(column.id, column.user_name, column.source, column.action, column.undone_at)
    row = connection.execute(query.where(column.id == load).with_for_update()).first()
    return None if row is None else StoredLoad(*row)


def sources_of(connection: Connection, loads: Iterable[float]) -> list[str]:
    """Of the latest of these loads, latest first."""
    column, latest = record.loads.c, sorted(set(map(int, loads)))[-100:]
    return list(
        connection.scalars(sa.select(column.source).where(column.id.in_(latest)).order_by(column.id.desc()))
    )


def mark_undone(connection: Connection, load: int) -> None:
    connection.execute(record.loads.update().where(record.loads.c.id == load).values(undone_at=bulk.now()))


def undone_loads(connection: Connection) -> list[int]:
    column = record.loads.c
    return list(connection.scalars(sa.select(column.id).where(column.undone_at.is_not(None))))


def series_of_load(connection: Connection, load: int) -> list[str]:
    """The stored series that a load sent anything for."""
    tables = (engine.inputs, record.voids, audit.superseded_inputs, record.mentions)
    ids = sa.union(*(sa.select(table.c.series_id).where(table.c.load_id == load) for table in tables))
    return list(connection.scalars(sa.select(engine.series.c.name).where(engine.series.c.id.in_(ids))))


def changes_by_loads(connection: Connection, loads: Sequence[int]) -> list[SeriesChange]:
    """What the latest loads did to each series' values."""
    now, past, series = engine.inputs.c, audit.superseded_inputs.c, engine.series.c
    changes = []
    for series_id, name, unit in connection.execute(
        sa.select(series.id, series.name, series.unit).order_by(series.name)
    ).all():
        standing = connection.execute(
            sa.select(now.date, now.value, now.load_id).where(now.series_id == series_id).order_by(now.date)
        ).all()
        gone = sa.select(past.date, past.value).where(
            past.series_id == series_id, past.superseded_by.in_(loads), past.void.is_(None)
        )
        oldest_last = gone.where(past.load_id.not_in(loads)).order_by(past.id.desc())
        before = {row.date: row.value for row in connection.execute(oldest_last)}
        after = {row.date: row.value for row in standing}
        new = [row.date for row in standing if row.load_id in loads and row.date not in before]
        replaced = [Replacement(date, before[date], after.get(date)) for date in sorted(before)]
        if new or replaced:
            changes.append(SeriesChange(name, unit, len(new) == len(standing), new, replaced))
    return changes


def insert_mentions(connection: Connection, series_id: int, mentions: Sequence[Mention]) -> None:
    """Days and loads both rise in small steps, so their differences pack into next to nothing."""
    rows = []
    for each in mentions:
        steps = np.diff([each.days, each.stored_by], prepend=0).astype("<i8")
        rows.append((series_id, each.load, " ".join(each.figures), zlib.compress(steps.tobytes())))
    bulk.insert_rows(connection, record.mentions, ("series_id", "load_id", "figures", "versions"), rows)


def load_mentions(
    connection: Connection, series_id: int, loads: Sequence[int] | None = None
) -> list[Mention]:
    column = record.mentions.c
    query = sa.select(column.load_id, column.figures, column.versions).where(column.series_id == series_id)
    query = query if loads is None else query.where(column.load_id.in_(loads))
    return [
        Mention(
            load,
            tuple(figures.split()),
            *np.frombuffer(zlib.decompress(steps), "<i8").reshape(2, -1).cumsum(1),
        )
        for load, figures, steps in connection.execute(query.order_by(column.id))
    ]
