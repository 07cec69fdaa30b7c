"""Settings that map a feed's own messages to events."""

import datetime as dt
import re
from typing import Annotated
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import msgspec

from schemas.section import Section

KEY, RECORD_TIME = "$key", "$timestamp"
"""Paths that lead to the Kafka record's key and time, and not into its value."""

VALUE_FIELDS = ("return", "log_return", "price", "level", "pnl")

_CLOCK = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?|24:00(:00)?", re.ASCII)
_VARIABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class FieldPaths(Section, frozen=True, kw_only=True):
    """Where a message has each field of an event. None is the field's own name, and "" is nowhere."""

    series: str | None = None
    date: str | None = None
    return_: str | None = msgspec.field(default=None, name="return")
    log_return: str | None = None
    price: str | None = None
    level: str | None = None
    pnl: str | None = None
    var: dict[str, str] | str | None = None
    """The path of an object that has them by level, or a path for each level."""
    es: dict[str, str] | str | None = None
    next_var: dict[str, str] | str | None = None
    next_es: dict[str, str] | str | None = None
    var_20d: dict[str, str] | str | None = None
    hypothetical_pnl: str | None = None
    risk_theoretical_pnl: str | None = None
    revision: str | None = None
    split: str | None = None
    void: str | None = None

    @property
    def paths(self) -> dict[str, dict[str, str] | str]:
        """Those that were given, by the event's field."""
        names = zip(FieldPaths.__struct_encode_fields__, FieldPaths.__struct_fields__, strict=True)
        return {field: path for field, name in names if (path := getattr(self, name)) is not None}


class FeedSettings(FieldPaths, frozen=True, kw_only=True):
    """The `[feed]` table. Secrets stay out of it: an `_env` key names the variable that holds one."""

    timezone: str | None = None
    close_at: str | None = None
    close_delay_seconds: Annotated[float, msgspec.Meta(ge=0, le=86_400)] = 60.0
    """How long after the close, and after its last tick came, the clock closes a day."""

    schema_registry: str | None = None
    registry_ca_file: str | None = None
    registry_username: str | None = None
    registry_password_env: str = "TAILWATCH_REGISTRY_PASSWORD"
    registry_token_env: str | None = None

    def __post_init__(self) -> None:
        self._check_paths()
        self._check_times()
        self._check_registry()

    @property
    def zone(self) -> ZoneInfo | None:
        return None if self.timezone is None else ZoneInfo(self.timezone)

    @property
    def close(self) -> dt.timedelta | None:
        """What the wall clock shows at the close."""
        if self.close_at is None:
            return None
        hours, minutes, seconds, *_ = map(int, f"{self.close_at}:0".split(":"))
        return dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)

    def _check_paths(self) -> None:
        paths = self.paths
        if len(values := [field for field in VALUE_FIELDS if paths.get(field)]) > 1:
            raise ValueError(f"`{values[0]}` and `{values[1]}` are both given; an event has one value")
        for field in ("series", "date"):
            if paths.get(field) == "":
                raise ValueError(f"`{field}` is empty; give its path in the message")

    def _check_times(self) -> None:
        try:
            zone = self.zone
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f'`timezone` is {self.timezone!r}, which is unknown; give a name such as "America/New_York"'
            ) from None
        if self.close_at is None:
            return
        if not _CLOCK.fullmatch(self.close_at) or not self.close:
            raise ValueError(f'`close_at` is {self.close_at!r}; write a time such as "16:00", or "24:00"')
        if zone is None:
            raise ValueError('`close_at` needs a `timezone`, such as "America/New_York" or "UTC"')

    def _check_registry(self) -> None:
        for key in ("registry_password_env", "registry_token_env"):
            if (name := getattr(self, key)) is not None and not _VARIABLE.fullmatch(name):
                raise ValueError(f"`{key}` takes the name of an environment variable, not the secret itself")
        if self.registry_username and self.registry_token_env:
            raise ValueError("give `registry_username` or `registry_token_env`, not both")
        if self.schema_registry is None:
            if self.registry_username or self.registry_token_env or self.registry_ca_file:
                raise ValueError("the `registry_` keys are used only with `schema_registry`")
        elif not _is_plain_url(self.schema_registry):
            # The text is not repeated, as it may hold a password.
            raise ValueError(
                "write `schema_registry` as http(s)://HOST[:PORT][/PATH]; a login goes in "
                f"`registry_username` and the environment variable {self.registry_password_env}"
            )


def _is_plain_url(text: str) -> bool:
    if not re.fullmatch(r"https?://[!-~]+", text) or re.search("[@?#]", text):
        return False
    try:
        url = urlsplit(text)
        return bool((url.hostname or "").encode("idna")) and url.port != 0
    except ValueError:
        return False
