"""A checked fit: warm from the last one, else cold, else by `arch`; else the last good one or an EWMA."""

import math
from dataclasses import dataclass

from monitor.models.garch.checks import objection
from monitor.models.garch.fit import EWMA_FALLBACK, GarchFit
from monitor.models.garch.reference import fit_with_arch
from monitor.models.garch.sample import Sample
from monitor.models.garch.spec import GarchSpec
from monitor.models.windows import packed
from schemas.arrays import Floats

# Log-likelihood points left unclaimed. 1e-5 is under a hundredth of a standard error in any parameter.
_TOLERANCE = 1e-5
_FINAL_TOLERANCE = 1e-11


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
    sample = Sample(spec, packed(values))
    if sample.flat:
        return Outcome(EWMA_FALLBACK, None, False, "the window is flat; an EWMA stands in")
    search = _Search(sample)
    if last is None or last.spec != spec or last.theta == EWMA_FALLBACK.theta:
        search.cold(use_arch)
        return search.outcome(None, None)
    search.climb(sample.to_theta(last))
    if search.best is not None:
        return search.outcome(None, None)
    retried = f"refitted from a cold start, since the warm fit was refused: {search.refusal}"
    search.cold(use_arch)
    return search.outcome(last, retried)


class _Search:
    """Climbs from any number of starts, and keeps the most likely fit that passes the checks."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.best: GarchFit | None = None
        self.loglik = -math.inf
        self.refusal = ""

    def climb(self, theta: Floats, tolerance: float = _TOLERANCE) -> None:
        loglik, converged = self.sample.climb(theta, tolerance)
        # A second way up the same hill must not win by rounding.
        if self.best is not None and loglik < self.loglik + (
            100 * tolerance if tolerance == _TOLERANCE else 0
        ):
            return
        fit = self.sample.to_fit(theta)
        refusal = objection(fit, self.sample) or (None if converged else "it did not converge")
        if refusal is None:
            self.best, self.loglik = fit, loglik
        self.refusal = self.refusal or refusal or ""

    def cold(self, use_arch: bool) -> None:
        for start in self.sample.space.starts():
            self.climb(start)
        if use_arch:
            theta = fit_with_arch(self.sample, None if self.best is None else self.sample.to_theta(self.best))
            if theta is not None:
                self.climb(theta)
        if self.best is not None:
            self.climb(self.sample.to_theta(self.best), _FINAL_TOLERANCE)

    def outcome(self, last: GarchFit | None, reason: str | None) -> Outcome:
        """The best fit, unless there is none or `last` still passes the checks and is more likely."""
        sample = self.sample
        if last is not None and objection(last, sample) is None:
            loglik = sample.loglik(sample.to_theta(last))
            if loglik > self.loglik:
                return Outcome(
                    last, loglik, False, f"the fit was refused: {self.refusal}; the last good one stays"
                )
        if self.best is None:
            return Outcome(
                EWMA_FALLBACK, None, False, f"the fit was refused: {self.refusal}; an EWMA stands in"
            )
        return Outcome(self.best, self.loglik, True, reason)
