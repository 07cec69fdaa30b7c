"""Opens a file of any supported format. Every refusal comes from here, before anything is handed on."""

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from agents.feeds.files.contents import FileContents
from agents.feeds.files.delimited import open_delimited
from agents.feeds.files.header import find_header
from agents.feeds.files.json_lines import is_json, read_json
from agents.feeds.files.layout import find_layout
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.packing import ZIP, head_of, is_packed, unpack
from agents.feeds.files.preview import NoTableError
from agents.feeds.files.spool import scratch_file
from agents.feeds.files.tables import read_table
from agents.feeds.files.text import check_guess, detect_encoding, text_chunks
from agents.feeds.files.workbook import open_sheets
from agents.feeds.notation.cells import Table
from schemas.errors import InputError
from schemas.events import quoted, storable

if TYPE_CHECKING:
    import pandas as pd

_PARQUET = b"PAR1"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SUFFIXES = re.compile(
    r"(?:\.(?:csv|tsv|txt|tab|dat|prn|xls[xm]?|parquet|pq|gz|bz2|xz|zip))+$", re.IGNORECASE
)
_DOWNLOAD_MARKS = re.compile(r"(?:[ _-]+(?:19|20)\d\d-?[01]\d-?[0-3]\d)*(?: \(\d+\))?$")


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
        return _owning(read_json(file, encoding, source, options, stack, first_line), source, stack)


def read_frame(frame: "pd.DataFrame | pd.Series[Any]", options: ReadOptions) -> FileContents:
    """Read a pandas object as a table. Positions count its rows from 1, and NaN is a blank."""
    from agents.feeds.files.frames import frame_table

    source = type(frame).__name__
    with _naming(source), ExitStack() as stack:
        return _owning(read_table(frame_table(frame), source, "series", options, stack), source, stack)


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
    source = storable(str(path))
    file = unpack(file, stack)
    head = head_of(file)
    if head.startswith(_OLD_EXCEL):
        raise InputError("this is an old or password-protected workbook; save it as xlsx or CSV")
    if head.startswith(ZIP):
        table = _only_sheet(open_sheets(file, options.sheet, stack), options)
    elif head.startswith(_PARQUET):
        from agents.feeds.files.frames import parquet_table

        table = parquet_table(file)
    else:
        encoding = options.encoding or detect_encoding(file)
        if is_json(next(text_chunks(file, encoding))[:4000]):
            contents = read_json(file, encoding, source, options, stack)
        else:
            contents = read_table(
                open_delimited(file, encoding, options), source, _stem(path), options, stack
            )
        if encoding != "utf-8":
            contents.summary += f", encoding {encoding}"
        if not (encoding.startswith("utf") or options.encoding or options.series):
            contents.notes += check_guess(encoding, [name for name in contents.series if name != _stem(path)])
        return contents
    return read_table(table, source, _stem(path), options, stack)


def _only_sheet(sheets: dict[str, Table], options: ReadOptions) -> Table:
    """Cover sheets and notes are passed over, but a choice between two tables is the user's."""
    tables = [name for name, table in sheets.items() if len(sheets) == 1 or _has_table(table, options)]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {', '.join(map(quoted, tables[:8]))} all hold data; choose with --sheet"
        )
    return sheets[tables[0]] if tables else next(iter(sheets.values()))


def _has_table(table: Table, options: ReadOptions) -> bool:
    try:
        header = find_header(table, options)
        find_layout(header, options)
    except NoTableError:
        return False
    except InputError:
        return not (options.columns or options.date_column or options.series_column)
    return bool(header.rows) or len(header.sample) > 2


def _stem(path: Path) -> str:
    """spx_2024-05-02 (1).csv.gz as spx, so that each day's download continues the same series."""
    stem = _SUFFIXES.sub("", path.name)
    return _DOWNLOAD_MARKS.sub("", stem, count=1) or stem or path.name
