"""Slack, Teams, mail, PagerDuty and the rest, through Apprise. A batch becomes one digest."""

import logging
import re
from collections.abc import Callable, Sequence
from typing import Any

from agents.delivery.sinks import text
from agents.delivery.sinks.base import Policy, SinkError
from agents.delivery.sinks.retry_after import waits_asked
from schemas.alerts import Alert
from schemas.deliveries import RecordedAlert
from schemas.errors import SettingsError
from schemas.secrets import read_secret
from schemas.sinks import AppriseSettings

_TIMEOUT_SECONDS = 60
_NOTIFY_TYPES = {"low": "info", "medium": "warning", "high": "failure"}
_MENTION_OR_LINK = re.compile(r"(?<![A-Za-z0-9])@|(?<=<)(?=[!#])|\](?=\()")
_WORD_JOINER = "\u2060"
"""Some chats act on `@everyone` or `[text](url)` even when escaped. This invisible character stops that."""
_MARKUP = re.compile(r"[\\_*\[\]`~|<>#]")
_ESCAPES: dict[str, Callable[[re.Match[str]], str]] = {
    **dict.fromkeys(("Mattermost", "Discord", "Guilded", "Ryver"), lambda sign: f"\\{sign[0]}"),
    "Zulip": lambda sign: f"&#{ord(sign[0])};",  # it knows no backslash escapes
}
"""For the services that render Markdown in what Apprise sends them as plain text."""
_STATUS = re.compile(r"\berror=(\d{3})\b")


class AppriseSink:
    def __init__(self, settings: AppriseSettings) -> None:
        try:
            import apprise
        except ImportError:
            raise SettingsError("Apprise is not installed; run `pip install 'tailwatch[apprise]'`") from None
        self.policy = Policy(batch=20_000, digest_seconds=settings.digest_seconds)
        _keep_secrets_out_of_logs()
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(app_id="Tailwatch", async_mode=False))
        if not self._apprise.add(read_secret(settings.url_env)) or len(self._apprise) != 1:
            # With several, a retry for one service would repeat the message to the others.
            raise SettingsError(f"{settings.url_env} must hold one Apprise URL, such as slack://A/B/C")
        self._service: Any = self._apprise[0]
        self._service.redirects = False
        is_plain = self._service.resolve_format("text") == "text"
        self._escape = _ESCAPES.get(str(self._service.service_name)) if is_plain else None

    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        batch = [each.alert for each in alerts]
        title = text.title(batch)
        # Escaping for the service lengthens the text, and what passes its limit is cut off.
        body = text.body(batch, int(self._service.body_maxlen * 0.8) - len(title))
        body = _MENTION_OR_LINK.sub(lambda found: found[0] + _WORD_JOINER, body)
        if self._escape:
            body = _MARKUP.sub(self._escape, body)
        with waits_asked() as waits:
            # Told that the body is plain text, Apprise escapes it for HTML, Markdown and Slack.
            result = self._apprise.notify(
                body, title, _notify_type(batch), body_format="text", timeout=_TIMEOUT_SECONDS
            )
        if not result:
            logged = " ".join(entry.message for entry in result.logs())
            status = _STATUS.search(logged)
            cause = f"HTTP {status[1]}" if status else "it cannot be reached, or refused the message"
            raise SinkError(f"{self._service.service_name} failed: {cause}", max(waits, default=0))


def _keep_secrets_out_of_logs() -> None:
    """Apprise and the libraries under it log URLs, tokens and the bodies of answers."""
    logger = logging.getLogger("apprise")
    logger.propagate = False
    logger.handlers = logger.handlers or [logging.NullHandler()]
    logger.addFilter(_status_only)
    for name in ("urllib3", "requests_oauthlib", "oauthlib"):
        logging.getLogger(name).setLevel(logging.ERROR)


def _status_only(record: logging.LogRecord) -> bool:
    status = _STATUS.search(record.getMessage())
    record.msg, record.args = status and status[0], ()
    return status is not None


def _notify_type(alerts: Sequence[Alert]) -> str:
    severities = {alert.severity for alert in alerts if not text.ends_earlier(alert)}
    return next(
        (kind for severity, kind in reversed(_NOTIFY_TYPES.items()) if severity in severities), "success"
    )
