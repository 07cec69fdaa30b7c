"""Chooses the sheet of a workbook that is read."""

from dataclasses import replace

from agents.feeds.files.header import find_header
from agents.feeds.files.holdings_header import holdings_header
from agents.feeds.files.layout import find_layout
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.origin import Origin
from agents.feeds.files.preview import NoTableError, top_rows
from agents.feeds.files.roles import with_roles
from agents.feeds.files.undated import undated_header
from agents.feeds.files.workbook import Sheet
from agents.feeds.notation.cells import Table
from schemas.errors import InputError
from schemas.events import quoted


def choose_sheet(sheets: list[Sheet], origin: Origin, options: ReadOptions) -> tuple[Table, Origin]:
    """Cover sheets and notes are passed over, but a choice between two tables is the user's."""
    offered = [sheet for sheet in sheets if sheet.visible]
    if options.sheet is not None:
        wanted = options.sheet.strip().casefold()
        offered = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted]
        offered = offered or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if not offered:
        names = ", ".join(quoted(sheet.name) for sheet in sheets) or "none"
        raise InputError(f"there is no such sheet; choose with --sheet from: {names}")
    if len(sheets) == 1:
        return sheets[0].table, replace(origin, sheet=sheets[0].name)
    rivals = [sheet for sheet in sheets if sheet.visible or sheet in offered]
    undated = [sheet for sheet in rivals if undated_header(top_rows(sheet.table), options) is not None]
    filled = [
        sheet for sheet in rivals if sheet not in undated and _has_table(sheet.table, options)
    ] or undated
    if options.sheet is None and len(filled) > 1:
        names = ", ".join(quoted(sheet.name) for sheet in filled[:8])
        raise InputError(f"the sheets {names} all hold data; choose with --sheet")
    chosen = filled[0] if options.sheet is None and filled else offered[0]
    before = [sheet.name for sheet in sheets[: sheets.index(chosen)] if sheet in filled]
    is_alone = all(sheet is chosen for sheet in filled)
    origin = replace(origin, sheet=chosen.name.strip(), sheets_before=None if is_alone else before)
    return replace(chosen.table, remarks=[f"sheet {quoted(chosen.name)}"]), origin


def _has_table(table: Table, options: ReadOptions) -> bool:
    try:
        if holdings_header(top_rows(table), options):
            return True
        header = with_roles(find_header(table, options), options)
        find_layout(header, options)
    except NoTableError:
        return False
    except InputError:
        # The sheet that was asked for may have columns that the others lack, and they still hold data.
        is_choosing = options.columns or options.date_column or options.series_column or options.roles
        return options.sheet is not None or not is_choosing
    return bool(header.rows) or len(header.sample) > 2
