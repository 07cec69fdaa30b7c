"""What the reading commands share."""

from collections.abc import Iterator
from contextlib import contextmanager

from monitor.store.database import Connection, Store
from monitor.store.queries import Filters, distinct, read_view
from monitor.suggestions import hint
from tailwatch.cli.output import tell


@contextmanager
def reading(db: str, filters: Filters | None = None) -> Iterator[Connection]:
    """One consistent, read-only view. A filter that can match nothing is pointed out."""
    with Store.open(db, read_only=True) as store, store.read() as connection:
        if filters:
            _point_out(filters.series, "series", connection)
            _point_out(filters.models, "model", connection)
            _point_out(filters.levels, "level", connection)
        yield connection


def units(connection: Connection) -> dict[str, str]:
    return {row["series"]: row["unit"] for row in read_view(connection, "series")}


def _point_out(wanted: tuple[object, ...], column: str, connection: Connection) -> None:
    known = distinct(connection, "series" if column == "series" else "status", column) if wanted else []
    for value in wanted:
        if value not in known:
            tell(f"There is no {column} {value}{hint(str(value), sorted(map(str, known)))}")
