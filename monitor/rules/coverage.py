"""`coverage` and `clustering`: an exact test of the primary's window changed its verdict."""

from functools import lru_cache

import numpy as np

from monitor.backtests.exact import (
    christoffersen_distributions,
    independence_given_count,
    kupiec_distribution,
)
from monitor.backtests.likelihood_ratios import chi2_p1
from monitor.rules.alerter import Alerter
from monitor.rules.count import Count
from monitor.rules.primary import LeadRun
from monitor.series.results import StatusColumn as S
from schemas.alerts import AlertKind

REJECT_BELOW = 0.05
ACCEPT_ABOVE = 0.15
"""A test starts rejecting under one p-value and stops over the other, so that its alert does not flap."""

_LEAST_STATISTIC = 2.0
"""Of independence. Smaller ones are rare only by where the window's ends fall, which is no cluster."""
_READ = np.array([S.N, S.EXCEPTIONS, S.KUPIEC_LR, S.IND_LR])


def tell_tests(alerter: Alerter, run: LeadRun) -> None:
    """A test's condition fires while it rejects on either P&L."""
    p, sides = 1 - run.lead.level, run.scored.sides()
    status = [side.status[run.first + 1 : run.end + 1, run.lead.slot][:, _READ] for side in sides.values()]
    rows = [0]
    if run.end - run.first > 1:
        rows += (
            np.flatnonzero(np.hstack([each[1:] != each[:-1] for each in status]).any(axis=1)) + 1
        ).tolist()
        status = [each[rows] for each in status]
    rejects = alerter.is_firing("coverage") or alerter.is_firing("clustering")
    for row, *figures in zip(rows, *(each.tolist() for each in status), strict=True):
        if rejects or not all(_passes(p, *each) for each in figures):
            _judge(alerter, run, row, dict(zip(sides, figures, strict=True)))
            rejects = alerter.is_firing("coverage") or alerter.is_firing("clustering")


def _judge(alerter: Alerter, run: LeadRun, row: int, by_pnl: dict[str, list[float]]) -> None:
    p, coverage, clustering = 1 - run.lead.level, [], []
    for pnl, (n, count, kupiec, independence) in by_pnl.items():
        if n:
            coverage.append((_kupiec_p(int(n), p, kupiec), pnl, kupiec, n, count))
            order = 1.0 if independence < _LEAST_STATISTIC else _order_p(int(n), int(count), independence)
            clustering.append((order, pnl, independence, n, count))
    if not coverage:
        return
    p_value, pnl, statistic, n, count = min(coverage)
    if _turns(alerter, "coverage", p_value):
        finding = f"too {'many' if count > n * p else 'few'} exceptions"
        _tell(alerter, run, row, "coverage", pnl, finding, statistic, p_value)
    p_value, pnl, statistic, n, count = min(clustering)
    if _turns(alerter, "clustering", p_value):
        # The count alone can put the statistic in its tail, so the order must be unusual for it too.
        overall = _independence_p(int(n), p, statistic)
        if alerter.is_firing("clustering"):
            p_value = max(_order_p(int(n), int(count), statistic), overall)
            _tell(alerter, run, row, "clustering", pnl, "", statistic, p_value)
        elif overall < REJECT_BELOW:
            finding = "that exceptions depend on the one before"
            _tell(alerter, run, row, "clustering", pnl, finding, statistic, overall)


def _passes(p: float, n: float, _: float, kupiec: float, independence: float) -> bool:
    """Whether neither test can reject, as on most days."""
    return not n or (independence < _LEAST_STATISTIC and _kupiec_p(int(n), p, kupiec) >= REJECT_BELOW)


def _turns(alerter: Alerter, kind: AlertKind, p_value: float) -> bool:
    if not alerter.is_firing(kind):
        return p_value < REJECT_BELOW
    # Release 0.1.0 went by chi-square, and so fired where the exact test never rejected.
    return p_value >= REJECT_BELOW if alerter.is_inherited(kind) else p_value > ACCEPT_ABOVE


def _tell(
    alerter: Alerter,
    run: LeadRun,
    row: int,
    kind: AlertKind,
    pnl: str,
    finding: str,
    statistic: float,
    p_value: float,
) -> None:
    lead, has_both = run.lead, run.scored.hypothetical is not None
    count = Count.of(run.scored, run.first + row, lead.slot)
    verdict = (
        "no longer rejects" if alerter.is_firing(kind) else f"finds {finding}" + f" on {pnl} P&L" * has_both
    )
    test = "Kupiec's" if kind == "coverage" else "Christoffersen's"
    message = (
        f"{alerter.lead_in(count.day)} {test} test {verdict} (exact p = {p_value:.2g}), "
        f"with {count.text(alerter, lead.of_var)}."
    )
    payload = {"statistic": statistic, "p_value": p_value, **count.figures()}
    payload |= {"pnl": pnl} if has_both else {}
    alerter.toggle(kind, count.day, kind, "low", message, payload, lead.model, lead.level)


@lru_cache(maxsize=1 << 14)
def _kupiec_p(n: int, p: float, statistic: float) -> float:
    return kupiec_distribution(n, p).p_value(statistic)


@lru_cache(maxsize=1 << 14)
def _order_p(n: int, count: int, statistic: float) -> float:
    """The chance of such a statistic where that many exceptions fall on days drawn at random."""
    return independence_given_count(n, count).p_value(statistic) if 1 < count < n else 1.0


def _independence_p(n: int, p: float, statistic: float) -> float:
    exact = christoffersen_distributions(n, p) if n > 1 else None
    return exact.independence.p_value(statistic) if exact else chi2_p1(statistic)
