"""What is kept about the feeds: how far each was read, and what it sent that was refused."""

import hashlib
from collections.abc import Sequence

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from schemas.batches import Cursor, Rejected
from schemas.tables import audit, engine

_SAVE_CURSOR = sa.text("""
    INSERT INTO source_cursors (source, position, token) VALUES (:source, :position, :token)
    ON CONFLICT (source) DO UPDATE SET position = excluded.position, token = excluded.token
    WHERE excluded.token <> source_cursors.token OR excluded.position > source_cursors.position
""")


def load_cursor(connection: Connection, source: str) -> Cursor | None:
    row = connection.execute(
        sa.select(engine.cursors).where(engine.cursors.c.source == _storable(source))
    ).first()
    return None if row is None else Cursor(source, row.position, row.token)


def save_cursors(connection: Connection, cursors: Sequence[Cursor]) -> None:
    for cursor in sorted(cursors, key=lambda cursor: cursor.source):
        row = {"source": _storable(cursor.source), "position": cursor.offset, "token": cursor.token}
        connection.execute(_SAVE_CURSOR, row)


def insert_rejected(connection: Connection, rejected: Sequence[Rejected]) -> None:
    """The same refusal of the same input is stored once."""
    now = bulk.now_text()
    rows = [(_storable(r.source), r.position, _storable(r.raw), _storable(r.reason)) for r in rejected]
    keyed = sorted((hashlib.sha256(repr(row).encode()).hexdigest()[:32], *row, now) for row in rows)
    bulk.insert_rows(connection, audit.rejected, tuple(audit.rejected.columns.keys()), keyed, "skip")


def _storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither database takes the surrogates of an undecodable file name."""
    return text.replace("\0", "\\x00").encode(errors="backslashreplace").decode()
