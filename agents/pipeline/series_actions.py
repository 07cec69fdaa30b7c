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
from monitor.series.renaming import renamed_in
from monitor.store import lifecycle, series
from monitor.store.audit_log import Action
from monitor.store.inputs import load_inputs
from monitor.store.series import StoredSeries
from monitor.store.settings import load_written, save_settings
from monitor.suggestions import hint
from schemas.errors import InputError
from schemas.events import series_name
from schemas.settings import Settings
from schemas.users import checked_text, current_user


def lock_named(work: Work, name: str) -> StoredSeries:
    stored = series.lock_stored(work.connection, [name]).get(name)
    if stored is None:
        raise InputError(f"There is no series {name}{hint(name, series.series_names(work.connection))}")
    return stored


def rename(pipeline: Pipeline, old: str, new: str, reason: str, user: str | None = None) -> Outcome:
    """It is computed again, since its seeds and alerts go by its name. The stored settings follow it."""
    try:
        new = series_name(new)
    except ValueError as error:
        raise InputError(f"The new name cannot be used: {error}.") from None
    with pipeline.transaction(user=current_user(user or pipeline.user), changes_settings=True) as work:
        stored, reason = lock_named(work, old), _reason(reason)
        _check_new_name(work, old, new)
        work.actions.append(Action(work.user, "rename", old, reason=reason, detail={"to": new}))
        lifecycle.rename_series(work.connection, stored, new)
        work.silenced.append(old)
        written = load_written(work.connection) or Settings()
        if (renamed := renamed_in(written, old, new)) != written:
            save_settings(work.connection, renamed)
            work.outcome.notes.append(f"The stored settings now say {new}; make a settings file say so too.")
        work.follow_portfolios()
        stored = dataclasses.replace(stored, name=new)
        if portfolio := work.plans[new].portfolio:
            advance_portfolio(work, stored, portfolio, rebuild=True)
        elif stored.unit:
            recompute_series(work, stored, stored.unit, raises_alerts=True)
        for day in load_inputs(work.connection, stored.id).days[:1].tolist():
            work.tell_portfolios(new, day)
    return pipeline.with_portfolios(work.outcome)


def _check_new_name(work: Work, old: str, new: str) -> None:
    if work.plans[new].portfolio or series.find_series(work.connection, [new]):
        raise InputError(f"There is a series {new} already; rename or drop that one first.")
    for holder in work.plans.holders(old):
        portfolio = work.plans[holder].portfolio
        if portfolio and (
            new in portfolio.all_members or (portfolio.is_fed and old in portfolio.all_members)
        ):
            raise InputError(
                f"The holdings of {holder} name {old}, so it would lose its days. For a new ticker, send the "
                f"prices as {new} and make {old} its proxy."
            )


def retire(pipeline: Pipeline, name: str, reason: str, user: str | None = None) -> Outcome:
    with pipeline.transaction(user=current_user(user or pipeline.user)) as work:
        lifecycle.retire_series(work.connection, lock_named(work, name))
        work.actions.append(Action(work.user, "retire", name, reason=_reason(reason)))
        work.outcome.notes += [
            f"The portfolio {holder} holds {name}, and waits for it until its holdings change."
            for holder in work.plans.holders(name)
        ]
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
        work.outcome.voided += len(load_inputs(work.connection, stored.id))
        work.actions.append(Action(work.user, "drop", name, load_id=work.load_id, reason=_reason(reason)))
        drop_series(work, stored, work.load_id)
        work.outcome.notes += [
            f"The portfolio {holder} holds {name}, so its days since then are withdrawn until {name} is back."
            for holder in work.plans.holders(name)
        ]
        written = load_written(work.connection) or Settings()
        if name in written.portfolios:
            others = {key: each for key, each in written.portfolios.items() if key != name}
            save_settings(work.connection, msgspec.structs.replace(written, portfolios=others))
            work.outcome.notes.append(f"Take {name} out of the settings file too, or it is computed again.")
        work.follow_portfolios()
    return pipeline.with_portfolios(work.outcome)


def _reason(text: str) -> str:
    return checked_text(text, "reason")
