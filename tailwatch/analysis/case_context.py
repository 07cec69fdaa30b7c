"""What is already known about each exception, for whoever has to explain it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import msgspec

from monitor.series.calendar import BusinessCalendar
from monitor.store.database import Connection
from monitor.store.exception_days import DayResult, challengers_on, exceeded_on, results_on
from monitor.store.series import series_names
from monitor.store.settings import load_settings
from monitor.wording import amount_text, counted, level_text
from schemas.arrays import to_date, to_day
from schemas.cases import Case
from schemas.settings import Settings

_DESKS_NAMED = 5

REGISTER_COLUMNS = (
    *("series", "date", "model", "level", "actual", "hypothetical", "missing", "loss", "hypothetical_loss"),
    *("var", "state", "cause", "due", "explained_by", "approved_by", "note", "explained_at", "approved_at"),
    *("lacks", "unit", "revision", "overdue", "loss_over_var", "gap", "currency", "regime"),
    *("tell_management_by", "challengers", "others_exceeded", "others", "parent", "desks", "context"),
)


class CaseContext(msgspec.Struct, frozen=True, kw_only=True):
    """Beside the case's own `loss_over_var` and `gap`."""

    case: Case
    currency: str | None
    regime: str | None
    tell_management_by: dt.date | None
    challengers: list[DayResult]
    """The other models' VaR for the day, at the same level."""
    others_exceeded: int
    others: int
    """How many other series exceeded their headline VaR that day, and how many had that day at all."""
    parent: str | None
    desks: list[DayResult]
    """The series under this one, the greatest loss first."""

    def record(self) -> dict[str, Any]:
        """As `tailwatch exceptions --format json` prints it: the view's columns, then the context."""
        case = self.case
        flat: dict[str, Any] = msgspec.to_builtins(case) | msgspec.to_builtins(self)
        flat |= {name: int(flat[name]) for name in ("actual", "hypothetical", "missing")}
        flat |= {"overdue": int(case.is_overdue(dt.datetime.now(dt.UTC).date())), "gap": case.gap}
        flat |= {"loss_over_var": case.loss_over_var, "context": " ".join(self.sentences())}
        return {name: flat[name] for name in REGISTER_COLUMNS}

    def amount(self, figure: float) -> str:
        unit = self.case.unit
        return amount_text(figure, unit) + (f" {self.currency}" if self.currency and unit == "pnl" else "")

    def sentences(self) -> list[str]:
        case = self.case
        found = [f"Missing: {case.lacks}."] if case.missing else []
        if case.var is not None and case.level is not None:
            losses = (("Actual", case.loss), ("Hypothetical", case.hypothetical_loss))
            found += [
                f"{name} P&L was {self.amount(0 - loss)}"
                + (f", a loss of {loss / case.var:.2f} times" if loss > 0 < case.var else ", against")
                + f" the {level_text(case.level)} VaR of {self.amount(case.var)} ({case.model})."
                for name, loss in losses
                if loss is not None
            ]
        if case.gap:
            side = "above" if case.gap > 0 else "below"
            found.append(f"Actual P&L was {self.amount(abs(case.gap))} {side} the hypothetical.")
        if self.challengers:
            said = (
                f"{each.model} {self.amount(each.var or 0)} ({'exceeded' if each.exceeded else 'held'})"
                for each in self.challengers
            )
            found.append(f"The challengers' VaR: {', '.join(said)}.")
        if self.others:
            others = counted(self.others, "other series", "other series")
            found.append(f"{self.others_exceeded or 'None'} of {others} exceeded VaR that day.")
        if self.desks:
            more = len(self.desks) - _DESKS_NAMED
            named = "; ".join(map(self._desk, self.desks[:_DESKS_NAMED]))
            found.append(f"Under it: {named}{f'; and {more} more' if more > 0 else ''}.")
        return found

    def _desk(self, desk: DayResult) -> str:
        pnl, loss = desk.leading(self.case)
        if loss is None:
            return f"{desk.series} sent no P&L"
        text = f"{desk.series} {'lost' if loss > 0 else 'gained'} {amount_text(abs(loss), desk.unit)}"
        text += " in hypothetical P&L" if pnl == "hypothetical" else ""
        return text + (", and exceeded its own VaR" if desk.exceeded else "")


def with_context(connection: Connection, cases: Sequence[Case]) -> list[CaseContext]:
    if not cases:
        return []
    settings = load_settings(connection) or Settings()
    own = {name: settings.of_series(name) for name in series_names(connection)}
    days = {date: exceeded_on(connection, date) for date in {case.date for case in cases}}
    children = defaultdict(list)
    for name, each in own.items():
        children[each.parent].append(name)
    found = []
    for case in cases:
        day, regime, series = days[case.date], settings.regime_of(case.series), own[case.series]
        under = children[case.series]
        desks = [(each.leading(case)[1], each) for each in results_on(connection, under, case.date)]
        calendar, within = (
            BusinessCalendar.of(series) or BusinessCalendar(),
            regime and regime.management_days,
        )
        found.append(
            CaseContext(
                case=case,
                currency=series.currency,
                regime=series.regime,
                tell_management_by=to_date(calendar.add(to_day(case.date), within)) if within else None,
                challengers=challengers_on(connection, case),
                others_exceeded=len(day.exceeded - {case.series}),
                others=len(day.present - {case.series}),
                parent=series.parent,
                desks=[
                    desk for _, desk in sorted(desks, key=lambda each: (each[0] is None, -(each[0] or 0)))
                ],
            )
        )
    return found
