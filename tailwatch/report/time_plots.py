"""The plots that run along the period's dates."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from scipy.special import bdtrik

from monitor.backtests.traffic_light import Thresholds
from monitor.series.track_history import TrackHistory
from monitor.wording import level_text
from schemas.arrays import Floats, Ints
from tailwatch.analysis.figures.components import Components, bases
from tailwatch.analysis.figures.desk import DeskLane
from tailwatch.report import canvas as c
from tailwatch.report.phrases import UNITS

_FEW_DAYS = 40
"""So few days get a mark each, since one alone draws no line."""


@c.plot
def returns(history: TrackHistory, unit: str, currency: str | None, missing: Ints) -> Figure:
    figure = Figure((c.WIDE, 2.6))
    axes, days, hit = figure.subplots(), history.days, history.breach
    name = UNITS[unit][0].upper() + UNITS[unit][1:]
    width = float(np.clip(350 / len(days), 0.35, 6))
    line = {"linewidth": 1.3 if len(days) < 800 else 0.7, "marker": "." if len(days) < _FEW_DAYS else None}
    axes.vlines(days, 0, history.realized, color=c.GREY, linewidth=width)
    axes.plot(
        [], [], color=c.GREY, linewidth=3, label=f"Actual {UNITS[unit]}" if history.hypothetical else name
    )
    if other := history.hypothetical:
        size = float(np.clip(1200 / len(days), 0.8, 14))
        axes.scatter(other.days, other.realized, size, c.INK, linewidths=0, zorder=2.5)
        axes.plot([], [], ".", color=c.INK, label=f"Hypothetical {UNITS[unit]}")
    axes.plot(days, -history.var, color=c.BLUE, label="VaR", zorder=3, **line)  # type: ignore[arg-type]
    if not np.isnan(history.es).all():
        axes.plot(days, -history.es, color=c.PALE_BLUE, label="ES", **line)  # type: ignore[arg-type]
    marks = f"Exceptions ({hit.sum():,})"
    axes.scatter(
        days[hit], history.realized[hit], 22, c.RED, edgecolors="white", linewidths=0.5, zorder=4, label=marks
    )
    if other:
        hit, marks = other.breach, f"Hypothetical exceptions ({other.breach.sum():,})"
        axes.scatter(
            other.days[hit],
            other.realized[hit],
            26,
            "none",
            marker="^",
            edgecolors=c.RED,
            zorder=4,
            label=marks,
        )
    if len(missing):
        marks = f"Missing ({len(missing):,})"
        axes.scatter(missing, np.zeros(len(missing)), 16, c.AMBER, marker="s", zorder=4, label=marks)
    axes.set(ylabel=f"{name}, {c.label(currency, 8)}" if currency and unit == "pnl" else name)
    axes.yaxis.set_major_formatter(c.amount_ticks(unit))
    axes.grid(axis="y")
    c.date_axis(axes, np.unique(np.concatenate([days, missing, other.days if other else days])))
    c.legend(figure)
    return figure


@c.plot
def limit_history(days: Ints, used: Floats) -> Figure:
    """`used` is 1 at the limit, and NaN where it is unknown."""
    figure = Figure((c.WIDE, 2.3))
    axes, over = figure.subplots(), used > 1
    axes.plot(days, used, color=c.BLUE, marker="." if len(days) < _FEW_DAYS else None, label="VaR")
    axes.axhline(1, color=c.RED, linewidth=1, linestyle="--", label="Limit")
    axes.scatter(days[over], used[over], 12, c.RED, zorder=4, label=f"Days over ({over.sum():,})")
    axes.set(ylabel="Share of the limit", ylim=(0, max(1.0, float(np.nanmax(used))) * 1.1))
    axes.yaxis.set_major_formatter(c.amount_ticks("return"))
    axes.grid(axis="y")
    c.date_axis(axes, days)
    c.legend(figure)
    return figure


def count_range(days: Ints, level: float) -> Floats:
    """[(low, high), day]: the central 95% of a correct model's count of exceptions in so many days."""
    return np.ceil(np.nan_to_num(bdtrik(np.array([[0.025], [0.975]]), days, 1 - level)))


