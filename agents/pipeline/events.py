"""Takes one series' events: new days are appended, and anything else recomputes what it touches."""

import math

import numpy as np

from agents.pipeline.amendments import amend, drop_series
from agents.pipeline.cores import Cores
from agents.pipeline.guards import other_folder_notes
from agents.pipeline.recomputing import Rewrite, recompute
from agents.pipeline.work import HISTORY_LOAD, Work
from monitor.intake.price_events import place_prices, splits_applied_already
from monitor.intake.price_files import Placed, absent_days, place_file, whole_files
from monitor.intake.prices import derive_values
from monitor.intake.reconcile import reconcile, without_undone_messages
from monitor.intake.reprints import undo_rounding
from monitor.intake.revise import revise
from monitor.intake.screening import reject_all, screen
from monitor.intake.var_lag import carry_forward, looks_ahead
from monitor.intake.versions import voids_of
from monitor.rules.correction import notice_alert
from monitor.series.inputs import LOAD, PRICE, RECORD_TIME, SPLIT, VOID, Inputs, join
from monitor.series.plan import Plan
from monitor.store import inputs as stored_inputs
from monitor.store import loads, series
from monitor.store.portfolio_inputs import standing_kinds
from monitor.store.series import StoredSeries
from monitor.wording import counted
from schemas.arrays import to_date
from schemas.batches import UNIT_OF_KIND, Batch, Unit

_SENT_AS: dict[Unit, str] = {
    "return": "returns or prices",
    "log_return": "log returns",
    "pnl": "P&L or levels",
}
_FLIPPED = "VaR or ES came as a negative number; such figures are read as losses of that size"
_DAYS_BEFORE = 100
"""How far before an offer the stored price is looked for, to which it joins."""
_DATES_NAMED = 3


def take_events(
    work: Work, stored: StoredSeries, batches: list[Batch], latest_day: int, restate: bool
) -> bool:
    """Whether any event passed screening."""
    is_file = len(batches) == 1 and batches[0].snapshot
    if restate and is_file and _is_anew_in_another_kind(work, stored, batches[0], latest_day):
        drop_series(work, stored, work.load_id)
        work.outcome.notes.append(
            f"{stored.name} was stored as another kind of value, which is now only in the history views."
        )
        stored = series.lock_series(work.connection, [stored.name])[stored.name]
    unit, offer = _screened(work, stored, batches, latest_day)
    if unit is None or not len(offer):
        return False
    is_new = _in_order(offer) and work.follows(stored, int(offer.days[0]))
    if looks_ahead(offer):
        since = stored.last_day if is_new else None
        offer = carry_forward(stored_inputs.load_inputs(work.connection, stored.id, since), offer)
    if is_new and VOID not in offer.extra and not work.is_outdated(stored):
        work.outcome.accepted += len(offer)
        _append(work, stored, unit, offer)
    else:
        take_offer(work, stored, unit, offer, is_file=is_file, restate=restate)
    return True


