"""The Python API: feed a monitor, and read its results as DataFrames."""

import datetime as dt
import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Any, Self, Unpack

import msgspec
import pandas as pd

from agents.feeds.events.decoding import decode_events
from agents.feeds.events.preview import readings
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.reader import read_file, read_frame
from agents.pipeline.loading import Incoming, check_loads, store_loads
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import EVENTS_A_TRANSACTION, Pipeline
from monitor.store import queries
from monitor.store.database import Store
from monitor.store.notes import add_note
from monitor.wording import counted
from schemas.batches import Parcel
from schemas.errors import InputError
from tailwatch.analysis.attribution import refuse_unknown_tag
from tailwatch.analysis.backtest_options import BacktestOptions
from tailwatch.analysis.changes import rehearse_loads
from tailwatch.analysis.exports import unpack
from tailwatch.analysis.stored_backtests import backtest_stored
from tailwatch.analysis.stress_testing import stress_test
from tailwatch.analysis.unmatched import unmatched
from tailwatch.api.cases import CaseMethods
from tailwatch.api.inputs import Event, Selection, as_date, as_filters, as_json, as_read_options, as_settings
from tailwatch.api.portfolio_risk import PortfolioRiskMethods
from tailwatch.api.record import RecordMethods


class RejectedWarning(UserWarning):
    """Some events were not used. They are in `Outcome.rejected` and in `Monitor.rejected()`."""


class Monitor(CaseMethods, PortfolioRiskMethods, RecordMethods):
    """The engine on one database, for one thread at a time.

    `db` is a SQLite path or a PostgreSQL URL; by default nothing is kept on disk. `config` is a
    settings file, or its tables as a dict; without it, the database's own settings hold. `user` is who
    acts, for the audit log: by default `TAILWATCH_USER`, else the login name. Each method that changes
    the record can name another.
    """

    def __init__(
        self,
        db: str | Path = ":memory:",
        config: str | Path | Mapping[str, Any] | None = None,
        *,
        user: str | None = None,
    ) -> None:
        if not isinstance(db, str | Path):
            raise TypeError("Monitor() takes a path or a URL first; pass settings as config=...")
        self._settings = None if config is None else as_settings(config)
        self._store = Store.open(db, create=True)
        try:
            self._pipeline = Pipeline(self._store, self._settings, user=user)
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
        force: bool = False,
        dry_run: bool = False,
        user: str | None = None,
        **reading: Any,
    ) -> Outcome:
        """Take an event, many events, a DataFrame, a Series or a file. The alerts are in the result.

        For tables, `reading` takes the options of `tailwatch replay`, such as `series="SPX"`,
        `kind="prices"` or `columns=["Close"]`. `force` lets it replace much of a series with unrelated
        values. With `dry_run` nothing is stored, and the notes say what would change.
        """
        notes: list[str] = []
        with self._incoming(data, reading, notes) as incoming:
            with self._store.read() as connection:
                if dry_run:
                    outcome, changes = rehearse_loads(connection, self._settings, [incoming], restate, force)
                    outcome.notes = [*notes, *outcome.notes, *changes]
                    return outcome
                notes += check_loads(connection, self._settings, [incoming], restate or force)
            outcome = Outcome(notes=notes)
            for part in store_loads(self._pipeline, [incoming], restate, user):
                outcome.add(part)
        self._pipeline.with_portfolios(outcome)
        if outcome.rejected:
            message = (
                f"{counted(len(outcome.rejected), 'event')} rejected; the first: {outcome.rejected[0].reason}"
            )
            warnings.warn(message, RejectedWarning, stacklevel=2)
        return outcome

    def preview(self, path: str | Path, count: int = 10) -> pd.DataFrame:
        """How the first messages of a file would be read. Nothing is stored."""
        settings = self._pipeline.settings
        with read_file(Path(path), ReadOptions(feed=settings.feed)) as contents:
            found = readings(next(contents.parcels(count), Parcel()), settings)[:count]
        return pd.DataFrame(map(msgspec.structs.asdict, found))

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

    def positions(self, **selection: Unpack[Selection]) -> pd.DataFrame:
        """The holdings that stand: a row for each portfolio, date and member, with the amount as it came."""
        return self._view("positions", selection, without=("model", "level"))

    def attributions(self, *, by: str | None = None, **selection: Unpack[Selection]) -> pd.DataFrame:
        """Component VaR and ES of each member, or summed `by` a tag of the settings, such as "sector"."""
        if by is None:
            return self._view("attributions", selection)
        with self._store.read() as connection:
            refuse_unknown_tag(connection, by)
        sums = self._view("tag_attributions", selection)
        return sums[sums["tag"] == by].reset_index(drop=True)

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

    def annotate(self, series: str, date: str | dt.date, note: str, *, user: str | None = None) -> None:
        """Record why an exception happened."""
        with self._store.write() as connection:
            add_note(connection, series, as_date(date), note, user or self._pipeline.user)

    def loads(self) -> pd.DataFrame:
        """Each file, call and stretch of a stream, with the id that `undo` takes."""
        return self.sql("SELECT * FROM loads ORDER BY id")

    def audit_log(self) -> pd.DataFrame:
        return self.sql("SELECT * FROM audit_log ORDER BY seq")

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    @contextmanager
    def _incoming(self, data: Any, reading: dict[str, Any], notes: list[str]) -> Iterator[Incoming]:
        if isinstance(data, pd.DataFrame | pd.Series | str | Path):
            options = replace(as_read_options(reading), feed=self._pipeline.settings.feed)
            file = None
            if isinstance(data, str | Path):
                file = Path(data)
                source, contents = str(file.absolute()), read_file(file, options)
            else:
                source, contents = type(data).__name__, read_frame(data, options)
            with contents:
                notes += [contents.summary, *contents.notes]
                yield Incoming(source, contents.series, contents.parcels, file=file)
            return
        if reading:
            raise InputError(
                f"`{next(iter(reading))}` applies to tables and files; an event names its own fields."
            )
        events, parcels = iter([data] if isinstance(data, Mapping) else data), []
        while lines := [as_json(event) for event in itertools.islice(events, EVENTS_A_TRANSACTION)]:
            parcels.append(decode_events(enumerate(lines, self._events_fed + 1), "python"))
            self._events_fed += len(lines)
        names = {name for parcel in parcels for name in parcel.names}
        yield Incoming("python", names, lambda _: parcels, is_table=False)

    def _view(self, view: str, selection: Selection, without: tuple[str, ...] = ()) -> pd.DataFrame:
        filters = as_filters(view, selection, without)
        with self._store.read() as connection:
            for sentence in unmatched(connection, filters):
                warnings.warn(sentence, stacklevel=3)
            rows = queries.read_view(connection, view, filters)
        frame = pd.DataFrame(map(unpack, rows), columns=list(rows.columns))
        return frame.assign(date=pd.to_datetime(frame["date"]))
