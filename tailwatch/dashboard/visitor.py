"""Who makes a request."""

from contextvars import ContextVar
from dataclasses import dataclass

from aiohttp import web

from tailwatch.dashboard.query import Query


@dataclass(frozen=True, slots=True)
class Visitor:
    user: str | None = None
    """Only a named user may write."""
    form_key: str = ""
    """The user's forms carry it. Another site cannot read it, and so cannot forge one."""
    has_accounts: bool = False
    """Whether writing is set up at all."""
    has_cookie: bool = False


@dataclass(frozen=True, slots=True)
class Visit:
    """A request that was let in, with its parameters and the fields that were posted."""

    request: web.Request
    visitor: Visitor
    query: Query
    form: Query


VISITOR: ContextVar[Visitor] = ContextVar("visitor")
"""Set while the request of a token's holder is answered."""
