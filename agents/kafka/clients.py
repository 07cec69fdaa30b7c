"""Connects kafka-python's clients, and turns their failures into errors that a person can act on."""

import logging
import re
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from kafka import errors

from agents.kafka.security import security_options
from schemas.errors import TailwatchError
from schemas.kafka import KafkaSettings

_CONNECT_SECONDS = 10
_PREFIXES = re.compile(r"^(\[Error \d+\] |\w+Error: )+")


class BrokerError(TailwatchError):
    """Kafka refused, and will do so again."""


class BrokerUnavailableError(BrokerError):
    """Kafka cannot be reached. The same work may succeed when tried again."""


def connect(client: Callable[..., Any], kafka: KafkaSettings, **options: Any) -> Any:
    """A `KafkaProducer`, `KafkaConsumer` or `KafkaAdminClient`, which the caller closes."""
    with explained(kafka):
        return client(
            bootstrap_servers=kafka.brokers,
            client_id="tailwatch",
            bootstrap_timeout_ms=int(1000 * min(_CONNECT_SECONDS, kafka.outage_seconds)),
            reconnect_backoff_max_ms=1000,
            **security_options(kafka),
            **options,
        )


@contextmanager
def explained(kafka: KafkaSettings) -> Iterator[None]:
    failures, log = _Failures(), logging.getLogger("kafka.net.manager")
    log.addHandler(failures)
    try:
        yield
    except (errors.KafkaError, OSError) as error:
        timed_out = isinstance(error, errors.KafkaTimeoutError)
        raise _explain(kafka, (timed_out and failures.latest) or error) from error
    finally:
        log.removeHandler(failures)


class _Failures(logging.Handler):
    """Whatever keeps kafka-python from connecting, it raises a timeout; the cause is only in its log."""

    latest: BaseException | None = None

    def emit(self, record: logging.LogRecord) -> None:
        # A broker hangs up right after it refuses a login, and on most attempts only that is seen.
        if isinstance(self.latest, errors.SaslAuthenticationFailedError):
            return
        for argument in record.args or ():
            if isinstance(argument, BaseException) and not isinstance(argument, errors.KafkaTimeoutError):
                self.latest = argument


def _explain(kafka: KafkaSettings, error: BaseException) -> BrokerError:
    where, cause = f"Kafka at {kafka.broker}", _PREFIXES.sub("", " ".join(str(error).split())).rstrip(".")
    if isinstance(error, errors.SaslAuthenticationFailedError | errors.UnsupportedSaslMechanismError):
        return BrokerError(
            f"{where} refused the login of {kafka.username}: {cause}. "
            f"Check `sasl_mechanism` and `username` in [kafka], and the variable {kafka.password_env}."
        )
    if isinstance(error, ssl.SSLCertVerificationError) or "CERTIFICATE_VERIFY_FAILED" in cause:
        return BrokerError(
            f"{where} has a certificate that is not trusted: {cause}. Check `ca_file` in [kafka]."
        )
    if isinstance(error, errors.AuthorizationError):
        return BrokerError(f"{where} does not permit this: {cause}. Check the user's rights to the topics.")
    if isinstance(error, errors.BrokerResponseError) and not isinstance(error, errors.RetriableError):
        return BrokerError(f"{where} refused: {cause}.")
    if isinstance(error, errors.NodeNotReadyError):
        cause = "no broker takes a connection"
    login = f", and the password in {kafka.password_env}" if kafka.sasl_mechanism else ""
    return BrokerUnavailableError(
        f"{where} cannot be reached: {cause}. "
        f"Check that it runs, the address, the TLS and SASL settings{login}."
    )
