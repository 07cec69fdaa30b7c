"""The league table: models ranked by their scores on the days that they all forecast."""

from collections.abc import Mapping
from typing import Literal

import msgspec
import numpy as np

from monitor.backtests.confidence_set import confidence_p_values
from monitor.backtests.result import NotComputableError
from monitor.backtests.sample import SEED
from monitor.backtests.scores import diebold_mariano, fz0_loss, pinball_loss
from monitor.wording import p_value_text
from schemas.arrays import Floats

SURE_FROM_BREACHES = 10


class Score(msgspec.Struct, frozen=True, kw_only=True):
    """A model's mean loss under one rule, and Diebold-Mariano against the primary. Lower is better."""

    verdict: str
    loss: float | None = None
    rank: int | None = None
    n: int = 0
    dm_statistic: float | None = None
    dm_p: float | None = None
    outcome: Literal["better", "worse"] | None = None
    """Set where the difference from the primary is significant."""
    reason: str | None = None
    """Why the loss or the comparison could not be computed."""
    mcs_p: float | None = None
    in_confidence_set: bool | None = None
    """Whether the model may be the best of them all, at the significance asked for."""
    mcs_reason: str | None = None
    """Why a scored model has no place in or out of the set."""

    @property
    def membership(self) -> str | None:
        """Its place in the model confidence set, for a table's cell."""
        if self.mcs_p is None:
            return None
        return f"{'in' if self.in_confidence_set else 'out'}, p {p_value_text(self.mcs_p)}"


class Standing(msgspec.Struct, frozen=True, kw_only=True):
    """A model's line in the league table."""

    model: str
    primary: str
    pinball: Score
    fz0: Score


def league_table(
    realized: Floats,
    var: Mapping[str, Floats],
    es: Mapping[str, Floats],
    level: float,
    primary: str,
    significance: float,
    lags: int | None = None,
    seed: int = SEED,
) -> list[Standing]:
    """Best pinball loss first. Arrays share one calendar, with NaN where a model has no forecast."""
    absent = np.full(len(realized), np.nan)
    pinball = {name: pinball_loss(realized, var[name], level) for name in var}
    fz0 = {name: fz0_loss(realized, var[name], es.get(name, absent), level) for name in var}
    by_pinball = _scores(pinball, "VaR", primary, significance, lags, seed)
    by_fz0 = _scores(fz0, "ES", primary, significance, lags, seed)
    table = [
        Standing(
            model=name,
            primary=primary,
            pinball=_qualified(by_pinball[name], level),
            fz0=_qualified(by_fz0[name], level),
        )
        for name in var
    ]
    return sorted(table, key=lambda line: line.pinball.rank or len(var) + 1)


def too_few_breaches(days: int, level: float) -> bool:
    """Scores turn on the rare breaches. With few of them, Diebold-Mariano overstates its certainty."""
    return round(days * (1 - level)) < SURE_FROM_BREACHES


def _scores(
    losses: dict[str, Floats], measure: str, primary: str, significance: float, lags: int | None, seed: int
) -> dict[str, Score]:
    # A model that never forecasts this measure sits out, so that the others keep their days.
    entrants = {name: daily for name, daily in losses.items() if not np.isnan(daily).all()}
    scores = {name: _unscored(f"it has no {measure} to score") for name in losses if name not in entrants}
    common = np.asarray(~np.isnan(list(entrants.values())).any(axis=0))
    if not common.any():
        return scores | {name: _unscored("the models have no day in common") for name in entrants}
    means = {name: float(daily[common].mean()) for name, daily in entrants.items()}
    for name, daily in entrants.items():
        score = Score(
            verdict="The primary model.",
            loss=means[name],
            rank=1 + sum(mean < means[name] for mean in means.values()),
            n=int(common.sum()),
        )
        if name != primary:
            rival = entrants[primary][common] if primary in entrants else None
            score = _compared(score, daily[common], rival, primary, significance, lags)
        scores[name] = score
    shared = {name: daily[common] for name, daily in entrants.items()}
    return scores | _with_confidence_set(scores, shared, significance, seed)


def _with_confidence_set(
    scores: Mapping[str, Score], losses: Mapping[str, Floats], significance: float, seed: int
) -> dict[str, Score]:
    try:
        p_values = confidence_p_values(losses, seed)
    except NotComputableError as error:
        return {name: msgspec.structs.replace(scores[name], mcs_reason=str(error)) for name in losses}
    return {
        name: msgspec.structs.replace(scores[name], mcs_p=p, in_confidence_set=p > significance)
        for name, p in p_values.items()
    }


def _compared(
    score: Score, daily: Floats, rival: Floats | None, primary: str, significance: float, lags: int | None
) -> Score:
    try:
        if rival is None:
            raise NotComputableError(f"{primary} has no such score")
        test = diebold_mariano(daily, rival, lags)
    except NotComputableError as error:
        return msgspec.structs.replace(score, verdict=f"Not compared: {error}.", reason=str(error))
    outcome = None if test.p_value > significance else "better" if test.statistic < 0 else "worse"
    verdict = f"{outcome.capitalize()} than {primary}." if outcome else f"No clear difference from {primary}."
    return msgspec.structs.replace(
        score, verdict=verdict, dm_statistic=test.statistic, dm_p=test.p_value, outcome=outcome
    )


def _qualified(score: Score, level: float) -> Score:
    if score.outcome is None or not too_few_breaches(score.n, level):
        return score
    return msgspec.structs.replace(score, verdict=f"{score.verdict[:-1]}, on too short a period to be sure.")


def _unscored(reason: str) -> Score:
    return Score(verdict=f"Not scored: {reason}.", reason=reason)
