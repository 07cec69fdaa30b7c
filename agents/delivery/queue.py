"""Feeds a configured sink: queues the alerts that it wants, and sends those that are due."""

import datetime as dt
import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from agents.delivery.backoff import back_off, log, report
from agents.delivery.lanes import Verdict, judge, overtaken
from agents.delivery.loop import AGAIN, DONE, SOON, Pause
from agents.delivery.outbox_access import OutboxAccess
from agents.delivery.reminders import Reminder
from agents.delivery.sinks.base import ConditionSink, RefusedError
from agents.delivery.sinks.routes import Route
from monitor.store import conditions, deliveries, outbox
from monitor.store.database import Connection
from monitor.store.deliveries import Backlog, Candidate, Delivery
from monitor.store.outbox import Failure
from monitor.wording import counted

_SCANNED_AT_ONCE = 5000
_SENDS_A_ROUND, _SECONDS_A_ROUND = 100, 1
"""A round is marked as a whole, so these bound what a crash sends twice."""
_LONGEST_DIGEST = 12
"""A burst that does not pause is sent after so many times `digest_seconds`."""


@dataclass(slots=True)
class _Round:
    delivered: list[Delivery] = field(default_factory=list)
    refused: list[tuple[list[Delivery], Failure]] = field(default_factory=list)
    interrupted: list[Delivery] = field(default_factory=list)
    failure: Failure | None = None
    """Why the sink as a whole failed."""


