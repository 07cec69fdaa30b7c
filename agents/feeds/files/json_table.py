"""JSON that holds no events, such as a vendor's reply, as a table."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import IO, Any

from agents.feeds.events.lines import LineSplitter
from agents.feeds.files.headings import parse_heading
from agents.feeds.files.json_lines import is_document
from agents.feeds.files.json_shapes import Record, as_record, find_records, symbol_in
from agents.feeds.files.text import text_chunks
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import BLOCK_CELLS, BadLine, Block, Cell, Table, check_width
from schemas.errors import InputError
from schemas.events import quoted
from schemas.limits import MAX_DOCUMENT_BYTES

_SAMPLE = 256 << 10
_SERIES = re.compile(r"""["'] *series *["']\s*:(?!\s*[\[{])""", re.IGNORECASE)
_VALUE = re.compile(
    r"""["'] *(?:(?:log.)?return|price|level|pnl|void|hypothetical.pnl) *["']\s*:""", re.IGNORECASE
)
_KEY = re.compile(r'"([^"\n]{1,60})"\s*:')
_HOLDINGS = re.compile(r'"(?:positions|quantities|weights)"\s*:', re.IGNORECASE)
_WRAPPER = re.compile(r"\s*\{[^{}\[\]]*(?:\{[^{}\[\]]*\}[^{}\[\]]*)*\[\s*\{")
_BETWEEN = re.compile(r"[\s,]*")


@dataclass(frozen=True, slots=True)
class JsonTable:
    table: Table
    symbol: str = ""
    """The instrument that the reply names outside its rows."""


def holds_events(file: IO[bytes], encoding: str) -> bool:
    """Whether any of the first objects names its series and value as an event does."""
    head = next(text_chunks(file, encoding))[:_SAMPLE]
    if _HOLDINGS.search(head):
        return True
    if not _SERIES.search(head):
        return False
    if not _VALUE.search(head):  # a misspelt event is rejected as one
        return not any(parse_heading(key).role <= Role.VALUE for key in set(_KEY.findall(head)))
    outer = head.partition("[")[0]
    return not _WRAPPER.match(head) or bool(_SERIES.search(outer) and _VALUE.search(outer))


def json_table(file: IO[bytes], encoding: str) -> JsonTable:
    head = next(text_chunks(file, encoding))[:_SAMPLE]
    if not is_document(head) and "\n" in head.strip() and not _is_wrapper(head.strip().partition("\n")[0]):
        return JsonTable(_lines_table(file, encoding))
    documents = _documents(file, encoding)
    document = documents[0] if len(documents) == 1 else documents
    try:
        rows = find_records(document)
    except RecursionError:
        raise InputError("the JSON is nested deeper than can be read") from None
    if not rows:
        raise InputError(
            f"the JSON holds neither events nor dated rows, and begins {quoted(json.dumps(document)[:99])}; "
            "if it is a feed's own message, map it under [feed] in the settings"
        )
    if isinstance(rows[0], list):
        cells = [[_cell(each) for each in row] for row in rows]
        check_width(max(map(len, cells)))
        table = Table(lambda: iter([Block(cells, range(1, len(cells) + 1))]), remarks=["JSON"])
    else:
        table = _table(lambda: enumerate(rows, 1))
    return JsonTable(table, symbol_in(document))


def _is_wrapper(line: str) -> bool:
    """Whether a first line opens what goes on below, unlike a record or a broken one."""
    return (
        line.rstrip().endswith(("[", "{", ","))
        or line.count("{") + line.count("[") > line.count("}") + line.count("]") + 1
    )


def _documents(file: IO[bytes], encoding: str) -> list[Any]:
    if file.seek(0, 2) > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"a JSON document is limited to {MAX_DOCUMENT_BYTES >> 20} MiB; write one record a line"
        )
    text, at, documents = "".join(text_chunks(file, encoding)), 0, []
    while (at := at + len(_BETWEEN.match(text, at)[0])) < len(text):  # type: ignore[index]
        try:
            document, at = json.JSONDecoder().raw_decode(text, at)
        except RecursionError:
            raise InputError("the JSON is nested deeper than can be read") from None
        except ValueError as error:
            line = getattr(error, "lineno", 1)
            raise InputError(f"the JSON from line {line} on is broken or cut short") from None
        documents.append(document)
    return documents


def _lines_table(file: IO[bytes], encoding: str) -> Table:
    bad: dict[int, BadLine] = {}

    def lines() -> Iterator[tuple[int, bytes]]:
        splitter = LineSplitter(1)
        for chunk in text_chunks(file, encoding):
            yield from splitter.feed(chunk.encode(errors="replace"))
        yield from splitter.finish()

    def records() -> Iterator[tuple[int, Record]]:
        for line, message in lines():
            try:
                parsed = json.loads(message)
                if not isinstance(parsed, dict):
                    raise TypeError
                yield line, as_record(parsed)
            except (ValueError, TypeError, RecursionError):
                bad[line] = BadLine(
                    line, message[:9000].decode(errors="replace"), "the line is no JSON object"
                )

    table = _table(records)
    return replace(table, bad_lines=list(bad.values()))


def _table(records: Callable[[], Iterable[tuple[int, Record]]]) -> Table:
    keys = list(dict.fromkeys(chain.from_iterable(record for _, record in records())))
    check_width(len(keys))

    def blocks() -> Iterator[Block]:
        yield Block([keys or [""]], [0])
        source = iter(records())
        while part := list(islice(source, 1 + BLOCK_CELLS // (len(keys) + 1))):
            yield Block(
                [[_cell(each.get(key)) for key in keys] for _, each in part], [line for line, _ in part]
            )

    return Table(blocks, remarks=["JSON"])


def _cell(value: object) -> Cell:
    """Whole numbers stay text, so that Unix time in nanoseconds keeps its digits."""
    return "" if value is None else value if isinstance(value, float) else str(value)
