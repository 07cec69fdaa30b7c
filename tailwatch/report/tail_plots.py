"""The plots of the distribution's shape: QQ, and mean residual life."""

from dataclasses import dataclass

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from schemas.arrays import Floats
from tailwatch.analysis.figures.distribution import QQ
from tailwatch.report import canvas as c

FEWEST_EXCESSES = 5
_THRESHOLDS = 120


@dataclass(frozen=True, slots=True)
class ResidualLife:
    """For each threshold u, the mean of L - u over the losses L > u, and its standard error."""

    thresholds: Floats
    mean_excess: Floats
    error: Floats


def residual_life(losses: Floats) -> ResidualLife | None:
    """From zero to the last threshold that `FEWEST_EXCESSES` losses pass; None with too few losses."""
    ordered = np.sort(losses[losses > 0])
    if len(ordered) < 2 * FEWEST_EXCESSES:
        return None
    thresholds = np.linspace(0, ordered[-FEWEST_EXCESSES], _THRESHOLDS, endpoint=False)
    excesses = [ordered[ordered > threshold] - threshold for threshold in thresholds]
    errors = [each.std(ddof=1) / np.sqrt(len(each)) for each in excesses]
    return ResidualLife(thresholds, np.array([each.mean() for each in excesses]), np.array(errors))


@c.plot
def qq(points: QQ) -> Figure:
    figure = Figure((c.HALF, 3.7))
    axes = figure.subplots()
    axes.fill_between(
        points.expected,
        points.lower,
        points.upper,
        color=c.PALE_BLUE,
        alpha=0.35,
        linewidth=0,
        label="95% band",
    )
    axes.plot(
        points.expected, points.expected, color=c.BLUE, linewidth=1, linestyle="--", label="Correct model"
    )
    axes.scatter(points.expected, points.observed, 7, c.INK, linewidths=0, label="Days")
    axes.set(xlabel="Expected normal score (losses at left)", ylabel="Observed normal score")
    axes.grid()
    c.legend(figure)
    return figure


@c.plot
def mean_residual_life(life: ResidualLife, unit: str) -> Figure:
    figure = Figure((c.HALF, 3.7))
    axes = figure.subplots()
    low, high = (life.mean_excess + sign * 1.96 * life.error for sign in (-1, 1))
    axes.fill_between(
        life.thresholds, low.clip(min=0), high, color=c.PALE_BLUE, alpha=0.35, linewidth=0, label="95% band"
    )
    axes.plot(life.thresholds, life.mean_excess, color=c.INK, linewidth=1.3, label="Mean excess")
    axes.set(xlabel="Loss threshold", ylabel="Mean loss beyond the threshold")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(c.amount_ticks(unit))
    axes.grid()
    c.legend(figure)
    return figure
