"""What the demo shows, read back from its database. With the default models it fits 100 columns."""

import datetime as dt
import textwrap

import numpy as np

from monitor.series.plan import headline_level
from monitor.series.track_history import TrackHistory, rolling_exceptions, within
from monitor.store.cases import list_cases
from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view
from monitor.store.tracks import load_track
from monitor.wording import amount_text, level_text
from schemas.arrays import to_date
from schemas.cases import UNFINISHED
from tailwatch.cli.demo_data import CRISIS, DESK, DESK_POSITION, DESK_WINDOW, INDEX
from tailwatch.cli.output import COLOURS, Column, Record, print_table, say

_WIDTH = 100
_WORST_DAYS = 4
_MODEL_COLUMNS = (
    Column("Model", lambda row: row["model"] + ("*" if row["is_primary"] else "")),
    Column("Breaches", lambda row: row["breaches"], right=True),
    Column("Expected", lambda row: f"{row['expected']:.0f}", right=True),
    Column("Days in the red zone", lambda row: f"{row['red_days']:,}", right=True),
    Column("Next day's VaR", lambda row: amount_text(row["next_var"], row["unit"]), right=True),
    Column("ES", lambda row: amount_text(row["next_es"], row["unit"]), right=True),
    Column("Zone now", lambda row: row["zone"], colour=lambda row: COLOURS.get(row["zone"])),
)


def show_index(connection: Connection, window: int) -> None:
    """How each model did on the index: on the worst days of the crisis, and over all the years."""
    rows = list(read_view(connection, "status", Filters((INDEX,)), horizon=[1]))
    level = headline_level(tuple(row["level"] for row in rows) or (0.99,))
    rows = [row for row in rows if row["level"] == level and row["next_var"] is not None]
    if not rows:
        return
    rows.sort(key=lambda row: (row["model"] != "historical", row["model"]))
    tracks = {row["model"]: load_track(connection, INDEX, row["model"], level) for row in rows}
    say()
    say(
        f"The worst days of 2008 for {INDEX}, and each model's {level_text(level)} VaR (! marks a breach)",
        bold=True,
    )
    _show_crisis(tracks)
    say()
    say("The same models over all the years (* raises the alerts)", bold=True)
    print_table(_MODEL_COLUMNS, ({**row, **_record(tracks[row["model"]], level, window)} for row in rows))
    autumn = Filters((INDEX,), levels=(level,), start=CRISIS[0].replace(month=9), end=CRISIS[1])
    for alert in list(read_view(connection, "alerts", autumn, kind=["breach"]))[:1]:
        say()
        say("The first breach alert of that autumn", bold=True)
        say_wrapped(alert["message"])


def show_desk(connection: Connection) -> list[str]:
    """The desk's standing and its unfinished case. Gives the commands that lead on from there."""
    say()
    say(f"{DESK} reports its own VaR, as a bank's desk does", bold=True)
    say(
        f"It is made up from the index data: ${DESK_POSITION / 1e6:.0f}m in {INDEX}, "
        f"with a {DESK_WINDOW}-day historical VaR."
    )
    for row in read_view(connection, "status", Filters((DESK,)), is_headline=[1]):
        say(
            f"Its {level_text(row['level'])} VaR has {row['exceptions']} exceptions "
            f"in the last {row['n']:,} days: {row['zone']} zone."
        )
    steps = []
    for case in list_cases(connection, Filters((DESK,)), UNFINISHED)[-1:]:
        loss, var = (amount_text(each or 0, "pnl") for each in (case.loss, case.var))
        say(f"On {case.date} it lost ${loss} against a VaR of ${var}. That exception is {case.state}.")
        named = f"{DESK} {case.date}"
        steps.append(f"exceptions show {named}")
        if case.state == "open":
            steps.append(f'exceptions explain {named} --cause market --note "Stocks fell"')
        steps.append(f"exceptions approve {named} --user reviewer")
    return steps or [f"exceptions --all --series {DESK}"]


def _record(history: TrackHistory, level: float, window: int) -> Record:
    return {
        "breaches": int(history.breach.sum()),
        "expected": len(history.days) * (1 - level),
        "red_days": rolling_exceptions(history, level, window).zones.count("red"),
    }


def _show_crisis(tracks: dict[str, TrackHistory]) -> None:
    losses: dict[dt.date, float] = {}
    cells: dict[tuple[str, dt.date], str] = {}
    for model, history in tracks.items():
        for row in np.arange(len(history.days))[within(history.days, *CRISIS)]:
            date = to_date(int(history.days[row]))
            losses[date] = -history.realized[row]
            cells[model, date] = amount_text(history.var[row], "return") + (
                "!" if history.breach[row] else " "
            )

    def column(model: str) -> Column:
        return Column(
            f"{model} ",
            lambda row: cells.get((model, row["date"])),
            right=True,
            colour=lambda row: "red" if "!" in cells.get((model, row["date"]), "") else None,
        )

    worst = sorted(losses, key=losses.__getitem__)[-_WORST_DAYS:]
    loss = Column("Loss", lambda row: amount_text(losses[row["date"]], "return"), right=True)
    columns = [Column("Date", lambda row: row["date"]), loss, *map(column, tracks)]
    print_table(columns, ({"date": date} for date in sorted(worst)))


def say_wrapped(text: str) -> None:
    for line in textwrap.wrap(text, _WIDTH):
        say(line)
