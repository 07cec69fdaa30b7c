"""JSON events to batches, and back."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import UNSET

from agents.feeds.events.holdings import read_holdings
from agents.feeds.events.repair import TOMBSTONE, check_size, repair
from agents.feeds.events.timestamps import timestamp_on
from agents.feeds.notation.date_column import DateColumn
from schemas.arrays import Floats, to_date, to_day
from schemas.batches import Batch, Kind, Parcel, Rejected
from schemas.events import BY_LEVEL, ByLevel, Event, quoted, series_name, storable
from schemas.limits import EARLIEST_YEAR, MAX_JSON_DEPTH

M = TypeVar("M", bound=tuple[Any, ...])

_KINDS: tuple[Kind, ...] = ("return", "log_return", "price", "level", "pnl")
_COLUMNS = {
    "hypothetical_pnl": "hypothetical_pnl",
    "risk_theoretical_pnl": "risk_theoretical_pnl",
    "split": "splits",
}
"""An event's optional figures, and their columns in a batch."""
_CAPITAL_KEY = re.compile(rb'"(?:[a-z_]*+[A-Z][A-Za-z_ ]*+)"\s*:')
_DECODER = msgspec.json.Decoder(Event)
_ENCODER = msgspec.json.Encoder()


class _Extras(msgspec.Struct, gc=False):
    by_level: dict[str, dict[float, float]]
    hypothetical_pnl: float | None
    risk_theoretical_pnl: float | None
    revision: int | None
    split: float | None


@dataclass(slots=True)
class _BatchRows:
    """Consecutive events of one series and kind, as rows of the parcel's shared columns."""

    series: str
    kind: Kind | None
    """None for events that withdraw their days."""
    rows: list[int] = field(default_factory=list)
    has_extras: bool = False
    has_times: bool = False


def decode_events(
    messages: Iterable[tuple[int, bytes | None]],
    source: str,
    dates: DateColumn | None = None,
) -> Parcel:
    """Decode (position, JSON) pairs, keeping each series' order. What is no event is rejected.

    `dates` reads day-first or month-first dates, where a whole file has settled which they are.
    """
    return gather_events(messages, source, lambda message: read_event(message[1], dates), dates=dates)


def gather_events(
    messages: Iterable[M],
    source: str,
    read: Callable[[M], tuple[Event, float]],
    record_times: Sequence[float] | None = None,
    dates: DateColumn | None = None,
) -> Parcel:
    """Put messages into batches. Each begins with its position and its bytes.

    `read` gives a message's event and its time, or raises `ValueError`. The message may then be holdings.
    """
    parcel = Parcel()
    runs: list[_BatchRows] = []
    latest: dict[str, _BatchRows] = {}
    days: list[int] = []
    values, positions, times, numbers = [], [], [], []
    extras: dict[int, _Extras] = {}
    for number, message in enumerate(messages):
        try:
            event, time = read(message)
            name = event.series if event.series in latest else series_name(event.series)
            extra = _extras(event)
            kind, value = _value(event, extra)
        except ValueError as error:
            recorded_at = math.nan if record_times is None else record_times[number]
            _take_other(parcel, message[1], source, message[0], recorded_at, dates, str(error))
            continue
        run = latest.get(name)
        if run is None or run.kind != kind:
            run = latest[name] = _BatchRows(name, kind)
            runs.append(run)
        if extra is not None:
            extras[len(days)], run.has_extras = extra, True
        if time == time:
            run.has_times = True
        run.rows.append(len(days))
        days.append(to_day(event.date))
        values.append(value)
        positions.append(message[0])
        times.append(time)
        numbers.append(number)

    # Slices of shared arrays cost far less than new arrays for each of many one-event series.
    order = np.fromiter(chain.from_iterable(run.rows for run in runs), np.int64, len(days))
    all_days, all_positions = np.array(days, np.int64)[order], np.array(positions, np.int64)[order]
    all_values, all_times = np.array(values, np.float64)[order], np.array(times, np.float64)[order]
    recorded = None if record_times is None else np.array(record_times, np.float64)[numbers][order]
    end = 0
    for run in runs:
        rows = slice(end, end := end + len(run.rows))
        batch = Batch(
            run.series, run.kind or "return", all_days[rows], all_values[rows], source, all_positions[rows]
        )
        batch.void = run.kind is None
        if run.has_times:
            batch.event_times = all_times[rows]
        if recorded is not None:
            batch.record_times = recorded[rows]
        if run.has_extras:
            _attach(batch, [extras.get(row) for row in run.rows])
        parcel.batches.append(batch)
    return parcel


def _take_other(
    parcel: Parcel,
    message: bytes | None,
    source: str,
    position: int,
    record_time: float,
    dates: DateColumn | None,
    reason: str,
) -> None:
    """A message that is no event, for that `reason`."""
    try:
        if holdings := read_holdings(message, source, position, record_time, dates):
            parcel.holdings.append(holdings)
            return
    except ValueError as error:
        reason = str(error)
    parcel.rejected.append(Rejected(source, position, storable(message or b""), storable(reason)))


