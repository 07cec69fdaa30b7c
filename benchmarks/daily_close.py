"""One daily close for many warm series, from Kafka to committed rows in PostgreSQL, beside a Faust agent
that only decodes the same messages, and beside a past release.

    python -m benchmarks.daily_close

It starts its own Kafka and PostgreSQL (with fsync on) on 127.0.0.1. Each day's messages reach the broker
in one request; the clock starts as that is sent, and stops when the last row is committed or the last
message decoded. Tailwatch and Faust take turns, day by day. One release's worker runs at a time, since an
idle one would take from the other's cores. Last, the releases take turns at `tailwatch replay` of one day's
file into the same databases, as whole processes, the way cron runs it.
"""

import json
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psycopg
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from agents.pipeline.pipeline import Pipeline
from benchmarks.market import market
from benchmarks.releases import Release, parse_options, print_table
from monitor.store.database import Store
from schemas.arrays import Floats, Ints, to_date
from schemas.batches import Batch, Parcel
from tests.support.broker import Broker
from tests.support.postgres import Postgres
from tests.support.workers import Deployment, Process, wait_until_shared

WARM_UP_DAYS = 2
"""The first close after a start, and the next."""
PEER = """
import sys, time, faust
broker, topic, count = sys.argv[1:]
app = faust.App("peer", broker=f"kafka://{broker}", web_enabled=False, topic_allow_declare=False,
                topic_disable_leader=True)

@app.agent(app.topic(topic, key_type=bytes, key_serializer="raw"))
async def decode(stream):
    seen, total = 0, 0.0
    async for event in stream:
        seen, total = seen + 1, total + event["return"]
        if seen == int(count):
            print("decoded", time.time(), total, flush=True)
            seen, total = 0, 0.0

faust.Worker(app, loglevel="error", quiet=True, redirect_stdouts=False).execute_from_commandline()
"""


@dataclass(frozen=True)
class Close:
    ours: float
    peer: float
    refits: int
    alert_delays: list[float]


@dataclass
class Timings:
    """One release's."""

    start: float = np.nan
    """From the command to a healthy worker that has its partitions."""
    closes: list[Close] = field(default_factory=list)
    replays: list[float] = field(default_factory=list)


def load_history(db: str, numbers: Ints, days: Ints, values: Floats) -> None:
    with Store.open(db, create=True) as store:
        pipeline = Pipeline(store)
        for first in range(0, len(values), 25):
            rows = zip(numbers[first : first + 25], values[first : first + 25], strict=True)
            pipeline.commit(
                Parcel([Batch(f"S{n}", "return", days, row.copy(), "history", days) for n, row in rows])
            )


def load_histories(databases: dict[Release, str], days: Ints, values: Floats) -> None:
    """Each release loads its own, in two processes."""
    halves = np.array_split(np.arange(len(values)), 2)
    with ThreadPoolExecutor(2) as pool:
        loads = [
            pool.submit(release.call, load_history, db, half, days, values[half])
            for half in halves
            for release, db in databases.items()
        ]
    for load in loads:
        load.result()
    for db in databases.values():
        with psycopg.connect(db, autocommit=True) as connection:
            # A day passes between real closes, and with it this upkeep.
            connection.execute("VACUUM ANALYZE")
            connection.execute("CHECKPOINT")


class Comparison:
    """One release's deployment, and the peer."""

    def __init__(self, release: Release, deployment: Deployment, peer: Process, stack: ExitStack) -> None:
        self.release, self.deployment, self.peer = release, deployment, peer
        address = deployment.broker.address
        self.producer = stack.enter_context(
            closing(KafkaProducer(bootstrap_servers=address, linger_ms=60_000, batch_size=1 << 19))
        )
        self.sql = stack.enter_context(psycopg.connect(deployment.db, autocommit=True))
        self.arrivals: dict[str, float] = {}
        self.sent = 0
        self._stack = stack

    def measure(self, workers: int, days: Ints, values: Floats) -> Timings:
        """The first day is closed by an earlier start, which also sends the history's alerts."""
        earlier = self._start(1)
        threading.Thread(target=self._listen, daemon=True).start()
        backlog = self._one("SELECT count(*) FROM alerts")
        poll(lambda: len(self.arrivals) >= backlog)
        self.close(days[0], values[:, 0])
        earlier[0].stop()
        began = time.time()
        running = self._start(workers)
        timings = Timings(start=time.time() - began)
        timings.closes = [self.close(days[at], values[:, at]) for at in range(1, len(days))]
        for worker in running:
            worker.stop()
        return timings

    def close(self, day: int, values: Floats) -> Close:
        date = to_date(day)
        self.sent += len(values)
        began = self._send(self.deployment.topic, day, values)
        ours = poll(lambda: self._one("SELECT sum(position) FROM source_cursors") == self.sent) - began
        raised = [key for (key,) in self.sql.execute("SELECT id FROM alerts WHERE date = %s", [date])]
        poll(lambda: all(key in self.arrivals for key in raised))

        decoded_days = len(self.peer.lines)
        peer_began = self._send("peer", day, values)
        poll(lambda: len(self.peer.lines) > decoded_days)
        decoded_at, total = map(float, self.peer.lines[-1].split()[-2:])
        stored = self._one("SELECT sum(value) FROM observations WHERE date = %s", date)
        np.testing.assert_allclose([stored, total], values.sum(), atol=1e-9)
        refits = self._one("SELECT count(*) FROM fits WHERE date = %s", date)
        return Close(ours, decoded_at - peer_began, refits, [self.arrivals[key] - began for key in raised])

    def _start(self, count: int) -> list[Process]:
        starts = (self.deployment.start(environment=self.release.environment) for _ in range(count))
        workers = [self._stack.enter_context(worker) for worker in starts]
        wait_until_shared(workers)
        return workers

    def _send(self, topic: str, day: int, values: Floats) -> float:
        for number, value in enumerate(values.tolist()):
            event = {"series": f"S{number}", "date": str(to_date(day)), "return": value}
            self.producer.send(topic, json.dumps(event).encode(), f"S{number}".encode())
        time.sleep(0.3)
        began = time.time()
        self.producer.flush()
        return began

    def _one(self, query: str, *parameters: object) -> float:
        return self.sql.execute(query, parameters).fetchone()[0]

    def _listen(self) -> None:
        options = {"bootstrap_servers": self.deployment.broker.address, "auto_offset_reset": "earliest"}
        for message in KafkaConsumer(self.deployment.alerts_topic, max_poll_records=5000, **options):
            self.arrivals[json.loads(message.value)["id"]] = time.time()


