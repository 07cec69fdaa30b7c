"""Where each current series stands, and whether it needs a person."""

import datetime as dt
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import msgspec

from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.overview import change_mark, last_days, open_alerts
from monitor.store.queries import read_view
from monitor.store.settings import load_settings
from schemas.cases import UNFINISHED
from schemas.settings import REPORTED, Settings
from tailwatch.analysis.reservations import status_reservations
from tailwatch.dashboard.limits import LimitUse, limit_uses

Row = Mapping[str, Any]
Attention = Literal["urgent", "watch", "none"]

_URGENT = {"red", "high", "fails", "over"}
_WATCH = {"yellow", "medium", "warning", "unknown"}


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
    actual_exceptions: int | None = None
    hypothetical_exceptions: int | None = None
    all_exceptions: int | None = None
    period: str | None = None
    regime: str | None = None
    report_due: int | None = None
    doubt: str | None = None
    reservations: str | None
    currency: str | None
    last_hypothetical: float | None
    sent_es: float | None
    sent_es_level: float | None
    desk_verdict: str | None
    attribution_zone: str | None
    limit_state: str | None
    limit_used: float | None
    unfinished_cases: int


class SentEs(NamedTuple):
    level: float
    amount: float


class Survey(NamedTuple):
    standings: list[Standing]
    alerts: list[Row]
    """Those that are open, the most severe first."""
    cases: list[Row]
    """Those that are unfinished, the earliest due first."""
    desks: dict[str, Row]
    limits: dict[str, list[LimitUse]]


_last_survey: deque[tuple[object, Survey]] = deque(maxlen=1)


def survey(connection: Connection) -> Survey:
    """Made once for each state of the database, so that searching and paging need not wait for it."""
    state = (change_mark(connection), dt.datetime.now(dt.UTC).date())
    for made_at, kept in _last_survey.copy():
        if made_at == state:
            return kept
    _last_survey.append((state, made := _survey(connection)))
    return made


def by_series(rows: Iterable[Row]) -> dict[str, list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["series"]].append(row)
    return grouped


def sent_es(last_day: Row, track: Row) -> SentEs | None:
    """The ES that came with the last day, at the level nearest a reported VaR's. Banks send it at 97.5%."""
    if track.get("model") != REPORTED or track["horizon"] > 1:
        return None
    by_level = msgspec.json.decode(last_day["reported"] or "{}").get("es", {})
    sent = (SentEs(float(level), amount) for level, amount in by_level.items())
    return min(sent, key=lambda each: abs(each.level - track["level"]), default=None)


def _survey(connection: Connection) -> Survey:
    settings = load_settings(connection) or Settings()
    cases = Listing("exceptions", among={"state": UNFINISHED}).read(connection, None)
    desks: dict[str, Row] = {row["series"]: row for row in read_view(connection, "desks")}
    funds = {row["series"]: row for row in read_view(connection, "funds")}
    tracks = by_series(read_view(connection, "status", is_primary=[1], horizon=[1]))
    made = Survey([], list(open_alerts(connection)), sorted(cases, key=lambda row: row["due"]), desks, {})
    alerts, unfinished = by_series(made.alerts), by_series(made.cases)
    for last in last_days(connection):
        name, sent = last["series"], msgspec.json.decode(last["reported"] or "{}")
        own, status = settings.of_series(name), next((row for row in tracks[name] if row["is_headline"]), {})
        uses = made.limits[name] = limit_uses(own, tracks[name], sent, funds.get(name))
        desk, es = desks.get(name, {}), sent_es(last, status)
        values, var = (last["last_value"], last["last_hypothetical"]), last["last_var"]
        fields = {
            "model": last["primary_model"],
            **last,
            **status,
            "breach": int(var is not None and any(each is not None and each < -var for each in values)),
            "open_alerts": len(alerts[name]),
            "reservations": "; ".join(status_reservations(status)) or None,
            "currency": own.currency,
            "sent_es": es and es.amount,
            "sent_es_level": es and es.level,
            "desk_verdict": desk.get("verdict"),
            "attribution_zone": desk.get("attribution_zone"),
            "limit_state": uses[0].state if uses else None,
            "limit_used": uses[0].used if uses else None,
            "unfinished_cases": len(unfinished[name]),
        }
        fields["attention"] = _attention(fields, alerts[name])
        made.standings.append(msgspec.convert(fields, Standing))
    return made


def _attention(fields: Row, alerts: Sequence[Row]) -> Attention:
    signs = {fields.get(key) for key in ("zone", "desk_verdict", "attribution_zone", "limit_state")}
    # A move from red to yellow is told with high severity, but it is the zone itself that counts here.
    signs |= {alert["severity"] for alert in alerts if alert["kind"] != "zone_change"}
    if signs & _URGENT or fields.get("model_failure"):
        return "urgent"
    waits = any(fields.get(key) for key in ("doubt", "report_due", "unfinished_cases"))
    return "watch" if signs & _WATCH or waits else "none"
