"""Backtests of stored forecasts over a period, for the command line, the dashboard and the report."""

import datetime as dt
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from monitor.backtests.frtb import Desk
from monitor.backtests.league import Standing, league_table
from monitor.backtests.sample import Sample
from monitor.backtests.summary import Backtest, summarise, with_overlapping
from monitor.backtests.traffic_light import Zone
from monitor.rules.reported import unit_doubt
from monitor.series.plan import Plan, Plans
from monitor.store.database import Connection
from monitor.store.doubts import DoubtedSpan, doubted_spans
from monitor.store.queries import Filters, read_view
from monitor.store.settings import load_settings
from monitor.store.tracks import load_desk
from schemas.arrays import Floats, to_date, to_day
from schemas.settings import REPORTED, Settings
from tailwatch.analysis.backtest_options import BacktestOptions
from tailwatch.analysis.higher_count import higher_count

Row = Mapping[str, Any]

_FIGURES = ("realized", "var", "es", "volatility", "pit", "tested")


class DeskPeriod(msgspec.Struct, frozen=True):
    """The FRTB figures over the whole period, and over the 250 days to its end, as the limits ask."""

    whole: Desk
    last_250_days: Desk


class StoredBacktest(msgspec.Struct, frozen=True, kw_only=True):
    """One series, model, level and horizon over a period."""

    series: str
    model: str
    level: float
    horizon: int
    is_primary: bool
    unit: str | None
    first_date: dt.date | None
    date: dt.date | None
    """The period's last day with a forecast."""
    next_var: float | None
    next_es: float | None
    """The forecasts made at the period's end."""
    backtest: Backtest
    """On whichever P&L has more exceptions."""
    league: Standing
    frtb: DeskPeriod | None
    period: str = "day"
    pnl: str = "actual"
    actual: Backtest | None = None
    hypothetical: Backtest | None = None
    """Both are given where the period has hypothetical P&L."""
    caveat: str | None = None
    all_exceptions: int = 0
    """With the disregarded ones."""
    regime: str | None = None
    doubt: str | None = None
    """Set where the period has days on which a reported VaR seemed to be in another unit."""

    @property
    def zone(self) -> Zone | None:
        """As in `status`, a VaR of doubtful unit is never green."""
        return None if self.doubt and self.backtest.zone == "green" else self.backtest.zone

    def record(self) -> dict[str, Any]:
        """As `tailwatch backtest --format json` prints it: flat keys, then a group for each test."""
        own: dict[str, Any] = msgspec.to_builtins(self)
        figures, league, frtb = own.pop("backtest"), own.pop("league"), own.pop("frtb")
        tests = figures.pop("tests")
        figures["zone"] = self.zone
        figures["actual_exceptions"] = (self.actual or self.backtest).exceptions
        figures["hypothetical_exceptions"] = self.hypothetical and self.hypothetical.exceptions
        desk = frtb and {**frtb["whole"], "last_250_days": frtb["last_250_days"]}
        return {**own, "is_primary": int(self.is_primary), **figures, **tests, "league": league, "frtb": desk}


def backtest_stored(
    connection: Connection,
    filters: Filters | None = None,
    *,
    horizons: Sequence[int] = (),
    options: BacktestOptions | None = None,
) -> list[StoredBacktest]:
    """A result for each row of `status` that the filters select, over all history unless they set dates.

    The league table ranks all of a series' models, whichever are selected.
    """
    return list(each_backtest(connection, filters or Filters(), horizons, options or BacktestOptions()))


def each_backtest(
    connection: Connection, filters: Filters, horizons: Sequence[int], options: BacktestOptions
) -> Iterator[StoredBacktest]:
    """By series, horizon and falling level, with the primary first. One series is in memory at a time."""
    plans = Plans(load_settings(connection) or Settings())
    view = "last_status" if filters.series else "status"
    statuses = read_view(connection, view, Filters(filters.series, (), filters.levels), horizon=horizons)
    for series, rows in itertools.groupby(statuses, lambda row: row["series"]):
        tracks = sorted(rows, key=_rivalry)
        shown = [row for row in tracks if not filters.models or row["model"] in filters.models]
        has_reported = any(row["model"] == REPORTED for row in shown)
        doubts = doubted_spans(connection, series) if has_reported else []
        desk = _desk(connection, series, filters, doubts, tracks[0]["period"]) if has_reported else None
        for _, group in itertools.groupby(tracks, _rivalry):
            rivals = list(group)
            if chosen := [row for row in rivals if row in shown]:
                history = _History.load(connection, rivals, filters)
                league = history.league(rivals, plans[series], options)
                for row in chosen:
                    own = _judge(history, row, plans[series], options, league[row["model"]], desk)
                    both = higher_count(connection, row, own.backtest, filters, plans[series].window, options)
                    result = msgspec.structs.replace(
                        own,
                        backtest=both.backtest,
                        pnl=both.pnl,
                        actual=both.actual if both.hypothetical else None,
                        hypothetical=both.hypothetical,
                        caveat=both.caveat,
                        all_exceptions=both.all_exceptions,
                        regime=both.regime and both.regime.name,
                    )
                    yield _with_doubt(result, doubts)


def _with_doubt(result: StoredBacktest, spans: Sequence[DoubtedSpan]) -> StoredBacktest:
    if result.model != REPORTED or result.first_date is None or result.date is None:
        return result
    if (doubt := _doubt(spans, result.first_date, result.date)) is None:
        return result
    verdict = f"{result.backtest.verdict.replace('Green zone', 'No zone', 1)} {doubt}"
    backtest = msgspec.structs.replace(result.backtest, verdict=verdict)
    return msgspec.structs.replace(result, backtest=backtest, doubt=doubt)


