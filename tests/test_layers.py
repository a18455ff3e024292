"""The shape of the package: which module may import which, and what editors can see."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name

import pytest

import epilab
from tests.lessons import ROOT

LAYERS = [
    "validate lookup text patience policy",
    "system inputs",
    "results run ensemble",
    "analysis solvers",
    "model catalog",
    "fitting data particles",
    "views",
    "exercises",
    "papers",
    "course setup_check",
]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "epilab").rglob("*.py")
    if ".ipynb_checkpoints" not in path.parts
}


def imports(module):
    """Every module that a file names in an import, wherever in the file that is."""
    path = FILES[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield f"{base}.{alias.name}" if f"{base}.{alias.name}" in FILES else base


def layer(module):
    if module == "epilab":  # It names everything up to the exercises.
        return LAYERS.index("exercises")
    (found,) = [k for k, names in enumerate(LAYERS) if module.split(".")[1] in names.split()]
    return found


GRAPH = {module: set(imports(module)) & set(FILES) for module in FILES}


def test_there_is_no_circle():
    assert "epilab.solvers.march" in GRAPH["epilab.model"]
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(FILES)


def test_each_layer_imports_only_from_those_above():
    assert [(a, b) for a in GRAPH for b in GRAPH[a] if layer(b) > layer(a)] == []


def test_there_is_one_route_to_lambdify():
    users = [name for name, path in FILES.items() if b"sp.lambdify" in path.read_bytes()]
    assert users == ["epilab.solvers.compiled"]


def test_editors_see_the_names_that_load_lazily():
    tree = ast.parse(FILES["epilab"].read_bytes())
    (block,) = [node for node in tree.body if isinstance(node, ast.If)]
    seen = {}
    exec(compile(ast.Module(block.body, []), "", "exec"), {"__package__": "epilab"}, seen)
    assert seen == {name: getattr(epilab, name) for name in epilab.__all__}
    assert set(dir(import_module("epilab"))) == set(seen)


def test_a_lessons_kernel_does_not_wait_for_the_papers_when_it_is_graded():
    code = "import sys, epilab.course.grading; sys.exit('epilab.papers' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_modules_resolve_after_importing_only_the_package():
    code = "import epilab; epilab.fitting.FitError, epilab.analysis.Equations, epilab.run.Peak"
    subprocess.run([sys.executable, "-c", code], check=True)
    with pytest.raises(AttributeError, match="no attribute 'fiting'"):
        _ = epilab.fiting
