"""The settings file."""

import graphlib
from typing import Annotated

import msgspec

from schemas.alarm import AlarmSettings
from schemas.feed import FeedSettings
from schemas.kafka import KafkaSettings
from schemas.models import DEFAULT_MODELS, ModelSettings
from schemas.portfolios import PortfolioSettings
from schemas.section import Level, Positive, Section
from schemas.sinks import SinkSettings
from schemas.stale_feed import StaleFeedSettings
from schemas.stress import Scenario

REPORTED = "reported"
"""The model name under which the user's own forecasts are backtested."""

Horizon = Annotated[int, msgspec.Meta(ge=1, le=2500)]


class SeriesSettings(Section, frozen=True):
    """A `[series.NAME]` table. Limits are in money where `value` is set, else in the series' unit."""

    value: Positive | None = None
    var_limit: Positive | None = None
    es_limit: Positive | None = None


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

    def __post_init__(self) -> None:
        for key, values in (("levels", self.levels), ("horizons", self.horizons)):
            if len(set(values)) < len(values):
                raise ValueError(f"`{key}` lists a value twice")
        _check_models("", self.primary, list(self.models))
        for name, portfolio in self.portfolios.items():
            _check_models(f"portfolios.{name}.", portfolio.primary, [*self.models, *portfolio.models])
        self.portfolio_order()

    def portfolio_order(self) -> list[str]:
        """Portfolio names, each after the portfolios that it holds."""
        holds = {name: portfolio.all_members for name, portfolio in self.portfolios.items()}
        try:
            return [name for name in graphlib.TopologicalSorter(holds).static_order() if name in holds]
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            raise ValueError(f"portfolio {cycle[0]} contains itself ({' holds '.join(cycle)})") from None


def _check_models(scope: str, primary: str | None, names: list[str]) -> None:
    if REPORTED in names:
        raise ValueError(f"`{scope}models.{REPORTED}`: that name is kept for forecasts sent with the events")
    if primary not in (None, REPORTED, *names):
        known = ", ".join(names) or REPORTED
        raise ValueError(f"`{scope}primary` is {primary!r}, which is not a model; choose from {known}")
