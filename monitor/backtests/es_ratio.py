"""The ES ratio: mean loss over mean ES on the days of a breach."""

import numpy as np

from monitor.backtests.breaches import simulated_p
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample
from monitor.backtests.tail_shape import null_losses


def es_ratio(sample: Sample) -> Finding:
    sample = sample.with_es
    sample.require_exceptions(1)
    loss, es = float(-sample.realized[sample.breached].mean()), float(sample.es[sample.breached].mean())
    null, tail = sample.null, null_losses(sample)
    simulated = null.total(tail.losses) / np.where(null.counts > 0, null.total(sample.es[null.day]), np.nan)
    return Finding(
        n=sample.n,
        statistic=loss / es,
        p_value=simulated_p(loss / es, simulated),
        method="simulated",
        fault=f"the mean loss on breach days is {loss / es:.2f} times the mean ES",
        assumption=tail.assumption,
        details={"mean_loss": loss, "mean_es": es},
    )
