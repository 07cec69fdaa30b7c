"""The notebook runs from top to bottom, and what its text claims is what its cells find."""

import ast
import json
import re
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "examples" / "walkthrough.ipynb"

FINDINGS = """
import json
crash = forecasts[forecasts["date"] == "2008-10-15"].set_index("model")
print(json.dumps({
    "var": crash["var"].to_dict(),
    "loss": -crash["realized"].iloc[0],
    "days": sorted(set(results["n"])),
    "own": [own.exceptions, int((returns < -own_var).sum())],
    "bubble": parts.query("member == 'NASDAQ' and '2000-04' < date < '2002'")["share"].mean(),
    "shock": stress.loc["tech-crash", "loss"],
    "covid": stress.loc["covid-2020", "coverage"],
}))
"""


def test_it_is_committed_without_outputs_and_uses_only_the_public_api():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    tree = ast.parse(re.sub(r"(?m)^%.*", "", "\n".join(cell.source for cell in cells)))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in ast.walk(tree) if isinstance(node, ast.Import) for name in node.names}
    assert {name for name in modules if re.match("tailwatch|monitor|agents|schemas", name)} == {"tailwatch"}


def test_it_runs(tmp_path, monkeypatch):
    # A kernel of this interpreter on the loopback address, whatever kernels and profiles the user has.
    spec = tmp_path / "jupyter/kernels/own/kernel.json"
    spec.parent.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec.write_text(json.dumps({"argv": argv, "display_name": "own", "language": "python"}))
    for variable in ("JUPYTER_PATH", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    (tmp_path / "work").mkdir()
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(FINDINGS))
    kernel = AsyncKernelManager(kernel_name="own", ip="127.0.0.1")
    NotebookClient(notebook, km=kernel, timeout=600).execute(cwd=str(tmp_path / "work"), cleanup_kc=True)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 4
    assert not [
        output.text for output in outputs if output.get("name") == "stderr" and "Warning" in output.text
    ]
    assert not list((tmp_path / "work").iterdir())
    found = json.loads(outputs[-1].text)
    assert [found["var"]["historical"], found["var"]["ewma"]] == pytest.approx(
        [0.0523703, 0.1020664], abs=5e-8
    )
    assert round(found["loss"], 2) == 0.09
    assert len(found["days"]) == 1, "every model had warmed up"
    assert found["own"][0] == found["own"][1] > 0
    assert found["bubble"] > 0.5
    assert found["shock"] == pytest.approx(0.6 * 0.15 + 0.4 * 0.30)
    assert found["covid"] == "none"
