"""`fit_failed`, `scale_sanity` and `data_quality`: the monitor's own inputs need a look."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from monitor.compiled import kernel
from monitor.intake.quality import find_suspects
from monitor.models.base import Fit, Window
from monitor.rules.alerter import Alerter
from monitor.rules.primary import Lead
from monitor.rules.remedies import remedy
from monitor.series.memory import Memory
from monitor.tracks.scoreboard import Scored
from schemas.alerts import Severity
from schemas.arrays import Floats, Ints, to_date
from schemas.batches import Unit
from schemas.settings import REPORTED

_BLOCKS = 10
_COUNTS = np.dtype("<u2")


def tell_fits(alerter: Alerter, model: str, fits: list[Fit], is_primary: bool) -> None:
    """Alert when a model's refits start to fail, and when they work again. `fits` has them all."""
    condition = f"fit_failed:{model}"
    severity: Severity = "medium" if is_primary else "low"
    for day, parts in itertools.groupby(sorted(fits, key=lambda fit: fit.day), key=lambda fit: fit.day):
        reason = next((fit.reason or "no reason given" for fit in parts if not fit.accepted), None)
        if (reason is not None) != alerter.is_firing(condition):
            news = "fits again" if reason is None else f"could not be fitted: {reason.rstrip('.')}"
            message = f"{alerter.lead_in(day)} the model {model} {news}."
            alerter.toggle(condition, day, "fit_failed", severity, message, {"reason": reason}, model)


def tell_quality(alerter: Alerter, window: Window, unit: Unit, from_prices: bool) -> None:
    for suspect in find_suspects(window.days, window.values, window.start, unit, from_prices):
        day = int(window.days[suspect.index])
        message = f"{alerter.lead_in(day)} {suspect.message.rstrip('.')}."
        if advice := remedy(alerter.series, suspect, window, from_prices):
            message += f" {advice}"
        payload: dict[str, object] = {"cause": suspect.cause, "value": float(window.values[suspect.index])}
        if suspect.cause == "bad_tick":
            payload["tick_date"] = str(to_date(window.days[suspect.index - 1]))
        severity: Severity = "low" if suspect.may_be_sound else "medium"
        alerter.tell(day, "data_quality", severity, message, payload, about=suspect.cause)


class ScaleCheck:
    """Flags a model whose VaR stays above twice, or below half, the historical VaR.

    Our own models do so in the calm after a crash, so for them it only informs.

    The median ratio over the backtest window is above 2 just when more than half of the ratios are,
    so counts do. They are kept for each tenth of the window, and judged as each tenth ends.
    """

    def __init__(self, memory: Memory, window: int) -> None:
        self._memory = memory
        self._block = math.ceil(window / _BLOCKS)
        self._counts = np.frombuffer(memory.scale, _COUNTS).reshape(-1, _BLOCKS, 3).astype(np.uint16)

    def tell(
        self, alerter: Alerter, scored: Scored, leads: list[Lead], slots: Ints, baseline: Floats
    ) -> None:
        """`slots` has each lead's track at the baseline's level, or -1."""
        if len(leads) > len(self._counts):
            added = np.zeros((len(leads) - len(self._counts), _BLOCKS, 3), np.uint16)
            self._counts = np.concatenate([self._counts, added])
        verdicts = _tally(self._counts, scored.var, slots, baseline.copy(), self._memory.seen, self._block)
        for row, index, days, above, below in verdicts.tolist():
            lead, day = leads[index], int(scored.days[row])
            condition, share = f"scale_sanity:{lead.model}", max(above, below) / days
            firing = alerter.is_firing(condition)
            if share < 0.4 if firing else share > 0.5:
                finding = "above twice" if above > below else "below half"
                news = "is back in line with" if firing else f"has been {finding}"
                span = "" if firing else f" on {max(above, below)} of the last {days} {alerter.period(day)}s"
                message = f"{alerter.lead_in(day)} the VaR of {lead.model} {news} the historical VaR{span}."
                payload = {"days": days, "above_twice": above, "below_half": below}
                severity: Severity = "medium" if lead.model == REPORTED else "low"
                alerter.toggle(condition, day, "scale_sanity", severity, message, {**payload}, lead.model)

    def save(self) -> None:
        self._memory.scale = self._counts.astype(_COUNTS, copy=False).tobytes()


@kernel
def _tally(
    counts: NDArray[np.uint16], var: Floats, slots: Ints, baseline: Floats, seen: int, block: int
) -> Ints:
    """Count into [model, block, (days, above, below)]; give (row, model, totals) at each block's end."""
    verdicts = np.empty(((len(var) // block + 1) * len(slots), 5), np.int64)
    found = 0
    for i in range(len(var)):
        current = (seen + i) // block % _BLOCKS
        for model, slot in enumerate(slots):
            if (seen + i) % block == 0:
                for column in range(3):
                    counts[model, current, column] = 0
            if slot >= 0 and baseline[i] > 0 and not math.isnan(var[i, slot]):
                counts[model, current, 0] += 1
                counts[model, current, 1] += int(var[i, slot] > 2 * baseline[i])
                counts[model, current, 2] += int(var[i, slot] < baseline[i] / 2)
            if (seen + i + 1) % block == 0:
                verdicts[found, 0], verdicts[found, 1] = i, model
                for column in range(3):
                    verdicts[found, 2 + column] = 0
                    for each in range(_BLOCKS):
                        verdicts[found, 2 + column] += counts[model, each, column]
                found += int(verdicts[found, 2] >= 0.9 * _BLOCKS * block)
    return verdicts[:found]
