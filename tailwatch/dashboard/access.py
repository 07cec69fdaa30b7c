"""Who may look: this machine, or whoever holds the token."""

import hmac
import ipaddress
from urllib.parse import parse_qsl

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler, Middleware

from tailwatch.dashboard.rendering import problem, render

TOKEN_VARIABLE = "TAILWATCH_DASHBOARD_TOKEN"

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}

_COOKIE = "tailwatch_dashboard"


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@web.middleware
async def local_names_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A foreign site can point its own name at 127.0.0.1, but its requests then carry that name."""
    host = request.headers.get(hdrs.HOST, "")
    if is_loopback(host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]):
        return await handler(request)
    remedy = f"Open it as 127.0.0.1 or localhost, or set {TOKEN_VARIABLE} to serve it under other names."
    raise web.HTTPForbidden(text=f"The dashboard does not answer to this host name. {remedy}\n")


def token_holders_only(token: str) -> Middleware:
    """Scripts send the token as a bearer. A browser gives it once, for a cookie that does not reveal it."""
    ticket = hmac.new(_bytes(token), b"tailwatch dashboard", "sha256").hexdigest()

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.match_info.route.name in ("static", "health"):
            return await handler(request)
        if request.method == hdrs.METH_POST and _same(await _typed_token(request), token):
            return _admit(request, ticket)
        scheme, _, bearer = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        if (scheme.lower() == "bearer" and _same(bearer, token)) or _same(
            request.cookies.get(_COOKIE), ticket
        ):
            return await handler(request)
        if request.path.startswith("/api/"):
            refusal = problem(request, 401, "Send the token in the header `Authorization: Bearer TOKEN`.")
        else:
            refusal = render("sign_in.html", {"failed": request.method == hdrs.METH_POST}, status=401)
        refusal.headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
        return refusal

    return check


async def _typed_token(request: web.Request) -> str | None:
    return dict(parse_qsl((await request.read()).decode(errors="replace"))).get("token")


def _admit(request: web.Request, ticket: str) -> web.Response:
    # With two slashes in front, the address would be another site's.
    response = web.Response(status=303, headers={hdrs.LOCATION: "/" + str(request.rel_url).lstrip("/\\")})
    secure = request.secure or request.headers.get(hdrs.X_FORWARDED_PROTO) == "https"
    response.set_cookie(_COOKIE, ticket, httponly=True, samesite="Lax", secure=secure)
    return response


def _same(given: str | None, secret: str) -> bool:
    return given is not None and hmac.compare_digest(_bytes(given.strip()), _bytes(secret))


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")
