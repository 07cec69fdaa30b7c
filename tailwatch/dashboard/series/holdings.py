"""What a portfolio holds now, who contributes most to its risk, and why its VaR has moved."""

from typing import Any

from monitor.store.database import Connection
from schemas.errors import InputError
from tailwatch.dashboard.query import Pager, Query
from tailwatch.dashboard.series.selection import Selection


def holdings(connection: Connection, query: Query, chosen: Selection) -> dict[str, Any]:
    from tailwatch.analysis.portfolio_risk import portfolio_risk  # no other page needs the models

    model = chosen.track["model"] if query.text("model") else None
    try:
        risk = portfolio_risk(connection, chosen.name, model, chosen.track["level"])
    except InputError as error:
        return {"risk": None, "reason": str(error)}
    pager = Pager.of(query, len(risk.holdings))
    return {"risk": risk, "pager": pager, "rows": risk.holdings[pager.offset : pager.offset + pager.size]}
