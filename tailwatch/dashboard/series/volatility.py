"""Each model's volatility, and the log of fits."""

from dataclasses import replace
from typing import Any

from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.overview import fit_counts
from tailwatch.analysis.exports import unpack
from tailwatch.dashboard.logs import paged
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.series.models import histories_of, side_by_side
from tailwatch.dashboard.series.selection import Selection

_FITS_A_PAGE = 15


def volatility(connection: Connection, query: Query, chosen: Selection) -> dict[str, Any]:
    among = {"accepted": [0] if query.switch("refused") else []}
    log = paged(connection, query, Listing("fits", replace(chosen.filters, levels=()), among), _FITS_A_PAGE)
    return {
        "chart": side_by_side(chosen, histories_of(connection, chosen, 1), "volatility"),
        "fitted": {row["model"]: row for row in fit_counts(connection, chosen.name)},
        "pager": log["pager"],
        "fits": list(map(unpack, log["rows"])),
    }
