"""Tables of the settings that name no series. A limit under a misspelt name would never raise its alert."""

from collections.abc import Collection

from monitor.suggestions import nearest
from schemas.patterns import matches
from schemas.settings import SeriesSettings, Settings


def idle_tables(settings: Settings, stored: Collection[str]) -> list[str]:
    """Not those that are empty, which only declare a series that is yet to come."""
    return [
        name
        for name, table in settings.series.items()
        if table != SeriesSettings()
        and name not in stored
        and not any(matches(each, [name]) for each in stored)
    ]


def idle_table_notes(settings: Settings, stored: Collection[str]) -> list[str]:
    return [
        f"[series.{name}] names no stored series"
        + (f"; did you mean {near}?" if (near := nearest(name, stored)) else ".")
        for name in (idle_tables(settings, stored) if stored else ())
    ]
