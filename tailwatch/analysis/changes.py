"""What some loads would change, found by storing them in a copy."""

from collections.abc import Iterator, Sequence

from agents.pipeline.loading import Incoming, check_loads, find_objection, store_loads
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import EVENTS_A_TRANSACTION
from agents.pipeline.rehearsal import rehearsal
from monitor.intake.replacement import look_alikes
from monitor.store.database import Connection
from monitor.store.loads import SeriesChange, changes_by_loads
from monitor.store.portfolio_inputs import holdings_by_loads
from monitor.store.series import series_names
from monitor.wording import amount_text, counted
from schemas.settings import Settings

_SERIES_SHOWN = 20
_DAYS_SHOWN = 5


def rehearse_loads(
    connection: Connection | None,
    settings: Settings | None,
    loads: Sequence[Incoming],
    restate: bool,
    force: bool,
) -> tuple[Outcome, list[str]]:
    """The outcome that they would have, and their changes in sentences."""
    outcome = Outcome(notes=check_loads(connection, settings, loads, may_replace=True))
    objection = None if restate or force else find_objection(connection, loads)
    with rehearsal(connection, settings, _names(connection, loads)) as pipeline:
        for part in store_loads(pipeline, loads, restate):
            outcome.add(part)
        pipeline.with_portfolios(outcome)
        with pipeline.store.read() as changed:
            changes = list(_describe_all(changed, outcome))
    outcome.loads.clear()
    return outcome, changes + [f"As it is, it would be refused. {objection}"] * bool(objection)


def _names(connection: Connection | None, loads: Sequence[Incoming]) -> set[str]:
    """The series that they bring, the stored ones of a like name, and the members of their holdings."""
    names = {name for each in loads for name in each.series}
    stored = set(series_names(connection) if connection else ())
    names.update(look_alikes(names - stored, stored - names).values())
    for parcel in (parcel for each in loads for parcel in each.parcels(EVENTS_A_TRANSACTION)):
        names.update(*(day.members for day in parcel.holdings))
    return names


def _describe_all(connection: Connection, outcome: Outcome) -> Iterator[str]:
    changes = changes_by_loads(connection, outcome.loads)
    recomputed = {
        alert.series: f"It would raise the alert: {alert.message}"
        for alert in outcome.alerts
        if alert.kind == "correction"
    }
    for name, new, changed in holdings_by_loads(connection, outcome.loads):
        parts = [
            counted(len(days), noun) + _span(days)
            for days, noun in ((new, "new day"), (changed, "changed day"))
            if days
        ]
        yield f"{name}: holdings for {', '.join(parts)}"
    for change in changes[:_SERIES_SHOWN]:
        yield from _describe(change)
        if message := recomputed.pop(change.series, None):
            yield f"  {message}"
    if len(changes) > _SERIES_SHOWN:
        yield f"And {len(changes) - _SERIES_SHOWN:,} more series."
    else:
        yield from recomputed.values()


def _describe(change: SeriesChange) -> Iterator[str]:
    parts = [counted(len(change.new), "new day") + _span(change.new)] if change.new else []
    parts += [counted(len(change.replaced), "changed day")] if change.replaced else []
    yield f"{change.series}{' (a new series)' if change.is_new else ''}: {', '.join(parts)}"
    for date, before, after in change.replaced[:_DAYS_SHOWN]:
        old, new = (
            "no value" if each is None else amount_text(each, change.unit) for each in (before, after)
        )
        yield f"  {date}: {f'{old} becomes {new}' if before != after else 'its other figures change'}"
    if len(change.replaced) > _DAYS_SHOWN:
        yield f"  and {len(change.replaced) - _DAYS_SHOWN:,} more"


def _span(dates: Sequence[object]) -> str:
    return f" ({dates[0]})" if len(dates) == 1 else f" ({dates[0]} to {dates[-1]})"
