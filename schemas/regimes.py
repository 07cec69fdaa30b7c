"""The supervisors' rules that a series can be held to, each as a table of figures."""

from collections.abc import Mapping
from typing import Annotated, Literal

import msgspec

from schemas.section import Level, Positive, Section

Count = Annotated[int, msgspec.Meta(ge=0, le=10_000)]
Days = Annotated[int, msgspec.Meta(ge=1, le=2500)]
Share = Annotated[float, msgspec.Meta(gt=0, le=1)]
Checked = Literal["text", "summary", "unverified"]

DUE_DAYS = 5
"""The banks' deadline, which also holds where no rule sets one."""

HOW_CHECKED: dict[Checked, str] = {
    "text": "read in a copy of the legal text",
    "summary": "from a quotation or summary",
    "unverified": "unverified",
}


class Rule(msgspec.Struct, frozen=True):
    """What a regime asks, in our words and with its default figures."""

    says: str
    source: str
    checked: Checked

    @property
    def citation(self) -> str:
        return f"{self.source} ({HOW_CHECKED[self.checked]})"


class Regime(msgspec.Struct, frozen=True, kw_only=True):
    """None stands for a figure that the regime does not have. Days are business days."""

    name: str
    family: str
    """The built-in regime that it is, or is like."""
    title: str
    rules: tuple[Rule, ...]
    changed: tuple[str, ...] = ()
    """The figures that the settings changed, and which the rules therefore do not vouch for."""

    counts_missing: bool = False
    """Whether a missing day is an exception in the headline count."""
    multipliers: tuple[float, ...] | None = None
    """By the count at 99% in 250 days. The last stands for every higher count."""
    desk_limit_99: int | None = None
    desk_limit_975: int | None = None
    report_above: int | None = None
    """More exceptions than this call for a report."""

    due_days: int = DUE_DAYS
    """From an exception to the day by which it must be explained."""
    management_days: int | None = None
    """From an exception to the day by which senior management must be told."""

    limit_level: float | None = None
    limit_horizon: int | None = None
    absolute_limit: float | None = None
    """Of VaR, as a share of net assets."""
    relative_limit: float | None = None
    """Of VaR, as a multiple of the reference's."""
    warning_share: float | None = None
    """Of the limit. No rule sets it."""
    days_over_limit: int | None = None
    """After so many, an excess is escalated."""
    history_days: int | None = None
    """The least history that the VaR rests on."""

    @property
    def is_for_funds(self) -> bool:
        return self.absolute_limit is not None


class RegimeSettings(Section, frozen=True, kw_only=True):
    """A `[regimes.NAME]` table: other figures for that regime, or a new one that is `like` it."""

    like: str | None = None
    counts_missing: bool | None = None
    multipliers: Annotated[tuple[Positive, ...], msgspec.Meta(min_length=1, max_length=251)] | None = None
    desk_limit_99: Count | None = None
    desk_limit_975: Count | None = None
    report_above: Count | None = None
    due_days: Days | None = None
    management_days: Days | None = None
    limit_level: Level | None = None
    limit_horizon: Days | None = None
    absolute_limit: Positive | None = None
    relative_limit: Positive | None = None
    warning_share: Share | None = None
    days_over_limit: Days | None = None
    history_days: Days | None = None

    def __post_init__(self) -> None:
        if self.multipliers and list(self.multipliers) != sorted(self.multipliers):
            raise ValueError("`multipliers` must not fall; list them for 0, 1, 2 and more exceptions")
        if self.absolute_limit and self.absolute_limit > 1:
            raise ValueError("`absolute_limit` is a share of net assets; write 20% as 0.2")
        if self.relative_limit and self.relative_limit > 10:
            raise ValueError("`relative_limit` is a multiple of the reference's VaR; write 200% as 2")


