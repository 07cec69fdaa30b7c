"""Gives each column of a table its job."""

from dataclasses import dataclass

from agents.feeds.files.header import Header
from agents.feeds.files.headings import parse_heading
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.series_column import find_series_column
from agents.feeds.files.value_columns import KIND_OF_ROLE, Track, ValueColumns
from agents.feeds.files.vocabulary import FORECASTS, Role
from agents.feeds.notation.cells import cell_at, text_of
from agents.feeds.notation.numbers import is_number
from agents.feeds.notation.words import fold
from schemas.errors import InputError
from schemas.events import quoted

_USUAL_LEVEL = 0.99
_LEVEL_HEADERS = ("level", "confidence", "confidence level", "alpha")


@dataclass(frozen=True, slots=True)
class Layout:
    series_column: int | None
    tracks: list[Track]
    notes: list[str]


def find_layout(header: Header, options: ReadOptions) -> Layout:
    if options.series_column:
        series_column: int | None = header.find(options.series_column, "--series-column")[0]
    else:
        series_column = find_series_column(header)
    other_dates = [i for i in header.other_dates if _holds_dates(header, i)]
    free = sorted({*range(len(header.headings))} - {header.date, series_column, *other_dates})
    numeric = [i for i in free if _holds_figures(header, i)]
    tracks = ValueColumns(header, numeric, options).tracks(free)
    columns = {track.column for track in tracks}
    if not options.date_column:
        _check_own_dates(header, other_dates, min(columns), max(columns))
    others = [i for i in numeric if i not in columns]
    notes = _attach(header, tracks, others, options)
    attached = {column for track in tracks for column in track.beside.values()}
    unread = [i for i in others if i not in attached and _is_rival(header, i, tracks[0], series_column)]
    # Beside an open, a high and a low, what else a vendor sends is of no account.
    is_quotes = tracks[0].kind == "price" and any(header.headings[i].role is Role.QUOTE for i in others)
    if unread and not options.columns and not is_quotes:
        notes.append(f"not read: {header.listing(unread)}; choose columns with --column")
    texts = sorted({*free} - {*numeric} - columns)
    if missed := [i for i in texts if _is_missed(header, i, tracks[0], options)]:
        notes.append(f"not read, as the first cells hold text: {header.listing(missed)}")
    return Layout(series_column, tracks, notes)


def _holds_figures(header: Header, column: int) -> bool:
    """A named column that starts out empty passes, since a series can begin late."""
    cells, heading = header.cells(column), header.headings[column]
    numbers = sum(map(is_number, cells))
    if heading.role <= Role.RISK_THEORETICAL and not heading.owner:
        return len(cells) < 3 or any(is_number(cell_at(row, column)) for row in header.sample)
    if column < header.date and heading.role in (Role.UNKNOWN, Role.SERIES) and _counts_rows(header, column):
        return False
    return 2 * numbers >= len(cells) if heading.text else 2 * numbers > len(cells)


def _counts_rows(header: Header, column: int) -> bool:
    return all(text_of(cell).isdigit() for cell in header.cells(column))


def _holds_dates(header: Header, column: int) -> bool:
    """A volume such as 20240102 only looks like one."""
    return header.headings[column].role is Role.DATE or not all(map(is_number, header.cells(column)))


def _check_own_dates(header: Header, other_dates: list[int], first: int, last: int) -> None:
    """Terminals export a pair of columns for each series, and their rows do not line up."""
    for column in other_dates:
        if header.date < column < last and (
            first < column or header.label(column) == header.label(header.date)
        ):
            raise InputError(
                f"column {column + 1} holds dates too, which the values to its right may belong to; "
                "read one series at a time, with --date-column NUMBER and --column"
            )


def _attach(header: Header, tracks: list[Track], others: list[int], options: ReadOptions) -> list[str]:
    """Give each VaR, ES and further P&L column to its track. Returns what the user should be told."""
    headings, notes = header.headings, dict[Role, str]()
    by_owner = {fold(track.name or headings[track.column].owner): track for track in tracks}
    series = {fold(h.owner or h.text) for h in headings if h.role <= Role.VALUE or h.role is Role.UNKNOWN}
    has_var = any(headings[i].role is Role.VAR for i in others)
    forecasts = [i for i in others if headings[i].role in FORECASTS]
    for column in sorted(forecasts, key=lambda i: (headings[i].role, bool(headings[i].owner))):
        heading = headings[column]
        track = by_owner.get(fold(heading.owner))
        if heading.role is Role.ES and heading.like_ticker and not has_var:
            continue
        if track is None and heading.owner and (len(tracks) > 1 or fold(heading.owner) in series):
            continue
        if track is None and len(tracks) > 1:
            rivals = header.listing([track.column for track in tracks])
            raise InputError(
                f"{quoted(heading.text)} could belong to any of {rivals}; choose one with --column"
            )
        track, level = track or tracks[0], heading.level
        if level is None and heading.role in (Role.VAR, Role.ES):
            level = options.level or _stated_level(header) or _likely_level(track, heading.role)
            if options.level is None:
                notes[heading.role] = (
                    f"{quoted(heading.text)} names no level and was read at {level:g}; see --level"
                )
        rival = track.beside.setdefault((heading.role, level), column)
        if rival != column and bool(headings[rival].owner) == bool(heading.owner):
            raise InputError(f"{header.listing([rival, column])} give the same figure; keep one of them")
    return list(notes.values())


def _stated_level(header: Header) -> float | None:
    """The level that a column of its own gives on every row."""
    for column, heading in enumerate(header.headings[:100]):
        if fold(heading.text) in _LEVEL_HEADERS:
            cells = {text_of(cell_at(row, column)) for row in header.sample}
            levels = {parse_heading(f"VaR {cell}").level for cell in cells if cell}
            if len(levels) > 1 and None not in levels:
                raise InputError(
                    f"{quoted(heading.text)} gives several levels; write one column for each, such as var_99"
                )
            return levels.pop() if len(levels) == 1 else None
    return None


def _likely_level(track: Track, role: Role) -> float:
    levels = [level for each, level in track.beside if each is Role.VAR and level]
    return levels[0] if role is Role.ES and len(levels) == 1 else _USUAL_LEVEL


def _is_missed(header: Header, column: int, chosen: Track, options: ReadOptions) -> bool:
    """Whether a column that begins with text is headed like a VaR, or like one more series of a wide file."""
    heading = header.headings[column]
    is_series = bool(heading.text) and heading.role is header.headings[chosen.column].role
    return heading.role in FORECASTS or (is_series and not options.columns)


def _is_rival(header: Header, column: int, chosen: Track, series_column: int | None) -> bool:
    """Whether the user might expect a column to be read, unlike an open or a volume."""
    heading, role = header.headings[column], header.headings[chosen.column].role
    if series_column is not None and heading.role <= Role.PRICE and KIND_OF_ROLE[heading.role] != chosen.kind:
        return True
    rival = heading.role in (Role.UNKNOWN, Role.SERIES, role, *FORECASTS) or "VaR" in heading.text
    return rival and bool(header.cells(column, 1))
