"""What a user can say about single stored days: that one is void, or that its price follows a split."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from agents.pipeline.events import take_offer
from agents.pipeline.loads import Load
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import Pipeline
from agents.pipeline.series_actions import lock_named
from agents.pipeline.work import Work
from monitor.intake.prices import factors
from monitor.intake.versions import voids_of
from monitor.series.inputs import PRICE, SPLIT, VOID, Inputs
from monitor.store.audit_log import Action
from monitor.store.inputs import load_record_around
from monitor.store.series import StoredSeries
from schemas.arrays import to_date, to_day
from schemas.batches import Unit
from schemas.errors import InputError
from schemas.users import checked_text, current_user


def void_days(
    pipeline: Pipeline, name: str, dates: Sequence[dt.date], reason: str, user: str | None = None
) -> Outcome:
    reason, dates = checked_text(reason, "reason"), sorted(set(dates))
    if not dates:
        raise InputError("Name at least one date to void.")
    with pipeline.transaction(Load(f"void {name}", current_user(user or pipeline.user), "void")) as work:
        stored, unit, rows = _stored_days(work, name, dates)
        take_offer(work, stored, unit, voids_of(rows.days), restate=True)
        work.actions += [Action(work.user, "void", name, date, work.load_id, reason) for date in dates]
    return pipeline.with_portfolios(work.outcome)


def declare_split(
    pipeline: Pipeline,
    name: str,
    date: dt.date,
    ratio: float,
    reason: str,
    user: str | None = None,
    force: bool = False,
) -> Outcome:
    """`ratio` is how many shares one share became, and `date` the first day whose price shows it."""
    reason = checked_text(reason, "reason")
    if not 1e-6 <= ratio <= 1e6:
        raise InputError(f"{ratio:g} is not the ratio of a split; 2-for-1 is 2, and 1-for-10 is 0.1.")
    with pipeline.transaction(Load(f"split {name}", current_user(user or pipeline.user), "split")) as work:
        stored, unit, row = _stored_days(work, name, [date])
        before = float(row.values[0])
        if unit != "return" or np.isnan(row.column(PRICE)[0]):
            raise InputError(f"{name} has no price on {date}, so send that day's true value as a correction.")
        if math.isnan(before):
            raise InputError(f"{date} has the first price of {name}, so no return crosses that split.")
        after = (1 + before) * ratio / float(factors(row, SPLIT)[0]) - 1
        change = f"the return of {name} on {date} from {before:+.2%} to {after:+.2%}"
        if abs(math.log1p(after)) > abs(math.log1p(before)) and ratio != 1 and not force:
            raise InputError(
                f"That would take {change}. Check the date and the ratio, and whether the prices are "
                "adjusted already; if it is right, give --force."
            )
        offer = Inputs(row.days, np.array([math.nan]), {SPLIT: np.array([ratio], float)})
        take_offer(work, stored, unit, offer, restate=True)
        work.outcome.notes.append(f"The split takes {change}.")
        work.actions.append(Action(work.user, "split", name, date, work.load_id, reason, {"ratio": ratio}))
    return pipeline.with_portfolios(work.outcome)


def _stored_days(work: Work, name: str, dates: Sequence[dt.date]) -> tuple[StoredSeries, Unit, Inputs]:
    stored = lock_named(work, name)
    if work.plans[name].portfolio or stored.unit is None:
        raise InputError(f"{name} is a portfolio, whose values come from its members; name a member.")
    days = [to_day(date) for date in dates]
    record = load_record_around(work.connection, stored.id, min(days))
    standing = record.days[np.isnan(record.column(VOID))]
    for day in np.setdiff1d(days, standing).tolist():
        if day in record.days:
            raise InputError(f"{to_date(day)} of {name} is void already.")
        nearest = standing[np.abs(standing - day).argsort()[:1]]
        hint = "".join(f"; the nearest is on {to_date(each)}" for each in nearest.tolist())
        raise InputError(f"{name} has no value on {to_date(day)}{hint}.")
    return stored, stored.unit, record[np.isin(record.days, days)]
