"""Takes a portfolio's holdings. Each day's are judged whole, and replace those of that day alone."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import msgspec

from agents.pipeline.fates import count_fates
from agents.pipeline.own_figures import adopt_series, objection_to_adopting
from agents.pipeline.work import Work
from monitor.intake.portfolio_inputs import Fate, holdings_entry
from monitor.rules.correction import notice_alert
from monitor.store import fed_portfolios, portfolio_inputs
from monitor.store.database import SETTINGS_LOCK, lock
from monitor.store.portfolio_work import HOLDINGS
from monitor.store.series import StoredSeries
from schemas.batches import Rejected
from schemas.events import storable
from schemas.holdings import DayHoldings
from schemas.portfolios import FedPortfolio
from schemas.settings import Settings


def brings_members(settings: Settings, holdings: Iterable[DayHoldings]) -> bool:
    """Whether a portfolio or a member is new. Every writer must know of it before it stores another day."""
    return any(
        not isinstance(known := settings.portfolios.get(name), FedPortfolio) or members - set(known.ever_held)
        for name, members in _members(holdings).items()
    )


def screen_holdings(
    work: Work, settings: Settings, holdings: Sequence[DayHoldings], latest_day: int
) -> dict[str, list[DayHoldings]]:
    """By portfolio, those that the settings allow. The others are rejected."""
    holds = {name: set(each.sources) for name, each in settings.portfolios.items()}
    nested = holds.keys() | {each.portfolio for each in holdings}
    passed: dict[str, list[DayHoldings]] = {}
    for each in holdings:
        name, table = each.portfolio, settings.portfolios.get(each.portfolio)
        inner = holds.get(name, set()) | nested.intersection(each.members)
        if table and not table.is_fed:
            _reject(work, each, f"the settings give the holdings of {name}; take them out of its table first")
        elif each.currency and (base := settings.of_series(name).currency) not in (None, each.currency):
            _reject(work, each, f"they are in {each.currency}, and {name} is in {base}; give them in {base}")
        elif each.day > latest_day:
            _reject(work, each, "the date is in the future; if that is meant, raise `max_future_days`")
        elif inner != holds.get(name, set()) and (cycle := _cycle({**holds, name: inner})):
            _reject(work, each, f"the portfolio would contain itself ({' holds '.join(cycle)})")
        else:
            holds[name] = inner
            passed.setdefault(name, []).append(each)
    return passed


def take_holdings(work: Work, stored: StoredSeries, offered: Sequence[DayHoldings], restate: bool) -> bool:
    """Whether the series is a portfolio afterwards."""
    connection, is_portfolio = work.connection, work.plans[stored.name].portfolio is not None
    if not is_portfolio and (reason := objection_to_adopting(work, stored, offered[0].kind)):
        for each in offered:
            _reject(work, each, reason)
        return False
    offered = _of_one_unit(work, stored, offered)
    ledger = portfolio_inputs.open_ledger(
        connection, stored.id, min((each.day for each in offered), default=0)
    )
    fates = [ledger.take(holdings_entry(each, work.load_id), restate) for each in offered]
    portfolio_inputs.save_ledger(work.connection, stored.id, ledger, work.load_id)
    count_fates(work.outcome, stored.name, list(zip(fates, (each.day for each in offered), strict=True)))
    taken = [each for each, fate in zip(offered, fates, strict=True) if fate in (Fate.NEW, Fate.CORRECTION)]
    if not taken:
        return is_portfolio
    for each in [each for each in taken if each.gross_if_percent][:1]:
        doubt = f"its weights add up to {each.gross_if_percent:,.0f}; if they are percentages, send decimals"
        work.alerts.append(notice_alert(stored.name, each.day, "percent_weights", doubt))
        work.outcome.notes.append(f"{stored.name}: {doubt}.")
    if not is_portfolio and stored.version:
        adopt_series(work, stored)
    ever = fed_portfolios.ever_held(connection, stored.id)
    if ever is None or Fate.CORRECTION in fates:
        recount_members(work, stored)
    else:
        last = portfolio_inputs.last_holdings_day(connection, stored.id) or 0
        latest = portfolio_inputs.load_holdings(connection, stored.name, stored.id, [last])
        _save_members(work, stored, ever | _members(taken)[stored.name], latest[-1])
    work.tell_portfolio(stored.name, HOLDINGS, min(each.day for each in taken))
    return True


def recount_members(work: Work, stored: StoredSeries) -> bool:
    """From the holdings that stand. Gives whether there are any."""
    standing = portfolio_inputs.load_holdings(work.connection, stored.name, stored.id)
    if standing:
        _save_members(work, stored, _members(standing)[stored.name], standing[-1])
    else:
        fed_portfolios.forget_members(work.connection, stored.id)
    return bool(standing)


def _save_members(work: Work, stored: StoredSeries, ever: set[str], latest: DayHoldings) -> None:
    if not ever <= (fed_portfolios.ever_held(work.connection, stored.id) or set()):
        lock(work.connection, SETTINGS_LOCK)  # held already, unless another writer has just removed a member
    last = [member for member, amount in latest.by_member().items() if amount]
    fed_portfolios.save_members(work.connection, stored.id, ever, last)


def _of_one_unit(work: Work, stored: StoredSeries, offered: Sequence[DayHoldings]) -> list[DayHoldings]:
    """Weights give returns and the other kinds give P&L, which one series cannot mix."""
    kinds = Counter(each.kind for each in offered)
    held = portfolio_inputs.standing_kinds(work.connection, stored.id, of_holdings=True)
    in_weights = "weight" in (held or [kinds.most_common(1)[0][0]])
    for each in offered:
        if (each.kind == "weight") != in_weights:
            have, sent = ("weights", "money") if in_weights else ("money or quantities", "weights")
            advice = f"send holdings in {sent} under another name, or undo the loads that brought the others"
            _reject(work, each, f"the holdings of {stored.name} are in {have}; {advice}")
    return [each for each in offered if (each.kind == "weight") == in_weights]


def _members(holdings: Iterable[DayHoldings]) -> dict[str, set[str]]:
    members: dict[str, set[str]] = {}
    for each in holdings:
        members.setdefault(each.portfolio, set()).update(each.members)
    return members


def _cycle(holds: Mapping[str, set[str]]) -> list[str]:
    try:
        TopologicalSorter(holds).prepare()
    except CycleError as error:
        return list(error.args[1][::-1])
    return []


def _reject(work: Work, holdings: DayHoldings, reason: str) -> None:
    raw = storable(msgspec.json.encode(holdings.as_event()))
    work.outcome.rejected.append(Rejected(holdings.source, holdings.position, raw, reason))
