"""POSTs that follow no redirect, and whose errors repeat nothing of the URL or of the answer."""

import base64
import datetime as dt
import email.utils
import http.client
import ssl
import urllib.request
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import SplitResult, unquote, urlsplit

from agents.delivery.sinks.base import SinkError
from schemas.errors import SettingsError
from schemas.secrets import read_secret
from schemas.sinks import HttpSettings

_LONGEST_RETRY_AFTER = 3600


@dataclass(frozen=True, slots=True)
class Answer:
    status: int
    retry_after: float
    date: dt.datetime | None
    """The receiver's clock, rounded down to the second."""

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    def __str__(self) -> str:
        hint = "; redirects are not followed, so give the final URL" if 300 <= self.status < 400 else ""
        return f"HTTP {self.status} {http.client.responses.get(self.status, '')}".strip() + hint


class Endpoint:
    def __init__(self, settings: HttpSettings, path: str = "") -> None:
        """`path` is added to the URL, unless that ends in it."""
        text = read_secret(settings.url_env) if settings.url_env else str(settings.url)
        url = _parse(text, settings.url_env or "`url`")
        self._headers = {"User-Agent": "tailwatch"}
        if url.username is not None:
            login = f"{unquote(url.username)}:{unquote(url.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        if settings.token_env:
            token = read_secret(settings.token_env)
            if not (token.isascii() and token.isprintable()):
                raise SettingsError(f"{settings.token_env} must hold one line of ASCII")
            self._headers["Authorization"] = f"Bearer {token}"
        if path:
            url = url._replace(path=url.path.rstrip("/").removesuffix(path) + path)
        self._url = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
        self._timeout = settings.timeout_seconds
        # Without the stock handlers for errors and redirects, every answer comes back as it is.
        self._opener = urllib.request.OpenerDirector()
        for handler in (urllib.request.ProxyHandler, urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
            self._opener.add_handler(handler())

    def post(self, body: bytes, headers: Mapping[str, str]) -> Answer:
        request = urllib.request.Request(self._url, body, {**self._headers, **headers})
        try:
            with self._opener.open(request, timeout=self._timeout) as response:
                given = response.headers
                return Answer(
                    response.status, seconds_asked(given.get("Retry-After", "")), _date(given.get("Date", ""))
                )
        except (OSError, http.client.HTTPException) as error:
            raise SinkError(self._describe(error)) from None

    def _describe(self, error: Exception) -> str:
        cause = error.__context__ if isinstance(error, urllib.error.URLError) else error
        if isinstance(cause, TimeoutError):
            return f"no answer within {self._timeout:g} s"
        if isinstance(cause, ssl.SSLError):
            return f"TLS failed: {cause.reason}"
        return f"no answer: {getattr(cause, 'strerror', None) or type(cause or error).__name__}"


def _parse(text: str, source: str) -> SplitResult:
    try:
        url = urlsplit(text)
        plain = text.isascii() and text.isprintable() and " " not in text
        if plain and url.scheme in ("http", "https") and url.hostname and url.port != 0:
            url.hostname.encode("idna")  # As a look-up would, this refuses a name with an empty part.
            return url
    except ValueError:
        pass
    raise SettingsError(f"{source} is not a URL such as https://HOST:PORT/PATH, in ASCII and without spaces")


def seconds_asked(retry_after: str) -> float:
    """The wait that a `Retry-After` header asks for, in seconds or by a date."""
    if retry_after.isdecimal():
        return min(float(retry_after), _LONGEST_RETRY_AFTER)
    until = _date(retry_after)
    wait = (until - dt.datetime.now(dt.UTC)).total_seconds() if until else 0
    return min(max(wait, 0), _LONGEST_RETRY_AFTER)


def _date(header: str) -> dt.datetime | None:
    try:
        date = email.utils.parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else None
