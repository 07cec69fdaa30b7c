"""The table of desks, and the limits of funds and other series."""

from monitor.store.database import Connection
from tailwatch.dashboard.limits import STATES
from tailwatch.dashboard.overview import chosen
from tailwatch.dashboard.query import Pager, Query
from tailwatch.dashboard.rendering import Page
from tailwatch.dashboard.standings import survey

_DESKS_A_PAGE = 100


def desks(connection: Connection, query: Query) -> Page:
    made = survey(connection)
    found = chosen(made.standings, query)
    rows = [each for each in found if each.series in made.desks]
    # A desk's row has no room for the sentence on a fund's limit.
    limited = [
        each
        for each in found
        if made.limits[each.series]
        and (
            each.series not in made.desks or any(use.name == each.regime for use in made.limits[each.series])
        )
    ]
    pager = Pager.of(query, len(rows), _DESKS_A_PAGE)
    context = {
        "rows": rows[pager.offset : pager.offset + pager.size],
        "pager": pager,
        "desks": made.desks,
        "limits": made.limits,
        "limited": sorted(
            limited, key=lambda each: (STATES.index(each.limit_state), -(each.limit_used or 0))
        ),
    }
    return Page("desks.html", context)
