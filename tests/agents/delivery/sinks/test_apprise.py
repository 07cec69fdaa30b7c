import email.policy
import html
import logging
import socket
import socketserver
import sys
import threading
from urllib.parse import parse_qs

import pytest

from agents.delivery.sinks.apprise import AppriseSink
from agents.delivery.sinks.base import SinkError
from monitor.store.database import Store
from schemas.errors import SettingsError
from tests.support.outbox import (
    AWKWARD_NAMES,
    deliveries,
    make_alert,
    make_condition,
    recorded,
    relay_to,
    sink_settings,
    store_alerts,
)
from tests.support.services import wait_for
from tests.support.webhook import Receiver


@pytest.fixture(autouse=True)
def only_this_machine(monkeypatch):
    resolve = socket.getaddrinfo

    def guarded(host, *more, **named):
        assert host == "127.0.0.1", f"the test tried to reach {host}"
        return resolve(host, *more, **named)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def sink_for(monkeypatch):
    def make(url):
        monkeypatch.setenv("CHAT", url)
        return AppriseSink(sink_settings(type="apprise", url_env="CHAT"))

    return make


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


@pytest.fixture
def mail_server():
    class Smtp(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 test\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    raw = b"".join(iter(self.rfile.readline, b".\r\n"))
                    server.mails.append(email.message_from_bytes(raw, policy=email.policy.default))
                self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Smtp) as server:
        server.mails = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def awkward():
    return recorded(*map(make_alert, AWKWARD_NAMES))


def test_a_crash_reaches_chat_as_one_digest_with_the_gravest_first(tmp_path, receiver, monkeypatch):
    monkeypatch.setenv("CHAT", f"json://127.0.0.1:{receiver.port}")
    table = {"type": "apprise", "url_env": "CHAT", "digest_seconds": 3600}
    with Store.open(tmp_path / "a.db", create=True) as store, relay_to(store, chat=table) as relay:
        for part in range(3):
            store_alerts(store, *(make_alert(f"S{i}", loss=i, var=1) for i in range(part, 300, 3)))
            relay.wake()
            wait_for(lambda part=part: len(deliveries(store)) == 100 * (part + 1), "the alerts to queue")
        store_alerts(store, make_condition("firing", "S7"))
        assert relay.drain(60)
        assert {row["state"] for row in deliveries(store)} == {"delivered"}
    (message,) = receiver.accepted
    lines = message["message"].splitlines()
    assert (message["title"], message["type"]) == ("Tailwatch: 301 alerts on 300 series", "failure")
    assert lines[:3] == ["limit: 1, breach: 300", "High: S7 has a limit.", "Medium: S299 has a breach."]
    assert lines[-1] == "And 286 more; `tailwatch alerts` lists them all."


def test_a_lone_alert_leaves_once_the_burst_is_over(tmp_path, receiver, monkeypatch):
    monkeypatch.setenv("CHAT", f"json://127.0.0.1:{receiver.port}")
    with Store.open(tmp_path / "a.db", create=True) as store:
        store_alerts(store, make_condition("resolved"))
        with relay_to(store, chat={"type": "apprise", "url_env": "CHAT", "digest_seconds": 0.2}):
            (message,) = wait_for(lambda: receiver.accepted, "the message", 60)
    assert (message["title"], message["type"]) == ("Tailwatch: limit, resolved", "success")


def test_names_stay_text_in_slack(receiver, sink_for):
    sink = sink_for("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ")
    sink._service.webhook_url = receiver.url
    sink.send(awkward())
    (message,) = receiver.accepted
    text = message["attachments"][0]["text"]
    assert message["mrkdwn"] is False
    assert not any(markup in text for markup in ("<", ">", "@everyone"))
    assert all(name in html.unescape(text).replace("\u2060", "") for name in AWKWARD_NAMES)


def test_names_stay_text_in_mattermost(receiver, sink_for):
    sink_for(f"mmost://127.0.0.1:{receiver.port}/abcdef").send(awkward())
    (message,) = receiver.accepted
    assert not any(markup in message["text"] for markup in ("[a](b)", "*c*", "@everyone"))
    assert all(name in message["text"].replace("\\", "").replace("\u2060", "") for name in AWKWARD_NAMES)


@pytest.mark.parametrize(
    ("url", "field"),
    [(f"zulip://bot@desk/{'a' * 32}/risk", "content"), ("gchat://space/key/token", "text")],
    ids=["Zulip", "Google Chat"],
)
def test_a_name_makes_no_link(receiver, sink_for, url, field):
    sink, names = sink_for(url), ["[x](http://example.com)", "<http://example.com|x>", "@**all**"]
    sink._service.notify_url = receiver.url
    sink.send(recorded(*map(make_alert, names)))
    (request,) = receiver.requests
    text = parse_qs(request.body.decode())[field][0] if field == "content" else request.json[field]
    assert not any(markup in text for markup in ("](", "<", "**"))
    assert all(name in html.unescape(text).replace("\\", "").replace("\u2060", "") for name in names)


@pytest.mark.parametrize(("header", "wait"), [("120", 120), ("999999", 3600), ("soon", 0)])
@pytest.mark.parametrize("scheme", ["json", "mmost"])
def test_the_wait_that_a_service_asks_for_is_passed_on(receiver, sink_for, scheme, header, wait):
    receiver.answer = lambda _: (429, {"Retry-After": header})
    with pytest.raises(SinkError, match="HTTP 429") as caught:
        sink_for(f"{scheme}://127.0.0.1:{receiver.port}/abcdef").send(awkward())
    assert caught.value.retry_after == wait


def test_names_stay_text_in_mail(mail_server, sink_for):
    port = mail_server.server_address[1]
    sink = sink_for(f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&from=a@example.com&to=b@example.com&pgp=no")
    sink.send(recorded(make_alert("<b>x</b>\r\nBcc: c")))
    (mail,) = mail_server.mails
    body = mail.get_body(("html", "plain"))
    assert (mail["Subject"], mail["Bcc"]) == ("Tailwatch: breach, medium severity", None)
    assert body.get_content_type() == "text/plain"
    assert r"<b>x</b>\r\nBcc: c has a breach." in body.get_content()


@pytest.mark.parametrize("status", [307, 500])
def test_a_failure_is_raised_without_the_url_and_no_redirect_is_followed(receiver, sink_for, caplog, status):
    receiver.answer = lambda _: (status, {"Location": "/elsewhere"})
    with caplog.at_level(logging.DEBUG), pytest.raises(SinkError) as caught:
        sink_for(f"json://127.0.0.1:{receiver.port}/hunter2?redirect=yes").send(awkward())
    assert str(caught.value) == f"JSON failed: HTTP {status}"
    assert [each.path for each in receiver.requests] == ["/hunter2"]
    assert "hunter2" not in caplog.text


@pytest.mark.parametrize(
    "url", ["nothing://hunter2", "hunter2", "json://127.0.0.1/hunter2 json://127.0.0.1/b"]
)
def test_a_bad_url_is_refused_and_not_shown(sink_for, caplog, url):
    with pytest.raises(SettingsError, match="CHAT must hold one Apprise URL") as caught:
        sink_for(url)
    assert "hunter2" not in str(caught.value) + caplog.text


def test_the_missing_extra_is_named(sink_for, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(SettingsError, match=r"tailwatch\[apprise\]"):
        sink_for("json://127.0.0.1")
