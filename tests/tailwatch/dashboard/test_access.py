import pytest

from tailwatch.dashboard import api
from tailwatch.dashboard.app import PAGES
from tests.support.dashboard import serving

TOKEN = "0123456789abcdef-token"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture(scope="module")
def guarded(floor_db):
    with serving(floor_db, TOKEN) as site:
        yield site


@pytest.mark.parametrize("host", ["localhost:8050", "LOCALHOST", "127.0.0.1:1", "[::1]:8050"])
def test_local_names_are_served(floor, host):
    assert "RATES" in floor.get("/api/overview", headers={"Host": host}).text


@pytest.mark.parametrize("host", ["risk.example", "localhost.example:8050", "127.0.0.1.example", ""])
def test_other_names_need_a_token(floor, guarded, host):
    assert "TAILWATCH_DASHBOARD_TOKEN" in floor.get("/", headers={"Host": host}, status=403).text
    guarded.get("/", headers={"Host": host or "risk", "Authorization": f"Bearer {TOKEN}"})


@pytest.mark.parametrize("path", [*PAGES, "/api/changes", *(f"/api/{name}" for name in api.ROUTES)])
def test_nothing_is_shown_without_the_token(guarded, path):
    for headers in ({}, {"Authorization": "Bearer wröng"}, {"Cookie": f"tailwatch_dashboard={TOKEN}"}):
        text = guarded.get(path, headers=headers, status=401, series="RATES").text
        assert "RATES" not in text
        assert "floor.db" not in text


def test_signing_in_leads_back_to_the_shared_link(guarded):
    refused = guarded.get("/", method="POST", headers=FORM, body="token=guess", status=401)
    assert "not the token" in refused.text
    assert "Set-Cookie" not in refused.headers
    reply = guarded.get(
        "/series", series="FX", method="POST", headers=FORM, body=f"token={TOKEN}", status=303
    )
    cookie = reply.headers["Set-Cookie"]
    assert reply.headers["Location"] == "/series?series=FX"
    assert "HttpOnly" in cookie
    assert TOKEN not in cookie
    guarded.get("/series", series="FX", headers={"Cookie": cookie.partition(";")[0]})


def test_the_health_check_needs_no_token(guarded):
    assert guarded.get("/healthz").text == "ok\n"


@pytest.mark.parametrize(("path", "status"), [("/", 200), ("/static/live.js", 200), ("/nothing", 404)])
def test_every_answer_forbids_inline_and_foreign_content(floor, path, status):
    policy = floor.get(path, status=status).headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert {source for part in policy.split("; ") for source in part.split()[1:]} == {"'none'", "'self'"}
