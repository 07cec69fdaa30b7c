"""The table of backtests. A new one is a function from a `Sample` to a `Finding`, and a line here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.backtests import du_escanciano
from monitor.backtests.acerbi_szekely import z1, z2
from monitor.backtests.berkowitz import berkowitz
from monitor.backtests.binomial import binomial
from monitor.backtests.conditional_calibration import conditional_calibration
from monitor.backtests.coverage import conditional_coverage, independence, kupiec
from monitor.backtests.duration import duration
from monitor.backtests.dynamic_quantile import dynamic_quantile
from monitor.backtests.es_ratio import es_ratio
from monitor.backtests.mcneil_frey import mcneil_frey
from monitor.backtests.minimally_biased import minimally_biased
from monitor.backtests.result import Finding, NotComputableError, Result
from monitor.backtests.sample import Sample
from monitor.backtests.waiting_times import first_failure, haas

SIGNIFICANCE = 0.05


@dataclass(frozen=True, slots=True)
class Check:
    run: Callable[[Sample], Finding]
    measure: Literal["VaR", "ES"]
    title: str
    looks_for: str
    """Completes "no evidence of ..."."""


TESTS: dict[str, Check] = {
    "binomial": Check(binomial, "VaR", "Binomial", "too many breaches"),
    "kupiec": Check(kupiec, "VaR", "Kupiec", "too many or too few breaches"),
    "independence": Check(independence, "VaR", "Christoffersen independence", "breaches in a row"),
    "conditional_coverage": Check(
        conditional_coverage, "VaR", "Conditional coverage", "a wrong count or runs"
    ),
    "first_failure": Check(first_failure, "VaR", "Time until first failure", "an early or late first breach"),
    "haas": Check(haas, "VaR", "Haas time between failures", "a wrong count or uneven waits"),
    "duration": Check(duration, "VaR", "Weibull duration", "clusters of breaches"),
    "dynamic_quantile": Check(dynamic_quantile, "VaR", "Dynamic quantile", "predictable breaches"),
    "acerbi_szekely_z1": Check(z1, "ES", "Acerbi-Szekely Z1", "breaches deeper than ES"),
    "acerbi_szekely_z2": Check(z2, "ES", "Acerbi-Szekely Z2", "more tail loss than ES allows for"),
    "es_ratio": Check(es_ratio, "ES", "ES ratio", "a mean breach above the mean ES"),
    "mcneil_frey": Check(mcneil_frey, "ES", "McNeil-Frey", "breaches deeper than ES"),
    "conditional_calibration": Check(conditional_calibration, "ES", "Nolde-Ziegel", "bias in VaR and ES"),
    "du_escanciano": Check(du_escanciano.unconditional, "ES", "Du-Escanciano", "a tail of the wrong weight"),
    "du_escanciano_conditional": Check(
        du_escanciano.conditional, "ES", "Du-Escanciano conditional", "clusters of tail losses"
    ),
    "berkowitz": Check(berkowitz, "ES", "Berkowitz tail", "a tail of the wrong shape"),
    "minimally_biased": Check(minimally_biased, "ES", "Minimally biased", "a realized ES above the forecast"),
}


def run_tests(
    sample: Sample, names: Iterable[str] = TESTS, significance: float = SIGNIFICANCE
) -> dict[str, Result]:
    return {name: _run(TESTS[name], sample, significance) for name in names}


def _run(check: Check, sample: Sample, significance: float) -> Result:
    try:
        if sample.n == 0:
            raise NotComputableError("the period has no day to test")
        found = check.run(sample)
    except NotComputableError as error:
        return Result(title=check.title, verdict=f"Not computed: {error}.", reason=str(error))
    # numpy's scalars pass for floats with a type checker, but JSON cannot hold them.
    rejected = bool(found.p_value <= significance)
    return Result(
        title=check.title,
        verdict=f"Rejected: {found.fault}." if rejected else f"Passed: no evidence of {check.looks_for}.",
        rejected=rejected,
        statistic=float(found.statistic),
        p_value=float(found.p_value),
        method=found.method,
        asymptotic_p=None if found.asymptotic_p is None else float(found.asymptotic_p),
        n=int(found.n),
        assumption=found.assumption,
        details={key: np.asarray(value).item() for key, value in found.details.items()},
    )
