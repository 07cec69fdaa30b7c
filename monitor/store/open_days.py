"""The days that wait for their close, and the forecasts that their ticks are compared with."""

from collections.abc import Collection, Mapping

import msgspec
import sqlalchemy as sa

from monitor.rules.early_warning import Outlook
from monitor.series.memory import decode_memory
from monitor.store import bulk
from monitor.store.database import Connection, lock
from schemas.arrays import to_date
from schemas.batches import CaughtUp
from schemas.tables.feeds import open_days
from schemas.ticks import VALUE, OpenDay, OpenDays

_LOCK = 0x7A11_0101
_DECODER = msgspec.json.Decoder(OpenDay)
_column = open_days.c


def lock_open_days(connection: Connection) -> None:
    """Take it before any series. A series that has only ticks so far has no row of its own to lock."""
    lock(connection, _LOCK)


def load_open_days(connection: Connection, names: Collection[str]) -> dict[str, OpenDays]:
    """Only the series that have some."""
    found: dict[str, OpenDays] = {}
    query = "SELECT series, state FROM open_day_rows WHERE series {among} ORDER BY series, date"
    for name, state in bulk.select_among(connection, query, list(names)):
        day = _DECODER.decode(state)
        found.setdefault(name, {})[day.day] = day
    return found


def any_open_day(connection: Connection) -> bool:
    return connection.scalar(sa.select(_column.series).limit(1)) is not None


def series_with_open_days(connection: Connection) -> list[str]:
    return list(connection.scalars(sa.select(_column.series).distinct()))


def series_to_attend(connection: Connection, caught_up: CaughtUp) -> set[str]:
    """Those with a day of these sources that is past its close, or whose low was not yet checked."""
    query = sa.select(_column.series, _column.source).where(_column.attend_at <= caught_up.time)
    return {name for name, source in connection.execute(query) if source.startswith(caught_up.sources)}


def save_open_days(connection: Connection, by_series: Mapping[str, OpenDays]) -> None:
    rows = [
        (
            name,
            bulk.date_text(each.day),
            each.figure(VALUE),
            each.source,
            each.closes_at if each.checked and not each.passed else 0.0,
            msgspec.json.encode(each).decode(),
        )
        for name, days in by_series.items()
        for each in days.values()
    ]
    bulk.insert_rows(connection, open_days, tuple(_column.keys()), rows, "update")


def delete_open_days(connection: Connection, days: Collection[tuple[str, int]]) -> None:
    """Each is a series and a day."""
    if days:
        own = (_column.series == sa.bindparam("name")) & (_column.date == sa.bindparam("day"))
        connection.execute(open_days.delete().where(own), [{"name": n, "day": to_date(d)} for n, d in days])


def forget_open_days(connection: Connection, series: str) -> None:
    connection.execute(open_days.delete().where(_column.series == series))


def rename_open_days(connection: Connection, old: str, new: str) -> None:
    """A day for which ticks have come under the new name already keeps those."""
    taken = list(connection.scalars(sa.select(_column.date).where(_column.series == new)))
    own = open_days.update().where(_column.series == old, _column.date.not_in(taken))
    connection.execute(own.values(series=new))
    forget_open_days(connection, old)


def load_outlooks(connection: Connection, names: Collection[str]) -> dict[str, Outlook]:
    """Only the series that have a headline VaR."""
    query = f"""
        SELECT s.name, s.unit, {bulk.day_sql(connection, "s.last_date")}, t.model, t.level, r.next_var,
               s.value, s.state
        FROM series_states s
        JOIN tracks t ON t.series_id = s.id AND t.model = s.acting_model AND t.level = s.acting_level
                     AND t.horizon = 1
        JOIN status_rows r ON r.series_id = s.id AND r.slot = t.slot
        WHERE s.name {{among}}"""
    return {
        name: Outlook(name, unit, last_day, model, level, var, worth, decode_memory(state).last_price)
        for name, unit, last_day, model, level, var, worth, state in bulk.select_among(
            connection, query, list(names)
        )
    }
