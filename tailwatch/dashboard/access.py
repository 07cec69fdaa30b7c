"""Who may look: this machine, or whoever holds a token. Who may write: a named user, from our own pages."""

import hmac
import ipaddress
import logging
from pathlib import Path

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from schemas.errors import InputError, SettingsError
from schemas.users import current_user
from tailwatch.dashboard.accounts import TOKEN_PATTERN, Accounts, digest_of, read_accounts
from tailwatch.dashboard.query import Query, form_of
from tailwatch.dashboard.rendering import problem, render
from tailwatch.dashboard.sessions import Sessions
from tailwatch.dashboard.visitor import VISITOR, Visitor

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
_log = logging.getLogger(__name__)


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


class TokenHoldersOnly:
    """Scripts and proxies send a token as a bearer. A browser gives it once, for a cookie that hides it."""

    def __init__(self, shared: str | None, access_file: Path | None) -> None:
        self._shared, self._access_file, self._sessions = shared or "", access_file, Sessions()
        self._ticket = (
            hmac.new(_bytes(shared), b"tailwatch dashboard", "sha256").hexdigest() if shared else ""
        )
        self._trouble = ""

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.match_info.route.name in ("static", "health"):
            return await handler(request)
        if (accounts := self._accounts()) is None:
            return problem(request, 500, "The access file cannot be used. The dashboard's log says why.")
        form = await form_of(request)
        if request.method == hdrs.METH_POST and _is_cross_site(request):
            return problem(request, 403, "The form was sent from another site, so nothing was changed.")
        if "token" in form.given:
            return self._sign_in(request, accounts, form)
        if form.text("step") == "sign_out":
            self._sessions.end(request.cookies.get(_COOKIE, ""))
            response = back_to(request)
            response.del_cookie(_COOKIE)
            return response
        if (visitor := self._identify(request, accounts)) is None:
            return self._ask_for_token(request, form)
        if any(self._holds_token(text) for text in form.texts("note")):
            return problem(request, 403, "The note holds a token, which must not go on the record.", form)
        before = VISITOR.set(visitor)
        try:
            return await handler(request)
        finally:
            VISITOR.reset(before)

    def _accounts(self) -> Accounts | None:
        """Read for each request, so that a user who is taken out is out at once."""
        try:
            accounts = read_accounts(self._access_file) if self._access_file else Accounts()
        except SettingsError as error:
            if str(error) != self._trouble:
                _log.error("%s", error)
            self._trouble = str(error)
            return None
        self._trouble = ""
        return accounts

    def _identify(self, request: web.Request, accounts: Accounts) -> Visitor | None:
        scheme, _, bearer = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        bearer, cookie = bearer if scheme.lower() == "bearer" else "", request.cookies.get(_COOKIE, "")
        if (proxy := accounts.proxy) and same(digest_of(bearer), proxy.token_sha256):
            return self._visitor(self._named_by_proxy(request, proxy.header))
        if user := accounts.user_with(self._sessions.digest(cookie)):
            return self._visitor(user, has_cookie=True)
        if user := accounts.user_with(digest_of(bearer)):
            return self._visitor(user)
        if same(cookie, self._ticket) or same(bearer, self._shared):
            return self._visitor(None, has_cookie=bool(cookie))
        return None

    def _named_by_proxy(self, request: web.Request, header: str) -> str | None:
        names = request.headers.getall(header, [])
        if len(names) > 1:
            raise InputError(f"The header {header} came twice. The proxy must replace it, and not add to it.")
        if not names or not names[0].strip() or self._holds_token(names[0]):
            return None
        try:
            return current_user(names[0])
        except InputError:
            raise InputError(f"The proxy's header {header} does not hold a usable name.") from None

    def _visitor(self, user: str | None, has_cookie: bool = False) -> Visitor:
        key = self._sessions.form_key(user) if user else ""
        return Visitor(user, key, has_accounts=self._access_file is not None, has_cookie=has_cookie)

    def _holds_token(self, text: str) -> bool:
        return bool(TOKEN_PATTERN.search(text) or (self._shared and self._shared in text))

    def _sign_in(self, request: web.Request, accounts: Accounts, form: Query) -> web.Response:
        token = form.text("token")
        if accounts.user_with(digest_of(token)):
            cookie = self._sessions.begin(digest_of(token))
        elif same(token, self._shared):
            cookie = self._ticket
        else:
            return self._ask_for_token(request, form)
        self._sessions.end(request.cookies.get(_COOKIE, ""))
        response = back_to(request)
        secure = request.secure or request.headers.get(hdrs.X_FORWARDED_PROTO) == "https"
        response.set_cookie(_COOKIE, cookie, httponly=True, samesite="Lax", secure=secure)
        return response

    def _ask_for_token(self, request: web.Request, form: Query) -> web.Response:
        if request.path.startswith("/api/"):
            refusal = problem(request, 401, "Send the token in the header `Authorization: Bearer TOKEN`.")
        else:
            context = {"failed": "token" in form.given, "personal": self._access_file is not None}
            refusal = render("sign_in.html", {**context, "unsent": form}, status=401)
        refusal.headers[hdrs.WWW_AUTHENTICATE] = "Bearer"
        return refusal


def back_to(request: web.Request) -> web.Response:
    # With two slashes in front, the address would be another site's.
    return web.Response(status=303, headers={hdrs.LOCATION: "/" + str(request.rel_url).lstrip("/\\")})


def same(given: str, secret: str) -> bool:
    return bool(secret) and hmac.compare_digest(_bytes(given.strip()), _bytes(secret))


def _is_cross_site(request: web.Request) -> bool:
    """Browsers say so only over TLS and to this machine. Everywhere, a form also needs its user's key."""
    return request.headers.get("Sec-Fetch-Site", "same-origin") not in ("same-origin", "none")


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")
