"""Settles which settings are in force for a database."""

from dataclasses import dataclass

import msgspec

from monitor.portfolio.vine_library import check_new_vines
from monitor.series.settings_changes import merge_settings, storable
from monitor.store import settings as stored_settings
from monitor.store.audit_log import Action, record_actions
from monitor.store.database import SETTINGS_LOCK, Connection, lock
from monitor.store.series import find_series
from schemas.errors import SettingsError
from schemas.settings import Settings


@dataclass(frozen=True, slots=True)
class Adopted:
    settings: Settings
    revision: int
    notes: list[str]


def resolve_settings(connection: Connection, given: Settings | None, rebuild: bool = False) -> Adopted:
    """The given settings, if any, laid over the stored ones. Nothing is written."""
    # In this order, a change between the two reads is seen, and followed, by the next transaction.
    revision = stored_settings.settings_revision(connection)
    stored = stored_settings.load_settings(connection)
    if given is not None:
        check_new_vines(given, stored)
    if given is None or stored is None:
        return Adopted(given or stored or Settings(), revision, [])
    existing = find_series(connection, list(given.portfolios))
    if taken := sorted(existing.keys() - stored_settings.former_portfolios(connection)):
        raise SettingsError(
            f"`portfolios.{taken[0]}` has the name of a stored series; give the portfolio another."
        )
    if rebuild:
        return Adopted(given, revision, [])
    last_days = {name: series.last_day for name, series in existing.items() if series.last_day is not None}
    merged = merge_settings(stored, given, last_days)
    notes = []
    if merged.kept:
        notes.append(
            "Not in these settings, but still run so that the breach log stays whole: "
            f"{', '.join(merged.kept)}. `tailwatch rebuild` drops them."
        )
    return Adopted(merged.settings, revision, notes)


def adopt_settings(connection: Connection, given: Settings | None, rebuild: bool, user: str) -> Adopted:
    """Resolve the settings, and store them if they are new."""
    resolved = resolve_settings(connection, given, rebuild)
    if _is_stored(connection, resolved.settings):
        return resolved
    # The lock waits for every open transaction and holds up every new one, so only a change takes it.
    lock(connection, SETTINGS_LOCK)
    resolved = resolve_settings(connection, given, rebuild)
    if _is_stored(connection, resolved.settings):
        return resolved
    stored_settings.save_settings(connection, storable(resolved.settings))
    if resolved.revision:  # the first settings change nothing
        record_actions(connection, [Action(user, "settings", detail={"revision": resolved.revision + 1})])
    return Adopted(resolved.settings, resolved.revision + 1, resolved.notes)


def follow_settings(connection: Connection, current: Adopted) -> Adopted:
    """Take over what another writer stored meanwhile, so that all writers compute alike."""
    lock(connection, SETTINGS_LOCK, shared=True)
    if stored_settings.settings_revision(connection) == current.revision:
        return current
    latest = resolve_settings(connection, None)
    own = current.settings
    return Adopted(
        msgspec.structs.replace(latest.settings, sinks=own.sinks, kafka=own.kafka, feed=own.feed),
        latest.revision,
        [],
    )


def _is_stored(connection: Connection, settings: Settings) -> bool:
    return storable(settings) == stored_settings.load_settings(connection)
