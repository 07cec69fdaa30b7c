"""Finds the dated rows in a JSON document, however a vendor has wrapped them."""

import re
from typing import Any

from agents.feeds.files.headings import parse_heading
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.dates import Readings, counted_day, readings
from agents.feeds.notation.words import fold
from schemas.errors import InputError
from schemas.events import quoted

Record = dict[str, Any]

_NUMBERING = re.compile(r"^\d+[a-z]?\. ")
_BAR = {"t": "time", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "T": "ticker"}
_SYMBOLS = ("symbol", "ticker", "series", "dataset code", "instrument", "digital currency code")
_COLUMN_NAMES = ("columns", "column_names", "fields")


def as_record(given: dict[str, Any], prefix: str = "") -> Record:
    """With nested objects spread out, and the keys as headers: "4. close" and a bar's "c" are both close."""
    record: Record = {}
    is_bar = "t" in given and "c" in given
    for key, value in given.items():
        header = prefix + (_BAR.get(key, key) if is_bar else _NUMBERING.sub("", key))
        record |= as_record(value, header + " ") if isinstance(value, dict) else {header: value}
    return record


def symbol_in(node: Any, depth: int = 5) -> str:
    """The instrument that a document names outside its rows."""
    if isinstance(node, list) and len(node) == 1:
        node = node[0]
    if not isinstance(node, dict) or not depth:
        return ""
    texts = {fold(_NUMBERING.sub("", key)): value for key, value in node.items() if isinstance(value, str)}
    if "from symbol" in texts and "to symbol" in texts:
        return f"{texts['from symbol']}{texts['to symbol']}"
    inner = (symbol_in(value, depth - 1) for value in node.values())
    return next((texts[key] for key in _SYMBOLS if key in texts), "") or next(filter(None, inner), "")


def find_records(node: Any) -> list[Any]:
    """Records, or else lists of cells with or without a header; nothing if there are no dated rows."""
    if isinstance(node, list):
        return _of_list(node)
    if not isinstance(node, dict) or not node:
        return []
    if all(map(_is_date, node)):
        return [
            {"date": date, **(as_record(each) if isinstance(each, dict) else {"value": each})}
            for date, each in node.items()
        ]
    if rows := _of_named_cells(node) or _of_columns(node):
        return rows
    found = {key: rows for key, value in node.items() if (rows := find_records(value))}
    if found:
        return next(iter(found.values())) if len(found) == 1 and not _is_named(node) else _joined(found)
    record = as_record(node)
    return [record] if any(map(_is_date, record.values())) else []


def _is_date(value: Any) -> bool:
    text = str(value) if isinstance(value, str | int | float) else ""
    return readings(text) != Readings() or (len(text) >= 9 and counted_day(text) is not None)


def _is_named(node: dict[str, Any]) -> bool:
    """Whether an object's only key is a ticker or a field, rather than a word such as data."""
    key = next(iter(node))
    return len(node) == 1 and (key.isupper() or parse_heading(key).role <= Role.VALUE)


def _of_list(items: list[Any]) -> list[Any]:
    if items and all(isinstance(each, list) for each in items):
        return items if any(_is_date(cell) for row in items[:5] for cell in row) else []
    objects = [each for each in items if isinstance(each, dict)]
    if not objects:
        return []
    if (
        any(isinstance(value, list) and find_records(value) for value in objects[0].values())
        or not any(_is_date(value) for each in objects[:20] for value in as_record(each).values())
        or _of_columns(objects[0])
    ):
        tables = [(symbol_in(each) or str(n), find_records(each)) for n, each in enumerate(objects, 1)]
        if len(tables) == 1:
            return tables[0][1]
        if any(rows for _, rows in tables):
            return [{"series": name, **record} for name, rows in tables for record in _as_records(name, rows)]
        return []
    return [as_record(each) if isinstance(each, dict) else {"value": str(each)} for each in items]


