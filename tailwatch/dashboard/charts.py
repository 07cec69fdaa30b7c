"""Charts as data. static/charts.js draws them."""

from typing import Literal

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from schemas.arrays import Floats, Ints

Style = Literal["line", "dashed", "step", "bars", "dots", "specks", "marks", "rings", "joined", "area"]
Scale = Literal["date", "level", "score", "percent", "number", "count"]

PALETTE = tuple(f"series-{number}" for number in range(1, 9))
"""Colours are the names of CSS variables, so that they follow the light and the dark theme."""


class Trace(msgspec.Struct, frozen=True, omit_defaults=True):
    label: str
    style: Style
    colour: str
    values: list[float]
    base: list[float] | None = None
    """The lower edge of an area, whose `values` are its heights."""


class Band(msgspec.Struct, frozen=True):
    """A shaded range of the y axis, which reaches up to the next band."""

    label: str
    colour: str
    start: float


class Chart(msgspec.Struct, frozen=True):
    x: list[float]
    x_scale: Scale
    y_scale: Scale
    traces: list[Trace]
    bands: list[Band] = []
    x_label: str = ""
    y_label: str = ""


def trace(label: str, style: Style, colour: str, values: ArrayLike, base: ArrayLike | None = None) -> Trace:
    return Trace(label, style, colour, _short(values), None if base is None else _short(base))


def scale_of(unit: str | None) -> Scale:
    return "number" if unit == "pnl" else "percent"


def aligned(calendar: Ints, days: Ints, values: Floats) -> Floats:
    """`values` on a calendar that holds all of their days, NaN on its others."""
    spread = np.full(len(calendar), np.nan)
    spread[np.searchsorted(calendar, days)] = values
    return spread


def _short(values: ArrayLike) -> list[float]:
    """No more digits than a legend shows. NaN goes out as null, which is a gap."""
    return [
        float(f"{value:.7g}" if abs(value) < 1e5 else f"{value:.0f}")
        for value in np.asarray(values, float).tolist()
    ]
