"""Kafka Connect's JSON envelope: `{"schema": ..., "payload": ...}`."""

import base64
import datetime as dt
from typing import Any

from schemas.arrays import to_date

_DATES = ("org.apache.kafka.connect.data.Date", "io.debezium.time.Date")
_TIMESTAMPS = ("org.apache.kafka.connect.data.Timestamp", "io.debezium.time.Timestamp")
_DECIMAL, _SCALED_DECIMAL = "org.apache.kafka.connect.data.Decimal", "io.debezium.data.VariableScaleDecimal"


def is_envelope(message: object) -> bool:
    return isinstance(message, dict) and message.keys() == {"schema", "payload"}


def open_envelope(message: Any) -> Any:
    """The payload, with its dates and decimals read as the schema says. Anything else stays as it is."""
    if not is_envelope(message):
        return message
    try:
        return _typed(message["payload"], message["schema"])
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
        raise ValueError("the payload does not fit the schema in its Kafka Connect envelope") from None


def _typed(value: Any, schema: Any) -> Any:
    if value is None or not isinstance(schema, dict):
        return value
    name = schema.get("name")
    if name in _DATES and type(value) is int:
        return to_date(value)
    if name in _TIMESTAMPS and type(value) is int:
        return dt.datetime.fromtimestamp(value / 1000, dt.UTC)
    if name == _DECIMAL and isinstance(value, str):
        return _decimal(value, schema["parameters"]["scale"])
    if name == _SCALED_DECIMAL:
        return _decimal(value["value"], value["scale"])
    if isinstance(value, dict):
        fields = {field["field"]: field for field in schema.get("fields", ())}
        return {key: _typed(each, fields.get(key, schema.get("values"))) for key, each in value.items()}
    return [_typed(each, schema.get("items")) for each in value] if isinstance(value, list) else value


def _decimal(text: str, scale: str | int) -> float:
    """The digits are a big-endian integer in Base64, and `scale` of them follow the point."""
    digits = int.from_bytes(base64.b64decode(text, validate=True), signed=True)
    return float(f"{digits}e{-int(scale)}")
