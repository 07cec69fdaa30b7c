"""What the reading commands share."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from monitor.store.database import Connection, Store
from monitor.store.queries import Filters, read_view
from schemas.errors import NoDatabaseError
from tailwatch.analysis.unmatched import unmatched
from tailwatch.cli.output import tell


@contextmanager
def reading(db: str, filters: Filters | None = None) -> Iterator[Connection]:
    """One consistent, read-only view. A filter that can match nothing is pointed out."""
    with Store.open(db, read_only=True) as store, store.read() as connection:
        for sentence in unmatched(connection, filters or Filters()):
            tell(sentence)
        yield connection


@contextmanager
def reading_if_any(db: str) -> Iterator[Connection | None]:
    """None where nothing has been stored yet."""
    try:
        store = Store.open(db, read_only=True)
    except NoDatabaseError:
        store = None
    with store or nullcontext(), store.read() if store else nullcontext() as connection:
        yield connection


def units(connection: Connection) -> dict[str, str]:
    return {row["series"]: row["unit"] for row in read_view(connection, "series")}