class QueueSender:
    def __init__(self, name: str, route: Route, access: OutboxAccess, hurried: Callable[[], bool]) -> None:
        """While `hurried`, a digest does not wait for more alerts."""
        self._name, self._route, self._access, self._hurried = name, route, access, hurried
        self._policy = route.sink.policy
        self._condition_sink = route.sink if isinstance(route.sink, ConditionSink) else None
        self._remind_at = 0.0 if self._condition_sink else math.inf
        self._reminded_up_to = 0

    def step(self) -> Pause:
        with self._access.read() as connection:
            state = outbox.sink_state(connection, self._name)
            last = outbox.last_position(connection)
        if state.position < last and self._enqueue(state.position, last) < last:
            return AGAIN
        with self._access.read() as connection:
            backlog = deliveries.backlog(connection, self._name)
        if self._condition_sink and (backlog or last > self._reminded_up_to):
            self._remind_at = 0
        remind_in = self._remind_at - time.monotonic()
        if not backlog and remind_in > 0:
            return Pause(min(remind_in, DONE.seconds), done=True)
        wait = max(state.rest, self._due_in(backlog) if backlog else 0)
        if wait > 0 or state.leased:
            return Pause(wait) if wait > 0 else SOON
        with self._access.lease(self._name) as lease:
            if lease and backlog:
                self._deliver(lease, state.failures)
            elif lease and self._condition_sink and self._remind(self._condition_sink, lease, state.failures):
                self._remind_at, self._reminded_up_to = (
                    time.monotonic() + self._condition_sink.refresh_seconds,
                    last,
                )
        return AGAIN

    def _enqueue(self, position: int, last: int) -> int:
        """Gives the position that was reached."""
        route = self._route
        earliest = route.earliest_date(dt.datetime.now(dt.UTC).date())
        with self._access.read() as connection:
            found = deliveries.candidates(
                connection, self._name, position, _SCANNED_AT_ONCE, earliest, route.any_age_since
            )
        reached = found[-1].seq if len(found) == _SCANNED_AT_ONCE else max([last, *_seqs(found)])
        wanted, follow_ups, lanes = [], [], set()
        for each in found:
            if each.action in ("raised", "returned") and each.is_recent and route.admits(each.alert):
                wanted.append(each)
                lanes.add(each.lane)
            # Reminders keep the conditions that such a sink shows right.
            elif (each.is_followed or each.lane in lanes) and not (
                self._condition_sink and each.alert.condition
            ):
                follow_ups.append(each)
        with self._access.write() as connection:
            outbox.lock_sink(connection, self._name)
            # Else another relay has got there first, and may have dequeued some since.
            if outbox.sink_state(connection, self._name).position == position:
                deliveries.enqueue(connection, self._name, wanted, follow_up=False)
                deliveries.enqueue(connection, self._name, follow_ups, follow_up=True)
                outbox.advance(connection, self._name, reached)
                return reached
        return position

    def _due_in(self, backlog: Backlog) -> float:
        quiet = 0 if self._hurried() else self._policy.digest_seconds
        gathering = min(quiet - backlog.newest, quiet * _LONGEST_DIGEST - backlog.oldest) if quiet else 0
        return max(backlog.due_in, gathering)

    def _deliver(self, lease: str, failures: int) -> None:
        with self._access.read() as connection:
            due = deliveries.due(connection, self._name, max(self._policy.batch, _SENDS_A_ROUND))
            history = deliveries.in_lanes(connection, self._name, {each.lane for each in due})
        verdicts = judge(due, history, self._route.admits)
        sending = [each for each in due if verdicts[each.seq] == "send"]
        newly_in_flight = [each.seq for each in sending if not each.in_flight]
        with self._access.write() as connection:
            outbox.lock_sink(connection, self._name)
            if not outbox.holds(connection, lease):
                return
            deliveries.mark_in_flight(connection, self._name, newly_in_flight, in_flight=True)
            deliveries.mark_skipped(connection, self._name, overtaken(sending, history), "superseded")
        result = self._send(sending, failures)

        def mark(connection: Connection) -> None:
            if outbox.holds(connection, lease):
                deliveries.mark_in_flight(connection, self._name, newly_in_flight, in_flight=False)
                self._skip(connection, due, verdicts, set(_seqs(result.delivered)))
            self._mark(connection, result)

        self._access.settle(self._name, lease, result.failure, mark)
        report(self._name, result.failure or next((failure for _, failure in result.refused), None), failures)

    def _send(self, due: list[Delivery], failures: int) -> _Round:
        policy, result, until = self._policy, _Round(), time.monotonic() + _SECONDS_A_ROUND
        held_lanes: set[str] = set()
        for first in range(0, len(due), policy.batch):
            batch = [each for each in due[first : first + policy.batch] if each.lane not in held_lanes]
            if not batch:
                continue
            try:
                self._route.sink.send([each.recorded for each in batch])
                result.delivered += batch
            except RefusedError as error:
                result.refused.append((batch, back_off(error, batch[0].attempts, policy.longest_wait)))
                held_lanes.update(each.lane for each in batch)
            except Exception as error:
                result.interrupted = batch
                result.failure = back_off(error, 0 if result.delivered else failures, policy.longest_wait)
            if result.failure or time.monotonic() > until or self._access.stop.is_set():
                break
        return result

    def _skip(
        self, connection: Connection, due: list[Delivery], verdicts: dict[int, Verdict], delivered: set[int]
    ) -> None:
        """A verdict took it that the sends before it in its lane would succeed; else it is made anew."""
        skipped: dict[Verdict, list[int]] = defaultdict(list)
        held_lanes = set()
        for each in due:
            if verdicts[each.seq] == "send" and each.seq not in delivered:
                held_lanes.add(each.lane)
            elif each.lane not in held_lanes:
                skipped[verdicts[each.seq]].append(each.seq)
        deliveries.mark_skipped(connection, self._name, skipped["withdrawn"], "withdrawn")
        deliveries.mark_skipped(connection, self._name, skipped["superseded"], "superseded")
        deliveries.dequeue(connection, self._name, skipped["needless"])

    def _mark(self, connection: Connection, result: _Round) -> None:
        name, hours, given_up = self._name, self._route.settings.retry_hours, 0
        deliveries.mark_delivered(connection, name, _seqs(result.delivered))
        if self._condition_sink:
            # One whose answer was lost may be showing too, and must then be ended.
            firing = [
                each.seq for each in (*result.delivered, *result.interrupted) if each.recorded.alert.is_firing
            ]
            conditions.mark_shown(connection, name, firing, is_open=True)
        for batch, failure in result.refused:
            deliveries.mark_attempted(connection, name, _seqs(batch), failure)
            given_up += deliveries.give_up(connection, name, hours, _seqs(batch), failure.error)
        if result.failure:
            # The sink rests as a whole, so that its alerts keep their order.
            error = result.failure.error
            deliveries.mark_attempted(connection, name, _seqs(result.interrupted), Failure(error, 0))
            given_up += deliveries.give_up(connection, name, hours, None, error)
        if given_up:
            lost = counted(given_up, "alert")
            log.error("The sink %s gave up on %s; `tailwatch sinks retry` queues them again.", name, lost)

    def _remind(self, sink: ConditionSink, lease: str, failures: int) -> bool:
        with self._access.read() as connection:
            reminder = Reminder.of(conditions.shown_conditions(connection, self._name), self._route.admits)
            held = deliveries.delivered_since(connection, self._name, sink.hold_seconds)
        failure = None
        try:
            sink.show(reminder.firing, reminder.ended, held)
        except Exception as error:
            reminder, failure = Reminder(), back_off(error, failures, self._policy.longest_wait)
        self._access.settle(self._name, lease, failure, lambda each: reminder.record(each, self._name))
        report(self._name, failure, failures)
        return failure is None


def _seqs(batch: Sequence[Delivery | Candidate]) -> list[int]:
    return [each.seq for each in batch]
