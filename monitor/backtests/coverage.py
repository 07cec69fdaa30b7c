"""Kupiec's and Christoffersen's tests over a period, with exact p-values."""

import msgspec
import numpy as np

from monitor.backtests.exact import (
    christoffersen_distributions,
    independence_given_count,
    kupiec_distribution,
)
from monitor.backtests.likelihood_ratios import chi2_p1, chi2_p2, independence_lr, kupiec_lr
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample


class Transitions(msgspec.Struct, frozen=True):
    """Counts of consecutive days: `n01` is a day without a breach followed by one."""

    n00: int
    n01: int
    n10: int
    n11: int

    @classmethod
    def of(cls, sample: Sample) -> "Transitions":
        return cls(*np.bincount(2 * sample.breached[:-1] + sample.breached[1:], minlength=4).tolist())

    @property
    def lr(self) -> float:
        return independence_lr(self.n00, self.n01, self.n10, self.n11)


def kupiec(sample: Sample) -> Finding:
    lr = kupiec_lr(sample.n, sample.exceptions, sample.p)
    return Finding(
        n=sample.n,
        statistic=lr,
        p_value=kupiec_distribution(sample.n, sample.p).p_value(lr),
        method="exact",
        asymptotic_p=chi2_p1(lr),
        fault=count_fault(sample),
    )


def independence(sample: Sample) -> Finding:
    sample.require_days(2)
    table, exact = Transitions.of(sample), christoffersen_distributions(sample.n, sample.p)
    given_count_p = independence_given_count(sample.n, sample.exceptions).p_value(table.lr)
    # The exact distribution assumes the right p, so a wrong count alone can put the statistic in its tail.
    by_count = f"the count of {sample.exceptions:,} breaches is to blame, as their order is not unusual"
    return Finding(
        n=sample.n,
        statistic=table.lr,
        p_value=exact.independence.p_value(table.lr) if exact else chi2_p1(table.lr),
        method="exact" if exact else "chi-square",
        asymptotic_p=chi2_p1(table.lr),
        fault=_sequence_fault(table) if given_count_p <= 0.1 else by_count,
        details={**msgspec.structs.asdict(table), "given_count_p": given_count_p},
    )


def conditional_coverage(sample: Sample) -> Finding:
    sample.require_days(2)
    table, exact = Transitions.of(sample), christoffersen_distributions(sample.n, sample.p)
    count_lr = kupiec_lr(sample.n, sample.exceptions, sample.p)
    lr = count_lr + table.lr
    return Finding(
        n=sample.n,
        statistic=lr,
        p_value=exact.conditional_coverage.p_value(lr) if exact else chi2_p2(lr),
        method="exact" if exact else "chi-square",
        asymptotic_p=chi2_p2(lr),
        fault=count_fault(sample) if count_lr >= table.lr else _sequence_fault(table),
    )


def count_fault(sample: Sample) -> str:
    expected = sample.n * sample.p
    side = "many" if sample.exceptions > expected else "few"
    return f"too {side} breaches, {sample.exceptions:,} against {expected:,.1f} expected"


def _sequence_fault(table: Transitions) -> str:
    by_chance = (table.n10 + table.n11) * (table.n01 + table.n11) / sum(msgspec.structs.astuple(table))
    pattern = "cluster" if table.n11 > by_chance else "keep apart"
    return f"breaches {pattern}, {table.n11:,} right after another against {by_chance:,.2f} by chance"
