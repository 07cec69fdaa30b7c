"""Backtests laid out for reading: a block for each series, level and horizon."""

import itertools
from collections.abc import Callable, Iterator, Sequence

from monitor.backtests.frtb import ATTRIBUTION_MIN_DAYS, DESK_WINDOW, Desk
from monitor.backtests.league import Score, too_few_breaches
from monitor.backtests.overlapping import OverlappingZone
from monitor.backtests.result import Result
from monitor.backtests.suite import TESTS
from monitor.backtests.summary import Backtest
from monitor.wording import amount_text, counted, level_text, p_value_text
from tailwatch.analysis.stored_backtests import DeskPeriod, StoredBacktest
from tailwatch.cli.output import COLOURS, Column, Record, print_table, say

NOT_COMPUTED = "–"
REJECTED = "!"


def print_backtests(results: Sequence[StoredBacktest], significance: float) -> None:
    for _, group in itertools.groupby(results, lambda each: (each.series, each.level, each.horizon)):
        block = list(group)
        tested = [each for each in block if each.backtest.n]
        say(_heading(block[0], tested), bold=True)
        if len(tested) == 1:
            _print_one(tested[0])
        elif tested:
            _print_side_by_side(tested)
        if idle := [each.model for each in block if not each.backtest.n]:
            say(f"No forecast to test from {', '.join(idle)}.")
        say()
    for series, desk in {each.series: each.frtb for each in results if each.frtb}.items():
        _print_desk(series, desk)
    say(f"* raises the alerts. {REJECTED} rejected at {level_text(significance)}.")
    say("Of many tests, one or two often reject even a correct model.")


def _heading(first: StoredBacktest, tested: Sequence[StoredBacktest]) -> str:
    horizon = (
        f"one {first.period}" if first.horizon == 1 else f"{first.horizon} {first.period}s without overlap"
    )
    dates = [date for each in tested for date in (each.first_date, each.date) if date]
    return f"{first.series}, {level_text(first.level)}, {horizon}" + (
        f", {min(dates)} to {max(dates)}" if dates else ""
    )


def _name(each: StoredBacktest) -> str:
    return each.model + ("*" if each.is_primary else "")


def _p_cell(result: Result) -> str:
    """Every cell ends in a mark or a space, so that the digits line up."""
    return f"{p_value_text(result.p_value) or NOT_COMPUTED} {REJECTED if result.rejected else ' '}"


def _colour(cell: str | None) -> str | None:
    return "red" if cell and cell.endswith(REJECTED) else COLOURS.get((cell or "").strip())


def _pinball(each: StoredBacktest) -> str | None:
    loss = each.league.pinball.loss
    return (
        None if loss is None else amount_text(loss, "pnl") if each.unit == "pnl" else f"{loss * 1e4:.3f} bp"
    )


def _fz0(each: StoredBacktest) -> str | None:
    return None if each.league.fz0.loss is None else f"{each.league.fz0.loss:.4f}"


def _print_one(each: StoredBacktest) -> None:
    found = each.backtest
    say(f"{_name(each)}: {found.verdict}")
    _print_overlapping(found)
    if found.multiplier and each.regime:
        say(f"Multiplier {found.multiplier:.2f} under {each.regime}.")
    elif found.multiplier:
        # A desk's own table has its FRTB multiplier, which also counts missing days.
        frtb = "" if each.frtb else f", {found.frtb_multiplier:.2f} under FRTB"
        say(f"Multiplier {found.multiplier:.2f} under Basel 1996{frtb}.")
    say()
    other, lower = ("actual", each.actual) if each.pnl != "actual" else ("hypothetical", each.hypothetical)
    columns = (
        Column("Of", lambda row: row["measure"]),
        Column("Test", lambda row: row["test"].title),
        Column("Statistic", lambda row: _statistic(row["test"].statistic), right=True),
        Column("p-value  ", lambda row: row["p"], right=True, colour=lambda row: _colour(row["p"])),
        Column(f"On {other} P&L  ", lambda row: row["other"], right=True, optional=True),
        Column("Verdict", lambda row: row["test"].verdict),
    )
    rows: list[dict[str, object]] = [
        {"measure": TESTS[name].measure, "test": r, "p": _p_cell(r)} for name, r in found.tests.items()
    ]
    for row, name in zip(rows, found.tests, strict=True):
        row["other"] = _p_cell(lower.tests[name]) if lower else None
    print_table(columns, rows)
    say()
    for title, score, loss in (
        ("Pinball", each.league.pinball, _pinball(each)),
        ("FZ0", each.league.fz0, _fz0(each)),
    ):
        standing = f"{loss}, rank {score.rank} over {counted(score.n, 'common forecast')}. " if loss else ""
        membership = f" Model confidence set: {score.membership}." if score.membership else ""
        say(f"{title} loss: {standing}{score.verdict}{membership}")
    for assumption in dict.fromkeys(test.assumption for test in found.tests.values() if test.assumption):
        say(assumption)