@c.plot
def breaches(history: TrackHistory, level: float, lanes: Mapping[str, TrackHistory]) -> Figure:
    """The running count beside the expected one, above the breach days of each model."""
    strip = 0.15 + 0.22 * len(lanes)
    figure = Figure((c.WIDE, 2.9 + strip))
    above, below = figure.subplots(2, sharex=True, height_ratios=(2.0, strip))
    days, tried = history.days, np.arange(1, len(history.days) + 1)
    low, high = count_range(tried, level)
    above.fill_between(
        days,
        low,
        high,
        step="post",
        color=c.PALE_BLUE,
        alpha=0.3,
        linewidth=0,
        label="95% range of a correct model",
    )
    above.plot(days, tried * (1 - level), color=c.BLUE, linewidth=1, linestyle="--", label="Expected")
    marker = "." if len(days) < _FEW_DAYS else None
    above.step(
        days,
        np.cumsum(history.breach),
        where="post",
        color=c.RED,
        linewidth=1.4,
        marker=marker,
        label="Observed",
    )
    above.set(ylabel="Exceptions so far")
    above.set_ylim(top=max(1.1, above.get_ylim()[1]))
    above.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    above.grid(axis="y")
    for row, lane in enumerate(lanes.values()):
        below.hlines(row, lane.days[0], lane.days[-1], color="#eceef1", linewidth=10)
        below.vlines(
            lane.days[lane.breach], row - 0.32, row + 0.32, color=c.INK if row else c.RED, linewidth=0.9
        )
    below.set_yticks(
        range(len(lanes)), [f"{c.label(name, 16)} ({lane.breach.sum():,})" for name, lane in lanes.items()]
    )
    below.set_ylim(len(lanes) - 0.4, -0.6)
    below.tick_params(axis="y", length=0)
    below.spines.left.set_visible(False)
    c.date_axis(below, days)
    c.legend(figure)
    return figure


@c.plot
def zone(days: Ints, exceptions: Ints, limits: Thresholds, window: str) -> Figure:
    figure = Figure((c.WIDE, 2.6))
    axes = figure.subplots()
    top = max(limits.red * 1.25, float(exceptions.max()) * 1.1) + 0.5
    edges = (-0.5, limits.yellow - 0.5, limits.red - 0.5, top)
    height = -top
    for (name, tint), low, high in zip(c.TINTS.items(), edges, edges[1:], strict=False):
        if high > low:
            axes.axhspan(low, high, color=tint, linewidth=0)
            height = max((low + high) / 2, height + 0.08 * top)  # thin bands would pile their names up
            axes.text(1.01, height, name, va="center", transform=axes.get_yaxis_transform())
    axes.step(
        days,
        exceptions,
        where="post",
        color=c.INK,
        linewidth=1.3,
        marker="." if len(days) < _FEW_DAYS else None,
    )
    axes.set(ylabel=f"Exceptions in {window}", ylim=(-0.5, top))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    c.date_axis(axes, days)
    return figure


@c.plot
def desk(lanes: Sequence[DeskLane], rows: slice) -> Figure:
    """The FRTB breach map: each level's count against its limit, above the days that count."""
    figure = Figure((c.WIDE, 0.8 + 1.6 * len(lanes)))
    panels = figure.subplots(len(lanes), sharex=True, squeeze=False)[:, 0]
    for axes, lane in zip(panels, lanes, strict=True):
        days, counts, first = lane.days[rows], lane.exceptions[rows], axes is panels[0]
        top = max(lane.limit, int(counts.max())) * 1.15
        axes.step(days, counts, where="post", color=c.INK, linewidth=1.2, label="Count in 250 days" * first)
        axes.axhline(lane.limit, color=c.RED, linewidth=1, linestyle="--", label="Limit" * first)
        kinds = (
            ("Actual loss", lane.actual, c.RED, "o"),
            ("Hypothetical loss", lane.hypothetical, c.BLUE, "^"),
            ("Missing figure", lane.missing, c.AMBER, "s"),
        )
        for row, (name, hits, colour, marker) in enumerate(kinds, 1):
            at = days[hits[rows]]
            axes.scatter(
                at, np.full(len(at), -0.1 * row * top), 12, colour, marker=marker, label=name * first
            )
        axes.axhline(0, color=c.GREY, linewidth=0.6)
        axes.set(ylabel=f"Exceptions at {level_text(lane.level)}", ylim=(-0.38 * top, top))
        axes.set_yticks(
            [tick for tick in ticker.MaxNLocator(4, integer=True).tick_values(0, top) if 0 <= tick <= top]
        )
    c.date_axis(panels[-1], lanes[0].days[rows])
    c.legend(figure, 5)
    return figure


@c.plot
def components(found: Components, unit: str) -> Figure:
    days, layers = found.days, found.layers(len(c.MEMBERS))
    figure = Figure((c.WIDE, 3.1))
    axes = figure.subplots()
    # Each day is a step of its own, so that a single day shows too.
    edges = np.append(days, days[-1] + 1) - 0.5
    parts = [each.es for each in layers]
    handles = [
        axes.stairs(base + part, edges, baseline=base, fill=True, color=colour, linewidth=0)
        for part, base, colour in zip(parts, bases(parts), c.MEMBERS, strict=False)
    ]
    axes.set(ylabel="Component ES")
    axes.yaxis.set_major_formatter(c.amount_ticks(unit))
    axes.grid(axis="y")
    c.date_axis(axes, days)
    # Given in full, since a legend that gathers its own leaves out names that start with an underscore.
    labels = [c.label(each.label, 18) for each in layers]
    figure.legend(handles, labels, loc="outside lower center", ncols=4 if max(map(len, labels)) < 12 else 3)
    return figure
