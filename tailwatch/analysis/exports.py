"""Rows as JSON and as CSV, for the command line, the dashboard and reports."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

import msgspec

JSON_COLUMNS = frozenset({"payload", "parameters", "card"})
"""The columns of the views that hold JSON as text."""

# A spreadsheet that splits on semicolons or tabs sees no quote in the middle of a line, so for it a cell
# also begins after each of those, and after a line break, inside ours. Signs that follow a space and
# lead to nothing, as in "a; --", are left as they are.
_BEFORE_FORMULA = re.compile(r"""^(?= *[-=+@\t\r])|(?<=[;\t\r\n])(?="*[-=+@]|[ "]*[-=+@]+ *[\w(])""")
_NEEDS_QUOTES = re.compile(r"""[,;"\t\r\n]""")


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
    lines = (",".join(map(_cell, row)) or '""' for row in itertools.chain([columns], rows))
    return "".join(f"{line}\r\n" for line in lines)


def _cell(value: object) -> str:
    """Written here, since the csv module cannot be told to quote a semicolon."""
    if value is None:
        return ""
    if isinstance(value, float | int):
        return str(value)
    text = str(value) if isinstance(value, Number) else _BEFORE_FORMULA.sub("'", str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
