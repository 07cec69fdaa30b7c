"""Checksums of the results that release 0.1.0 computed, by which `verify` tells them from later edits."""

import hashlib
import zlib
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from schemas.tables import engine
from schemas.tables.record import seals

# The columns are that release's, whatever the tables have gained since.
_FORECAST = ", ".join(
    ["sheet", "tested", "realized"]
    + [f"{figure}{lane}" for figure in ("var", "es") for lane in range(8)]
    + [f"{figure}{pair}" for figure in ("volatility", "pit") for pair in range(4)]
)
_STANDING = (
    "SELECT slot, next_var, next_es, n, exceptions, kupiec_p, ind_p, cc_p, zone, multiplier "
    "FROM status_rows WHERE series_id = ? ORDER BY slot",
    "SELECT n, missing, actual_99, hypothetical_99, exceptions_99, exceptions_975, passes, multiplier "
    "FROM desk_rows WHERE series_id = ?",
)


@dataclass(frozen=True, slots=True)
class Sealed:
    """What of a series is still as the upgrade found it."""

    days: frozenset[str]
    """The dates whose forecasts are."""
    status: bool


def seal_results(connection: Connection) -> None:
    for series_id in connection.scalars(sa.select(engine.series.c.id)).all():
        checksums = [_of_status(connection, series_id), *_by_day(connection, series_id).values()]
        sealed = np.array(checksums, "<u4").tobytes()
        connection.execute(seals.insert().values(series_id=series_id, checksums=sealed))


def seals_digest(connection: Connection) -> str:
    """For the audit log, so that the seals cannot be made anew unnoticed."""
    digest = hashlib.sha256()
    for series_id, checksums in connection.execute(sa.select(seals).order_by(seals.c.series_id)):
        digest.update(b"%d:%b" % (series_id, checksums))
    return digest.hexdigest()


def find_sealed(connection: Connection, series_id: int) -> Sealed | None:
    """None for a series that began after the upgrade."""
    found = connection.scalar(sa.select(seals.c.checksums).where(seals.c.series_id == series_id))
    if found is None:
        return None
    status, *others = np.frombuffer(found, "<u4").tolist()
    known = set(others)
    days = (bulk.date_text(day) for day, each in _by_day(connection, series_id).items() if each in known)
    return Sealed(frozenset(filter(None, days)), status == _of_status(connection, series_id))


def _by_day(connection: Connection, series_id: int) -> dict[int, int]:
    query = (
        f"SELECT {bulk.day_sql(connection, 'date')}, {_FORECAST} FROM forecast_rows "
        "WHERE series_id = ? ORDER BY date, sheet"
    )
    checksums: dict[int, int] = {}
    for row in np.array(bulk.select_tuples(connection, query, series_id), "<f8"):
        checksums[int(row[0])] = _checksum(row, checksums.get(int(row[0]), 0))
    return checksums


def _of_status(connection: Connection, series_id: int) -> int:
    checksum = 0
    for query in _STANDING:
        checksum = _checksum(np.array(bulk.select_tuples(connection, query, series_id), "<f8"), checksum)
    return checksum


def _checksum(figures: np.ndarray, so_far: int) -> int:
    return zlib.crc32((figures + 0.0).tobytes(), so_far)  # SQLite keeps no sign on a zero
