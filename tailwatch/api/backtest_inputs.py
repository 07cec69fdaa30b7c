"""What callers hand to the backtests, checked."""

import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from schemas.arrays import Floats
from schemas.errors import InputError


def checked_level(level: float) -> float:
    if not 0.5 < level < 1:
        raise InputError(f"The level {level:g} is not between 0.5 and 1; write 99% as 0.99.")
    return float(level)  # a numpy scalar would spread into results, which JSON cannot hold


def by_model(name: str, forecasts: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
    # A pandas Series has `items` too, and each of its days would pass for a model.
    if not hasattr(forecasts, "items") or getattr(forecasts, "ndim", None) == 1:
        raise InputError(f"`{name}` must map model names to forecasts, as a dict or a DataFrame does.")
    return dict(forecasts.items())


def daily_columns(given: Mapping[str, ArrayLike | None]) -> dict[str, Floats]:
    """Arrays as long as the first. A single number holds for every day, and None is NaN throughout."""
    # Arrays are paired by position, which would silently misalign pandas objects of different dates.
    indexes = {
        name: index for name, v in given.items() if hasattr(index := getattr(v, "index", None), "equals")
    }
    for name, index in indexes.items():
        leader, leading = next(iter(indexes.items()))
        if not index.equals(leading):  # type: ignore[union-attr]
            raise InputError(f"`{name}` and `{leader}` have different indexes; align them first.")
    arrays = {name: _numbers(name, values) for name, values in given.items()}
    leader, first = next(iter(arrays.items()))
    if first.ndim != 1:
        raise InputError(f"`{leader}` must hold one number for each day.")
    for name, values in arrays.items():
        if values.ndim and values.shape != first.shape:
            raise InputError(
                f"`{name}` has shape {values.shape}; give one number for each of {len(first):,} days."
            )
    return {name: np.broadcast_to(values, first.shape) for name, values in arrays.items()}


def as_losses(name: str, values: Floats) -> Floats:
    """VaR or ES that is mostly negative was written as a return, so turn it, and say so."""
    if np.count_nonzero(values < 0) <= np.count_nonzero(values > 0):
        return values
    warnings.warn(f"`{name}` is written as negative numbers, which are read as losses.", stacklevel=3)
    return -values


def _numbers(name: str, values: ArrayLike | None) -> Floats:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` must hold numbers, with NaN for a missing day ({error}).") from error
    if (np.abs(numbers) > 1e100).any():
        raise InputError(f"`{name}` holds an infinite or absurdly large value; use NaN for a missing day.")
    return numbers
