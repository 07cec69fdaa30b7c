"""What was restated in a period: inputs, breaches, and the recomputations that followed."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import msgspec

from monitor.store.database import Connection
from monitor.store.portfolio_loads import days_sent_by
from monitor.store.queries import Filters, read_view
from monitor.wording import counted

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
class Withdrawal:
    """Days of the period that were voided, or that an undone load had sent."""

    action: Literal["void", "undo"]
    load: int
    dates: list[str]
    source: str
    user: str
    reason: str | None
    recorded_at: str


@dataclass(frozen=True, slots=True)
class Corrections:
    recomputations: list[Row]
    """The `correction` alerts whose recomputed days reach into the period."""
    inputs: list[Restatement]
    breaches: list[SupersededBreach]
    withdrawals: list[Withdrawal]

    def tally(self, period: str) -> str:
        voided = {date for each in self.withdrawals if each.action == "void" for date in each.dates}
        undone = sum(each.action == "undo" for each in self.withdrawals)
        parts = (
            (len({each.date for each in self.inputs} - voided), period, "restated"),
            (len(voided), period, "voided"),
            (undone, "load", "undone"),
        )
        found = [f"{counted(count, noun)} {verb}" for count, noun, verb in parts if count]
        return ", ".join(found) or "none of its own values changed"

    def __bool__(self) -> bool:
        return bool(self.recomputations or self.inputs or self.breaches or self.withdrawals)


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
    versions = list(read_view(connection, "observation_history", period))
    inputs = [
        change
        for _, day in itertools.groupby(versions, lambda row: row["date"])
        for change in _changes(list(day))
    ]
    return Corrections(
        recomputations, inputs, _superseded(breach_history), _withdrawals(connection, period, versions)
    )


def _withdrawals(connection: Connection, period: Filters, versions: Sequence[Row]) -> list[Withdrawal]:
    """By load, since the audit log keeps the name that a series had at the time."""
    entries = list(read_view(connection, "audit_log", action=["void", "undo"]))
    voided, sent = defaultdict(set), defaultdict(set)
    for row in read_view(connection, "voids", period):
        voided[row["load_id"]].add(row["date"])
    if undone := {each["load_id"] for each in entries if each["action"] == "undo"}:
        of_voids = read_view(connection, "audit_log", period, action=["void"])
        for row in (*versions, *of_voids, *days_sent_by(connection, undone, period)):
            if row["load_id"] in undone:
                sent[row["load_id"]].add(row["date"])
    if not (voided or sent):
        return []
    loads = {row["id"]: row for row in read_view(connection, "loads", id=[*voided, *sent])}
    told = {(each["action"], each["load_id"]): each for each in entries}
    kinds: dict[Literal["void", "undo"], dict[int, set[str]]] = {"void": voided, "undo": sent}
    found = []
    for action, by_load in kinds.items():
        for load, dates in by_load.items():
            entry = told.get((action, load), loads[load])  # a feed's own void has no entry, and no reason
            who = entry["user"], entry.get("reason"), entry["recorded_at"]
            found.append(Withdrawal(action, load, sorted(dates), loads[load]["source"], *who))
    return sorted(found, key=lambda each: each.recorded_at)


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
