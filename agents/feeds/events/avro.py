"""Reads Avro's binary encoding with fastavro, within the limits that hold for JSON."""

import io
import json
from collections.abc import Sequence
from typing import Any

import fastavro

from schemas.events import quoted
from schemas.limits import MAX_JSON_DEPTH, MAX_LINE_BYTES

_WIDTHS = {"null": 0, "boolean": 1, "float": 4, "double": 8}
_LONGEST_DECIMAL = 64
"""In bytes. Converting one takes quadratic time."""
_MISFIT = "the message does not fit its Avro schema"


class AvroSchema:
    def __init__(self, text: str, referred_to: Sequence[str] = ()) -> None:
        """Raises `ValueError`."""
        self._named: dict[str, Any] = {}
        try:
            for each in (*referred_to, text):
                self._schema = fastavro.parse_schema(json.loads(each), self._named)
        except Exception as error:  # fastavro's errors have no common base
            raise ValueError(f"the message's Avro schema cannot be read: {quoted(error)}") from None

    def read(self, data: bytes) -> Any:
        """Raises `ValueError`."""
        walk = _Walk(data, self._named)
        walk.skip(self._schema, 0)
        if walk.at != len(data):
            raise ValueError(_MISFIT)
        try:
            return fastavro.schemaless_reader(io.BytesIO(data), self._schema, None)
        except Exception as error:
            raise ValueError(f"{_MISFIT}: {quoted(error)}") from None


class _Walk:
    """Steps over a message before fastavro builds it. fastavro has no limits: a few bytes can claim
    a billion nulls, and a recursive schema lets a message overflow its stack."""

    def __init__(self, data: bytes, named: dict[str, Any]) -> None:
        self.at = 0
        self._data, self._named = data, named
        self._values_left = MAX_LINE_BYTES

    def skip(self, schema: Any, depth: int) -> None:
        while isinstance(schema, list):
            if not 0 <= (branch := self._long()) < len(schema):
                raise ValueError(_MISFIT)
            schema = schema[branch]
        if isinstance(schema, str):
            schema = self._named.get(schema) or {"type": schema}
        kind = schema["type"]
        if kind in _WIDTHS:
            self.at += _WIDTHS[kind]
        elif kind in ("int", "long", "enum"):
            if self._long() < 0 and kind == "enum":
                raise ValueError(_MISFIT)
        elif kind in ("bytes", "string", "fixed"):
            size = schema["size"] if kind == "fixed" else self._long()
            if size < 0 or (size > _LONGEST_DECIMAL and schema.get("logicalType") == "decimal"):
                raise ValueError(_MISFIT)
            self.at += size
        else:
            self._skip_members(schema, depth + 1)

    def _skip_members(self, schema: dict[str, Any], depth: int) -> None:
        if depth > MAX_JSON_DEPTH:
            raise ValueError(f"the message is nested deeper than the limit of {MAX_JSON_DEPTH} levels")
        if schema["type"] not in ("array", "map"):
            self._count(len(schema["fields"]))
            for field in schema["fields"]:
                self.skip(field["type"], depth)
            return
        members = [schema["items"]] if schema["type"] == "array" else ["string", schema["values"]]
        while count := self._long():
            if count < 0:  # the block's size follows
                self._long()
            self._count(abs(count))
            for _ in range(abs(count)):
                for member in members:
                    self.skip(member, depth)

    def _count(self, values: int) -> None:
        self._values_left -= values
        if self._values_left < 0:
            raise ValueError(f"the message holds more than the limit of {MAX_LINE_BYTES:,} values")

    def _long(self) -> int:
        """Seven bits to a byte, lowest first, with the sign in the lowest bit."""
        bits = 0
        for index, byte in enumerate(self._data[self.at : self.at + 10]):
            bits |= (byte & 0x7F) << 7 * index
            if byte < 0x80 and bits < 2**64:
                self.at += index + 1
                return (bits >> 1) ^ -(bits & 1)
        raise ValueError(_MISFIT)
