"""Where all series stand, in a few queries however many there are."""

import datetime as dt
import hashlib
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from monitor.store.bulk import day_sql, now
from monitor.store.counts import counted_places
from monitor.store.database import Connection, is_sqlite
from monitor.store.queries import Rows, select
from schemas.alerts import ONE_DAY_KINDS
from schemas.cases import UNFINISHED
from schemas.tables.cases import acknowledgements
from schemas.tables.engine import stored_settings

OPEN_DAYS = 7
"""An alert about one day stays open until its series is this many calendar days further on."""

_ONE_DAY_KINDS = f"({', '.join(map(repr, ONE_DAY_KINDS))})"
_RETIRED = "(SELECT series FROM series WHERE retired_at IS NOT NULL)"
_UNSEEN = f"seq NOT IN (SELECT seq FROM acknowledgement_rows) AND series NOT IN {_RETIRED}"
_DAYS_BEFORE_1970 = 719_162
_SEQ_SPAN = 2**40


def change_mark(connection: Connection, series: str | None = None) -> str:
    """Text that changes whenever something is stored: about one series, or about any."""
    if series is None:
        query = """SELECT SUM(version), MAX(updated_at), (SELECT MAX(seq) FROM alert_rows),
            (SELECT COUNT(*) FROM note_rows), (SELECT COUNT(*) FROM rejected_rows), {settings},
            (SELECT MAX(seq) FROM audit_rows)
            FROM series_states"""
    else:
        query = """SELECT version, updated_at, (SELECT MAX(seq) FROM alert_rows WHERE series = s.name),
            (SELECT COUNT(*) FROM note_rows WHERE series_id = s.id), {settings},
            (SELECT SUM(revision) FROM case_rows WHERE series_id = s.id),
            (SELECT MAX(seq) FROM audit_rows WHERE series = s.name)
            FROM series_states s WHERE name = :series"""
    statement = sa.text(query.format(settings=f"(SELECT MAX(revision) FROM {stored_settings.name})"))
    found = connection.execute(statement, {"series": series}).all()
    return hashlib.sha256(repr(found).encode()).hexdigest()[:16]


def last_days(connection: Connection, series: str | None = None) -> Rows:
    """Each current series with its latest value, and the headline forecast that it was judged against."""
    headline = """(
        SELECT f.{} FROM forecasts f WHERE f.series = s.name AND f.date = s.last_date
          AND f.model = s.acting_model AND f.level = s.acting_level AND f.horizon = 1)"""
    query = f"""
        SELECT s.name AS series, s.unit, s.observations, s.last_date AS date, s.primary_model, s.waiting_for,
               i.hypothetical_pnl AS last_hypothetical, i.reported,
               i.value AS last_value, {headline.format("var")} AS last_var, {headline.format("es")} AS last_es
        FROM series_states s
        LEFT JOIN input_rows i ON i.series_id = s.id AND i.date = s.last_date
        WHERE s.name NOT IN {_RETIRED}{"" if series is None else " AND s.name = :series"}"""
    return select(connection, sa.text(query), {"series": series})


def open_alert_numbers(connection: Connection, series: Sequence[str] = ()) -> sa.TextualSelect:
    """A subquery for the `seq` of each condition that is still firing, and of each recent one-day alert.

    Acknowledged alerts, and those of retired series, are left out. An alert about a stream has no series
    to move on, and ages by the clock.
    """
    if is_sqlite(connection):
        field, cutoff = "json_extract(payload, '$.{}')", f"date(s.last_date, '-{OPEN_DAYS} days')"
    else:
        field, cutoff = "CAST(payload AS json) ->> '{}'", f"s.last_date - {OPEN_DAYS}"
    wanted = "withdrawn_at IS NULL" + (" AND series IN :open_series" if series else "")
    # A recomputation stores alerts out of date order, so the latest is found by a key of date, then `seq`.
    # CROSS JOIN keeps SQLite from scanning the alerts in place of the series.
    key = f"CAST({day_sql(connection, 'date')} + {_DAYS_BEFORE_1970} AS BIGINT) * {_SEQ_SPAN} + seq"
    query = sa.text(f"""
        SELECT seq FROM alert_rows a WHERE seq IN (
            SELECT MAX({key}) % {_SEQ_SPAN} FROM alert_rows
            WHERE {wanted} AND kind NOT IN {_ONE_DAY_KINDS}
            GROUP BY kind, series, {field.format("condition")})
        AND {_UNSEEN}
        AND {field.format("state")} = 'firing' AND (kind NOT IN ('fit_failed', 'scale_sanity') OR EXISTS (
            SELECT 1 FROM series_states s JOIN tracks t ON t.series_id = s.id
            WHERE s.name = a.series AND t.model = a.model))
        UNION ALL
        SELECT seq FROM series_states s CROSS JOIN alert_rows
        WHERE series = s.name AND date > {cutoff} AND {wanted} AND kind IN {_ONE_DAY_KINDS}
        AND {_UNSEEN}
        UNION ALL
        SELECT seq FROM alert_rows
        WHERE kind = 'data_quality' AND date > '{now().date() - dt.timedelta(OPEN_DAYS)}' AND {wanted}
        AND series NOT IN (SELECT name FROM series_states) AND {field.format("once")} IS NOT NULL
        AND {_UNSEEN}""")
    if series:
        query = query.bindparams(sa.bindparam("open_series", list(series), expanding=True))
    return query.columns(sa.column("seq"))