def encode_events(batch: Batch) -> Iterator[bytes]:
    """The events of a batch, one JSON object each, which `decode_events` reads back exactly."""
    optional = {key: getattr(batch, column) for key, column in _COLUMNS.items()}
    for row, (day, value) in enumerate(zip(batch.days.tolist(), batch.values.tolist(), strict=True)):
        event: dict[str, object] = {"series": batch.series, "date": to_date(day)}
        if batch.event_times is not None and not math.isnan(batch.event_times[row]):
            event["date"] = timestamp_on(day, float(batch.event_times[row]))
        # The encoder writes NaN as null, which is how a day without P&L is sent.
        event |= {"void": True} if batch.void else {batch.kind: value}
        for key in BY_LEVEL:
            by_level = getattr(batch, key)
            if given := {
                str(level): float(v[row]) for level, v in by_level.items() if not math.isnan(v[row])
            }:
                event[key] = given
        for key, column in optional.items():
            if column is not None and not math.isnan(column[row]):
                event[key] = float(column[row])
        if batch.revisions is not None and batch.revisions[row]:
            event["revision"] = int(batch.revisions[row])
        yield _ENCODER.encode(event)


def read_event(message: bytes | None, dates: DateColumn | None) -> tuple[Event, float]:
    """An event in Tailwatch's own format, and its time. Raises `ValueError`."""
    if message is None:
        raise ValueError(TOMBSTONE)
    if len(message) > 2 * MAX_JSON_DEPTH:
        check_size(message)
    try:
        event = _DECODER.decode(message)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return repair(message, dates)
    # A key in another case, such as "VaR", would otherwise pass as an unknown field and be lost.
    if event.date.year < EARLIEST_YEAR or _CAPITAL_KEY.search(message):
        return repair(message, dates)
    return event, math.nan


def _value(event: Event, extra: _Extras | None) -> tuple[Kind | None, float]:
    if event.void:
        return None, math.nan
    fields = (event.return_, event.log_return, event.price, event.level, event.pnl)
    given = [index for index, figure in enumerate(fields) if type(figure) is float]
    if len(given) == 1:
        return _KINDS[given[0]], fields[given[0]]  # type: ignore[return-value]
    if given:
        raise ValueError(f"the event has {' and '.join(f'`{_KINDS[i]}`' for i in given)}; send only one")
    nulls = [kind for kind, figure in zip(_KINDS, fields, strict=True) if figure is not UNSET]
    if extra is not None and (extra.by_level.get("var") or extra.by_level.get("next_var")):
        if nulls or extra.hypothetical_pnl is not None:
            return (nulls[-1] if nulls else "pnl"), math.nan
        raise ValueError('the event has a `var` but no value; for a day without P&L send "pnl": null')
    if nulls:
        raise ValueError(f"`{nulls[0]}` is null, which is allowed only beside a `var`")
    raise ValueError("the event has no value: give `return`, `log_return`, `price`, `level` or `pnl`")


def _extras(event: Event) -> _Extras | None:
    hypothetical, theoretical = event.hypothetical_pnl, event.risk_theoretical_pnl
    forecasts = event.var or event.es or event.next_var or event.next_es or event.var_20d
    if not (forecasts or event.revision or event.split) and hypothetical is theoretical is None:
        return None
    by_level = {key: _by_level(getattr(event, key)) for key in BY_LEVEL} if forecasts else {}
    if event.void:
        return _Extras({}, None, None, event.revision, None)
    if event.split not in (None, 1) and type(event.level) is float:
        raise ValueError("a `split` cannot adjust a `level`; send a `price`")
    # A return or a P&L is the same before and after a split.
    split = event.split if type(event.price) is float else None
    return _Extras(by_level, hypothetical, theoretical, event.revision, split)


def _by_level(figures: ByLevel | None) -> dict[float, float]:
    return {_level(key): figure for key, figure in (figures or {}).items() if figure is not None}


@lru_cache(maxsize=64)
def _level(key: str) -> float:
    try:
        level = float(key.removesuffix("%"))
    except ValueError:
        level = math.nan
    level = round(level / 100, 12) if level > 50 else level
    if not 0.5 < level < 1:
        raise ValueError(f'{quoted(key)} in `var` or `es` is not a confidence level such as "0.99"')
    return level


def _attach(batch: Batch, extras: list[_Extras | None]) -> None:
    def blank() -> Floats:
        return np.full(len(extras), np.nan)

    for row, extra in enumerate(extras):
        if extra is None:
            continue
        for key, figures in extra.by_level.items():
            columns = getattr(batch, key)
            for level, figure in figures.items():
                if level not in columns:
                    columns[level] = blank()
                columns[level][row] = figure
        for key, column in _COLUMNS.items():
            if (given := getattr(extra, key)) is not None:
                if getattr(batch, column) is None:
                    setattr(batch, column, blank())
                getattr(batch, column)[row] = given
        if extra.revision:
            if batch.revisions is None:
                batch.revisions = np.zeros(len(extras), np.int64)
            batch.revisions[row] = extra.revision
