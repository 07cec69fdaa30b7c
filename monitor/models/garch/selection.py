"""`auto`: fit a grid of models to the window, and use the one with the lowest AICc."""

import itertools
from typing import Any

from monitor.models.filters import Estimate
from monitor.models.garch.estimation import Outcome, estimate
from monitor.models.garch.filter import Estimator
from monitor.models.garch.fit import GarchFit
from monitor.models.garch.spec import GarchSpec, space_of
from schemas.arrays import Floats
from schemas.models import Auto


def aicc(loglik: float, parameters: int, observations: int) -> float:
    """AIC + 2k(k+1)/(n-k-1)"""
    return 2 * parameters - 2 * loglik + 2 * parameters * (parameters + 1) / (observations - parameters - 1)


def selector_of(settings: Auto) -> Estimator:
    orders = range(1, settings.max_p + 1), range(1, settings.max_q + 1)
    grid = itertools.product(dict.fromkeys(settings.filters), dict.fromkeys(settings.tails), *orders)
    specs = list(itertools.starmap(GarchSpec, grid))

    def select(sample: Floats, last: GarchFit | None) -> tuple[GarchFit, Estimate]:
        outcomes = {spec: estimate(spec, sample, last, use_arch=False) for spec in specs}
        if not any(outcome.accepted for outcome in outcomes.values()):
            spec = last.spec if last is not None and last.spec in outcomes else specs[0]
            outcomes = {spec: estimate(spec, sample, last)} | {s: o for s, o in outcomes.items() if s != spec}
        rows = [(_row(spec, outcome, len(sample)), outcome) for spec, outcome in outcomes.items()]
        rows.sort(key=lambda pair: (pair[0]["aicc"] is None, pair[0]["aicc"] or 0.0))
        row, best = rows[0]
        card = {"chosen": row["model"] if best.accepted else None, "candidates": [row for row, _ in rows]}
        return best.fit, Estimate(best.fit.parameters, best.loglik, best.accepted, best.reason, card)

    return select


def _row(spec: GarchSpec, outcome: Outcome, observations: int) -> dict[str, Any]:
    size, loglik = space_of(spec).size, outcome.loglik if outcome.accepted else None
    return {
        "model": spec.label,
        "parameters": size,
        "loglik": loglik,
        "aicc": None if loglik is None else aicc(loglik, size, observations),
        "accepted": outcome.accepted,
    }