def take_offer(
    work: Work,
    stored: StoredSeries,
    unit: Unit,
    offer: Inputs,
    *,
    is_file: bool = False,
    restate: bool = False,
) -> None:
    """Judge screened events against what is stored, and apply those that stand."""
    outcome, first = work.outcome, int(offer.days.min())
    record = stored_inputs.load_record(work.connection, stored.id, first - _DAYS_BEFORE)
    past, fresh = stored_inputs.load_replaced(work.connection, stored.id, first), offer
    if RECORD_TIME in offer.extra:
        fresh = without_undone_messages(offer, stored_inputs.load_undone(work.connection, stored.id, first))
    outcome.duplicates += len(offer) - len(fresh)
    placed = Placed(
        fresh if restate else undo_rounding(_without_second_splits(work, stored, record, fresh), record)
    )
    if unit == "return" and not np.isnan(fresh.column(PRICE)).all():
        placed = (
            _place_file(work, stored, record, past, placed.offer, restate)
            if is_file
            else Placed(place_prices(record, placed.offer))
        )
    forced = placed.offer.days.tolist() if restate else placed.settled
    verdict = reconcile(record, past, placed.offer, unit, work.load_id, forced)
    outcome.duplicates += verdict.duplicates
    outcome.accepted += verdict.accepted
    outcome.corrected += verdict.corrected
    outcome.voided += verdict.voided
    if is_file and verdict.corrected and work.load:
        owners = record.column(LOAD)[np.isin(record.days, verdict.replaced)]
        outcome.notes += other_folder_notes(work.connection, stored.name, work.load.source, owners)
    _tell_blanked(work, stored.name, record, fresh)
    _tell_outdated(work, stored.name, verdict.outdated + placed.redelivered)
    work.supersede(stored, verdict.displaced, work.load_id)
    loads.insert_mentions(work.connection, stored.id, verdict.mentions)
    rows = verdict.rows
    if not len(rows):
        return
    if work.follows(stored, int(rows.days[0])) and VOID not in rows.extra and not work.is_outdated(stored):
        _append(work, stored, unit, rows)
    else:
        changed = min([int(rows.days.min()), *verdict.replaced])
        record = stored_inputs.load_record_around(work.connection, stored.id, changed)
        amend(work, stored, unit, revise(record, rows, verdict.replaced, unit), work.load_id)


def begin_history(cores: Cores, plan: Plan, batch: Batch, latest_day: int) -> None:
    """Begin the step that `take_events` will ask for, if the batch is all that a new series gets."""
    rows, unit = screen(batch, latest_day).offer, UNIT_OF_KIND[batch.kind]
    if len(rows) > HISTORY_LOAD and _in_order(rows):
        rows = carry_forward(Inputs(), rows) if looks_ahead(rows) else rows
        rows.values, last_price = derive_values(rows, unit, math.nan)
        cores.begin(batch.series, plan, unit, rows.figures(), last_price)


def recompute_series(work: Work, stored: StoredSeries, unit: Unit, raises_alerts: bool) -> None:
    record = stored_inputs.load_record(work.connection, stored.id)
    last_price = derive_values(record, unit, math.nan)[1]
    stored_inputs.clear_blocks(work.connection, stored.id)
    recompute(work, stored, unit, Rewrite(None, raises_alerts=raises_alerts, last_price=last_price))


def _screened(
    work: Work, stored: StoredSeries, batches: list[Batch], latest_day: int
) -> tuple[Unit | None, Inputs]:
    unit, offers = stored.unit, []
    for batch in batches:
        if reason := _misfit(stored.name, unit, batch):
            work.outcome.rejected += reject_all(batch, reason)
            continue
        screened = screen(batch, latest_day)
        work.outcome.rejected += screened.rejected
        if screened.flipped_on is not None:
            work.alerts.append(notice_alert(stored.name, screened.flipped_on, "negative_var", _FLIPPED))
        if len(screened.offer):
            unit = unit or UNIT_OF_KIND[batch.kind]
            offers.append(screened.offer)
    return unit, join(offers) if offers else Inputs()


def _misfit(name: str, unit: Unit | None, batch: Batch) -> str | None:
    if batch.void:
        return None if unit else f"there is no series {name}, so it has no day to void"
    if unit is None or unit == UNIT_OF_KIND[batch.kind]:
        return None
    return (
        f"{name} is stored as {_SENT_AS[unit]}; send a `{batch.kind}` under another series name, "
        "or if the stored kind is wrong, replay the whole history with --restate"
    )


def _is_anew_in_another_kind(work: Work, stored: StoredSeries, batch: Batch, latest_day: int) -> bool:
    """Whether a file gives every stored day again, as a kind of value that cannot be laid over them."""
    if stored.unit is None:
        return False
    record = stored_inputs.load_inputs(work.connection, stored.id)
    offer = screen(batch, latest_day).offer
    differs = stored.unit != UNIT_OF_KIND[batch.kind] or (PRICE in offer.extra and PRICE not in record.extra)
    return differs and len(offer) > 0 and bool(np.isin(record.days, offer.days).all())


