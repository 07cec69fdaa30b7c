"""Settings of the single-series models: one class for each `method`."""

import math
from typing import Annotated, Literal

import msgspec

from schemas.section import Level, Positive, Section

FilterName = Literal["garch", "gjr", "egarch"]
ShapeName = Literal["normal", "t", "skew-t"]
TailName = Literal["normal", "t", "skew-t", "empirical", "evt"]

Days = Annotated[int, msgspec.Meta(ge=2, le=100_000)]
Interval = Annotated[int, msgspec.Meta(ge=1, le=100_000)]
Decay = Annotated[float, msgspec.Meta(gt=0, lt=1)]
Order = Annotated[int, msgspec.Meta(ge=1, le=5)]

MIN_EXTREMES = 10
"""The fewest exceedances or block maxima that an extreme-value distribution is fitted to."""
MIN_GARCH_DAYS = 100
MIN_SHAPE_DAYS = 30

_ROUNDING = 1e-9  # 1 - 0.9 is a little less than 0.1


class ModelSection(Section, frozen=True, tag_field="method"):
    """A `[models.NAME]` table."""

    def check(self, levels: tuple[float, ...]) -> None:
        """Raise `ValueError`, with the remedy, if the model cannot forecast at these levels."""


class Windowed(ModelSection, frozen=True, kw_only=True):
    """A model that learns from the last `window` observations, or from all of them if `expanding`."""

    window: Days = 250
    min_window: Days | None = None
    expanding: bool = False

    def __post_init__(self) -> None:
        if self.min_window is not None and self.min_window > self.window:
            raise ValueError(
                f"`min_window` is {self.min_window}; lower it to `window`, {self.window}, or less"
            )

    @property
    def first(self) -> int:
        """How many observations come before the first forecast."""
        return self.min_window or self.window

    def _require(self, days: float, purpose: str) -> None:
        needed = math.ceil(days - _ROUNDING)
        if self.first < needed:
            key = "window" if self.first == self.window else "min_window"
            also = " and `window`" if key == "min_window" and self.window < needed else ""
            raise ValueError(
                f"`{key}` is {self.first}, too short for {purpose}; raise it{also} to at least {needed}"
            )

    def _require_quantiles(self, levels: tuple[float, ...]) -> None:
        self._require(1 / (1 - max(levels)), f"level {max(levels)}")

    def _require_peaks(self, threshold: float, levels: tuple[float, ...]) -> None:
        if min(levels) <= threshold:
            raise ValueError(
                f"level {min(levels)} is not beyond `threshold`, {threshold}; set it below every level"
            )
        self._require(MIN_EXTREMES / (1 - threshold), f"{MIN_EXTREMES} losses beyond `threshold`")


class Historical(Windowed, frozen=True, kw_only=True, tag="historical"):
    shortfall: Literal["weighted", "mean"] = "weighted"

    def check(self, levels: tuple[float, ...]) -> None:
        self._require_quantiles(levels)


class Gaussian(Windowed, frozen=True, kw_only=True, tag="gaussian"):
    pass


class StudentT(Windowed, frozen=True, kw_only=True, tag="student-t"):
    nu: Annotated[float, msgspec.Meta(gt=2, le=1000)] | None = None
    refit_every: Interval = 21

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nu is None:
            self._require(MIN_SHAPE_DAYS, "estimating `nu`")


class Filtered(Windowed, frozen=True, kw_only=True):
    """A volatility filter times a tail."""

    window: Days = 1000
    refit_every: Interval = 21
    tail: TailName = "normal"
    threshold: Level = 0.9
    scaling: Literal["daily", "window"] = "daily"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scaling == "window" and self.tail != "empirical":
            raise ValueError('`scaling = "window"` rescales past returns, so it needs `tail = "empirical"`')

    def check(self, levels: tuple[float, ...]) -> None:
        if self.tail == "empirical":
            self._require_quantiles(levels)
        elif self.tail == "evt":
            self._require_peaks(self.threshold, levels)


class Ewma(Filtered, frozen=True, kw_only=True, tag="ewma"):
    """With the normal tail nothing is estimated, so forecasts start after `warmup` and no window is kept."""

    decay: Decay = msgspec.field(default=0.94, name="lambda")
    warmup: Interval = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tail != "normal":
            self._require(max(self.warmup, MIN_SHAPE_DAYS), f"a tail on top of a `warmup` of {self.warmup}")


