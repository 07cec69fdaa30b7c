"""What was restated in a period: inputs, breaches, and the recomputations that followed."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view

Row = Mapping[str, Any]

_FIGURES = ("value", "price", "hypothetical_pnl", "risk_theoretical_pnl")


@dataclass(frozen=True, slots=True)
class Restatement:
    """One figure of one day, in a version that was superseded and in the one that stands."""

    date: str
    field: str
    """A column of `observations`, or `var` or `es` with a `level`."""
    level: float | None
    superseded: float | None
    standing: float | None
    superseded_at: str


@dataclass(frozen=True, slots=True)
class SupersededBreach:
    date: str
    model: str
    level: float
    horizon: int
    loss: float
    var: float
    note: str | None
    superseded_at: str
    withdrawn: bool
    """False where the day is still a breach, with other figures."""


@dataclass(frozen=True, slots=True)
class Corrections:
    recomputations: list[Row]
    """The `correction` alerts whose recomputed days reach into the period."""
    inputs: list[Restatement]
    breaches: list[SupersededBreach]

    def __bool__(self) -> bool:
        return bool(self.recomputations or self.inputs or self.breaches)


def find_corrections(
    connection: Connection, period: Filters, breach_history: Sequence[Row], alerts: Sequence[Row]
) -> Corrections:
    """`alerts` are all of the series' own: one is dated on the last day, however old the corrected one."""
    first, last = str(period.start or ""), str(period.end or "9999-12-31")
    recomputations = [
        each
        for each in alerts
        if each["kind"] == "correction" and each["payload"]["from"] <= last and each["date"] >= first
    ]
    versions = read_view(connection, "observation_history", period)
    inputs = [
        change
        for _, day in itertools.groupby(versions, lambda row: row["date"])
        for change in _changes(list(day))
    ]
    return Corrections(recomputations, inputs, _superseded(breach_history))


def _changes(versions: Sequence[Row]) -> Iterator[Restatement]:
    """The versions are of one day, and the one that stands comes last."""
    if not versions[0]["superseded_at"]:
        return
    standing = {} if versions[-1]["superseded_at"] else _figures(versions[-1])
    for version in versions:
        old = _figures(version)
        for key in old | standing if version["superseded_at"] else ():
            if old.get(key) != standing.get(key):
                yield Restatement(
                    version["date"], *key, old.get(key), standing.get(key), version["superseded_at"]
                )


def _figures(version: Row) -> dict[tuple[str, float | None], float | None]:
    figures: dict[tuple[str, float | None], float | None] = {(name, None): version[name] for name in _FIGURES}
    for measure, by_level in msgspec.json.decode(version["reported"] or "{}").items():
        figures |= {(measure, float(level)): figure for level, figure in by_level.items()}
    return figures


def _superseded(history: Sequence[Row]) -> list[SupersededBreach]:
    def key(row: Row) -> tuple[str, str, float, int]:
        return row["date"], row["model"], row["level"], row["horizon"]

    standing = {key(row) for row in history if not row["superseded_at"]}
    return [
        SupersededBreach(
            *key(row), row["loss"], row["var"], row["note"], row["superseded_at"], key(row) not in standing
        )
        for row in history
        if row["superseded_at"]
    ]
