"""Writing through the dashboard: who may, and what it leaves on the record."""

import re
import time
from pathlib import Path
from urllib.parse import urlencode

import pytest

from tailwatch.dashboard import sessions
from tests.support.cli import query, run
from tests.support.dashboard import serving, writable_desk
from tests.support.desks import DATES

CASE = {"series": "Rates", "date": DATES[260]}
EXPLAIN = {"step": "explain", "cause": "market", "note": "Yields jumped."}


def bearer(token, **more):
    return {"Authorization": f"Bearer {token}", **more}


def sign_in(site, token):
    reply = site.get("/", method="POST", body=urlencode({"token": token}), status=303)
    return {"Cookie": reply.headers["Set-Cookie"].partition(";")[0]}


def hidden_fields(site, headers):
    page = site.get("/exceptions/case", headers=headers, **CASE).text
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page))


def post(site, headers, fields, status=303, shown=None):
    body = urlencode({**(hidden_fields(site, headers) if shown is None else shown), **fields})
    return site.get("/exceptions/case", method="POST", headers=headers, body=body, status=status, **CASE)


def case(site):
    (row,) = query(site.db, "SELECT state, explained_by, approved_by FROM exceptions")
    return tuple(row.values())


def test_a_case_is_explained_disregarded_and_reopened(db, tokens, tmp_path):
    with writable_desk(db, tokens, tmp_path) as site:
        maker, checker = (sign_in(site, tokens[name]) for name in ("maker", "checker"))
        post(site, maker, {**EXPLAIN, "user": "checker"})
        assert "by another user" in post(site, maker, {"step": "approve"}, 409).text
        assert case(site) == ("explained", "maker", None)
        post(site, checker, {"step": "disregard", "note": "Permitted."})
        assert case(site) == ("disregarded", "maker", "checker")
        assert "1 with the disregarded" in site.get("/desks", headers=maker).text
        (row,) = site.data("overview", headers=maker)
        assert (row["exceptions"], row["all_exceptions"], row["unfinished_cases"]) == (0, 1, 0)
        post(site, maker, {"step": "reopen"})
        assert case(site) == ("open", None, None)
        post(site, checker, {"step": "acknowledge"})
        assert "Acknowledged by checker" in site.get("/alerts", headers=maker).text
    steps = query(
        db, "SELECT \"user\", action FROM audit_log WHERE \"user\" IN ('maker', 'checker') ORDER BY seq"
    )
    assert [" ".join(row.values()) for row in steps] == [
        "maker explain",
        "checker disregard",
        "maker reopen",
        "checker acknowledge",
    ]
    run("verify", "--db", db)


def test_writing_is_off_until_it_is_set_up(open_case, tokens):
    fields = hidden_fields(open_case, bearer(tokens["maker"]))
    for token in (None, tokens["shared"]):
        with serving(open_case.db, token) as site:
            assert hidden_fields(site, bearer(token)) == {}
            post(site, bearer(token, **{"X-Forwarded-User": "maker"}), EXPLAIN, 405, fields)
    assert case(open_case)[0] == "open"


def test_the_shared_token_only_reads(open_case, tokens):
    fields = hidden_fields(open_case, bearer(tokens["maker"]))
    for headers in (bearer(tokens["shared"]), sign_in(open_case, tokens["shared"])):
        headers["X-Forwarded-User"] = "maker"
        assert hidden_fields(open_case, headers) == {}
        post(open_case, headers, EXPLAIN, 403, fields)
    post(open_case, {"X-Forwarded-User": "maker"}, EXPLAIN, 401, fields)
    assert case(open_case)[0] == "open"


def test_with_users_alone_everyone_needs_a_token(open_case, tokens, tmp_path):
    with serving(open_case.db, None, tmp_path / "access.toml") as site:
        for headers in ({}, bearer(""), {"Cookie": "tailwatch_dashboard="}, bearer(tokens["shared"])):
            site.get("/api/overview", headers=headers, status=401)
        site.get("/", method="POST", body="token=+", status=401)
        assert site.data("overview", headers=bearer(tokens["maker"]))


