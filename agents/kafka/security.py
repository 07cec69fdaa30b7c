"""TLS and SASL, as the options that both kafka-python and aiokafka take."""

import os
import ssl
from typing import Any

from schemas.errors import SettingsError
from schemas.kafka import KafkaSettings
from schemas.secrets import find_secret


def security_options(kafka: KafkaSettings) -> dict[str, Any]:
    options: dict[str, Any] = {"security_protocol": "SSL" if kafka.tls else "PLAINTEXT"}
    if kafka.tls:
        options["ssl_context"] = _tls_context(kafka)
    if kafka.sasl_mechanism:
        if not (password := find_secret(kafka.password_env)):
            raise SettingsError(
                f"[kafka] asks for SASL; put the password in the environment variable {kafka.password_env}."
            )
        options |= {
            "security_protocol": f"SASL_{options['security_protocol']}",
            "sasl_mechanism": kafka.sasl_mechanism.upper(),
            "sasl_plain_username": kafka.username,
            "sasl_plain_password": password,
        }
    return options


def _tls_context(kafka: KafkaSettings) -> ssl.SSLContext:
    """The broker's certificate and host name are always checked."""
    authority, certificate, key = (
        os.path.expanduser(name) if name else None  # noqa: PTH111 (never raises)
        for name in (kafka.ca_file, kafka.certificate_file, kafka.key_file)
    )
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise SettingsError(
            f"In [kafka], `ca_file` {authority} cannot be read as PEM certificates: {error.strerror}."
        ) from error
    if certificate:
        try:
            # With no password at all, OpenSSL would wait for one at the terminal.
            context.load_cert_chain(certificate, key, find_secret(kafka.key_password_env) or "")
        except OSError as error:
            raise SettingsError(
                f"In [kafka], the certificate {certificate} or its key cannot be loaded: {error.strerror}. "
                f"Both are PEM, and an encrypted key's password goes in {kafka.key_password_env}."
            ) from error
    return context
