"""Stored observations: those that stand, the days that are void, and the versions that were superseded."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
import numpy as np
import sqlalchemy as sa

from monitor.series.inputs import (
    ADJUSTMENT,
    EVENT_TIME,
    HYPOTHETICAL,
    LINK,
    LOAD,
    PRICE,
    RECORD_TIME,
    REVISION,
    RISK_THEORETICAL,
    SPLIT,
    VOID,
    Inputs,
    join,
)
from monitor.store import bulk
from monitor.store.checksums import checksums, count_written, in_one_table, row_checksums
from monitor.store.database import Connection
from schemas.arrays import Floats, to_date
from schemas.tables import audit, engine, record
from schemas.tables.resuming import input_blocks

_FIGURES = (PRICE, HYPOTHETICAL, RISK_THEORETICAL)
_OF_VOIDS = (LOAD, REVISION, LINK, SPLIT, EVENT_TIME, RECORD_TIME)
_NUMBERS = (*_FIGURES, ADJUSTMENT, *_OF_VOIDS)
_PLAIN = frozenset((PRICE, EVENT_TIME, RECORD_TIME))
"""Rows with no other columns, as most are, go in as one matrix."""
_WHOLE_NUMBERS = (LOAD, REVISION, VOID)
_UNDONE = "SELECT id FROM load_rows WHERE undone_at IS NOT NULL"
_REPORTED = msgspec.json.Decoder(dict[str, dict[str, float]])


def load_inputs(connection: Connection, series_id: int, since: int | None = None) -> Inputs:
    """The figures that stand, as the step takes them."""
    return _load(connection, engine.inputs, _FIGURES, series_id, since)


def load_inputs_of(connection: Connection, starts: Mapping[int, int]) -> dict[int, Inputs]:
    """`load_inputs` for many series, by id, each from its own day on."""
    query = (
        f"SELECT {bulk.day_sql(connection, 'date')}, value, reported, {', '.join(_FIGURES)} FROM input_rows "
        "WHERE series_id = {id} AND date >= {since} ORDER BY date"
    )
    found = bulk.select_by_series(connection, query, starts)
    return {series_id: _in_columns(rows, _FIGURES) for series_id, rows in found.items()}


def day_before(connection: Connection, series_id: int, day: int, count: int = 1) -> int | None:
    """The day that stands so many before this one."""
    query = (
        f"SELECT {bulk.day_sql(connection, 'date')} FROM input_rows WHERE series_id = ? AND date < ? "
        "ORDER BY date DESC LIMIT 1 OFFSET ?"
    )
    rows = bulk.select_tuples(connection, query, series_id, bulk.date_text(day), count - 1)
    return int(rows[0][0]) if rows else None


def load_record_around(connection: Connection, series_id: int, day: int) -> Inputs:
    """As much of the record as a change from this day on can rest on: from the last price before it, or
    where there is none, from the last day."""
    query = (
        f"SELECT {bulk.day_sql(connection, 'date')} FROM input_rows WHERE series_id = ? AND date < ? "
        "AND price IS NOT NULL ORDER BY date DESC LIMIT 1"
    )
    priced = bulk.select_tuples(connection, query, series_id, bulk.date_text(day))
    return load_record(
        connection, series_id, priced[0][0] if priced else day_before(connection, series_id, day)
    )


def load_record(connection: Connection, series_id: int, since: int | None = None) -> Inputs:
    """The version that stands for each day, void days included, with its bookkeeping."""
    standing = _load(connection, engine.inputs, _NUMBERS, series_id, since)
    voids = _load(connection, record.voids, _OF_VOIDS, series_id, since)
    if not len(voids):
        return standing
    voids.extra[VOID] = np.ones(len(voids))
    both = join([standing, voids])
    return both[np.argsort(both.days)]


def load_superseded(connection: Connection, series_id: int, since: int | None = None) -> Inputs:
    """Each day's versions are oldest first."""
    return _load(connection, audit.superseded_inputs, (*_NUMBERS, VOID), series_id, since)


def load_replaced(connection: Connection, series_id: int, since: int) -> Inputs:
    """The superseded versions that still count as replaced: no undo bears on them."""
    where = f"load_id NOT IN ({_UNDONE}) AND COALESCE(superseded_by, 0) NOT IN ({_UNDONE})"
    return _load(connection, audit.superseded_inputs, (*_NUMBERS, VOID), series_id, since, where)


def load_undone(connection: Connection, series_id: int, since: int) -> Inputs:
    where = f"load_id IN ({_UNDONE})"
    return _load(connection, audit.superseded_inputs, (RECORD_TIME,), series_id, since, where)


def count_superseded(connection: Connection, series_id: int) -> int:
    query = f"SELECT COUNT(*) FROM {audit.superseded_inputs.name} WHERE series_id = ?"
    return int(bulk.select_tuples(connection, query, series_id)[0][0])


def stored_checksums(connection: Connection) -> Counter[int]:
    """Of every version that is stored, whether or not its series still is."""
    tables = (engine.inputs, record.voids, audit.superseded_inputs)
    totals: Counter[int] = Counter()
    for each in connection.scalars(sa.union(*(sa.select(table.c.series_id) for table in tables))).all():
        totals.update(
            checksums([(each, load_record(connection, each)), (each, load_superseded(connection, each))])
        )
    return totals


