"""The names in a column, as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.feeds.notation.cells import Cell, text_of
from schemas.arrays import Ints
from schemas.events import series_name

UNKNOWN = -1


@dataclass(slots=True)
class Names:
    """Numbers the names of a column. What is no name gets `UNKNOWN`."""

    known: dict[str, int] = field(default_factory=dict)
    _by_cell: dict[Cell, int] = field(default_factory=dict)

    def numbers(self, cells: Sequence[Cell]) -> Ints:
        for cell in dict.fromkeys(cells):
            if cell not in self._by_cell:
                try:
                    self._by_cell[cell] = self.known.setdefault(series_name(text_of(cell)), len(self.known))
                except ValueError:
                    self._by_cell[cell] = UNKNOWN
        return np.fromiter(map(self._by_cell.__getitem__, cells), np.int64, len(cells))
