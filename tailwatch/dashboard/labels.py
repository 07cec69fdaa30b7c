"""What any page needs to know of a name: whether it is a series, its currency, and its unfinished cases."""

from dataclasses import dataclass

from monitor.store.database import Connection
from monitor.store.overview import unfinished_days
from monitor.store.series import series_names
from monitor.store.settings import load_settings
from schemas.settings import Settings


@dataclass(frozen=True, slots=True)
class Labels:
    series: frozenset[str]
    """An alert may also be about a stream or the database, and a log about a series that was dropped."""
    settings: Settings
    unfinished: frozenset[tuple[str, str]]
    """The series and dates whose case waits for someone."""

    def currency(self, series: str, unit: str | None = "pnl") -> str:
        """Empty for returns, and where the settings name none."""
        return (self.settings.of_series(series).currency or "") if unit == "pnl" else ""


def load_labels(connection: Connection) -> Labels:
    settings = load_settings(connection) or Settings()
    return Labels(frozenset(series_names(connection)), settings, unfinished_days(connection))
