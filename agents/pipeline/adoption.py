"""Settles which settings are in force for a database."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import msgspec

from monitor.portfolio.vine_library import check_new_vines
from monitor.series.settings_changes import merge_settings, storable
from monitor.store import settings as stored_settings
from monitor.store.audit_log import Action, record_actions
from monitor.store.database import SETTINGS_LOCK, Connection, lock
from monitor.store.fed_portfolios import member_digests, with_fed_portfolios
from monitor.store.series import find_series, holds_series
from schemas.errors import SettingsError
from schemas.portfolios import as_written
from schemas.settings import Settings


@dataclass(frozen=True, slots=True)
class Adopted:
    settings: Settings
    revision: int
    notes: list[str]
    members: dict[str, str]
    """A digest of the members of each portfolio whose holdings came as data."""


def resolve_settings(connection: Connection, given: Settings | None, rebuild: bool = False) -> Adopted:
    """The given settings, if any, laid over the stored ones. Nothing is written."""
    # In this order, a change between the two reads is seen, and followed, by the next transaction.
    revision, members = stored_settings.settings_revision(connection), member_digests(connection)
    written, notes = _laid_over_stored(connection, given, rebuild, members)
    return Adopted(with_fed_portfolios(connection, written), revision, notes, members)


def _laid_over_stored(
    connection: Connection, given: Settings | None, rebuild: bool, fed: Collection[str]
) -> tuple[Settings, list[str]]:
    stored = stored_settings.load_written(connection)
    if given is not None:
        check_new_vines(given, stored)
        given = msgspec.structs.replace(given, portfolios=as_written(given.portfolios))
    if given is None or stored is None:
        return given or stored or Settings(), []
    existing = find_series(connection, list(given.portfolios))
    if taken := sorted(existing.keys() - stored_settings.former_portfolios(connection) - set(fed)):
        raise SettingsError(
            f"`portfolios.{taken[0]}` has the name of a stored series; give the portfolio another."
        )
    if rebuild:
        return given, []
    last_days = {name: series.last_day for name, series in existing.items() if series.last_day is not None}
    try:
        merged = merge_settings(stored, given, last_days)
    except SettingsError:
        if holds_series(connection):
            raise
        return given, []  # there is no forecast to contradict
    notes = []
    if merged.kept:
        notes.append(
            "Not in these settings, but still run so that the breach log stays whole: "
            f"{', '.join(merged.kept)}. `tailwatch rebuild` drops them."
        )
    return merged.settings, notes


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
    return replace(resolved, revision=resolved.revision + 1)


def follow_settings(connection: Connection, current: Adopted) -> Adopted:
    """Take over what another writer stored meanwhile, so that all writers compute alike."""
    lock(connection, SETTINGS_LOCK, shared=True)
    revision = stored_settings.settings_revision(connection)
    if revision == current.revision and member_digests(connection) == current.members:
        return current
    latest = resolve_settings(connection, None)
    own = current.settings
    settings = msgspec.structs.replace(latest.settings, sinks=own.sinks, kafka=own.kafka, feed=own.feed)
    return replace(latest, settings=settings)


def _is_stored(connection: Connection, settings: Settings) -> bool:
    return storable(settings) == stored_settings.load_written(connection)
