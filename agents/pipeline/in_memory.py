"""What transactions share, so as not to read it again."""

from dataclasses import dataclass, field

from monitor.step import SeriesMonitor
from monitor.store.compositions import MemberHistory
from monitor.store.series import StoredSeries


@dataclass(slots=True)
class LoadedSeries:
    """A series in memory, as it stood at a stored version."""

    series_id: int
    version: int
    monitor: SeriesMonitor


@dataclass(slots=True)
class InMemory:
    series: dict[str, LoadedSeries] = field(default_factory=dict)
    """A series leaves it while in use, and is back only once committed."""
    members: dict[str, MemberHistory] = field(default_factory=dict)

    def holds(self, stored: StoredSeries) -> bool:
        loaded = self.series.get(stored.name)
        return loaded is not None and loaded.version == stored.version and loaded.series_id == stored.id

    def take(self, stored: StoredSeries) -> SeriesMonitor | None:
        """None where it is not held, or another writer has moved it on."""
        is_current, loaded = self.holds(stored), self.series.pop(stored.name, None)
        return loaded.monitor if loaded and is_current else None
