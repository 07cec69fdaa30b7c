"""Checks that the stored values are those that were sent, and the series those that the audit log knows."""

from collections import Counter
from collections.abc import Iterator, Sequence

from monitor.store import checksums
from monitor.store.audit_log import Action
from monitor.store.database import Connection
from monitor.store.inputs import stored_checksums
from monitor.store.portfolio_inputs import portfolio_checksums
from monitor.store.queries import read_view
from monitor.store.series import all_series

_NAMES_SHOWN = 8


def altered_values(connection: Connection, actions: Sequence[Action]) -> Iterator[str]:
    logged: Counter[int] = Counter()
    for action in actions:
        try:
            changes = action.detail.get(checksums.DETAIL, {})
            logged.update({int(group): int(change, 16) for group, change in changes.items()})
        except (AttributeError, TypeError, ValueError):
            continue  # the entry was edited, which its hash shows
    held = stored_checksums(connection) + portfolio_checksums(connection)
    expected, found = checksums.as_detail(logged), checksums.as_detail(held)
    series = all_series(connection).values()
    for group in sorted(expected.keys() | found.keys(), key=int):
        if expected.get(group) != found.get(group):
            names = sorted(each.name for each in series if str(checksums.group_of(each.id)) == group)
            whose = " or ".join(names[:_NAMES_SHOWN]) + " or others" * (len(names) > _NAMES_SHOWN)
            yield (
                f"The stored values of {whose or 'a series that was dropped or deleted'} are not those that "
                "were loaded: some were edited, added or deleted by hand."
            )


def altered_retirements(connection: Connection, actions: Sequence[Action]) -> Iterator[str]:
    retired: set[str | None] = set()
    for action in actions:
        if action.action == "retire":
            retired.add(action.series)
        elif action.action == "resume":
            retired.discard(action.series)
        elif action.action == "rename" and action.series in retired:
            retired.add(action.detail.get("to"))
    for row in read_view(connection, "series"):
        if row["retired_at"] and row["series"] not in retired:
            yield f"{row['series']} is retired, and the audit log does not say by whom."
