"""What any page needs to know of a name: whether it is a series, and in which currency."""

from dataclasses import dataclass

from monitor.store.database import Connection
from monitor.store.series import series_names
from monitor.store.settings import load_settings
from schemas.settings import Settings


@dataclass(frozen=True, slots=True)
class Labels:
    series: frozenset[str]
    """An alert may also be about a stream or the database, and a log about a series that was dropped."""
    settings: Settings

    def currency(self, series: str, unit: str | None = "pnl") -> str:
        """Empty for returns, and where the settings name none."""
        return (self.settings.of_series(series).currency or "") if unit == "pnl" else ""


def load_labels(connection: Connection) -> Labels:
    return Labels(frozenset(series_names(connection)), load_settings(connection) or Settings())
