"""Text in a PostgreSQL database whose encoding is not UTF-8.

Such a database refuses any statement with a character that it lacks, and one odd message would stop a
worker for good. So that character is stored as its code point, `{U+65E5}` for 日, and read back as itself.
"""

import codecs
import re
from typing import Any

HOLDS_ANY_TEXT = ("UTF8", "SQL_ASCII")
"""SQL_ASCII stores the bytes that it is given."""

_ESCAPED = re.compile(r"\{U\+((?:10|[0-9A-F])?[0-9A-F]{4})\}")
_ESCAPE_ERRORS = "tailwatch-code-points"


def escape_missing_characters(connection: Any) -> None:
    """Set up a new psycopg connection, if its database lacks any."""
    from psycopg.types.string import StrBinaryDumper, StrDumper, StrDumperUnknown, TextLoader

    encoding = connection.info.parameter_status("server_encoding")
    if encoding in HOLDS_ANY_TEXT or not (codec := _codec(encoding)):
        return

    def escaping(dumper: Any) -> type:
        def dump(self: Any, text: str) -> Any:
            return dumper.dump(self, _escape(text, codec))

        return type(dumper.__name__, (dumper,), {"dump": dump})

    class Loader(TextLoader):
        def load(self, data: Any) -> str:
            return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), str(super().load(data)))

    # In psycopg's own order, in which the last is the default.
    for dumper in (StrBinaryDumper, StrDumper, StrDumperUnknown):
        connection.adapters.register_dumper(str, escaping(dumper))
    for kind in ("text", "varchar"):
        connection.adapters.register_loader(kind, Loader)


def _escape(text: str, codec: str) -> str:
    text = _ESCAPED.sub(lambda found: _code_points("{") + found[0][1:], text)
    return text.encode(codec, _ESCAPE_ERRORS).decode(codec)


def _code_points(text: str) -> str:
    return "".join(f"{{U+{ord(character):04X}}}" for character in text)


def _replace(error: Any) -> tuple[str, int]:
    return _code_points(error.object[error.start : error.end]), error.end


def _codec(encoding: str) -> str | None:
    """Python's name for one of PostgreSQL's encodings."""
    try:
        return codecs.lookup(encoding.replace("WIN", "cp").replace("KOI8", "koi8_")).name
    except LookupError:
        return None


codecs.register_error(_ESCAPE_ERRORS, _replace)
