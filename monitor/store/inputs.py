"""Stored observations, those that stand and those that were superseded."""

import math
from collections import defaultdict

import msgspec
import numpy as np

from monitor.series.inputs import ADJUSTMENT, HYPOTHETICAL, PRICE, REVISION, RISK_THEORETICAL, Inputs
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.arrays import Floats
from schemas.tables import audit, engine

_NUMBERS = (PRICE, ADJUSTMENT, HYPOTHETICAL, RISK_THEORETICAL, REVISION)
_COLUMNS = ("series_id", "date", "value", *_NUMBERS, "reported")
_REPORTED = msgspec.json.Decoder(dict[str, dict[str, float]])


def load_inputs(connection: Connection, series_id: int, since: int | None = None) -> Inputs:
    return _load(connection, engine.inputs.name, series_id, since)


def load_superseded(connection: Connection, series_id: int, since: int) -> Inputs:
    return _load(connection, audit.superseded_inputs.name, series_id, since)


def count_superseded(connection: Connection, series_id: int) -> int:
    query = f"SELECT COUNT(*) FROM {audit.superseded_inputs.name} WHERE series_id = ?"
    return int(bulk.select_tuples(connection, query, series_id)[0][0])


def insert_inputs(connection: Connection, by_series: list[tuple[int, Inputs]]) -> None:
    plain = [(series_id, inputs) for series_id, inputs in by_series if inputs.extra.keys() <= {PRICE}]
    if plain:
        matrix = np.empty((sum(len(inputs) for _, inputs in plain), 4))
        matrix[:, 0] = np.repeat([series_id for series_id, _ in plain], [len(inputs) for _, inputs in plain])
        matrix[:, 1] = np.concatenate([inputs.days for _, inputs in plain])
        matrix[:, 2] = np.concatenate([inputs.values for _, inputs in plain])
        priced = any(inputs.extra for _, inputs in plain)
        matrix[:, 3] = np.concatenate([inputs.column(PRICE) for _, inputs in plain]) if priced else np.nan
        bulk.insert_numbers(connection, engine.inputs, matrix, _COLUMNS[:4])
    rest = [row for each, inputs in by_series if inputs.extra.keys() - {PRICE} for row in _rows(each, inputs)]
    bulk.insert_rows(connection, engine.inputs, _COLUMNS, rest)


def insert_superseded(connection: Connection, series_id: int, inputs: Inputs) -> None:
    now = bulk.now_text()
    rows = [(*row, now) for row in _rows(series_id, inputs)]
    bulk.insert_rows(connection, audit.superseded_inputs, (*_COLUMNS, "superseded_at"), rows)


def _load(connection: Connection, table: str, series_id: int, since: int | None) -> Inputs:
    rows = bulk.select_tuples(
        connection,
        f"SELECT {bulk.day_sql(connection, 'date')}, {', '.join(_COLUMNS[2:])} FROM {table} "
        "WHERE series_id = ? AND date >= ? ORDER BY date",
        series_id,
        bulk.date_text(since) or "0001-01-01",
    )
    if not rows:
        return Inputs()
    days, values, *numbers, reported = zip(*rows, strict=True)
    extra = {
        key: np.array(column, float)
        for key, column in zip(_NUMBERS, numbers, strict=True)
        if column.count(None) < len(rows)
    }
    forecasts: dict[str, Floats] = defaultdict(lambda: np.full(len(rows), np.nan))
    for row, text in enumerate(reported if any(reported) else ()):
        for measure, by_level in _REPORTED.decode(text or "{}").items():
            for level, figure in by_level.items():
                forecasts[f"{measure}:{level}"][row] = figure
    return Inputs(np.array(days, np.int64), np.array(values, float), {**extra, **forecasts})


def _rows(series_id: int, inputs: Inputs) -> list[tuple[object, ...]]:
    """`reported` is JSON in the event's own shape: {"var": {"0.99": ...}, "es": {...}}."""
    forecasts = [
        (*key.split(":"), inputs.extra[key].tolist()) for key in sorted(inputs.extra.keys() - _NUMBERS)
    ]
    numbers = np.column_stack([inputs.values, *map(inputs.column, _NUMBERS)]).tolist()
    rows: list[tuple[object, ...]] = []
    for row, day in enumerate(inputs.days.tolist()):
        reported: dict[str, dict[str, float]] = {}
        for measure, level, column in forecasts:
            if not math.isnan(column[row]):
                reported.setdefault(measure, {})[level] = column[row]
        *figures, revision = (None if math.isnan(figure) else figure for figure in numbers[row])
        text = msgspec.json.encode(reported).decode() if reported else None
        rows.append((series_id, bulk.date_text(day), *figures, revision and int(revision), text))
    return rows
