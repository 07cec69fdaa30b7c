"""What a step produces, and the state that it leaves."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import NamedTuple

from monitor.backtests.frtb import Desk
from monitor.backtests.traffic_light import ZONES
from monitor.models.base import Fit
from monitor.series import sheets
from monitor.series.inputs import Inputs
from monitor.series.saved_states import SavedState
from schemas.alerts import Alert
from schemas.arrays import Floats, Ints, to_day
from schemas.batches import Unit


class Track(NamedTuple):
    """One run of forecasts that is backtested. Its slot is its place in the series' list of tracks."""

    model: str
    level: float
    horizon: int


class StatusColumn(IntEnum):
    SLOT = 0
    NEXT_VAR = 1
    NEXT_ES = 2
    N = 3
    EXCEPTIONS = 4
    KUPIEC_LR = 5
    KUPIEC_P = 6
    IND_LR = 7
    IND_P = 8
    CC_LR = 9
    CC_P = 10
    ZONE = 11
    MULTIPLIER = 12
    FRTB_MULTIPLIER = 13
    TO_NEXT_ZONE = 14
    OLDEST_EXCEPTION = 15
    OLDEST_LEAVES_IN = 16


class Breach(NamedTuple):
    day: int
    model: str
    level: float
    horizon: int
    period: int | None
    """Its number among the track's tested periods; None where the period overlaps a tested one."""
    loss: float
    var: float
    es: float | None


class MissingDay(NamedTuple):
    day: int
    absent: int
    """1 for a business day that never came, 0 for one that came without a figure."""
    lacks: str
    """The figures' names, such as "P&L, 99% VaR"."""


class ModelFit(NamedTuple):
    model: str
    fit: Fit


class Attribution(NamedTuple):
    day: int
    slot: int
    member: str
    weight: float
    component_es: float
    standard_error: float | None
    component_var: float


@dataclass(frozen=True, slots=True)
class Shares:
    """How the VaR and ES of a portfolio's single-series models are split. Arrays are [day, member]."""

    days: Ints
    members: tuple[str, ...]
    weights: Floats
    """NaN where the member is not held."""
    shares: Floats
    tilts: Floats
    multiples: Mapping[int, tuple[float, float]]
    """For the slot of each track that is split so: what a tilt counts for in its VaR, and in its ES."""

    def since(self, day: int) -> "Shares":
        rows = slice(int(self.days.searchsorted(day)), None)
        weights, shares, tilts = self.weights[rows], self.shares[rows], self.tilts[rows]
        return Shares(self.days[rows], self.members, weights, shares, tilts, self.multiples)


@dataclass(slots=True)
class Results:
    forecasts: list[Floats] = field(default_factory=list)
    """Blocks of rows as `monitor.series.sheets` lays them out, in order of day and sheet."""
    breaches: list[Breach] = field(default_factory=list)
    fits: list[ModelFit] = field(default_factory=list)
    attributions: list[Attribution] = field(default_factory=list)
    """Those of joint models."""
    shares: list[Shares] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    limits_since: int | None = None
    """The day from which `alerts` has all that hold of `memory.LIMITS`; any others are withdrawn."""
    hypothetical: list[Breach] = field(default_factory=list)
    """The exceptions of hypothetical P&L."""
    missing: list[MissingDay] = field(default_factory=list)
    logs_since: int | None = None
    """The day from which those two lists replace the stored ones. None where they only follow them."""
    states: list[SavedState] = field(default_factory=list)

    def extend(self, later: "Results") -> None:
        for name in (each.name for each in fields(self)):
            if isinstance(own := getattr(self, name), list):
                own += getattr(later, name)

    def drop_before(self, day: int) -> None:
        """Keep the rows from `day` on. Alerts, states and the two logs are left alone."""
        self.forecasts = [block[block[:, sheets.DAY] >= day] for block in self.forecasts]
        self.breaches = [breach for breach in self.breaches if breach.day >= day]
        self.fits = [entry for entry in self.fits if entry.fit.day >= day]
        self.attributions = [entry for entry in self.attributions if entry.day >= day]
        self.shares = [block.since(day) for block in self.shares]

    def drop_alerts_before(self, day: int | None) -> None:
        self.limits_since = None
        self.alerts = [alert for alert in self.alerts if day is None or to_day(alert.date) >= day]


@dataclass(slots=True)
class Checkpoint:
    """Where a series stands after a step."""

    unit: Unit
    observations: int
    last_day: int | None
    window_start: int | None
    """The first day whose inputs must be loaded to carry on."""
    primary: str
    acting: str | None
    """The model that raises alerts: the primary, or its stand-in while it warms up."""
    acting_level: float | None
    model_failure: bool
    value: float | None
    plan: str
    state: bytes
    tracks: tuple[Track, ...]
    status: Floats
    """A row for each track, with the columns of `StatusColumn`."""
    desk: Desk | None
    hypothetical: Floats | None
    """Like `status`, for the tracks that have judged a hypothetical P&L."""
    missing: int
    """How many of the last 250 days lack a figure or never came."""
    calendar: str | None
    """The one by which absent days were counted; None where they could not be."""
    period: str
    """What lies between two of the series' dates, such as a "day" or a "month"."""
    window: int
    doubt: str | None
    """Why the reported VaR's backtest cannot be taken at its word."""

    @property
    def zone(self) -> str | None:
        """The traffic light of the acting model."""
        if self.acting is None or self.acting_level is None:
            return None
        slot = self.tracks.index(Track(self.acting, self.acting_level, 1))
        rows = [*self.status, *(() if self.hypothetical is None else self.hypothetical)]
        zones = [row[StatusColumn.ZONE] for row in rows if row[StatusColumn.SLOT] == slot]
        worst = max((zone for zone in zones if not math.isnan(zone)), default=None)
        return None if worst is None else ZONES[int(worst)]


@dataclass(frozen=True, slots=True)
class Past:
    """A series' whole history, and its stored one-day forecasts with the day and the slot of each."""

    inputs: Inputs
    days: Ints
    slots: Ints
    var: Floats
    es: Floats


@dataclass(slots=True)
class Restart:
    """What the store gives back so that a series carries on."""

    state: bytes
    recent: Inputs
    exceptions: list[tuple[int, int, int]]
    """Those inside each track's backtest window: the slot, the tested period from 0, and the day."""
    past: Callable[[], Past] | None = None
    """Called only where the exception logs must be written anew, as under a new calendar."""
