"""Looks for cases that have passed their due date unexplained."""

import datetime as dt
import math

from agents.delivery.outbox_access import OutboxAccess
from monitor.store.alerts import insert_alerts
from monitor.store.database import ALERT_LOCK, lock
from monitor.store.duties import overdue_alerts
from schemas.alerts import Alert

_CHECK_SECONDS = 10


class OverdueCheck:
    """Any number may run on one database: each alert is still raised once."""

    def __init__(self, access: OutboxAccess) -> None:
        self._access = access
        self._checked_at = -math.inf

    def step(self, now: dt.datetime) -> list[Alert]:
        """Check, if it is time to."""
        if abs(now.timestamp() - self._checked_at) < _CHECK_SECONDS:
            return []
        self._checked_at = now.timestamp()
        return self.check(now)

    def check(self, now: dt.datetime) -> list[Alert]:
        """Store the alerts that are due at `now`, and give them."""
        with self._access.read() as connection:
            if not overdue_alerts(connection, now.date()):
                return []
        with self._access.write() as connection:
            # Judged again under the lock, since another worker may have got there first.
            lock(connection, ALERT_LOCK)
            return insert_alerts(connection, overdue_alerts(connection, now.date()))
