"""Compares a series' rows in two databases, and its breaches with its forecasts."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.queries import select
from monitor.store.series import StoredSeries
from monitor.wording import level_text
from schemas.tables import attribution, engine

Row = Mapping[str, Any]

_FORECASTS = (engine.tracks, engine.forecasts)
_UNDER = {
    "forecasts": _FORECASTS,
    "attributions": (*_FORECASTS, attribution.shares, attribution.split_tracks, engine.attributions),
}
"""The tables under the largest views, which are far quicker to compare."""
_TRACK = ("model", "level", "horizon")
_FITTING_NOISE = 2e-3
"""How far a fit made on another processor can move a forecast."""
_EXACT = frozenset(("value", "price", "realized", "loss"))


@dataclass(frozen=True, slots=True)
class View:
    noun: str
    key: tuple[str, ...]


COMPARED = {
    "observations": View("value", ("date",)),
    "forecasts": View("forecast", ("date", *_TRACK)),
    "last_status": View("status", _TRACK),
    "last_desks": View("desk test", ()),
    "hypothetical_breaches": View("hypothetical breach", ("date", "model", "level")),
    "missing_days": View("missing day", ("date",)),
    "attributions": View("attribution", ("date", "model", "level", "member")),
}
"""The views that a recomputation must give again. Breaches are held against the stored forecasts."""
_BREACHES = View("breach", ("date", *_TRACK))


@dataclass(frozen=True, slots=True)
class Difference:
    date: str | None
    track: tuple[object, ...]
    """Its model, level and horizon, where the view has them."""
    text: str
    is_slight: bool = False
    is_blank: bool = False
    """Whether the stored row only lacks figures, as one does that was written before their columns came."""
    is_absent: bool = False


def differences(
    stored: Connection, recomputed: Connection, view: str, series: StoredSeries, ignored: Collection[str] = ()
) -> list[Difference]:
    tables = _UNDER.get(view, ())
    if tables and all(
        _table_rows(stored, each, series) == _table_rows(recomputed, each, series) for each in tables
    ):
        return []
    query = sa.text(f"SELECT * FROM {view} WHERE series = :name")
    held, due = (list(select(each, query, {"name": series.name})) for each in (stored, recomputed))
    for row, column in itertools.product((*held, *due), ignored):
        row.pop(column, None)
    return _compare(COMPARED[view], held, due, "recomputed it is")


def unsupported_breaches(connection: Connection, series: StoredSeries) -> list[Difference]:
    columns = "date, model, level, horizon, var, es, tested"
    held, due = (
        list(select(connection, sa.text(f"SELECT {columns}, {rest} series = :name"), {"name": series.name}))
        for rest in ("loss FROM breaches WHERE", "-realized AS loss FROM forecasts WHERE breach = 1 AND")
    )
    return _compare(_BREACHES, held, due, "its forecast has")


def _table_rows(connection: Connection, table: sa.Table, series: StoredSeries) -> list[tuple[Any, ...]]:
    columns = (
        bulk.day_sql(connection, name) if name == "date" else name for name in table.columns.keys()[1:]
    )
    order = ", ".join(table.primary_key.columns.keys())
    query = f"SELECT {', '.join(columns)} FROM {table.name} WHERE series_id = ? ORDER BY {order}"
    return bulk.select_tuples(connection, query, series.id)


def _compare(view: View, held: Sequence[Row], due: Sequence[Row], should: str) -> list[Difference]:
    wanted = {tuple(row[name] for name in view.key): row for row in due}
    found = []
    for row in held:
        other = wanted.pop(tuple(row[name] for name in view.key), None)
        if other is None:
            found.append(_difference(view, row, "is stored, and does not follow from the inputs"))
        elif unlike := [name for name in row if not _close(row[name], other[name], 1e-9)]:
            is_fitted = view is not _BREACHES and row.get("model", "reported") != "reported"
            beyond = [
                name
                for name in unlike
                if name in _EXACT or not (is_fitted and _close(row[name], other[name], _FITTING_NOISE))
            ]
            name = (beyond or unlike)[0]
            change = f"has {name} {_text(row[name])}, where {should} {_text(other[name])}"
            is_blank = all(row[name] is None for name in unlike)
            found.append(replace(_difference(view, row, change), is_slight=not beyond, is_blank=is_blank))
    found += [replace(_difference(view, row, "is missing"), is_absent=True) for row in wanted.values()]
    return sorted(found, key=lambda each: each.date or "")


def _difference(view: View, row: Row, finding: str) -> Difference:
    date = row["date"] if "date" in view.key else None
    about = [f"{row['model']} at {level_text(row['level'])}"] if "model" in view.key else []
    about += [f"over {row['horizon']} days"] if row.get("horizon", 1) > 1 else []
    about += [str(row["member"])] if "member" in view.key else []
    subject = f"the {view.noun}" + f" of {date}" * bool(date) + f" ({', '.join(about)})" * bool(about)
    track = (row["model"], row["level"], row.get("horizon", 1)) if "model" in view.key else ()
    return Difference(date, track, f"{subject} {finding}.")


def _close(one: object, other: object, tolerance: float) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=tolerance, abs_tol=1e-15)
    return one == other


def _text(figure: object) -> str:
    return f"{figure:.8g}" if isinstance(figure, float) else "empty" if figure is None else str(figure)
