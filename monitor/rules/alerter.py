"""Raises one series' alerts, and remembers which lasting conditions are firing."""

from monitor.series.memory import Memory
from monitor.wording import amount_text, number_text
from schemas.alerts import Alert, AlertKind, Severity, alert_id
from schemas.arrays import to_date
from schemas.batches import Unit


class Alerter:
    def __init__(self, series: str, unit: Unit, value: float | None, memory: Memory) -> None:
        self.series = series
        self.value = None if unit == "pnl" else value
        self._unit = unit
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
        else:
            self._memory.firing.append(condition)
        state = "firing" if self.is_firing(condition) else "resolved"
        payload = {"condition": condition, "state": state, **payload}
        self.tell(day, kind, severity, message, payload, model, level, f"{condition}:{state}")

    def lead_in(self, day: int) -> str:
        return f"{self.series} on {to_date(day)}:"

    def amount(self, amount: float) -> str:
        text = amount_text(amount, self._unit)
        return f"{text} ({number_text(amount * self.value)})" if self.value else text

    def collect(self) -> list[Alert]:
        """The alerts raised since the last call, by date; within a day, in the order of the rules."""
        raised, self._raised = self._raised, []
        return sorted(raised, key=lambda alert: alert.date) if raised else raised
