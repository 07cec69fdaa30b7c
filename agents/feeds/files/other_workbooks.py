"""Workbooks in xls, xlsb and ods. Those in xlsb come without number formats, and with errors as blanks."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import IO, Any

import xlrd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from agents.feeds.files.packing import ZIP, head_of
from agents.feeds.files.workbook import Sheet, number_cell
from agents.feeds.notation.cells import Block, Cell, Table, check_width
from schemas.errors import InputError
from schemas.events import quoted

_LAST_SERIAL = 2_900_000
_ODS_CELL = re.compile(
    rb'<table:table-cell\s[^<>]*value-type="(?:error|percentage)"[^<>]*>(?=(?:\s*<text:p>(#[A-Z/0!?]{1,9})<)?)'
)
_ODS_VALUE = re.compile(rb'\s(?:office|calcext):(?:value-type|value|string-value)="[^"]*"')


def open_other_sheets(file: IO[bytes]) -> list[Sheet]:
    with _reading():
        if not head_of(file).startswith(ZIP):
            return _xls_sheets(file)
        file = _with_ods_marks(file)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)

    @cache
    def rows_of(name: str) -> list[list[Cell]]:
        with _reading():
            sheet = book.get_sheet_by_name(name)
            check_width(sheet.total_width)
            return [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]

    return [
        Sheet(
            each.name,
            Table(partial(_blocks, partial(rows_of, each.name))),
            each.visible == SheetVisibleEnum.Visible,
        )
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]


def _xls_sheets(file: IO[bytes]) -> list[Sheet]:
    file.seek(0)
    book = xlrd.open_workbook(
        file_contents=file.read(),
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )

    def table(sheet: Any) -> Table:
        rows = [[_xls_cell(cell, book) for cell in row] for row in sheet.get_rows()]
        return Table(partial(_blocks, lambda: rows))

    return [Sheet(each.name, table(each), not each.visibility) for each in book.sheets()]


def _xls_cell(cell: Any, book: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < _LAST_SERIAL:
        return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return number_cell(cell.value, (style and style.format_str) or "")
    return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)


def _blocks(rows_of: Callable[[], list[list[Cell]]]) -> Iterator[Block]:
    if rows := rows_of():
        yield Block(rows, range(1, len(rows) + 1))


def _with_ods_marks(file: IO[bytes]) -> IO[bytes]:
    """An ods with its errors and percentages as text, since calamine gives them as blanks and decimals."""
    archive, copy = zipfile.ZipFile(file), io.BytesIO()
    if "content.xml" not in archive.namelist():
        return file
    with zipfile.ZipFile(copy, "w") as marked:
        for name in {"mimetype", "META-INF/manifest.xml"}.intersection(archive.namelist()):
            marked.writestr(name, archive.read(name))
        marked.writestr("content.xml", _ODS_CELL.sub(_as_text, archive.read("content.xml")))
    return copy


def _as_text(tag: re.Match[bytes]) -> bytes:
    value = re.search(rb'office:value="([^"]*)"', tag[0])
    if b'value-type="error"' in tag[0]:
        text = (tag[1] or b"#VALUE!").decode()
    elif value:
        text = str(number_cell(float(value[1]), "%"))
    else:
        return tag[0]
    stated = f'<table:table-cell office:value-type="string" office:string-value="{text}"'.encode()
    return stated + _ODS_VALUE.sub(b"", tag[0]).removeprefix(b"<table:table-cell")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise InputError("the workbook is password-protected; save it without a password") from None
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise InputError(
            f"the workbook is damaged, too old or password-protected ({quoted(error)}); save it again"
        ) from None


def _cell(value: object) -> Cell:
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)
