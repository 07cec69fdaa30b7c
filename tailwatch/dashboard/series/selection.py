"""What an address selects: a series, one of its tracks, and a period."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from monitor.series.plan import Plan, Plans, headline_level
from monitor.series.track_history import TrackHistory
from monitor.store.database import Connection
from monitor.store.queries import Filters, distinct, read_view
from monitor.store.settings import load_settings
from monitor.store.tracks import load_track
from schemas.arrays import to_date
from schemas.errors import InputError
from schemas.events import quoted
from schemas.settings import Settings
from tailwatch.dashboard.query import NotFoundError, Query, suggestion

Row = Mapping[str, Any]

PERIODS = {"window": "Backtest window", "3y": "3 years", "10y": "10 years", "all": "All"}


@dataclass(frozen=True, slots=True)
class Selection:
    series: Row
    plan: Plan
    tracks: Sequence[Row]
    """The series' rows of `status`, the primary's first."""
    track: Row
    history: TrackHistory
    """The track's forecasts, whatever the period."""
    period: str | None
    """A key of `PERIODS`; None where dates were given."""
    start: dt.date | None
    end: dt.date | None

    @property
    def name(self) -> str:
        return str(self.series["series"])

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(row["model"] for row in self.tracks))

    @property
    def filters(self) -> Filters:
        return Filters((self.name,), (self.track["model"],), (self.track["level"],), self.start, self.end)

    @property
    def parameters(self) -> dict[str, object]:
        """The selection in full, for links to the logs and the API."""
        track = {key: self.track[key] for key in ("series", "model", "level", "horizon")}
        return {**track, "from": self.start, "to": self.end}

    def values(self, key: str) -> list[Any]:
        """The levels or the horizons of the selected model."""
        return sorted({row[key] for row in self.tracks if row["model"] == self.track["model"]})

    def lacking(self, model: str) -> dict[str, None]:
        """What to drop on going over to a model, since `reported` has only the tracks that it was sent."""
        own = [row for row in self.tracks if row["model"] == model]
        return {key: None for key in ("level", "horizon") if all(row[key] != self.track[key] for row in own)}


def require_series(connection: Connection, name: str) -> Row:
    if not name:
        raise InputError("Name a series, as in ?series=SPX.")
    for row in read_view(connection, "series", series=[name]):
        return row
    hint = suggestion(name, distinct(connection, "series", "series"))
    raise NotFoundError(f"There is no series {quoted(name)}.{hint}")


def select(connection: Connection, query: Query, series: Row, default_period: str) -> Selection | None:
    """None for a series that has no track yet."""
    name, filters = series["series"], query.filters()
    tracks = list(read_view(connection, "last_status", series=[name]))
    if not tracks:
        return None
    track = _track(tracks, filters, query.integers("horizon"), series["primary_model"])
    plan = Plans(load_settings(connection) or Settings())[name]
    history = load_track(connection, name, track["model"], track["level"], track["horizon"])
    period = None if filters.start or filters.end else query.choice("period", PERIODS, default_period)
    start, tested = filters.start, history.days[history.tested]
    if period == "window" and len(tested) > plan.window:
        start = to_date(tested[-plan.window])
    elif period in ("3y", "10y") and len(history.days):
        first = int(history.days[-1]) + 1 - round(365.25 * int(period[:-1]))
        start = to_date(first) if first > history.days[0] else None
    return Selection(series, plan, tracks, track, history, period, start, filters.end)


def _track(tracks: Sequence[Row], filters: Filters, horizons: tuple[int, ...], primary: str | None) -> Row:
    for key, wanted in (("model", filters.models), ("level", filters.levels), ("horizon", horizons)):
        matching = [row for row in tracks if not wanted or row[key] == wanted[-1]]
        if not matching:
            known = ", ".join(dict.fromkeys(str(row[key]) for row in tracks))
            raise NotFoundError(
                f"{tracks[0]['series']} has no {key} {quoted(wanted[-1])}; choose from {known}."
            )
        tracks = matching
    level = headline_level(tuple(row["level"] for row in tracks))
    return min(
        tracks,
        key=lambda row: (
            not row["is_primary"],
            row["model"] != primary,
            row["level"] != level,
            row["horizon"],
        ),
    )
