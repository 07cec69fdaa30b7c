"""Checks that each case and each acknowledgement is as its last entry in the audit log left it."""

from collections.abc import Iterator, Sequence
from typing import Any

from monitor.store.acknowledgements import all_acknowledgements
from monitor.store.audit_log import Action
from monitor.store.cases import AUDITED, stored_cases
from monitor.store.database import Connection
from monitor.store.notes import names_by_id


def altered_cases(connection: Connection, actions: Sequence[Action]) -> Iterator[str]:
    names = names_by_id(connection)
    logged = {_key(case): case for action in actions if isinstance(case := action.detail.get(AUDITED), dict)}

    def about(case: dict[str, Any]) -> str:
        return f"The case of {names.get(case.get('series_id', 0), '?')} on {case.get('date')}"

    for case in stored_cases(connection):
        entry = logged.pop(_key(case), None)
        if entry is None:
            yield f"{about(case)} is not in the audit log."
        elif changed := [name for name in case if case[name] != entry.get(name)]:
            name = changed[0]
            now, then = (each.get(name) or "empty" for each in (case, entry))
            yield f"{about(case)} was edited: its {name} is {now}, where the audit log has {then}."
    for entry in logged.values():
        yield f"{about(entry)} was deleted: it was {entry.get('state')}."
    yield from _altered_acknowledgements(connection, actions)


def _key(case: dict[str, Any]) -> tuple[str, str]:
    return str(case.get("series_id")), str(case.get("date"))


def _altered_acknowledgements(connection: Connection, actions: Sequence[Action]) -> Iterator[str]:
    logged = {(a.detail.get("seq"), a.user, a.reason) for a in actions if a.action == "acknowledge"}
    for seq in sorted({str(each[0]) for each in logged ^ set(all_acknowledgements(connection))}):
        yield f"The acknowledgement of alert {seq} is not as the audit log has it."