def poll(condition) -> float:
    deadline = time.time() + 600
    while not condition():
        if time.time() > deadline:
            raise TimeoutError("a close took more than ten minutes")
        time.sleep(0.005)
    return time.time()


def replay_day(release: Release, db: str, file: Path, day: int, values: Floats) -> float:
    rows = (f"S{number},{to_date(day)},{value!r}\n" for number, value in enumerate(values.tolist()))
    file.write_text("series,date,return\n" + "".join(rows))
    seconds = release.tailwatch("replay", file, "--db", db).seconds
    with psycopg.connect(db) as connection:
        stored = connection.execute("SELECT sum(value) FROM observations WHERE date = %s", [to_date(day)])
        np.testing.assert_allclose(stored.fetchone()[0], values.sum(), atol=1e-9)
    return seconds


def report(timings: dict[Release, Timings]) -> None:
    warm_rows, first_columns, alert_lines = [], [], []
    for release, each in timings.items():
        closes = each.closes[WARM_UP_DAYS:]
        by_refits = sorted(closes, key=lambda close: close.refits)
        for name, chosen in (("median", closes), ("most refits", by_refits[-1:])):
            ours, peer, refits = np.median([(c.ours, c.peer, c.refits) for c in chosen], axis=0)
            figures = [f"{refits:,.0f}", f"{ours:.3f} s", f"{peer:.3f} s", f"{ours / peer:.1f}"]
            warm_rows.append([f"{release.name}, {name}", *figures])
        warm, first = np.median([close.ours for close in closes]), each.closes[0].ours
        seconds = (first, each.start, each.start + first, np.median(each.replays))
        first_columns.append([f"{figure:.2f} s ({figure / warm:.1f})" for figure in seconds])
        if delays := [delay for close in closes for delay in close.alert_delays]:
            median, tail = np.percentile(delays, [50, 99])
            alert_lines.append(
                f"{release.name}, publish to alert ({len(delays):,}): median {median:.3f} s, 99% {tail:.3f} s"
            )
    print_table([f"Of {len(closes)} days", "Refits", "Tailwatch", "Faust, decoding only", "Ratio"], warm_rows)
    labels = (
        "The first close on Kafka",
        "The worker's start before it",
        "Both",
        "`replay` of one day's file, with its start",
    )
    print_table(
        ["After a start (in warm closes)", *(release.name for release in timings)],
        zip(labels, *first_columns, strict=True),
    )
    print(*alert_lines, sep="\n")


def main() -> None:
    given = parse_options(__doc__, series=2000, history=1050, days=25, replays=3, workers=1)
    on_kafka = slice(given.history, given.history + 1 + WARM_UP_DAYS + given.days)
    returns = market(given.series, on_kafka.stop + given.replays)
    days, values = returns.index.to_numpy().astype("datetime64[D]").astype(np.int64), returns.to_numpy().T
    timings = {}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(Postgres(durable=True))
        databases = {release: server.create_database() for release in given.releases}
        print("Loading history.", file=sys.stderr)
        load_histories(databases, days[: given.history], values[:, : given.history])
        broker = stack.enter_context(Broker(folder / "kafka"))
        with closing(KafkaAdminClient(bootstrap_servers=broker.address)) as admin:
            admin.create_topics({"peer": {"num_partitions": 4}}, wait_for_metadata=True)
        with Process([sys.executable, "-c", PEER, broker.address, "peer", given.series], folder) as peer:
            for release, db in databases.items():
                print(f"{release.name}: closing days.", file=sys.stderr)
                comparison = Comparison(
                    release, Deployment(broker, db, folder, session_seconds=30), peer, stack
                )
                timings[release] = comparison.measure(given.workers, days[on_kafka], values[:, on_kafka])
        for at in range(on_kafka.stop, len(days)):
            for release, db in databases.items():
                seconds = replay_day(release, db, folder / "day.csv", days[at], values[:, at])
                timings[release].replays.append(seconds)
    print(f"{given.series:,} series, default models, {given.workers} worker(s)")
    report(timings)


if __name__ == "__main__":
    main()
