"""The first screen: every series, with those that need a person first."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import msgspec

from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.overview import change_mark, exception_places, last_days, open_alerts
from monitor.store.queries import read_view
from monitor.store.settings import load_settings
from schemas.settings import Settings
from tailwatch.dashboard.query import Pager, Query
from tailwatch.dashboard.rendering import Page

Row = Mapping[str, Any]
Attention = Literal["urgent", "watch", "none"]

_ALERTS_SHOWN = 6
_ATTENTION_RANK = {"urgent": 0, "watch": 1, "none": 2}
_ZONE_RANK = {"red": 0, "yellow": 1, "green": 2, None: 3}


class Standing(msgspec.Struct, kw_only=True):
    """A series by its headline model and level. The fields are the keys of /api/overview."""

    series: str
    date: str | None
    attention: Attention
    zone: str | None = None
    model: str | None = None
    level: float | None = None
    exceptions: int | None = None
    n: int | None = None
    to_next_zone: int | None = None
    multiplier: float | None = None
    next_var: float | None = None
    next_es: float | None = None
    next_var_money: float | None = None
    next_es_money: float | None = None
    last_value: float | None
    last_var: float | None
    last_es: float | None
    breach: int
    model_failure: int = 0
    open_alerts: int
    unit: str | None
    observations: int
    standing_in_for: str | None = None
    waiting_for: str | None


SHOWN: dict[str, Callable[[Standing], object]] = {
    "attention": lambda each: each.attention != "none",
    "model_failure": lambda each: each.model_failure,
    "breach": lambda each: each.breach,
    "red": lambda each: each.zone == "red",
    "yellow": lambda each: each.zone == "yellow",
    "green": lambda each: each.zone == "green",
    "warming_up": lambda each: each.zone is None,
}
SORTS: dict[str, Callable[[Standing], Any]] = {
    "worst": lambda each: (
        _ATTENTION_RANK[each.attention],
        _ZONE_RANK[each.zone],
        -each.model_failure,
        -each.breach,
        -(each.exceptions or 0),
        -each.open_alerts,
    ),
    "series": lambda each: each.series.casefold(),
    "exceptions": lambda each: -(each.exceptions or 0),
    # Money and percentages do not compare, so each is ranked among its own.
    "var": lambda each: (each.unit == "pnl", -(each.next_var or each.last_var or 0)),
    "date": lambda each: each.date or "",
}


class Survey(NamedTuple):
    mark: str
    standings: list[Standing]
    alerts: list[Row]
    """Those that are open, the most severe first."""


_last_survey: deque[Survey] = deque(maxlen=1)


def survey(connection: Connection) -> Survey:
    """Made once for each state of the database, so that searching and paging need not wait for it."""
    mark = change_mark(connection)
    for kept in _last_survey.copy():
        if kept.mark == mark:
            return kept
    alerts: list[Row] = list(open_alerts(connection))
    headlines = {row["series"]: row for row in read_view(connection, "status", is_headline=[1])}
    own = _by_series(alerts)
    retired = {row["series"] for row in read_view(connection, "series") if row["retired_at"]}
    standings = [
        _standing(row, headlines.get(row["series"], {}), own[row["series"]])
        for row in last_days(connection)
        if row["series"] not in retired
    ]
    _last_survey.append(made := Survey(mark, standings, alerts))
    return made


def chosen(everything: list[Standing], query: Query) -> list[Standing]:
    search, order = query.text("q").casefold(), SORTS[query.choice("sort", SORTS, "worst")]
    show = query.choice("show", SHOWN)
    shown = filter(SHOWN[show], everything) if show else everything
    found = (each for each in shown if search in each.series.casefold())
    return sorted(found, key=lambda each: (order(each), each.series))


def overview(connection: Connection, query: Query) -> Page:
    _, everything, alerts = survey(connection)
    found = chosen(everything, query)
    pager = Pager.of(query, len(found))
    rows = found[pager.offset : pager.offset + pager.size]
    names = {each.series for each in found}
    relevant = [alert for alert in alerts if alert["series"] in names]
    context = {
        "rows": rows,
        "pager": pager,
        "total": len(everything),
        "counts": {name: sum(bool(test(each)) for each in everything) for name, test in SHOWN.items()},
        "latest": max((each.date for each in everything if each.date), default=None),
        "places": exception_places(connection, [each.series for each in rows]),
        "alerts_of": _by_series(relevant),
        "alerts": relevant[:_ALERTS_SHOWN],
        "alert_count": len(relevant),
        "rejected": Listing("rejected_events").count(connection),
        "settings": load_settings(connection) or Settings(),
    }
    return Page("overview.html", context)


def _by_series(alerts: Sequence[Row]) -> dict[str, list[Row]]:
    grouped = defaultdict(list)
    for alert in alerts:
        grouped[alert["series"]].append(alert)
    return grouped


def _standing(last: Row, status: Row, alerts: Sequence[Row]) -> Standing:
    # A move from red to yellow is told with high severity, but it is the zone itself that counts here.
    signs = {status.get("zone"), *(alert["severity"] for alert in alerts if alert["kind"] != "zone_change")}
    urgent = status.get("model_failure") or signs & {"red", "high"}
    values, var = (last["last_value"], last.get("last_hypothetical")), last["last_var"]
    derived = {
        "attention": "urgent" if urgent else "watch" if signs & {"yellow", "medium"} else "none",
        "breach": int(var is not None and any(each is not None and each < -var for each in values)),
        "open_alerts": len(alerts),
    }
    return msgspec.convert({"model": last["primary_model"], **last, **status, **derived}, Standing)
