"""Settings of the joint models, which see a portfolio's members."""

import math
from typing import Annotated, Literal

import msgspec

from schemas.models import (
    MIN_GARCH_DAYS,
    Days,
    Decay,
    FilterName,
    Interval,
    ModelSection,
    ShapeName,
    Windowed,
)

Family = Literal["gaussian", "student", "clayton", "gumbel", "frank", "joe"]

_FEWEST_TAIL_DRAWS = 20


class Covariance(ModelSection, frozen=True, kw_only=True, tag="covariance"):
    """Normal members with an exponentially weighted or a sample covariance matrix."""

    estimator: Literal["ewma", "sample"] = "ewma"
    decay: Decay = msgspec.field(default=0.94, name="lambda")
    warmup: Interval = 30
    window: Days = 250

    def __post_init__(self) -> None:
        if self.estimator == "ewma" and self.window != 250:
            raise ValueError('`window` has no effect on EWMA; remove it, or set `estimator = "sample"`')
        if self.estimator == "sample" and (self.decay, self.warmup) != (0.94, 30):
            raise ValueError('`lambda` and `warmup` belong to EWMA; remove them, or set `estimator = "ewma"`')


class OnGarch(Windowed, frozen=True, kw_only=True):
    """A GARCH(1,1) model of each member, and a model of how their residuals move together."""

    window: Days = 1000
    refit_every: Interval = 21
    volatility: FilterName = "garch"
    tail: ShapeName = "t"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(MIN_GARCH_DAYS, "a GARCH fit")


class Dcc(OnGarch, frozen=True, kw_only=True, tag="dcc"):
    """Dynamic conditional correlation, with a multivariate normal or Student-t distribution."""

    tail: Literal["normal", "t"] = "t"


class OnVine(OnGarch, frozen=True, kw_only=True):
    """A D-vine copula, simulated. Pairs beyond the first `trees` trees are taken to be independent."""

    families: Annotated[tuple[Family, ...], msgspec.Meta(min_length=1)] = (
        "gaussian",
        "student",
        "clayton",
        "gumbel",
        "frank",
    )
    estimator: Literal["itau", "mle"] = "itau"
    trees: Annotated[int, msgspec.Meta(ge=1, le=10_000)] | None = None
    simulations: Annotated[int, msgspec.Meta(ge=1000, le=10_000_000)] = 20_000

    def check(self, levels: tuple[float, ...]) -> None:
        needed = math.ceil(round(_FEWEST_TAIL_DRAWS / (1 - max(levels)), 3))
        if self.simulations < needed:
            raise ValueError(
                f"`simulations` is {self.simulations}, which leaves fewer than {_FEWEST_TAIL_DRAWS} draws "
                f"beyond level {max(levels)}; raise it to at least {needed}"
            )


class Vine(OnVine, frozen=True, kw_only=True, tag="vine"):
    """The copula stays as it is between refits."""


class GasVine(OnVine, frozen=True, kw_only=True, tag="gas-vine"):
    """Correlations on the elliptical edges of the first tree follow their scores from day to day."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not {"gaussian", "student"} & set(self.families):
            raise ValueError('only "gaussian" and "student" edges move; add one of them to `families`')


JointModelSettings = Covariance | Dcc | Vine | GasVine