def _print_overlapping(found: Backtest) -> None:
    if found.overlapping:
        say(f"Every period: {found.overlapping.verdict}")
    if found.overlapping_window and found.overlapping_window != found.overlapping:
        say(f"The latest: {found.overlapping_window.verdict}")


def _statistic(value: float | None) -> str | None:
    return None if value is None else f"{value:,.3f}" if abs(value) < 1e6 else f"{value:.3g}"


def _print_side_by_side(block: Sequence[StoredBacktest]) -> None:
    def column(place: int) -> Column:
        return Column(
            f"{_name(block[place])}  ",
            lambda row: row["cells"][place],
            right=True,
            colour=lambda row: _colour(row["cells"][place]),
        )

    print_table([Column("", lambda row: row["title"]), *map(column, range(len(block)))], _rows(block))
    say()
    lead = block[0]
    say(f"{_name(lead)}: {lead.backtest.verdict}")
    for result in lead.backtest.tests.values():
        if result.rejected:
            say(f"  {result.title}: {result.verdict.removeprefix('Rejected: ')}")
    _print_overlapping(lead.backtest)
    for each in block[1:]:
        for remark in filter(None, (each.caveat, each.doubt)):
            say(f"{each.model}: {remark}")
    if lead.league.pinball.n and too_few_breaches(lead.league.pinball.n, lead.level):
        say("The league rests on few breaches, so its p-values overstate their certainty.")
    if any(result.reason for each in block for result in each.backtest.tests.values()):
        say(f"{NOT_COMPUTED} could not be computed; add --model NAME to see why.")


def _rows(block: Sequence[StoredBacktest]) -> Iterator[Record]:
    def row(title: str, cell: Callable[[StoredBacktest], object]) -> Iterator[Record]:
        cells = [cell(each) for each in block]
        if any(cells):
            yield {"title": title, "cells": [f"{text}  " if text else None for text in cells]}

    def section(title: str) -> Record:
        return {"title": title, "cells": [None] * len(block)}

    yield from row("Forecasts", lambda each: f"{each.backtest.n:,}")
    yield from row("Exceptions", lambda each: f"{each.backtest.exceptions:,}")
    yield from row("  on actual P&L", lambda each: each.actual and f"{each.actual.exceptions:,}")
    yield from row(
        "  on hypothetical P&L", lambda each: each.hypothetical and f"{each.hypothetical.exceptions:,}"
    )
    yield from row("  with the disregarded", _all_exceptions)
    yield from row("Expected", lambda each: f"{each.backtest.expected_exceptions:,.1f}")
    yield from row("Zone", lambda each: each.zone or ("unit?" if each.doubt else None))
    yield from row("Multiplier", lambda each: each.backtest.multiplier and f"{each.backtest.multiplier:.2f}")
    if any(each.backtest.overlapping for each in block):
        yield section("Exceptions with overlap")
        yield from row("  Every period", lambda each: _count(each.backtest.overlapping))
        yield from row("    zone", lambda each: _zone(each.backtest.overlapping))
    if any(each.backtest.overlapping != each.backtest.overlapping_window for each in block):
        yield from row("  The latest", lambda each: _count(each.backtest.overlapping_window))
        yield from row("    zone", lambda each: _zone(each.backtest.overlapping_window))
    for measure in ("VaR", "ES"):
        if names := [name for name in block[0].backtest.tests if TESTS[name].measure == measure]:
            yield section(f"{measure} tests, p-values")
        for name in names:
            cells = [_p_cell(each.backtest.tests[name]) for each in block]
            yield {"title": f"  {TESTS[name].title}", "cells": cells}
    league = block[0].league
    yield section(f"League, {league.pinball.n:,} in common" if league.pinball.n else "League: no common day")
    yield from row("  Pinball loss (rank)", lambda each: _ranked(_pinball(each), each.league.pinball))
    yield from row(f"    against {league.primary}", lambda each: _against(each.league.pinball))
    yield from row("    confidence set", lambda each: each.league.pinball.membership)
    yield from row("  FZ0 loss (rank)", lambda each: _ranked(_fz0(each), each.league.fz0))
    yield from row(f"    against {league.primary}", lambda each: _against(each.league.fz0))
    yield from row("    confidence set", lambda each: each.league.fz0.membership)


