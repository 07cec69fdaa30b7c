"""Computes a series' past again, and stores what differs.

The stored rows then equal those of a clean run, while breaches and alerts that still hold keep their rows.
"""

import math
from dataclasses import dataclass

from agents.pipeline.work import Work, either
from monitor.portfolio.composition import Composition
from monitor.rules.correction import Amendment, correction_alert
from monitor.rules.told import CONDITIONS, Told
from monitor.series.inputs import FIRST_DAY
from monitor.series.results import Breach, Checkpoint
from monitor.series.saved_states import SavedState
from monitor.step import run_history
from monitor.store import alerts, exception_logs, series, updates
from monitor.store.inputs import load_inputs
from monitor.store.saved_states import state_before
from monitor.store.series import StoredSeries
from monitor.store.standing_alerts import latest_before
from schemas.alerts import Alert
from schemas.batches import Unit


@dataclass(frozen=True, slots=True)
class Rewrite:
    """What of a series is to be computed again, from the inputs that are now stored."""

    since: int | None
    """The first day whose results may differ; None for all."""
    saved: SavedState | None = None
    """A state from before that day. Without one, the series runs from its first day."""
    amendment: Amendment | None = None
    raises_alerts: bool = True
    """False for a back-fill, which adds forecasts and leaves the alert log as it was."""
    last_price: float = math.nan
    composition: Composition | None = None
    waiting_for: str | None = None


def saved_before(work: Work, stored: StoredSeries, day: int) -> SavedState | None:
    """None also where the settings have changed since the series was last written."""
    plan = work.plans[stored.name].fingerprint
    return state_before(work.connection, stored.id, plan, day) if stored.plan == plan else None


def recompute(work: Work, stored: StoredSeries, unit: Unit, rewrite: Rewrite) -> None:
    connection, saved = work.connection, rewrite.saved
    history = load_inputs(connection, stored.id, saved.window_start if saved else None)
    first_alert = rewrite.since
    if not rewrite.raises_alerts:
        first_alert = None if stored.last_day is None else stored.last_day + 1
    told = (
        None
        if first_alert is None
        else Told(first_alert, latest_before(connection, stored.name, CONDITIONS, first_alert))
    )
    results, checkpoint = run_history(
        stored.name,
        work.plans[stored.name],
        unit,
        history,
        rewrite.last_price,
        rewrite.composition,
        saved,
        told,
    )
    zone_before = series.headline_zone(connection, stored)
    since, known_tracks = rewrite.since, len(checkpoint.tracks)
    if (
        since is None
        or work.is_outdated(stored)
        or updates.stored_tracks(connection, stored.id) != checkpoint.tracks
    ):
        since, known_tracks = saved.day + 1 if saved else None, 0
        updates.clear_tracks(connection, stored.id)
    updates.clear_results(connection, stored.id, since)
    if since is not None:
        results.drop_before(since)
    difference = work.supersede_breaches(stored, since, results.breaches)
    results.breaches = difference.to_record
    # A breach that is recorded again with other figures is no new one.
    work.outcome.breaches -= len(difference.to_record) - len(difference.added)
    results.drop_alerts_before(first_alert)
    if rewrite.raises_alerts:
        alerts.withdraw_others(connection, stored.name, first_alert, results.alerts)
    if rewrite.amendment:
        first = saved.day + 1 if saved else FIRST_DAY
        added, gone = exception_logs.hypothetical_changes(connection, stored.id, first, results.hypothetical)
        moved = either(difference.added, added), either(difference.withdrawn, gone)
        results.alerts.append(_announce(stored, rewrite.amendment, *moved, zone_before, checkpoint))
    work.replace(
        updates.Update(stored, results, checkpoint, known_tracks, rewrite.waiting_for), rewrite.since
    )
    if rewrite.raises_alerts:
        work.cases.note_rewrite(stored.name, rewrite.since, rewrite.amendment)


def _announce(
    stored: StoredSeries,
    amendment: Amendment,
    added: list[Breach],
    withdrawn: list[Breach],
    zone_before: str | None,
    now: Checkpoint,
) -> Alert:
    # A breach on a day that is simply new is no effect of the correction.
    added = [b for b in added if b.day in amendment.corrected or b.day <= (stored.last_day or 0)]
    last_day = max(amendment.days) if now.last_day is None else now.last_day
    return correction_alert(stored.name, last_day, amendment, added, withdrawn, (zone_before, now.zone))