def _of_named_cells(node: dict[str, Any]) -> list[Any]:
    """{"columns": [...], "data": [[...]]}, with pandas' "index" if there is one."""
    names = next((node[key] for key in _COLUMN_NAMES if isinstance(node.get(key), list)), None)
    data = node.get("data", node.get("items"))
    if not (names and data and isinstance(data, list) and all(isinstance(row, list) for row in data)):
        return []
    names = [each.get("name") if isinstance(each, dict) else each for each in names]
    index = node.get("index")
    if isinstance(index, list) and len(index) == len(data) and _is_date(index[0]):
        return [["date", *names], *([date, *row] for date, row in zip(index, data, strict=True))]
    return [names, *data]


def _of_columns(node: dict[str, Any]) -> list[Record]:
    """A list of dates, with lists of the same length beside it or further in, as in Yahoo's chart."""
    dated = {key: each for key, each in node.items() if _is_column(each) and all(map(_is_date, each[:20]))}
    key = next((key for key in dated if key in ("t", "index") or parse_heading(key).role is Role.DATE), None)
    if key is None:
        return []
    dates, meta = dated[key], node.get("meta")
    offset = meta.get("gmtoffset") if isinstance(meta, dict) else None
    if isinstance(offset, int) and all(isinstance(each, int) for each in dates):
        dates = [each + offset for each in dates]  # Sydney opens on the day before, in UTC
    columns = _columns({name: each for name, each in node.items() if name != "meta"}, len(dates))
    columns = {
        "date" if name == key == "index" else name: each for name, each in (columns | {key: dates}).items()
    }
    return [as_record(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict | list)


def _columns(node: dict[str, Any], length: int) -> dict[str, list[Any]]:
    columns = {}
    for key, value in node.items():
        if _is_column(value):
            if len(value) != length:
                raise InputError(f"the list {quoted(key)} has {len(value):,} entries for {length:,} dates")
            columns[key] = value
        elif isinstance(inner := value[0] if isinstance(value, list) and len(value) == 1 else value, dict):
            columns |= _columns(inner, length)
    return columns


def _as_records(key: str, rows: list[Any]) -> list[Record]:
    if not rows or not isinstance(rows[0], list):
        return rows
    if all(len(row) == 2 for row in rows) and _is_date(rows[0][0]):
        return [{"date": date, "value": value} for date, value in rows]
    if _is_date(rows[0][0]):
        raise InputError(
            f"nothing names the columns of {quoted(key)}; save that list alone, and give --column"
        )
    return [dict(zip(map(str, rows[0]), row, strict=False)) for row in rows[1:]]


def _joined(found: dict[str, list[Any]]) -> list[Any]:
    """Several tables under their keys: each a column, or each an instrument. Metadata is passed over."""
    tables = {
        key: rows for key, rows in found.items() if not re.match("meta|info|pagination|status", fold(key))
    }
    if len(tables) == 1 and len(found) > 1:
        return next(iter(tables.values()))
    records = {key: _as_records(key, rows) for key, rows in tables.items()}
    if all(record.keys() == {"date", "value"} for rows in records.values() for record in rows):
        by_date: dict[tuple[str, int], Record] = {}
        for key, rows in records.items():
            seen: dict[str, int] = {}
            for record in rows:
                date = str(record["date"])
                seen[date] = seen.get(date, 0) + 1
                by_date.setdefault((date, seen[date]), {"date": date})[key.replace("_caps", " cap")] = record[
                    "value"
                ]
        return list(by_date.values())
    if len({frozenset(rows[0]) for rows in records.values() if rows}) > 1:
        raise InputError(
            f"it holds unlike tables, {', '.join(map(quoted, list(records)[:5]))}; keep one in a file"
        )
    if len(records) == 1 and not next(iter(records)).isupper():
        return next(iter(records.values()))
    return [{"series": key, **record} for key, rows in records.items() for record in rows]
