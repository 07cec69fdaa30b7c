"""The part of the step that keeps a series' daily record: its missing days and its desk test."""

from monitor.backtests.frtb import DESK_WINDOW
from monitor.rules.alerter import Alerter
from monitor.rules.desk import tell_desk
from monitor.rules.missing import tell_missing, tell_recount
from monitor.series.calendar import BusinessCalendar
from monitor.series.daily_record import DailyRecord
from monitor.series.inputs import HYPOTHETICAL, Inputs
from monitor.series.memory import Memory
from monitor.series.results import Results


class RecordStep:
    def __init__(self, calendar: BusinessCalendar | None, memory: Memory, alerter: Alerter) -> None:
        self._calendar, self._memory, self._alerter = calendar, memory, alerter
        self._latest: DailyRecord | None = None
        """The last days, if they have been worked out since new ones came."""

    def may_lack(self, recent: Inputs) -> bool:
        """Whether a recent day or figure may be missing. For most series none can be, which saves time."""
        if self._is_kept_daily():
            return True
        return self._memory.last_missing is not None and bool(self._memory.last_missing >= recent.days[0])

    def latest(self, recent: Inputs) -> DailyRecord | None:
        """The days of the desk test, where one of them may lack a figure."""
        if self._latest is None and self.may_lack(recent):
            self._latest = self._of(recent)[-DESK_WINDOW:]
        return self._latest or None

    def log(self, recent: Inputs, new: int, has_blanks: bool, results: Results) -> None:
        """Log what the last `new` days, and the business days before each, lack; and test the desk."""
        self._latest = None
        if not (has_blanks or self._is_kept_daily()) or not (record := self._of(recent)):
            return
        days, first = recent.days, int(recent.days[-new])
        missing = record.since(int(days[-new - 1]) + 1 if len(days) > new else first).missing_days()
        if missing:
            results.missing += missing
            self._memory.last_missing = missing[-1].day
        untold = missing or record.absent[: record.days.searchsorted(first)][-1:].any()
        if untold and (self._calendar or self._memory.reports_var()):
            tell_missing(self._alerter, record, first)
        if desk := record.desk():
            tell_desk(self._alerter, self._memory, desk, first)
        if new == 1 and self.may_lack(recent):  # a slice would keep the whole of a long batch alive
            self._latest = record[-DESK_WINDOW:]

    def tell_recount(self, recent: Inputs) -> None:
        """Say at once what a recount has changed, since the series' next day may be long in coming."""
        day = int(recent.days[-1])
        if record := self._of(recent):
            tell_recount(self._alerter, record[-DESK_WINDOW:], day)
            if desk := record.desk():
                tell_desk(self._alerter, self._memory, desk, day)

    def _of(self, recent: Inputs) -> DailyRecord:
        return DailyRecord.of(recent, self._memory.first_given, self._calendar)

    def _is_kept_daily(self) -> bool:
        given = self._memory.first_given
        return bool(self._calendar or (given and (HYPOTHETICAL in given or self._memory.reports_var())))
