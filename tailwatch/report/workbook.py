"""The register of exceptions as a spreadsheet. Text is never a formula, and figures are numbers."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from monitor.store.database import Connection
from tailwatch.analysis.case_context import with_context
from tailwatch.report.cover import Cover
from tailwatch.report.phrases import visible_lines
from tailwatch.report.review import Review
from tailwatch.report.summary.register import gap_text

_OF_CASE = (
    *("series", "date", "model", "level", "actual", "hypothetical", "missing", "lacks", "unit", "loss"),
    *("hypothetical_loss", "var", "loss_over_var", "gap", "state", "cause", "due", "explained_by"),
    *("explained_at", "approved_by", "approved_at", "note"),
)
_COLUMNS = (*_OF_CASE, "currency", "regime", "context")
_WIDTHS = {"series": 24, "note": 60, "context": 60, "explained_at": 20, "approved_at": 20}
_LONGEST_CELL = 32_767
_CUT = " [cut: a cell holds no more]"
_FIRST_YEAR = 1900
_UNDATED = dt.datetime(1980, 1, 1, tzinfo=dt.UTC).replace(tzinfo=None)
"""Stands for the time of writing, so that the same register gives the same bytes."""
_READ_AS_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_NOT_XML = re.compile(r"[\ufffe\uffff]")


def register_workbook(connection: Connection, reviews: Sequence[Review], cover: Cover) -> bytes:
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Exceptions")
    sheet.freeze_panes = "C2"
    for place, name in enumerate(_COLUMNS, 1):
        sheet.column_dimensions[get_column_letter(place)].width = _WIDTHS.get(name, max(13, len(name) + 4))
    _append(sheet, _COLUMNS, bold=True)
    cases = [(case, review) for review in reviews for case in review.cases]
    opened = with_context(connection, [case for case, _ in cases if case.state != "historical"])
    context = {each.case: " ".join(each.sentences()) for each in opened}
    for case, review in sorted(cases, key=lambda each: (each[0].date, each[0].series)):
        own = (getattr(case, name) for name in _OF_CASE)
        _append(sheet, [*own, review.currency, review.plan.series.regime, context.get(case)])
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(_COLUMNS))}{len(cases) + 1}"

    about = book.create_sheet("Report")
    about.column_dimensions["A"].width, about.column_dimensions["B"].width = 14, 110
    _append(about, ("Entity", cover.entity))
    _append(about, ("Period", cover.period))
    _append(about, ("Prepared by", cover.preparer))
    _append(about, ("Audit log", cover.audit_text))
    if gap := gap_text(reviews):
        _append(about, ("Incomplete", gap), bold=True)
        book.active = 1
    return _saved(book)


def _append(sheet: Any, values: Iterable[object], bold: bool = False) -> None:
    cells = [_cell(sheet, value) for value in values]
    for cell in cells if bold else ():
        cell.font = Font(bold=True)
    sheet.append(cells)


def _cell(sheet: Any, value: object) -> Any:
    if isinstance(value, dt.date) and value.year < _FIRST_YEAR:
        value = str(value)
    if not isinstance(value, str):
        return WriteOnlyCell(sheet, int(value) if isinstance(value, bool) else value)
    text = _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], "\n".join(visible_lines(value)))
    text = _READ_AS_ESCAPE.sub("_x005F_", text)
    cell = WriteOnlyCell(
        sheet, text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - len(_CUT)] + _CUT
    )
    # The type stops "=1+1" and "#N/A" on opening, and the prefix when someone edits the cell.
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def _saved(book: Any) -> bytes:
    book.properties.creator = "Tailwatch"
    book.properties.created = book.properties.modified = _UNDATED
    dated, undated = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(dated, "w")).save()
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
