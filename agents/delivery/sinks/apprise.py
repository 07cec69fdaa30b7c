"""Slack, Teams, mail, PagerDuty and the rest, through Apprise. A batch becomes one digest."""

import logging
import re
from collections.abc import Sequence
from typing import Any

from agents.delivery.sinks import text
from agents.delivery.sinks.base import Policy, SinkError
from schemas.alerts import Alert
from schemas.deliveries import RecordedAlert
from schemas.errors import SettingsError
from schemas.secrets import read_secret
from schemas.sinks import AppriseSettings

_TIMEOUT_SECONDS = 60
_NOTIFY_TYPES = {"low": "info", "medium": "warning", "high": "failure"}
_MENTION = re.compile(r"(?<![A-Za-z0-9])@|(?<=<)(?=[!#])")
_WORD_JOINER = "\u2060"
_MARKUP = re.compile(r"[\\_*\[\]`~|<>#]")
_ALWAYS_MARKDOWN = ("Mattermost", "Discord", "Guilded")
"""These render Markdown in what Apprise sends them as plain text."""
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
        renders_markdown = str(self._service.service_name) in _ALWAYS_MARKDOWN
        self._needs_escaping = renders_markdown and self._service.resolve_format("text") == "text"

    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        batch = [each.alert for each in alerts]
        title = text.title(batch)
        # Escaping for the service lengthens the text, and what passes its limit is cut off.
        body = text.body(batch, int(self._service.body_maxlen * 0.8) - len(title))
        if self._needs_escaping:
            body = _MARKUP.sub(r"\\\g<0>", body)
        # Told that the body is plain text, Apprise escapes it for HTML, Markdown and Slack.
        result = self._apprise.notify(
            _without_mentions(body),
            title,
            _notify_type(batch),
            body_format="text",
            timeout=_TIMEOUT_SECONDS,
        )
        if not result:
            logged = " ".join(entry.message for entry in result.logs())
            status = _STATUS.search(logged)
            cause = f"HTTP {status[1]}" if status else "it cannot be reached, or refused the message"
            raise SinkError(f"{self._service.service_name} failed: {cause}")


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


def _without_mentions(body: str) -> str:
    """Some chats act on `@everyone` even in plain text. An invisible character after the sign stops that."""
    return _MENTION.sub(lambda found: found[0] + _WORD_JOINER, body)


def _notify_type(alerts: Sequence[Alert]) -> str:
    severities = {alert.severity for alert in alerts if not text.is_relief(alert)}
    return next(
        (kind for severity, kind in reversed(_NOTIFY_TYPES.items()) if severity in severities), "success"
    )
