"""The verdict on a series. It states what was found, and leaves approving the model to the reader."""

from dataclasses import dataclass

from monitor.backtests.traffic_light import ZONES, Zone
from monitor.wording import counted, level_text
from schemas.settings import REPORTED
from tailwatch.report.findings import findings
from tailwatch.report.phrases import listed
from tailwatch.report.review import Review, Subject


@dataclass(frozen=True, slots=True)
class Verdict:
    title: str
    text: str
    tone: Zone | None
    """The window's zone, or a worse one where something graver stands beside it."""
    concerns: list[str]
    remarks: list[str]


def verdict_on(review: Review) -> Verdict:
    found = list(findings(review))
    concerns, remarks = ([each.text for each in found if each.concern is which] for which in (True, False))
    if review.subject is None:
        return Verdict("Nothing to test", _why_untested(review), None, concerns, remarks)
    window, grave = review.subject.window, [each.headline for each in found if each.headline]
    may_worsen = window.n < window.window and window.zone != "red"
    title = f"{window.zone.capitalize()} zone{' so far' if may_worsen else ''} on {window.date}"
    if grave:
        joint = ", but" if window.zone == "green" else ", and" if len(grave) == 1 else ";"
        title += f"{joint} {listed([words for _, words in grave])}"
    tone = max([window.zone, *(zone for zone, _ in grave)], key=ZONES.index)
    return Verdict(title, _count(review.subject) + _multipliers(review.subject), tone, concerns, remarks)


def _count(subject: Subject) -> str:
    found, window = subject.period, subject.window
    whose = "The reported" if found.model == REPORTED else f"The {found.model} model's"
    span = f"the last {counted(window.n, found.period)}"
    if window.n < window.window:
        span = f"its first {counted(window.n, found.period)}, on the way to {window.window:,}"
    if window.hypothetical is not None:
        span += f" ({window.actual:,} on actual and {window.hypothetical:,} on hypothetical P&L)"
    return (
        f"{whose} {level_text(found.level)} VaR had {counted(window.exceptions, 'exception')} in {span}; "
        f"yellow starts at {window.yellow_from:,} and red at {window.red_from:,}."
    ) + (f" {found.caveat}" if found.caveat else "")


def _multipliers(subject: Subject) -> str:
    light = subject.basel or subject.window
    if light.multiplier is None:
        return ""
    text = f" Basel's 250 days hold {light.exceptions:,}, which is {light.zone}." if subject.basel else ""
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
