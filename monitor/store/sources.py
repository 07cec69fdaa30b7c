"""What is kept about the feeds: how far each was read, and what it sent that was refused."""

import hashlib
from collections.abc import Sequence

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from schemas.batches import Cursor, Rejected
from schemas.tables import audit, engine

_SAVE_CURSOR = sa.text("""
    INSERT INTO source_cursors (source, position, token, digest) VALUES (:source, :position, :token, :digest)
    ON CONFLICT (source) DO UPDATE
    SET position = excluded.position, token = excluded.token, digest = excluded.digest
    WHERE excluded.token <> source_cursors.token OR excluded.position >= source_cursors.position
""")


def load_cursor(connection: Connection, source: str) -> Cursor | None:
    row = connection.execute(
        sa.select(engine.cursors).where(engine.cursors.c.source == _storable(source))
    ).first()
    return None if row is None else Cursor(source, row.position, row.token, row.digest)


def save_cursors(connection: Connection, cursors: Sequence[Cursor]) -> None:
    for cursor in sorted(cursors, key=lambda cursor: cursor.source):
        row = {"source": _storable(cursor.source), "position": cursor.offset, "token": cursor.token}
        connection.execute(_SAVE_CURSOR, row | {"digest": cursor.digest})


def insert_rejected(connection: Connection, rejected: Sequence[Rejected]) -> list[Rejected]:
    """The same refusal of the same input is stored once. Gives the refusals that are new, and every loss."""
    if not rejected:
        return []
    now = bulk.now_text()
    rows = [(_storable(r.source), r.position, _storable(r.raw), _storable(r.reason)) for r in rejected]
    digests = [hashlib.sha256(repr(row).encode()).hexdigest()[:32] for row in rows]
    query = "SELECT digest FROM rejected_rows WHERE digest {among}"
    known = {digest for (digest,) in bulk.select_among(connection, query, digests)}
    keyed = sorted((digest, *row, now) for digest, row in zip(digests, rows, strict=True))
    bulk.insert_rows(connection, audit.rejected, tuple(audit.rejected.columns.keys()), keyed, "skip")
    return [each for digest, each in zip(digests, rejected, strict=True) if each.lost or digest not in known]


def _storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither database takes the surrogates of an undecodable file name."""
    return text.replace("\0", "\\x00").encode(errors="backslashreplace").decode()
