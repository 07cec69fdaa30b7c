"""What a portfolio held at the period's end, and who contributed to its risk."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from monitor.series.plan import Plan, headline_level
from monitor.series.results import Track
from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view
from schemas.errors import InputError

if TYPE_CHECKING:
    from tailwatch.analysis.portfolio_risk import PortfolioRisk


@dataclass(frozen=True, slots=True)
class Holdings:
    members: list[Mapping[str, Any]]
    """Its `attributions` on the period's last day, the largest component ES first."""
    next_day: "PortfolioRisk | None"
    reason: str | None
    """Why there are no figures for the next day."""


def review_holdings(
    connection: Connection, series: str, plan: Plan, track: Track, date: dt.date, is_latest: bool
) -> Holdings:
    """A reported VaR has no parts, so our own first model speaks for it."""
    own = track.model if track.model in plan.models else None
    level = track.level if track.level in plan.levels else headline_level(plan.levels)
    rows = list(read_view(connection, "attributions", Filters((series,), (), (level,), date, date)))
    given = {row["model"] for row in rows}
    model = own or next((each for each in plan.preference if each in given), None)
    members: list[Mapping[str, Any]] = [row for row in rows if row["model"] == model]
    members.sort(key=lambda row: -row["component_es"])
    if not is_latest:
        reason = "The split of a change in VaR between trades and the market is for the latest close only."
        return Holdings(members, None, reason)
    from tailwatch.analysis.portfolio_risk import portfolio_risk  # the models are slow to load

    try:
        return Holdings(members, portfolio_risk(connection, series, own, level), None)
    except InputError as error:
        return Holdings(members, None, str(error))
