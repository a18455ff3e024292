"""The set-up check of lesson 00, on a healthy Python and on ones with something wrong."""

import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from epilab.setup_check import check_setup
from tests.support.lessons import ROOT, read

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEEDS = {need.name: need.specifier for need in map(Requirement, PROJECT["dependencies"])}
LOWEST = {name: x.version for name in NEEDS for x in NEEDS[name] if x.operator == ">="}


@pytest.fixture
def report(monkeypatch, capsys):
    """Run the check as if some packages had other versions, or None for not installed."""

    def run(**versions):
        def version(name):
            if versions.get(name, "") is None:
                raise metadata.PackageNotFoundError(name)
            return versions.get(name) or real(name)

        monkeypatch.setattr(metadata, "version", version)
        monkeypatch.setattr(metadata, "requires", lambda _: declared)
        check_setup()
        return capsys.readouterr().out

    real = metadata.version
    declared = [*PROJECT["dependencies"], "nbgrader>=0.9; extra == 'teach'"]
    return run


def run_the_lessons_cell(folder, *options):
    cells = read(ROOT / "notebooks" / "00_start_here.ipynb").cells
    (source,) = [c.source for c in cells if c.cell_type == "code" and "check_setup" in c.source]
    command = [sys.executable, *options, "-c", source]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_every_healthy_machine_gets_the_same_words(report):
    here = report()
    assert here.startswith("All is well")
    assert report(**LOWEST | {"ipywidgets": "8.1.3"}) == here
    assert report(numpy="10.0.0rc1", sympy="1.100", nbgrader=None) == here


@pytest.mark.parametrize("name", LOWEST)
def test_a_missing_package_is_named_with_its_mend(report, name):
    said = report(**{name: None})
    assert f"{name} is missing" in said
    assert f'%pip install "{name}{NEEDS[name]}"\n' in said
    assert "All is well" not in said


def test_one_command_mends_several_faults(report):
    said = report(scipy="1.9.3", sympy=None, **{"jupyterlab-widgets": None})
    assert f"scipy is version 1.9.3, but epilab needs >={LOWEST['scipy']}" in said
    (command,) = [line for line in said.splitlines() if "%pip" in line]
    names = [word.strip('"').split(">=")[0] for word in command.split()[2:]]
    assert names == ["jupyterlab-widgets", "scipy", "sympy"]
    assert sys.executable in said


def test_ipywidgets_7_is_a_fault_except_in_colab(report, monkeypatch):
    said = report(**LOWEST)
    assert "7.7.1, whose sliders do not show in JupyterLab 4" in said
    assert '%pip install "ipywidgets>=8.1.3"\n' in said
    said = report(ipywidgets="7.8.1", **{"jupyterlab-widgets": "1.0.0"})
    assert '%pip install "ipywidgets>=8.1.3" "jupyterlab-widgets>=3.0.11"\n' in said
    assert report().startswith("All is well")  # This imports the views before Colab appears.
    monkeypatch.setitem(sys.modules, "google.colab", object())
    assert report(**LOWEST).startswith("All is well")
    said = report(emcee=None)
    assert "Runtime > Restart session" in said
    assert "Kernel >" not in said


def test_colab_is_never_told_to_install_the_lock(report, monkeypatch):
    monkeypatch.setattr("epilab.setup_check._move_an_explorer", lambda: False)
    assert "requirements.lock" in report()
    monkeypatch.setitem(sys.modules, "google.colab", object())
    assert "slow with matplotlib" in (said := report())
    assert "%pip" not in said


def test_files_that_were_never_installed(monkeypatch, capsys):
    def requires(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "requires", requires)
    check_setup()
    assert "epilab is not installed" in capsys.readouterr().out


def test_the_cell_helps_in_a_python_without_epilab(tmp_path):
    said = run_the_lessons_cell(tmp_path, "-I", "-S")
    assert "No module named 'epilab'" in said
    assert "Change Kernel" in said
    assert sys.executable in said


def test_the_cell_helps_when_a_file_hides_a_package(tmp_path):
    (tmp_path / "numpy.py").write_text("", encoding="utf-8")
    said = run_the_lessons_cell(tmp_path)
    assert "does not load" in said
    assert "numpy" in said
    assert "rename it" in said
