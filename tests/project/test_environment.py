"""pyproject.toml declares what is imported, and the lock and environment.yml agree with it."""

import ast
import os
import re
import sys
import tomllib
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from tests.support.lessons import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
ENVIRONMENT = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
PYTHON, *PACKAGES, PIP, FROM_PIP = ENVIRONMENT["dependencies"]


def test_the_same_packages_at_the_same_versions():
    extras = PROJECT["optional-dependencies"]
    builder = [line for line in extras["dev"] if line.startswith("hatchling")]
    wanted = PROJECT["dependencies"] + extras["teach"] + extras["test"] + builder
    # conda-forge has its own names, and there plain matplotlib brings Qt with it.
    renamed = {"matplotlib": "matplotlib-base"}
    renamed |= {x: x.replace("-", "_") for x in ("jupyter-client", "jupyterlab-widgets")}
    # Where teaching needs a later version than the lessons do, that one counts.
    pairs = {name_of(line): line.split(">=")[1] for line in wanted}.items()
    ours = [*PACKAGES, *FROM_PIP["pip"][:-1]]
    assert sorted(ours) == sorted(f"{renamed.get(name, name)}>={low}" for name, low in pairs)


def test_binder_gets_a_python_that_we_support_and_the_package_itself():
    assert ENVIRONMENT["channels"][0] == "conda-forge"
    name, version = PYTHON.split("=")
    assert name == "python"
    assert version in SpecifierSet(PROJECT["requires-python"])
    assert (PIP, FROM_PIP["pip"][-1]) == ("pip", "-e .")


def name_of(line):
    return canonicalize_name(Requirement(line).name)


def pins(file):
    lines = (ROOT / file).read_text(encoding="utf-8").splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


def test_every_package_that_is_imported_is_declared():
    suppliers, undeclared = metadata.packages_distributions(), set()
    for path in (ROOT / "epilab").rglob("*.py"):
        teaching = PROJECT["optional-dependencies"]["teach"] * ("course" in path.parts[-4:-1])
        declared = set(map(name_of, PROJECT["dependencies"] + teaching))
        for node in ast.walk(ast.parse(path.read_bytes())):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and not node.level:
                modules = [node.module]
            for top in {x.partition(".")[0] for x in modules} - {
                "epilab",
                *sys.stdlib_module_names,
            }:
                if not declared & set(map(canonicalize_name, suppliers.get(top, [top]))):
                    undeclared.add((path.name, top))
    assert undeclared == set()


def test_the_lock_has_an_allowed_version_of_everything_that_is_declared():
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for line in PROJECT["dependencies"] + extras:
        locked = [pin.specifier for pin in pins("requirements.lock") if pin.name == name_of(line)]
        assert locked, f"The lock lacks {line}. Run make lock."
        for (exact,) in locked:
            assert exact.operator == "=="
            assert exact.version in Requirement(line).specifier, "Run make lock."


def test_installing_in_colab_needs_no_change_to_its_packages():
    colab = {x.name: next(iter(x.specifier)).version for x in pins("tests/colab/versions.txt")}
    needs = [x for x in map(Requirement, PROJECT["dependencies"]) if x.name in colab]
    assert {"ipykernel", "ipython", "ipywidgets", "pandas", "requests"} <= {x.name for x in needs}
    assert [x for x in needs if colab[x.name] not in x.specifier] == []


def test_the_lowest_versions_name_each_dependency_once():
    text = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    lowest = set(re.findall(r'"([a-z][a-z-]*)>=([0-9.]*)', text))  # As `make test-lowest` does.
    assert len(lowest) == len(dict(lowest))
    assert {name_of(x) for x in PROJECT["dependencies"] if " >= " in x} <= set(dict(lowest))


@pytest.mark.skipif(not os.environ.get("EPILAB_TEST_PINS"), reason="No versions were pinned.")
def test_the_tests_run_on_the_pinned_versions():
    installed = {canonicalize_name(x.name) for x in metadata.distributions()}
    wanted = [
        x for x in pins(os.environ["EPILAB_TEST_PINS"]) if not x.marker or x.marker.evaluate()
    ]
    found = [(pin, metadata.version(pin.name)) for pin in wanted if pin.name in installed]
    assert len(found) >= len(PROJECT["dependencies"])
    assert [(pin, version) for pin, version in found if version not in pin.specifier] == []
