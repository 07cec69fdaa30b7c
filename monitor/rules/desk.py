"""`desk_limit`: the FRTB desk tests on the user's own forecasts."""

from dataclasses import dataclass

import numpy as np

from monitor.backtests import frtb
from monitor.rules.alerter import Alerter
from monitor.series.inputs import HYPOTHETICAL, PRICE, RISK_THEORETICAL, Inputs, var_key
from monitor.wording import counted, level_text
from schemas.arrays import Floats, to_date
from schemas.settings import REPORTED

DESK_DAYS = frtb.DESK_WINDOW


@dataclass(frozen=True, slots=True)
class DeskRecord:
    """A series' days since it first reported a VaR, those without P&L included."""

    inputs: Inputs
    first_given: dict[str, int]

    @classmethod
    def of(cls, recent: Inputs, new: int, first_given: dict[str, int]) -> "DeskRecord | None":
        """The last `new` days and the window before them; None where no VaR at a desk level came."""
        starts = [first_given[key] for key in map(var_key, frtb.DESK_LIMITS) if key in first_given]
        if not starts:
            return None
        inputs = recent[-(DESK_DAYS + new) :].since(min(starts))
        first_price = np.isnan(inputs.values) & ~np.isnan(inputs.column(PRICE))
        return cls(inputs[~first_price], first_given)

    @classmethod
    def whole(cls, inputs: Inputs) -> "DeskRecord | None":
        """From a series' whole history."""
        given = {key: inputs.days[~np.isnan(column)] for key, column in inputs.extra.items()}
        return cls.of(inputs, len(inputs), {key: int(days[0]) for key, days in given.items() if len(days)})

    def var(self, level: float) -> Floats | None:
        """Before a level first came, no loss exceeds its VaR."""
        return self.column(var_key(level), np.finfo(float).max)

    def column(self, key: str, before: Floats | float) -> Floats | None:
        """A column is missing only after it first came. Earlier days take the value `before`."""
        if key not in self.first_given:
            return None
        return np.where(self.inputs.days < self.first_given[key], before, self.inputs.column(key))

    def assess(self, days: int = DESK_DAYS) -> frtb.Desk:
        period = DeskRecord(self.inputs[-days:], self.first_given)
        actual = period.inputs.values
        var_99, var_975 = map(period.var, frtb.DESK_LIMITS)
        hypothetical = period.column(HYPOTHETICAL, actual)
        return frtb.assess_desk(
            actual, hypothetical, period.column(RISK_THEORETICAL, np.nan), var_99, var_975
        )


def tell_desk(alerter: Alerter, record: DeskRecord, first_new_day: int) -> None:
    days, actual = record.inputs.days, record.inputs.values
    first = int(np.searchsorted(days, first_new_day))
    hypothetical = record.column(HYPOTHETICAL, actual)
    for level, limit in frtb.DESK_LIMITS.items():
        var = record.var(level)
        if var is None:
            continue
        for row in first + np.flatnonzero(np.isnan(actual[first:]) | np.isnan(var[first:])):
            _tell_missing(
                alerter, int(days[row]), "P&L" if np.isnan(actual[row]) else f"{level_text(level)} VaR"
            )
        counts = frtb.running_exceptions(actual, hypothetical, var)
        condition = f"desk_limit:{level}"
        for day, count in zip(days[first:].tolist(), counts[first:].tolist(), strict=True):
            if (count > limit) != alerter.is_firing(condition):
                message = (
                    f"{alerter.series} {'fails' if count > limit else 'again passes'} the FRTB desk test on "
                    f"{to_date(day)}: {counted(count, 'exception')} of {level_text(level)} VaR in the last "
                    f"{DESK_DAYS} days, against a limit of {limit}."
                )
                payload: dict[str, object] = {"exceptions": count, "limit": limit}
                alerter.toggle(condition, day, "desk_limit", "high", message, payload, REPORTED, level)


def _tell_missing(alerter: Alerter, day: int, what: str) -> None:
    message = f"{alerter.lead_in(day)} the {what} is missing, which FRTB counts as an exception."
    alerter.tell(
        day, "data_quality", "medium", message, {"cause": "missing"}, REPORTED, about=f"missing {what}"
    )
