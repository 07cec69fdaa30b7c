"""Rows as JSON and as CSV, for the command line, the dashboard and reports."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec

JSON_COLUMNS = frozenset({"payload", "parameters", "card"})
"""The columns of the views that hold JSON as text."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def unpack(record: Mapping[str, Any]) -> dict[str, Any]:
    """A view's row with its JSON columns as objects."""
    return {
        k: msgspec.json.decode(v) if k in JSON_COLUMNS and v is not None else v for k, v in record.items()
    }


def to_json(records: Iterable[Mapping[str, Any]]) -> str:
    """One array with an object on each line. NaN is null."""
    lines = [msgspec.json.encode(record, enc_hook=str).decode() for record in records]
    return "[\n" + ",\n".join(lines) + "\n]\n" if lines else "[]\n"


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers stay numbers."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_inert, columns))
    writer.writerows(map(_inert, row) for row in rows)
    return buffer.getvalue()


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
