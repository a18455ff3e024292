"""The set-up check of lesson 00, on a healthy Python and on ones with something wrong."""

import subprocess
import sys
import tomllib
from importlib import metadata

import pytest

from epilab.setup_check import check_setup
from tests.support.lessons import ROOT, read

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LOWEST = dict(need.split(">=") for need in PROJECT["dependencies"])


@pytest.fixture
def report(monkeypatch, capsys):
    """Run the check as if some packages had other versions, or None for not installed."""

    def run(**versions):
        real = metadata.version

        def version(name):
            if versions.get(name, "") is None:
                raise metadata.PackageNotFoundError(name)
            return versions.get(name) or real(name)

        monkeypatch.setattr(metadata, "version", version)
        monkeypatch.setattr(metadata, "requires", lambda _: declared)
        check_setup()
        return capsys.readouterr().out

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
    assert report(**LOWEST) == here
    assert report(numpy="10.0.0rc1", sympy="1.100", nbgrader=None) == here


@pytest.mark.parametrize("name", LOWEST)
def test_a_missing_package_is_named_with_its_mend(report, name):
    said = report(**{name: None})
    assert f"{name} is missing" in said
    assert f'%pip install "{name}>={LOWEST[name]}"\n' in said
    assert "All is well" not in said


def test_one_command_mends_several_faults(report):
    said = report(scipy="1.9.3", sympy=None, jupyterlab_widgets=None)
    assert f"scipy is version 1.9.3, but epilab needs >={LOWEST['scipy']}" in said
    (command,) = [line for line in said.splitlines() if "%pip" in line]
    names = [word.strip('"').split(">=")[0] for word in command.split()[2:]]
    assert names == ["scipy", "sympy", "jupyterlab_widgets"]
    assert sys.executable in said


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
