"""Chooses the columns to read: one value for each row (long), or one column for each series (wide)."""

from dataclasses import dataclass, field

from agents.files.cells import cell_at, text_of
from agents.files.header import Header, NoTableError
from agents.files.numbers import is_number
from agents.files.options import KINDS, ReadOptions
from agents.files.vocabulary import Role
from agents.files.words import fold
from schemas.batches import Kind
from schemas.errors import InputError
from schemas.events import quoted

_KIND_OF_ROLE: dict[Role, Kind] = {
    Role.PNL: "pnl",
    Role.HYPOTHETICAL: "pnl",
    Role.RISK_THEORETICAL: "pnl",
    Role.RETURN: "return",
    Role.LOG_RETURN: "log_return",
    Role.ADJUSTED: "price",
    Role.CLOSE: "price",
    Role.PRICE: "price",
    Role.QUOTE: "price",
    Role.LEVEL: "level",
}
_PRICES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE)
_ROLES_OF_KIND: dict[Kind, tuple[Role, ...]] = {
    "return": (Role.RETURN, Role.CHANGE),
    "log_return": (Role.LOG_RETURN, Role.RETURN),
    "price": _PRICES,
    "level": (Role.LEVEL, *_PRICES),
    "pnl": (Role.PNL,),
}
_FORECASTS = (Role.VAR, Role.ES, Role.HYPOTHETICAL, Role.RISK_THEORETICAL)
_USUAL_LEVEL = 0.99

Slot = tuple[Role, float | None]
"""A figure that travels beside the value: a VaR or ES with its level, or another P&L."""


