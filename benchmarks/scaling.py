"""How the cost of one event, memory and a restart move with ten times the series and ten times the history.

    python -m benchmarks.scaling

Default models, SQLite. Each day brings one event for every series, in one transaction. The three
databases take turns day by day, so that they share the machine's moods.
"""

import gc
import statistics
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from agents.pipeline.pipeline import Pipeline
from benchmarks.market import market
from monitor.store.database import Store
from schemas.batches import Batch, Parcel

SIZES = ((100, 1_250), (1_000, 1_250), (100, 12_500))
LIVE_DAYS, RESTARTS = 21, 5


class Desk:
    def __init__(self, series: int, history: int, path: Path) -> None:
        self.series, self.history = series, history
        returns = market(series, history + LIVE_DAYS + RESTARTS + 1)
        self._days = returns.index.to_numpy().astype("datetime64[D]").astype(np.int64)
        self._columns = [(str(name), column.to_numpy().copy()) for name, column in returns.items()]
        self.pipeline, self._next = Pipeline(Store.open(path, create=True)), history
        for batch in self._batches(slice(history)):
            self.pipeline.commit(Parcel([batch]))

    def close_day(self) -> float:
        """The seconds for each event."""
        parcel = Parcel(self._batches(slice(self._next, self._next + 1)))
        self._next += 1
        start = time.perf_counter()
        self.pipeline.commit(parcel)
        return (time.perf_counter() - start) / self.series

    def restart(self) -> float:
        self.pipeline.forget()
        return self.close_day()

    def memory(self) -> float:
        """The bytes that each warm series holds."""
        self.pipeline.forget()
        tracemalloc.start()
        self.close_day()
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return held / self.series

    def _batches(self, rows: slice) -> list[Batch]:
        days = self._days[rows]
        return [Batch(name, "return", days, values[rows], "bench", days) for name, values in self._columns]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        desks = [Desk(*size, Path(scratch) / f"{index}.db") for index, size in enumerate(SIZES)]
        restarts = [[desk.restart() for desk in desks] for _ in range(RESTARTS)]
        days = [[desk.close_day() for desk in desks] for _ in range(LIVE_DAYS)]
        events = [statistics.median(times) for times in zip(*days, strict=True)]
        print(
            "| Series | Days of history | One event | Ratio | Memory a series | First event after a restart |"
        )
        print("|--:|--:|--:|--:|--:|--:|")
        for desk, event, first in zip(desks, events, zip(*restarts, strict=True), strict=True):
            print(
                f"| {desk.series:,} | {desk.history:,} | {event * 1e6:.0f} µs | {event / events[0]:.2f} "
                f"| {desk.memory() / 1e3:.0f} kB | {statistics.median(first) * 1e3:.1f} ms |"
            )


if __name__ == "__main__":
    main()
