"""Alerts about what arrived: `correction`, and notices that are given once for a series."""

from dataclasses import dataclass, field

from monitor.series.results import Breach
from monitor.wording import counted
from schemas.alerts import Alert, alert_id
from schemas.arrays import to_date

_DAYS_LISTED = 100


@dataclass(frozen=True, slots=True)
class Amendment:
    """The days of a series' past that changed."""

    corrected: list[int]
    late: list[int]
    superseded: int
    """How many of the series' observations are superseded now. It tells two amendments of one day apart."""
    withdrawn: list[int] = field(default_factory=list)

    @property
    def days(self) -> list[int]:
        return self.corrected + self.late + self.withdrawn


def correction_alert(
    series: str,
    last_day: int,
    amendment: Amendment,
    added: list[Breach],
    withdrawn: list[Breach],
    zones: tuple[str | None, str | None],
) -> Alert:
    """Dated on the series' last day, so that restating an old day still reaches people."""
    date, first = to_date(last_day), to_date(min(amendment.days))
    before, after = zones
    causes = [
        counted(len(days), noun)
        for days, noun in (
            (amendment.corrected, "corrected day"),
            (amendment.late, "late day"),
            (amendment.withdrawn, "withdrawn day"),
        )
        if days
    ]
    zone = f"; the zone stays {after}" if before == after else f"; the zone moved from {before} to {after}"
    message = (
        f"{series} was recomputed from {first} after {' and '.join(causes)}: across its models and levels, "
        f"{counted(len(added), 'breach', 'breaches')} added and {len(withdrawn)} withdrawn"
        f"{zone if before and after else ''}."
    )
    payload = {
        "from": str(first),
        "corrected": [str(to_date(day)) for day in amendment.corrected[:_DAYS_LISTED]],
        "late": [str(to_date(day)) for day in amendment.late[:_DAYS_LISTED]],
        "voided": [str(to_date(day)) for day in amendment.withdrawn[:_DAYS_LISTED]],
        "breaches_added": len(added),
        "breaches_withdrawn": len(withdrawn),
        "added": _listed(added),
        "withdrawn": _listed(withdrawn),
        "zone_before": before,
        "zone_after": after,
    }
    return Alert(
        id=alert_id(series, date, "correction", str(first), amendment.superseded),
        series=series,
        date=date,
        kind="correction",
        severity="medium" if added or withdrawn or before != after else "low",
        message=message,
        payload=payload,
    )


def notice_alert(series: str, day: int, cause: str, news: str) -> Alert:
    """A `data_quality` alert whose id has no date in it, so that it is raised once."""
    return Alert(
        id=alert_id(series, to_date(0), "data_quality", cause),
        series=series,
        date=to_date(day),
        kind="data_quality",
        severity="medium",
        message=f"{series} on {to_date(day)}: {news}.",
        payload={"cause": cause, "once": True},
    )


def _listed(breaches: list[Breach]) -> list[dict[str, object]]:
    return [
        {"date": str(to_date(each.day)), "model": each.model, "level": each.level, "horizon": each.horizon}
        for each in breaches[:_DAYS_LISTED]
    ]
