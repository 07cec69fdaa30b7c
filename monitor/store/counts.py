"""Each series' regime, and its count where that or a disregarded exception changes it."""

import datetime as dt
from collections.abc import Mapping, Sequence

import msgspec
import sqlalchemy as sa

from monitor.backtests.frtb import Desk
from monitor.backtests.traffic_light import BASEL_LEVEL
from monitor.series.counting import Counting
from monitor.series.track_count import TrackCount
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.regimes import Regime
from schemas.tables import cases, engine

_OF_SERIES = "FROM series_states s JOIN {} o ON o.series_id = s.id WHERE s.name"


def load_counting(connection: Connection, series: str) -> Counting:
    """As the views apply it."""
    found = bulk.select_tuples(connection, f"SELECT figures {_OF_SERIES.format('regime_rows')} = ?", series)
    query = (
        f"SELECT {bulk.day_sql(connection, 'date')} {_OF_SERIES.format('case_rows')} = ? "
        "AND o.state = 'disregarded' ORDER BY 1"
    )
    return Counting(
        msgspec.json.decode(found[0][0], type=Regime) if found else None,
        tuple(day for (day,) in bulk.select_tuples(connection, query, series)),
    )


def acting_model(connection: Connection, series: str) -> str | None:
    column = engine.series.c
    model: str | None = connection.scalar(sa.select(column.acting_model).where(column.name == series))
    return model


def daily_levels(connection: Connection, series: str) -> list[float]:
    """Those of the acting model."""
    query = f"SELECT o.level {_OF_SERIES.format('tracks')} = ? AND o.model = s.acting_model AND o.horizon = 1"
    return [level for (level,) in bulk.select_tuples(connection, query, series)]


def save_regime(connection: Connection, series_id: int, regime: Regime | None) -> None:
    _replace(connection, cases.regimes, series_id, [_regime_row(regime)] if regime else [])
    steps = enumerate((regime.multipliers if regime else None) or ())
    rows = [{"exceptions": count, "multiplier": multiplier} for count, multiplier in steps]
    _replace(connection, cases.multipliers, series_id, rows)


def save_counts(
    connection: Connection, series_id: int, counts: Sequence[TrackCount], desk: Desk | None
) -> None:
    _replace(connection, cases.counts, series_id, [_count_row(count) for count in counts])
    figures = {name: getattr(desk, name) for name in cases.desk_counts.columns.keys()[1:]} if desk else {}
    if desk and desk.passes is not None:
        figures["passes"] = int(desk.passes)
    _replace(connection, cases.desk_counts, series_id, [figures] if desk else [])


def recounted_series(connection: Connection, names: Sequence[str]) -> set[str]:
    """Those that have, or once had, another count than the step's."""
    query = f"SELECT s.name {_OF_SERIES.format('count_rows')} {{among}}"
    return {name for (name,) in bulk.select_among(connection, query, names)}


def counted_places(connection: Connection, names: Sequence[str]) -> dict[str, list[tuple[str, int]]]:
    """For those series: each exception of the headline count, and in how many days it leaves the window."""
    query = (
        f"SELECT s.name, o.places {_OF_SERIES.format('count_rows')} {{among}} AND o.level = s.acting_level"
    )
    found = bulk.select_among(connection, query, names)
    return {name: msgspec.json.decode(places, type=list[tuple[str, int]]) for name, places in found}


def _regime_row(regime: Regime) -> dict[str, object]:
    return {
        "regime": regime.name,
        "family": regime.family,
        "figures": msgspec.json.encode(regime).decode(),
        "limit_99": regime.desk_limit_99,
        "limit_975": regime.desk_limit_975,
        "report_above": regime.report_above,
        # The rule's figure is for 99%. The user's own is for whichever level leads.
        "report_level": None if "report_above" in regime.changed else BASEL_LEVEL,
    }


def _count_row(count: TrackCount) -> dict[str, object]:
    oldest: tuple[dt.date | None, int | None] = count.places[0] if count.places else (None, None)
    return msgspec.structs.asdict(count) | {
        "hypothetical_leads": int(count.hypothetical_leads),
        "oldest_exception": oldest[0],
        "oldest_leaves_in": oldest[1],
        "places": msgspec.json.encode(count.places).decode(),
    }


def _replace(
    connection: Connection, table: sa.Table, series_id: int, rows: Sequence[Mapping[str, object]]
) -> None:
    connection.execute(table.delete().where(table.c.series_id == series_id))
    if rows:
        connection.execute(table.insert(), [{"series_id": series_id, **row} for row in rows])
