"""What the commands that write share."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from agents.pipeline.cores import other_cores
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import Pipeline
from monitor.compiled import on_compile
from monitor.store.database import Store
from monitor.store.overview import open_alerts
from monitor.wording import counted
from schemas.settings import Settings
from schemas.users import current_user
from tailwatch.cli.output import ROWS_REJECTED, say, tell

_REJECTS_SHOWN = 5
_ALERTS_SHOWN = 10


@contextmanager
def writing(
    db: str,
    settings: Settings | None,
    *,
    user: str | None = None,
    rebuild: bool = False,
    create: bool = True,
    jobs: int = 1,
) -> Iterator[Pipeline]:
    """A pipeline on a database that is set up if new, and back-filled if the settings add a model."""
    user = current_user(user)
    notice = "Compiling numerical code. This happens once for each kind of model, and takes about 20 seconds."
    with (
        on_compile(lambda: tell(notice)),
        other_cores(jobs) if jobs > 1 else nullcontext() as cores,
        Store.open(db, create=create and not rebuild) as store,
    ):
        pipeline = Pipeline(store, settings, user=user, rebuild=rebuild, cores=cores)
        for note in pipeline.notes:
            tell(note)
        if not rebuild:
            with progress("Applying the settings", len(pipeline.outdated_series())) as advance:
                Tally().add(pipeline.catch_up(lambda _: advance(1)))
        yield pipeline


@contextmanager
def amending(db: str, user: str | None) -> Iterator[Pipeline]:
    """For the commands that take things back. The database's own settings hold.

    Taking a day back can put a series over a limit again, so it ends with the alerts that have opened.
    """
    with writing(db, None, user=user, create=False) as pipeline:
        before = _open_alerts(pipeline.store)
        yield pipeline
        opened = [message for key, message in _open_alerts(pipeline.store).items() if key not in before]
    for message in opened[:_ALERTS_SHOWN]:
        say(f"Now open: {message}")
    if len(opened) > _ALERTS_SHOWN:
        say("For the others, see `tailwatch alerts`.")


def _open_alerts(store: Store) -> dict[str, str]:
    with store.read() as connection:
        rows = open_alerts(connection)
    return {
        row["id"]: row["message"] for row in rows if row["severity"] != "low" and row["kind"] != "correction"
    }


def tell_amended(subject: str, outcome: Outcome, added: str = "added") -> None:
    for note in outcome.notes:
        tell(note)
    counts = ((outcome.voided, "withdrawn"), (outcome.corrected, "changed"), (outcome.accepted, added))
    done = ", ".join(f"{counted(count, 'day')} {what}" for count, what in counts if count)
    say(f"{subject}: {done or 'no value changed'}.")
    recomputed = [alert.message for alert in outcome.alerts if alert.kind == "correction"]
    for message in recomputed[:_ALERTS_SHOWN]:
        say(message)
    if len(recomputed) > _ALERTS_SHOWN:
        say("For the other series, see `tailwatch alerts --kind correction`.")
    for load in outcome.loads:
        say(f"`tailwatch undo {load}` takes this back.")


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar on stderr, where that is a terminal. Gives the function that moves it on."""
    console = Console(stderr=True)
    columns = (TextColumn(description), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    hidden = total == 0 or not console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=hidden, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)


class Tally:
    """Adds up outcomes in constant memory, and tells of notes and the first rejects as they come."""

    def __init__(self, rejects_shown: float = _REJECTS_SHOWN) -> None:
        self._counts: Counter[str] = Counter()
        self._rejects_shown = rejects_shown

    def add(self, outcome: Outcome) -> None:
        for note in outcome.notes:
            tell(note)
        for rejected in outcome.rejected:
            self._counts["rejected"] += 1
            # A whole file that was refused has no line, and its feed has told of it.
            if self._counts["rejected"] <= self._rejects_shown and rejected.position:
                tell(f"Rejected {rejected.source}:{rejected.position}: {rejected.reason}")
        self._counts.update(
            accepted=outcome.accepted,
            corrected=outcome.corrected,
            voided=outcome.voided,
            duplicates=outcome.duplicates,
            breaches=outcome.breaches,
            alerts=len(outcome.alerts),
        )

    @property
    def results(self) -> str:
        breaches = counted(self._counts["breaches"], "breach", "breaches")
        alerts = counted(self._counts["alerts"], "alert")
        return f"{breaches} logged across all models and levels, {alerts} raised"

    @property
    def summary(self) -> str:
        counts = self._counts
        others = {
            "corrected": "corrected",
            "voided": "voided",
            "duplicates": "already stored",
            "rejected": "rejected",
        }
        parts = [counted(counts["accepted"], "new event")]
        parts += [f"{counts[key]:,} {words}" for key, words in others.items() if counts[key]]
        return f"{', '.join(parts)}; {self.results}."

    def finish(self, status: int = 0) -> None:
        """Exit with `status`, or else with 3 if anything was rejected."""
        if self._counts["rejected"]:
            tell("Rejected rows are kept: tailwatch sql 'SELECT * FROM rejected_events'")
        if status or self._counts["rejected"]:
            click.get_current_context().exit(status or ROWS_REJECTED)
