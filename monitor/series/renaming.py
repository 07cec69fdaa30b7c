"""Gives a series another name wherever the settings name it."""

from typing import Any

import msgspec

from schemas.settings import Settings

_KEYED_BY_SERIES = ("weights", "positions", "proxies")
_NAMING_SERIES = ("members", "cash", "fx", "proxies", "parent", "reference")


def renamed_in(settings: Settings, old: str, new: str) -> Settings:
    """A table that the new name has already stays as it is."""

    def name(each: Any) -> Any:
        if isinstance(each, dict):
            return {key: name(value) for key, value in each.items()}
        return (
            [name(item) for item in each] if isinstance(each, list | tuple) else new if each == old else each
        )

    def keys(table: dict[str, Any]) -> dict[str, Any]:
        return table if new in table else {name(key): value for key, value in table.items()}

    tables = msgspec.to_builtins(settings)
    portfolios = list(tables["portfolios"].values())
    for table in (
        *tables["series"].values(),
        *portfolios,
        *(c for each in portfolios for c in each["changes"]),
    ):
        table.update({key: keys(table[key]) for key in _KEYED_BY_SERIES if table.get(key)})
        table.update({key: name(table[key]) for key in _NAMING_SERIES if table.get(key)})
    tables.update(series=keys(tables["series"]), portfolios=keys(tables["portfolios"]))
    tables["tags"] = {tag: keys(labels) for tag, labels in tables["tags"].items()}
    return msgspec.convert(tables, Settings)
