"""Files of JSON events: one on each line, or an array of them."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import IO

import msgspec

from agents.feeds.events.holdings import portfolio_and_date
from agents.feeds.events.lines import LineSplitter
from agents.feeds.events.messages import Message, MessageReader
from agents.feeds.files.contents import FileContents, apply_series_option, of_series, renaming_note
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.spool import scratch_file
from agents.feeds.files.text import text_chunks
from agents.feeds.notation.cells import Cell
from agents.feeds.notation.date_column import DateColumn
from monitor.wording import counted
from schemas.batches import Parcel
from schemas.errors import InputError
from schemas.events import series_name
from schemas.limits import MAX_DOCUMENT_BYTES, MAX_JSON_DEPTH

_DOCUMENT = re.compile(r'\s*(?:\[\s*[\[{\]]|\{\s*\n\s*")')
_EVENT_LINE = re.compile(r'^\s*\{\s*["\']', re.MULTILINE)
_BETWEEN = re.compile(r"[\s,]*")
_PARCEL_BYTES = 32 << 20
_DATES_COMPARED = 2_000


class _Key(msgspec.Struct, gc=False):
    series: str
    date: object = None


_KEYS = msgspec.json.Decoder(_Key)
_PORTFOLIO = re.compile(rb'"(?:positions|quantities|weights)"', re.IGNORECASE)


def is_json(head: str) -> bool:
    """Whether the start of a file is JSON, even if its first line is broken."""
    return bool(head.lstrip().startswith("{") or _DOCUMENT.match(head) or _EVENT_LINE.search(head))


def is_document(head: str) -> bool:
    """Whether it is an array or indented, so that a line is not an event."""
    stray_first_line = re.match(r"\s*\[.*\]\s*\n\s*\{", head)
    return bool(_DOCUMENT.match(head)) and not stray_first_line


def read_json(
    file: IO[bytes], encoding: str, source: str, options: ReadOptions, stack: ExitStack, first_line: int = 1
) -> FileContents:
    document = is_document(next(text_chunks(file, encoding))[:100_000])
    messages = _document(file, encoding) if document else _lines(file, encoding, first_line)
    # A copy, so that what is counted here is what the parcels hold even if the file changes.
    spool, rows = scratch_file(stack), 0
    spellings: dict[str, None] = {}
    written: dict[Cell, None] = {}
    dates = DateColumn(options.date_format, counted=True)
    reader = MessageReader(options.feed, dates=dates)
    # A file has no keys, so --series stands in where the feed has the series in its key.
    name = options.series.encode() if options.series else None
    for line, message in messages:
        spool.write(b"%d %b\n" % (line, message))
        rows += 1
        key = (options.feed is None and _plain_key(message)) or _portfolio_key(message)
        if key := key or _key(reader, Message(line, message, name)):
            spellings[key.series] = None
            if len(written) < _DATES_COMPARED and isinstance(key.date, str):
                written[key.date] = None
    dates.settle([list(written)])
    own = list(dict.fromkeys(_valid_names(spellings)))
    kept = apply_series_option(own, options.series)

    def parcels(size: int) -> Iterator[Parcel]:
        spool.seek(0)
        while taken := [Message(line, message, name) for line, message in _take(spool, size)]:
            parcel = reader.read(taken, source)
            parcel.batches = [batch for batch in parcel.batches if batch.series in kept]
            for batch in parcel.batches:
                batch.series = kept[batch.series]
            parcel.holdings = [
                replace(each, portfolio=kept[each.portfolio])
                for each in parcel.holdings
                if each.portfolio in kept
            ]
            yield parcel

    flags = {
        "--column": options.columns or None,
        "--kind": options.kind,
        "--percent": options.percent or None,
    }
    given = [flag for flag, value in flags.items() if value is not None]
    notes = [f"{' and '.join(given)} had no effect: JSON events say what they are"] if given else []
    notes += renaming_note(own[0], options.series) if options.series and len(own) == 1 else []
    if options.feed and options.feed.close_at:
        notes.append(f"a day is scored on its last tick up to {options.feed.close_at}, once that has passed")
    names = list(kept.values())
    summary = f"JSON {'document' if document else 'lines'}, {counted(rows, 'event')} of {of_series(names)}"
    return FileContents(summary, notes, rows, names, parcels)


def _plain_key(message: bytes) -> _Key | None:
    try:
        return _KEYS.decode(message)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None


def _portfolio_key(message: bytes) -> _Key | None:
    name, date = portfolio_and_date(message) if _PORTFOLIO.search(message) else (None, None)
    return None if name is None else _Key(str(name), date)


def _key(reader: MessageReader, message: Message) -> _Key | None:
    try:
        series, date = reader.series_and_date(message)
    except ValueError:
        return None
    return _Key(series, date) if isinstance(series, str) else None


def _valid_names(spellings: Iterable[str]) -> Iterator[str]:
    for spelling in spellings:
        try:
            yield series_name(spelling)
        except ValueError:
            continue  # its events are rejected when they are decoded


def _take(spool: IO[bytes], size: int) -> Iterator[tuple[int, bytes]]:
    held = 0
    for entry in islice(spool, size):
        line, _, message = entry[:-1].partition(b" ")
        yield int(line), message
        held += len(entry)
        if held > _PARCEL_BYTES:
            return


def _lines(file: IO[bytes], encoding: str, first_line: int) -> Iterator[tuple[int, bytes]]:
    splitter = LineSplitter(first_line)
    for chunk in text_chunks(file, encoding):
        yield from splitter.feed(chunk.encode(errors="replace"))
    yield from splitter.finish()


def _document(file: IO[bytes], encoding: str) -> Iterator[tuple[int, bytes]]:
    """The objects of an array, or of a run of indented objects, each with the line on which it begins."""
    if file.seek(0, 2) > MAX_DOCUMENT_BYTES:
        raise InputError(f"a JSON array is limited to {MAX_DOCUMENT_BYTES >> 20} MiB; write one event a line")
    text = "".join(text_chunks(file, encoding)).rstrip()
    at = len(text) - len(text.lstrip())
    if text.startswith("[", at):
        text, at = text.removesuffix("]") if text.endswith("]") else text + "\0", at + 1
    decoder, line, counted_to = json.JSONDecoder(), 1, 0
    while (at := at + len(_BETWEEN.match(text, at)[0])) < len(text):  # type: ignore[index]
        line += text.count("\n", counted_to, at)
        counted_to = at
        try:
            end = decoder.raw_decode(text, at)[1]
        except RecursionError:
            raise InputError(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH} levels") from None
        except ValueError:
            raise InputError(f"the JSON from line {line} on is broken or cut short") from None
        yield line, text[at:end].replace("\n", " ").encode(errors="replace")
        at = end
