"""Whole loads, as `replay` and the Python API bring them: checked first, then stored."""

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from agents.pipeline.guards import ReplacementGuard
from agents.pipeline.loads import Load
from agents.pipeline.members import check_members
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import EVENTS_A_TRANSACTION, Pipeline
from agents.pipeline.ticks import end_of_files
from monitor.store.database import Connection
from monitor.store.series import series_names
from monitor.store.settings import load_settings
from schemas.batches import Parcel
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.users import current_user


@dataclass(frozen=True, slots=True)
class Incoming:
    """A load that has been read and not yet stored."""

    source: str
    series: Collection[str]
    parcels: Callable[[int], Iterable[Parcel]]
    """Gives parcels of about so many events, as often as it is called."""
    is_table: bool = True
    """False for single events, which need not bring all of a portfolio's members."""
    file: Path | None = None


def check_loads(
    connection: Connection | None, settings: Settings | None, loads: Sequence[Incoming], may_replace: bool
) -> list[str]:
    """Raises for what must not be stored, and gives warnings. No connection means no database yet."""
    warnings = []
    if all(each.is_table for each in loads):
        arriving = {name for each in loads for name in each.series}
        warnings = check_members(series_names(connection) if connection else [], settings, arriving)
    if not may_replace and (objection := find_objection(connection, loads)):
        raise InputError(objection)
    return warnings


def find_objection(connection: Connection | None, loads: Sequence[Incoming]) -> str | None:
    """Why these loads should not replace what they would."""
    brought = Counter(name for each in loads for name in each.series)
    recurring = {name for name, count in brought.items() if count > 1}
    at_risk = recurring.union(series_names(connection) if connection else ())
    portfolios = ((connection and load_settings(connection)) or Settings()).portfolios
    guard = ReplacementGuard(connection, recurring)
    for each in loads:
        for parcel in () if at_risk.isdisjoint(each.series) else each.parcels(EVENTS_A_TRANSACTION):
            for batch in parcel.batches:
                if batch.series not in portfolios and (reason := guard.objection(batch)):
                    return f"{batch.source}: {reason}."
    return None


def store_loads(
    pipeline: Pipeline, loads: Sequence[Incoming], restate: bool, user: str | None = None
) -> Iterator[Outcome]:
    """Yields after each transaction. The portfolios are left to follow."""
    actor = current_user(user or pipeline.user)
    opened = [(Load(each.source, actor), each) for each in loads]
    parcels = ((load, parcel) for load, each in opened for parcel in each.parcels(EVENTS_A_TRANSACTION))
    files = [each.file for each in loads if each.file]
    closing = [(opened[-1][0], parcel) for parcel in end_of_files(pipeline.settings.feed, files) if files]
    return pipeline.commit_all(itertools.chain(parcels, closing), restate=restate)
