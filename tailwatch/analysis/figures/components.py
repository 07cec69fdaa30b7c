"""A portfolio's component ES through time."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.series.results import Track
from monitor.series.track_history import within
from monitor.store.database import Connection
from monitor.store.histories import component_rows
from schemas.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class Layer:
    """One member's part in a stacked chart, or that of the smallest members together."""

    label: str
    pooled: bool
    es: Floats


@dataclass(frozen=True, slots=True)
class Components:
    """Both matrices are [day, member], and 0 while a member is not held."""

    days: Ints
    members: tuple[str, ...]
    weights: Floats
    es: Floats

    def between(self, start: dt.date | None, end: dt.date | None) -> "Components":
        rows = within(self.days, start, end)
        return Components(self.days[rows], self.members, self.weights[rows], self.es[rows])

    def layers(self, most: int) -> list[Layer]:
        """The members that were held, the largest part first. Beyond `most`, the last pools the rest."""
        by_size = np.argsort(-np.abs(self.es).sum(axis=0), kind="stable")
        held = [column for column in by_size if self.weights[:, column].any()]
        named = held if len(held) <= most else held[: most - 1]
        layers = [Layer(self.members[column], False, self.es[:, column]) for column in named]
        if rest := held[len(named) :]:
            layers.append(Layer(f"{len(rest):,} others", True, self.es[:, rest].sum(axis=1)))
        return layers


def bases(parts: Sequence[Floats]) -> Iterator[Floats]:
    """Where each part starts in a stack: those that add risk pile up from zero, and hedges pile down."""
    above = below = np.zeros(1)
    for part in parts:
        yield np.where(part < 0, below, above)
        above, below = above + np.fmax(part, 0), below + np.fmin(part, 0)


def load_components(connection: Connection, series: str, model: str, level: float) -> Components:
    rows = component_rows(connection, series, Track(model, level, 1))
    members = {member: column for column, member in enumerate(sorted({row[1] for row in rows}))}
    days, places = np.unique(np.array([row[0] for row in rows], np.int64), return_inverse=True)
    grid = np.zeros((len(days), len(members), 2))
    if rows:
        grid[places, [members[row[1]] for row in rows]] = [row[2:] for row in rows]
    return Components(days, tuple(members), grid[:, :, 0], grid[:, :, 1])
