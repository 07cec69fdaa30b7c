"""The units that files stated. P&L is stored as it was written, so a series must keep to one."""

from collections.abc import Sequence

from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.series import find_series
from schemas.batches import Batch
from schemas.money_units import MoneyUnit
from schemas.tables.money_units import money_units

_LATEST = """
    SELECT u.scale, u.currency FROM money_unit_rows u JOIN series_states s ON s.id = u.series_id
    WHERE s.name = ?
      AND NOT EXISTS (SELECT 1 FROM load_rows l WHERE l.id = u.load_id AND l.undone_at IS NOT NULL)
    ORDER BY u.load_id DESC LIMIT 1"""


def stated_unit(connection: Connection, series: str) -> MoneyUnit | None:
    """By the latest load that stated one and was not undone."""
    return next((MoneyUnit(*row) for row in bulk.select_tuples(connection, _LATEST, series)), None)


def save_units(connection: Connection, load_id: int, batches: Sequence[Batch]) -> None:
    units = {each.series: each.money_unit for each in batches if each.money_unit}
    stored = find_series(connection, list(units))
    rows = [(stored[name].id, load_id, unit.scale, unit.currency) for name, unit in units.items()]
    bulk.insert_rows(connection, money_units, tuple(money_units.columns.keys()), rows, "update")
