"""The databases that each release wrote, ready to be opened."""

import gzip
import subprocess
from pathlib import Path

from tests.support.postgres import find_binaries

FOLDER = Path(__file__).parent
RELEASES = sorted(path.name.removesuffix(".db.gz") for path in FOLDER.glob("*.db.gz"))
TOPIC, TOPIC_ID = "released-returns", "released-topic-id"
"""In a dump, in place of the name and the id of the topic that was read. Kafka lets no one choose an id."""


def restore_sqlite(release, path):
    path.write_bytes(gzip.decompress((FOLDER / f"{release}.db.gz").read_bytes()))
    return path


def restore_postgres(release, url, topic=TOPIC, topic_id=TOPIC_ID):
    dump = gzip.decompress((FOLDER / f"{release}.sql.gz").read_bytes()).decode()
    dump = dump.replace(TOPIC_ID, topic_id).replace(TOPIC, topic)
    command = [find_binaries() / "psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", url]
    done = subprocess.run(command, input=dump.encode(), capture_output=True)
    assert done.returncode == 0, done.stderr
    return url
