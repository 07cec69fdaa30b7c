"""The faults of release 0.1.0 that left other results than today's, and the series that each touches."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import sqlalchemy as sa

from monitor.backtests.traffic_light import thresholds
from monitor.portfolio.gaps import days_without_value
from monitor.series.plan import Plan, Plans
from monitor.store.compositions import load_composition
from monitor.store.database import Connection
from monitor.store.series import series_names
from schemas.joint_models import JointModelSettings

Finder = Callable[[Connection, Plans], Iterable[str]]

_REBUILD = "`tailwatch rebuild` restates them"
_NEXT_DAY = "their next day or `tailwatch rebuild` puts that right"


@dataclass(frozen=True, slots=True)
class MendedFault:
    fault: str
    remedy: str
    find: Finder


def _by_plan(is_affected: Callable[[Plan], bool]) -> Finder:
    return lambda connection, plans: (name for name in series_names(connection) if is_affected(plans[name]))


def _by_rows(table: str, condition: str) -> Finder:
    query = f"SELECT name FROM series_states WHERE id IN (SELECT series_id FROM {table} WHERE {condition})"
    return lambda connection, _: connection.scalars(sa.text(query))


def _scales_a_learnt_tail(plan: Plan) -> bool:
    return len(plan.horizons) > 1 and any(
        model.__struct_config__.tag in ("historical", "evt", "recommended")
        or (
            not isinstance(model, JointModelSettings) and getattr(model, "tail", None) in ("empirical", "evt")
        )
        for model in plan.models.values()
    )


def _splits_a_single_series_model(plan: Plan) -> bool:
    return bool(plan.portfolio) and not all(
        isinstance(each, JointModelSettings) for each in plan.models.values()
    )


def _with_gaps(connection: Connection, plans: Plans) -> Iterable[str]:
    portfolios = (name for name in series_names(connection) if plans[name].portfolio)
    return (name for name in portfolios if days_without_value(load_composition(connection, plans, name)))


def _young_windows(connection: Connection, plans: Plans) -> Iterable[str]:
    query = """SELECT s.name, t.level, r.n, r.exceptions, r.zone FROM series_states s
        JOIN tracks t ON t.series_id = s.id JOIN status_rows r ON r.series_id = s.id AND r.slot = t.slot
        WHERE r.exceptions > 0"""
    for name, level, n, exceptions, zone in connection.execute(sa.text(query)):
        early = thresholds(plans[name].window, level, n)
        if (exceptions >= early.yellow) + (exceptions >= early.red) > zone:
            yield name


MENDED_FAULTS = (
    MendedFault(
        "historical, evt and the filtered tails scaled the mean by the root of a longer horizon",
        _REBUILD,
        _by_plan(_scales_a_learnt_tail),
    ),
    MendedFault(
        "a portfolio's single-series models ignored a change of its holdings",
        _REBUILD,
        _by_plan(lambda plan: bool(plan.portfolio and plan.portfolio.changes)),
    ),
    MendedFault(
        "a single-series model's ES was split among members by shares that could be impossible",
        _REBUILD,
        _by_plan(_splits_a_single_series_model),
    ),
    MendedFault(
        "a portfolio counted as 0 a member's value that was declared missing, or from before its first day",
        _REBUILD,
        _with_gaps,
    ),
    MendedFault(
        "the headline count left out the exceptions of hypothetical P&L",
        _NEXT_DAY,
        _by_rows("input_rows", "hypothetical_pnl IS NOT NULL"),
    ),
    MendedFault(
        "a desk could pass without all four counts over a full window",
        _NEXT_DAY,
        _by_rows(
            "desk_rows", "passes = 1 AND (n < 250 OR hypothetical_99 IS NULL OR hypothetical_975 IS NULL)"
        ),
    ),
    MendedFault("many exceptions in a short window could show too mild a zone", _NEXT_DAY, _young_windows),
    MendedFault(
        "a price file that its vendor had adjusted late could leave two false returns",
        "replay the latest whole file of each, which heals them and otherwise changes nothing",
        _by_rows("input_rows", "adjustment IS NOT NULL"),
    ),
)
