import datetime as dt
import email.utils
import shutil
import ssl
import subprocess
import threading

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from agents.delivery.sinks.base import RefusedError, SinkError
from agents.delivery.sinks.webhook import WebhookSink
from schemas.errors import SettingsError
from tests.support.outbox import make_alert, recorded, sink_settings
from tests.support.services import require
from tests.support.webhook import SECRET, Receiver

OTHER_SECRET = "whsec_" + "QUJD" * 8


def send(**table):
    alert = make_alert("日経 <b>")
    WebhookSink(sink_settings(type="webhook", **table)).send(recorded(alert))
    return alert


def test_the_reference_library_verifies_the_signature(monkeypatch):
    monkeypatch.setenv("SECRET", SECRET + "\n")
    with Receiver() as receiver:
        alert = send(url=receiver.url, secret_env="SECRET")
    (request,) = receiver.requests
    assert Webhook(SECRET).verify(request.body, request.headers)["subject"] == alert.series
    assert request.headers["webhook-id"] == alert.id
    assert request.headers["content-type"] == "application/cloudevents+json"
    with pytest.raises(WebhookVerificationError):
        Webhook(OTHER_SECRET).verify(request.body, request.headers)


def test_two_secrets_sign_side_by_side(monkeypatch):
    monkeypatch.setenv("SECRET", f"{SECRET} {OTHER_SECRET}")
    with Receiver() as receiver:
        alert = send(url=receiver.url, secret_env="SECRET")
    (request,) = receiver.requests
    for secret in (SECRET, OTHER_SECRET):
        assert Webhook(secret).verify(request.body, request.headers)["id"] == alert.id


def test_a_login_or_a_token_becomes_a_header(monkeypatch):
    with Receiver() as receiver:
        monkeypatch.setenv("URL", f"http://Aladdin:open%20sesame@127.0.0.1:{receiver.port}/in?key=1")
        monkeypatch.setenv("TOKEN", "abc")
        send(url_env="URL")
        send(url=receiver.url, token_env="TOKEN")
    assert [(each.path, each.headers["authorization"]) for each in receiver.requests] == [
        ("/in?key=1", "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="),  # the example of RFC 7617
        ("/", "Bearer abc"),
    ]


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_is_not_followed(status):
    with Receiver(lambda _: (status, {"Location": "/elsewhere"})) as receiver:
        with pytest.raises(RefusedError, match="redirects are not followed"):
            send(url=receiver.url)
        assert [each.path for each in receiver.requests] == ["/"]


def test_retry_after_is_read_in_both_forms_and_capped():
    in_100_s = email.utils.format_datetime(dt.datetime.now(dt.UTC) + dt.timedelta(seconds=100), usegmt=True)
    for header, least, most in [("7", 7, 7), (in_100_s, 40, 100), ("9" * 30, 3600, 3600), ("soon", 0, 0)]:
        answer = 429, {"Retry-After": header}
        with Receiver(lambda _, answer=answer: answer) as receiver, pytest.raises(SinkError) as caught:
            send(url=receiver.url)
        assert least <= caught.value.retry_after <= most


def test_a_silent_receiver_times_out():
    release = threading.Event()
    with Receiver(lambda _: release.wait() and 200) as receiver:
        with pytest.raises(SinkError, match=r"no answer within 0\.1 s"):
            send(url=receiver.url, timeout_seconds=0.1)
        release.set()


def test_certificates_are_checked(tmp_path, monkeypatch):
    require(shutil.which("openssl"), "openssl is not installed")
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command.split(), *names], cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with Receiver(tls=tls) as receiver:
        with pytest.raises(SinkError, match="CERTIFICATE_VERIFY_FAILED"):
            send(url=receiver.url)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert"))
        alert = send(url=receiver.url)
    assert [event["id"] for event in receiver.accepted] == [alert.id]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("url_env", "hunter2"),
        ("url_env", "ftp://127.0.0.1/hunter2"),
        ("url_env", "http://127.0.0.1:hunter2/"),
        ("url_env", "http://127.0.0.1/hunter2 x"),
        ("url_env", "http://127.0.0..1/hunter2"),
        ("secret_env", "hunter2!"),
        ("secret_env", "whsec_hunter2"),
        ("token_env", "hunter2\nX: y"),
        ("token_env", ""),
    ],
)
def test_a_bad_secret_is_named_and_not_shown(monkeypatch, key, value):
    monkeypatch.setenv("GIVEN", value)
    table = {key: "GIVEN"} | ({} if key == "url_env" else {"url": "http://127.0.0.1"})
    with pytest.raises(SettingsError, match="GIVEN") as caught:
        WebhookSink(sink_settings(type="webhook", **table))
    assert "hunter2" not in str(caught.value)
