"""What the settings mean for one series."""

import hashlib
from dataclasses import dataclass

import msgspec

from monitor.series.calendar import BusinessCalendar
from monitor.series.holdings_fingerprint import fingerprinted
from schemas.alarm import AlarmSettings
from schemas.joint_models import JointModelSettings
from schemas.models import ModelSettings
from schemas.patterns import is_pattern
from schemas.portfolios import PortfolioSettings
from schemas.regimes import Regime, regime_named
from schemas.settings import REPORTED, SeriesSettings, Settings

AnyModelSettings = ModelSettings | JointModelSettings

_HASH_LENGTH = 16
_STAND_INS = ("recommended", "auto", "gjr", "egarch", "garch", "ewma", "evt", "historical", "student-t")
"""Methods in the order in which they stand in for a primary: those that follow volatility come first."""


@dataclass(frozen=True, slots=True)
class Plan:
    levels: tuple[float, ...]
    """Highest first."""
    horizons: tuple[int, ...]
    """Shortest first. The first is always one day, on which alerts rest."""
    window: int
    models: dict[str, AnyModelSettings]
    """By name, so that slots do not depend on the order of the settings file."""
    preference: tuple[str, ...]
    """The primary, then its stand-ins."""
    series: SeriesSettings
    calendar: BusinessCalendar | None
    regime: Regime | None
    alarm: AlarmSettings
    portfolio: PortfolioSettings | None
    fingerprint: str
    """Two hashes: of what decides the stored forecasts, and of what only shows in the status."""

    def computes_like(self, fingerprint: str) -> bool:
        return fingerprint[:_HASH_LENGTH] == self.fingerprint[:_HASH_LENGTH]

    @property
    def counting(self) -> str:
        """A hash of what decides which days are missing."""
        return _hash(self.calendar) if self.calendar else ""

    @property
    def primary(self) -> str:
        return self.preference[0] if self.preference else REPORTED


def headline_level(levels: tuple[float, ...]) -> float:
    """The level whose traffic light and tests raise alerts."""
    return 0.99 if 0.99 in levels else max(levels)


def primary_of(settings: Settings) -> str | None:
    if settings.primary not in (None, REPORTED):
        return settings.primary
    return "recommended" if "recommended" in settings.models else next(iter(settings.models), None)


class Plans:
    """The plan of each series. Series with the same settings share one."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._has_patterns = any(map(is_pattern, settings.series))
        self._common = _make_plan(settings, SeriesSettings(), None)
        self._shared = {SeriesSettings(): self._common}
        self._named: dict[str, Plan] = {}
        tables: list[SeriesSettings | PortfolioSettings] = [
            *settings.series.values(),
            *settings.portfolios.values(),
        ]
        self.references = {table.reference for table in tables if table.reference}
        """The series against which some fund's VaR may be limited."""
        self._holders: dict[str, list[str]] = {}
        for name, portfolio in settings.portfolios.items():
            for member in portfolio.sources:
                self._holders.setdefault(member, []).append(name)

    def holders(self, member: str) -> list[str]:
        """The portfolios that hold a series at some time, or take it as a proxy or an exchange rate."""
        return self._holders.get(member, [])

    def __getitem__(self, series: str) -> Plan:
        settings = self._settings
        if not (self._has_patterns or series in settings.series or series in settings.portfolios):
            return self._common
        if series not in self._named:
            own = settings.of_series(series)
            if portfolio := settings.portfolios.get(series):
                self._named[series] = _make_plan(settings, own, portfolio)
            else:
                plan = self._shared.get(own) or _make_plan(settings, own, None)
                self._named[series] = self._shared[own] = plan
        return self._named[series]


def _make_plan(settings: Settings, own: SeriesSettings, portfolio: PortfolioSettings | None) -> Plan:
    merged: dict[str, AnyModelSettings] = {**settings.models, **(portfolio.models if portfolio else {})}
    models = dict(sorted(merged.items()))
    primary = (portfolio and portfolio.primary) or primary_of(settings)
    levels = tuple(sorted(settings.levels, reverse=True))
    horizons = tuple(sorted({1, *settings.horizons}))
    holdings = portfolio and fingerprinted(settings, own, portfolio)
    calendar = BusinessCalendar.of(own)
    regime = None if own.regime is None else regime_named(own.regime, settings.regimes)
    return Plan(
        levels=levels,
        horizons=horizons,
        window=settings.backtest_window,
        models=models,
        preference=tuple(sorted(models, key=lambda name: (name != primary, _rank(models[name])))),
        series=own,
        calendar=calendar,
        regime=regime,
        alarm=settings.alarm,
        portfolio=portfolio,
        fingerprint=_hash(levels, horizons, settings.backtest_window, models, holdings)
        + _hash(
            primary,
            own.value,
            *filter(None, [calendar, regime and (regime, own.reference), own.monitored_from]),
        ),
    )


def _hash(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts, order="sorted")).hexdigest()[:_HASH_LENGTH]


def _rank(model: AnyModelSettings) -> int:
    method = model.__struct_config__.tag
    return _STAND_INS.index(method) if method in _STAND_INS else len(_STAND_INS)
