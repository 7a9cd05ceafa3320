from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def plots(notebook):
    return sum("image/png" in output.get("data", ()) for output in outputs(notebook))


def printed(notebook):
    return "".join(output.get("text", "") for output in outputs(notebook))


def claims(notebook):
    """What its calls of `derivations.report` printed."""
    cells = [cell for cell in notebook.cells if "derivations.report(" in cell.source]
    return "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", ()))


def test_the_index_lists_them_all():
    index = (FOLDER / "README.md").read_text(encoding="utf-8")
    assert len(NOTEBOOKS) >= 6 and [path.name for path in NOTEBOOKS if f"({path.name})" not in index] == []


@each_notebook
def test_it_is_saved_with_its_outputs_and_no_local_detail(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert plots(notebook)
    assert path.stat().st_size < 250_000
    assert not [each for each in outputs(notebook) if each.output_type == "error" or each.get("name") == "stderr"]
    assert "site-packages" not in path.read_text(encoding="utf-8")


@pytest.mark.slow
@each_notebook
def test_it_runs(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    saved, notebook = (nbformat.read(path, as_version=4) for _ in range(2))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": FOLDER}}).execute()
    assert plots(notebook) == plots(saved)
    assert "FAIL" not in printed(notebook)
    assert claims(notebook) == claims(saved), "the saved list of claims is stale: see notebooks/README.md"
