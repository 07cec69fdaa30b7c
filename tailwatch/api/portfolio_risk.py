"""The methods of `Monitor` that look into a portfolio's risk."""

import dataclasses
import warnings
from collections.abc import Mapping

import pandas as pd

from monitor.store.database import Store
from tailwatch.analysis.portfolio_risk import PortfolioRisk, portfolio_risk
from tailwatch.analysis.what_if import what_if


class PortfolioRiskMethods:
    _store: Store

    def what_if(
        self,
        series: str,
        positions: Mapping[str, float] | None = None,
        weights: Mapping[str, float] | None = None,
        *,
        model: str | None = None,
        level: float | None = None,
    ) -> pd.DataFrame:
        """Next-day VaR, ES and limit use, before and after adding money or weights. Nothing is stored."""
        with self._store.read() as connection:
            found = what_if(connection, series, positions, weights, model=model, level=level)
        for note in found.notes:
            warnings.warn(note, stacklevel=2)
        frame = pd.DataFrame(map(dataclasses.asdict, found.effects))
        return frame.assign(date=pd.to_datetime(frame["date"]))

    def portfolio_risk(
        self, series: str, *, model: str | None = None, level: float | None = None
    ) -> PortfolioRisk:
        """The next day's holdings, their parts in its VaR and ES, and what moved the VaR."""
        with self._store.read() as connection:
            return portfolio_risk(connection, series, model, level)
