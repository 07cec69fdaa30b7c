"""Takes a load back, so that each series stands as if it had never come."""

from collections import Counter

import numpy as np

from agents.pipeline.amendments import amend, drop_series
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import Pipeline
from agents.pipeline.work import Work
from monitor.intake.revise import revise
from monitor.intake.versions import is_same_version, to_versions, without_loads
from monitor.series.inputs import LOAD, VOID, Inputs, join
from monitor.store import inputs as stored_inputs
from monitor.store import lifecycle, loads, series
from monitor.store.audit_log import Action
from monitor.store.series import StoredSeries
from monitor.wording import counted
from schemas.errors import InputError
from schemas.users import checked_text, current_user

_LARGEST_ID = 2**63 - 1


def undo_load(pipeline: Pipeline, load: int, reason: str, user: str | None = None) -> Outcome:
    """In one transaction. `accepted` counts the days that it brings back."""
    with pipeline.transaction(user=current_user(user or pipeline.user)) as work:
        source = _check(work, load)
        work.actions.append(
            Action(
                work.user,
                "undo",
                load_id=load,
                reason=checked_text(reason, "reason"),
                detail={"source": source},
            )
        )
        loads.mark_undone(work.connection, load)
        undone = loads.undone_loads(work.connection)
        dropped = lifecycle.dropped_by(work.connection, load)
        heirs: Counter[int] = Counter()
        for stored in series.lock_stored(
            work.connection, loads.series_of_load(work.connection, load)
        ).values():
            heirs += _refold(work, stored, load, undone, is_restored=False)
        for each in dropped:
            if series.find_series(work.connection, [each.name]):
                raise InputError(
                    f"Load {load} dropped {each.name}, and a series of that name has been stored since. "
                    "Rename or drop that one first."
                )
            if not np.any(stored_inputs.load_superseded(work.connection, each.id).column(LOAD)):
                raise InputError(f"To bring the portfolio {each.name} back, put it in the settings again.")
            lifecycle.restore_series(work.connection, each)
            _refold(
                work,
                series.lock_stored(work.connection, [each.name])[each.name],
                load,
                undone,
                is_restored=True,
            )
        work.outcome.notes += [
            f"Still standing, since load {heir} sent them too: {counted(count, 'value')}."
            for heir, count in sorted(heirs.items())
        ]
    return pipeline.with_portfolios(work.outcome)


def _check(work: Work, load: int) -> str:
    """Gives the load's source."""
    found = loads.lock_load(work.connection, load) if 0 < load <= _LARGEST_ID else None
    if found is None:
        raise InputError(f"There is no load {load}; `tailwatch loads` lists them.")
    if found.undone_at:
        raise InputError(
            f"Load {load} was undone on {found.undone_at:%Y-%m-%d}. To have its values, load them again."
        )
    if found.action == "upgrade":
        raise InputError(
            f"Load {load} is all that release 0.1.0 stored, which did not keep its loads apart. "
            "Take back single days with `void`, or a series with `series drop`."
        )
    return found.source


def _refold(
    work: Work, stored: StoredSeries, load: int, undone: list[int], is_restored: bool
) -> Counter[int]:
    """Gives how many of the load's values stay, by the load that sent them too."""
    record = stored_inputs.load_record(work.connection, stored.id)
    versions = join([stored_inputs.load_superseded(work.connection, stored.id), record])
    mentions = loads.load_mentions(work.connection, stored.id)
    sent = versions.days if is_restored else versions.days[versions.column(LOAD) == load]
    days = np.unique(np.concatenate([sent, *(each.days for each in mentions if each.load == load)]))
    standing = without_loads(versions, mentions, undone, days)
    before, after = (dict(to_versions(each[np.isin(each.days, days)])) for each in (record, standing))
    replaced = [day for day in days.tolist() if not is_same_version(before.get(day), after.get(day))]
    if stored.unit is None or _is_left_empty(versions, standing, record[~np.isin(record.days, days)], undone):
        work.outcome.voided += len(record.figures())
        work.outcome.notes.append(f"{stored.name} has no value left, so its name is free again.")
        drop_series(work, stored, load)
        return Counter()
    if not replaced:
        return Counter()
    revised = revise(record, standing[np.isin(standing.days, replaced)], replaced, stored.unit)
    amend(work, stored, stored.unit, revised, load)
    work.outcome.accepted += len(revised.added)
    work.outcome.corrected += len(revised.corrected)
    work.outcome.voided += len(revised.withdrawn)
    changed = {*revised.corrected, *revised.withdrawn}
    kept = (day for day in replaced if day not in changed and before.get(day, {}).get(LOAD) == load)
    return Counter(int(after[day][LOAD]) for day in kept if day in after and after[day][LOAD] > load)


def _is_left_empty(versions: Inputs, refolded: Inputs, others: Inputs, undone: list[int]) -> bool:
    """A series whose days are all void is not empty while undoing a void would bring one back."""
    if len(refolded.figures()) or len(others.figures()):
        return False
    return not (np.isnan(versions.column(VOID)) & ~np.isin(versions.column(LOAD), undone)).any()
