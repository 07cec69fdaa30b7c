"""`tailwatch status`."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from monitor.wording import counted, level_text, p_value_text
from tailwatch.analysis.funds import fund_remark
from tailwatch.cli.options import db_option, filter_options, format_option
from tailwatch.cli.output import (
    COLOURS,
    Column,
    Record,
    amount_column,
    money_column,
    print_data,
    print_table,
    say,
    tell,
)

if TYPE_CHECKING:
    from monitor.store.database import Connection
    from monitor.store.queries import Filters


def _test(title: str, key: str) -> Column:
    def colour(row: Record) -> str | None:
        return "red" if row[key] is not None and row[key] < 0.05 else None

    return Column(title, lambda row: p_value_text(row[key]), right=True, colour=colour)


def _zone(row: Record) -> str | None:
    zone: str | None = row["zone"]
    if row["doubt"]:
        return f"{zone or 'unit'}?"
    return "warming up" if zone is None and row["next_var"] is None else zone


def _period(row: Record) -> str:
    return str(row["period"] or "day")


def _horizon(row: Record, in_days: bool) -> int | None:
    return row["horizon"] if row["horizon"] > 1 and (_period(row) == "day") == in_days else None


def _apart(row: Record, key: str) -> str | None:
    return None if row["hypothetical_exceptions"] is None else str(row[key])


STANDING = (
    Column("Series", lambda row: row["series"]),
    Column("Date", lambda row: row["date"]),
    Column("Model", lambda row: row["model"] + ("*" if row["is_primary"] else "")),
    Column("Level", lambda row: level_text(row["level"]), right=True),
    Column("Days", lambda row: _horizon(row, in_days=True), right=True, optional=True),
    Column("Periods", lambda row: _horizon(row, in_days=False), right=True, optional=True),
    amount_column("VaR", "next_var"),
    amount_column("ES", "next_es"),
    money_column("VaR, money", "next_var_money"),
    money_column("ES, money", "next_es_money"),
    Column("Exceptions", lambda row: f"{row['exceptions']}/{row['n']}", right=True),
    Column("Actual", lambda row: _apart(row, "actual_exceptions"), right=True, optional=True),
    Column("Hypo.", lambda row: _apart(row, "hypothetical_exceptions"), right=True, optional=True),
    Column("Disregarded", lambda row: row["disregarded"] or None, right=True, optional=True),
    Column("Missing", lambda row: row["missing"] or None, right=True, optional=True),
    Column("Zone", _zone, colour=lambda row: COLOURS.get(row["zone"])),
    Column("Mult.", lambda row: row["multiplier"] and f"{row['multiplier']:.2f}", right=True, optional=True),
    _test("Kupiec", "kupiec_p"),
    _test("Indep.", "ind_p"),
    _test("Cond.", "cc_p"),
)
_OUTLOOK = (
    Column("Room", lambda row: row["to_next_zone"] and f"+{row['to_next_zone']}", right=True, optional=True),
    Column("Oldest", lambda row: row["oldest_leaves_in"], right=True, optional=True),
)
_LEGEND = (
    "* raises the alerts. VaR and ES are for the next {period}; the three tests show p-values.",
    "Room: exceptions that reach the next zone. Oldest: periods until the oldest one leaves the window.",
)


@click.command()
@db_option
@filter_options
@format_option
def status(db: str, filters: "Filters", output_format: str) -> None:
    """Each series' next-day VaR and ES, zone and tests.

    This is where things stand now, so --from and --to pick series by their last date. For a past
    period, use `tailwatch backtest`.

    \b
    Examples:
      tailwatch status
      tailwatch status --series SPX --level 0.99 --format json
    """
    from monitor.series.idle_tables import idle_table_notes
    from monitor.store.queries import read_view
    from monitor.store.series import series_names
    from monitor.store.settings import load_settings
    from tailwatch.cli.reading import reading

    with reading(db, filters) as connection:
        rows = read_view(connection, "status", filters)
        desks = list(read_view(connection, "desks", series=filters.series))
        funds = list(read_view(connection, "funds", series=filters.series))
        caveats = list(_caveats(connection, list(rows))) if output_format == "table" else []
        series = read_view(connection, "series", series=filters.series) if filters.series else ()
        if output_format == "table" and not filters.series and (settings := load_settings(connection)):
            caveats += idle_table_notes(settings, series_names(connection))
    for row in series:
        if row["retired_at"]:
            tell(
                f"{row['series']} is retired; the view `last_status` and `tailwatch backtest` still have it."
            )
    if output_format != "table":
        print_data(output_format, rows.columns, rows)
    elif not rows:
        tell("No series match.")
    else:
        print_table((*STANDING, *_OUTLOOK), rows)
        say()
        periods = {_period(row) for row in rows}
        period = periods.pop() if len(periods) == 1 else "period"
        legend = [line.format(period=period) for line in _LEGEND]
        shown = {row["series"] for row in rows}
        limits = [fund_remark(fund) for fund in funds if fund["series"] in shown]
        for line in (*legend, *_remarks(list(rows), desks, period), *limits, *caveats):
            say(line)


def _caveats(connection: "Connection", rows: Sequence[Record]) -> Iterator[str]:
    """Why a red zone may say little of its model."""
    for row in rows:
        if row["zone"] == "red" and row["pnl"] == "actual":
            from monitor.series.results import Track
            from tailwatch.analysis.caveats import stored_caveat

            track = Track(row["model"], row["level"], row["horizon"])
            start = dt.date.fromisoformat(row["oldest_exception"])
            if caveat := stored_caveat(connection, row["series"], track, start, None):
                span = f" over {counted(track.horizon, _period(row))}" if track.horizon > 1 else ""
                yield f"{row['series']}: {track.model} is red at {level_text(track.level)}{span}. {caveat}"


def _remarks(rows: Sequence[Record], desks: Sequence[Record], period: str) -> Iterator[str]:
    """What the table cannot show."""
    if any(row["horizon"] > 1 for row in rows):
        title = "Days" if period == "day" else "Periods"
        yield f"{title}: VaR and ES are for that many {period}s, tested on periods that do not overlap."
    if any(row["hypothetical_exceptions"] is not None for row in rows):
        yield "Exceptions, zone, multiplier and tests follow the higher count: actual or hypothetical P&L."
    if any(row["missing"] for row in rows):
        yield f"Missing: how many of the last 250 {period}s lack a figure or never came. FRTB counts them."
    if any(row["model"] == "reported" for row in rows):
        yield f"reported has no next-{period} figures, since each comes with its own {period}'s event."
    for series, waiting in {row["series"]: row["waiting_for"] for row in rows}.items():
        if waiting:
            yield f"{series} is held up by {waiting}."
    yield from {f"{row['series']}: {row['doubt']}": None for row in rows if row["doubt"]}
    for series, row in {row["series"]: row for row in rows if row["is_primary"]}.items():
        if row["standing_in_for"]:
            yield f"{series}: {row['model']} stands in while {row['standing_in_for']} warms up."
        if row["model_failure"]:
            yield f"{series}: the model_failure alarm is firing for {row['model']}."
    for row in rows:
        if row["is_headline"] and row["provisional"] and row["zone"]:
            yield f"{row['series']}: the zone is provisional, on {counted(row['n'], _period(row))} so far."
    yield from (remark for row in rows if row["is_headline"] for remark in _count_remarks(row))
    shown = {row["series"]: row for row in rows}
    yield from (_desk_remark(desk, shown[desk["series"]]) for desk in desks if desk["series"] in shown)


def _count_remarks(row: Record) -> Iterator[str]:
    series, exceptions = row["series"], counted(row["exceptions"], "exception")
    if row["disregarded"]:
        yield f"{series} has {exceptions}, or {row['all_exceptions']} with the disregarded."
    if row["regime"] and row["multiplier"]:
        yield f"{series}: the count and the multiplier are those of {row['regime']}."
    if row["report_due"]:
        yield f"{series}: under {row['regime']}, its {exceptions} call for a report."


def _desk_remark(row: Record, status: Record) -> str:
    import msgspec

    from monitor.backtests.frtb import Desk

    passes = {"passes": True, "fails": False, "incomplete": None}[row["verdict"]]
    desk = msgspec.convert({**row, "passes": passes}, Desk)
    counts = [
        f"{counted(count, 'exception')} at {level}"
        for count, level in ((desk.exceptions_99, "99%"), (desk.exceptions_975, "97.5%"))
        if count is not None
    ]
    verdict: str = "is incomplete for" if passes is None else desk.verdict
    if passes and desk.attribution_zone == "red":
        verdict = "is red on P&L attribution, though within the limits of"
    text = f"{row['series']} {verdict} the FRTB desk test: {' and '.join(counts)}"
    text += f" in {counted(desk.n, _period(status))}"
    if desk.has_disregarded:
        with_all = (
            str(each) for each in (desk.all_exceptions_99, desk.all_exceptions_975) if each is not None
        )
        text += f" ({' and '.join(with_all)} with the disregarded)"
    if desk.missing:
        text += f", {desk.missing} with a figure missing"
    if desk.multiplier:
        text += f"; FRTB multiplier {desk.multiplier:.2f}"
    if desk.attribution_zone and "attribution" not in verdict:
        text += f"; P&L attribution {desk.attribution_zone}"
    notes = desk.reservations()
    if status["period"] is None and desk.hypothetical_99 is not None:
        notes.append("Release 0.1.0 counted the zone above on actual P&L alone; the next day counts both.")
    return " ".join([f"{text}.", *notes])