def test_a_form_from_another_site_changes_nothing(open_case, tokens):
    maker = sign_in(open_case, tokens["maker"])
    for key in ("", hidden_fields(open_case, bearer(tokens["checker"]))["form_key"]):
        post(open_case, maker, {**EXPLAIN, "form_key": key}, 403)
    for origin in ("cross-site", "same-site"):
        post(open_case, {**maker, "Sec-Fetch-Site": origin}, EXPLAIN, 403)
    open_case.get("/exceptions/case", headers=maker, **hidden_fields(open_case, maker), **EXPLAIN)
    assert case(open_case)[0] == "open"


def test_a_trusted_proxy_names_the_user(open_case, tokens):
    assert hidden_fields(open_case, bearer(tokens["proxy"])) == {}
    twice = bearer(tokens["proxy"], **{"X-Forwarded-User": "a", "x-forwarded-user": "b"})
    assert "came twice" in open_case.get("/", headers=twice, status=400).text
    post(open_case, bearer(tokens["proxy"], **{"X-Forwarded-User": "Zoë".encode()}), EXPLAIN)
    post(open_case, bearer(tokens["checker"], **{"X-Forwarded-User": "other"}), {"step": "approve"})
    assert case(open_case) == ("approved", "Zoë", "checker")


def test_nobody_approves_an_explanation_that_changed_since_it_was_shown(open_case, tokens):
    maker, checker = bearer(tokens["maker"]), bearer(tokens["checker"])
    post(open_case, maker, EXPLAIN)
    shown = hidden_fields(open_case, checker)
    post(open_case, maker, {**EXPLAIN, "note": "A booking error."})
    page = post(open_case, checker, {"step": "approve", "note": "<b>Agreed"}, 409, shown).text
    assert all(text in page for text in ("has changed since", "A booking error.", "&lt;b&gt;Agreed"))
    post(open_case, checker, {"step": "approve", "revision": ""}, 409)
    assert case(open_case)[0] == "explained"


@pytest.mark.parametrize(
    ("fields", "told"),
    [({"note": " "}, "note is empty"), ({"cause": "luck"}, "is unknown"), ({"step": "erase"}, "choose from")],
)
def test_a_bad_form_is_refused_with_its_cause(open_case, tokens, fields, told):
    assert told in post(open_case, bearer(tokens["maker"]), EXPLAIN | fields, 409).text
    assert case(open_case)[0] == "open"


@pytest.mark.parametrize("end", ["sign_out", "removal", "age"])
def test_a_session_ends_and_gives_the_note_back(open_case, tokens, tmp_path, monkeypatch, end):
    maker, access = sign_in(open_case, tokens["maker"]), tmp_path / "access.toml"
    shown, later = hidden_fields(open_case, maker), time.time() + sessions.LIFETIME_SECONDS + 1
    if end == "sign_out":
        post(open_case, maker, {"step": "sign_out"})
    elif end == "removal":
        access.write_text(access.read_text().partition("\n\n")[2])
    else:
        monkeypatch.setattr(sessions, "time", lambda: later)
    assert EXPLAIN["note"] in post(open_case, maker, EXPLAIN, 401, shown).text


def test_a_broken_access_file_lets_nobody_in(open_case, tokens, tmp_path, caplog):
    (tmp_path / "access.toml").write_text(f'[users.maker]\ntoken = "{tokens["maker"]}"')
    for name in ("maker", "shared"):
        open_case.get("/api/overview", headers=bearer(tokens[name]), status=500)
    assert caplog.text.count("holds a token in clear") == 1
    assert tokens["maker"] not in caplog.text


def test_no_token_is_stored(open_case, tokens, tmp_path):
    maker = sign_in(open_case, tokens["maker"])
    for token in tokens.values():
        post(open_case, maker, {**EXPLAIN, "note": f"Pasted {token} by mistake."}, 403)
    post(open_case, maker, EXPLAIN)
    stored = b"".join(map(Path.read_bytes, tmp_path.iterdir())) + maker["Cookie"].encode()
    assert EXPLAIN["note"].encode() in stored
    assert not [token for token in tokens.values() if token.encode() in stored]
