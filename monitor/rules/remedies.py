"""How to put a suspect value right."""

import shlex

from monitor.intake.quality import Suspect
from monitor.models.base import Window
from schemas.arrays import to_date


def remedy(series: str, suspect: Suspect, window: Window, from_prices: bool) -> str | None:
    if suspect.cause not in ("split", "bad_tick") and not (suspect.cause == "unit_change" and from_prices):
        return None
    if window.members is not None:
        return "Look for the cause among its members."
    name, date = shlex.quote(series), to_date(window.days[suspect.index])
    if suspect.cause == "bad_tick":
        tick = to_date(window.days[suspect.index - 1])
        dates = f"{tick}" if from_prices else f"{tick} {date}"
        return f"If it is one, send the right value, or run `tailwatch void {name} {dates} --reason TEXT`."
    void = f"`tailwatch void {name} {date} --reason TEXT`"
    if suspect.cause == "unit_change":
        return f"If it is a bad tick, run {void}."
    if from_prices:
        split = f"`tailwatch split {name} {date} {suspect.ratio} --reason TEXT`"
        return f"If prices are not adjusted for it, run {split}; if it is a bad tick, {void}."
    return "If it is one, send that day's adjusted return; `tailwatch split` is for series sent as prices."
