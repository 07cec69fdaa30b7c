"""Takes a load back, so that each series stands as if it had never come."""

from collections import Counter

import numpy as np

from agents.pipeline.amendments import amend, drop_series
from agents.pipeline.holdings import recount_members
from agents.pipeline.outcome import Outcome
from agents.pipeline.own_figures import dissolve_portfolio
from agents.pipeline.pipeline import Pipeline
from agents.pipeline.ticks import undo_ticks
from agents.pipeline.work import Work
from monitor.intake.portfolio_inputs import HOLDINGS
from monitor.intake.revise import revise
from monitor.intake.versions import is_same_version, to_versions, without_loads
from monitor.series.inputs import LOAD, VOID, Inputs, join
from monitor.store import inputs as stored_inputs
from monitor.store import lifecycle, loads, portfolio_inputs, portfolio_work, series
from monitor.store.audit_log import Action
from monitor.store.lifecycle import DroppedSeries
from monitor.store.series import StoredSeries
from monitor.wording import counted
from schemas.errors import InputError
from schemas.users import checked_text, current_user

_LARGEST_ID = 2**63 - 1


def undo_load(pipeline: Pipeline, load: int, reason: str, user: str | None = None) -> Outcome:
    """In one transaction. `accepted` counts the days that it brings back."""
    actor = current_user(user or pipeline.user)
    with pipeline.transaction(user=actor, changes_settings=_may_change_members(pipeline, load)) as work:
        connection, source = work.connection, _check(work, load)
        reason = checked_text(reason, "reason")
        work.actions.append(Action(work.user, "undo", load_id=load, reason=reason, detail={"source": source}))
        loads.mark_undone(connection, load)
        undo_ticks(work, load)
        undone, dropped = loads.undone_loads(connection), lifecycle.dropped_by(connection, load)
        names = [
            *loads.series_of_load(connection, load),
            *portfolio_inputs.portfolios_of_load(connection, load),
        ]
        heirs: Counter[int] = Counter()
        for stored in series.lock_stored(connection, names).values():
            if work.plans[stored.name].portfolio:
                heirs += _refold_portfolio(work, stored, load)
            else:
                heirs += _refold(work, stored, load, undone, is_restored=False)
        for each in dropped:
            _restore(work, each, load, undone)
        work.outcome.notes += [
            f"Still standing, since load {heir} sent them too: {counted(count, 'value')}."
            for heir, count in sorted(heirs.items())
        ]
    return pipeline.with_portfolios(work.outcome)


def _may_change_members(pipeline: Pipeline, load: int) -> bool:
    if not 0 < load <= _LARGEST_ID:
        return False
    with pipeline.store.read() as connection:
        return bool(
            portfolio_inputs.portfolios_of_load(connection, load) or lifecycle.dropped_by(connection, load)
        )


def _restore(work: Work, dropped: DroppedSeries, load: int, undone: list[int]) -> None:
    connection, name = work.connection, dropped.name
    if series.find_series(connection, [name]):
        raise InputError(
            f"Load {load} dropped {name}, and a series of that name has been stored since. "
            "Rename or drop that one first."
        )
    is_fed = portfolio_inputs.had_holdings(connection, dropped.id)
    if not is_fed and not np.any(stored_inputs.load_superseded(connection, dropped.id).column(LOAD)):
        raise InputError(f"To bring the portfolio {name} back, put it in the settings again.")
    lifecycle.restore_series(connection, dropped)
    work.outcome.notes.append(f"{name} is back as it was before load {load}.")
    stored = series.lock_stored(connection, [name])[name]
    if is_fed:
        _refold_portfolio(work, stored, load)
    else:
        _refold(work, stored, load, undone, is_restored=True)


def _refold_portfolio(work: Work, stored: StoredSeries, load: int) -> Counter[int]:
    """As `_refold`, for a portfolio's holdings and own figures."""
    ledger = portfolio_inputs.open_ledger(work.connection, stored.id)
    changes = ledger.settle()
    portfolio_inputs.save_ledger(work.connection, stored.id, ledger, work.load_id)
    days: dict[tuple[bool, int], tuple[bool, bool]] = {}
    for before, after in changes:
        if entry := before or after:
            days[entry.item == HOLDINGS, entry.day] = before is not None, after is not None
    work.outcome.accepted += sum(not was for was, _ in days.values())
    work.outcome.corrected += sum(was and stays for was, stays in days.values())
    work.outcome.voided += sum(not stays for _, stays in days.values())
    table = work.plans[stored.name].portfolio
    if not recount_members(work, stored) and (table is None or table.is_blank):
        dissolve_portfolio(work, stored, load)
        return Counter()
    work.follow_portfolios()
    for of_holdings, member in ((True, portfolio_work.HOLDINGS), (False, stored.name)):
        if changed := [day for kind, day in days if kind == of_holdings]:
            work.tell_portfolio(stored.name, member, min(changed))
    heirs = portfolio_inputs.heirs(work.connection, stored.id)
    kept = {(e.day, heirs[e.number]) for e in ledger.standing() if e.load == load and e.number in heirs}
    return Counter(heir for _, heir in kept)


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
        work.outcome.notes.append(f"{stored.name} had no other values, so it is dropped.")
        drop_series(work, stored, load)
        return Counter()
    if not replaced:
        return Counter()
    revised = revise(record, standing[np.isin(standing.days, replaced)], replaced, stored.unit)
    amend(work, stored, stored.unit, revised, load)
    work.outcome.accepted += len(revised.added)
    work.outcome.corrected += len(revised.corrected)
    work.outcome.voided += len(revised.withdrawn)
    kept = (day for day in replaced if before.get(day, {}).get(LOAD) == load)
    return Counter(int(after[day][LOAD]) for day in kept if day in after and after[day][LOAD] > load)


def _is_left_empty(versions: Inputs, refolded: Inputs, others: Inputs, undone: list[int]) -> bool:
    """A series whose days are all void is not empty while undoing a void would bring one back."""
    if len(refolded.figures()) or len(others.figures()):
        return False
    return not (np.isnan(versions.column(VOID)) & ~np.isin(versions.column(LOAD), undone)).any()
