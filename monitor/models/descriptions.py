"""What each model is for, what it assumes and where it fails, in words for a validator's report."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from schemas import models


@dataclass(frozen=True, slots=True)
class Description:
    purpose: str
    assumptions: tuple[str, ...]
    limits: tuple[str, ...]


def describe(settings: models.ModelSettings) -> Description:
    return _DESCRIBERS[type(settings)](settings)


_STATIC = "Returns are independent, and share one distribution throughout the window."
_SLOW = "It is slow to follow a change in volatility, so its breaches come in clusters."
_ROOT_OF_TIME = "Longer horizons scale the spread by the square root of time, ignoring changes in volatility."
_VARIANCE_PATH = "Longer horizons sum the expected variances but keep the one-day shape of the tail."
_FAILED_FIT = "A fit that fails its checks is recorded, and the last good one or an EWMA takes its place."
_SURPRISE = "A shock that follows calm days is not foreseen."

_FILTERS = {
    "garch": ("GARCH", "Volatility reverts to a long-run level, and gains raise it as much as losses do."),
    "gjr": ("GJR-GARCH", "Volatility reverts to a long-run level, and losses may move it more than gains."),
    "egarch": ("EGARCH", "Log variance reverts to a long-run level, and losses may move it more than gains."),
}
_TAILS = {
    "normal": (
        "a normal tail",
        "are normal",
        "Real tails are heavier, so 99% VaR and ES are usually too low.",
    ),
    "t": (
        "a Student-t tail",
        "follow Student's t",
        "The tail is symmetric, though losses often reach further.",
    ),
    "skew-t": (
        "a skewed t tail",
        "follow Hansen's skewed t",
        "The centre of the data sways the tail's shape.",
    ),
    "empirical": (
        "an empirical tail",
        "are distributed as those in the window",
        "Few observations set the tail, and none lies beyond the worst in the window.",
    ),
    "evt": (
        "an extreme-value tail",
        "follow a generalised Pareto distribution beyond the threshold",
        "The tail depends on the threshold, and its shape is uncertain when few losses exceed it.",
    ),
}


def _window(settings: models.Windowed) -> str:
    return "all past observations" if settings.expanding else f"the last {settings.window:,} observations"


def _refits(settings: models.Windowed, every: int) -> str:
    return f"fitted to {_window(settings)} every {'day' if every == 1 else f'{every:,} days'}"


def _historical(settings: models.Historical) -> Description:
    return Description(
        f"Historical simulation reads VaR and ES from {_window(settings)}.",
        (_STATIC,),
        (_SLOW, _TAILS["empirical"][2], _ROOT_OF_TIME),
    )


def _gaussian(settings: models.Gaussian) -> Description:
    return Description(
        f"A normal distribution with the mean and standard deviation of {_window(settings)}.",
        (_STATIC, "Returns are normal."),
        (_TAILS["normal"][2], _SLOW, _ROOT_OF_TIME),
    )


def _student_t(settings: models.StudentT) -> Description:
    nu = f"{settings.nu:g}" if settings.nu else _refits(settings, settings.refit_every)
    return Description(
        f"Student's t with the mean and standard deviation of {_window(settings)}. "
        f"Its degrees of freedom are {nu}.",
        (_STATIC, "Returns follow Student's t, with a finite variance."),
        (_TAILS["t"][2], _SLOW, _ROOT_OF_TIME),
    )


def _residuals(settings: models.Filtered) -> str:
    whose = "the window's standard deviation" if settings.scaling == "window" else "their day's volatility"
    return f"Returns divided by {whose} are independent and {_TAILS[settings.tail][1]}."


def _ewma(settings: models.Ewma) -> Description:
    name, _, limit = _TAILS[settings.tail]
    sources = {"normal": "", "empirical": f" from {_window(settings)}"}
    source = sources.get(settings.tail, f" {_refits(settings, settings.refit_every)}")
    return Description(
        f"Exponentially weighted volatility with decay {settings.decay:g}, and {name}{source}.",
        ("The mean return is zero, and volatility has no long-run level.", _residuals(settings)),
        (limit, _SURPRISE, "Through a flat stretch the forecast decays towards zero.", _ROOT_OF_TIME),
    )


def _garch(method: str) -> Callable[[models.GarchFamily], Description]:
    def description(settings: models.GarchFamily) -> Description:
        (name, dynamics), (tail, _, limit) = _FILTERS[method], _TAILS[settings.tail]
        return Description(
            f"{name}({settings.p},{settings.q}) volatility with {tail}, "
            f"{_refits(settings, settings.refit_every)}.",
            ("The mean return is constant.", dynamics, _residuals(settings)),
            (limit, _SURPRISE, _FAILED_FIT, _VARIANCE_PATH),
        )

    return description


def _auto(settings: models.Auto) -> Description:
    return Description(
        f"The model with the lowest AICc among filters {', '.join(settings.filters)}, tails "
        f"{', '.join(settings.tails)} and orders up to ({settings.max_p},{settings.max_q}), "
        f"{_refits(settings, settings.refit_every)}.",
        (
            "The mean return is constant.",
            "The model that best fits the whole window best forecasts its tail.",
        ),
        ("Forecasts can jump when another candidate wins.", _SURPRISE, _FAILED_FIT, _VARIANCE_PATH),
    )


def _evt(settings: models.Evt) -> Description:
    if settings.extremes == "block-maxima":
        what = f"A generalised extreme value distribution for the worst loss in each {settings.block} days"
        assumption = "Blocks are long enough for their maxima to have reached the limiting distribution."
        limit = "It sees one loss in each block, so it understates risk when large losses come together."
    else:
        loss = settings.threshold_loss
        beyond = f"{loss:g}" if loss else f"their {100 * settings.threshold:g}% quantile"
        what = f"A generalised Pareto distribution for the losses beyond {beyond}"
        assumption = (
            "The threshold is high enough for the excesses to have reached the limiting distribution."
        )
        limit = _TAILS["evt"][2]
    return Description(
        f"{what}, {_refits(settings, settings.refit_every)}.",
        (_STATIC, assumption),
        (limit, _SLOW, _ROOT_OF_TIME),
    )


def _monte_carlo(settings: models.MonteCarlo) -> Description:
    source, assumption, limit = f"the standard deviation of {_window(settings)}", _STATIC, _SLOW
    if settings.volatility == "ewma":
        source, limit = f"an EWMA with decay {settings.decay:g}", _SURPRISE
        assumption = "The mean return is zero, and volatility has no long-run level."
    elif settings.volatility != "constant":
        name, assumption = _FILTERS[settings.volatility]
        source, limit = f"{name}(1,1) {_refits(settings, settings.refit_every)}", _FAILED_FIT
    return Description(
        f"Geometric Brownian motion on {settings.paths:,} antithetic paths. Its volatility is {source}.",
        ("Log returns, or amounts of P&L, are normal over every horizon.", assumption),
        (_TAILS["normal"][2], "Each day's figures carry simulation error.", limit),
    )


def _recommended(settings: models.Recommended) -> Description:
    members = [describe(member) for member in settings.members]
    return Description(
        " ".join(["The mean of two models' forecasts.", *(member.purpose for member in members)]),
        (
            "Volatility clusters, and returns divided by their day's volatility are independent.",
            "The two models err in different ways, so that their mean is steadier than either.",
        ),
        (
            _SURPRISE,
            f"It starts after {settings.first:,} days, and is less certain until the window fills.",
            "It was chosen on liquid daily markets, and is weaker where most returns are zero.",
            "On the calmest days it is breached about twice as often as it should be.",
            "On a pegged price its VaR is next to nothing, up to the day the peg breaks.",
            "After one huge jump, even upward, its VaR can stand at 100% for days.",
            _FAILED_FIT,
            "Longer horizons keep the one-day shape of the tail.",
        ),
    )


_DESCRIBERS: dict[type[models.ModelSection], Callable[[Any], Description]] = {
    models.Historical: _historical,
    models.Gaussian: _gaussian,
    models.StudentT: _student_t,
    models.Ewma: _ewma,
    models.Garch: _garch("garch"),
    models.Gjr: _garch("gjr"),
    models.Egarch: _garch("egarch"),
    models.Auto: _auto,
    models.Evt: _evt,
    models.MonteCarlo: _monte_carlo,
    models.Recommended: _recommended,
}
