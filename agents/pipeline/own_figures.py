"""Takes the user's own P&L and VaR of a portfolio, whether they come before or after its first holdings."""

import numpy as np

from agents.pipeline.amendments import drop_series
from agents.pipeline.events import recompute_series
from agents.pipeline.fates import count_fates
from agents.pipeline.work import Work
from monitor.intake.portfolio_inputs import HOLDINGS, Fate, figure_entries
from monitor.intake.screening import reject_all, screen
from monitor.series.inputs import LOAD, PRICE, VOID, join, var_level
from monitor.store import inputs as stored_inputs
from monitor.store import loads, portfolio_inputs, series
from monitor.store.series import StoredSeries
from schemas.batches import UNIT_OF_KIND, Batch, Unit
from schemas.holdings import HoldingKind


def take_own_figures(
    work: Work, stored: StoredSeries, batches: list[Batch], latest_day: int, restate: bool
) -> None:
    sent = portfolio_inputs.standing_kinds(work.connection, stored.id, of_holdings=False)
    unit = _unit(work, stored)
    for batch in batches:
        if reason := _objection(stored.name, batch, unit, sent):
            work.outcome.rejected += reject_all(batch, reason)
            continue
        screened = screen(batch, latest_day)
        work.outcome.rejected += screened.rejected
        if screened.flipped_on is not None:
            work.outcome.notes.append(f"{stored.name}: a negative VaR or ES is read as a loss of that size.")
        if len(offer := screened.offer):
            sent.add(UNIT_OF_KIND[batch.kind])
            ledger = portfolio_inputs.open_ledger(work.connection, stored.id, int(offer.days.min()))
            begun = {entry.day for entry in ledger.standing() if entry.item != HOLDINGS}
            fates = []
            for entries in figure_entries(offer, UNIT_OF_KIND[batch.kind], work.load_id):
                day, fate = entries[0].day, min(ledger.take(entry, restate) for entry in entries)
                fates.append((Fate.CORRECTION if fate is Fate.NEW and day in begun else fate, day))
                begun.add(day)
            portfolio_inputs.save_ledger(work.connection, stored.id, ledger, work.load_id)
            count_fates(work.outcome, stored.name, fates)
            if changed := [day for fate, day in fates if fate <= Fate.CORRECTION]:
                work.tell_portfolio(stored.name, stored.name, min(changed))


def objection_to_adopting(work: Work, stored: StoredSeries, kind: HoldingKind) -> str | None:
    """Why a stored series cannot be the own figures of a portfolio with such holdings."""
    if stored.unit is None:
        return None
    columns = stored_inputs.load_inputs(work.connection, stored.id).extra
    is_backtested = stored.unit == "return" and kind == "weight" and any(map(var_level, columns))
    if PRICE not in columns and (stored.unit == "pnl" or is_backtested):
        return None
    held = "prices or levels" if PRICE in columns else "returns"
    return f"{stored.name} is a stored series of {held}; give the portfolio another name"


def adopt_series(work: Work, stored: StoredSeries) -> None:
    """Make what was sent for a series the own figures of the portfolio that it has become."""
    record = stored_inputs.load_record(work.connection, stored.id)
    versions = join([stored_inputs.load_superseded(work.connection, stored.id), record])
    stands = np.isin(versions.days, record.days[np.isnan(record.column(VOID))])
    is_sent = ~np.isin(versions.column(LOAD), [0, *loads.undone_loads(work.connection)])
    ledger = portfolio_inputs.open_ledger(work.connection, stored.id)
    for entries in figure_entries(versions[stands & is_sent], stored.unit or "pnl", work.load_id):
        for entry in entries:
            ledger.take(entry, forced=True)
    ledger.repeated.clear()
    portfolio_inputs.save_ledger(work.connection, stored.id, ledger, work.load_id)
    work.outcome.notes.append(
        f"{stored.name} is now a portfolio, and the values that it had are its actual P&L."
    )


def dissolve_portfolio(work: Work, stored: StoredSeries, by_load: int) -> None:
    """End a portfolio that has no holdings left. Its own figures go on as a series."""
    own = portfolio_inputs.load_own_figures(work.connection, stored.id, with_loads=True)
    drop_series(work, stored, by_load)
    if not len(own.rows):
        work.outcome.notes.append(f"{stored.name} has no holdings left, so its name is free again.")
        return
    plain = series.lock_series(work.connection, [stored.name])[stored.name]
    stored_inputs.insert_inputs(work.connection, [(plain.id, own.rows)])
    work.follow_portfolios()
    recompute_series(work, plain, min(own.units), raises_alerts=True)
    work.outcome.notes.append(f"{stored.name} has no holdings left, so it is a series of its own P&L again.")


def _unit(work: Work, stored: StoredSeries) -> Unit | None:
    """That of the portfolio's values, where it is known."""
    portfolio = work.plans[stored.name].portfolio
    kinds = portfolio_inputs.standing_kinds(work.connection, stored.id, of_holdings=True)
    if kinds - {"weight"} or (portfolio and portfolio.positions is not None):
        return "pnl"
    return None if stored.last_day is None else stored.unit


def _objection(name: str, batch: Batch, unit: Unit | None, sent: set[str]) -> str | None:
    """Returns alone are more likely a column that has the portfolio's name by mistake."""
    is_backtested = batch.kind == "return" and (batch.var or batch.next_var or "return" in sent)
    if batch.void or not (batch.kind == "pnl" or is_backtested):
        return (
            f"{name} is a portfolio, whose values come from its members; "
            "it takes only its actual `pnl`, or a `return` with your own `var`"
        )
    if (known := unit or min(sent or [batch.kind])) != batch.kind:
        return f"{name} is a portfolio of {'P&L' if known == 'pnl' else 'returns'}; send its `{known}`"
    return None
