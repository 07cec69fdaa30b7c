"""Keeps a series' cases in step with its exceptions."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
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

_NAMES_A_QUERY = 500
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


@dataclass(frozen=True, slots=True)
class Watched:
    """A series whose exceptions from the day `first` on may need cases."""

    series: StoredSeries
    plan: Plan
    first: int
    since: int | None
    """From this day on each one does. Before it, only those that had a case, and the `late` days."""
    late: Collection[int] = ()


@dataclass(slots=True)
class CaseFollower:
    connection: Connection
    user: str
    load_id: int | None
    actions: list[Action] = field(default_factory=list)

    def follow_corrections(self, series: StoredSeries, plan: Plan) -> None:
        """Close the cases whose exception is gone, and reopen those whose explanation is out of date."""
        stored = cases.load_records(self.connection, series.id)
        records, steps = {each.date: each for each in stored if each.state != "withdrawn"}, []
        days = Filters((series.name,), start=min(records, default=None))
        for case in cases.list_cases(self.connection, days) if records else ():
            if (record := records.get(case.date)) is None:
                continue
            fresh = opened(series.id, case, record.revision, plan)
            if not case.is_exception:
                gone = replace(record, state="withdrawn", revision=fresh.revision)
                steps.append(self._step(case, gone, "withdraw", "The day is no longer an exception."))
            elif record.figures and not record.figures.is_like(case, case.model):
                steps.append(self._step(case, fresh, "reopen", _difference(record.figures, case)))
            elif record.state in UNFINISHED and record.due != fresh.due:
                moved = replace(record, due=fresh.due, revision=fresh.revision)
                steps.append(self._step(case, moved, "reschedule", "The calendar or the regime changed."))
        self.actions += cases.save_steps(self.connection, steps)

    def open_cases(self, watched: Sequence[Watched]) -> None:
        by_first: dict[int, dict[str, Watched]] = defaultdict(dict)
        for each in watched:
            by_first[each.first][each.series.name] = each
        for first, by_name in by_first.items():
            names = tuple(by_name)
            for at in range(0, len(names), _NAMES_A_QUERY):
                days = Filters(names[at : at + _NAMES_A_QUERY], start=to_date(first))
                self._open(cases.list_cases(self.connection, days, ["historical", "withdrawn"]), by_name)

    def _open(self, found: Sequence[Case], by_name: Mapping[str, Watched]) -> None:
        before = {(case.series, case.date): case.revision for case in found if case.state == "withdrawn"}
        steps = []
        for case in (each for each in found if each.state == "historical"):
            own, day, revision = by_name[case.series], to_day(case.date), before.get((case.series, case.date))
            if revision:
                record = opened(own.series.id, case, revision, own.plan)
                steps.append(self._step(case, record, "reopen", "The day is an exception again."))
            elif day in own.late or (own.since is not None and day >= own.since):
                steps.append(self._step(case, opened(own.series.id, case, 0, own.plan), "open", None))
        self.actions += cases.save_steps(self.connection, steps)

    def _step(self, case: Case, record: CaseRecord, name: str, reason: str | None) -> cases.Step:
        return cases.Step(record, Action(self.user, name, case.series, case.date, self.load_id, reason))


def _difference(before: Figures, now: Figures) -> str:
    changes = [
        f"{name} from {_text(getattr(before, key))} to {_text(getattr(now, key))}"
        for key, name in _FIGURES_NAMED.items()
        if getattr(before, key) != getattr(now, key)
    ]
    return f"A correction took {', and '.join(changes)}." if changes else "Other figures are missing now."


def _text(figure: float | None) -> str:
    return "missing" if figure is None else f"{figure:.10g}"
