"""Which settings file a command reads."""

from pathlib import Path

from agents.feeds.files.text import detect_encoding
from schemas.settings import Settings
from tailwatch.cli.output import tell
from tailwatch.settings_file import read_settings

_DEFAULT_FILE = Path("tailwatch.toml")


def find_settings(path: Path | None) -> Settings | None:
    """The named file, else `tailwatch.toml` if there is one."""
    if path is None and not _DEFAULT_FILE.exists():
        return None
    path = path or _DEFAULT_FILE
    settings = read_settings(path)
    with path.open("rb") as file:
        if not (encoding := detect_encoding(file)).startswith("utf"):
            tell(f"{path} is not Unicode and was read as {encoding}; save it as UTF-8.")
    return settings