def _place_file(
    work: Work, stored: StoredSeries, record: Inputs, past: Inputs, offer: Inputs, restate: bool
) -> Placed:
    name, absent = stored.name, absent_days(record, offer)
    if len(absent):
        lacks = f"{name}: the file lacks {counted(len(absent), 'stored day')} ({_dates(absent.tolist())})"
        work.outcome.notes.append(
            f"{lacks}, now void." if restate else f"{lacks}. To withdraw them, give --restate or use `void`."
        )
    correctors = np.unique(record.column(LOAD)[np.isin(record.days, past.days)]).astype(int).tolist()
    histories = whole_files(loads.load_mentions(work.connection, stored.id, correctors) if correctors else [])
    placed = place_file(record, past, offer, restate, histories)
    if restate and len(absent):
        placed.offer = join([placed.offer, voids_of(absent)])
    if placed.doubtful is not None:
        work.outcome.notes.append(
            f"{name}: the file's first price, of {to_date(placed.doubtful)}, was taken as a correction, "
            "which changes that day's return too. If the vendor only scaled it, for a dividend or a split, "
            "replay a file that reaches further back."
        )
    if placed.factor != 1 and restate:
        work.outcome.notes += [
            f"{holder.name} holds quantities of {name}, which are now valued at {placed.factor:.6g} times "
            "the earlier prices. If those were as quoted, undo this load and leave out --restate."
            for holder in series.find_series(work.connection, work.plans.holders(name)).values()
            if "quantity" in standing_kinds(work.connection, holder.id, of_holdings=True)
        ]
    elif placed.factor != 1:
        work.outcome.notes.append(
            f"{name}: the prices are {placed.factor:.6g} times the stored ones, as after a dividend or a "
            "split, so they were compared as returns. To replace the stored prices instead, give --restate."
        )
    return placed


def _without_second_splits(work: Work, stored: StoredSeries, record: Inputs, offer: Inputs) -> Inputs:
    twice = splits_applied_already(record, offer)
    if not twice.any():
        return offer
    work.outcome.notes.append(
        f"{stored.name}: the split on {_dates(offer.days[twice].tolist())} was not applied, since the stored "
        "prices are adjusted for it already."
    )
    return Inputs(
        offer.days, offer.values, offer.extra | {SPLIT: np.where(twice, np.nan, offer.extra[SPLIT])}
    )


def _tell_outdated(work: Work, name: str, days: list[int]) -> None:
    work.outcome.outdated += len(days)
    if days:
        work.outcome.notes.append(
            f"{name}: not applied, as a correction, a void or a later version had replaced them before: "
            f"{counted(len(days), 'value')} ({_dates(days)}). `replay --restate` applies them."
        )


def _tell_blanked(work: Work, name: str, record: Inputs, offer: Inputs) -> None:
    """A blank may be meant to erase a value, or the row may only bring a VaR."""
    is_blank = np.isnan(offer.values)
    for key in (PRICE, VOID, SPLIT):
        is_blank &= np.isnan(offer.column(key))
    if days := np.intersect1d(offer.days[is_blank], record.days[~np.isnan(record.values)]).tolist():
        work.outcome.notes.append(
            f"{name}: a blank erases nothing, so the stored value stays on {counted(len(days), 'day')} "
            f"({_dates(days)}). To withdraw a day, use `tailwatch void`."
        )


def _dates(days: list[int]) -> str:
    distinct = sorted(set(days))
    return ", ".join(str(to_date(day)) for day in distinct[:_DATES_NAMED]) + ", …" * (
        len(distinct) > _DATES_NAMED
    )


def _in_order(rows: Inputs) -> bool:
    return len(rows) == 1 or bool((rows.days[1:] > rows.days[:-1]).all())


def _append(work: Work, stored: StoredSeries, unit: Unit, rows: Inputs) -> None:
    if not stored.version and len(rows) > HISTORY_LOAD:
        rows.values, last_price = derive_values(rows, unit, math.nan)
        work.begin(stored, unit, rows, last_price)
        return
    monitor = work.resume(stored, unit)
    rows.values, monitor.memory.last_price = derive_values(rows, unit, monitor.memory.last_price)
    work.append(stored, monitor, rows)
