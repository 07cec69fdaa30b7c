import pytest

from tests.support.cli import run


@pytest.fixture(scope="session")
def demo_db(tmp_path_factory):
    """The demo's database. Copy it before writing."""
    path = tmp_path_factory.mktemp("demo") / "demo.db"
    run("demo", "--db", path)
    return path
