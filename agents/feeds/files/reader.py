"""Opens a file of any supported format. Every refusal comes from here, before anything is handed on."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from agents.feeds.files.contents import FileContents
from agents.feeds.files.delimited import open_delimited
from agents.feeds.files.json_lines import is_json, read_json
from agents.feeds.files.json_table import holds_events, json_table
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.origin import Origin
from agents.feeds.files.packing import ZIP, head_of, is_packed, unpack
from agents.feeds.files.sheets import choose_sheet
from agents.feeds.files.spool import scratch_file
from agents.feeds.files.tables import read_table
from agents.feeds.files.text import check_guess, detect_encoding, text_chunks
from agents.feeds.files.workbook import Sheet, is_xlsx, open_sheets
from schemas.batches import Parcel
from schemas.errors import InputError
from schemas.events import storable

if TYPE_CHECKING:
    import pandas as pd

_PARQUET = b"PAR1"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_file(path: Path, options: ReadOptions) -> FileContents:
    """Read a table or a file of JSON events. Raises `InputError` for a file that cannot be read safely."""
    with _naming(storable(str(path))), ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        if not file.seekable():  # a pipe, as in `replay <(zcat ...)`
            pipe, file = file, scratch_file(stack)
            shutil.copyfileobj(pipe, file)
        return _owning(_read(file, path, options, stack), storable(str(path)), stack)


def read_copy(file: IO[bytes], path: Path, options: ReadOptions, first_line: int = 1) -> FileContents:
    """Read bytes that were taken from `path`. With `first_line` they are JSON lines from further down."""
    source = storable(str(path))
    with _naming(source), ExitStack() as stack:
        if first_line == 1:
            return _owning(_read(file, path, options, stack), source, stack)
        encoding = options.encoding or detect_encoding(file)
        if options.feed is None and not holds_events(file, encoding):
            raise InputError("these lines are rows of a table, which is read as a whole")
        return _owning(_read_events(file, encoding, source, options, stack, first_line), source, stack)


def read_frame(frame: "pd.DataFrame | pd.Series[Any]", options: ReadOptions) -> FileContents:
    """Read a pandas object as a table. Positions count its rows from 1, and NaN is a blank."""
    from agents.feeds.files.frames import frame_table

    source = type(frame).__name__
    with _naming(source), ExitStack() as stack:
        return _owning(read_table(frame_table(frame), Origin(source), options, stack), source, stack)


def is_binary(head: bytes) -> bool:
    """Whether a file that begins so can be read only when it is whole."""
    return is_packed(head) or head.startswith((_PARQUET, _OLD_EXCEL))


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(storable(f"{source}: {error}")) from None
    except OSError as error:
        raise InputError(f"{source}: it cannot be read ({error.strerror or error})") from None
    except UnicodeError as error:
        raise InputError(f"{source}: it is not text in that encoding ({error}); check --encoding") from None


def _owning(contents: FileContents, source: str, stack: ExitStack) -> FileContents:
    contents.summary = f"{source}: {contents.summary}"
    contents.stack = stack.pop_all()
    return contents


def _read(file: IO[bytes], path: Path, options: ReadOptions, stack: ExitStack) -> FileContents:
    origin = Origin(storable(str(path)), path)
    file = unpack(file, stack)
    head = head_of(file)
    if head.startswith((ZIP, _OLD_EXCEL)):
        return read_table(*choose_sheet(_sheets(file, stack), origin, options), options, stack)
    if head.startswith(_PARQUET):
        from agents.feeds.files.frames import parquet_table

        return read_table(parquet_table(file), origin, options, stack)
    encoding = options.encoding or detect_encoding(file)
    is_guess = not (options.encoding or encoding.startswith("utf"))
    try:
        contents = _read_text(file, encoding, origin, options, stack)
    except InputError as error:
        if not is_guess or "--encoding" in str(error):
            raise
        raise type(error)(f"{error} (it was read as {encoding}; if that is wrong, give --encoding)") from None
    if encoding != "utf-8":
        contents.summary += f", encoding {encoding}"
    if is_guess and not options.series:
        from_path = set(str(path.absolute()))
        contents.notes += check_guess(encoding, [name for name in contents.series if set(name) - from_path])
    return contents


def _read_text(
    file: IO[bytes], encoding: str, origin: Origin, options: ReadOptions, stack: ExitStack
) -> FileContents:
    if not is_json(next(text_chunks(file, encoding))[:4000]):
        return read_table(open_delimited(file, encoding, options), origin, options, stack)
    if options.feed is not None or holds_events(file, encoding):
        return _read_events(file, encoding, origin.source, options, stack)
    found = json_table(file, encoding)
    return read_table(found.table, replace(origin, title=found.symbol), options, stack)


def _read_events(
    file: IO[bytes], encoding: str, source: str, options: ReadOptions, stack: ExitStack, first_line: int = 1
) -> FileContents:
    if options.roles or options.var_unit not in (None, "same"):
        raise InputError(
            f"{'--role' if options.roles else '--var-unit'} applies to tables; "
            "an event names its own fields, and gives its VaR in the unit of its value"
        )
    contents = read_json(file, encoding, source, options, stack, first_line)
    if options.var_lag:
        produce = contents.produce
        contents.produce = lambda size: map(_for_next_day, produce(size))
    return contents


def _for_next_day(parcel: Parcel) -> Parcel:
    for batch in parcel.batches:
        batch.next_var, batch.next_es = batch.var | batch.next_var, batch.es | batch.next_es
        batch.var, batch.es = {}, {}
    return parcel


def _sheets(file: IO[bytes], stack: ExitStack) -> list[Sheet]:
    if is_xlsx(file):
        return open_sheets(file, stack)
    from agents.feeds.files.other_workbooks import open_other_sheets

    return open_other_sheets(file)
