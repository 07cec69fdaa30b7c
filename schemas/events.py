"""The input event, and the rules for the text that it brings into the database."""

import datetime as dt
import re
import unicodedata
from typing import Annotated

import msgspec
from msgspec import UNSET, UnsetType

from schemas.limits import MAX_LEVELS, MAX_NAME_LENGTH, MAX_RAW_LENGTH, MAX_REVISION

ByLevel = Annotated[dict[str, float | None], msgspec.Meta(max_length=MAX_LEVELS)]
Revision = Annotated[int, msgspec.Meta(ge=0, le=MAX_REVISION)]

BY_LEVEL = ("var", "es", "next_var", "next_es", "var_20d")
"""The fields that hold a figure for each confidence level, in an event and in a batch."""
FUND_HORIZON = 20
"""The business days of `var_20d`."""

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffd-\uffff]")


class Event(msgspec.Struct, omit_defaults=True, gc=False):
    """One day of one series. One of the five value fields is set; null there is a day without P&L."""

    series: str
    date: dt.date
    return_: float | UnsetType | None = msgspec.field(default=UNSET, name="return")
    log_return: float | UnsetType | None = UNSET
    price: float | UnsetType | None = UNSET
    level: float | UnsetType | None = UNSET
    pnl: float | UnsetType | None = UNSET
    var: ByLevel | None = None
    es: ByLevel | None = None
    hypothetical_pnl: float | None = None
    risk_theoretical_pnl: float | None = None
    revision: Revision | None = None
    split: Annotated[float, msgspec.Meta(ge=1e-6, le=1e6)] | None = None
    void: bool = False
    next_var: ByLevel | None = None
    next_es: ByLevel | None = None
    var_20d: ByLevel | None = None


def series_name(text: str) -> str:
    """The name as it is stored: trimmed, with one spelling for accents and spaces. Raises `ValueError`."""
    name = text.strip()
    if not name:
        raise ValueError("the series name is empty")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"the series name has {len(name):,} characters; the limit is {MAX_NAME_LENGTH}")
    if name.isascii() and name.isprintable():
        return name
    if "\ufffd" in name:
        raise ValueError("the series name holds undecodable bytes, so the encoding may be wrong")
    if found := _CONTROL.search(name):
        raise ValueError(f"the series name holds a control or undecodable character (U+{ord(found[0]):04X})")
    return unicodedata.normalize("NFC", name.replace("\u00a0", " "))


def storable(raw: str | bytes) -> str:
    """The start of any input as text that PostgreSQL accepts: no NUL and no lone surrogate."""
    if isinstance(raw, bytes):
        raw = raw[: 4 * MAX_RAW_LENGTH + 4].decode(errors="backslashreplace")
    text = _UNSTORABLE.sub(lambda found: ascii(found[0])[1:-1], raw[: MAX_RAW_LENGTH + 1])
    return text if len(text) <= MAX_RAW_LENGTH else text[: MAX_RAW_LENGTH - 1] + "…"


def quoted(text: object) -> str:
    """A user's text for a message: short, on one line, and safe to print."""
    text = str(text).strip()
    return repr(text if len(text) <= 40 else text[:39] + "…")