def last_withdrawn_days(connection: Connection) -> dict[int, int]:
    """By series id: the last day that is void, or whose version an undo took away."""
    query = f"""
        SELECT series_id, {bulk.day_sql(connection, "MAX(date)")} FROM (
            SELECT series_id, date FROM void_rows
            UNION ALL SELECT series_id, date FROM superseded_input_rows WHERE superseded_by = load_id
        ) AS withdrawn GROUP BY series_id"""
    return dict(bulk.select_tuples(connection, query))


def insert_inputs(connection: Connection, by_series: Sequence[tuple[int, Inputs]], load: int = 0) -> None:
    """Rows that name no load of their own get `load`."""
    plain = [each for each in by_series if each[1].extra.keys() <= _PLAIN]
    others = [each for each in by_series if not each[1].extra.keys() <= _PLAIN]
    ids, rows = in_one_table(plain)
    count_written(connection, row_checksums(ids, rows, load))
    matrix = np.column_stack([ids, rows.days, rows.values, np.full(len(ids), load), *rows.extra.values()])
    bulk.insert_numbers(connection, engine.inputs, matrix, ("series_id", "date", "value", LOAD, *rows.extra))
    count_written(connection, checksums(others, load))
    standing, voids = [], []
    for series_id, inputs in others:
        is_void = ~np.isnan(inputs.column(VOID))
        standing += _rows(series_id, inputs[~is_void], _NUMBERS, load)
        voids += [row[:-2] for row in _rows(series_id, inputs[is_void], _OF_VOIDS, load)]
    bulk.insert_rows(connection, engine.inputs, _columns(_NUMBERS), standing)
    bulk.insert_rows(connection, record.voids, _columns(_OF_VOIDS)[:-2], voids)


def insert_superseded(connection: Connection, series_id: int, inputs: Inputs, by_load: int | None) -> None:
    if not len(inputs):
        return
    count_written(connection, checksums([(series_id, inputs)]))
    now, keys = bulk.now_text(), (*_NUMBERS, VOID)
    rows = [(*row, now, by_load) for row in _rows(series_id, inputs, keys, 0)]
    columns = (*_columns(keys), "superseded_at", "superseded_by")
    bulk.insert_rows(connection, audit.superseded_inputs, columns, rows)


def clear_record(connection: Connection, series_id: int, since: int | None) -> None:
    count_written(connection, checksums([(series_id, load_record(connection, series_id, since))]), -1)
    for date in (engine.inputs.c.date, record.voids.c.date, input_blocks.c.last_date):
        rows = date.table.delete().where(date.table.c.series_id == series_id)
        connection.execute(rows if since is None else rows.where(date >= to_date(since)))


def clear_blocks(connection: Connection, series_id: int) -> None:
    connection.execute(input_blocks.delete().where(input_blocks.c.series_id == series_id))


def _load(
    connection: Connection,
    table: sa.Table,
    keys: tuple[str, ...],
    series_id: int,
    since: int | None,
    where: str = "TRUE",
) -> Inputs:
    figures = "NULL, NULL" if table is record.voids else "value, reported"
    rows = bulk.select_tuples(
        connection,
        f"SELECT {bulk.day_sql(connection, 'date')}, {figures}, {', '.join(keys)} FROM {table.name} "
        f"WHERE series_id = ? AND date >= ? AND {where} ORDER BY date{', id' if 'id' in table.c else ''}",
        series_id,
        bulk.date_text(since) or "0001-01-01",
    )
    return _in_columns(rows, keys)


def _in_columns(rows: Sequence[tuple[Any, ...]], keys: tuple[str, ...]) -> Inputs:
    if not rows:
        return Inputs()
    days, values, reported, *numbers = zip(*rows, strict=True)
    extra = {
        key: np.array(column, float)
        for key, column in zip(keys, numbers, strict=True)
        if column.count(None) < len(rows)
    }
    forecasts: dict[str, Floats] = defaultdict(lambda: np.full(len(rows), np.nan))
    for row, text in enumerate(reported if any(reported) else ()):
        for measure, by_level in _REPORTED.decode(text or "{}").items():
            for level, figure in by_level.items():
                forecasts[f"{measure}:{level}"][row] = figure
    return Inputs(np.array(days, np.int64), np.array(values, float), {**extra, **forecasts})


def _columns(keys: tuple[str, ...]) -> tuple[str, ...]:
    return ("series_id", "date", *keys, "value", "reported")


def _rows(series_id: int, inputs: Inputs, keys: tuple[str, ...], load: int) -> list[tuple[object, ...]]:
    """`reported` is JSON in the event's own shape: {"var": {"0.99": ...}, "es": {...}}."""
    forecasts = [(*key.split(":"), inputs.extra[key].tolist()) for key in sorted(inputs.extra) if ":" in key]
    columns: list[list[object]] = []
    for key in keys:
        column = np.nan_to_num(inputs.column(key), nan=load) if key == LOAD else inputs.column(key)
        kind = int if key in _WHOLE_NUMBERS else float
        columns.append([None if math.isnan(figure) else kind(figure) for figure in column.tolist()])
    rows: list[tuple[object, ...]] = []
    for row, (day, value, *figures) in enumerate(
        zip(inputs.days.tolist(), inputs.values.tolist(), *columns, strict=True)
    ):
        reported: dict[str, dict[str, float]] = {}
        for measure, level, by_row in forecasts:
            if not math.isnan(by_row[row]):
                reported.setdefault(measure, {})[level] = by_row[row]
        text = msgspec.json.encode(reported).decode() if reported else None
        rows.append((series_id, bulk.date_text(day), *figures, None if math.isnan(value) else value, text))
    return rows
