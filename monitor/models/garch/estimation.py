"""A checked fit: warm from the last one, else cold, else by `arch`; else the last good one or an EWMA."""

import math
from dataclasses import dataclass

from monitor.models.garch.checks import objection
from monitor.models.garch.fit import EWMA_FALLBACK, GarchFit
from monitor.models.garch.fit_window import FitWindow
from monitor.models.garch.reference import fit_with_arch
from monitor.models.garch.spec import GarchSpec
from monitor.models.windows import packed
from schemas.arrays import Floats

# Log-likelihood points left unclaimed. 1e-5 is under a hundredth of a standard error in any parameter.
_TOLERANCE = 1e-5
_FIRST_TOLERANCE = 1e-11
_SCOUT_TOLERANCE = 0.03
_SAME_HILL = 5e-3

_WEAK_CLUSTERING = 20.0
"""A fit that beats a constant variance by fewer log-likelihood points often has a rival maximum."""


@dataclass(frozen=True, slots=True)
class Outcome:
    fit: GarchFit
    """What to forecast with: the new fit if it was accepted, else its stand-in."""
    loglik: float | None
    accepted: bool
    reason: str | None = None


def estimate(
    spec: GarchSpec, values: Floats, last: GarchFit | None = None, *, use_arch: bool = True
) -> Outcome:
    """Fit `spec` to a window. `last` is the `fit` of the previous outcome, or None for a first fit."""
    sample = FitWindow(spec, packed(values))
    if sample.flat:
        return Outcome(EWMA_FALLBACK, None, False, "the window is flat; an EWMA stands in")
    search = _Search(sample)
    if last is None or last.spec != spec or last.theta == EWMA_FALLBACK.theta:
        # While an EWMA stands in, `arch` has had its turn on much the same window.
        search.cold(use_arch and last is None)
        return search.outcome(None)
    search.warm(sample.to_theta(last))
    if search.best is not None:
        return search.outcome(None)
    search.cold(use_arch, note=f"refitted from a cold start, since the warm fit failed: {search.refusal}")
    return search.outcome(last)


class _Search:
    """Climbs from any number of starts, and keeps the most likely fit that passes the checks."""

    def __init__(self, sample: FitWindow) -> None:
        self._sample, self._loglik, self._guarded = sample, -math.inf, False
        self._note: str | None = None
        self.best: GarchFit | None = None
        self.refusal: str | None = None

    def warm(self, start: Floats) -> None:
        """Climb from the last fit, then look where a higher hill most often stands."""
        sample, theta = self._sample, self._climb(start)
        if self.best is None:
            return
        for rival in sample.space.other_lags(theta):
            self._climb(rival)
        if sample.spec.q and self._loglik - sample.constant_loglik(theta) < _WEAK_CLUSTERING:
            rival, fence = sample.space.other_memory(theta)
            if sample.climb(rival, fence, _SCOUT_TOLERANCE)[0] > self._loglik - 2 * _SCOUT_TOLERANCE:
                self._climb(rival)

    def cold(self, use_arch: bool, note: str | None = None) -> None:
        """Climb from fixed starts. Where any climb was refused, `arch` gives a second opinion."""
        sample, self._note = self._sample, note
        for start in sample.space.starts():
            self._climb(start)
        if use_arch and self.refusal:
            theta = fit_with_arch(sample, None if self.best is None else sample.to_theta(self.best))
            if theta is not None:
                self._climb(theta)
        if self.best is not None:
            self._try(sample.to_theta(self.best), self._guarded, _FIRST_TOLERANCE, margin=0.0)

    def outcome(self, last: GarchFit | None) -> Outcome:
        """The best fit, unless there is none, or `last` still passes the checks and is more likely."""
        sample = self._sample
        if last is not None and objection(last, sample) is None:
            loglik = sample.loglik(sample.to_theta(last))
            if loglik > self._loglik + _SAME_HILL:
                return Outcome(last, loglik, False, f"{self.refusal}; the last good fit stays in use")
        if self.best is None:
            return Outcome(EWMA_FALLBACK, None, False, f"{self.refusal}; an EWMA stands in")
        note = f"α is held at 0 or above, since {self.refusal} otherwise" if self._guarded else self._note
        return Outcome(self.best, self._loglik, True, note)

    def _climb(self, start: Floats) -> Floats:
        """Where the climb ends. A refused EGARCH climbs again with α ≥ 0, since α < 0 is the usual cause."""
        theta = start.copy()
        if self._try(theta, guarded=False) or not self._sample.spec.logarithmic:
            return theta
        theta = self._sample.space.pull_inside(start, self._sample.space.guarded)
        self._try(theta, guarded=True)
        return theta

    def _try(
        self, theta: Floats, guarded: bool, tolerance: float = _TOLERANCE, margin: float = _SAME_HILL
    ) -> bool:
        """False if the fit is refused. It must beat the best by `margin`, lest rounding decide."""
        space = self._sample.space
        loglik, converged = self._sample.climb(theta, space.guarded if guarded else space.limits, tolerance)
        if self.best is not None and loglik < self._loglik + margin:
            return True
        fit = self._sample.to_fit(theta)
        refusal = objection(fit, self._sample) or (None if converged else "the fit did not converge")
        if refusal is None:
            self.best, self._loglik, self._guarded = fit, loglik, guarded
        self.refusal = self.refusal or refusal
        return refusal is None