def open_alerts(connection: Connection, series: Sequence[str] = ()) -> Rows:
    """The most severe first, then the newest."""
    columns = sa.text("series, date, kind, severity, model, level, message, id")
    order = sa.text("CASE severity WHEN 'high' THEN 0 WHEN 'medium' THEN 1 ELSE 2 END, date DESC, seq DESC")
    is_open = sa.column("seq").in_(open_alert_numbers(connection, series))
    return select(
        connection, sa.select(columns).select_from(sa.table("alerts")).where(is_open).order_by(order)
    )


class Handling(NamedTuple):
    is_open: bool
    acknowledged_by: str | None
    note: str | None


def alert_handling(connection: Connection, numbers: Sequence[int]) -> dict[int, Handling]:
    """What has become of the alerts with these `seq`."""
    still_open, seen = open_alert_numbers(connection).subquery().c.seq, acknowledgements.c
    is_open = set(connection.scalars(sa.select(still_open).where(still_open.in_(numbers))))
    query = sa.select(seen.seq, seen.user_name, seen.note).where(seen.seq.in_(numbers))
    by = {number: (user, note) for number, user, note in connection.execute(query)}
    return {number: Handling(number in is_open, *by.get(number, (None, None))) for number in numbers}


def unfinished_days(connection: Connection) -> frozenset[tuple[str, str]]:
    """The series and date of each case that is not finished, without the work of reading its figures."""
    query = f"""SELECT s.name, c.date FROM case_rows c JOIN series_states s ON s.id = c.series_id
        WHERE c.state IN {UNFINISHED!r}"""
    return frozenset(select(connection, sa.text(query)).rows)


def exception_places(connection: Connection, series: Sequence[str]) -> dict[str, list[tuple[str, int]]]:
    """Each exception of the headline count: its date, and in how many days it leaves the window."""
    if not series:
        return {}
    of_one_pnl = """
        SELECT s.name, b.date, r.oldest_leaves_in + b.period - MIN(b.period) OVER (PARTITION BY s.id) AS place
        FROM series_states s
        JOIN last_status r ON r.series = s.name AND r.is_headline = 1 AND r.pnl = '{}'
        JOIN {} b ON b.series_id = s.id AND b.date >= r.oldest_exception
            AND b.model = r.model AND b.level = r.level AND b.superseded_at IS NULL {}
        WHERE s.name IN :series"""
    actual = of_one_pnl.format("actual", "breach_rows", "AND b.horizon = 1")
    hypothetical = of_one_pnl.format("hypothetical", "hypothetical_breach_rows", "")
    query = sa.text(f"{actual} UNION ALL {hypothetical} ORDER BY 2")
    query = query.bindparams(sa.bindparam("series", expanding=True))
    places = defaultdict(list)
    for name, date, place in select(connection, query, {"series": list(series)}).rows:
        places[name].append((date, place))
    return dict(places) | counted_places(connection, series)


def track_choices(connection: Connection) -> Rows:
    """Every model, level and horizon that some series has."""
    return select(connection, sa.text("SELECT DISTINCT model, level, horizon FROM tracks"))


def fit_counts(connection: Connection, series: str) -> Rows:
    query = """SELECT model, COUNT(*) AS fits, COUNT(*) - SUM(accepted) AS refused
        FROM fits WHERE series = :series GROUP BY model ORDER BY model"""
    return select(connection, sa.text(query), {"series": series})
