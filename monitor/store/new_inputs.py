"""Gathers the days that a transaction appends, to write them together."""

from monitor.series.inputs import Inputs
from monitor.store import input_blocks
from monitor.store.database import Connection
from monitor.store.inputs import insert_inputs
from monitor.store.series import StoredSeries


class NewInputs:
    def __init__(self) -> None:
        self._days: list[tuple[int, Inputs]] = []
        self._first_days: list[tuple[int, Inputs]] = []
        """Of new series, which can be packed without reading them back."""
        self._unpacked: set[int] = set()

    def add(self, stored: StoredSeries, new: Inputs) -> None:
        self._days.append((stored.id, new))
        if not stored.version:
            self._first_days.append((stored.id, new.figures()))
        elif stored.last_day is None or input_blocks.ends_block(
            stored.id, stored.last_day, int(new.days[-1])
        ):
            self.pack_again(stored)

    def pack_again(self, stored: StoredSeries) -> None:
        self._unpacked.add(stored.id)

    def write(self, connection: Connection, load: int) -> None:
        insert_inputs(connection, self._days, load)
        input_blocks.pack(connection, self._first_days)
        input_blocks.pack_stored(connection, sorted(self._unpacked))
