import gzip
from pathlib import Path

import pytest

from monitor.store.database import Store
from monitor.store.installation import event_source, installation_id

FIRST_RELEASE = Path(__file__).parents[2] / "releases" / "0.1.0.db.gz"


def names(db):
    with Store.open(db, create=True) as store, store.read() as connection:
        return installation_id(connection), event_source(connection)


@pytest.mark.usefixtures("real_migrations")
def test_each_new_database_has_an_id_and_a_source_of_its_own_for_good(db, tmp_path):
    own, other = names(db), names(tmp_path / "other.db")
    assert own == names(db) == (own[0], f"/tailwatch/{own[0]}")
    assert not set(own) & set(other)


def test_an_upgraded_database_keeps_its_source(tmp_path):
    path = tmp_path / "old.db"
    path.write_bytes(gzip.decompress(FIRST_RELEASE.read_bytes()))
    with Store(path) as store:
        store.upgrade()
    key, source = names(path)
    assert (len(key), source) == (32, "/tailwatch")
