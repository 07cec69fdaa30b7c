import shutil

import pytest

from tailwatch.dashboard.accounts import add_proxy, add_user
from tests.support import trading_floor
from tests.support.dashboard import serving, writable_desk


@pytest.fixture(scope="session")
def floor_db(tmp_path_factory):
    path = tmp_path_factory.mktemp("floor") / "floor.db"
    trading_floor.build(path)
    return path


@pytest.fixture(scope="session")
def floor_on_postgres(postgres):
    url = postgres.create_database()
    trading_floor.build(url)
    yield url
    postgres.drop_database(url)


@pytest.fixture(scope="module")
def floor(floor_db):
    with serving(floor_db) as site:
        yield site


@pytest.fixture(scope="module", params=["floor_db", "floor_on_postgres"])
def either_floor(request):
    with serving(request.getfixturevalue(request.param)) as site:
        yield site


@pytest.fixture
def own_floor(floor_db, tmp_path):
    """A copy that the test may write to."""
    with serving(shutil.copy(floor_db, tmp_path)) as site:
        yield site


@pytest.fixture
def tokens(tmp_path):
    access = tmp_path / "access.toml"
    return {name: add_user(access, name) for name in ("maker", "checker")} | {
        "proxy": add_proxy(access, "X-Forwarded-User"),
        "shared": "0123456789abcdef-shared",
    }


@pytest.fixture
def open_case(tmp_path, tokens):
    """A dashboard with users, on a desk whose last day, 260, is an exception that nobody has worked."""
    with writable_desk(tmp_path / "desk.db", tokens, tmp_path) as site:
        yield site
