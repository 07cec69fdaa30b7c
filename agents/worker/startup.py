"""What a worker looks for in the database before it takes an event."""

import logging
from pathlib import Path

from monitor.store.database import Store
from monitor.store.outbox import known_sinks
from monitor.store.restores import tell_of_restore, watch_for_restores
from schemas.settings import Settings

log = logging.getLogger(__name__)


def look_for_restore(store: Store) -> None:
    with store.write() as connection:
        watch_for_restores(connection)
        raised = tell_of_restore(connection)
    for alert in raised:
        log.warning("%s", alert.message)


def warn_of_no_sinks(store: Store, settings: Settings | None, alerts_topic: str) -> None:
    """The database keeps the models, so a worker in the wrong folder would seem to work."""
    if settings and settings.sinks:
        return
    with store.read() as connection:
        earlier = [name for name in known_sinks(connection) if not name.startswith("kafka:")]
    log.warning(
        "This worker has no sinks, as %s: its alerts reach only SQL and the topic %s.%s",
        "the settings name none" if settings else f"there is no tailwatch.toml in {Path.cwd()}",
        alerts_topic,
        f" This database has sent alerts to {', '.join(earlier)}." if earlier else "",
    )
