"""Keeps a series' cases in step with its exceptions."""

from collections.abc import Collection
from dataclasses import dataclass, field

from msgspec.structs import replace

from monitor.series.counting import due_day
from monitor.series.plan import Plan
from monitor.store import cases
from monitor.store.audit_log import Action
from monitor.store.database import Connection
from monitor.store.queries import Filters
from monitor.store.series import StoredSeries
from schemas.arrays import to_date, to_day
from schemas.cases import UNFINISHED, Case, CaseRecord, Figures

_FIGURES_NAMED = {"loss": "the loss", "hypothetical_loss": "the hypothetical loss", "var": "VaR"}


def opened(series_id: int, case: Case, revision: int, plan: Plan) -> CaseRecord:
    """A case with nothing said yet. It is due by the exception's own date, also when it is reopened."""
    return CaseRecord(
        series_id=series_id,
        date=case.date,
        revision=revision + 1,
        state="open",
        model=case.model,
        level=case.level,
        due=to_date(due_day(to_day(case.date), plan.regime, plan.calendar)),
    )


@dataclass(slots=True)
class CaseFollower:
    connection: Connection
    series: StoredSeries
    plan: Plan
    user: str
    load_id: int | None
    actions: list[Action] = field(default_factory=list)

    def follow_corrections(self) -> None:
        """Close the cases whose exception is gone, and reopen those whose explanation is out of date."""
        records = self._records()
        if not records:
            return
        for case in cases.list_cases(
            self.connection, Filters((self.series.name,), start=to_date(min(records)))
        ):
            record = records.get(to_day(case.date))
            if record is None or record.state == "withdrawn":
                continue
            fresh = opened(self.series.id, case, record.revision, self.plan)
            if not case.is_exception:
                gone = replace(record, state="withdrawn", revision=fresh.revision)
                self._save(gone, "withdraw", "The day is no longer an exception.")
            elif record.figures and not record.figures.is_like(case, case.model):
                self._save(fresh, "reopen", _difference(record.figures, case))
            elif record.state in UNFINISHED and record.due != fresh.due:
                moved = replace(record, due=fresh.due, revision=fresh.revision)
                self._save(moved, "reschedule", "The calendar or the regime changed.")

    def open_cases(self, first: int | None, since: int | None, also: Collection[int]) -> None:
        """Of the exceptions from `first` on, those from `since` on, and those that had a case before."""
        records = self._records()
        start = min([*records, *also, *([] if since is None else [since])], default=None)
        if start is None:
            return
        days = Filters((self.series.name,), start=to_date(start if first is None else max(start, first)))
        for case in cases.list_cases(self.connection, days, ["historical"]):
            day = to_day(case.date)
            if day in records:
                record = opened(self.series.id, case, records[day].revision, self.plan)
                self._save(record, "reopen", "The day is an exception again.")
            elif day in also or (since is not None and day >= since):
                self._save(opened(self.series.id, case, 0, self.plan), "open", None)

    def _records(self) -> dict[int, CaseRecord]:
        return {to_day(each.date): each for each in cases.load_records(self.connection, self.series.id)}

    def _save(self, record: CaseRecord, step: str, reason: str | None) -> None:
        action = Action(self.user, step, self.series.name, record.date, self.load_id, reason)
        self.actions.append(cases.save_step(self.connection, record, action))


def _difference(before: Figures, now: Figures) -> str:
    changes = [
        f"{name} from {_text(getattr(before, key))} to {_text(getattr(now, key))}"
        for key, name in _FIGURES_NAMED.items()
        if getattr(before, key) != getattr(now, key)
    ]
    return f"A correction took {', and '.join(changes)}." if changes else "Other figures are missing now."


def _text(figure: float | None) -> str:
    return "missing" if figure is None else f"{figure:.10g}"
