"""Stores a change to a series' past, and recomputes what follows from it."""

from agents.pipeline.recomputing import Rewrite, recompute, saved_before
from agents.pipeline.work import Work
from monitor.intake.revise import Revised
from monitor.rules.correction import Amendment
from monitor.store import inputs as stored_inputs
from monitor.store import lifecycle
from monitor.store.series import StoredSeries
from schemas.batches import Unit


def amend(work: Work, stored: StoredSeries, unit: Unit, revised: Revised, by_load: int) -> None:
    connection = work.connection
    stored_inputs.clear_record(connection, stored.id, revised.since)
    stored_inputs.insert_inputs(connection, [(stored.id, revised.record.since(revised.since))])
    work.supersede(stored, revised.superseded, by_load)
    changed = revised.moved + revised.added + revised.withdrawn
    if not changed and not len(revised.superseded) and stored.version:
        work.new_inputs.pack_again(stored)
        return
    late = [day for day in revised.added if stored.last_day is not None and day < stored.last_day]
    amendment = Amendment(
        revised.corrected or ([] if late or revised.withdrawn else revised.moved),
        late,
        stored_inputs.count_superseded(connection, stored.id),
        revised.withdrawn,
    )
    since = min(changed, default=max(revised.since, stored.last_day or revised.since))
    announced = amendment if amendment.days else None
    rewrite = Rewrite(since, saved_before(work, stored, since), announced, last_price=revised.last_price)
    recompute(work, stored, unit, rewrite)


def drop_series(work: Work, stored: StoredSeries, by_load: int) -> None:
    """Leave a series only in the history views, and free its name."""
    record = stored_inputs.load_record(work.connection, stored.id)
    work.supersede(stored, record, by_load)
    work.supersede_breaches(stored, None, [])
    stored_inputs.clear_record(work.connection, stored.id, None)
    lifecycle.remove_series(work.connection, stored, by_load)
    work.silenced.append(stored.name)
    if len(record):
        work.tell_portfolios(stored.name, int(record.days[0]))
