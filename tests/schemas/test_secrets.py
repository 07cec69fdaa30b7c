import pytest

from schemas.errors import SettingsError
from schemas.secrets import find_secret, read_secret


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setenv("DESK_KEY_FILE", str(tmp_path / "hunter2"))
    return tmp_path / "hunter2"


@pytest.mark.parametrize("content", [b" a b", b" a b\n", b"\xef\xbb\xbf a b\r\n"])
def test_a_file_gives_its_text_without_the_line_end(file, content):
    file.write_bytes(content)
    assert (find_secret("DESK_KEY"), read_secret("DESK_KEY")) == (" a b", "a b")


def test_the_variable_comes_before_the_file(file, monkeypatch):
    file.write_text("from the file")
    monkeypatch.setenv("DESK_KEY", "from the variable")
    assert read_secret("DESK_KEY") == "from the variable"


def test_a_secret_that_is_not_set():
    assert find_secret("DESK_KEY") is None
    with pytest.raises(SettingsError, match="DESK_KEY is not set, nor is DESK_KEY_FILE"):
        read_secret("DESK_KEY")


@pytest.mark.parametrize(
    ("content", "reason"),
    [(None, "No such file"), (b"\n", "empty"), (b"hunter2\xff", "UTF-8"), (b"hunter2" * 9999, "other than")],
    ids=["missing", "empty", "binary", "long"],
)
def test_a_bad_file_never_passes_for_no_secret(file, content, reason):
    if content:
        file.write_bytes(content)
    with pytest.raises(SettingsError, match=f"DESK_KEY_FILE .*{reason}") as caught:
        find_secret("DESK_KEY")
    assert "hunter2" not in str(caught.value)
