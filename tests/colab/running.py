"""Run commands and cells in the environment that conftest.py makes."""

import json

from nbclient import NotebookClient
from nbformat.v4 import new_notebook
from packaging.utils import canonicalize_name

from tests.support.commands import run


def installed(python):
    found = json.loads(run(python, "-I", "-m", "pip", "list", "--format=json"))
    return {canonicalize_name(x["name"]): x["version"] for x in found}


def run_cells(cells, folder, kernel="python3"):
    """Run the cells in a new kernel, and return them. An error or a warning fails the test."""
    notebook, resources = new_notebook(cells=list(cells)), {"metadata": {"path": folder}}
    NotebookClient(notebook, kernel_name=kernel, timeout=600, resources=resources).execute()
    assert [x for x in outputs(notebook.cells) if x.get("name") == "stderr"] == []
    return notebook.cells


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def shown(cells, kind="text/plain"):
    """Every output of one kind."""
    return [x.data[kind] for x in outputs(cells) if kind in x.get("data", {})]


def printed(cells):
    return "".join(x.get("text", "") for x in outputs(cells))
