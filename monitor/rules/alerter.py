"""Raises one series' alerts, and remembers which lasting conditions are firing."""

from monitor.series.inputs import Inputs
from monitor.series.memory import Memory
from monitor.wording import PERIOD_DATES, amount_text, in_money, number_text, period_name
from schemas.alerts import Alert, AlertKind, Severity, alert_id
from schemas.arrays import to_date
from schemas.batches import Unit

_FIRST_RELEASE: dict[AlertKind, Severity] = {
    "fit_failed": "medium",
    "scale_sanity": "medium",
    "model_failure": "high",
}
"""What release 0.1.0 fired these with, whichever the model."""


class Alerter:
    def __init__(self, series: str, unit: Unit, value: float | None, memory: Memory) -> None:
        self.series = series
        self.value = None if unit == "pnl" else value
        self.unit = unit
        self.recent = Inputs()
        """The days that are being judged, and those before them."""
        self._memory = memory
        self._raised: list[Alert] = []

    def tell(
        self,
        day: int,
        kind: AlertKind,
        severity: Severity,
        message: str,
        payload: dict[str, object],
        model: str | None = None,
        level: float | None = None,
        about: str | None = None,
    ) -> None:
        """Raise an alert. `about` tells it from others of its kind on that day."""
        date = to_date(day)
        self._raised.append(
            Alert(
                id=alert_id(self.series, date, kind, about),
                series=self.series,
                date=date,
                kind=kind,
                severity=severity,
                message=message,
                model=model,
                level=level,
                payload=payload,
            )
        )

    def is_firing(self, condition: str) -> bool:
        return condition in self._memory.firing

    def is_inherited(self, condition: str) -> bool:
        """Whether release 0.1.0 left it firing."""
        return self.is_firing(condition) and condition not in self._memory.rules.severities

    def toggle(
        self,
        condition: str,
        day: int,
        kind: AlertKind,
        severity: Severity,
        message: str,
        payload: dict[str, object],
        model: str | None = None,
        level: float | None = None,
    ) -> None:
        """Start a condition that is not firing, or resolve one that is. Both alerts have the same
        severity, so that whoever was told of the one is told of the other."""
        if self.is_firing(condition):
            self._memory.firing.remove(condition)
            severity = self._memory.rules.severities.pop(condition, _FIRST_RELEASE.get(kind, severity))
        else:
            self._memory.firing.append(condition)
            self._memory.rules.severities[condition] = severity
        state = "firing" if self.is_firing(condition) else "resolved"
        payload = {"condition": condition, "state": state, **payload}
        self.tell(day, kind, severity, message, payload, model, level, f"{condition}:{state}")

    def lead_in(self, day: int) -> str:
        return f"{self.series} on {to_date(day)}:"

    def amount(self, amount: float) -> str:
        """A loss, with what it is in money where the series has a value."""
        return self._with_money(amount, self.money(amount))

    def gain(self, amount: float) -> str:
        return self._with_money(abs(amount), abs(self.money(-amount)))

    def money(self, loss: float) -> float:
        """Without a value, the loss as it is."""
        return in_money(loss, self.unit, self.value) if self.value else loss

    def period(self, day: int) -> str:
        """What the series' periods were called on that day."""
        end = self.recent.days.searchsorted(day, "right")
        return period_name(self.recent.days[max(0, end - PERIOD_DATES) : end].tolist())

    def _with_money(self, amount: float, money: float) -> str:
        text = amount_text(amount, self.unit)
        if not self.value:
            return text
        return f"{text}{' in logs' * (self.unit == 'log_return')} ({number_text(money)})"

    def collect(self) -> list[Alert]:
        """The alerts raised since the last call, by date; within a day, in the order of the rules."""
        raised, self._raised = self._raised, []
        return sorted(raised, key=lambda alert: alert.date) if raised else raised
