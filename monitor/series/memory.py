"""The stored state of a series: all that its observations and breaches cannot restore quickly."""

import math
from copy import copy

import msgspec

from monitor.backtests.alarm import AlarmState
from monitor.series.inputs import var_level
from monitor.series.rule_memory import LimitMemory, RuleMemory
from schemas.alerts import Severity
from schemas.errors import StoreError

FORMAT = 1

LIMITS = ("limit:var", "limit:es")
"""The conditions that rest on the next day's forecast."""


class LimitState(msgspec.Struct):
    firing: list[str]
    severities: dict[str, Severity]
    limits: dict[str, LimitMemory]


class HypotheticalMemory(msgspec.Struct):
    """The backtest of hypothetical P&L."""

    periods: list[int] = []
    exceptions: list[tuple[int, int, int]] = []
    """Those in the window, as `Scoreboard.places` gives them."""
    alarm: AlarmState = msgspec.field(default_factory=AlarmState)


class Memory(msgspec.Struct):
    """Its size depends on the settings' models, levels and horizons, and not on the length of the history."""

    format: int = FORMAT
    seen: int = 0
    """How many observations were scored."""
    last_price: float = math.nan
    first_given: dict[str, int] = {}
    """The first day of each optional input column, in order of appearance."""
    members: tuple[str, ...] = ()
    """Those of the joint models."""
    unseen: dict[str, int] = {}
    """How many observations lie before the start of each joint model."""
    models: dict[str, bytes] = {}
    pending: bytes = b""
    """Forecasts for periods of several days that have begun and not ended."""
    periods: list[int] = []
    """How many periods each track has tested."""
    upcoming: bytes = b""
    """Each model track's VaR, then its ES, for the next day."""
    leader: tuple[str, float] | None = None
    """The model and the level that raised the last day's alerts."""
    zone: int = 0
    """The last zone announced."""
    firing: list[str] = []
    alarm: AlarmState = msgspec.field(default_factory=AlarmState)
    scale: bytes = b""
    hypothetical: HypotheticalMemory | None = None
    counting: str | None = None
    """The `Plan.counting` by which the exception logs were written. Release 0.1.0 wrote none."""
    last_missing: int | None = None
    """The latest day that was logged as missing."""
    review_due: bool = False
    """Whether the next day's verdicts must be judged even if it changes nothing."""
    days_out_of_red: int = 0
    """While the `attribution` alert fires."""
    priced_for: bytes = b""
    """A digest of the holdings whose past a portfolio's models have learnt."""
    lead_in: list[int] = []
    """The days before a portfolio's first that its models still look back on."""
    led_in: int = 0
    """How many such days there were."""
    upcoming_for: bytes = b""
    """A digest of the holdings that `upcoming` is for."""
    limits_before: LimitState | None = None
    """As they stood before a portfolio's last day, which new holdings may have judged again."""
    rules: RuleMemory = msgspec.field(default_factory=RuleMemory)

    def reports_var(self) -> bool:
        """Whether the series has sent a VaR of its own."""
        return any(map(var_level, self.first_given))

    def limit_state(self) -> LimitState:
        return LimitState(
            [condition for condition in self.firing if condition in LIMITS],
            {condition: each for condition, each in self.rules.severities.items() if condition in LIMITS},
            {condition: copy(each) for condition, each in self.rules.limits.items() if condition in LIMITS},
        )

    def restore_limits(self, state: LimitState) -> None:
        self.firing = [condition for condition in self.firing if condition not in LIMITS] + state.firing
        for condition in LIMITS:
            self.rules.severities.pop(condition, None)
            self.rules.limits.pop(condition, None)
        self.rules.severities |= state.severities
        self.rules.limits |= {condition: copy(each) for condition, each in state.limits.items()}


class _Header(msgspec.Struct):
    format: int


encode_memory = msgspec.msgpack.Encoder().encode


def decode_memory(state: bytes) -> Memory:
    try:
        if msgspec.msgpack.decode(state, type=_Header).format > FORMAT:
            raise StoreError(
                "A series' state was written by a newer release of Tailwatch; upgrade Tailwatch."
            )
        return msgspec.msgpack.decode(state, type=Memory)
    except msgspec.DecodeError as error:
        raise StoreError(f"A series' state is damaged ({error}); run `tailwatch rebuild`.") from error
