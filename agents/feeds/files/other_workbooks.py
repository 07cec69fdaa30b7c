"""Workbooks in xls, xlsb and ods. They come without number formats, and with error cells as blanks."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import IO

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from agents.feeds.files.workbook import Sheet
from agents.feeds.notation.cells import Block, Cell, Table, check_width
from schemas.errors import InputError
from schemas.events import quoted


def open_other_sheets(file: IO[bytes]) -> list[Sheet]:
    file.seek(0)
    with _reading():
        book = CalamineWorkbook.from_filelike(file)

    @cache
    def rows_of(name: str) -> list[list[Cell]]:
        with _reading():
            sheet = book.get_sheet_by_name(name)
            check_width(sheet.total_width)
            return [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]

    def blocks(name: str) -> Iterator[Block]:
        if rows := rows_of(name):
            yield Block(rows, range(1, len(rows) + 1))

    return [
        Sheet(each.name, Table(partial(blocks, each.name)), each.visible == SheetVisibleEnum.Visible)
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]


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
