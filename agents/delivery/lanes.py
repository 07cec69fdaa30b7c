"""Decides which of a sink's due deliveries it needs, by what it has heard in their lanes.

A lane is one lasting condition of a series, or one alert about a day. Whatever a sink's filters, it is told
when something that it has heard no longer holds, and when that holds again.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Literal

from monitor.store.deliveries import Delivery
from schemas.alerts import Alert

Verdict = Literal["send", "withdrawn", "superseded", "needless"]


def judge(
    due: Sequence[Delivery], history: Sequence[Delivery], admits: Callable[[Alert], bool]
) -> dict[int, Verdict]:
    """A verdict for each `seq` that is due. `history` has all deliveries in their lanes, in order."""
    lanes: dict[str, dict[int, Delivery]] = defaultdict(dict)
    for each in history:
        lanes[each.lane][each.seq] = each
    verdicts = {}
    for each in due:
        lane = lanes[each.lane]
        heard = [other for other in lane.values() if other.seq < each.seq and _may_have_arrived(other)]
        later = [other for other in lane.values() if other.seq > each.seq]
        verdicts[each.seq] = _verdict(each, heard, later, admits)
        if verdicts[each.seq] == "send":
            lane[each.seq] = dataclasses.replace(each, state="delivered")
    return verdicts


def overtaken(sending: Sequence[Delivery], history: Sequence[Delivery]) -> list[int]:
    """The failed deliveries that a retry must not send after these."""
    failed = defaultdict(list)
    for each in history:
        if each.state == "failed":
            failed[each.lane].append(each)
    return sorted(
        {old.seq for new in sending for old in failed[new.lane] if old.seq < new.seq and _replaces(new, old)}
    )


def _verdict(
    due: Delivery, heard: list[Delivery], later: list[Delivery], admits: Callable[[Alert], bool]
) -> Verdict:
    if any(other.state == "delivered" and _replaces(other, due) for other in later):
        return "superseded"
    if due.in_flight:
        # A sender that froze may yet send it. The receiver will then know it for a repeat.
        return "send"
    if due.withdrawn:
        return "withdrawn" if due.attempts or not due.follow_up else "needless"
    if not due.follow_up or due.attempts or _changes_state(due, heard, later, admits):
        return "send"
    return "needless"


def _changes_state(
    due: Delivery, heard: list[Delivery], later: list[Delivery], admits: Callable[[Alert], bool]
) -> bool:
    """Whether a follow-up changes what the sink takes to be so."""
    alert = due.recorded.alert
    of_alert = [each for each in heard if each.alert_id == due.alert_id]
    if due.action == "withdrawn":
        return bool(of_alert) and (of_alert[-1].action, of_alert[-1].state) != ("withdrawn", "delivered")
    if due.action == "returned" and of_alert:
        return True
    states = [each for each in heard if each.recorded.alert.condition]
    if not states or any(each.recorded.alert.condition for each in later):
        return False
    last = states[-1]
    if last.state != "delivered":
        return True
    if last.recorded.alert.is_firing:
        return last.alert_id != due.alert_id or of_alert[-1] is not last
    return alert.is_firing and (admits(alert) or bool(of_alert))


def _replaces(later: Delivery, due: Delivery) -> bool:
    """Whether sending `due` after `later` would leave the receiver with the older state."""
    return later.alert_id == due.alert_id or bool(
        later.recorded.alert.condition and due.recorded.alert.condition
    )


def _may_have_arrived(delivery: Delivery) -> bool:
    """The answer to an attempt may have been lost, and a failed delivery may yet be retried."""
    return delivery.state in ("delivered", "failed") or delivery.attempts > 0 or delivery.in_flight
