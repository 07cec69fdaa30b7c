"""The settings file."""

import datetime as dt
import graphlib
import re
from typing import Annotated, Any

import msgspec

from schemas.alarm import AlarmSettings
from schemas.calendars import check_calendar
from schemas.feed import FeedSettings
from schemas.kafka import KafkaSettings
from schemas.models import DEFAULT_MODELS, ModelSettings
from schemas.patterns import is_pattern, matches
from schemas.portfolios import PortfolioSettings
from schemas.regimes import Regime, RegimeSettings, regime_named
from schemas.section import Level, Positive, Section
from schemas.sinks import SinkSettings
from schemas.stale_feed import StaleFeedSettings
from schemas.stress import Scenario

REPORTED = "reported"
"""The model name under which the user's own forecasts are backtested."""

Horizon = Annotated[int, msgspec.Meta(ge=1, le=2500)]


class SeriesSettings(Section, frozen=True):
    """A `[series.NAME]` table, whose name may be a pattern.

    Limits are in money where `value` is set, else in the series' unit.
    """

    value: Positive | None = None
    var_limit: Positive | None = None
    es_limit: Positive | None = None
    calendar: str | None = None
    holidays: tuple[dt.date, ...] = ()
    regime: str | None = None
    parent: str | None = None
    """The series of which this one is a part, as a desk is of a bank."""
    reference: str | None = None
    """The series against whose VaR a fund's is limited."""
    currency: str | None = None
    """The label of its amounts of money. A portfolio with another `currency` converts it."""
    monitored_from: dt.date | None = None
    """The first day whose exception opens a case. Without it, the loads tell history from daily data."""

    def __post_init__(self) -> None:
        check_calendar(self.calendar)


class Settings(Section, frozen=True, kw_only=True):
    levels: Annotated[tuple[Level, ...], msgspec.Meta(min_length=1)] = (0.99, 0.975)
    horizons: Annotated[tuple[Horizon, ...], msgspec.Meta(min_length=1)] = (1,)
    backtest_window: Annotated[int, msgspec.Meta(ge=10, le=100_000)] = 250
    primary: str | None = None
    max_age_days: Annotated[int, msgspec.Meta(ge=0)] = 7
    max_future_days: Annotated[int, msgspec.Meta(ge=0, le=1_000_000)] = 7
    models: dict[str, ModelSettings] = msgspec.field(default_factory=lambda: dict(DEFAULT_MODELS))
    series: dict[str, SeriesSettings] = msgspec.field(default_factory=dict)
    portfolios: dict[str, PortfolioSettings] = msgspec.field(default_factory=dict)
    stress: dict[str, Scenario] = msgspec.field(default_factory=dict)
    alarm: AlarmSettings = msgspec.field(default_factory=AlarmSettings)
    stale_feed: StaleFeedSettings = msgspec.field(default_factory=StaleFeedSettings)
    sinks: dict[str, SinkSettings] = msgspec.field(default_factory=dict)
    kafka: KafkaSettings = msgspec.field(default_factory=KafkaSettings)
    feed: FeedSettings | None = None
    regimes: dict[str, RegimeSettings] = msgspec.field(default_factory=dict)
    tags: dict[str, dict[str, str]] = msgspec.field(default_factory=dict)
    """By tag, such as "sector": each member's label."""

    def __post_init__(self) -> None:
        for key, values in (("levels", self.levels), ("horizons", self.horizons)):
            if len(set(values)) < len(values):
                raise ValueError(f"`{key}` lists a value twice")
        _check_models("", self.primary, list(self.models))
        for name, portfolio in self.portfolios.items():
            _check_models(f"portfolios.{name}.", portfolio.primary, [*self.models, *portfolio.models])
        self.portfolio_order()
        for name in self.regimes:
            regime_named(name, self.regimes)
        for scope, tables in (("series", self.series), ("portfolios", self.portfolios)):
            for name, table in tables.items():
                self._check_series(scope, name, table)

    def of_series(self, name: str) -> SeriesSettings:
        """Every table that covers the series, as one.

        For each key a portfolio's table comes first, then the series' own, then the patterns, the one
        that spells out more of the name first. Holidays add up.
        """
        patterns = [key for key in self.series if is_pattern(key) and key != name and matches(name, [key])]
        patterns.sort(key=lambda key: (key.count("*") + key.count("?") - len(key), key))
        named = [self.portfolios.get(name), *(self.series.get(key) for key in (name, *patterns))]
        tables = [table for table in named if table]
        merged: dict[str, Any] = {}
        for key in SeriesSettings.__struct_fields__:
            given = (getattr(table, key, None) for table in tables)
            merged[key] = next((each for each in given if each is not None), None)
        merged["holidays"] = tuple(sorted({date for table in tables for date in table.holidays}))
        for key in ("parent", "reference"):  # a pattern may cover the very series that it names
            merged[key] = None if merged[key] == name else merged[key]
        return SeriesSettings(**merged)

    def regime_of(self, series: str) -> Regime | None:
        """With the figures that the settings change."""
        name = self.of_series(series).regime
        return None if name is None else regime_named(name, self.regimes)

    def parents_of(self, series: str) -> list[str]:
        """Its parent, then that one's parent, and so on."""
        line = [series]
        while (parent := self.of_series(line[-1]).parent) is not None:
            if parent in line:
                raise ValueError(f"{parent} is its own parent ({' is under '.join([*line, parent])})")
            line.append(parent)
        return line[1:]

    def portfolio_order(self) -> list[str]:
        """Portfolio names, each after the portfolios that it holds."""
        holds = {name: portfolio.sources for name, portfolio in self.portfolios.items()}
        try:
            return [name for name in graphlib.TopologicalSorter(holds).static_order() if name in holds]
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            raise ValueError(f"portfolio {cycle[0]} contains itself ({' holds '.join(cycle)})") from None

    def _check_series(self, scope: str, name: str, table: object) -> None:
        keys = ("regime", "parent", "reference", "currency")
        regime, parent, reference, currency = (getattr(table, key, None) for key in keys)
        try:
            if regime is not None:
                regime_named(regime, self.regimes)
            if name in (parent, reference):
                raise ValueError("a series cannot be its own `parent` or `reference`")
            if parent is not None:
                self.parents_of(parent)
            if currency is not None and not re.fullmatch("[A-Za-z]{3,5}", currency):
                raise ValueError(f'`currency` is {currency!r}; write a code such as "EUR"')
        except ValueError as error:
            raise ValueError(f"in [{scope}.{name}], {error}") from None


def _check_models(scope: str, primary: str | None, names: list[str]) -> None:
    if REPORTED in names:
        raise ValueError(f"`{scope}models.{REPORTED}`: that name is kept for forecasts sent with the events")
    if primary not in (None, REPORTED, *names):
        known = ", ".join(names) or REPORTED
        raise ValueError(f"`{scope}primary` is {primary!r}, which is not a model; choose from {known}")
