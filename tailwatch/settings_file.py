"""Reads settings, with errors that name the key and suggest the one that was meant."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from agents.feeds.files.text import decode_text
from monitor.suggestions import hint, nearest
from schemas.errors import InputError, SettingsError
from schemas.events import series_name
from schemas.settings import SeriesSettings, Settings

_ARE_SERIES_NAMES = (".members", ".parent", ".reference", ".cash")
_HOLD_SERIES_NAMES = (
    "series",
    "portfolios",
    ".weights",
    ".positions",
    ".shocks",
    ".proxies",
    *_ARE_SERIES_NAMES,
)
_PLAIN_WORDS = {
    "Expected": "expected",
    " | null": "",
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`array`": "a list",
    "`object`": "a table",
    "`bool`": "true or false",
}


def read_settings(path: Path) -> Settings:
    try:
        text = re.sub(r"\r+\n?", "\n", decode_text(path.read_bytes())).replace("\N{NO-BREAK SPACE}", " ")
        return parse_settings(tomllib.loads(text))
    except OSError as error:
        raise SettingsError(f"The settings file {path} cannot be read: {error.strerror}.") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SettingsError(f"{path} is not valid TOML: {error}.") from error
    except InputError as error:
        raise SettingsError(f"{path}: {error}") from error


def parse_settings(tables: Mapping[str, Any]) -> Settings:
    settings: Settings = _convert(dict(tables), inspect.type_info(Settings), "")
    scopes: dict[str, Mapping[str, Any]] = {"models": settings.models}
    scopes |= {f"portfolios.{name}.models": each.models for name, each in settings.portfolios.items()}
    for scope, models in scopes.items():
        for name, model in models.items():
            try:
                model.check(settings.levels)
            except ValueError as error:
                raise SettingsError(f"in [{scope}.{name}], {error}.") from error
    return settings


def _convert(value: Any, expected: inspect.Type, path: str) -> Any:
    """Build the innermost tables first, since msgspec's own errors leave out the names of tables."""
    if isinstance(expected, inspect.Metadata):
        return _convert(value, expected.type, path)
    choices = expected.types if isinstance(expected, inspect.UnionType) else (expected,)
    sections = [choice for choice in choices if isinstance(choice, inspect.StructType)]
    if sections and isinstance(value, dict):
        return _section(value, sections, path)
    if isinstance(expected := choices[0], inspect.DictType) and isinstance(value, dict):
        return {
            _name(key, path): _convert(each, expected.value_type, f"{path}.{key}")
            for key, each in value.items()
        }
    if isinstance(expected, inspect.FloatType) and isinstance(value, dict):
        raise SettingsError(f"`{path}` is a table, not a number; put a name that holds a dot in quotes.")
    if isinstance(expected, inspect.CollectionType) and isinstance(value, list | tuple):
        return [_convert(each, expected.item_type, path) for each in value]
    if path.endswith(_ARE_SERIES_NAMES) and isinstance(value, str):
        return _name(value, path)
    if isinstance(expected, inspect.LiteralType) and isinstance(value, str):
        return _choose(value, map(str, expected.values), f"`{path}` is {value!r}, which is unknown")
    return value


def _section(given: dict[str, Any], sections: list[inspect.StructType], path: str) -> Any:
    where = f"in [{path}], " if path else ""
    table = {str(key).lower(): value for key, value in given.items()}
    if len(table) < len(given):
        raise SettingsError(f"{where}a key is given twice, in different letter case.")
    section = sections[0]
    if tag_field := section.tag_field:
        by_tag = {str(each.tag): each for each in sections}
        if tag_field not in table:
            typo = nearest(tag_field, table)
            aside = f" (is `{typo}` a typo?)" if typo else ""
            raise SettingsError(f"{where}`{tag_field}` is missing{aside}; choose from {', '.join(by_tag)}.")
        tag = str(table.pop(tag_field))
        section = by_tag[_choose(tag, by_tag, f"{where}the {tag_field} {tag!r} is unknown")]
    fields = {field.encode_name: field for field in section.fields}
    converted = {tag_field: section.tag} if tag_field else {}
    for key, value in table.items():
        if isinstance(value, dict) and section.cls is SeriesSettings and key not in fields:
            raise SettingsError(f"{where}`{key}` is a table; put a name that holds a dot in quotes.")
        name = _choose(key, fields, f"{where}the key `{key}` is unknown")
        converted[name] = _convert(value, fields[name].type, f"{path}.{name}".lstrip("."))
    try:
        return msgspec.convert(converted, section.cls)
    except msgspec.ValidationError as error:
        raise SettingsError(f"{where}{_explained(error)}.") from error


def _choose(given: str, known: Iterable[str], problem: str) -> str:
    options = list(known)
    if given.lower() in options:
        return given.lower()
    raise SettingsError(problem + hint(given, options))


def _name(name: object, path: str) -> str:
    """A series is named as in events, so that the two match. Other names stay as they are."""
    try:
        checked = series_name(str(name))
    except ValueError as error:
        raise SettingsError(f"in [{path}], {name!r} cannot be a name: {error}.") from error
    return checked if path.endswith(_HOLD_SERIES_NAMES) else str(name)


def _explained(error: msgspec.ValidationError) -> str:
    problem, _, place = str(error).partition(" - at `$.")
    for term, word in _PLAIN_WORDS.items():
        problem = problem.replace(term, word)
    key, problem = place.removesuffix("`"), problem.rstrip(".")
    remedy = "; write 99% as 0.99" if key.startswith("levels[") else ""
    return f"`{key}` is wrong: {problem}{remedy}" if key else problem
