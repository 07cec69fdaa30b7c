"""Rows of component ES for every model of a portfolio."""

import numpy as np

from monitor.models.base import Window
from monitor.portfolio.attribution import tail_shares
from monitor.series.results import Attribution
from monitor.tracks.forecasting import Outlook
from monitor.tracks.scoreboard import Scoreboard


def attribute(
    window: Window, outlook: Outlook, board: Scoreboard, levels: tuple[float, ...], members: tuple[str, ...]
) -> list[Attribution]:
    """A joint model gives its own components. Any other's ES is split as the historical tail is."""
    assert window.weights is not None
    days, weights = window.days[window.start :].tolist(), window.weights.tolist()
    shares = tail_shares(window, levels)
    rows = []
    for model, forecasts in outlook.by_model.items():
        components = (
            shares * forecasts.es[:, 0, :, None] if forecasts.components is None else forecasts.components
        )
        errors = (
            np.full(components.shape, None)
            if forecasts.component_errors is None
            else forecasts.component_errors
        )
        slots = [board.slot(model, level) for level in levels]
        for row in np.flatnonzero(~np.isnan(forecasts.es[:-1, 0, 0])).tolist():
            for slot, parts, spreads in zip(
                slots, components[row].tolist(), errors[row].tolist(), strict=True
            ):
                rows += [
                    Attribution(days[row], slot, *figures)
                    for figures in zip(members, weights[row], parts, spreads, strict=True)
                ]
    return sorted(rows, key=lambda row: row[:2])
