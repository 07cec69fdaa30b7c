"""Fits by `arch`, an optimiser independent of ours, for the windows on which ours is in doubt."""

import threading
import warnings

import numpy as np

from monitor.models.garch.fit_window import FitWindow
from schemas.arrays import Floats

_TOLERANCE = 1e-2  # log-likelihood points: the compiled climb that follows takes the rest
_WARNING_FILTERS = threading.Lock()  # they are global, so two threads would restore each other's


def fit_with_arch(sample: FitWindow, start: Floats | None) -> Floats | None:
    """`arch`'s estimate as a `theta` within our limits, or None. A good `start` makes the call cheap."""
    # Every verdict is ours, so its warnings are noise; it changes the filters as it loads and as it fits.
    with _WARNING_FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        from arch import univariate as arch

        warnings.simplefilter("ignore")
        spec, nu_at = sample.spec, len(sample.space.names)
        process = (arch.EGARCH if spec.logarithmic else arch.GARCH)(*spec.orders)
        shape = {"normal": arch.Normal(), "t": arch.StudentsT(), "skew-t": arch.SkewStudent()}[spec.shape]
        if start is not None:
            start = _swap_nu(sample.space.pull_inside(start, sample.space.limits), nu_at)
            # Even when it is given a start, `arch` searches a grid for one, which is most of its time.
            vars(process)["starting_values"] = lambda _residuals: start[1:nu_at]
        model = arch.ConstantMean(sample.standard, volatility=process, distribution=shape, rescale=False)
        try:
            result = model.fit(
                disp="off", show_warning=False, starting_values=start, tol=_TOLERANCE, options={"maxiter": 50}
            )
        except (ValueError, ArithmeticError):
            return None
        theta = _swap_nu(np.asarray(result.params, dtype=np.float64), nu_at)
    return sample.space.pull_inside(theta, sample.space.limits) if np.isfinite(theta).all() else None


def _swap_nu(theta: Floats, at: int) -> Floats:
    """`arch` has ν where we have 1/ν."""
    swapped = theta.copy()
    swapped[at : at + 1] = 1 / swapped[at : at + 1]
    return swapped
