"""The notebook and the examples in the docs run, and find what they say."""

import re
import shutil

import nbformat
import pytest
from conftest import ROOT
from nbclient import NotebookClient

CLAIMS = """
assert tensors.dxy.mean() > 0.001, "the strands rise to the right"
assert result.fine.outcome == "propagated" and result.comparison.activation_error_percent < 3
velocity = table.pivot(index="density", columns=["model", "pattern"], values="front_cm_per_s")
assert velocity.notna().all(axis=None) and (velocity.iloc[1:] < velocity.iloc[0]).all(axis=None)
assert velocity.fine.perpendicular.is_monotonic_decreasing
assert (velocity.fine.perpendicular < velocity.fine.parallel).iloc[1:].all()
assert (abs(velocity.homogenised / velocity.fine - 1) < 0.05).all(axis=None)
"""


def test_the_notebook_goes_from_a_mask_to_a_plot_of_velocity(tmp_path):
    notebook = nbformat.read(ROOT / "examples/mask_to_velocity.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 5
    assert not any(output.get("name") == "stderr" or "<progress" in str(output) for output in outputs)


@pytest.mark.filterwarnings("ignore::fibrolens.FibrolensWarning")
def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL)
    assert len(examples) == 4
    exec("".join(examples), {})  # noqa: S102
