"""The README and the docs: their commands, settings, Python and links work."""

import re
import shlex
import tomllib
from pathlib import Path

import click
import pytest

from tailwatch.cli.main import tailwatch
from tailwatch.settings_file import parse_settings
from tests.support.cli import records

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md")), ROOT / "deploy" / "README.md"]


def blocks(language, pages=PAGES):
    pattern = re.compile(rf"^ *```{language}\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
    return [pytest.param(text, id=page.stem) for page in pages for text in pattern.findall(page.read_text())]


def commands(script):
    found = re.findall(
        r"(?:^|\| )\s*tailwatch ((?:\"[^\"]*\"|[^\n|>\"])*)", script.replace("\\\n", ""), re.MULTILINE
    )
    return [shlex.split(line, comments=True) for line in found]


def test_the_readmes_alert_is_the_demos(demo_db):
    (quoted,) = re.findall(r"^> (.*)$", README.read_text(), re.MULTILINE)
    assert quoted in [alert["message"] for alert in records("alerts", "--db", demo_db, "--kind", "breach")]


@pytest.mark.parametrize("script", blocks("sh"))
def test_every_command_and_flag_exists(script):
    for arguments in commands(script):
        command = tailwatch
        while isinstance(command, click.Group):
            command = command.get_command(None, arguments.pop(0))
        flags = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        assert {each.partition("=")[0] for each in arguments if each.startswith("--")} <= flags


@pytest.mark.parametrize("text", blocks("toml"))
def test_every_settings_example_is_valid_and_changes_something(text):
    assert parse_settings(tomllib.loads(text)) != parse_settings({})


@pytest.mark.parametrize(
    "code", blocks("python", [ROOT / "docs" / f"{name}.md" for name in ("python", "backtests")])
)
def test_the_python_examples_run(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", page.read_text())
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)$", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
