import gc
import shutil

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from monitor.portfolio import vine_library
from monitor.store import database
from tests.support import new_databases
from tests.support.broker import Broker, missing_tools
from tests.support.ordering import places_of_files
from tests.support.postgres import Postgres, find_binaries
from tests.support.services import require

pytest.register_assert_rewrite("tests.support.rows")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws from the constants of whichever modules are loaded, so without this the examples
# would depend on the tests that ran before.
providers._get_local_constants = lambda: providers._local_constants

# Imports and rows make many objects and few cycles, so frequent searches for cycles only cost time.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):  # one of several processes
        items.sort(key=places_of_files(items))


def pytest_collection_finish():
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _quick_new_databases():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(database, "_migrate", new_databases.migrate_once)
        patch.setattr(database, "make_engine", new_databases.engine_with_shared_statements)
        yield


@pytest.fixture
def real_migrations(monkeypatch):
    """Each new database goes through the migrations, and not only the first."""
    monkeypatch.setattr(database, "_migrate", new_databases.migrate)


@pytest.fixture(scope="session", autouse=True)
def _skip_where_vines_cannot_run():
    """Whichever test asks for a vine."""
    why_not = vine_library.why_no_vines

    def skipping():
        reason = why_not()
        require(reason is None, reason)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(vine_library, "why_no_vines", skipping)
        yield


@pytest.fixture(scope="session")
def postgres():
    """One server for the session; under xdist, one for each process that asks."""
    require(find_binaries(), "PostgreSQL's server is not installed")
    with Postgres() as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    """A new, empty database."""
    url = postgres.create_database()
    yield url
    postgres.drop_database(url)


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    """A new database of each kind, as `--db` takes it."""
    if request.param == "sqlite":
        return str(tmp_path / "tailwatch.db")
    return request.getfixturevalue("postgres_url")


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """One Kafka for the session. Tests keep apart by the names of their topics and groups."""
    missing = missing_tools() + ([] if shutil.which("openssl") else ["openssl"])
    require(not missing, f"Kafka cannot be started without {' and '.join(missing)}")
    with Broker(tmp_path_factory.mktemp("kafka"), secured=True) as server:
        yield server
