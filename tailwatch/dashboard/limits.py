"""How much of its limits each series uses: those of the settings, and a fund's under its regime."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from monitor.wording import amount_text, in_money, level_text, number_text
from schemas.settings import REPORTED, SeriesSettings
from tailwatch.analysis.funds import fund_remark

Row = Mapping[str, Any]

STATES = ("over", "warning", "unknown", "provisional", "within")
"""The worst first."""


class LimitUse(NamedTuple):
    name: str
    state: str
    used: float | None
    """1 is the whole limit."""
    remark: str


def limit_uses(
    own: SeriesSettings, tracks: Sequence[Row], sent: Mapping[str, Mapping[str, float]], fund: Row | None
) -> list[LimitUse]:
    """The worst first. `tracks` are the primary's one-day rows of `status`; `sent` is the last day's."""
    uses = list(_of_settings(own, tracks, sent))
    if fund:
        uses.append(LimitUse(fund["regime"], fund["state"], fund["used"], fund_remark(fund)))
    return sorted(uses, key=lambda use: (STATES.index(use.state), -(use.used or 0)))


def _of_settings(
    own: SeriesSettings, tracks: Sequence[Row], sent: Mapping[str, Mapping[str, float]]
) -> Iterator[LimitUse]:
    """The figures are those that the `limit` alert judges."""
    by_level = {row["level"]: row for row in tracks}
    headline = next((row["level"] for row in tracks if row["is_headline"]), None)
    for name, limit in (("VaR", own.var_limit), ("ES", own.es_limit)):
        if limit is None:
            continue
        level = headline
        if name == "ES" and headline:
            from monitor.rules.limit import es_level_of  # it loads the engine, which most pages do without

            level = es_level_of(tuple(by_level), headline)
        row, key, figure = by_level.get(level, {}), name.lower(), None
        if row.get("model") == REPORTED:
            figure = {float(at): each for at, each in sent.get(key, {}).items()}.get(row["level"])
        elif row:
            figure = row[f"next_{key}"]
        if figure is None or row.get("doubt"):
            yield LimitUse(name, "unknown", None, row.get("doubt") or f"There is no {name} for the last day.")
            continue
        figure = in_money(figure, row["unit"], own.value) if own.value else figure
        texts = [
            number_text(each) if own.value else amount_text(each, row["unit"]) for each in (figure, limit)
        ]
        remark = f"{level_text(row['level'])} {name} of {texts[0]}, against a limit of {texts[1]}."
        yield LimitUse(name, "over" if figure > limit else "within", figure / limit, remark)
