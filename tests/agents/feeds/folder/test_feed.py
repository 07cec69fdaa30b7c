import gzip
import itertools
import os
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.feeds.files.options import ReadOptions
from agents.feeds.folder.feed import ABANDONED, BUSY, QUIET, SETTLED, FolderFeed
from tests.support.files import events_of, table

VALUES = [0.0125, -0.0375, 0.0225]
CSV = table("date,return", VALUES)
JSON = "".join(f'{{"series": "a", "date": "2024-01-0{n}", "return": {v}}}\n' for n, v in enumerate(VALUES, 1))


class Watch:
    """A feed on a clock of its own, with a dictionary for a store."""

    def __init__(self, folder):
        self.folder, self.now = folder, 0.0
        self.cursors, self.told, self.rejected = {}, [], []
        self.restart()

    def restart(self, **options):
        self.feed = FolderFeed(
            self.folder, ReadOptions(**options), self.cursors.get, self.told.append, self.clock
        )

    def clock(self):
        return self.now

    def append(self, name, content):
        with (self.folder / name).open("ab") as file:
            file.write(content.encode() if isinstance(content, str) else content)

    def after(self, seconds):
        """The values that come within that time."""
        batches = []
        for step in (0, seconds):
            self.now += step
            for parcel in self.feed.poll():
                batches += parcel.batches
                self.rejected += parcel.rejected
                self.cursors.update((cursor.source, cursor) for cursor in parcel.cursors)
        return [value for *_, value in events_of(batches)]


@pytest.fixture
def watch(tmp_path):
    watch = Watch(tmp_path)
    watch.after(0)
    return watch


def test_a_table_is_read_once_it_is_quiet_and_only_once(watch):
    watch.append("a.csv", CSV)
    assert watch.after(0) == []
    assert watch.after(QUIET) == VALUES
    os.utime(watch.folder / "a.csv")
    assert watch.after(ABANDONED) == []
    watch.restart()
    assert watch.after(ABANDONED) == []
    assert len(watch.told) == 1


@pytest.mark.parametrize(("name", "text"), [("a.csv", CSV), ("a.jsonl", JSON)])
def test_appended_rows_come_alone_across_a_restart(watch, name, text):
    *first, last = text.splitlines(keepends=True)
    bad = last.replace("0.0225", "NaN")
    watch.append(name, "".join(first) + bad)
    assert watch.after(QUIET) == VALUES[:2]
    watch.restart()
    watch.append(name, bad + last)
    assert watch.after(QUIET) == VALUES[2:]
    assert [each.position for each in watch.rejected] == [len(first) + 1, len(first) + 2]


def test_half_a_number_is_not_taken(watch):
    watch.append("a.csv", CSV[:-3])
    assert watch.after(2 * SETTLED) == VALUES[:2]
    watch.append("a.csv", CSV[-3:])
    assert watch.after(QUIET) == VALUES[2:]


def test_a_writer_that_ends_its_lines_is_waited_for(watch):
    watch.append("a.csv", CSV)
    watch.after(QUIET)
    watch.append("a.csv", "2024-01-04,-0.012345")
    assert watch.after(2 * SETTLED) == []
    assert watch.after(ABANDONED) == [-0.012345]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_last_line_waits_for_as_long_as_its_writer_has_the_file_open(watch):
    with (watch.folder / "a.csv").open("w") as file:
        print(CSV[:-2], end="", file=file, flush=True)
        assert watch.after(100 * ABANDONED) == VALUES[:2]
        file.write("5")
    assert watch.after(ABANDONED) == VALUES[2:]


def test_a_finished_file_without_a_last_newline(watch):
    watch.append("a.csv", CSV.strip())
    watch.append("b.jsonl", JSON.strip())
    assert watch.after(0) == VALUES
    assert watch.after(QUIET) + watch.after(SETTLED) == VALUES


def test_a_table_that_never_rests_is_read_all_the_same(watch):
    watch.append("a.csv", CSV)
    values = []
    for _ in range(int(2 * BUSY / QUIET) + 1):
        values += watch.after(QUIET / 2)
        watch.append("a.csv", "\n")
    assert values == VALUES


def test_a_replaced_file_is_read_from_its_start(watch):
    watch.append("a.csv", CSV)
    watch.after(QUIET)
    (watch.folder / "a.csv").write_text(CSV.replace("0.0125", "0.0126") + "2024-01-04,0.01\n")
    assert watch.after(QUIET) == [0.0126, *VALUES[1:], 0.01]


def test_a_parcel_that_was_not_committed_comes_again(watch):
    watch.append("a.jsonl", JSON)
    assert next(watch.feed.poll()).batches
    assert watch.after(0) == VALUES


def test_older_files_come_first(watch):
    for name, value, time in (("a.csv", 0.02, 2000), ("b.csv", 0.01, 1000)):
        watch.append(name, table("date,return", [value]))
        os.utime(watch.folder / name, (time, time))
    assert watch.after(QUIET) == [0.01, 0.02]


def test_scratch_files_are_left_alone(watch):
    for name in (
        ".a.csv",
        "~$a.xlsx",
        "a.csv.part",
        "a.tmp",
        "a.csv.crdownload",
        "tailwatch.db-wal",
        "a.pdf",
    ):
        watch.append(name, CSV)
    (watch.folder / "done.csv").mkdir()
    assert watch.after(ABANDONED) == []
    assert ["a.pdf" in line for line in watch.told] == [True]
    (watch.folder / "a.csv.part").rename(watch.folder / "a.csv")
    assert watch.after(QUIET) == VALUES


def test_a_refused_file_is_one_reject_until_an_option_settles_it(watch):
    watch.append("a.csv", "date,return\n01/02/2024,0.01\n")
    watch.append("b.csv", CSV)
    assert watch.after(ABANDONED) == VALUES
    watch.restart()
    assert watch.after(ABANDONED) == []
    assert ["--date-format" in each.reason for each in watch.rejected] == [True]
    watch.restart(date_format="day-first")
    assert watch.after(QUIET) == [0.01]


def test_half_an_archive_or_a_lone_header_is_not_rejected(watch):
    packed = gzip.compress(CSV.encode())
    watch.append("a.csv", "date,return\n")
    watch.after(ABANDONED)
    watch.append("b.csv.gz", packed[:30])
    watch.after(QUIET)
    watch.append("b.csv.gz", packed[30:])
    assert (watch.after(QUIET), watch.rejected) == (VALUES, [])


@settings(max_examples=60)
@given(
    st.sampled_from([CSV, JSON]),
    st.sampled_from(["utf-8", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.data(),
)
def test_however_a_file_is_written_each_row_comes_once(tmp_path_factory, text, encoding, newline, data):
    watch = Watch(tmp_path_factory.mktemp("watch"))
    watch.after(0)
    content, values = text.replace("\n", newline).encode(encoding), []
    cuts = sorted(data.draw(st.sets(st.integers(1, len(content)), max_size=8)))
    for start, end in zip([0, *cuts], [*cuts, None], strict=True):
        watch.append("a.txt", content[start:end])
        values += watch.after(2 * QUIET if end != len(content) else 0)
    # A line that is surely whole is taken at once, and again if the rest of its line ending comes later.
    if any(content[:cut].decode(encoding, "ignore").endswith(("}", "\r")) for cut in cuts):
        values = [value for value, _ in itertools.groupby(values)]
    assert (values, watch.rejected) == (VALUES, [])
