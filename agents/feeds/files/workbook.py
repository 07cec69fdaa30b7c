"""Workbooks in xlsx, read a row at a time."""

import datetime as dt
import math
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import IO, Any

from agents.feeds.files.packing import ZIP, check_unpacked, head_of
from agents.feeds.notation.cells import BLOCK_CELLS, Block, Cell, Table
from schemas.errors import InputError
from schemas.events import quoted
from schemas.limits import MAX_DOCUMENT_BYTES

_LAST_ROW = 1_048_576
_LITERAL = re.compile(r'"[^"]*"|\\.')


@dataclass(frozen=True, slots=True, eq=False)
class Sheet:
    name: str
    table: Table
    visible: bool


def is_xlsx(file: IO[bytes]) -> bool:
    """Whether a workbook is xlsx. Any that is zipped is held to the limits of size."""
    if not head_of(file).startswith(ZIP):
        return False
    with _reading():
        _check_sizes(file)
        return any(name.lower().endswith("workbook.xml") for name in zipfile.ZipFile(file).namelist())


def open_sheets(file: IO[bytes], stack: ExitStack) -> list[Sheet]:
    import openpyxl

    with _reading():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        stack.callback(book.close)
        return [Sheet(each.title, _table(each), each.sheet_state == "visible") for each in book.worksheets]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not bear on values
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"the workbook is damaged ({quoted(error)}); save it again") from None


def _check_sizes(file: IO[bytes]) -> None:
    parts = zipfile.ZipFile(file).infolist()
    check_unpacked(sum(part.file_size for part in parts), file.seek(0, os.SEEK_END))
    for part in parts:
        if part.file_size > MAX_DOCUMENT_BYTES and not re.search("worksheets/|media/|pivot", part.filename):
            raise InputError(
                f"its part {quoted(part.filename)} is past the limit of {MAX_DOCUMENT_BYTES >> 20} MiB; "
                "save the sheet as CSV"
            )


def _table(sheet: Any) -> Table:
    def blocks() -> Iterator[Block]:
        with _reading():
            sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
            source = sheet.iter_rows()
        first = 1
        while rows := _next_rows(source):
            yield Block(rows, range(first, first + len(rows)))
            first += len(rows)
            if first > _LAST_ROW + 1:
                raise InputError("the workbook is damaged (it has more rows than a sheet can); save it again")

    return Table(blocks)


def _next_rows(source: Iterator[Any]) -> list[list[Cell]]:
    rows, cells = [], 0
    with _reading():
        for row in source:
            rows.append([_cell(cell) for cell in row])
            cells += len(row) + 1
            if cells >= BLOCK_CELLS // 10:
                break
    return rows


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return number_cell(value, cell.number_format)


def number_cell(value: float, number_format: str) -> Cell:
    if "%" in number_format and "%" in _LITERAL.sub("", number_format) and math.isfinite(value):
        # Shown as a percentage and stored as a decimal. Whole digits suit either decimal mark.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{int(exponent) + 2}%"
    return float(value)
