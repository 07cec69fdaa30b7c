"""The verdict on a series. It states what was found, and leaves approving the model to the reader."""

from dataclasses import dataclass, field

from monitor.backtests.traffic_light import ZONES, Zone
from monitor.wording import counted, level_text
from schemas.regimes import Regime
from schemas.settings import REPORTED
from tailwatch.analysis.reservations import NO_CALENDAR, PROVISIONAL
from tailwatch.report.findings import findings
from tailwatch.report.phrases import listed
from tailwatch.report.review import Review, Subject

_LACKING = {
    NO_CALENDAR: "absent {period}s were not counted",
    "limit unknown": "the limit's use is unknown",
    "limit provisional": "the limit's use rests on too short a history",
}


@dataclass(frozen=True, slots=True)
class Verdict:
    title: str
    text: str
    tone: Zone | None
    """The window's zone, or a worse one where something graver stands beside it."""
    concerns: list[str]
    remarks: list[str]
    graver: list[str] = field(default_factory=list)
    """What the title adds to the zone."""
    reservations: list[str] = field(default_factory=list)
    """Why a green is no plain one."""

    @property
    def colour(self) -> Zone | None:
        return None if self.tone == "green" and self.reservations else self.tone


def verdict_on(review: Review) -> Verdict:
    found = list(findings(review))
    concerns, remarks = ([each.text for each in found if each.concern is which] for which in (True, False))
    grave = [each.headline for each in found if each.headline]
    graver, zones = [words for _, words in grave], [zone for zone, _ in grave]
    if review.subject is None:
        title = f"Nothing to test, but {listed(graver)}" if grave else "Nothing to test"
        tone = max(zones, key=ZONES.index, default=None)
        return Verdict(title, _why_untested(review), tone, concerns, remarks, graver)
    window = review.subject.window
    zone, reservations = window.believed, list(window.reservations)
    may_worsen = window.n < window.window and zone != "red"
    title = f"{window.zone.capitalize()} zone{' so far' if may_worsen else ''} on {window.date}"
    if zone is None:
        title = f"No zone on {window.date}, as the VaR's unit is in doubt"
    if review.limit and (state := review.limit.last["state"]) in ("unknown", "provisional"):
        reservations.append(f"limit {state}")
    if grave:
        title += f"{', but' if zone == 'green' else ', and' if len(grave) == 1 else ';'} {listed(graver)}"
    elif zone == "green" and (lacking := [each for each in reservations if each != PROVISIONAL]):
        clauses = [_LACKING.get(each, f"it has {each}") for each in lacking]
        title += f", but {listed(clauses).format(period=review.period)}"
    tone = max(filter(None, [zone, *zones]), key=ZONES.index, default=None)
    text = _count(review.subject) + _multipliers(review.subject, review.plan.regime)
    return Verdict(title, text, tone, concerns, remarks, graver, reservations)


def _count(subject: Subject) -> str:
    found, window = subject.period, subject.window
    whose = "The reported" if found.model == REPORTED else f"The {found.model} model's"
    span = f"the last {counted(window.n, found.period)}"
    if window.n < window.window:
        span = f"its first {counted(window.n, found.period)}, on the way to {window.window:,}"
    if window.hypothetical is not None:
        span += f" ({window.actual:,} on actual and {window.hypothetical:,} on hypothetical P&L)"
    if window.disregarded:
        span += f", or {window.all_exceptions:,} with the disregarded"
    return (
        f"{whose} {level_text(found.level)} VaR had {counted(window.exceptions, 'exception')} in {span}; "
        f"yellow starts at {window.yellow_from:,} and red at {window.red_from:,}."
    ) + (f" {found.caveat}" if found.caveat else "")


def _multipliers(subject: Subject, regime: Regime | None) -> str:
    light = subject.basel or subject.window
    if light.multiplier is None:
        return ""
    text = (
        f" Basel's 250 {subject.period.period}s hold {light.exceptions:,}, which is {light.zone}."
        if subject.basel
        else ""
    )
    if regime:
        return f"{text} The multiplier is {light.multiplier:.2f} under {regime.name}."
    text += f" The multiplier is {light.multiplier:.2f} under Basel 1996"
    text += f" and {light.frtb_multiplier:.2f} under FRTB"
    if light.frtb_exceptions != light.exceptions:
        text += f", which counts {light.frtb_exceptions:,} with the missing days"
    return text + "."


def _why_untested(review: Review) -> str:
    if review.stored is None:
        return "The series has no return or P&L yet."
    if not review.observed:
        first, last = review.stored
        return f"The period holds no observation. The stored ones run from {first} to {last}."
    held = f"The period holds {counted(review.observed, 'observation')}"
    if not review.tracks:
        return f"{held}, but the series has no model or level among those selected."
    return f"{held}, but no forecast for them: the models were still warming up, or none was reported."
