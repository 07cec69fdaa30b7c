"""Checks the audit log's hashes, and that it accounts for the notes, cases, loads and values."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from monitor.store.audit_log import Action, Entry, read_chain
from monitor.store.database import Connection
from monitor.store.history import HistoryCount, count_history, orphaned_rows
from monitor.store.notes import Note, all_notes
from monitor.store.queries import read_view
from monitor.store.seals import seals_digest
from schemas.events import quoted
from tailwatch.analysis.verification.cases import altered_cases
from tailwatch.analysis.verification.findings import Verification
from tailwatch.analysis.verification.values import altered_retirements, altered_values

_COUNTS = ("accepted", "corrected", "rejected")
_SHORTEST_HEAD = 8


def check_audit_log(connection: Connection, head: str | None, found: Verification) -> None:
    entries = list(read_chain(connection))
    actions = [entry.action for entry in entries]
    found.entries, found.head = len(entries), entries[-1].hash if entries else None
    found.problems += [
        *_broken_links(entries),
        *_altered_notes(all_notes(connection), actions),
        *altered_cases(connection, actions),
        *_altered_loads(connection, actions),
        *_altered_history(connection, actions),
        *altered_values(connection, actions),
        *altered_retirements(connection, actions),
    ]
    if head is not None:
        head = head.strip().lower()
        if len(head) < _SHORTEST_HEAD or not any(entry.hash.startswith(head) for entry in entries):
            found.problems.append(
                f"No entry of the audit log has the hash {quoted(head)}: the log was cut short or written "
                "anew since, or the hash is another database's."
            )


def _broken_links(entries: Sequence[Entry]) -> Iterator[str]:
    expected = 1
    for entry in entries:
        if entry.seq == expected + 1:
            yield f"Entry {expected} of the audit log is missing."
        elif entry.seq != expected:
            yield f"Entries {expected} to {entry.seq - 1} of the audit log are missing."
        elif not entry.is_intact:
            yield f"Entry {entry.seq} of the audit log ({entry.action.action}) does not match its hash."
        expected = entry.seq + 1


def _altered_notes(notes: Sequence[Note], actions: Sequence[Action]) -> Iterator[str]:
    logged: dict[object, Action] = {}
    names: dict[object, set[str | None]] = {}
    for action in actions:
        if "note" in action.detail:
            logged[action.detail["note"]], names[action.detail["note"]] = action, {action.series}
        elif action.action == "rename":
            for each in names.values():
                each.update([action.detail.get("to")] if action.series in each else [])
    for note in notes:
        about, entry = f"The note on {note.series} for {note.date}", logged.pop(note.id, None)
        if entry is None:
            yield f"{about} is not in the audit log."
        elif entry.reason != note.text:
            yield f"{about} was edited: it read {quoted(entry.reason)}, and now reads {quoted(note.text)}."
        elif (entry.date, entry.user) != (note.date, note.user) or note.series not in names[note.id]:
            yield f"{about} was moved or given another author: {entry.user} wrote it for {entry.date}."
    for entry in logged.values():
        yield f"The note on {entry.series} for {entry.date} was deleted: it read {quoted(entry.reason)}."


def _altered_loads(connection: Connection, actions: Sequence[Action]) -> Iterator[str]:
    firsts: dict[int | None, Action] = {}
    counts: dict[int | None, Counter[str]] = defaultdict(Counter)
    for action in actions:
        if action.action != "undo" and "source" in action.detail:
            firsts.setdefault(action.load_id, action)
            counts[action.load_id].update({key: action.detail.get(key, 0) for key in _COUNTS})
    undone = {action.load_id for action in actions if action.action == "undo"}
    is_upgraded = any(action.action == "upgrade" for action in actions)
    for load in read_view(connection, "loads"):
        first = firsts.pop(load["id"], None)
        if first is None:
            if not (load["action"] == "upgrade" and is_upgraded):
                yield f"Load {load['id']} is not in the audit log."
        elif (load["user"], load["source"], *map(load.get, _COUNTS), bool(load["undone_at"])) != (
            (first.user, first.detail["source"], *map(counts[load["id"]].get, _COUNTS), load["id"] in undone)
        ):
            yield f"Load {load['id']} is not as the audit log has it."
    for missing in firsts:
        yield f"Load {missing} was deleted."


def _altered_history(connection: Connection, actions: Sequence[Action]) -> Iterator[str]:
    logged, stored = HistoryCount(), count_history(connection)
    for action in actions:
        logged.add_detail(action.detail)
        if action.action == "upgrade" and action.detail.get("seals") != seals_digest(connection):
            yield "The checksums of the results that release 0.1.0 computed were changed."
    for view, held, expected in (
        ("observation_history", stored.values, logged.values),
        ("breach_history", stored.breaches, logged.breaches),
    ):
        if held != expected:
            yield f"{view} holds {held:,} superseded rows, where the audit log accounts for {expected:,}."
    if orphans := orphaned_rows(connection):
        yield f"A series was deleted by hand: {orphans:,} values and breaches belong to none."
