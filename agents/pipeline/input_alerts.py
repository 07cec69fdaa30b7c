"""Alerts about input that a stream lost or that was rejected: one for a burst."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from monitor.store.bursts import begins_burst
from monitor.store.database import Connection
from monitor.store.outbox import clock
from monitor.wording import counted, printable
from schemas.alerts import Alert, alert_id
from schemas.batches import Rejected
from schemas.events import storable

_LOST, _REJECTED = "lost_input", "rejected_input"
_REASON_LENGTH = 300


def input_alerts(connection: Connection, rejected: Sequence[Rejected]) -> list[Alert]:
    """Call it in the transaction that stores `rejected`, with those that were not stored before."""
    if not rejected:
        return []
    groups: dict[tuple[str, str], list[Rejected]] = defaultdict(list)
    for each in rejected:
        groups[_stream(each.source), _LOST if each.lost else _REJECTED].append(each)
    now = clock(connection)
    return [
        _alert(stream, cause, groups[stream, cause], now)
        for stream, cause in sorted(groups)
        if begins_burst(connection, stream, cause, now)
    ]


def _stream(source: str) -> str:
    """The topic of a partition, or the folder of a file."""
    return printable(storable(source.rpartition("/")[0] or source))


def _alert(stream: str, cause: str, rejected: list[Rejected], now: dt.datetime) -> Alert:
    first = rejected[0]
    source, reason = (printable(storable(text)) for text in (first.source, first.reason[:_REASON_LENGTH]))
    if cause == _LOST:
        news = f"Input was lost from {source}"
    else:
        news = f"Rejected {counted(len(rejected), 'event')}, starting at {source}, position {first.position}"
    return Alert(
        id=alert_id(stream, now.date(), "data_quality", cause, now.isoformat()),
        series=stream,
        date=now.date(),
        kind="data_quality",
        severity="high" if cause == _LOST else "medium",
        message=f"{news}: {reason.rstrip('.')}. The view rejected_events has this and any that follow.",
        payload={
            "cause": cause,
            "once": True,
            "count": len(rejected),
            "source": source,
            "position": first.position,
            "reason": reason,
        },
    )
