"""`Monitor`'s methods for working exceptions and alerts to a close."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import Unpack

import pandas as pd

from agents.pipeline.cases import steps
from agents.pipeline.pipeline import Pipeline
from monitor.store.acknowledgements import acknowledge_alerts
from monitor.store.cases import list_cases
from monitor.store.database import Store
from monitor.store.overview import open_alerts
from monitor.suggestions import refuse_unknown
from schemas.alerts import Alert
from schemas.cases import STATES, UNFINISHED, Case
from tailwatch.analysis.case_context import REGISTER_COLUMNS, with_context
from tailwatch.api.inputs import Selection, as_date, as_filters


class CaseMethods:
    _store: Store
    _pipeline: Pipeline

    def exceptions(
        self, *, state: str | Sequence[str] | None = UNFINISHED, **selection: Unpack[Selection]
    ) -> pd.DataFrame:
        """The open and explained cases, with their context. `state=None` gives every exception."""
        given = [state] if isinstance(state, str) else list(state or ())
        refuse_unknown("state", given, STATES)
        filters, states = as_filters("exceptions", selection), [each for each in STATES if each in given]
        with self._store.read() as connection:
            found = with_context(connection, list_cases(connection, filters, states))
        frame = pd.DataFrame([each.record() for each in found], columns=list(REGISTER_COLUMNS))
        return frame.assign(date=pd.to_datetime(frame["date"]), due=pd.to_datetime(frame["due"]))

    def explain(
        self, series: str, date: str | dt.date, cause: str, note: str, *, user: str | None = None
    ) -> Case:
        """The cause is market, model, data, intraday, process or other."""
        return self._take_step(steps.explain, series, date, user, cause, note)

    def approve(
        self, series: str, date: str | dt.date, reason: str | None = None, *, user: str | None = None
    ) -> Case:
        """Accept another user's explanation."""
        return self._take_step(steps.approve, series, date, user, reason)

    def disregard(
        self, series: str, date: str | dt.date, reason: str | None = None, *, user: str | None = None
    ) -> Case:
        """Accept another user's explanation, and leave the day out of the count."""
        return self._take_step(steps.disregard, series, date, user, reason)

    def reopen(
        self, series: str, date: str | dt.date, reason: str | None = None, *, user: str | None = None
    ) -> Case:
        """Ask for a new explanation, or open a case for a historical exception."""
        return self._take_step(steps.reopen, series, date, user, reason)

    def open_alerts(self) -> pd.DataFrame:
        """Lasting conditions that fire, and recent alerts about one day, until they are acknowledged."""
        with self._store.read() as connection:
            rows = open_alerts(connection)
        frame = pd.DataFrame(list(rows.rows), columns=list(rows.columns))
        return frame.assign(date=pd.to_datetime(frame["date"]))

    def acknowledge(
        self, ids: str | Sequence[str], note: str | None = None, *, user: str | None = None
    ) -> list[Alert]:
        """Take alerts off the list of open ones. Gives those that were not acknowledged before."""
        keys = [ids] if isinstance(ids, str) else list(ids)
        with self._store.write() as connection:
            return acknowledge_alerts(connection, keys, note, user or self._pipeline.user)

    def _take_step(
        self,
        step: Callable[..., Case],
        series: str,
        date: str | dt.date,
        user: str | None,
        *words: str | None,
    ) -> Case:
        with self._store.write() as connection:
            return step(connection, series, as_date(date), *words, user=user or self._pipeline.user)
