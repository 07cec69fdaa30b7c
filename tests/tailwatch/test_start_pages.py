"""Follows the three start pages as they are written, and holds them to the output that they quote."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from tests.support.cli import run

ROOT = Path(__file__).parents[2]
FIGURE = r"\d+\.\d+%"


def assert_quoted(quoted, printed):
    """`...` is any text. A percentage may be off by a hundredth of itself, as another processor's fit is."""
    quoted, printed = (" ".join(text.split()) for text in (quoted, printed))
    parts = [re.split(FIGURE, part.strip()) for part in quoted.split("...")]
    found = re.fullmatch(".*?".join(f"({FIGURE})".join(map(re.escape, part)) for part in parts), printed)
    assert found, f"{quoted}\nis not\n{printed}"
    ours, theirs = (
        [float(figure[:-1]) for figure in figures] for figures in (re.findall(FIGURE, quoted), found.groups())
    )
    assert ours == pytest.approx(theirs, rel=0.01), printed


def output_of(command):
    program, *arguments = shlex.split(command)
    if program == "head":
        return "\n".join(Path(arguments[1]).read_text().splitlines()[: -int(arguments[0])])
    assert program == "tailwatch"
    return run(*arguments).output


@pytest.mark.parametrize("name", ["prices", "bank", "fund"])
def test_the_page_leads_from_its_files_to_a_delivered_alert(name, tmp_path, monkeypatch):
    page = (ROOT / "docs" / f"start-{name}.md").read_text(encoding="utf-8")
    script, folder = re.search(r"^python (\S+) ~/samples && cd ~/samples/(\w+)$", page, re.MULTILINE).groups()
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path)])
    runpy.run_path(str(ROOT / script), run_name="__main__")
    monkeypatch.chdir(tmp_path / folder)
    Path("tailwatch.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    session = "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL))
    assert re.search(r"^(medium|high) +(breach|limit) ", session, re.MULTILINE)
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, _, quoted = step.partition("\n")
        assert_quoted(quoted, output_of(command))
    for command in re.findall(r"`(tailwatch [^`]*)`", page.partition("| To | Run |")[2]):
        if command != "tailwatch dashboard":
            assert output_of(command)
