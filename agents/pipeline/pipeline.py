"""The one way in: every feed hands its parcels to a `Pipeline`."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from agents.pipeline.adoption import adopt_settings, follow_settings
from agents.pipeline.cores import Cores
from agents.pipeline.events import begin_history, recompute_series, take_events
from agents.pipeline.guards import ReplacementGuard, look_alike_notes, misspelt_table_notes
from agents.pipeline.holdings import brings_members, screen_holdings, take_holdings
from agents.pipeline.in_memory import InMemory
from agents.pipeline.input_alerts import input_alerts
from agents.pipeline.loads import Load, stretch_of_stream
from agents.pipeline.outcome import Outcome
from agents.pipeline.own_figures import take_own_figures
from agents.pipeline.portfolios import advance_portfolio
from agents.pipeline.ticks import hold_ticks
from agents.pipeline.work import Work
from monitor.series.inputs import Inputs
from monitor.series.plan import Plans
from monitor.store import portfolio_work, series, sources
from monitor.store.audit_log import Action
from monitor.store.database import SETTINGS_LOCK, Connection, Store, lock
from monitor.store.loads import lock_load
from monitor.store.money_units import save_units
from monitor.store.restores import tell_of_restore
from monitor.store.series import StoredSeries
from monitor.store.update_writer import open_writer
from schemas.arrays import to_day
from schemas.batches import Batch, Cursor, Parcel, Rejected
from schemas.errors import TailwatchError
from schemas.settings import Settings
from schemas.users import current_user

EVENTS_A_TRANSACTION = 100_000
"""For bulk loads: enough to spread the cost of a commit, and few enough to keep memory small."""


class Pipeline:
    """For one thread at a time. Any number of pipelines may write to one database.

    A method that raises has stored nothing of the transaction it was in, and may be called again.
    """

    def __init__(
        self,
        store: Store,
        settings: Settings | None = None,
        *,
        user: str | None = None,
        rebuild: bool = False,
        cores: Cores | None = None,
    ) -> None:
        """Without `settings`, those stored in the database hold. Unless `rebuild` is to follow, settings
        that contradict stored forecasts are refused. The histories of new series are stepped on `cores`."""
        self.store, self.user, self._cores = store, current_user(user), cores
        with store.write() as connection:
            tell_of_restore(connection)
            self._adopted = adopt_settings(connection, settings, rebuild, self.user)
        self.notes = self._adopted.notes
        self._plans = Plans(self.settings)
        self._in_memory = InMemory()

    @property
    def settings(self) -> Settings:
        return self._adopted.settings

    def process(self, parcel: Parcel, *, restate: bool = False, load: Load | None = None) -> Outcome:
        """Commit a parcel, then advance the portfolios that it touches."""
        return self.with_portfolios(self.commit(parcel, restate=restate, load=load))

    def with_portfolios(self, outcome: Outcome) -> Outcome:
        """The outcome of a transaction, with that of the portfolios which follow it."""
        for part in self.advance_portfolios():
            outcome.add(part)
        return outcome

    def commit(self, parcel: Parcel, *, restate: bool = False, load: Load | None = None) -> Outcome:
        """Store a parcel's observations, results, rejects and cursors in one transaction.

        With `restate`, an event replaces the stored value even with one that was superseded before.
        Without a `load` the parcel is a stretch of a stream, which nobody watches: what it would have to
        be told raises an alert, and a file that would overwrite a series is rejected.
        """
        with self.transaction(load, changes_settings=brings_members(self.settings, parcel.holdings)) as work:
            latest_day = self._latest_day()
            parcel = hold_ticks(work, parcel, latest_day)
            work.load = load or stretch_of_stream(parcel, self.user)
            work.outcome.rejected += parcel.rejected
            work.alerts += parcel.alerts
            holdings = screen_holdings(work, self.settings, parcel.holdings, latest_day)
            by_series = self._by_series(work, parcel, is_guarded=not (load or restate))
            by_name = series.lock_series(work.connection, [*holdings, *by_series], self._in_memory.series)
            portfolios = set(self.settings.portfolios)
            portfolios.update(
                n for n, days in holdings.items() if take_holdings(work, by_name[n], days, restate)
            )
            taken = set()
            work.read_ahead(
                by_name[name]
                for name, batches in by_series.items()
                if name not in portfolios and _may_follow(by_name[name], batches)
            )
            for name, batches in by_series.items():
                if name in portfolios:
                    take_own_figures(work, by_name[name], batches, latest_day, restate)
                elif take_events(work, by_name[name], batches, latest_day, restate):
                    taken.add(name)
            if stated := [each for name in taken for each in by_series[name] if each.money_unit]:
                save_units(work.connection, work.load_id, stated)
            _settle_new(work, [each for name, each in by_name.items() if name not in portfolios], taken)
            begun = [name for name in {*taken, *holdings} if not by_name[name].version]
            work.outcome.notes += misspelt_table_notes(work.connection, self.settings, sorted(begun))
            refused = sources.insert_rejected(work.connection, work.outcome.rejected)
            if load is None:
                work.alerts += input_alerts(work.connection, refused)
            sources.save_cursors(work.connection, parcel.cursors)
        return work.outcome

    def commit_all(
        self, parcels: Iterable[tuple[Load, Parcel]], *, restate: bool = False
    ) -> Iterator[Outcome]:
        """Commit each parcel. While one is written, the other cores already work on the next."""
        held = None
        for load, parcel in parcels:
            if self._cores:
                self._look_ahead(parcel, self._cores)
            if held:
                yield self.commit(held[1], restate=restate, load=held[0])
            held = load, parcel
        if held:
            yield self.commit(held[1], restate=restate, load=held[0])

    def advance_portfolios(self) -> Iterator[Outcome]:
        """Close every portfolio day that can be closed, yielding after each transaction."""
        while True:
            with self.store.read() as connection:
                behind = portfolio_work.portfolios_behind(connection)
                if behind:  # a portfolio may be new, or hold another since
                    self._follow_settings(connection)
            due = [name for name in self.settings.portfolio_order() if name in behind]
            if not due:
                return
            for name in due:
                yield self._refresh(name)

    def outdated_series(self) -> list[str]:
        """The series that were last written under other settings, members before their portfolios."""
        with self.store.read() as connection:
            by_name = series.all_series(connection)
        names = self._in_order([*by_name, *self.settings.portfolios])
        return [
            name
            for name in names
            if name not in by_name or by_name[name].plan != self._plans[name].fingerprint
        ]

    def catch_up(self, done: Callable[[str], None] = lambda _: None) -> Outcome:
        """Back-fill added models and portfolios, and finish what an earlier process left undone."""
        outcome = Outcome()
        for name in self.outdated_series():
            outcome.add(self._refresh(name))
            done(name)
        for part in self.advance_portfolios():
            outcome.add(part)
        return outcome

    def stored_series(self) -> list[str]:
        with self.store.read() as connection:
            return self._in_order(list(series.all_series(connection)))

    def rebuild(self, name: str) -> Outcome:
        """Recompute a series from its stored observations."""
        return self._refresh(name, rebuild=True)

    def cursor(self, source: str) -> Cursor | None:
        with self.store.read() as connection:
            return sources.load_cursor(connection, source)

    def forget(self) -> None:
        """Free the series held in memory. They load again when they are next needed."""
        self._in_memory = InMemory()

    @contextmanager
    def transaction(
        self, load: Load | None = None, user: str | None = None, changes_settings: bool = False
    ) -> Iterator[Work]:
        with self.store.write() as connection, open_writer(connection) as writer:
            if changes_settings:
                lock(connection, SETTINGS_LOCK)
            self._follow_settings(connection)
            if load and load.id and (begun := lock_load(connection, load.id)) and begun.undone_at:
                raise TailwatchError(f"Load {load.id} was undone while it ran; the rest was not stored.")
            actor = load.user if load else user or self.user
            work = Work(writer, self._plans, self._in_memory, actor, load, self._cores)
            yield work
            work.flush()
        work.committed()

    def _look_ahead(self, parcel: Parcel, cores: Cores) -> None:
        whole = {batch.series: batch for batch in parcel.batches if batch.snapshot}
        with self.store.read() as connection:
            taken = series.find_series(connection, list(whole)).keys() | self.settings.portfolios.keys()
        for name, batch in whole.items():
            if name not in taken:
                begin_history(cores, self._plans[name], batch, self._latest_day())

    def _latest_day(self) -> int:
        return to_day(dt.datetime.now(dt.UTC).date()) + self.settings.max_future_days

    def _refresh(self, name: str, rebuild: bool = False) -> Outcome:
        with self.transaction() as work:
            stored = series.lock_series(work.connection, [name])[name]
            if rebuild:
                work.actions.append(Action(self.user, "rebuild", name))
            if name in self.settings.portfolios:
                advance_portfolio(work, stored, self.settings.portfolios[name], rebuild)
            elif stored.unit is None:
                series.drop_unused(work.connection, stored)
            elif rebuild or work.is_outdated(stored):
                recompute_series(work, stored, stored.unit, raises_alerts=rebuild)
            else:
                work.append(stored, work.resume(stored, stored.unit), Inputs())
        return work.outcome

    def _in_order(self, names: Sequence[str]) -> list[str]:
        portfolios = [name for name in self.settings.portfolio_order() if name in names]
        return sorted(set(names) - set(portfolios)) + portfolios

    def _follow_settings(self, connection: Connection) -> None:
        adopted = follow_settings(connection, self._adopted)
        if adopted is not self._adopted:
            if adopted.revision != self._adopted.revision:
                self.forget()
            self._adopted, self._plans = adopted, Plans(adopted.settings)

    def _by_series(self, work: Work, parcel: Parcel, is_guarded: bool) -> dict[str, list[Batch]]:
        by_series: dict[str, list[Batch]] = defaultdict(list)
        for batch in parcel.batches:
            is_file = is_guarded and batch.snapshot and batch.series not in self.settings.portfolios
            if is_file and (reason := ReplacementGuard(work.connection).objection(batch)):
                refusal = Rejected(batch.source, 0, batch.series, reason)
                work.outcome.rejected.append(refusal)
                work.outcome.notes.append(f"{batch.source}: {reason}.")
            else:
                by_series[batch.series].append(batch)
        return by_series


def _may_follow(stored: StoredSeries, batches: Sequence[Batch]) -> bool:
    days = batches[-1].days
    return stored.last_day is not None and len(days) > 0 and max(days[0], days[-1]) > stored.last_day


def _settle_new(work: Work, locked: Sequence[StoredSeries], taken: set[str]) -> None:
    """Remove the rows that were made for nothing, and point out new names that look like stored ones."""
    begun = [each.name for each in locked if not each.version and each.name in taken]
    for each in locked:
        if not each.version and each.name not in taken:
            series.drop_unused(work.connection, each)
    if begun and work.load:
        work.load.series_begun.update(begun)
        work.outcome.notes += look_alike_notes(work.connection, begun, work.load.series_begun)
