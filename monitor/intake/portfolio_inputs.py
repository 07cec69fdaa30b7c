"""The versions of what is sent for a portfolio itself, under the rules that hold for a series' values.

A day's holdings are one item, which is replaced whole. Each of the user's own figures is another.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import msgspec

from monitor.intake.versions import ORDER, VALUE, Version, precedence, to_versions
from monitor.series.inputs import BOOKKEEPING, EVENT_TIME, LOAD, RECORD_TIME, REVISION, Inputs
from schemas.batches import Unit
from schemas.holdings import DayHoldings

HOLDINGS = "holdings"


class Fate(IntEnum):
    """What became of an entry. An event has the first fate that any of its entries has."""

    NEW = 0
    CORRECTION = 1
    OUTDATED = 2
    DUPLICATE = 3


@dataclass(slots=True)
class Entry:
    """One version of one item of a day."""

    day: int
    item: str
    """`HOLDINGS`, or the figure's key in `Inputs`."""
    kind: str
    """The kind of holdings, or the figure's unit."""
    digest: str
    """Equal for versions that say the same."""
    load: int
    rank: Version
    """Its revision and times, where it has them."""
    number: int = 0
    """Rises as a portfolio's versions come."""
    stands: bool = False
    figure: float | None = None
    amounts: str | None = None
    """These two are filled only until the version is stored."""


def holdings_entry(holdings: DayHoldings, load: int) -> Entry:
    amounts = msgspec.json.encode(holdings.by_member(), order="sorted")
    digest = hashlib.sha256(holdings.kind.encode() + amounts).hexdigest()[:32]
    rank = rank_of(holdings.revision, holdings.event_time, holdings.record_time)
    return Entry(holdings.day, HOLDINGS, holdings.kind, digest, load, rank, amounts=amounts.decode())


def figure_entries(rows: Inputs, unit: Unit, load: int) -> Iterator[list[Entry]]:
    """The entries of each row. Rows that name no load of their own get `load`."""
    for day, version in to_versions(rows):
        rank, owner = {key: version[key] for key in ORDER if key in version}, int(version.get(LOAD, load))
        yield [
            Entry(day, key, unit, f"{unit} {figure:.14g}", owner, dict(rank), figure=figure)
            for key, figure in sorted(version.items(), key=lambda pair: (pair[0] != VALUE, pair[0]))
            if key not in BOOKKEEPING
        ]


def rank_of(revision: int, event_time: float | None, record_time: float | None) -> Version:
    given = {REVISION: revision or None, EVENT_TIME: event_time, RECORD_TIME: record_time}
    return {key: each for key, each in given.items() if each is not None and not math.isnan(each)}


class Ledger:
    """A portfolio's versions, and what changes in them."""

    def __init__(self, entries: Iterable[Entry], last_number: int, undone: Collection[int]) -> None:
        """`entries` are oldest first. `undone` are the numbers of those that only undone loads sent."""
        self._versions: dict[tuple[int, str], list[Entry]] = defaultdict(list)
        for entry in entries:
            self._versions[entry.day, entry.item].append(entry)
        self._last_number, self._undone = last_number, undone
        self.added: list[Entry] = []
        self.altered: dict[int, Entry] = {}
        """Stored versions that have another rank, or have come or ceased to stand."""
        self.repeated: set[int] = set()
        self._stored = last_number

    def take(self, offered: Entry, forced: bool) -> Fate:
        """An earlier version that comes again is a redelivery, unless it ranks higher or is `forced`."""
        versions = self._versions[offered.day, offered.item]
        alike = [each for each in versions if each.digest == offered.digest]
        sent_at = offered.rank.get(RECORD_TIME, math.nan)
        if any(each.rank.get(RECORD_TIME) == sent_at for each in alike) and not forced:
            return Fate.DUPLICATE  # the very same message, which stays undone if it was
        current = next((each for each in versions if each.stands), None)
        if current is None:
            self._add(offered, stands=True)
            return Fate.NEW
        is_newer = precedence(offered.rank, current.rank, (REVISION, EVENT_TIME)) > 0
        if current.digest == offered.digest:
            self.repeated.add(current.number)
            if is_newer:
                current.rank |= offered.rank
                self._set(current, stands=True)
            return Fate.DUPLICATE
        earlier = next((each for each in alike if each.number not in self._undone), None)
        if forced:
            offered.rank = {REVISION: max(each.rank.get(REVISION, 0) for each in (offered, current))}
        elif earlier and not is_newer:
            self.repeated.add(earlier.number)
            return Fate.OUTDATED
        elif precedence(offered.rank, current.rank) < 0:
            self._add(offered, stands=False)
            return Fate.OUTDATED
        self._set(current, stands=False)
        self._add(offered, stands=True)
        return Fate.CORRECTION

    def settle(self) -> list[tuple[Entry | None, Entry | None]]:
        """Let stand what would, had the undone loads never come. Gives each change, as before and after."""
        changes = []
        for versions in self._versions.values():
            before, after = next((each for each in versions if each.stands), None), None
            for each in versions:
                if each.number not in self._undone and (not after or precedence(each.rank, after.rank) >= 0):
                    after = each
            if before is not after:
                changes.append((before, after))
                for entry in filter(None, (before, after)):
                    self._set(entry, stands=entry is after)
        return changes

    def standing(self) -> list[Entry]:
        return [each for versions in self._versions.values() for each in versions if each.stands]

    def _add(self, entry: Entry, stands: bool) -> None:
        self._last_number += 1
        entry.number, entry.stands = self._last_number, stands
        self._versions[entry.day, entry.item].append(entry)
        self.added.append(entry)

    def _set(self, entry: Entry, stands: bool) -> None:
        entry.stands = stands
        if entry.number <= self._stored:
            self.altered[entry.number] = entry
