"""The methods of `Monitor` that take things back, and verify the record."""

import datetime as dt
import operator
from collections.abc import Iterable, Sequence

from agents.pipeline import series_actions
from agents.pipeline.days import declare_split, void_days
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import Pipeline
from agents.pipeline.rewinding import rewind
from agents.pipeline.undo import undo_load
from monitor.store.database import Store
from tailwatch.analysis.verification.findings import Verification
from tailwatch.analysis.verification.verify import verify_record
from tailwatch.api.inputs import as_date


class RecordMethods:
    _store: Store
    _pipeline: Pipeline

    def undo(self, load: int, reason: str, *, user: str | None = None) -> Outcome:
        """Take a load back, so that the series stand as if it had never come."""
        return undo_load(self._pipeline, operator.index(load), reason, user)

    def void(
        self,
        series: str,
        dates: str | dt.date | Iterable[str | dt.date],
        reason: str,
        *,
        user: str | None = None,
    ) -> Outcome:
        """Withdraw a day, or several. Prices join across the gap."""
        days = [dates] if isinstance(dates, str) or not isinstance(dates, Iterable) else dates
        return void_days(self._pipeline, series, [as_date(day) for day in days], reason, user)

    def split(
        self,
        series: str,
        date: str | dt.date,
        ratio: float,
        reason: str,
        *,
        force: bool = False,
        user: str | None = None,
    ) -> Outcome:
        """Declare that one share became `ratio` shares on `date`, in prices that are not adjusted for it."""
        return declare_split(self._pipeline, series, as_date(date), float(ratio), reason, user, force)

    def rename(self, old: str, new: str, reason: str, *, user: str | None = None) -> Outcome:
        return series_actions.rename(self._pipeline, old, new, reason, user)

    def retire(self, series: str, reason: str, *, user: str | None = None) -> Outcome:
        """Keep a series' record, but no longer expect it or show it as current."""
        return series_actions.retire(self._pipeline, series, reason, user)

    def resume(self, series: str, reason: str, *, user: str | None = None) -> Outcome:
        """Make a retired series current again."""
        return series_actions.resume(self._pipeline, series, reason, user)

    def drop(self, series: str, reason: str, *, user: str | None = None) -> Outcome:
        """Leave a series only in the history views, and free its name."""
        return series_actions.drop(self._pipeline, series, reason, user)

    def rewind(self, topic: str | None = None, *, user: str | None = None) -> None:
        """Have the next worker read a topic, by default that of the settings, from its start."""
        rewind(self._pipeline, topic or self._pipeline.settings.kafka.topic, user)

    def verify(self, series: str | Sequence[str] = (), *, head: str | None = None) -> Verification:
        """Recompute from the stored inputs, and check the audit log. The result is true if all holds."""
        with self._store.read() as connection:
            return verify_record(connection, [series] if isinstance(series, str) else series, head)
