"""What a user may say about a file. Whatever is left out is detected, or else asked for."""

import codecs
import datetime as dt
import math
import re
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from agents.feeds.files.units import NAMED_UNITS
from agents.feeds.files.vocabulary import AT_A_LEVEL, Role
from agents.feeds.notation.date_formats import DATE_ORDERS, strptime_format, unix_offset
from schemas.errors import InputError
from schemas.events import quoted, series_name

if TYPE_CHECKING:
    from schemas.batches import Kind
    from schemas.feed import FeedSettings

KINDS: "dict[str, Kind]" = {
    "returns": "return",
    "log-returns": "log_return",
    "prices": "price",
    "levels": "level",
    "pnl": "pnl",
}
ROLES = {
    "date": Role.DATE,
    "series": Role.SERIES,
    "pnl": Role.PNL,
    "return": Role.RETURN,
    "log-return": Role.LOG_RETURN,
    "price": Role.PRICE,
    "level": Role.LEVEL,
    "var": Role.VAR,
    "var-twenty-day": Role.VAR_20D,
    "es": Role.ES,
    "hypothetical": Role.HYPOTHETICAL,
    "risk-theoretical": Role.RISK_THEORETICAL,
    "ignore": Role.ASIDE,
}
_ROLE = re.compile(r"(.+)= *([a-z_ -]+?)(?:[_-]pnl)?(?:[:@_ ]?([\d.]+)%?)? *", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True, slots=True)
class GivenRole:
    column: str
    role: str
    """A key of `ROLES`."""
    level: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadOptions:
    series: str | None = None
    """The name for a file's one series, or the one to take from a file of several."""
    columns: tuple[str, ...] = ()
    kind: str | None = None
    """A key of `KINDS`."""
    percent: bool | None = None
    date_format: str | None = None
    """One of `DATE_ORDERS`, a `strptime` format, a picture such as DD/MM/YYYY, or a zone such as unix+8."""
    level: float | None = None
    """The confidence level of a VaR or ES column whose header gives none."""
    date_column: str | None = None
    series_column: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    date: str | None = None
    """The day of a file whose rows have none, as YYYY-MM-DD."""
    var_lag: int | None = None
    """1 if each row's VaR and ES are for the next day, and 0 if for its own. Else the header says."""
    var_unit: str | None = None
    """A key of `NAMED_UNITS`, "same", or the factor that brings VaR and ES into the unit of the values."""
    roles: tuple[str, ...] = ()
    """Each as COLUMN=ROLE; see `parse_role`."""
    feed: "FeedSettings | None" = None
    """How JSON messages map to events. It comes from the settings, and has no flag."""

    def __post_init__(self) -> None:
        if self.kind not in (None, *KINDS):
            raise InputError(f"--kind is {quoted(self.kind)}; choose from {', '.join(KINDS)}")
        if self.level is not None and not 0.5 < self.level < 1:
            raise InputError(f"--level is {self.level:g}; give a confidence level such as 0.99")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {quoted(self.decimal)}; give '.' or ','")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"--delimiter is {quoted(self.delimiter)}; give one character, or 'tab'")
        if self.series is not None:
            try:
                series_name(self.series)
            except ValueError as error:
                raise InputError(f"--series: {error}") from None
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.date_format not in (None, *DATE_ORDERS) and unix_offset(self.date_format) is None:
            _check_date_format(str(self.date_format))
        self._check_own_var()
        self._take_roles()
        _ = self.day

    @property
    def day(self) -> int | None:
        """`date` as a day number."""
        if self.date is None:
            return None
        try:
            return (dt.datetime.fromisoformat(self.date).date() - dt.date(1970, 1, 1)).days
        except ValueError:
            raise InputError(f"--date {quoted(self.date)} is not a date; write it as 2024-03-15") from None

    def _check_own_var(self) -> None:
        if self.var_lag not in (None, 0, 1):
            raise InputError(
                f"--var-lag is {quoted(self.var_lag)}; give 1 if a row's VaR is for the next day, or 0"
            )
        if self.var_unit not in (None, "same", *NAMED_UNITS) and not _is_factor(str(self.var_unit)):
            raise InputError(
                f"--var-unit is {quoted(self.var_unit)}; "
                f"choose from {', '.join(NAMED_UNITS)}, same, or give a factor"
            )

    def _take_roles(self) -> None:
        """The roles `date` and `series` are other ways to give those columns."""
        given = [parse_role(text) for text in self.roles]
        for role in ("date", "series"):
            if named := "+".join(each.column for each in given if each.role == role):
                if getattr(self, f"{role}_column") not in (None, named):
                    raise InputError(f"--role and --{role}-column name different columns; give one of them")
                object.__setattr__(self, f"{role}_column", named)


USER_OPTIONS = tuple(each.name for each in fields(ReadOptions) if each.name != "feed")
"""Those that are flags of the commands and keywords of `Monitor.feed`."""


def parse_role(text: str) -> GivenRole:
    """Such as "Flash=pnl", "3=ignore" or "Risk=var:97.5"."""
    found = _ROLE.fullmatch(text)
    role = re.sub("[_ ]", "-", found[2].lower()) if found else ""
    role = role if role in ROLES else role.removesuffix("s")
    if not found or role not in ROLES:
        raise InputError(f"--role is {quoted(text)}; give COLUMN=ROLE, with a role from {', '.join(ROLES)}")
    if not found[3]:
        return GivenRole(found[1].strip(), role)
    level = float(found[3]) if _is_factor(found[3]) else 0.0
    level = round(level / 100, 12) if level > 1 else level
    if ROLES[role] not in AT_A_LEVEL or not 0.5 < level < 1:
        raise InputError(f"--role is {quoted(text)}; only var and es take a level, as in var:0.99")
    return GivenRole(found[1].strip(), role, level)


def _is_factor(text: str) -> bool:
    try:
        return 0 < float(text) < math.inf
    except ValueError:
        return False


def _check_encoding(encoding: str) -> None:
    try:
        "date".encode(encoding)
        codecs.getincrementaldecoder(encoding)("replace").decode(b"")
    except (LookupError, ValueError):
        raise InputError(f"--encoding {quoted(encoding)} is unknown; try utf-8, cp1252 or cp1250") from None


def _check_date_format(date_format: str) -> None:
    pattern, probe = strptime_format(date_format), dt.datetime(2013, 11, 1, tzinfo=dt.UTC)
    try:
        whole = dt.datetime.strptime(probe.strftime(pattern), pattern).date() == probe.date()  # noqa: DTZ007
    except (ValueError, re.error):
        whole = False
    if not whole:
        raise InputError(
            f"--date-format {quoted(date_format)} does not spell a date; "
            "give day-first, month-first, or a format such as %d/%m/%Y"
        )
