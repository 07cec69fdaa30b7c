"""Tells prices from returns, and percent from decimals, by the values. It refuses rather than guess."""

from dataclasses import dataclass, field

import numpy as np

from schemas.arrays import Floats
from schemas.batches import Kind
from schemas.errors import InputError
from schemas.events import quoted

_LARGE = 0.1
"""A rare daily return as a decimal, and an ordinary one in percent."""
_POOL = 5_000
_LONG = 20
"""The values from which a series can be judged alone."""


@dataclass(slots=True)
class Evidence:
    """What the series of one kind look like. Short series are judged together."""

    votes: dict[Kind | None, str] = field(default_factory=dict)
    """Each kind that some series looks like, with one such series. None stands for mixed signs, but large."""
    too_large: str | None = None
    not_positive: str | None = None
    pool: list[float] = field(default_factory=list)
    largest_typical: float = 0.0

    def add(self, name: str, values: Floats, vote: bool) -> None:
        values = values[~np.isnan(values)]
        if len(values) < _LONG:
            self.pool += values.tolist() if len(self.pool) < _POOL else []
        else:
            self.too_large = self.too_large or (name if _too_large(values) else None)
            self.not_positive = self.not_positive or (name if _not_positive(values) else None)
            self.largest_typical = max(self.largest_typical, typical_size(values))
        if vote and len(values) >= 3:
            if _moves_like_price(values):
                self.votes.setdefault("price", name)
            elif np.mean(values < 0) >= 0.15:
                self.votes.setdefault(None if len(values) >= _LONG and _too_large(values) else "return", name)

    def close(self, name: str) -> None:
        pool = np.array(self.pool)
        self.too_large = self.too_large or (name if _too_large(pool) else None)
        self.not_positive = self.not_positive or (name if _not_positive(pool) else None)
        self.largest_typical = max(self.largest_typical, typical_size(pool))


def typical_size(values: Floats) -> float:
    """The median size of the values that are neither zero nor missing."""
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 0.0


def detect_kind(evidence: Evidence, what: str, percent: bool | None, has_var: bool) -> Kind:
    """The kind of the series whose header does not say."""
    votes, pool = evidence.votes, np.array(evidence.pool)
    if percent and "price" in votes and evidence.largest_typical > _LARGE:
        raise InputError(
            f"{quoted(votes['price'])} looks like prices, not like returns in percent; "
            "leave out --percent, or give --kind returns"
        )
    if percent:
        return "return"
    if "price" in votes and len(votes) > 1:
        other = next(name for kind, name in votes.items() if kind != "price")
        raise InputError(
            f"{quoted(votes['price'])} looks like prices and {quoted(other)} does not; "
            "choose with --column, or give --percent for returns in percent, --kind returns for decimals, "
            "or --kind levels for rates and prices that can be zero or less"
        )
    if "price" in votes:
        return "price"
    signed = bool(votes) or bool((pool < 0).any())
    if signed and (percent is False or (not evidence.too_large and evidence.largest_typical < _LARGE)):
        return "return" if evidence.largest_typical < 1 else _refuse_signed(what)
    if signed and has_var and evidence.largest_typical > 25:
        return "pnl"
    if signed:
        return _refuse_signed(what)
    raise InputError(
        f"prices and returns cannot be told apart in {what}; give --kind prices, returns, levels or pnl"
    )


def check_kind(evidence: Evidence, kind: Kind, what: str, percent: bool | None, by_header: bool) -> None:
    """Refuse values that contradict their kind. `by_header` says that a header called them percent."""
    if kind == "price" and evidence.not_positive:
        raise InputError(
            f"{quoted(evidence.not_positive)} has prices of zero or less; give --kind levels for rates and "
            "spreads, or --kind returns or --kind pnl if that is what they are"
        )
    if kind not in ("return", "log_return") or percent is not None:
        return
    if evidence.too_large:
        raise InputError(
            f"the returns in {what} are too large for decimals; give --percent if 1.5 means 1.5%, "
            "--no-percent if it means 150%, or --kind if they are not returns"
        )
    if by_header and 0 < evidence.largest_typical < 3e-4 and (len(evidence.pool) >= 5 or not evidence.pool):
        raise InputError(
            f"the header of {what} says percent, but the values are as small as decimals; "
            "give --percent if 0.01 means 0.01%, or --no-percent if it means 1%"
        )


def _refuse_signed(what: str) -> Kind:
    raise InputError(
        f"the values in {what} could be returns in percent, P&L or levels; "
        "give --percent, --kind pnl or --kind levels"
    )


def _too_large(values: Floats) -> bool:
    """It takes most of a few values, or a third of many, so that one crash or one typo decides nothing."""
    large, moving = int((np.abs(values) > _LARGE).sum()), int(np.count_nonzero(values))
    if moving < _LONG:
        beyond_all = int(((np.abs(values) > 1) & (np.abs(values) < 25)).sum())
        return (large >= 3 and 2 * large > moving) or 2 <= large == moving or 2 * beyond_all > moving
    return 3 * large >= moving


def _not_positive(values: Floats) -> bool:
    count = int((values <= 0).sum())
    return count >= 3 and 20 * count > len(values)


def _moves_like_price(values: Floats) -> bool:
    """Each value is near the one before, unlike a return; yet gross returns, which hover at 1, are too."""
    if np.mean(values > 0) < 0.66:
        return False
    values = np.clip(values, -1e100, 1e100)
    size, step = typical_size(values), float(np.sort(np.abs(np.diff(values)))[(len(values) - 2) // 2])
    if len(values) < _LONG and size < _LARGE:
        return False
    hovers = abs(size - 1) < 0.01 and len(values) >= _LONG and step > typical_size(values - size) * 0.9
    return step < 0.1 * size and not hovers
