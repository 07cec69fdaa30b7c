"""A POST of each alert's CloudEvent, signed as Standard Webhooks lays down."""

import base64
import hmac
import math
import time
from collections.abc import Sequence
from http import HTTPStatus

from agents.delivery import cloudevents
from agents.delivery.sinks.base import Policy, RefusedError, SinkError
from agents.delivery.sinks.http import Endpoint
from schemas.deliveries import RecordedAlert
from schemas.errors import SettingsError
from schemas.secrets import read_secret
from schemas.sinks import WebhookSettings

_OVERLOADED = (429, 502, 503, 504)
_SHORTEST_KEY = 16


class WebhookSink:
    def __init__(self, settings: WebhookSettings) -> None:
        self.policy = Policy(batch=1)
        self._endpoint = Endpoint(settings)
        self._keys = _read_keys(settings.secret_env) if settings.secret_env else []

    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        for each in alerts:
            body = cloudevents.encode(each)
            answer = self._endpoint.post(body, self._headers(each.event_id, body))
            if answer.status == HTTPStatus.GONE:
                raise SinkError(f"{answer}, which disables the sink until `tailwatch sinks retry`", math.inf)
            if not answer.ok:
                failure = SinkError if answer.status in _OVERLOADED else RefusedError
                raise failure(str(answer), answer.retry_after)

    def _headers(self, event_id: str, body: bytes) -> dict[str, str]:
        now = str(int(time.time()))
        headers = {"Content-Type": cloudevents.CONTENT_TYPE, "webhook-id": event_id, "webhook-timestamp": now}
        if self._keys:
            digests = (hmac.digest(key, f"{event_id}.{now}.".encode() + body, "sha256") for key in self._keys)
            headers["webhook-signature"] = " ".join(f"v1,{base64.b64encode(d).decode()}" for d in digests)
        return headers


def _read_keys(variable: str) -> list[bytes]:
    """Several secrets, parted by spaces, sign side by side while one replaces another."""
    texts = [secret.removeprefix("whsec_").rstrip("=") for secret in read_secret(variable).split()]
    try:
        keys = [base64.b64decode(text + "=" * (-len(text) % 4), validate=True) for text in texts]
    except ValueError:
        keys = [b""]
    if min(map(len, keys)) < _SHORTEST_KEY:
        raise SettingsError(
            f"{variable} must hold whsec_ and the base64 of at least {_SHORTEST_KEY} bytes; make one with "
            "`echo whsec_$(openssl rand -base64 32)`"
        )
    return keys
