"""Who is signed in with a personal token, and the proof that a form came from one of our pages."""

import hmac
import secrets
from time import time
from typing import NamedTuple

LIFETIME_SECONDS = 12 * 3600

_MOST_A_USER = 20


class _Session(NamedTuple):
    digest: str
    ends: float


class Sessions:
    """Kept in memory alone, so that nothing on a disk lets anyone act as a user."""

    def __init__(self) -> None:
        self._key = secrets.token_bytes(32)
        self._open: dict[str, _Session] = {}

    def begin(self, digest: str) -> str:
        """Gives the value of the cookie."""
        own = [cookie for cookie, session in self._open.items() if session.digest == digest]
        for cookie in own[: 1 - _MOST_A_USER]:
            self.end(cookie)
        cookie = secrets.token_urlsafe(32)
        self._open[cookie] = _Session(digest, time() + LIFETIME_SECONDS)
        return cookie

    def digest(self, cookie: str) -> str:
        """Of the token that began the session; empty if there is none."""
        session = self._open.get(cookie)
        return session.digest if session and time() < session.ends else ""

    def end(self, cookie: str) -> None:
        self._open.pop(cookie, None)

    def form_key(self, user: str) -> str:
        return hmac.new(self._key, user.encode(), "sha256").hexdigest()
