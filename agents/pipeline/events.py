"""Takes one series' events: new days are appended, and anything else recomputes what it touches."""

import math

import numpy as np

from agents.pipeline.cores import Cores
from agents.pipeline.work import HISTORY_LOAD, Rewrite, Work
from monitor.intake.prices import Basis, derive_values, find_basis
from monitor.intake.reconcile import Verdict, reconcile, revise
from monitor.intake.screening import reject_all, screen
from monitor.rules.correction import Amendment, notice_alert
from monitor.series.inputs import PRICE, Inputs, join
from monitor.series.plan import Plan
from monitor.store import inputs as stored_inputs
from monitor.store.series import StoredSeries
from monitor.store.updates import clear_inputs
from schemas.batches import UNIT_OF_KIND, Batch, Unit

_SENT_AS: dict[Unit, str] = {
    "return": "returns or prices",
    "log_return": "log returns",
    "pnl": "P&L or levels",
}
_FLIPPED = "VaR or ES came as a negative number; such figures are read as losses of that size"


def take_events(
    work: Work, stored: StoredSeries, batches: list[Batch], latest_day: int, restate: bool
) -> bool:
    """Whether any event passed screening."""
    unit, offers = stored.unit, []
    for batch in batches:
        if unit not in (None, UNIT_OF_KIND[batch.kind]):
            advice = f"send a `{batch.kind}` under another series name"
            reason = f"{stored.name} is stored as {_SENT_AS[unit]}; {advice}"
            work.outcome.rejected += reject_all(batch, reason)
            continue
        screened = screen(batch, latest_day)
        work.outcome.rejected += screened.rejected
        if screened.flipped_on is not None:
            work.alerts.append(notice_alert(stored.name, screened.flipped_on, "negative_var", _FLIPPED))
        if len(screened.offer):
            unit = UNIT_OF_KIND[batch.kind]
            offers.append(screened.offer)
    if unit is None or not offers:
        return False
    offer = join(offers)
    if _in_order(offer) and _follows(stored, offer) and not work.is_outdated(stored):
        work.outcome.accepted += len(offer)
        _append(work, stored, unit, offer)
    else:
        _sort_out(work, stored, unit, offer, len(batches) == 1 and batches[0].snapshot, restate)
    return True


def begin_history(cores: Cores, plan: Plan, batch: Batch, latest_day: int) -> None:
    """Begin the step that `take_events` will ask for, if the batch is all that a new series gets."""
    rows, unit = screen(batch, latest_day).offer, UNIT_OF_KIND[batch.kind]
    if len(rows) > HISTORY_LOAD and _in_order(rows):
        rows.values, last_price = derive_values(rows, unit, math.nan)
        cores.begin(batch.series, plan, unit, rows, last_price)


def recompute_series(work: Work, stored: StoredSeries, unit: Unit, raises_alerts: bool) -> None:
    history = stored_inputs.load_inputs(work.connection, stored.id)
    last_price = derive_values(history, unit, math.nan)[1]
    work.recompute(stored, unit, Rewrite(history, None, raises_alerts=raises_alerts, last_price=last_price))


def _in_order(rows: Inputs) -> bool:
    return len(rows) == 1 or bool((rows.days[1:] > rows.days[:-1]).all())


def _follows(stored: StoredSeries, rows: Inputs) -> bool:
    return stored.last_day is None or int(rows.days[0]) > stored.last_day


def _append(work: Work, stored: StoredSeries, unit: Unit, rows: Inputs) -> None:
    if not stored.version and len(rows) > HISTORY_LOAD:
        rows.values, last_price = derive_values(rows, unit, math.nan)
        work.load(stored, unit, rows, last_price)
        return
    monitor = work.resume(stored, unit)
    rows.values, monitor.memory.last_price = derive_values(rows, unit, monitor.memory.last_price)
    work.append(stored, monitor, rows)


def _sort_out(
    work: Work, stored: StoredSeries, unit: Unit, offer: Inputs, snapshot: bool, restate: bool
) -> None:
    first = int(offer.days.min())
    overlap = stored_inputs.load_inputs(work.connection, stored.id, first)
    superseded = stored_inputs.load_superseded(work.connection, stored.id, first)
    basis = Basis.plain(unit)
    if snapshot and not restate and unit == "return" and PRICE in offer.extra:
        basis = find_basis(overlap, offer, everything=len(overlap) > stored.observations)
    verdict = reconcile(overlap, superseded, offer, basis, restate)
    outcome = work.outcome
    outcome.accepted += len(offer) - verdict.duplicates - verdict.outdated - len(verdict.corrected)
    outcome.corrected += len(verdict.corrected)
    outcome.duplicates += verdict.duplicates
    outcome.outdated += verdict.outdated
    if basis.factor != 1:
        outcome.notes.append(
            f"{stored.name}: the prices are {basis.factor:.6g} times the stored ones, as after a dividend or "
            "a split, so they were compared as returns. To replace the stored prices instead, give --restate."
        )
    stored_inputs.insert_superseded(work.connection, stored.id, verdict.displaced)
    if not len(verdict.rows):
        return
    if (
        _follows(stored, verdict.rows)
        and not verdict.corrected
        and basis.factor == 1
        and not work.is_outdated(stored)
    ):
        _append(work, stored, unit, verdict.rows)
    else:
        extends = stored.last_day is not None and verdict.rows.days[-1] > stored.last_day
        _amend(work, stored, unit, verdict, basis.factor if extends else 1.0)


def _amend(work: Work, stored: StoredSeries, unit: Unit, verdict: Verdict, rebase: float) -> None:
    history = stored_inputs.load_inputs(work.connection, stored.id)
    revised = revise(history, verdict, unit, rebase)
    added = np.setdiff1d(verdict.rows.days, history.days).tolist()
    late = [day for day in added if stored.last_day is not None and day < stored.last_day]
    replaced_from = None if rebase != 1 else int(verdict.rows.days[0])
    clear_inputs(work.connection, stored.id, replaced_from)
    replaced = revised.history if replaced_from is None else revised.history.since(replaced_from)
    stored_inputs.insert_inputs(work.connection, [(stored.id, replaced)])
    stored_inputs.insert_superseded(work.connection, stored.id, revised.superseded)
    if changed := added + verdict.corrected:
        corrected = sorted(set(verdict.corrected))
        superseded = stored_inputs.count_superseded(work.connection, stored.id)
        amendment = Amendment(corrected, late, superseded) if corrected or late else None
        work.recompute(
            stored, unit, Rewrite(revised.history, min(changed), amendment, last_price=revised.last_price)
        )
