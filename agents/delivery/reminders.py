"""Works out which conditions a sink such as Alertmanager must keep showing, and which have ended.

It goes by the alert log and not by the alerts that the sink was sent. So a condition also ends when its
resolution was filtered out or a correction withdrew it, and returns when its resolution is withdrawn.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from monitor.store import conditions
from monitor.store.conditions import Condition
from monitor.store.database import Connection
from schemas.alerts import Alert
from schemas.deliveries import RecordedAlert


@dataclass(slots=True)
class Reminder:
    firing: list[RecordedAlert] = field(default_factory=list)
    ended: list[RecordedAlert] = field(default_factory=list)
    _opened: set[int] = field(default_factory=set)
    _closed: set[int] = field(default_factory=set)
    _replaced: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, shown: Iterable[Condition], admits: Callable[[Alert], bool]) -> "Reminder":
        reminder = cls()
        for condition in shown:
            reminder._add(condition, admits)
        return reminder

    def record(self, connection: Connection, sink: str) -> None:
        conditions.mark_shown(connection, sink, self._opened, is_open=True)
        conditions.mark_shown(connection, sink, self._closed, is_open=False)
        conditions.forget_shown(connection, sink, self._replaced)

    def _add(self, condition: Condition, admits: Callable[[Alert], bool]) -> None:
        ended = dict(condition.open)
        seq, latest = condition.latest or (0, None)
        if latest and latest.alert.is_firing and admits(latest.alert):
            self.firing.append(latest)
            if ended.pop(seq, None) is None:
                self._opened.add(seq)
            self._replaced |= (ended.keys() | condition.closed) - {seq}
        else:
            self._closed |= ended.keys()
        self.ended += ended.values()
