"""What may change between the settings that a database was built with and new ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import msgspec

from monitor.series.plan import AnyModelSettings, primary_of
from schemas.arrays import to_day
from schemas.errors import SettingsError
from schemas.kafka import KafkaSettings
from schemas.portfolios import PortfolioSettings, as_written
from schemas.settings import Settings

M = TypeVar("M", bound=AnyModelSettings)


@dataclass(frozen=True, slots=True)
class Merged:
    settings: Settings
    kept: list[str]
    """Tables that the new settings leave out and that stay in force."""


def storable(settings: Settings) -> Settings:
    """The settings without the tables about connections, which may hold secrets, and what came as data."""
    portfolios = as_written(settings.portfolios)
    return msgspec.structs.replace(
        settings, portfolios=portfolios, sinks={}, kafka=KafkaSettings(), feed=None
    )


def merge_settings(stored: Settings, given: Settings, last_days: Mapping[str, int]) -> Merged:
    """Lay new settings over stored ones, refusing whatever would contradict stored forecasts.

    A model or portfolio that is left out keeps running, so that a wrong settings file never takes
    breaches out of the log. `last_days` holds the last stored day of each portfolio.
    """
    for key, old, new in (
        ("levels", sorted(stored.levels), sorted(given.levels)),
        ("horizons", sorted({1, *stored.horizons}), sorted({1, *given.horizons})),
        ("backtest_window", stored.backtest_window, given.backtest_window),
    ):
        if old != new:
            raise _changed(f"`{key}` was {old} and is now {new}")
    kept: list[str] = []
    models = _merge_models("models", stored.models, given.models, kept)
    portfolios = {**stored.portfolios, **given.portfolios}
    for name, before in stored.portfolios.items():
        after = given.portfolios.get(name)
        if after is None:
            kept.append(f"portfolios.{name}")
            continue
        if name in last_days and _holdings(before, last_days[name]) != _holdings(after, last_days[name]):
            raise _changed(f"the holdings of portfolio {name} differ on days that are already stored")
        own = _merge_models(f"portfolios.{name}.models", before.models, after.models, kept)
        _merge_models(f"portfolios.{name}.models", {**stored.models, **before.models}, {**models, **own}, [])
        portfolios[name] = msgspec.structs.replace(after, models=own)
    primary = primary_of(given) if len(models) > len(given.models) else given.primary
    return Merged(msgspec.structs.replace(given, models=models, portfolios=portfolios, primary=primary), kept)


def _merge_models(
    table: str, stored: Mapping[str, M], given: Mapping[str, M], kept: list[str]
) -> dict[str, M]:
    merged = dict(given)
    for name, model in stored.items():
        if name not in given:
            merged[name] = model
            kept.append(f"{table}.{name}")
        elif given[name] != model:
            old, new = msgspec.to_builtins(model), msgspec.to_builtins(given[name])
            key = next(key for key in {**old, **new} if old.get(key) != new.get(key))
            raise _changed(f"`{table}.{name}.{key}` was {old.get(key)!r} and is now {new.get(key)!r}")
    return merged


def _holdings(portfolio: PortfolioSettings, last_day: int) -> list[object]:
    past = [(change.date, change.amounts) for change in portfolio.changes if to_day(change.date) <= last_day]
    return [portfolio.positions is None, portfolio.amounts, *past]


def _changed(what: str) -> SettingsError:
    return SettingsError(
        f"The settings differ from those that the stored forecasts were made with: {what}. "
        "Put the old value back, or run `tailwatch rebuild` to recompute from the stored observations."
    )
