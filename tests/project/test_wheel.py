"""Install the package away from the checkout, with no network, and use it there."""

import os
import shutil
import sys
from zipfile import ZipFile

import pytest
from nbformat.v4 import new_code_cell

from epilab import __version__
from tests.support.commands import run
from tests.support.lessons import NOTEBOOKS, ROOT, SOLUTIONS, execute, read

pytestmark = pytest.mark.slow

STRAYS = [
    ".ipynb_checkpoints/02_sir_model-checkpoint.ipynb",
    "solutions/.ipynb_checkpoints/02_sir_model-checkpoint.md",
    "02_sir_model-Copy1.ipynb",
    "Untitled.ipynb",
]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy of the project, with what Jupyter leaves lying about and no .gitignore to hide it."""
    folder = tmp_path_factory.mktemp("project")
    for name in "epilab", "notebooks":
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, folder)
    for name in STRAYS:
        (folder / "notebooks" / name).parent.mkdir(exist_ok=True)
        (folder / "notebooks" / name).touch()
    return folder


def build(hook, project, folder):
    code = f"import sys, hatchling.build as backend; backend.{hook}(sys.argv[1])"
    run(sys.executable, "-c", code, folder, cwd=project)
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_hands_out_lessons_that_run(source, project, tmp_path, monkeypatch):
    if source == "wheel":
        address = build("build_wheel", project, tmp_path)
        assert address.name.startswith(f"epilab-{__version__}-")
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for arguments in "init", "add .", "commit --no-gpg-sign -m copy":
            run(*git, *arguments.split(), cwd=project)
        address = f"git+{project.as_uri()}"
    target = tmp_path / "installed"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", target, address, cwd=tmp_path)

    def contents(folder):
        return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}

    wanted = NOTEBOOKS + SOLUTIONS
    assert contents(target / "epilab" / "notebooks") == {
        path.relative_to(ROOT / "notebooks") for path in wanted
    }
    monkeypatch.setenv("PYTHONPATH", os.fspath(target))
    run(shutil.which("epilab", path=target / "bin"), "init", "mine", cwd=tmp_path)
    notebooks = {path.relative_to(ROOT / "notebooks") for path in NOTEBOOKS}
    assert contents(tmp_path / "mine") == notebooks
    if source == "wheel":
        where = "from epilab.course.lessons import FOLDER; print(FOLDER)"
        cells = [*read(tmp_path / "mine" / "02_sir_model.ipynb").cells, new_code_cell(where)]
        found = execute(cells, tmp_path / "mine", cold=True)[-1].outputs[0].text.strip()
        assert found == str(target / "epilab" / "notebooks")


def test_an_editable_install_holds_no_copy_to_go_stale(project, tmp_path):
    with ZipFile(build("build_editable", project, tmp_path)) as wheel:
        (pointer,) = [name for name in wheel.namelist() if ".dist-info/" not in name]
        assert wheel.read(pointer).decode().strip() == str(project)
