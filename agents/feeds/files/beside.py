"""Gives each VaR, ES and further P&L column to the column of values that it belongs with."""

from agents.feeds.files.header import Header
from agents.feeds.files.headings import Heading, parse_heading
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.titles import title_level
from agents.feeds.files.units import NAMED_UNITS, Measure
from agents.feeds.files.value_columns import BASE, Slot, Track
from agents.feeds.files.vocabulary import ASSETS, AT_A_LEVEL, FORECASTS, Role
from agents.feeds.notation.cells import cell_at, text_of
from agents.feeds.notation.words import fold
from schemas.errors import InputError
from schemas.events import quoted

_USUAL_LEVEL = 0.99
_LEVEL_HEADERS = ("level", "confidence", "confidence level", "alpha")


def attach(header: Header, tracks: list[Track], others: list[int], options: ReadOptions) -> list[str]:
    """Fill the tracks' `beside` from the `others`. Returns what the user should be told."""
    headings = header.headings
    by_owner = {headings[track.column].whose: track for track in tracks if headings[track.column].whose}
    by_owner |= {fold(track.name or headings[track.column].owner): track for track in tracks}
    series = {fold(h.owner or h.text) for h in headings if h.role <= Role.VALUE or h.role is Role.UNKNOWN}
    has_var = any(headings[i].role is Role.VAR for i in others)
    offers: dict[tuple[int, Slot], list[int]] = {}
    for column in sorted(
        (i for i in others if headings[i].role in FORECASTS), key=lambda i: headings[i].role
    ):
        heading = headings[column]
        track = by_owner.get(fold(heading.owner)) or by_owner.get(heading.whose)
        if heading.role is Role.ES and heading.like_ticker and not has_var:
            continue
        if track is None and heading.whose and (len(tracks) > 1 or heading.whose in series):
            continue
        # A "Relative VaR 20d" is not the fund's own, and no backtest would show it.
        if track is None and heading.role is Role.VAR_20D and (heading.whose or len(tracks) > 1):
            continue
        if track is None and len(tracks) > 1:
            rivals = header.listing([track.column for track in tracks])
            raise InputError(
                f"{quoted(heading.text)} could belong to any of {rivals}; choose one with --column"
            )
        track, level = track or tracks[0], heading.level
        if level is None and heading.role in AT_A_LEVEL:
            level = options.level or _stated_level(header) or _likely_level(header, track, heading.role)
        track.beside[heading.role, level] = column
        offers.setdefault((track.column, (heading.role, level)), []).append(column)
    for track in tracks:
        track.beside = {slot: _best(header, track, offers[track.column, slot]) for slot in track.beside}
    if len(tracks) == 1:
        _attach_base(header, tracks[0], others, options)
    notes = {
        role: f"{quoted(headings[column].text)} names no level and was read at {level:g}; see --level"
        for track in tracks
        for (role, level), column in track.beside.items()
        if level and not (headings[column].level or options.level)
    }
    return list(notes.values())


def _measure(heading: Heading) -> Measure | None:
    return "share" if heading.percent else heading.unit.measure


def _needs_base(track: Track, measure: Measure | None) -> bool:
    return track.kind != "level" and measure == ("share" if track.kind == "pnl" else "money")


def _best(header: Header, track: Track, columns: list[int]) -> int:
    """Of columns that give one figure: the day before's VaR, the plainest header, the values' own unit."""

    def merit(column: int) -> tuple[bool, int, bool, bool, bool]:
        heading = header.headings[column]
        other_unit = _needs_base(track, _measure(heading))
        return not heading.declared, heading.offset, bool(heading.whose), other_unit, bool(heading.owner)

    best, *rest = sorted(columns, key=merit)
    if rest and merit(rest[0]) == merit(best):
        raise InputError(
            f"{header.listing([best, rest[0]])} give the same figure; keep one, or name it with --role"
        )
    return best


def _attach_base(header: Header, track: Track, others: list[int], options: ReadOptions) -> None:
    """The portfolio's value, where it takes that to turn money into a return or the reverse."""
    measures = [_measure(header.headings[column]) for column in track.beside.values()]
    measures += ["share" for i in track.beside.values() if any("%" in str(cell) for cell in header.cells(i))]
    if track.beside and options.var_unit in NAMED_UNITS:
        measures.append(NAMED_UNITS[str(options.var_unit)].measure)
    if any(_needs_base(track, measure) for measure in measures):
        names = {
            header.headings[i].plain: i for i in reversed(others) if header.headings[i].role not in FORECASTS
        }
        if found := [names[name] for name in ASSETS if name in names]:
            track.beside[BASE] = found[0]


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


def _likely_level(header: Header, track: Track, role: Role) -> float:
    levels = [level for each, level in track.beside if each is Role.VAR and level]
    return (
        levels[0] if role is not Role.VAR and len(levels) == 1 else title_level(header.title) or _USUAL_LEVEL
    )
