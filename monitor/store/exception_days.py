"""How other models and other series fared on the day of an exception."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from monitor.store import bulk
from monitor.store.database import Connection
from schemas.cases import Case


class DayResult(msgspec.Struct, frozen=True):
    """One series and model on one day. Losses are positive."""

    series: str
    model: str | None
    unit: str | None
    loss: float | None
    hypothetical_loss: float | None
    var: float | None
    exceeded: bool
    """By either P&L."""

    def leading(self, case: Case) -> tuple[str, float | None]:
        """The name and the loss of the P&L on which the case is an exception."""
        if case.hypothetical and not case.actual and self.hypothetical_loss is not None:
            return "hypothetical", self.hypothetical_loss
        return "actual", self.loss


class Breadth(NamedTuple):
    present: set[str]
    exceeded: set[str]


def challengers_on(connection: Connection, case: Case) -> list[DayResult]:
    query = """SELECT model, var FROM forecasts
        WHERE series = ? AND date = ? AND level = ? AND horizon = 1 AND model <> ? ORDER BY model"""
    found = bulk.select_tuples(connection, query, case.series, str(case.date), case.level, case.model)
    return [
        _result(case.series, model, case.unit, case.loss, case.hypothetical_loss, var) for model, var in found
    ]


def results_on(connection: Connection, names: Sequence[str], date: dt.date) -> list[DayResult]:
    """Against each one's headline VaR. Those that began later or were retired before are left out."""
    query = f"""
        SELECT s.name, s.acting_model, s.unit, 0 - i.value, 0 - i.hypothetical_pnl,
               (SELECT f.var FROM forecasts f WHERE f.series = s.name AND f.date = '{date}'
                AND f.model = s.acting_model AND f.level = s.acting_level AND f.horizon = 1)
        FROM series_states s JOIN series e ON e.series = s.name
        LEFT JOIN input_rows i ON i.series_id = s.id AND i.date = '{date}'
        WHERE s.name {{among}} AND (e.retired_at IS NULL OR s.last_date >= '{date}')
          AND EXISTS (SELECT 1 FROM input_rows o WHERE o.series_id = s.id AND o.date <= '{date}')"""
    return [_result(*row) for row in sorted(bulk.select_among(connection, query, names))]


def exceeded_on(connection: Connection, date: dt.date) -> Breadth:
    present = """SELECT name FROM series_states s
        WHERE EXISTS (SELECT 1 FROM input_rows i WHERE i.series_id = s.id AND i.date = ?)"""
    exceeded = "SELECT series FROM exceptions WHERE date = ? AND actual + hypothetical > 0"
    return Breadth(
        *(
            {name for (name,) in bulk.select_tuples(connection, each, str(date))}
            for each in (present, exceeded)
        )
    )


def _result(
    series: str,
    model: str | None,
    unit: str | None,
    loss: float | None,
    hypothetical_loss: float | None,
    var: float | None,
) -> DayResult:
    exceeded = var is not None and any(each is not None and each > var for each in (loss, hypothetical_loss))
    return DayResult(series, model, unit, loss, hypothetical_loss, var, exceeded)