@dataclass(slots=True)
class Track:
    """A column of values and the columns that belong with it."""

    column: int
    name: str | None
    """None where the header says what the values are, but not whose."""
    kind: Kind | None
    """None where only the values can tell."""
    beside: dict[Slot, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Layout:
    series_column: int | None
    tracks: list[Track]
    notes: list[str]


def find_layout(header: Header, options: ReadOptions) -> Layout:
    series_column = _series_column(header, options)
    taken = {header.date, series_column, *(i for i in header.other_dates if _holds_dates(header, i))}
    free = [i for i in range(len(header.headings)) if i not in taken]
    usable = [i for i in free if _holds_numbers(header, i)]
    if options.columns:
        columns = [i for name in options.columns for i in _named(header, name, free, options)]
    else:
        columns = _value_columns(header, usable, options)
    columns = list(dict.fromkeys(columns))
    if any(min(columns) < i < max(columns) and _differs(header, i) for i in header.other_dates if i in taken):
        raise InputError("its series have columns of dates of their own; give --column with --date-column")
    tracks = [_track(header, column, len(columns) > 1, options) for column in columns]
    notes = _attach(header, tracks, [i for i in usable if i not in columns], options)
    read = {*columns, *(column for track in tracks for column in track.beside.values())}
    unread = [i for i in usable if i not in read and _could_be_missed(header, i, tracks)]
    if unread and not options.columns:
        notes.append(f"not read: {header.listing(unread)}; choose columns with --column")
    return Layout(series_column, tracks, notes)


def _holds_numbers(header: Header, column: int) -> bool:
    """A named column that starts out empty passes, since a series can begin late."""
    cells, heading = header.cells(column), header.headings[column]
    if not heading.text:
        return (
            not header.rows and any(map(is_number, cells)) or (column > header.date and _all_numbers(cells))
        )
    known = heading.role <= Role.RISK_THEORETICAL and not heading.owner
    return (
        not cells
        or (known and len(cells) < 3)
        or sum(map(is_number, cells)) * (5 if known else 2) >= len(cells)
    )


def _all_numbers(cells: list[str | float]) -> bool:
    return bool(cells) and all(map(is_number, cells))


def _holds_dates(header: Header, column: int) -> bool:
    return header.headings[column].role is Role.DATE or not _all_numbers(header.cells(column))


def _differs(header: Header, column: int) -> bool:
    same_name = fold(header.label(column)).rstrip(" 0123456789") == fold(header.label(header.date))
    return same_name or any(cell_at(row, column) != cell_at(row, header.date) for row in header.sample)


def _series_column(header: Header, options: ReadOptions) -> int | None:
    if options.series_column:
        return header.find(options.series_column, "--series-column")[0]
    days = [cell_at(row, header.date) for row in header.sample]
    repeats = len(set(days)) < len(days)
    named, unnamed = [], []
    for column, heading in enumerate(header.headings):
        if column == header.date or column in header.other_dates or heading.role < Role.SERIES:
            continue
        cells = header.cells(column, 5)
        words = bool(cells) and not any(map(is_number, cells))
        if heading.role is Role.SERIES or (words and repeats) or (words and not header.rows):
            names = [text_of(cell_at(row, column)) for row in header.sample]
            distinct = len(set(zip(days, names, strict=True)))
            # Unlike a row number or a comment, a name comes again or tells a day's rows apart.
            parts = distinct > len(set(days)) and all(names)
            recurs = len(set(names)) * 2 <= len(names)
            if heading.role is Role.SERIES and (
                _is_key(header, column) or recurs or (words and len(days) < 4)
            ):
                named.append((-distinct, bool(heading.owner), heading.rank, column))
            elif words and not names[0][:1].isdigit() and (parts or (recurs and not header.rows)):
                unnamed.append((-distinct, False, 0, column))
    return min(named or unnamed)[-1] if named or unnamed else None


def _is_key(header: Header, column: int) -> bool:
    """Whether the header alone shows that the column names series, even by numbers."""
    heading, cells = header.headings[column], header.cells(column, 5)
    strong = fold(heading.text) in ("series", "ticker", "symbol", "permno", "wkn")
    vague = fold(heading.text) in ("id", "code")
    return bool(cells) and (strong or not (vague or any(map(is_number, cells))))


def _named(header: Header, name: str, free: list[int], options: ReadOptions) -> list[int]:
    found = [i for i in header.find(name, "--column") if i in free]
    if not found:
        raise InputError(f"--column {quoted(name)} holds dates or names; choose from {header.listing(free)}")
    if len({header.headings[i].role for i in found}) > 1:
        return _value_columns(header, found, options)
    if len({header.headings[i].text for i in found}) < len(found):
        numbers = " or ".join(f"--column {i + 1}" for i in found[:4])
        raise InputError(f"{len(found)} columns are named {quoted(name)}; give {numbers}")
    return found


def _value_columns(header: Header, usable: list[int], options: ReadOptions) -> list[int]:
    headings = header.headings
    unknown = [i for i in usable if headings[i].role in (Role.UNKNOWN, Role.SERIES, Role.DATE)]
    tickers = [i for i in usable if headings[i].like_ticker]
    words = [i for i in usable if i not in unknown and i not in tickers]
    if len(unknown) >= 2 and len(unknown) > len(set(tickers) - set(unknown)) and not words:
        return _wide(header, usable)
    has_var = any(headings[i].role is Role.VAR for i in usable)
    for role in _preference(options):
        found = [i for i in usable if headings[i].role is role]
        found = [i for i in found if header.cells(i, 1)] or found * (
            not unknown and _all_empty(header, usable)
        )
        plain = [i for i in found if not headings[i].owner]
        if plain and role is Role.HYPOTHETICAL and unknown:
            break
        if plain:
            return [_best(header, plain)]
        # "Absolute Return Fund" among other funds is a name, whereas "SPX return" beside "VaR" is a role.
        if found and (has_var or headings[found[0]].stacked or len(found) > len(unknown)):
            return _one_each(header, [i for i in usable if headings[i].role is role])
    names = [i for i in usable if i in unknown or (headings[i].owner and headings[i].role not in _FORECASTS)]
    if not has_var and names:
        names = sorted({*names, *(i for i in tickers if headings[i].role is Role.ES)})
    if not names:
        choice = (
            f"choose one with --column from {header.listing(usable)}" if usable else "it holds no numbers"
        )
        raise (InputError if usable else NoTableError)(
            f"no column of returns, prices or P&L was found; {choice}"
        )
    return _wide(header, names)


def _all_empty(header: Header, columns: list[int]) -> bool:
    return not any(header.cells(i, 1) for i in columns if header.headings[i].role <= Role.VALUE)


def _preference(options: ReadOptions) -> list[Role]:
    roles = [role for role in Role if role <= Role.VALUE] + [Role.HYPOTHETICAL]
    if options.kind:
        return [*_ROLES_OF_KIND[KINDS[options.kind]], Role.VALUE, *roles]
    return [Role.RETURN, Role.LOG_RETURN, Role.CHANGE, *roles] if options.percent else roles


def _best(header: Header, columns: list[int]) -> int:
    """Of columns with one role: the actual P&L, a change in percent, "Close" before "Last"."""

    def merit(column: int) -> tuple[bool, bool, int]:
        heading = header.headings[column]
        in_percent = heading.role is Role.CHANGE and heading.percent
        return "actual" not in fold(heading.text), not in_percent, heading.rank

    best = [column for column in columns if merit(column) == min(map(merit, columns))]
    if len(best) > 1:
        raise InputError(f"any of {header.listing(best)} could hold the values; choose with --column")
    return best[0]


def _one_each(header: Header, columns: list[int]) -> list[int]:
    by_owner: dict[str, list[int]] = {}
    for column in columns:
        by_owner.setdefault(header.headings[column].owner, []).append(column)
    return [_best(header, each) for each in by_owner.values()]


def _wide(header: Header, columns: list[int]) -> list[int]:
    texts = [header.headings[i].text for i in columns]
    if len(columns) > 1 and not all(texts):
        raise InputError(
            f"no header names {header.listing([i for i in columns if not header.headings[i].text])}; "
            "add one, or choose with --column NUMBER"
        )
    if len(set(texts)) < len(texts):
        twice = next(text for i, text in enumerate(texts) if text in texts[:i])
        raise InputError(f"two columns are named {quoted(twice)}; rename one, or choose with --column NUMBER")
    return columns


def _track(header: Header, column: int, several: bool, options: ReadOptions) -> Track:
    heading = header.headings[column]
    alike = sum(other.role is heading.role and bool(other.owner) for other in header.headings[:200])
    unknown = sum(other.role is Role.UNKNOWN and bool(other.text) for other in header.headings[:200])
    is_name = (
        heading.role not in (*_KIND_OF_ROLE, Role.VALUE, Role.CHANGE)
        or (heading.like_ticker and unknown >= 2 and (several or bool(options.columns)))
        or (
            several
            and bool(heading.owner)
            and not heading.stacked
            and alike <= unknown
            and not options.columns
        )
    )
    name: str | None = None
    if heading.stacked or (heading.owner and not is_name and (several or alike > 1)):
        name = heading.owner
    elif is_name or several:
        name = header.label(column) if heading.text or several else None
    kind = None if is_name else _KIND_OF_ROLE.get(heading.role)
    if heading.percent and (kind == "pnl" or heading.role is Role.CHANGE):
        kind = "return"
    return Track(column, name, KINDS[options.kind] if options.kind else kind)


def _attach(header: Header, tracks: list[Track], others: list[int], options: ReadOptions) -> list[str]:
    """Give each VaR, ES and further P&L column to its track. Returns what the user should be told."""
    notes = []
    by_owner = {fold(track.name or header.headings[track.column].owner): track for track in tracks}
    owners = {fold(h.owner) for h in header.headings if h.role <= Role.VALUE or h.role is Role.UNKNOWN}
    owners |= {fold(h.text) for h in header.headings if h.role is Role.UNKNOWN}
    has_var = any(header.headings[i].role is Role.VAR for i in others)
    for column in sorted(others, key=lambda i: (header.headings[i].role, bool(header.headings[i].owner))):
        heading = header.headings[column]
        if heading.role not in _FORECASTS or (
            heading.role is Role.ES and heading.like_ticker and not has_var
        ):
            continue
        track = by_owner.get(fold(heading.owner))
        if track is None and len(tracks) == 1 and not (heading.owner and fold(heading.owner) in owners):
            track = tracks[0]
        if track is None:
            if not heading.owner:
                raise InputError(
                    f"{quoted(heading.text)} could belong to any of "
                    f"{header.listing([track.column for track in tracks])}; choose one with --column"
                )
            continue
        level = heading.level
        if level is None and heading.role in (Role.VAR, Role.ES):
            levels = [level for role, level in track.beside if role is Role.VAR]
            level = options.level or (levels[0] if len(levels) == 1 else None) or _USUAL_LEVEL
            if options.level is None and len(notes) < 2:
                notes.append(f"{quoted(heading.text)} names no level and was read at {level:g}; see --level")
        rival = track.beside.setdefault((heading.role, level), column)
        if rival != column and bool(header.headings[rival].owner) == bool(heading.owner):
            raise InputError(f"{header.listing([rival, column])} give the same figure; keep one of them")
    return notes


def _could_be_missed(header: Header, column: int, tracks: list[Track]) -> bool:
    heading = header.headings[column]
    rival = heading.role in (Role.UNKNOWN, header.headings[tracks[0].column].role, *_FORECASTS)
    return (rival or "VaR" in heading.text) and bool(header.cells(column, 1))
