"""Settings of the joint models, which see a portfolio's members."""

import math
from typing import Annotated, Literal

import msgspec

from schemas.models import ModelSection

Family = Literal["gaussian", "student", "clayton", "gumbel", "frank", "joe"]

_FEWEST_TAIL_DRAWS = 20


class Covariance(ModelSection, frozen=True, tag="covariance"):
    """Normal members with an exponentially weighted or a sample covariance matrix."""

    estimator: Literal["ewma", "sample"] = "ewma"
    decay: Annotated[float, msgspec.Meta(gt=0, lt=1)] = msgspec.field(default=0.94, name="lambda")
    window: Annotated[int, msgspec.Meta(ge=2, le=100_000)] = 250

    def __post_init__(self) -> None:
        if self.estimator == "ewma" and self.window != 250:
            raise ValueError('`window` has no effect on EWMA: remove it, or set estimator = "sample"')
        if self.estimator == "sample" and self.decay != 0.94:
            raise ValueError('`lambda` has no effect on a sample: remove it, or set estimator = "ewma"')

    def check(self, levels: tuple[float, ...]) -> None:
        """A closed form reaches every level."""


class OnGarch(ModelSection, frozen=True):
    """A GARCH(1,1) model of each member, and a model of how their residuals move together."""

    tail: Literal["normal", "t"] = "t"
    window: Annotated[int, msgspec.Meta(ge=100, le=100_000)] = 1000
    refit_every: Annotated[int, msgspec.Meta(ge=1, le=1_000_000)] = 21


class Dcc(OnGarch, frozen=True, tag="dcc"):
    """Dynamic conditional correlation, with a multivariate normal or Student-t distribution."""

    def check(self, levels: tuple[float, ...]) -> None:
        """A closed form reaches every level."""


class OnVine(OnGarch, frozen=True):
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
    simulations: Annotated[int, msgspec.Meta(ge=1000, le=2_000_000)] = 20_000

    def check(self, levels: tuple[float, ...]) -> None:
        needed = math.ceil(round(_FEWEST_TAIL_DRAWS / (1 - max(levels)), 3))
        if self.simulations < needed:
            raise ValueError(
                f"{self.simulations} simulations leave fewer than {_FEWEST_TAIL_DRAWS} beyond the VaR at "
                f"level {max(levels)}: set `simulations` to {needed} or more, or lower the level"
            )


class Vine(OnVine, frozen=True, tag="vine"):
    """The copula stays as it is between refits."""


class GasVine(OnVine, frozen=True, tag="gas-vine"):
    """Correlations on the elliptical edges of the first tree follow their scores from day to day."""

    def __post_init__(self) -> None:
        if not {"gaussian", "student"} & set(self.families):
            raise ValueError('only "gaussian" and "student" edges move: add one of them to `families`')


JointModelSettings = Covariance | Dcc | Vine | GasVine
