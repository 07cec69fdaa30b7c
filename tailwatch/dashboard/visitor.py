"""Who makes a request."""

from dataclasses import dataclass

from aiohttp import web

VISITOR = "visitor"


@dataclass(frozen=True, slots=True)
class Visitor:
    user: str | None = None
    """Only a named user may write."""
    form_key: str = ""
    """The user's forms carry it. Another site cannot read it, and so cannot forge one."""
    has_accounts: bool = False
    """Whether writing is set up at all."""
    has_cookie: bool = False


def visitor_of(request: web.Request) -> Visitor:
    visitor: Visitor = request.get(VISITOR, Visitor())
    return visitor
