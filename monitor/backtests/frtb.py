"""The FRTB tests of a trading desk: backtesting limits and P&L attribution."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Literal

import msgspec
import numpy as np

from monitor.backtests.traffic_light import BASEL_LEVEL, Zone, count_in_window, frtb_multiplier
from monitor.wording import counted
from schemas.arrays import Bools, Floats, Ints

DESK_WINDOW = 250
DESK_LIMITS = {0.99: 12, 0.975: 30}
"""By level: a desk fails with more exceptions than this in `DESK_WINDOW` days."""

SPEARMAN_GREEN, SPEARMAN_RED = Fraction(80, 100), Fraction(70, 100)
KS_GREEN, KS_RED = Fraction(9, 100), Fraction(12, 100)
ATTRIBUTION_MIN_DAYS = 100
"""On fewer days a sound desk passes the KS limits, which are set for 250, only by luck."""


class Desk(msgspec.Struct, frozen=True, kw_only=True):
    """A desk's figures over one window. None stands where the inputs for a figure were never given."""

    n: int
    missing: int
    """Days that lack a P&L or a VaR, and so count as exceptions."""
    actual_99: int | None
    hypothetical_99: int | None
    exceptions_99: int | None
    """The greater of the two counts."""
    actual_975: int | None
    hypothetical_975: int | None
    exceptions_975: int | None
    passes: bool | None
    """True if all four counts hold over 250 days, False if one is over its limit, and else None.

    Like the multiplier, it is undefined beyond 250 days.
    """
    multiplier: float | None
    spearman: float | None
    ks: float | None
    attribution_zone: Zone | None
    covered: int = 0
    """The days since both P&Ls and both levels of VaR began to come."""
    calendar: str | None = None
    """The one by which absent days were counted; None where they could not be."""
    limit_99: int = DESK_LIMITS[0.99]
    limit_975: int = DESK_LIMITS[0.975]
    all_exceptions_99: int | None = None
    all_exceptions_975: int | None = None
    """The greater counts with the disregarded exceptions."""
    doubt: str | None = None
    """Why the unit of the VaR is in doubt. The desk can then fail, but not pass."""

    @property
    def verdict(self) -> Literal["passes", "fails", "incomplete"]:
        return "incomplete" if self.passes is None else "passes" if self.passes else "fails"

    @property
    def has_disregarded(self) -> bool:
        """Whether leaving them out changes a count."""
        return (self.all_exceptions_99, self.all_exceptions_975) != (self.exceptions_99, self.exceptions_975)

    def reservations(self) -> list[str]:
        """Sentences on what the verdict could not rest on."""
        given = {
            "99% VaR": self.actual_99 is not None,
            "97.5% VaR": self.actual_975 is not None,
            "hypothetical P&L": (self.hypothetical_99, self.hypothetical_975) != (None, None),
        }
        notes = []
        if self.passes is None and self.doubt:
            notes.append("It cannot pass while the unit of its VaR is in doubt.")
        elif self.passes is None and self.n <= DESK_WINDOW:
            lacking = " and no ".join(name for name, came in given.items() if not came)
            cause = f"no {lacking} was sent" if lacking else f"they cover {counted(self.covered, 'day')}"
            notes.append(f"A pass needs all four counts over {DESK_WINDOW} days, and {cause}.")
        if self.calendar is None:
            notes.append("Absent days could not be counted, as no calendar covers the period.")
        return notes


class Attribution(msgspec.Struct, frozen=True):
    """How closely the risk model's P&L follows the hypothetical one, on the `n` days that have both."""

    n: int
    spearman: float | None = None
    ks: float | None = None
    zone: Zone | None = None


def desk_exceptions(pnl: Floats, var: Floats) -> Bools:
    """The days whose loss exceeds VaR, or which lack either figure."""
    return ~(pnl >= -var)


def running_exceptions(actual: Floats, hypothetical: Floats | None, var: Floats) -> Ints:
    """In the window that ends on each day: the greater of the actual and the hypothetical count."""
    pnls = [actual] if hypothetical is None else [actual, hypothetical]
    return np.asarray(
        np.max([count_in_window(desk_exceptions(pnl, var), DESK_WINDOW) for pnl in pnls], axis=0)
    )