def _doubt(spans: Sequence[DoubtedSpan], first: dt.date, last: dt.date) -> str | None:
    if not (found := [span for span in spans if span.touches(first, last)]):
        return None
    end = found[-1].end
    return unit_doubt(found[0].first, None if end == dt.date.max else end - dt.timedelta(days=1))


def _rivalry(status: Row) -> tuple[int, float]:
    return status["horizon"], -status["level"]


@dataclass(frozen=True, slots=True)
class _History:
    """The forecasts of one series, level and horizon on one calendar, NaN where a model made none."""

    dates: list[str]
    """From the period's start to the last stored forecast."""
    end: int
    """How many of them lie in the period."""
    figures: dict[str, dict[str, Floats]]
    """By model, then by column."""

    @classmethod
    def load(cls, connection: Connection, rivals: Sequence[Row], filters: Filters) -> "_History":
        first = rivals[0]
        wanted = Filters((first["series"],), (), (first["level"],), filters.start)
        found = read_view(connection, "forecasts", wanted, horizon=[first["horizon"]])
        columns = {name: [row[place] for row in found.rows] for place, name in enumerate(found.columns)}
        dates, days = np.unique(np.array(columns["date"], dtype=str), return_inverse=True)
        places = {row["model"]: place for place, row in enumerate(rivals)}
        grid = np.full((len(rivals), len(_FIGURES), len(dates)), np.nan)
        models = np.array([places[model] for model in columns["model"]], dtype=np.int64)
        grid[models, :, days] = np.array([columns[name] for name in _FIGURES], dtype=np.float64).T
        end = int(np.count_nonzero(dates <= filters.end.isoformat())) if filters.end else len(dates)
        figures = {model: dict(zip(_FIGURES, grid[place], strict=True)) for model, place in places.items()}
        return cls(dates.tolist(), end, figures)

    def tested(self, model: str, column: str) -> Floats:
        """A column within the period, NaN on the days that are not tested."""
        own = self.figures[model]
        return np.where(own["tested"] == 1, own[column], np.nan)[: self.end]

    def league(self, rivals: Sequence[Row], plan: Plan, options: BacktestOptions) -> dict[str, Standing]:
        var, es = ({model: self.tested(model, column) for model in self.figures} for column in ("var", "es"))
        realized = np.fmax.reduce([self.tested(model, "realized") for model in self.figures])
        # `reported` leads only at the levels and the horizon that it has.
        leaders = [row["model"] for row in rivals if row["is_primary"]] + [*plan.preference, *var]
        primary = next(model for model in leaders if model in var)
        table = league_table(
            realized, var, es, rivals[0]["level"], primary, options.significance, seed=options.seed
        )
        return {line.model: line for line in table}

    def upcoming(self, status: Row, column: str) -> float | None:
        """The forecast made at the period's end: the current one, or that judged a horizon later."""
        if self.end == 0:
            return None
        if self.dates[self.end - 1] >= status["date"]:
            current: float | None = status[f"next_{column}"]
            return current
        later = self.figures[status["model"]][column][self.end - 1 + status["horizon"] :]
        return float(later[0]) if len(later) and not np.isnan(later[0]) else None


def _judge(
    history: _History,
    status: Row,
    plan: Plan,
    options: BacktestOptions,
    league: Standing,
    desk: DeskPeriod | None,
) -> StoredBacktest:
    model, period = status["model"], status["period"] or "day"
    days = ~np.isnan(history.tested(model, "var"))
    columns = {name: history.tested(model, name)[days] for name in _FIGURES if name != "tested"}
    sample = Sample(level=status["level"], simulations=options.simulations, seed=options.seed, **columns)
    # The whole of a young track is judged as `status` judges it, by the window that it has yet to fill.
    window = plan.window if sample.n == status["n"] < plan.window else None
    made = np.flatnonzero(~np.isnan(history.figures[model]["var"][: history.end]))
    found = summarise(sample, options.names, options.significance, window, status["horizon"], period)
    breached = (history.figures[model]["realized"] < -history.figures[model]["var"])[made]
    return StoredBacktest(
        series=status["series"],
        model=model,
        level=status["level"],
        horizon=status["horizon"],
        is_primary=bool(status["is_primary"]),
        unit=status["unit"],
        first_date=dt.date.fromisoformat(history.dates[made[0]]) if len(made) else None,
        date=dt.date.fromisoformat(history.dates[made[-1]]) if len(made) else None,
        next_var=history.upcoming(status, "var"),
        next_es=history.upcoming(status, "es"),
        backtest=with_overlapping(found, breached, status["horizon"], plan.window, period),
        league=league,
        frtb=desk if model == REPORTED else None,
        period=period,
    )


def _desk(
    connection: Connection, series: str, filters: Filters, doubts: Sequence[DoubtedSpan], period: str | None
) -> DeskPeriod | None:
    record = load_desk(connection, series, filters.end)
    days = len(record.since(to_day(filters.start or dt.date.min))) if record else 0
    if not record or not days:
        return None

    def qualified(desk: Desk) -> Desk:
        doubt = _doubt(doubts, to_date(record.days[-desk.n]), to_date(record.days[-1]))
        passes = None if doubt and desk.passes else desk.passes
        multiplier = desk.multiplier if period in (None, "day") else None
        return msgspec.structs.replace(desk, doubt=doubt, passes=passes, multiplier=multiplier)

    return DeskPeriod(qualified(record.assess(days)), qualified(record.assess()))
