"""What follows the migration of a database that release 0.1.0 wrote. It restates nothing."""

from monitor.series.plan import Plans
from monitor.store.audit_log import Action, record_actions
from monitor.store.checksums import count_written
from monitor.store.database import Connection
from monitor.store.history import count_history
from monitor.store.input_blocks import pack_stored
from monitor.store.inputs import stored_checksums
from monitor.store.mended import MENDED_FAULTS
from monitor.store.notes import all_notes
from monitor.store.seals import seal_results, seals_digest
from monitor.store.series import all_series, find_series
from monitor.store.settings import load_settings
from schemas.tables import audit, engine
from schemas.users import current_user

_NAMES_SHOWN = 20


def finish_upgrade(connection: Connection) -> list[str]:
    """Begin the audit log with what is stored, and name the series that a mended fault would change."""
    seal_results(connection)
    settings = load_settings(connection)
    for portfolio in find_series(connection, list(settings.portfolios if settings else ())).values():
        for table in (engine.inputs, audit.superseded_inputs):  # no load sent their values
            connection.execute(table.update().where(table.c.series_id == portfolio.id).values(load_id=0))
    pack_stored(connection, [each.id for each in all_series(connection).values()])
    count_written(connection, stored_checksums(connection))
    found = {"from": "0.1.0", "seals": seals_digest(connection), **count_history(connection).as_detail()}
    notes = [note.as_action() for note in all_notes(connection)]
    record_actions(connection, [Action(current_user(), "upgrade", detail=found), *notes])
    if settings is None:
        return []
    plans, advice = Plans(settings), []
    for each in MENDED_FAULTS:
        if names := sorted(set(each.find(connection, plans))):
            more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
            advice.append(
                f"In release 0.1.0, {each.fault}. That bears on {', '.join(names[:_NAMES_SHOWN])}{more}; "
                f"{each.remedy}."
            )
    return advice
