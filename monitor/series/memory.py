"""The stored state of a series: all that its observations and breaches cannot restore quickly."""

import math

import msgspec

from monitor.backtests.alarm import AlarmState
from schemas.errors import StoreError

FORMAT = 1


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


class _Header(msgspec.Struct):
    format: int


def decode_memory(state: bytes) -> Memory:
    try:
        if msgspec.msgpack.decode(state, type=_Header).format > FORMAT:
            raise StoreError(
                "A series' state was written by a newer release of Tailwatch; upgrade Tailwatch."
            )
        return msgspec.msgpack.decode(state, type=Memory)
    except msgspec.DecodeError as error:
        raise StoreError(f"A series' state is damaged ({error}); run `tailwatch rebuild`.") from error
