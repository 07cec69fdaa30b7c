"""Fetches schemas from a registry that speaks Confluent's API."""

import base64
import http.client
import importlib.util
import os
import ssl
import time
import urllib.request
from typing import TYPE_CHECKING
from urllib.parse import quote

import msgspec

from schemas.errors import SettingsError, TailwatchError
from schemas.feed import FeedSettings
from schemas.limits import MAX_DOCUMENT_BYTES
from schemas.secrets import read_secret

if TYPE_CHECKING:
    from agents.feeds.events.avro import AvroSchema

_TIMEOUT_SECONDS = 5
_REFUSAL_SECONDS = 10
"""How long a schema that cannot be used is not asked for again."""
_SCHEMAS_KEPT = 10_000
_MOST_REFERENCES = 100


class RegistryUnavailableError(TailwatchError):
    """The registry gave no answer about a schema. That is no fault of the message, which has to wait."""


class _Reference(msgspec.Struct, frozen=True):
    subject: str
    version: int


class _Registered(msgspec.Struct, rename="camel"):
    schema: str
    schema_type: str | None = None
    references: list[_Reference] | None = None


class Registry:
    """Keeps each schema that it has fetched, since an id never changes its meaning."""

    def __init__(self, feed: FeedSettings) -> None:
        if importlib.util.find_spec("fastavro") is None:
            raise SettingsError("`schema_registry` needs an extra: pip install 'tailwatch[registry]'")
        self._url = str(feed.schema_registry).rstrip("/")
        self._headers = {"User-Agent": "tailwatch", **_login(feed)}
        # Without the stock handlers, no redirect carries the login elsewhere.
        self._opener = urllib.request.OpenerDirector()
        self._opener.add_handler(urllib.request.ProxyHandler())
        self._opener.add_handler(urllib.request.HTTPHandler())
        self._opener.add_handler(urllib.request.HTTPSHandler(context=_tls_context(feed)))
        self._schemas: dict[int | str, AvroSchema | None] = {}
        self._refusals: dict[int | str, tuple[float, str]] = {}

    def schema(self, schema_id: int | str) -> "AvroSchema | None":
        """By number or GUID; None for JSON. Raises `ValueError` for one that is unknown or cannot be read."""
        if schema_id in self._schemas:
            return self._schemas[schema_id]
        until, reason = self._refusals.get(schema_id, (0.0, ""))
        if time.monotonic() < until:
            raise ValueError(reason)
        for kept in (self._schemas, self._refusals):
            if len(kept) > _SCHEMAS_KEPT:
                kept.clear()
        try:
            self._schemas[schema_id] = self._load(schema_id)
        except ValueError as error:
            self._refusals[schema_id] = (time.monotonic() + _REFUSAL_SECONDS, str(error))
            raise
        return self._schemas[schema_id]

    def _load(self, schema_id: int | str) -> "AvroSchema | None":
        from agents.feeds.events.avro import AvroSchema

        path = f"schemas/{'ids' if isinstance(schema_id, int) else 'guids'}/{schema_id}"
        found = self._fetch(path, f"the schema {schema_id}, which the message names")
        if found.schema_type == "JSON":
            return None
        if found.schema_type not in (None, "AVRO"):
            raise ValueError(
                f"the message is {str(found.schema_type)[:20].title()} (schema {schema_id}); "
                "only Avro and JSON are read"
            )
        return AvroSchema(found.schema, self._referred_to(found, set()))

    def _referred_to(self, schema: _Registered, seen: set[_Reference]) -> list[str]:
        """Each schema comes after those that it uses."""
        texts = []
        for each in schema.references or ():
            if each in seen:
                continue
            seen.add(each)
            if len(seen) > _MOST_REFERENCES:
                raise ValueError(f"the message's schema refers to more than {_MOST_REFERENCES} others")
            path = f"subjects/{quote(each.subject, safe='')}/versions/{each.version}?deleted=true"
            found = self._fetch(path, f"the subject {each.subject}, to which the message's schema refers")
            texts += [*self._referred_to(found, seen), found.schema]
        return texts

    def _fetch(self, path: str, what: str) -> _Registered:
        status, body = self._get(path)
        # Only a registry's own 404 counts: a proxy or a wrong URL gives one for every message.
        if status == 404 and self._is_registry():
            raise ValueError(f"the schema registry does not have {what}")
        if status != 200:
            advice = "the login in [feed]" if status in (401, 403) else "`schema_registry` in [feed]"
            answer = f"{status} {http.client.responses.get(status, '')}".strip()
            raise self._unavailable(f"answers HTTP {answer}. Check {advice}")
        try:
            return msgspec.json.decode(body, type=_Registered)
        except (msgspec.DecodeError, ValueError, RecursionError):
            raise self._unavailable("answers with no schema. Check `schema_registry` in [feed]") from None

    def _is_registry(self) -> bool:
        status, body = self._get("schemas/types")
        return status == 200 and body.lstrip().startswith(b"[") and b'"AVRO"' in body

    def _get(self, path: str) -> tuple[int, bytes]:
        request = urllib.request.Request(f"{self._url}/{path}", headers=self._headers)
        try:
            with self._opener.open(request, timeout=_TIMEOUT_SECONDS) as answer:
                return answer.status, answer.read(MAX_DOCUMENT_BYTES)
        except OSError as error:
            cause = getattr(error, "reason", error)
            raise self._unavailable(f"cannot be reached: {getattr(cause, 'strerror', '') or cause}") from None
        except http.client.HTTPException:
            raise self._unavailable("gives an answer that is broken, or is not HTTP") from None

    def _unavailable(self, problem: str) -> RegistryUnavailableError:
        return RegistryUnavailableError(f"The schema registry at {self._url} {problem}.")


def open_registry(feed: FeedSettings | None) -> Registry | None:
    """It is first asked when a message names a schema."""
    return Registry(feed) if feed and feed.schema_registry else None


def _login(feed: FeedSettings) -> dict[str, str]:
    try:
        if feed.registry_username:
            login = f"{feed.registry_username}:{read_secret(feed.registry_password_env)}"
            return {"Authorization": f"Basic {base64.b64encode(os.fsencode(login)).decode()}"}
        token = read_secret(feed.registry_token_env) if feed.registry_token_env else ""
    except SettingsError as error:
        raise SettingsError(f"[feed] asks for a login to the schema registry, but {error}.") from None
    if not (token.isascii() and token.isprintable()):
        raise SettingsError(f"{feed.registry_token_env} must hold one line of ASCII.")
    return {"Authorization": f"Bearer {token}"} if token else {}


def _tls_context(feed: FeedSettings) -> ssl.SSLContext:
    authority = feed.registry_ca_file and os.path.expanduser(feed.registry_ca_file)  # noqa: PTH111
    try:
        return ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise SettingsError(
            f"In [feed], `registry_ca_file` {authority} cannot be read as PEM certificates: {error.strerror}."
        ) from error
