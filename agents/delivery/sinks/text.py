"""Alerts in words, for sinks that people read."""

from collections import Counter
from collections.abc import Sequence

from monitor.wording import counted, printable
from schemas.alerts import SEVERITIES, Alert

_LINES_IN_A_DIGEST = 15


def title(alerts: Sequence[Alert]) -> str:
    """It names no series: titles become mail headers and headings, which few services escape."""
    if len(alerts) > 1:
        series = counted(len({alert.series for alert in alerts}), "series", "series")
        return f"Tailwatch: {counted(len(alerts), 'alert')} on {series}"
    (alert,) = alerts
    state = "resolved" if alert.is_resolution else f"{alert.severity} severity"
    return f"Tailwatch: {_kind(alert)}, {state}"


def body(alerts: Sequence[Alert], room: int) -> str:
    """One alert's message, or a digest of about `room` characters at most: counts, then the most severe."""
    if len(alerts) == 1:
        return printable(alerts[0].message)
    ranked = sorted(alerts, key=_priority, reverse=True)
    lines = [", ".join(f"{kind}: {count:,}" for kind, count in Counter(map(_kind, ranked)).items())]
    rest = "And {:,} more; `tailwatch alerts` lists them all."
    room -= len(lines[0]) + len(rest.format(len(alerts))) + 1
    for alert in ranked[:_LINES_IN_A_DIGEST]:
        line = f"{alert.severity.capitalize()}: {printable(alert.message)}"
        room -= len(line) + 1
        if room < 0:
            break
        lines.append(line)
    left_out = len(alerts) - len(lines) + 1
    return "\n".join([*lines, rest.format(left_out)] if left_out else lines)


def ends_earlier(alert: Alert) -> bool:
    """Whether it ends or takes back an earlier alert."""
    return alert.is_resolution or alert.kind == "withdrawal"


def _kind(alert: Alert) -> str:
    return alert.kind.replace("_", " ")


def _priority(alert: Alert) -> tuple[bool, int, float]:
    var = alert.payload.get("var")
    overshoot = alert.payload.get("loss", 0) / var if var else 0
    return not ends_earlier(alert), SEVERITIES.index(alert.severity), overshoot