_CRR = "Regulation (EU) 575/2013"
_FRTB_RULES = (
    Rule("Each business day without a value or a VaR is an exception", f"{_CRR}, Art. 325bf(4)(c)", "text"),
    Rule(
        "Each exception is notified and explained within 5 business days; with permission, one may be "
        "left uncounted",
        f"{_CRR}, Art. 325bf(7), (8)",
        "text",
    ),
    Rule(
        "Senior management is told within 3 working days, and the analysis of causes follows within a month",
        "Delegated Regulation (EU) 2024/1085, Art. 37",
        "text",
    ),
)
_BASEL = Regime(
    name="basel",
    family="basel",
    title="Basel backtesting",
    multipliers=(3.0, 3.0, 3.0, 3.0, 3.0, 3.40, 3.50, 3.65, 3.75, 3.85, 4.0),
    rules=(
        Rule(
            "The multiplier is 3 plus up to 1, by the higher of the actual and hypothetical counts in 250 "
            "business days, assessed at least quarterly",
            f"{_CRR}, Art. 366(2), (3)",
            "text",
        ),
        Rule("The supervisor is told within 5 working days", f"{_CRR}, Art. 366(5)", "summary"),
    ),
)
_FRTB = Regime(
    name="frtb",
    family="frtb",
    title="FRTB, all approved desks together",
    counts_missing=True,
    multipliers=(1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2.0),
    management_days=3,
    rules=(
        Rule(
            "The multiplier is 1.5 plus up to 0.5, by the higher count in 250 business days",
            f"{_CRR}, Art. 325bf(5), (6)",
            "text",
        ),
        *_FRTB_RULES,
    ),
)
_FRTB_DESK = Regime(
    name="frtb-desk",
    family="frtb-desk",
    title="FRTB, one desk",
    counts_missing=True,
    desk_limit_99=12,
    desk_limit_975=30,
    management_days=3,
    rules=(
        Rule(
            "A desk passes with at most 12 exceptions at 99% and 30 at 97.5% in 250 business days, each on "
            "actual and on hypothetical P&L",
            f"{_CRR}, Art. 325bf(3)",
            "text",
        ),
        *_FRTB_RULES,
    ),
)
_UCITS = Regime(
    name="ucits",
    family="ucits",
    title="UCITS",
    report_above=4,
    limit_level=0.99,
    limit_horizon=20,
    absolute_limit=0.20,
    relative_limit=2.0,
    warning_share=0.8,
    history_days=250,
    rules=(
        Rule(
            "99% VaR over 20 business days is at most 20% of net assets, or twice the reference's",
            "CESR/10-788, Box 15",
            "summary",
        ),
        Rule(
            "More than 4 exceptions in 250 business days go to senior management each quarter, and to the "
            "supervisor each half-year",
            "CESR/10-788, Box 18",
            "summary",
        ),
    ),
)
_RULE_18F_4 = msgspec.structs.replace(
    _UCITS,
    name="18f-4",
    family="18f-4",
    title="SEC Rule 18f-4",
    days_over_limit=5,
    history_days=750,
    rules=(
        Rule(
            "99% VaR over 20 trading days is at most 20% of net assets, or 200% of the reference's; 5 "
            "business days over the limit are escalated",
            "SEC Rule 18f-4",
            "summary",
        ),
        Rule("Every day's VaR is backtested, at least weekly", "SEC Rule 18f-4", "summary"),
        Rule("Some closed-end funds may go to 25% and 250%", "SEC Rule 18f-4", "unverified"),
    ),
)
REGIMES = {regime.name: regime for regime in (_BASEL, _FRTB, _FRTB_DESK, _UCITS, _RULE_18F_4)}


def regime_named(name: str, tables: Mapping[str, RegimeSettings]) -> Regime:
    """A regime with the figures of its `[regimes.NAME]` table laid over it."""
    table = tables.get(name)
    if name in REGIMES:
        if table and table.like:
            raise ValueError(f"`regimes.{name}.like`: {name} is built in; give the new regime another name")
        base = REGIMES[name]
    elif table is None:
        raise ValueError(f"the regime {name!r} is unknown; choose from {', '.join({**REGIMES, **tables})}")
    elif table.like in REGIMES:
        base = regime_named(table.like, tables)
    else:
        raise ValueError(f"[regimes.{name}] needs `like`, which names one of {', '.join(REGIMES)}")
    if table is None:
        return base
    given = msgspec.structs.asdict(table)
    figures = {key: value for key, value in given.items() if key != "like" and value is not None}
    may_add = {"management_days", "report_above", *(["days_over_limit"] if base.is_for_funds else [])}
    for key in figures:
        if getattr(base, key) is None and key not in may_add:
            raise ValueError(f"`regimes.{name}.{key}` has no meaning under {base.name}")
    changed = {*base.changed, *(key for key, value in figures.items() if value != getattr(base, key))}
    return msgspec.structs.replace(base, name=name, changed=tuple(sorted(changed)), **figures)
