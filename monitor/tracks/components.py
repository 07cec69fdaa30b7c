"""Each member's part in the one-day VaR and ES of every model of a portfolio."""

import numpy as np

from monitor.models.base import Forecasts, Window
from monitor.portfolio.attribution import Multiples, Split, split_risk
from monitor.portfolio.exposure import Exposure
from monitor.series.results import Attribution, Results, Shares, Track
from monitor.tracks.repricing import Stretch
from schemas.arrays import Floats


def attribute(
    window: Window, exposure: Exposure, stretches: list[Stretch], tracks: list[Track], results: Results
) -> None:
    """A joint model gives its own components. All others share one split a day."""
    days = window.days[window.start :]
    one_day = {slot: track for slot, track in enumerate(tracks) if track.horizon == 1}
    for stretch in stretches:
        for model, forecasts in stretch.by_model.items():
            if forecasts.components is not None:
                slots = [slot for slot, track in one_day.items() if track.model == model]
                results.attributions += _joint_rows(days.tolist(), exposure, stretch, forecasts, slots)
    largest = np.concatenate([largest_es(stretch)[:-1] for stretch in stretches])
    if not np.isnan(largest).all():
        first = int(np.isnan(largest).argmin())
        weights = exposure.weights[first:]
        split = split_of(exposure, weights, window.start + first, largest[first:])
        multiples = {
            slot: Multiples.at(track.level)
            for slot, track in one_day.items()
            if stretches[0].by_model[track.model].components is None
        }
        results.shares.append(
            Shares(days[first:], exposure.names, weights, split.shares, split.tilts, multiples)
        )


def largest_es(stretch: Stretch) -> Floats:
    """[day + 1]: of the single-series models, at the highest level. NaN while none is ready."""
    own = [each.es[:, 0, 0] for each in stretch.by_model.values() if each.components is None]
    largest: Floats = np.fmax.reduce([np.full(stretch.end - stretch.first + 1, np.nan), *own])
    return largest


def split_of(exposure: Exposure, weights: Floats, start: int, largest: Floats) -> Split:
    return split_risk(exposure.members, weights, start, largest if exposure.of_returns else None)


def joint_var_components(forecasts: Forecasts) -> Floats:
    """[day + 1, level, member]. Too few draws lie at a simulated VaR to split it, so it follows the ES."""
    assert forecasts.components is not None
    if forecasts.var_components is not None:
        return forecasts.var_components
    var, es = forecasts.var[:, 0, :, None], forecasts.es[:, 0, :, None]
    return forecasts.components * np.divide(var, es, out=np.ones(es.shape), where=es != 0)


def _joint_rows(
    days: list[int], exposure: Exposure, stretch: Stretch, forecasts: Forecasts, slots: list[int]
) -> list[Attribution]:
    assert forecasts.components is not None
    names = [exposure.names[column] for column in stretch.held.tolist()]
    weights = exposure.weights[stretch.first, stretch.held].tolist()
    errors = forecasts.component_errors
    figures = (
        forecasts.components,
        np.full(forecasts.components.shape, None) if errors is None else errors,
        joint_var_components(forecasts),
    )
    return [
        Attribution(days[stretch.first + row], slot, *member)
        for row in np.flatnonzero(~np.isnan(forecasts.es[:-1, 0, 0])).tolist()
        for level, slot in enumerate(slots)
        for member in zip(names, weights, *(each[row, level].tolist() for each in figures), strict=True)
    ]
