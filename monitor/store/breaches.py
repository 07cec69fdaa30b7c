"""The breach log. Rows are superseded, never erased."""

from dataclasses import dataclass

import sqlalchemy as sa

from monitor.series.results import Breach
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.tables import audit

_COLUMNS = ("date", "model", "level", "horizon", "period", "loss", "var", "es")


@dataclass(frozen=True, slots=True)
class Difference:
    """How a recomputed breach log differs from the stored one."""

    to_record: list[Breach]
    """Breaches that are new, or whose figures changed."""
    added: list[Breach]
    withdrawn: list[Breach]
    superseded: int


def insert_breaches(connection: Connection, by_series: list[tuple[int, list[Breach]]]) -> None:
    now = bulk.now_text()
    rows = [(each, bulk.date_text(b.day), *b[1:], now) for each, breaches in by_series for b in breaches]
    bulk.insert_rows(connection, audit.breaches, ("series_id", *_COLUMNS, "recorded_at"), rows)


def supersede(
    connection: Connection, series_id: int, since: int | None, recomputed: list[Breach]
) -> Difference:
    """Mark the standing breaches from `since` on that `recomputed` does not repeat."""
    table = audit.breaches
    standing = _standing(connection, series_id, since)
    wanted = {breach[:4]: breach for breach in recomputed}
    had = {breach[:4] for breach in standing.values()}
    outdated: list[dict[str, object]] = []
    renumbered: list[dict[str, object]] = []
    withdrawn = []
    for row_id, old in standing.items():
        new = wanted.get(old[:4])
        if new is None or new[5:] != old[5:] or (new.period is None) != (old.period is None):
            outdated.append({"row_id": row_id, "superseded_at": bulk.now()})
            withdrawn += [old] if new is None else []
            continue
        del wanted[old[:4]]
        if new.period != old.period:
            renumbered.append({"row_id": row_id, "period": new.period})
    for changes in filter(None, (outdated, renumbered)):
        connection.execute(table.update().where(table.c.id == sa.bindparam("row_id")), changes)
    added = [breach for key, breach in wanted.items() if key not in had]
    return Difference(list(wanted.values()), added, withdrawn, len(outdated))


def _standing(connection: Connection, series_id: int, since: int | None) -> dict[int, Breach]:
    rows = bulk.select_tuples(
        connection,
        f"SELECT id, {bulk.day_sql(connection, 'date')}, {', '.join(_COLUMNS[1:])} FROM breach_rows "
        "WHERE series_id = ? AND superseded_at IS NULL AND date >= ? ORDER BY date, id",
        series_id,
        bulk.date_text(since) or "0001-01-01",
    )
    return {row[0]: Breach(*row[1:]) for row in rows}
