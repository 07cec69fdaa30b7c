"""A card for each model of a series: what it is for, how it is set, and its fits in the period."""

import datetime as dt
from typing import Any

import msgspec

from monitor.models.descriptions import Description, describe
from monitor.portfolio.descriptions import describe as describe_joint
from monitor.series.plan import AnyModelSettings
from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view
from schemas.joint_models import JointModelSettings
from schemas.settings import REPORTED
from tailwatch.analysis.exports import unpack
from tailwatch.report.review import Review

_OF_REPORTED = Description(
    "The VaR and ES that came with the series' own events. Tailwatch backtests them and did not make them.",
    (
        "Each forecast was made before its day, for the positions whose P&L it is compared with.",
        "VaR, ES and P&L are in one unit.",
    ),
    (
        "Tailwatch cannot see the model behind them; its own documentation must state its method and limits.",
        "They give no distribution, so the tests that need one are not run.",
    ),
)


class FitRecord(msgspec.Struct, frozen=True, kw_only=True):
    date: dt.date
    accepted: bool
    reason: str | None
    loglik: float | None
    parameters: dict[str, float | None]
    card: dict[str, Any] | None
    """Structure beyond flat parameters, such as a vine's edges or the candidates of `auto`."""


class ModelCard(msgspec.Struct, frozen=True, kw_only=True):
    series: str
    model: str
    method: str
    is_primary: bool
    purpose: str
    assumptions: tuple[str, ...]
    limits: tuple[str, ...]
    settings: dict[str, Any]
    last_accepted_fits: list[FitRecord]
    """The latest up to the period's end, wherever it starts. A model of several parts may have several."""
    fits: list[FitRecord]


def model_cards(connection: Connection, review: Review) -> list[ModelCard]:
    return [_card(connection, review, model) for model in review.models]


def _describe(settings: AnyModelSettings | None) -> Description:
    if settings is None:
        return _OF_REPORTED
    return describe_joint(settings) if isinstance(settings, JointModelSettings) else describe(settings)


def _card(connection: Connection, review: Review, model: str) -> ModelCard:
    settings = review.plan.models.get(model)
    rows = read_view(connection, "fits", Filters((review.series,), (model,), end=review.scope.end))
    fits = [msgspec.convert(unpack(row), FitRecord, strict=False) for row in rows]
    latest = max((each.date for each in fits if each.accepted), default=None)
    description = _describe(settings)
    written = msgspec.to_builtins(settings) if settings else {"method": REPORTED}
    return ModelCard(
        series=review.series,
        model=model,
        method=written.pop("method"),
        is_primary=model == review.about["primary_model"],
        purpose=description.purpose,
        assumptions=description.assumptions,
        limits=description.limits,
        settings=written,
        last_accepted_fits=[each for each in fits if each.accepted and each.date == latest],
        fits=[each for each in fits if each.date >= (review.scope.start or dt.date.min)],
    )
