"""Filters that can match nothing. A misspelt name must not pass for a log with no breach."""

from monitor.store.database import Connection
from monitor.store.queries import Filters, distinct
from monitor.suggestions import hint


def unmatched(connection: Connection, filters: Filters) -> list[str]:
    """A sentence for each series, model or level that is not stored."""
    sentences = []
    for view, column, wanted in (
        ("series", "series", filters.series),
        ("last_status", "model", filters.models),
        ("last_status", "level", filters.levels),
    ):
        known = sorted(map(str, distinct(connection, view, column))) if wanted else []
        missing = (name for name in map(str, wanted) if name not in known)
        sentences += [f"There is no {column} {name}{hint(name, known)}" for name in missing]
    return sentences
