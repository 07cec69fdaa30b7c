"""Renames, retires, drops and restores a series' row, and what hangs on it."""

from dataclasses import dataclass

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.open_days import forget_open_days, rename_open_days
from monitor.store.series import StoredSeries
from schemas.arrays import to_date
from schemas.batches import Unit
from schemas.tables import audit, cases, engine, holdings, metadata, record

_OUTLIVE_A_SERIES = (
    audit.notes,
    record.mentions,
    record.seals,
    holdings.portfolio_repeats,
    cases.cases,
    cases.monitoring,
)
"""Beside the tables whose rows are superseded."""


@dataclass(frozen=True, slots=True)
class DroppedSeries:
    id: int
    name: str
    unit: Unit | None
    version: int


def rename_series(connection: Connection, stored: StoredSeries, name: str) -> None:
    connection.execute(engine.series.update().where(engine.series.c.id == stored.id).values(name=name))
    rename_open_days(connection, stored.name, name)


def retire_series(connection: Connection, stored: StoredSeries) -> None:
    last_date = None if stored.last_day is None else to_date(stored.last_day)
    connection.execute(record.retired.delete().where(record.retired.c.series_id == stored.id))
    row = {"series_id": stored.id, "last_date": last_date, "retired_at": bulk.now()}
    connection.execute(record.retired.insert().values(row))


def resume_series(connection: Connection, stored: StoredSeries) -> bool:
    """Whether it was retired."""
    retired = record.retired.delete().where(record.retired.c.series_id == stored.id)
    return bool(connection.execute(retired).rowcount)


def remove_series(connection: Connection, stored: StoredSeries, load: int) -> None:
    """Free the name, and leave only history. The caller has superseded the values and the breaches."""
    for table in metadata.sorted_tables:
        if "series_id" not in table.c or table in _OUTLIVE_A_SERIES:
            continue
        own = table.c.series_id == stored.id
        if "superseded_at" in table.c:
            standing = table.update().where(own, table.c.superseded_at.is_(None))
            connection.execute(standing.values(superseded_at=bulk.now()))
        else:
            connection.execute(table.delete().where(own))
    connection.execute(engine.portfolio_work.delete().where(engine.portfolio_work.c.portfolio == stored.name))
    forget_open_days(connection, stored.name)
    connection.execute(engine.series.delete().where(engine.series.c.id == stored.id))
    row = {"id": stored.id, "name": stored.name, "unit": stored.unit, "version": stored.version}
    connection.execute(record.dropped.insert().values({**row, "load_id": load}))


def dropped_by(connection: Connection, load: int) -> list[DroppedSeries]:
    column = record.dropped.c
    query = sa.select(column.id, column.name, column.unit, column.version).where(column.load_id == load)
    return [DroppedSeries(*row) for row in connection.execute(query.order_by(column.id))]


def dropped_units(connection: Connection) -> dict[str, str]:
    rows = connection.execute(sa.select(record.dropped).order_by(record.dropped.c.id))
    return {row.name: row.unit for row in rows}


def restore_series(connection: Connection, dropped: DroppedSeries) -> None:
    """Its version carries on, so that no writer takes an old copy in memory for the current one."""
    connection.execute(record.dropped.delete().where(record.dropped.c.id == dropped.id))
    row = {"id": dropped.id, "name": dropped.name, "unit": dropped.unit, "version": dropped.version}
    connection.execute(engine.series.insert().values(row))