class GarchFamily(Filtered, frozen=True, kw_only=True):
    p: Order = 1
    q: Annotated[int, msgspec.Meta(ge=0, le=5)] = 1
    presample: Literal["backcast", "mean-square"] = "backcast"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(MIN_GARCH_DAYS, "a GARCH fit")


class Garch(GarchFamily, frozen=True, kw_only=True, tag="garch"):
    pass


class Gjr(GarchFamily, frozen=True, kw_only=True, tag="gjr"):
    pass


class Egarch(GarchFamily, frozen=True, kw_only=True, tag="egarch"):
    pass


class Auto(Windowed, frozen=True, kw_only=True, tag="auto"):
    window: Days = 1000
    refit_every: Interval = 21
    filters: Annotated[tuple[FilterName, ...], msgspec.Meta(min_length=1)] = ("garch", "gjr", "egarch")
    tails: Annotated[tuple[ShapeName, ...], msgspec.Meta(min_length=1)] = ("normal", "t", "skew-t")
    max_p: Order = 2
    max_q: Order = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(MIN_GARCH_DAYS, "a GARCH fit")


class Evt(Windowed, frozen=True, kw_only=True, tag="evt"):
    window: Days = 1000
    refit_every: Interval = 21
    extremes: Literal["peaks", "block-maxima"] = "peaks"
    threshold: Level = 0.9
    threshold_loss: Positive | None = None
    """A loss in the series' unit, which takes the place of the quantile `threshold`."""
    block: Days = 21

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.extremes == "block-maxima":
            if self.threshold_loss is not None:
                raise ValueError('block maxima have no threshold; remove `threshold_loss` or use "peaks"')
            self._require(MIN_EXTREMES * self.block, f"{MIN_EXTREMES} blocks of {self.block} days")

    def check(self, levels: tuple[float, ...]) -> None:
        if self.threshold_loss is not None:
            self._require(MIN_EXTREMES, f"{MIN_EXTREMES} losses beyond `threshold_loss`")
        elif self.extremes == "peaks":
            self._require_peaks(self.threshold, levels)


class MonteCarlo(Windowed, frozen=True, kw_only=True, tag="monte-carlo"):
    paths: Annotated[int, msgspec.Meta(ge=100, le=10_000_000)] = 10_000
    volatility: Literal["constant", "ewma", "garch", "gjr", "egarch"] = "constant"
    decay: Decay = msgspec.field(default=0.94, name="lambda")
    warmup: Interval = 30
    refit_every: Interval = 21

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.paths % 2:
            raise ValueError(f"`paths` come in antithetic pairs; use an even number such as {self.paths + 1}")
        if self.volatility not in ("constant", "ewma"):
            self._require(MIN_GARCH_DAYS, "a GARCH fit")

    def check(self, levels: tuple[float, ...]) -> None:
        needed = 2 * math.ceil(MIN_EXTREMES / 2 / (1 - max(levels)) - _ROUNDING)
        if self.paths < needed:
            raise ValueError(
                f"`paths` is {self.paths}, too few for level {max(levels)}; raise it to at least {needed}"
            )


class Recommended(Windowed, frozen=True, kw_only=True, tag="recommended"):
    """The mean of the forecasts of `members`: one quick to react, one with a long memory and a skew."""

    window: Days = 1000
    refit_every: Interval = 63

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(MIN_GARCH_DAYS, "a GARCH fit")

    @property
    def first(self) -> int:
        return self.min_window or min(self.window, 250)

    @property
    def members(self) -> tuple[Ewma, Gjr]:
        window, first, expanding = self.window, self.first, self.expanding
        return (
            Ewma(decay=0.8, tail="empirical", window=window, min_window=first, expanding=expanding),
            Gjr(
                tail="skew-t",
                window=window,
                min_window=first,
                expanding=expanding,
                refit_every=self.refit_every,
            ),
        )

    def check(self, levels: tuple[float, ...]) -> None:
        for member in self.members:
            member.check(levels)


ModelSettings = (
    Historical | Gaussian | StudentT | Ewma | Garch | Gjr | Egarch | Auto | Evt | MonteCarlo | Recommended
)

DEFAULT_MODELS: dict[str, ModelSettings] = {
    "historical": Historical(),
    "ewma": Ewma(),
    "garch_t": Garch(tail="t"),
    "recommended": Recommended(),
}