def assess_desk(
    actual: Floats,
    hypothetical: Floats | None,
    risk_theoretical: Floats | None,
    var_99: Floats | None,
    var_975: Floats | None,
    limits: Mapping[float, int] = DESK_LIMITS,
) -> Desk:
    """Judge one window, in which NaN is a missing figure. A part-filled one can fail, but not pass."""
    actual_99, hypothetical_99 = _count(actual, var_99), _count(hypothetical, var_99)
    actual_975, hypothetical_975 = _count(actual, var_975), _count(hypothetical, var_975)
    at_99 = None if actual_99 is None else max(actual_99, hypothetical_99 or 0)
    at_975 = None if actual_975 is None else max(actual_975, hypothetical_975 or 0)
    window = max(len(actual), DESK_WINDOW)
    covered = 0 if hypothetical_99 is None or hypothetical_975 is None else len(actual)
    holds = (at_99 or 0) <= limits[0.99] and (at_975 or 0) <= limits[0.975]
    passes = None if window > DESK_WINDOW or (holds and covered < DESK_WINDOW) else holds
    attribution = Attribution(0)
    if hypothetical is not None and risk_theoretical is not None:
        attribution = attribute_pnl(hypothetical, risk_theoretical)
    given = [values for values in (actual, hypothetical, var_99, var_975) if values is not None]
    return Desk(
        n=len(actual),
        missing=int(np.isnan(given).any(axis=0).sum()),
        actual_99=actual_99,
        hypothetical_99=hypothetical_99,
        exceptions_99=at_99,
        actual_975=actual_975,
        hypothetical_975=hypothetical_975,
        exceptions_975=at_975,
        passes=passes,
        multiplier=None if at_99 is None else frtb_multiplier(at_99, window, BASEL_LEVEL, len(actual)),
        spearman=attribution.spearman,
        ks=attribution.ks,
        attribution_zone=attribution.zone,
        covered=covered,
        limit_99=limits[0.99],
        limit_975=limits[0.975],
        all_exceptions_99=at_99,
        all_exceptions_975=at_975,
    )


def attribute_pnl(hypothetical: Floats, risk_theoretical: Floats) -> Attribution:
    """The P&L attribution test. Limits are compared in whole numbers: a KS of 30/250 is not red."""
    both = ~(np.isnan(hypothetical) | np.isnan(risk_theoretical))
    first, second = hypothetical[both], risk_theoretical[both]
    n = len(first)
    if n < 2:
        return Attribution(n)
    first_sorted, second_sorted = np.sort(first), np.sort(second)
    pooled = np.concatenate([first_sorted, second_sorted])
    gaps = first_sorted.searchsorted(pooled, "right") - second_sorted.searchsorted(pooled, "right")
    ks = Fraction(int(np.abs(gaps).max()), n)

    x, y = _centred_ranks(first, first_sorted), _centred_ranks(second, second_sorted)
    product, spread = int(x @ y), int(x @ x) * int(y @ y)
    spearman = product / spread**0.5 if spread else None
    signed_square = Fraction(product * abs(product), spread) if spread else None

    zone: Zone | None
    if n < ATTRIBUTION_MIN_DAYS:
        zone = None
    elif ks > KS_RED or (signed_square is not None and signed_square < SPEARMAN_RED**2):
        zone = "red"
    elif signed_square is None:
        zone = None
    else:
        zone = "green" if ks < KS_GREEN and signed_square > SPEARMAN_GREEN**2 else "yellow"
    return Attribution(n, spearman, float(ks), zone)


def _count(pnl: Floats | None, var: Floats | None) -> int | None:
    return None if pnl is None or var is None else int(np.count_nonzero(desk_exceptions(pnl, var)))


def _centred_ranks(values: Floats, ordered: Floats) -> Ints:
    """Twice the distance from the middle rank, which is whole even where ties share their mean rank."""
    ranks = ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") - len(values)
    return ranks.astype(np.int64)
