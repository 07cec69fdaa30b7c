"""The Python API: feed a monitor, and read its results as DataFrames."""

import datetime as dt
import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Self, Unpack

import pandas as pd

from agents.feeds.events.decoding import decode_events
from agents.feeds.files.reader import read_file, read_frame
from agents.pipeline.members import check_members
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import EVENTS_A_TRANSACTION, Pipeline
from monitor.store import queries
from monitor.store.database import Store
from monitor.store.notes import add_note
from monitor.wording import counted
from schemas.batches import Parcel
from schemas.errors import InputError
from tailwatch.analysis.backtest_options import BacktestOptions
from tailwatch.analysis.exports import unpack
from tailwatch.analysis.stored_backtests import backtest_stored
from tailwatch.analysis.stress_testing import stress_test
from tailwatch.analysis.unmatched import unmatched
from tailwatch.api.inputs import Event, Selection, as_date, as_filters, as_json, as_read_options, as_settings


class RejectedWarning(UserWarning):
    """Some events were not used. They are in `Outcome.rejected` and in `Monitor.rejected()`."""


class Monitor:
    """The engine on one database, for one thread at a time.

    `db` is a SQLite path or a PostgreSQL URL; by default nothing is kept on disk. `config` is a
    settings file, or its tables as a dict; without it, the database's own settings hold.
    """

    def __init__(
        self, db: str | Path = ":memory:", config: str | Path | Mapping[str, Any] | None = None
    ) -> None:
        if not isinstance(db, str | Path):
            raise TypeError("Monitor() takes a path or a URL first; pass settings as config=...")
        self._settings = None if config is None else as_settings(config)
        self._store = Store.open(db, create=True)
        try:
            self._pipeline = Pipeline(self._store, self._settings)
            for note in self._pipeline.notes:
                warnings.warn(note, stacklevel=2)
            self._pipeline.catch_up()
        except BaseException:
            self.close()
            raise
        self._events_fed = 0

    def feed(
        self,
        data: "Event | Iterable[Event] | pd.DataFrame | pd.Series[Any] | str | Path",
        *,
        restate: bool = False,
        **reading: Any,
    ) -> Outcome:
        """Take an event, many events, a DataFrame, a Series or a file. The alerts are in the result.

        For tables, `reading` takes the options of `tailwatch replay`, such as `series="SPX"`,
        `kind="prices"` or `columns=["Close"]`.
        """
        outcome = Outcome()
        for parcel in self._parcels(data, reading, outcome.notes):
            outcome.add(self._pipeline.commit(parcel, restate=restate))
        for part in self._pipeline.advance_portfolios():
            outcome.add(part)
        if outcome.rejected:
            message = (
                f"{counted(len(outcome.rejected), 'event')} rejected; the first: {outcome.rejected[0].reason}"
            )
            warnings.warn(message, RejectedWarning, stacklevel=2)
        return outcome

    def status(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        return self._view("status", selection)

    def observations(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        return self._view("observations", selection, without=("model", "level"))

    def forecasts(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        return self._view("forecasts", selection)

    def breaches(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        return self._view("breaches", selection)

    def alerts(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        return self._view("alerts", selection)

    def fits(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        return self._view("fits", selection, without=("level",))

    def attributions(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        return self._view("attributions", selection)

    def backtest(self, *, tests: Sequence[str] | None = None, **selection: Unpack[Selection]) -> pd.DataFrame:
        """Every test, or those named, over a period: a row for each series, model, level and horizon.

        The columns are the keys of `tailwatch backtest --format json`, joined as in `kupiec.p_value`.
        """
        filters = as_filters("backtest", selection)
        with self._store.read() as connection:
            for sentence in unmatched(connection, filters):
                warnings.warn(sentence, stacklevel=2)
            results = backtest_stored(connection, filters, options=BacktestOptions(tests=tests))
        return pd.json_normalize([result.record() for result in results])

    def stress(
        self, *, scenarios: Mapping[str, Mapping[str, Any]] | None = None, **selection: Unpack[Selection]
    ) -> pd.DataFrame:
        """Stress results, worst first. `scenarios` adds tables like the settings' `[stress]`."""
        filters = as_filters("stress", selection, without=("model",))
        own = as_settings({"stress": scenarios or {}}).stress
        with self._store.read() as connection:
            results = [
                result
                for level in filters.levels or (None,)
                for result in stress_test(
                    connection,
                    filters.series,
                    scenarios=own,
                    level=level,
                    start=filters.start,
                    end=filters.end,
                )
            ]
        return pd.DataFrame(results)

    def rejected(self) -> pd.DataFrame:
        return self.sql("SELECT * FROM rejected_events ORDER BY source, position")

    def sql(self, query: str) -> pd.DataFrame:
        """Run a read-only query on the views."""
        with self._store.read() as connection:
            rows = queries.run_query(connection, query)
        return pd.DataFrame(list(rows.rows), columns=list(rows.columns))

    def annotate(self, series: str, date: str | dt.date, note: str) -> None:
        """Record why an exception happened."""
        with self._store.write() as connection:
            add_note(connection, series, as_date(date), note)

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def _parcels(self, data: Any, reading: dict[str, Any], notes: list[str]) -> Iterator[Parcel]:
        if isinstance(data, pd.DataFrame | pd.Series | str | Path):
            options = as_read_options(reading)
            contents = (
                read_file(Path(data), options) if isinstance(data, str | Path) else read_frame(data, options)
            )
            with contents:
                notes += [contents.summary, *contents.notes]
                notes += check_members(self._store, self._settings, set(contents.series))
                yield from contents.parcels(EVENTS_A_TRANSACTION)
            return
        if reading:
            raise InputError(
                f"`{next(iter(reading))}` applies to tables and files; an event names its own fields."
            )
        events = iter([data] if isinstance(data, Mapping) else data)
        while lines := [as_json(event) for event in itertools.islice(events, EVENTS_A_TRANSACTION)]:
            yield decode_events(enumerate(lines, self._events_fed + 1), "python")
            self._events_fed += len(lines)

    def _view(self, view: str, selection: Selection, without: tuple[str, ...] = ()) -> pd.DataFrame:
        filters = as_filters(view, selection, without)
        with self._store.read() as connection:
            for sentence in unmatched(connection, filters):
                warnings.warn(sentence, stacklevel=3)
            rows = queries.read_view(connection, view, filters)
        frame = pd.DataFrame(map(unpack, rows), columns=list(rows.columns))
        return frame.assign(date=pd.to_datetime(frame["date"]))
