"""A copy of some series in memory, to compute on while the database itself is only read."""

from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from monitor.store.database import Connection, Store
from monitor.store.series import find_series
from schemas.tables import attribution, audit, engine, metadata, record, resuming

_WHOLE = (engine.stored_settings, record.dropped)
_LEFT_OUT = (
    engine.forecasts,
    engine.fits,
    engine.attributions,
    attribution.shares,
    record.seals,
    record.audit_log,
    resuming.input_blocks,
)
"""No computation needs them."""
DAMAGE = (ValueError, TypeError, sa.exc.StatementError)
"""What a row raises when it is read or copied, once it holds text in place of a date or a number."""
_ROWS_AT_ONCE = 20_000


def open_scratch(connection: Connection | None) -> Store:
    """An empty database with the same settings and undone loads."""
    scratch = Store.open(":memory:", create=True)
    if connection is not None:
        loads = record.loads.c
        last = sa.select(sa.func.max(loads.id)).correlate(None).scalar_subquery()
        with scratch.write() as target:
            for table in _WHOLE:
                _copy(connection, target, table, sa.true())
            _copy(connection, target, record.loads, loads.undone_at.is_not(None) | (loads.id == last))
    return scratch


def copy_series(connection: Connection, scratch: Store, names: Collection[str], with_alerts: bool) -> None:
    """Put these series in the scratch copy, in place of those that it held."""
    stored = find_series(connection, list(names)).values()
    with scratch.write() as target:
        for table in metadata.sorted_tables:
            key = _key(table)
            if key is None:
                continue
            target.execute(table.delete())
            if table not in _LEFT_OUT and (with_alerts or table is not audit.alerts):
                wanted = [*names] if isinstance(key.type, sa.Text) else [each.id for each in stored]
                for first in range(0, len(wanted), 500):
                    _copy(connection, target, table, key.in_(wanted[first : first + 500]))


def _key(table: sa.Table) -> sa.ColumnElement[Any] | None:
    """The column that says whose a row is."""
    if table is engine.series:
        return table.c.id
    return next((table.c[name] for name in ("series_id", "series", "portfolio") if name in table.c), None)


def _copy(source: Connection, target: Connection, table: sa.Table, rows: sa.ColumnElement[bool]) -> None:
    for part in source.execute(sa.select(table).where(rows)).mappings().partitions(_ROWS_AT_ONCE):
        target.execute(table.insert(), [dict(row) for row in part])
