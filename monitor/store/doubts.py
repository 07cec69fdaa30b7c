"""The days on which a reported VaR seemed to be in another unit than its values."""

import datetime as dt
from typing import NamedTuple

from monitor.rules.reported import UNIT_CONDITION
from monitor.store.database import Connection
from monitor.store.funds import standing_alerts


class DoubtedSpan(NamedTuple):
    first: dt.date
    end: dt.date
    """The first day that was sound again, or `date.max`."""

    def touches(self, first: dt.date, last: dt.date) -> bool:
        return self.first <= last and first < self.end


def doubted_spans(connection: Connection, series: str) -> list[DoubtedSpan]:
    """The alert names the first day of a wrong unit, and resolves on the first that is sound again."""
    spans: list[DoubtedSpan] = []
    for alert in standing_alerts(connection, series, [UNIT_CONDITION], None):
        if alert.is_firing:
            spans.append(DoubtedSpan(dt.date.fromisoformat(alert.payload["from"]), dt.date.max))
        elif spans:
            spans[-1] = spans[-1]._replace(end=alert.date)
    return spans