def _all_exceptions(each: StoredBacktest) -> str | None:
    return f"{each.all_exceptions:,}" if each.all_exceptions > each.backtest.exceptions else None


def _count(light: OverlappingZone | None) -> str | None:
    return f"{light.exceptions:,} of {light.n:,}" if light else None


def _zone(light: OverlappingZone | None) -> str | None:
    return light.zone if light else None


def _ranked(loss: str | None, score: Score) -> str | None:
    return loss and f"{loss} ({score.rank})"


def _against(score: Score) -> str | None:
    return None if score.dm_p is None else f"{score.outcome or 'similar'}, p {p_value_text(score.dm_p)}"


def _print_desk(series: str, period: DeskPeriod) -> None:
    say(f"{series}, FRTB desk tests", bold=True)
    latest = period.last_250_days
    spans = {"Period": period.whole} | ({"Last 250 days": latest} if latest != period.whole else {})
    figures: dict[str, Callable[[Desk], object]] = {
        "Days": lambda desk: f"{desk.n:,}",
        "Days with a figure missing": lambda desk: desk.missing,
        "Exceptions at 99%, actual P&L": lambda desk: desk.actual_99,
        "Exceptions at 99%, hypothetical P&L": lambda desk: desk.hypothetical_99,
        "Exceptions at 97.5%, actual P&L": lambda desk: desk.actual_975,
        "Exceptions at 97.5%, hypothetical P&L": lambda desk: desk.hypothetical_975,
        "At 99% with the disregarded": lambda desk: desk.all_exceptions_99 if desk.has_disregarded else None,
        "At 97.5% with them": lambda desk: desk.all_exceptions_975 if desk.has_disregarded else None,
        f"Limits of {latest.limit_99} and {latest.limit_975} in 250 days": lambda desk: (
            None if desk.n > DESK_WINDOW else desk.verdict
        ),
        "FRTB multiplier": lambda desk: desk.multiplier and f"{desk.multiplier:.2f}",
        "P&L attribution: Spearman": lambda desk: _statistic(desk.spearman),
        "P&L attribution: KS": lambda desk: _statistic(desk.ks),
        "P&L attribution: zone": lambda desk: desk.attribution_zone,
    }

    def column(span: str) -> Column:
        colours = {**COLOURS, "fails": "red"}
        return Column(span, lambda row: row[span], right=True, colour=lambda row: colours.get(row[span]))

    rows = [
        {"title": title} | {span: get(desk) for span, desk in spans.items()} for title, get in figures.items()
    ]
    filled = [row for row in rows if any(row[span] is not None for span in spans)]
    print_table([Column("", lambda row: row["title"]), *map(column, spans)], filled)
    for note in latest.reservations():
        say(note)
    if latest.ks is not None and latest.attribution_zone is None:
        say(f"The attribution zone needs {ATTRIBUTION_MIN_DAYS} days with both P&Ls, and both must vary.")
    say()
