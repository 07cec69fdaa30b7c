"""Counts what became of the events that were sent for a portfolio itself."""

from collections import Counter
from collections.abc import Sequence

from agents.pipeline.outcome import Outcome
from monitor.intake.portfolio_inputs import Fate
from monitor.wording import counted
from schemas.arrays import to_date


def count_fates(outcome: Outcome, portfolio: str, fates: Sequence[tuple[Fate, int]]) -> None:
    """Each fate comes with its event's day."""
    counts = Counter(fate for fate, _ in fates)
    outcome.accepted += counts[Fate.NEW]
    outcome.corrected += counts[Fate.CORRECTION]
    outcome.duplicates += counts[Fate.DUPLICATE]
    outcome.outdated += counts[Fate.OUTDATED]
    if days := [day for fate, day in fates if fate is Fate.OUTDATED]:
        outcome.notes.append(
            f"{portfolio}: not applied, as a later version stands: {counted(len(days), 'day')}, "
            f"the first {to_date(min(days))}. To apply them all the same, give --restate."
        )
