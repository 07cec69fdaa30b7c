"""The manifest, `--verify`, and what happens to the files that are in the folder already."""

import hashlib
import json

import pytest

from tailwatch import __version__
from tests.support.cli import records, run
from tests.support.reports import Report, desk, load


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = tmp_path_factory.mktemp("small") / "small.db"
    load(path, desk("A", 3) + desk("B", 3), models={}, backtest_window=100)
    return path


@pytest.fixture
def out(small, tmp_path):
    return Report(small, tmp_path / "out").folder


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def faults(folder, status=1):
    rows = json.loads(run("report", "--verify", folder, "--format", "json", status=status).stdout)
    return {row["file"]: row["state"] for row in rows if row["state"] != "ok"}


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_the_manifest_has_every_file_the_settings_and_the_version(out):
    files = contents(out)
    text = files.pop("manifest.json")
    manifest = json.loads(text)
    assert manifest["files"] == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    assert (manifest["version"], manifest["settings"]["backtest_window"]) == (__version__, 100)
    assert not {"sinks", "kafka"} & manifest["settings"].keys()
    assert hashlib.sha256(text).hexdigest() in run("report", "--verify", out).stderr


def test_a_moved_report_verifies_without_a_database(out, tmp_path):
    moved = out.rename(tmp_path / "moved")
    assert {row["state"] for row in records("report", "--verify", moved, "--db", tmp_path / "none.db")} == {
        "ok"
    }


def test_any_changed_or_missing_file_fails(out):
    for name, data in contents(out).items():
        if name != "manifest.json":
            (out / name).write_bytes(data + b" ")
            assert faults(out) == {name: "changed"}
            (out / name).unlink()
            assert faults(out) == {name: "missing"}
            (out / name).write_bytes(data)
    (out / "minutes.txt").write_text("approved")
    assert faults(out, status=0) == {"minutes.txt": "unlisted"}


@pytest.mark.parametrize(
    "change", [lambda m: m["files"].pop("report.md"), lambda m: m["settings"].update(levels=[0.9])]
)
def test_an_edited_manifest_fails(out, change):
    edit_manifest(out, change)
    assert faults(out)["manifest.json"] == "changed"


@pytest.mark.parametrize(
    "text", [None, b"", b"[]", b"\xff\xfe", b'{"files": {}}', b"[" * 100_000], ids=range(6)
)
def test_a_folder_without_a_sound_manifest_fails(tmp_path, text):
    if text is not None:
        (tmp_path / "manifest.json").write_bytes(text)
    assert "manifest.json is" in run("report", "--verify", tmp_path, status=1).stderr


def test_a_manifest_cannot_reach_outside_its_folder(small, out, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    edit_manifest(out, lambda m: m["files"].update({"../mine.txt": hashlib.sha256(b"mine").hexdigest()}))
    assert "which no report holds" in run("report", "--verify", out, status=1).stderr
    run("report", "--db", small, "--out", out, status=2)
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_a_new_report_leaves_no_stale_file_and_spares_the_rest(small, tmp_path):
    out = Report(small, tmp_path / "out", "--series", "A", plots=1).folder
    mine = {"minutes.txt": b"approved", "model_cards/mine.json": b"{}"}
    for name, data in mine.items():
        (out / name).write_bytes(data)
    Report(small, out, "--series", "B")
    fresh = Report(small, tmp_path / "fresh", "--series", "B").folder
    assert contents(out).keys() == contents(fresh).keys() | mine.keys()
    assert mine.items() <= contents(out).items()
    assert [each.name for each in out.iterdir() if each.is_dir()] == ["model_cards"]
    differing = {name for name, data in contents(fresh).items() if data != (out / name).read_bytes()}
    assert differing <= {"manifest.json", "report.md", "report.html"}, "only these hold the time"


def test_an_edited_file_is_kept_under_another_name(small, out):
    (out / "report.md").write_text("with my remarks")
    result = Report(small, out).result
    (kept,) = out.glob("report.edited-*.md")
    assert kept.read_text() == "with my remarks"
    assert kept.name in result.stderr
    assert faults(out, status=0) == {kept.name: "unlisted"}


@pytest.mark.parametrize("name", ["report.md", "manifest.json", "plots", "model_cards/A--reported.json"])
def test_a_strangers_file_is_never_overwritten(small, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    result = run("report", "--db", small, "--out", tmp_path, "--plots", 0, status=2)
    assert name in result.stderr
    assert contents(tmp_path) == {name: b"{}"}


def test_a_link_is_not_written_through(small, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "out/model_cards").symlink_to(tmp_path / "elsewhere")
    run("report", "--db", small, "--out", tmp_path / "out", status=2)
    assert not list((tmp_path / "elsewhere").iterdir())


def test_a_failure_leaves_the_earlier_report_whole(small, out, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    before = contents(out)
    monkeypatch.setattr("tailwatch.report.build.write_data", disk_full)
    for folder in (out, out / "new/deeper"):
        assert "No space left" in run("report", "--db", small, "--out", folder, "--plots", 0, status=1).stderr
    assert contents(out) == before
    assert not (out / "new").exists()
