"""`early_warning`: a day that is still open has moved past its VaR."""

import datetime as dt
from dataclasses import dataclass

from monitor.rules.alerter import Alerter
from monitor.series.memory import Memory
from monitor.wording import level_text
from schemas.alerts import Alert
from schemas.arrays import to_date
from schemas.batches import UNIT_OF_KIND, Unit
from schemas.settings import REPORTED
from schemas.ticks import SPLIT, OpenDay


@dataclass(frozen=True, slots=True)
class Outlook:
    """A series' headline forecast for the day after its last."""

    series: str
    unit: Unit
    last_day: int
    model: str
    level: float
    var: float | None
    worth: float | None
    """The series' `value` in the settings."""
    last_price: float
    """NaN for a series that has no price."""


def early_warnings(outlook: Outlook, day: OpenDay) -> list[Alert]:
    """One alert if the day would be a breach had it closed at its low, else none."""
    if day.low is None or day.day <= outlook.last_day or UNIT_OF_KIND[day.kind] != outlook.unit:
        return []
    sent = day.figure(f"var:{outlook.level}") if outlook.model == REPORTED else None
    var, loss = outlook.var if sent is None else abs(sent), -day.low
    if day.kind == "price":
        loss = 1 - day.low * (day.figure(SPLIT) or 1) / outlook.last_price
    elif day.kind == "level":
        loss = outlook.last_price - day.low
    if var is None or not loss > var:
        return []
    alerter = Alerter(outlook.series, outlook.unit, outlook.worth, Memory())
    message = (
        f"{outlook.series} was down {alerter.amount(loss)} during {to_date(day.day)}, past its "
        f"{level_text(outlook.level)} VaR of {alerter.amount(var)} ({outlook.model}). "
        "The day is still open, and only its close can be a breach."
    )
    closes_at = dt.datetime.fromtimestamp(day.closes_at, dt.UTC).isoformat()
    payload: dict[str, object] = {"loss": loss, "var": var, "value": day.low, "closes_at": closes_at}
    alerter.tell(day.day, "early_warning", "medium", message, payload, outlook.model, outlook.level)
    return alerter.collect()
