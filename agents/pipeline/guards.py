"""Stops a load that would overwrite a series with another's values, and points out look-alike names."""

from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from monitor.intake.replacement import FEWEST_DAYS, look_alikes, own_values, unrelated_days
from monitor.intake.screening import screen
from monitor.series.idle_tables import idle_tables
from monitor.series.inputs import Inputs, join, var_level
from monitor.store import series
from monitor.store.database import Connection
from monitor.store.inputs import load_inputs
from monitor.store.loads import sources_of
from monitor.store.money_units import stated_unit
from monitor.suggestions import nearest
from schemas.arrays import Floats
from schemas.batches import UNIT_OF_KIND, Batch
from schemas.money_units import MoneyUnit
from schemas.settings import Settings

_ANY_DAY = 2**40
_NAMES_TOLD = 5


class ReplacementGuard:
    """Shown the batches of some loads in order, it judges each as if those before it were stored."""

    def __init__(self, connection: Connection | None, recurring: Collection[str] = ()) -> None:
        """`recurring` are the series that more than one of the loads brings."""
        self._connection, self._recurring = connection, recurring
        self._earlier: dict[str, Inputs] = {}
        self._units: dict[str, MoneyUnit] = {}

    def objection(self, batch: Batch) -> str | None:
        return self._other_unit(batch) or self._other_values(batch)

    def _other_unit(self, batch: Batch) -> str | None:
        if (unit := batch.money_unit) is None:
            return None
        before = self._units.get(batch.series)
        if before is None and self._connection is not None:
            before = stated_unit(self._connection, batch.series)
        self._units[batch.series] = unit
        if before is None or not before.contradicts(unit):
            return None
        return (
            f"its header gives the P&L of {batch.series} in {unit}, and the file before gave it in {before}. "
            "Give it in that unit; or, to change the unit, replay the whole history with --force"
        )

    def _other_values(self, batch: Batch) -> str | None:
        if batch.void or (batch.revisions is not None and batch.revisions.all()):
            return None  # these say that they replace
        if len(batch.days) < FEWEST_DAYS and batch.series not in self._recurring:
            return None
        held, observations = self._held(batch)
        if not len(held) and batch.series not in self._recurring:
            return None
        offered = own_values(screen(batch, _ANY_DAY).offer, UNIT_OF_KIND[batch.kind])
        if batch.series in self._recurring:
            self._earlier[batch.series] = _overlaid(self._earlier.get(batch.series, Inputs()), offered)
        for key in ("values", *(key for key in held.extra if var_level(key))):
            old, new = (
                each if key == "values" else Inputs(each.days, each.column(key)) for each in (held, offered)
            )
            if not (count := unrelated_days(old, new, max(observations, len(held)))):
                continue
            return (
                f"it would replace {count:,} stored {'values' if key == 'values' else 'VaR figures'} of "
                f"{batch.series} with unrelated ones, as if they were another instrument's or in another "
                "unit. Give it its own name with --series; or, if it is meant, replay it with --force"
            )
        return None

    def _held(self, batch: Batch) -> tuple[Inputs, int]:
        earlier = self._earlier.get(batch.series, Inputs())
        if self._connection is None or not len(batch.days):
            return earlier, 0
        stored = series.find_series(self._connection, [batch.series]).get(batch.series)
        if stored is None or stored.unit != UNIT_OF_KIND[batch.kind]:
            return earlier, 0
        held = load_inputs(self._connection, stored.id, int(batch.days.min()))
        return _overlaid(held, earlier), stored.observations


def look_alike_notes(connection: Connection, new: Iterable[str], of_this_load: Collection[str]) -> list[str]:
    """A load may well bring Rates and Rates EUR together, so only earlier series count."""
    found = look_alikes(new, set(series.series_names(connection)).difference(of_this_load))
    return [
        f"{name} is a new series, and {like} is stored already. If they are one, take this load back with "
        f"`tailwatch undo` and load it under that name."
        for name, like in list(found.items())[:_NAMES_TOLD]
    ]


def misspelt_table_notes(connection: Connection, settings: Settings, new: Collection[str]) -> list[str]:
    """For the new series that have no table, where one that names no series was likely meant for them."""
    spare = [name for name in new if name not in settings.series]
    idle = idle_tables(settings, series.series_names(connection)) if spare and settings.series else []
    found = ((table, nearest(table, spare, likeness=0.8)) for table in idle)
    return [
        f"{name} is a new series, and [series.{table}] does not apply to it. If it is meant to, "
        "spell the table's name as the series'."
        for table, name in found
        if name
    ][:_NAMES_TOLD]


def other_folder_notes(connection: Connection, name: str, source: str, replaced: Floats) -> list[str]:
    """Two desks may each send a pnl.csv of one day, too short for the guard. `replaced` are load ids."""
    folder = Path(source).parent
    earlier = [
        each
        for each in map(Path, sources_of(connection, replaced.tolist()))
        if each.name == Path(source).name
    ]
    return [
        f"{name}: this file replaces values from {each}. If that is another book's, take this load back with "
        "`tailwatch undo` and name each with --series."
        for each in earlier[:1]
        if each.parent != folder
    ]


def _overlaid(under: Inputs, over: Inputs) -> Inputs:
    both = join([under[~np.isin(under.days, over.days)], over])
    return both[np.argsort(both.days)]
