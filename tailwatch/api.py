"""The Python API: feed a monitor, and read its results as DataFrames."""

import datetime as dt
import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypedDict, Unpack

import msgspec
import pandas as pd

from agents.events import decode_events
from agents.files.options import ReadOptions
from agents.files.reader import read_file, read_frame
from agents.pipeline.members import check_members
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import EVENTS_A_TRANSACTION, Pipeline
from monitor.store import queries
from monitor.store.breaches import add_note
from monitor.store.database import Store
from monitor.wording import counted
from schemas.batches import Parcel
from schemas.errors import InputError
from tailwatch.backtest_inputs import BacktestOptions
from tailwatch.exports import unpack
from tailwatch.settings_file import parse_settings, read_settings
from tailwatch.stored_backtests import backtest_stored
from tailwatch.stress_testing import stress_test

Event = Mapping[str, Any]


class Selection(TypedDict, total=False):
    """The filters of the reading methods. `start` and `end` are inclusive."""

    series: str | Sequence[str]
    model: str | Sequence[str]
    level: float | Sequence[float]
    start: str | dt.date
    end: str | dt.date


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
        self._settings = None
        if config is not None:
            self._settings = (
                parse_settings(config) if isinstance(config, Mapping) else read_settings(Path(config))
            )
        self._store = Store.open(db, create=True)
        try:
            self._pipeline = Pipeline(self._store, self._settings)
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
        with self._store.read() as connection:
            options = BacktestOptions(tests=tests)
            results = backtest_stored(connection, _filters("backtest", selection), options=options)
        return pd.json_normalize([result.record() for result in results])

    def stress(
        self, *, scenarios: Mapping[str, Mapping[str, Any]] | None = None, **selection: Unpack[Selection]
    ) -> pd.DataFrame:
        """Stress results, worst first. `scenarios` adds tables like the settings' `[stress]`."""
        filters = _filters("stress", selection, without=("model",))
        own = parse_settings({"stress": dict(scenarios or {})}).stress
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
            add_note(connection, series, _date(date), note)

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def _parcels(self, data: Any, reading: dict[str, Any], notes: list[str]) -> Iterator[Parcel]:
        if isinstance(data, pd.DataFrame | pd.Series | str | Path):
            options = ReadOptions(**{**reading, "columns": _several(reading.get("columns", ()))})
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
        while lines := [_encode(event) for event in itertools.islice(events, EVENTS_A_TRANSACTION)]:
            yield decode_events(enumerate(lines, self._events_fed + 1), "python")
            self._events_fed += len(lines)

    def _view(self, view: str, selection: Selection, without: tuple[str, ...] = ()) -> pd.DataFrame:
        with self._store.read() as connection:
            rows = queries.read_view(connection, view, _filters(view, selection, without))
        frame = pd.DataFrame(map(unpack, rows), columns=list(rows.columns))
        return frame.assign(date=pd.to_datetime(frame["date"]))


def _filters(method: str, selection: Selection, without: tuple[str, ...] = ()) -> queries.Filters:
    if unknown := selection.keys() - (Selection.__optional_keys__ - set(without)):
        raise TypeError(f"{method}() has no filter {min(unknown)!r}")
    start, end = selection.get("start"), selection.get("end")
    return queries.Filters(
        series=_several(selection.get("series", ())),
        models=_several(selection.get("model", ())),
        levels=_several(selection.get("level", ())),
        start=None if start is None else _date(start),
        end=None if end is None else _date(end),
    )


def _several(given: Any) -> tuple[Any, ...]:
    return (given,) if isinstance(given, str | float | int) else tuple(given)


def _date(given: str | dt.date) -> dt.date:
    try:
        return dt.date.fromisoformat(str(given)[:10])
    except ValueError:
        raise InputError(f"{given!r} is not a date; write it as 2008-10-15.") from None


def _encode(event: Event) -> bytes:
    """Events take the same way in as those from a feed, so they are checked alike."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain(each) for key, each in value.items()}
        if isinstance(value, dt.date):
            return value.isoformat()
        if isinstance(value, float):
            return str(value) if abs(value) == float("inf") else float(value)
        return (
            value.item() if getattr(value, "dtype", None) is not None and value.dtype.kind in "fiu" else value
        )

    return msgspec.json.encode(plain(event), enc_hook=str)
