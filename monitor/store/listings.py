"""The views newest first, searched, counted and cut into pages."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from monitor.store.database import Connection
from monitor.store.overview import open_alert_numbers
from monitor.store.queries import Filters, Rows, plain_rows, select

_ORDER = {
    "breaches": "date DESC, series, model, horizon, level DESC",
    "breach_history": "date DESC, series, model, horizon, level DESC, recorded_at DESC",
    "breaches_by_pnl": "date DESC, series, model, horizon, level DESC, pnl",
    "breach_history_by_pnl": "date DESC, series, model, horizon, level DESC, pnl, recorded_at DESC",
    "alerts": "date DESC, seq DESC",
    "rejected_events": "recorded_at DESC, source, position DESC, raw",
    "status": "series, is_primary DESC, model, horizon, level DESC",
    "desks": "series",
    "funds": "series",
    "exceptions": "date DESC, series",
    "withdrawn_exceptions": "date DESC, series",
    "forecasts": "date DESC, series, model, horizon, level DESC",
    "fits": "date DESC, series, model, parameters",
    "attributions": "date DESC, series, model, level DESC, member",
}
_SEARCHED = {
    "breaches": ("series", "note"),
    "breach_history": ("series", "note"),
    "breaches_by_pnl": ("series", "note"),
    "breach_history_by_pnl": ("series", "note"),
    "exceptions": ("series", "note"),
    "alerts": ("series", "message"),
    "rejected_events": ("source", "raw", "reason"),
}
_ROWS_A_CHUNK = 5_000

_BOTH_PNLS = """(
    SELECT series, date, model, level, horizon, loss, var, es, excess, note, tested{times}, 'actual' AS pnl
    FROM {view}
    UNION ALL
    SELECT series, date, model, level, 1, loss, var, es, excess, (
        SELECT n.note FROM note_rows n JOIN series_states s ON s.id = n.series_id
        WHERE s.name = h.series AND n.date = h.date ORDER BY n.id DESC LIMIT 1), 1{times}, 'hypothetical'
    FROM hypothetical_{view} h) AS both_pnls"""
_UNIONS = {
    "breaches_by_pnl": _BOTH_PNLS.format(view="breaches", times=""),
    "breach_history_by_pnl": _BOTH_PNLS.format(view="breach_history", times=", recorded_at, superseded_at"),
}


@dataclass(frozen=True, slots=True)
class Listing:
    """Some rows of a view."""

    view: str
    filters: Filters = field(default_factory=Filters)
    among: Mapping[str, Sequence[object]] = field(default_factory=dict)
    """Keeps the rows whose column is among the values, where any are given."""
    search: str = ""
    only_primary: bool = False
    """Of the model that raises the series' alerts now."""
    only_open: bool = False
    """For `alerts`."""
    only_headline_level: bool = False

    def count(self, connection: Connection) -> int:
        return connection.scalar(self._select(connection, sa.func.count())) or 0

    def read(self, connection: Connection, limit: int | None, offset: int = 0) -> Rows:
        return select(connection, self._ordered(connection, limit, offset))

    def chunks(self, connection: Connection, limit: int | None = None, offset: int = 0) -> Iterator[Rows]:
        """Any number of rows in flat memory. The last chunk is empty, so there is always one."""
        query = self._ordered(connection, limit, offset).execution_options(stream_results=True)
        with connection.execute(query) as result:
            columns = tuple(result.keys())
            for part in result.partitions(_ROWS_A_CHUNK):
                yield plain_rows(columns, [tuple(row) for row in part])
        yield Rows(columns, [])

    def _ordered(self, connection: Connection, limit: int | None, offset: int) -> sa.Select[Any]:
        query = self._select(connection, sa.text("*")).order_by(sa.text(_ORDER[self.view]))
        return query.limit(limit).offset(offset)

    def _select(self, connection: Connection, what: Any) -> sa.Select[Any]:
        filters, date = self.filters, sa.column("date", sa.Date)
        among = {"series": filters.series, "model": filters.models, "level": filters.levels, **self.among}
        conditions: list[Any] = [sa.column(name).in_(values) for name, values in among.items() if values]
        if filters.start:
            conditions.append(date >= filters.start)
        if filters.end:
            conditions.append(date <= filters.end)
        if self.search:
            texts = (sa.column(name, sa.Text) for name in _SEARCHED.get(self.view, ("series",)))
            conditions.append(sa.or_(*(text.icontains(self.search, autoescape=True) for text in texts)))
        if self.only_primary:
            conditions.append(sa.text("model = (SELECT acting_model FROM series_states WHERE name = series)"))
        if self.only_headline_level:
            conditions.append(sa.text("level = (SELECT acting_level FROM series_states WHERE name = series)"))
        if self.only_open:
            conditions.append(sa.column("seq").in_(open_alert_numbers(connection, filters.series)))
        source = sa.text(_UNIONS[self.view]) if self.view in _UNIONS else sa.table(self.view)
        query: sa.Select[Any] = sa.select(what).select_from(source).where(*conditions)
        return query
