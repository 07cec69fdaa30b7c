"""`tailwatch exceptions`."""

import datetime as dt
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from monitor.wording import counted
from schemas.cases import CAUSES, STATES, UNFINISHED, Case, State
from tailwatch.cli.options import (
    IsoDate,
    config_option,
    db_option,
    filter_options,
    format_option,
    user_option,
)
from tailwatch.cli.output import (
    Column,
    amount_column,
    print_data,
    print_table,
    say,
    tell,
)

if TYPE_CHECKING:
    from monitor.store.queries import Filters
    from monitor.store.reopenings import Reopening
    from tailwatch.analysis.case_context import CaseContext


COLUMNS = (
    Column("Series", lambda row: row["series"]),
    Column("Date", lambda row: row["date"]),
    Column("On", lambda row: ", ".join(key for key in ("actual", "hypothetical", "missing") if row[key])),
    amount_column("Loss", "loss"),
    amount_column("Hypo. loss", "hypothetical_loss", optional=True),
    amount_column("VaR", "var"),
    Column("Loss/VaR", lambda row: row["loss_over_var"] and f"{row['loss_over_var']:.2f}", right=True),
    Column("State", lambda row: row["state"]),
    Column(
        "Due",
        lambda row: f"{row['due']}{', overdue' * row['overdue']}" if row["state"] in UNFINISHED else None,
        colour=lambda row: "red" if row["overdue"] else None,
        optional=True,
    ),
    Column("Cause", lambda row: row["cause"], optional=True),
    Column("Explained by", lambda row: row["explained_by"], optional=True),
    Column("Approved by", lambda row: row["approved_by"], optional=True),
    Column("Note", lambda row: row["note"], optional=True),
)


@click.group(invoke_without_command=True)
@db_option
@filter_options
@click.option(
    "--state",
    "states",
    multiple=True,
    type=click.Choice(STATES),
    help="Only this state.  [default: open and explained]",
)
@click.option("--all", "every", is_flag=True, help="Also closed and historical ones.")
@format_option
def exceptions(
    db: str, filters: "Filters", states: tuple[State, ...], every: bool, output_format: str
) -> None:
    """List exceptions, and work each to a close.

    One person explains an exception, and another approves or disregards it.

    \b
    Examples:
      tailwatch exceptions
      tailwatch exceptions show Rates 2026-03-09
      tailwatch exceptions explain Rates 2026-03-09 --cause market --note "Yields rose 25 bp."
      tailwatch exceptions approve Rates 2026-03-09 --user reviewer
    """
    if click.get_current_context().invoked_subcommand:
        return
    from monitor.store.cases import list_cases
    from tailwatch.analysis.case_context import REGISTER_COLUMNS, with_context
    from tailwatch.cli.reading import reading

    with reading(db, filters) as connection:
        found = list_cases(connection, filters, states or (() if every else UNFINISHED))
        rows = [each.record() for each in with_context(connection, found)]
    if output_format != "table":
        print_data(output_format, REGISTER_COLUMNS, rows)
    elif rows:
        print_table(COLUMNS, rows)
    elif states or every:
        tell("No exceptions match.")
    else:
        tell("No case is open. With --all, closed and historical exceptions are listed too.")


def _on_a_case(command: Callable[..., None]) -> click.Command:
    for each in (config_option, db_option, click.argument("date", type=IsoDate()), click.argument("series")):
        command = each(command)
    return exceptions.command()(command)


def _database(db: str) -> str:
    """--db may stand before the subcommand as well as after it."""
    own = click.get_current_context()
    if own.parent and own.get_parameter_source("db") != ParameterSource.COMMANDLINE:
        return str(own.parent.params["db"])
    return db


_reason_option = click.option("--reason", "--note", "reason", metavar="TEXT", help="Why, for the audit log.")


@_on_a_case
def show(series: str, date: dt.date, db: str, **_: object) -> None:
    """An exception, with what is known about it."""
    from monitor.store.cases import case_named
    from monitor.store.database import Store
    from monitor.store.reopenings import last_reopening
    from tailwatch.analysis.case_context import with_context

    with Store.open(_database(db)) as store, store.read() as connection:
        case = case_named(connection, series, date)
        _print_case(with_context(connection, [case])[0], last_reopening(connection, case))


@_on_a_case
@click.option(
    "--cause", required=True, type=click.Choice(CAUSES, case_sensitive=False), help="Its main cause."
)
@click.option("--note", required=True, metavar="TEXT", help="What happened.")
@user_option
def explain(cause: str, note: str, **case: Any) -> None:
    """Give an exception's cause. Another user must then approve it."""
    _take("explain", cause, note, **case)


@_on_a_case
@_reason_option
@user_option
def approve(reason: str | None, **case: Any) -> None:
    """Accept another user's explanation. The exception still counts."""
    _take("approve", reason, **case)


@_on_a_case
@_reason_option
@user_option
def disregard(reason: str | None, **case: Any) -> None:
    """Leave an explained exception out of the count.

    It takes another user than the one who explained it. Give the supervisor's permission as the
    reason. Both counts stay visible.
    """
    _take("disregard", reason, **case)


@_on_a_case
@_reason_option
@user_option
def reopen(reason: str | None, **case: Any) -> None:
    """Ask for a new explanation, or open a case for a historical exception."""
    _take("reopen", reason, **case)


def _take(
    step: str, *words: str | None, series: str, date: dt.date, db: str, user: str | None, **_: object
) -> None:
    from agents.pipeline.cases import steps
    from monitor.store.database import Store
    from monitor.store.queries import read_view

    with Store.open(_database(db)) as store, store.write() as connection:
        case: Case = getattr(steps, step)(connection, series, date, *words, user=user)
        standing = list(read_view(connection, "last_status", series=[series], is_headline=[1]))
    say(f"{series} on {date}: {_state(case)}.")
    for row in standing if step in ("disregard", "reopen") else ():
        both = f", or {row['all_exceptions']} with the disregarded" if row["disregarded"] else ""
        zone = f"; {row['zone']} zone" if row["zone"] else ""
        say(f"The count is {counted(row['exceptions'], 'exception')}{both}{zone}.")


def _state(case: Case) -> str:
    if case.state == "open":
        return f"open, to be explained by {case.due}"
    if case.state == "explained":
        return f"explained by {case.explained_by}, and waiting for another user's approval"
    if case.state in ("approved", "disregarded"):
        return f"explained by {case.explained_by}, and {case.state} by {case.approved_by}"
    return case.state


def _print_case(context: "CaseContext", reopened: "Reopening | None") -> None:
    case = context.case
    say(f"{case.series} on {case.date}: {_state(case)}.", bold=True)
    if case.is_overdue(dt.datetime.now(dt.UTC).date()):
        say("It is overdue.")
    if reopened:
        say(f"Reopened by {reopened.user} on {reopened.date}: {reopened.reason or 'no reason was given.'}")
    for sentence in context.sentences():
        say(sentence)
    if context.tell_management_by and case.state in UNFINISHED:
        say(f"Under {context.regime}, senior management is told by {context.tell_management_by}.")
    if case.note:
        say(f"Cause: {case.cause}. {case.note}" if case.cause else f"Note: {case.note}")
