"""`data_quality` for days that lack a figure or never came. A run of them is one alert."""

import numpy as np

from monitor.rules.alerter import Alerter
from monitor.series.daily_record import ACTUAL_PNL, DailyRecord, var_name
from monitor.wording import counted
from schemas.arrays import Bools, to_date
from schemas.settings import REPORTED


def tell_missing(alerter: Alerter, record: DailyRecord, first_new_day: int) -> None:
    """Each alert is dated on the day that showed the run to have begun."""
    lacking, days = record.lacking(), record.days
    main = [ACTUAL_PNL, *map(var_name, record.levels()[:1])]
    # A lesser figure that is no longer sent must not hide the day on which the P&L or the VaR stops.
    starts = _starts([lacking[name] for name in main]) | _starts(list(lacking.values()))
    arrived = np.flatnonzero(~record.absent)
    model, rule = (REPORTED, ", which FRTB counts as {}") if record.desk() else (None, "")
    for row in np.flatnonzero(starts).tolist():
        after = arrived[arrived.searchsorted(row) :]
        if not len(after) or days[after[0]] < first_new_day:
            continue
        day, first, count = int(days[after[0]]), to_date(days[row]), int(after[0]) - row
        names = [name for name, lacks in lacking.items() if lacks[row]]
        if count:
            span = f"{first}" if count == 1 else f"{first} to {to_date(days[after[0] - 1])}"
            news, about = f"nothing came for {counted(count, 'business day')} ({span})", span
        else:
            verb = "is" if len(names) == 1 else "are"
            news, about = f"the {' and the '.join(names)} {verb} missing", names[0]
        message = (
            f"{alerter.lead_in(day)} {news}{rule.format('exceptions' if count > 1 else 'an exception')}. "
            "Further days of this run raise no alert."
        )
        payload: dict[str, object] = {"cause": "missing", "from": str(first), "absent": count, "lacks": names}
        alerter.tell(day, "data_quality", "medium", message, payload, model, about=f"missing {about}")


def tell_recount(alerter: Alerter, record: DailyRecord, day: int) -> None:
    """What a calendar that is new to a stored series finds in the window."""
    absent = record.days[record.absent]
    if not len(absent) or not record.calendar:
        return
    first = to_date(absent[0])
    message = (
        f"{alerter.lead_in(day)} by the calendar {record.calendar.name}, nothing came for {len(absent):,} of "
        f"the last {counted(len(record), 'business day')}, first for {first}."
    )
    payload: dict[str, object] = {"cause": "missing", "from": str(first), "absent": len(absent)}
    alerter.tell(day, "data_quality", "medium", message, payload, about=f"recount {first} {len(absent)}")


def _starts(lacking: list[Bools]) -> Bools:
    missing: Bools = np.sum(lacking, axis=0) > 0
    missing[1:] &= ~missing[:-1]
    return missing
