"""The manual's code runs, and the notebooks execute."""

import inspect
import re
from pathlib import Path

import nbformat
import numpy as np
import pyart
import pytest
import xarray as xr
from nbclient import NotebookClient

import groundrain

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "examples").glob("*.ipynb"))
LUBBOCK = "KLBB20160601_150025_V06"


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M))


@pytest.mark.parametrize("page", filter(code_of, PAGES), ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch, own_registry):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    exec(compile(code_of(page), page.name, "exec"), namespace)
    grids = [value for value in namespace.values() if isinstance(value, pyart.core.Grid)]
    for grid in grids:  # an example that comes out dry or unknown shows the reader nothing
        assert max(np.ma.filled(entry["data"], 0).max() for entry in grid.fields.values()) > 0
    assert (
        grids
        or any(isinstance(value, xr.Dataset) for value in namespace.values())
        or (any(tmp_path.iterdir()))
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_public_name_and_option():
    reference = (ROOT / "docs" / "api.md").read_text()
    for name in groundrain.__all__:
        assert name in reference
        if inspect.isfunction(function := getattr(groundrain, name)):
            assert [p for p in inspect.signature(function).parameters if p not in reference] == []


def pictures_drawn(notebook, folder):
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    assert pictures_drawn(nbformat.read(path, 4), tmp_path) >= 2


@pytest.mark.parametrize("path", NOTEBOOKS[:2], ids=lambda path: path.stem)
def test_notebook_switched_to_the_real_volume(path, data, tmp_path):
    notebook = nbformat.read(path, 4)
    switch = next(cell for cell in notebook.cells if cell.source.startswith("REAL = None"))
    assert LUBBOCK in switch.source
    local = f"REAL = {str(data / 'rain' / LUBBOCK)!r}; DATASETS.fetch = str"
    switch.source = switch.source.replace("REAL = None", local)
    assert pictures_drawn(notebook, tmp_path) >= 2
