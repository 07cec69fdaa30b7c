"""The rolling backtest of all of a series' tracks."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from monitor.backtests.traffic_light import basel_multiplier, frtb_multiplier, thresholds
from monitor.models.base import Window
from monitor.series.results import Breach, Track
from monitor.series.sheets import LANES, place_tracks
from monitor.tracks import scoring
from schemas.arrays import Bools, Floats, Ints
from schemas.settings import REPORTED

_MULTIPLIER_STEPS = 11


@dataclass(slots=True)
class Scored:
    """Some new days, judged. Arrays are [day, track]."""

    days: Ints
    var: Floats
    es: Floats
    realized: Floats
    tested: Bools
    status: Floats
    """[day + 1, track, StatusColumn]: the first row is the status before these days."""
    breaches: list[Breach]
    notable: Bools
    """[day]: a breach, or a zone or a test's verdict changed, on some track."""
    hypothetical: "Scored | None" = None
    """The same days and forecasts, against hypothetical P&L."""

    def sides(self) -> dict[str, "Scored"]:
        return {"actual": self, "hypothetical": self.hypothetical} if self.hypothetical else {"actual": self}


@dataclass(frozen=True, slots=True)
class _Layout:
    slots: dict[Track, int]
    horizons: Ints
    rules: Floats
    multipliers: Floats
    lanes: Ints


class Scoreboard:
    def __init__(
        self, tracks: list[Track], window: int, periods: list[int], places: list[tuple[int, int, int]]
    ) -> None:
        self.tracks = tuple(tracks)
        self._window = window
        self._layout = _layout(self.tracks, window)
        self.periods = np.array(periods or [0] * len(tracks), np.int64)
        self._ring = np.full((len(tracks), window), scoring.NO_EXCEPTION, np.int32)
        for slot, place, day in places:
            self._ring[slot, place % window] = day
        self._latest: Floats | None = None

    def slot(self, model: str, level: float, horizon: int = 1) -> int:
        return self._layout.slots[Track(model, level, horizon)]

    def places(self) -> list[tuple[int, int, int]]:
        """Each exception in a window: its slot, its place in the ring, and its day."""
        slots, places = (self._ring != scoring.NO_EXCEPTION).nonzero()
        return list(zip(slots.tolist(), places.tolist(), self._ring[slots, places].tolist(), strict=True))

    def add(self, track: Track) -> None:
        self.tracks = (*self.tracks, track)
        self._layout = _layout(self.tracks, self._window)
        self.periods = np.append(self.periods, 0)
        self._ring = np.vstack([self._ring, np.full(self._window, scoring.NO_EXCEPTION, np.int32)])
        self._latest = None

    def score(self, window: Window, var: Floats, es: Floats, compound: bool) -> Scored:
        realized, tested = scoring.realize(
            window.values, window.start, window.seen, self._layout.horizons, compound
        )
        return self.judge(window.days[window.start :], var, es, realized, tested)

    def judge(self, days: Ints, var: Floats, es: Floats, realized: Floats, tested: Bools) -> Scored:
        status, periods, notable = scoring.roll(
            days, var, realized, tested, self._ring, self.periods, self._layout.rules
        )
        self._latest = status[-1].copy()
        hit = periods.nonzero()
        breaches = []
        if len(hit[0]):
            columns = (days[hit[0]], hit[1], periods[hit], -realized[hit], var[hit], es[hit])
            for day, slot, period, loss, at_risk, shortfall in zip(
                *(c.tolist() for c in columns), strict=True
            ):
                model, level, horizon = self.tracks[slot]
                number, beyond = period if period > 0 else None, None if math.isnan(shortfall) else shortfall
                breaches.append(Breach(day, model, level, horizon, number, loss, at_risk, beyond))
        return Scored(days, var, es, realized, tested, status, breaches, notable)

    def rows(self, scored: Scored, shape: Floats) -> Floats:
        """The forecasts as they are stored. `shape` is [day, model, (volatility, pit)]."""
        return scoring.forecast_rows(
            scored.days, scored.tested, scored.var, scored.es, scored.realized, shape, self._layout.lanes
        )

    def status(self, next_var: Floats, next_es: Floats) -> Floats:
        if self._latest is None:
            nothing = np.empty((0, len(self.tracks)))
            days, tested = np.empty(0, np.int64), nothing.astype(bool)
            rolled = scoring.roll(
                days, nothing, nothing, tested, self._ring, self.periods, self._layout.rules
            )
            self._latest = rolled[0][0]
        return scoring.close_status(
            self._latest, next_var, next_es, self._layout.multipliers, self._layout.rules
        )


@cache
def _layout(tracks: tuple[Track, ...], window: int) -> _Layout:
    rules = np.empty((len(tracks), 3))
    multipliers = np.full((len(tracks), _MULTIPLIER_STEPS, 2), np.nan)
    for slot, (_, level, horizon) in enumerate(tracks):
        zones = thresholds(window, level)
        rules[slot] = 1 - level, zones.yellow, zones.red
        if horizon == 1:
            multipliers[slot] = [
                (basel_multiplier(count, window, level), frtb_multiplier(count, window, level))
                for count in range(_MULTIPLIER_STEPS)
            ]
    slots = {track: slot for slot, track in enumerate(tracks)}
    horizons = np.array([track.horizon for track in tracks], np.int64)
    return _Layout(slots, horizons, rules, multipliers, _lanes(tracks))


def _lanes(tracks: tuple[Track, ...]) -> Ints:
    """[sheet, lane, (slot, model)], with -1 for none. Only our own one-day forecasts have a model's shape."""
    places, models = place_tracks(tracks), list(dict.fromkeys(track.model for track in tracks))
    lanes = np.full((len({place.sheet for place in places}), LANES, 2), -1, np.int64)
    for slot, (model, _, horizon) in enumerate(tracks):
        lanes[places[slot]] = slot, models.index(model) if horizon == 1 and model != REPORTED else -1
    return lanes
