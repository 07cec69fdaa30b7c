"""Computes each series again on a copy, and compares its views with the stored ones."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from agents.pipeline.pipeline import Pipeline
from monitor.intake.prices import derive_values
from monitor.series.plan import Plans
from monitor.store import portfolio_work
from monitor.store.comparison import COMPARED, Difference, differences, unsupported_breaches
from monitor.store.database import Connection
from monitor.store.inputs import load_record
from monitor.store.portfolio_inputs import open_ledger
from monitor.store.scratch import DAMAGE, copy_series, open_scratch
from monitor.store.seals import Sealed, find_sealed
from monitor.store.series import StoredSeries, all_series
from monitor.store.settings import all_revisions, load_settings
from monitor.wording import counted
from schemas.arrays import to_date
from schemas.settings import Settings
from tailwatch.analysis.verification.findings import Verification

_SHOWN = 5
"""Of the differences in one view of one series."""
_FILLED_LATER = ("missing_days", "hypothetical_breaches")
"""Views that an upgrade leaves empty until the series' next day. Their days need have no forecast."""


def check_results(
    connection: Connection, names: Sequence[str], found: Verification, done: Callable[[], None]
) -> None:
    stored, behind = all_series(connection), portfolio_work.portfolios_behind(connection)
    with open_scratch(connection) as scratch:
        pipeline = Pipeline(scratch)
        plans = Plans(load_settings(connection) or Settings())
        former = [Plans(each) for each in all_revisions(connection)]
        for name in names:
            series, portfolio = stored[name], plans[name].portfolio
            try:
                found.problems += _unsupported(connection, series, portfolio is not None)
                if name in behind or not (series.plan and plans[name].computes_like(series.plan)):
                    cause = "its members have moved on" if name in behind else "its settings have changed"
                    found.remarks.append(f"{name} was not recomputed: {cause}, and it has yet to follow.")
                else:
                    # The alarm's evidence was gathered under each of the settings in turn.
                    alarms = {(each[name].primary, each[name].alarm) for each in former}
                    sources, ignored = (
                        portfolio.sources if portfolio else (),
                        ["model_failure"] * (len(alarms) > 1),
                    )
                    _recompute(connection, pipeline, series, sources, ignored, found)
            except DAMAGE as error:
                found.problems.append(f"{name}: its rows cannot be read ({str(error).splitlines()[0]}).")
            done()


def _recompute(
    connection: Connection,
    scratch: Pipeline,
    series: StoredSeries,
    sources: Collection[str],
    ignored: Collection[str],
    found: Verification,
) -> None:
    copy_series(connection, scratch.store, {series.name, *sources}, with_alerts=False)
    scratch.rebuild(series.name)
    with scratch.store.read() as recomputed:
        by_view = {view: differences(connection, recomputed, view, series, ignored) for view in COMPARED}
    _Comparison(series.name, find_sealed(connection, series.id), found).add(by_view)
    found.series += 1


def _unsupported(connection: Connection, series: StoredSeries, is_portfolio: bool) -> Iterator[str]:
    """What holds under any release: a return follows from its prices, and a breach from its forecast."""
    record = load_record(connection, series.id)
    derived = derive_values(record, series.unit or "return", math.nan)[0]
    wrong = ~np.isclose(record.values, derived, rtol=1e-9, atol=1e-12, equal_nan=True)
    for day in record.days[wrong][:_SHOWN].tolist():
        yield f"{series.name}: the value of {to_date(day)} does not follow from the stored prices."
    for versions in open_ledger(connection, series.id).settle()[:_SHOWN] if is_portfolio else ():
        entry = next(filter(None, versions))
        yield f"{series.name}: on {to_date(entry.day)}, another version of {entry.item} should stand."
    yield from _sentences(series.name, "breaches", unsupported_breaches(connection, series))


@dataclass(slots=True)
class _Comparison:
    name: str
    sealed: Sealed | None
    found: Verification

    def add(self, by_view: dict[str, list[Difference]]) -> None:
        older = {
            view: [each for each in found if self._is_older(view, each) and not each.is_blank]
            for view, found in by_view.items()
        }
        # What 0.1.0 left in a model's state and in its window of breaches lingers after the upgrade.
        lingering = {each.track for each in older["forecasts"]}
        for view, all_found in by_view.items():
            left = [
                each
                for each in all_found
                if not self._is_older(view, each) and not (each.track in lingering and self._is_later(each))
            ]
            self.found.problems += _sentences(self.name, view, [each for each in left if not each.is_slight])
            if slight := sum(each.is_slight for each in left):
                self.found.remarks.append(
                    f"{self.name}: {counted(slight, 'row')} of {view} differ by under 0.2%, as fits made on "
                    "another processor can."
                )
        for view, rows in older.items():
            if rows:
                self.found.remarks.append(
                    f"{self.name}: release 0.1.0 computed {counted(len(rows), 'row')} of {view} otherwise "
                    "than this one does, untouched since the upgrade; `tailwatch rebuild` restates them. "
                    f"The first: {rows[0].text}"
                )

    def _is_older(self, view: str, difference: Difference) -> bool:
        if self.sealed is None:
            return False
        if view in _FILLED_LATER and difference.is_absent and self.sealed.status:
            return True
        return difference.date in self.sealed.days if difference.date else self.sealed.status

    def _is_later(self, difference: Difference) -> bool:
        """Whether it comes after the days that 0.1.0 computed."""
        last = max(self.sealed.days if self.sealed else (), default="")
        return difference.date is None or difference.date > last


def _sentences(name: str, view: str, found: Sequence[Difference]) -> list[str]:
    sentences = [f"{name}: {each.text}" for each in found[:_SHOWN]]
    if len(found) > _SHOWN:
        sentences.append(f"{name}: {len(found) - _SHOWN:,} more rows of {view} differ.")
    return sentences
