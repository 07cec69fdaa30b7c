"""What a user can do to a whole series: rename it, retire it, take it up again, or drop it."""

import dataclasses

import msgspec

from agents.pipeline.amendments import drop_series
from agents.pipeline.events import recompute_series
from agents.pipeline.loads import Load
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import Pipeline
from agents.pipeline.portfolios import advance_portfolio
from agents.pipeline.work import Work
from monitor.series.settings_changes import storable
from monitor.store import lifecycle, series
from monitor.store.audit_log import Action
from monitor.store.inputs import load_inputs
from monitor.store.series import StoredSeries
from monitor.store.settings import save_settings
from monitor.suggestions import hint
from schemas.errors import InputError
from schemas.events import series_name
from schemas.portfolios import as_written
from schemas.settings import Settings
from schemas.users import checked_text, current_user


def lock_named(work: Work, name: str) -> StoredSeries:
    stored = series.lock_stored(work.connection, [name]).get(name)
    if stored is None:
        raise InputError(f"There is no series {name}{hint(name, series.series_names(work.connection))}")
    return stored


def rename(pipeline: Pipeline, old: str, new: str, reason: str, user: str | None = None) -> Outcome:
    """The series is computed again, since its settings, seeds and alerts all go by its name."""
    try:
        new = series_name(new)
    except ValueError as error:
        raise InputError(f"The new name cannot be used: {error}.") from None
    actor, is_portfolio = current_user(user or pipeline.user), old in pipeline.settings.portfolios
    with pipeline.transaction(user=actor, changes_settings=is_portfolio) as work:
        stored, portfolio = lock_named(work, old), work.plans[old].portfolio
        if (portfolio and not portfolio.is_fed) or stored.unit is None:
            raise InputError(
                f"{old} is a portfolio, which the settings name. Put it there under the new name, "
                "and then drop this one."
            )
        if work.plans[new].portfolio or series.find_series(work.connection, [new]):
            raise InputError(f"There is a series {new} already; rename or drop that one first.")
        work.actions.append(Action(work.user, "rename", old, reason=_reason(reason), detail={"to": new}))
        lifecycle.rename_series(work.connection, stored, new)
        work.silenced.append(old)
        renamed = dataclasses.replace(stored, name=new)
        if portfolio:
            _move_table(work, pipeline.settings, old, new)
            advance_portfolio(work, renamed, portfolio, rebuild=True)
        else:
            recompute_series(work, renamed, stored.unit, raises_alerts=True)
        for day in load_inputs(work.connection, stored.id).days[:1].tolist():
            work.tell_portfolios(old, day)
            work.tell_portfolios(new, day)
        _tell_holders(work, old)
        if work.plans[old].series != work.plans[new].series:
            work.outcome.notes.append(f"The settings for {old} do not hold for {new}; name it in them.")
    return pipeline.with_portfolios(work.outcome)


def retire(pipeline: Pipeline, name: str, reason: str, user: str | None = None) -> Outcome:
    with pipeline.transaction(user=current_user(user or pipeline.user)) as work:
        lifecycle.retire_series(work.connection, lock_named(work, name))
        work.actions.append(Action(work.user, "retire", name, reason=_reason(reason)))
        _tell_holders(work, name)
    return work.outcome


def resume(pipeline: Pipeline, name: str, reason: str, user: str | None = None) -> Outcome:
    with pipeline.transaction(user=current_user(user or pipeline.user)) as work:
        if not lifecycle.resume_series(work.connection, lock_named(work, name)):
            raise InputError(f"{name} is not retired.")
        work.actions.append(Action(work.user, "resume", name, reason=_reason(reason)))
    return work.outcome


def drop(pipeline: Pipeline, name: str, reason: str, user: str | None = None) -> Outcome:
    load = Load(f"drop {name}", current_user(user or pipeline.user), "drop")
    with pipeline.transaction(load, changes_settings=name in pipeline.settings.portfolios) as work:
        stored = lock_named(work, name)
        work.outcome.voided += stored.observations
        work.actions.append(Action(work.user, "drop", name, load_id=work.load_id, reason=_reason(reason)))
        drop_series(work, stored, work.load_id)
        _tell_holders(work, name)
        if work.plans[name].portfolio:
            _move_table(work, pipeline.settings, name, None)
    return pipeline.with_portfolios(work.outcome)


def _move_table(work: Work, settings: Settings, old: str, new: str | None) -> None:
    """Put a portfolio's table in the stored settings under another name, or take it out."""
    tables = as_written(settings.portfolios)
    if table := tables.pop(old, None):
        tables |= {new: table} if new else {}
        save_settings(work.connection, storable(msgspec.structs.replace(settings, portfolios=tables)))
        action = f"Rename {old} in" if new else f"Take {old} out of"
        work.outcome.notes.append(f"{action} the settings file too, or it is computed again.")
    work.follow_portfolios()


def _reason(text: str) -> str:
    return checked_text(text, "reason")


def _tell_holders(work: Work, name: str) -> None:
    work.outcome.notes += [
        f"The portfolio {holder} holds {name}, and waits for it until its holdings change."
        for holder in work.plans.holders(name)
    ]
