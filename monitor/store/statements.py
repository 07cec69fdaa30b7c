"""Tells a query from any other statement of the user's, before it can run."""

import re
import sqlite3
from collections.abc import Iterator

_QUERIES = {"select", "with", "values", "table"}
_STATEMENTS = _QUERIES | {"create", "declare", "delete", "execute", "insert", "merge", "refresh", "update"}
"""What PostgreSQL lets EXPLAIN precede."""
_TOKEN = re.compile(r"--[^\r\n]*|/\*|[\w$]+|\S")
_COMMENT_MARK = re.compile(r"/\*|\*/")

_READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE}
_READING_PRAGMAS = {
    *("table_info", "table_xinfo", "table_list", "index_list", "index_info", "index_xinfo"),
    *("foreign_key_list", "database_list", "function_list", "compile_options", "page_count"),
    *("integrity_check", "quick_check"),
}


def is_postgres_query(statement: str) -> bool:
    """A read-only transaction is not enough: it lets COPY write a file or run a program, and DO anything."""
    tokens = (token for token in _tokens(statement) if token not in ("(", ";"))
    first = next(tokens, None)
    if first == "explain":
        return next((token for token in tokens if token in _STATEMENTS), None) in _QUERIES
    return first in _QUERIES or first == "show"


def authorize_reading(action: int, subject: str | None, *_: object) -> int:
    """For SQLite's `set_authorizer`."""
    reads = (
        action in _READING
        or (action == sqlite3.SQLITE_PRAGMA and str(subject).lower() in _READING_PRAGMAS)
        # Asked when a table-valued function such as json_each is first used. SQLite itself refuses a
        # statement that does update this table.
        or (action == sqlite3.SQLITE_UPDATE and subject == "sqlite_master")
    )
    return sqlite3.SQLITE_OK if reads else sqlite3.SQLITE_DENY


def _tokens(statement: str) -> Iterator[str]:
    """Words and signs in lower case, without comments, which nest in PostgreSQL."""
    position = 0
    while token := _TOKEN.search(statement, position):
        position = token.end()
        if token[0] == "/*":
            depth = 1
            while depth:
                if not (mark := _COMMENT_MARK.search(statement, position)):
                    return
                depth, position = depth + (1 if mark[0] == "/*" else -1), mark.end()
        elif not token[0].startswith("--"):
            yield token[0].lower()
