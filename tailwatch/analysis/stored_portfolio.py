"""A stored portfolio on the eve of its next day, where holdings can be tried without storing anything."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from monitor.portfolio.composition import Composition
from monitor.portfolio.gaps import unpriced
from monitor.series.plan import Plan, Plans, headline_level
from monitor.series.results import Track
from monitor.step import SeriesMonitor
from monitor.store.compositions import load_composition
from monitor.store.database import Connection
from monitor.store.restarts import load_restart
from monitor.store.series import find_series
from monitor.store.settings import load_settings
from monitor.suggestions import refuse_unknown
from monitor.tracks.next_day import NextDay
from monitor.wording import level_text
from schemas.arrays import Floats
from schemas.errors import InputError
from schemas.settings import Settings


@dataclass(frozen=True, slots=True)
class StoredPortfolio:
    name: str
    settings: Settings
    plan: Plan
    composition: Composition
    next_day: NextDay
    tracks: tuple[Track, ...]
    forecast: Floats
    """[(VaR, ES), track], for the holdings that will stand."""

    def track(self, model: str | None = None, level: float | None = None) -> Track:
        """By default the first of our own models that is ready, at the headline level."""
        plan, level = self.plan, level or headline_level(self.plan.levels)
        refuse_unknown("model", [model] if model else [], plan.models)
        if level not in plan.levels:
            known = ", ".join(map(level_text, plan.levels))
            raise InputError(f"{self.name} is not forecast at {level_text(level)}, only at {known}.")
        for each in [model] if model else plan.preference:
            if not np.isnan(self.forecast[0, self.tracks.index(track := Track(each, level, 1))]):
                return track
        subject = f"The model {model} of {self.name} has" if model else f"The models of {self.name} have"
        raise InputError(f"{subject} too few days to forecast from.")


def open_portfolio(connection: Connection, name: str, also: Collection[str] = ()) -> StoredPortfolio:
    """`also` are series that may be tried though they are not held. An `InputError` says why it cannot be."""
    settings = load_settings(connection) or Settings()
    plans, stored = Plans(settings), find_series(connection, [name]).get(name)
    if stored and name not in settings.portfolios:
        raise InputError(f"{name} is not a portfolio, so it has no holdings.")
    refuse_unknown("portfolio", [name], settings.portfolios)
    plan, composition = plans[name], load_composition(connection, plans, name, also)
    if composition.conflict:
        raise InputError(f"{name} cannot be computed: {composition.conflict}.")
    if not (stored and stored.plan and plan.computes_like(stored.plan)):
        raise InputError(f"{name} has yet to be computed with its settings.")
    monitor = SeriesMonitor(name, plan, composition.unit, load_restart(connection, stored))
    if not np.isin(monitor.recent.days, composition.days).all():
        raise InputError(f"{name} has yet to follow a correction of its members.")
    next_day = monitor.next_day(composition)
    if next_day is None or not next_day.holdings:
        gap = unpriced(composition)
        cause = (
            f"there are no prices of {', '.join(gap.series)}"
            if gap
            else "`tailwatch status` says what is lacking"
        )
        raise InputError(f"The holdings of {name} cannot be priced yet; {cause}.")
    forecast = next_day.forecast(next_day.holdings)
    return StoredPortfolio(name, settings, plan, composition, next_day, monitor.tracks, forecast)
