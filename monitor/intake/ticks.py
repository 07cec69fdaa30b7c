"""Folds ticks into the one value that their day will have."""

from collections.abc import Iterator

import numpy as np

from schemas.arrays import Floats
from schemas.batch_rows import take_rows
from schemas.batches import Batch, CaughtUp
from schemas.events import BY_LEVEL
from schemas.ticks import SPLIT, VALUE, OpenDay, OpenDays, Rank

_FIGURES = (VALUE, SPLIT, "hypothetical_pnl", "risk_theoretical_pnl")


def add_ticks(days: OpenDays, ticks: Batch, now: float, load: int = 0) -> None:
    """Take in ticks from up to their close. Their order does not matter, except between equal ranks."""
    for day in np.unique(ticks.days).tolist():
        own = take_rows(ticks, np.flatnonzero(ticks.days == day))
        assert own.closes is not None
        ranks = _ranks(own)
        order = sorted(range(len(ranks)), key=ranks.__getitem__)
        position, rank = int(own.positions[order[-1]]), ranks[order[-1]]
        held = days.get(day)
        if held is None or (held.kind != own.kind and rank >= held.rank):
            held = days[day] = OpenDay(day, float(own.closes[0]), own.kind, own.source, position, rank)
        elif held.kind != own.kind:
            continue
        if rank >= held.rank:
            held.source, held.position, held.rank = own.source, position, rank
        held.closes_at, held.heard_at = float(own.closes[0]), now
        for name, column in _columns(own):
            row = next((row for row in reversed(order) if not np.isnan(column[row])), None)
            if row is not None and (name not in held.figures or ranks[row] >= held.figures[name][0]):
                if name != VALUE and held.figure(name) != column[row]:
                    held.checked = False
                latest = (ranks[row], float(column[row]))
                senders = held.loads.get(name, []) if held.figures.get(name) == latest else []
                held.figures[name], held.loads[name] = latest, sorted({*senders, load})
        low = float(np.fmin.reduce(own.values))
        if low < (np.inf if held.low is None else held.low):
            held.low, held.checked = low, False


def withdraw_ticks(day: OpenDay, load: int) -> None:
    """Remove the figures that no other load has sent."""
    for name, senders in list(day.loads.items()):
        if senders == [load]:
            del day.figures[name], day.loads[name]
        elif load in senders:
            senders.remove(load)


def is_over(day: OpenDay, caught_up: CaughtUp) -> bool:
    """Whether no more ticks are to be expected for the day."""
    if not day.source.startswith(caught_up.sources):
        return False
    if day.passed and day.heard_at <= caught_up.time:
        return True
    quiet_since = day.closes_at if caught_up.ended else max(day.closes_at, day.heard_at)
    return quiet_since + caught_up.delay <= caught_up.time


def closing_event(series: str, day: OpenDay) -> Batch:
    """The day's last figures, as the one event that a daily feed would have sent."""
    revision, event_time, record_time = day.rank
    batch = Batch(
        series,
        day.kind,
        np.array([day.day], np.int64),
        np.array([np.nan]),
        day.source,
        np.array([day.position], np.int64),
        revisions=np.array([revision], np.int64) if revision else None,
        event_times=np.array([event_time]),
        record_times=np.array([record_time]) if record_time else None,
    )
    for name, (_, figure) in day.figures.items():
        column, _, level = name.partition(":")
        if level:
            getattr(batch, column)[float(level)] = np.array([figure])
        else:
            setattr(batch, column, np.array([figure]))
    return batch


def _ranks(ticks: Batch) -> list[Rank]:
    count = len(ticks.days)
    revisions = [0] * count if ticks.revisions is None else ticks.revisions.tolist()
    times = (np.zeros(count) if each is None else each for each in (ticks.event_times, ticks.record_times))
    return list(zip(revisions, *(np.nan_to_num(each).tolist() for each in times), strict=True))


def _columns(batch: Batch) -> Iterator[tuple[str, Floats]]:
    for name in _FIGURES:
        if (column := getattr(batch, name)) is not None:
            yield name, column
    for name in BY_LEVEL:
        for level, column in getattr(batch, name).items():
            yield f"{name}:{level}", column
