"""`limit` for a fund: its VaR nears or passes the limit of its regime, stays over it, or cannot be judged."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from monitor.rules.fund_limit import FundDay
from monitor.wording import counted, fund_var_text, level_text
from schemas.alerts import Alert, Severity, alert_id
from schemas.arrays import to_date
from schemas.regimes import Regime


@dataclass(frozen=True, slots=True)
class _Condition:
    name: str
    severity: Severity
    holds: Callable[[FundDay], bool]


_CONDITIONS = (
    _Condition("limit:warning", "medium", lambda day: day.days_unwarned is not None),
    _Condition("limit:fund", "high", lambda day: day.days_within is not None),
    _Condition("limit:escalated", "high", lambda day: bool(day.escalated)),
    _Condition("limit:unknown", "medium", lambda day: bool(day.told_unknown)),
)
FUND_CONDITIONS = tuple(condition.name for condition in _CONDITIONS)


def fund_alerts(
    series: str, regime: Regime, before: FundDay | None, days: Sequence[FundDay]
) -> Iterator[Alert]:
    for day in days:
        for condition in _CONDITIONS:
            if (firing := condition.holds(day)) != bool(before and condition.holds(before)):
                yield _alert(series, regime, day, condition, firing)
        before = day


def _alert(series: str, regime: Regime, day: FundDay, condition: _Condition, firing: bool) -> Alert:
    date, state = to_date(day.day), "firing" if firing else "resolved"
    facts = day.note
    if day.var is not None and day.used is not None:
        facts = fund_var_text(day.var, day.var_limit, day.level, day.horizon, day.reference, day.ratio)
        facts += f" ({day.model})"
    limit, warning = f"its {regime.title} limit", level_text(regime.warning_share or 1)
    news = {
        "limit:warning": (f"is back under {warning} of {limit}", f"uses more than {warning} of {limit}"),
        "limit:fund": (f"is back within {limit}", f"is over {limit}"),
        "limit:escalated": (
            f"has ended its run of days over {limit}",
            f"must be escalated, after {counted(day.days_over, 'business day')} over {limit},",
        ),
        "limit:unknown": (f"can again be held to {limit}", f"cannot be held to {limit}"),
    }[condition.name][firing]
    payload: dict[str, object] = {"condition": condition.name, "state": state, "regime": day.regime}
    payload |= {"measure": f"{day.approach}_var", "figure": day.ratio if day.reference else day.var}
    payload |= {"limit": day.var_limit, "used": day.used, "days_over": day.days_over}
    return Alert(
        id=alert_id(series, date, "limit", f"{condition.name}:{state}"),
        series=series,
        date=date,
        kind="limit",
        severity=condition.severity,
        message=f"{series} {news} on {date}: {facts}.",
        model=day.model,
        level=day.level,
        payload=payload,
    )
