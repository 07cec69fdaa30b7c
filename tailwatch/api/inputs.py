"""What callers give a `Monitor`, checked, and freed of numpy's and pandas' types."""

import datetime as dt
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import msgspec
import numpy as np
import pandas as pd

from agents.feeds.files.options import USER_OPTIONS, ReadOptions
from monitor.store.queries import Filters
from monitor.suggestions import hint
from schemas.errors import InputError
from schemas.settings import Settings
from tailwatch.api.backtest_inputs import checked_level
from tailwatch.settings_file import parse_settings, read_settings

Event = Mapping[str, Any]

_NAMING_OPTIONS = ("series", "date_column", "series_column", "sheet", "date", "var_unit")
"""Text on the command line, and often a number or a date in Python."""


class Selection(TypedDict, total=False):
    """The filters of the reading methods. `start` and `end` are inclusive."""

    series: str | Sequence[str] | None
    model: str | Sequence[str] | None
    level: float | Sequence[float] | None
    start: str | dt.date | None
    end: str | dt.date | None


def as_filters(method: str, selection: Selection, without: tuple[str, ...] = ()) -> Filters:
    if unknown := selection.keys() - (Selection.__optional_keys__ - set(without)):
        raise TypeError(f"{method}() has no filter {min(unknown)!r}")
    start, end = (
        None if each is None else as_date(each) for each in (selection.get("start"), selection.get("end"))
    )
    if start and end and start > end:
        raise InputError(f"The period starts on {start}, after its end on {end}; swap the dates.")
    levels = tuple(map(_level, _texts(selection.get("level"))))
    return Filters(_texts(selection.get("series")), _texts(selection.get("model")), levels, start, end)


def as_date(given: str | dt.date) -> dt.date:
    try:
        return dt.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(f"{given!r} is not a date; write it as 2008-10-15.") from None


def as_settings(config: str | Path | Mapping[str, Any]) -> Settings:
    return parse_settings(_plain(config)) if isinstance(config, Mapping) else read_settings(Path(config))


def as_read_options(given: Mapping[str, Any]) -> ReadOptions:
    if unknown := [name for name in given if name not in USER_OPTIONS]:
        raise TypeError(f"feed() has no option {unknown[0]!r}{hint(unknown[0], USER_OPTIONS)}")
    names = {key: str(given[key]) for key in _NAMING_OPTIONS if given.get(key) is not None}
    roles = given.get("roles")
    if isinstance(roles, Mapping):
        roles = [f"{column}={role}" for column, role in roles.items()]
    return ReadOptions(**{**given, **names, "columns": _texts(given.get("columns")), "roles": _texts(roles)})


def as_json(event: Event) -> bytes:
    """Events take the same way in as those from a feed, so they are checked alike."""
    try:
        return msgspec.json.encode(_plain(event), enc_hook=str)
    except UnicodeEncodeError:
        return json.dumps(_plain(event), default=str).encode()  # it escapes what is not valid text


def _texts(given: object) -> tuple[str, ...]:
    """None, one value or many."""
    if given is None:
        return ()
    return tuple(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))


def _level(text: str) -> float:
    try:
        return checked_level(float(text))
    except ValueError:
        raise InputError(f"{text!r} is not a confidence level; write 99% as 0.99.") from None


def _plain(value: Any) -> Any:
    match value:
        case Mapping() | pd.Series():
            return {str(key): _plain(each) for key, each in value.items()}
        case list() | tuple() | np.ndarray() | pd.Index() if np.iterable(value):
            return [_plain(each) for each in value]
        case float() | np.floating():
            # In JSON an infinity would turn to null, and pass for a missing figure.
            return str(value) if math.isinf(value) else float(value)
        case np.integer() | np.bool_() | np.str_():
            return value.item()
        case dt.date():
            return value.isoformat().removesuffix("T00:00:00")
    return None if value is pd.NA else value
