"""Where a fund stands against its limit, in words."""

from collections.abc import Mapping
from typing import Any

from monitor.wording import amount_text, counted, fund_var_text

_STANDING = {
    "within": "is within its {} limit",
    "warning": "is near its {} limit",
    "over": "is OVER its {} limit",
    "provisional": "is under its {} limit on too short a history",
    "unknown": "cannot be held to its {} limit",
}


def fund_remark(row: Mapping[str, Any]) -> str:
    """From a row of the view `funds` or `fund_limits`."""
    facts = []
    if row["used"] is not None:
        figures = (row[key] for key in ("var", "var_limit", "level", "horizon", "reference", "ratio"))
        facts.append(
            f"{fund_var_text(*figures)}, so {row['used']:.0%} is used ({row['model']}: {row['method']})"
        )
    elif row["var"] is not None:
        facts.append(f"{row['horizon']}-day VaR is {amount_text(row['var'], 'return')} of net assets")
    if row["days_over"]:
        clock = f"{counted(row['days_over'], 'business day')} over since {row['over_since']}"
        facts.append(clock + ", which calls for escalation" * row["escalated"])
    facts += filter(None, [row["note"]])
    return f"{row['series']} {_STANDING[row['state']].format(row['regime'])}: {'; '.join(facts)}."
