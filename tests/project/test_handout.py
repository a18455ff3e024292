"""The ZIP for students' laptops, and what its start files do. No package index is used."""

import importlib
import json
import os
import re
import shutil
import signal
import site
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

from epilab import __version__, data
from epilab.course.cli import main as epilab
from epilab.data import sources
from tests.support.classroom import contents
from tests.support.download_site import FILES
from tests.support.lessons import ROOT
from tests.windows.laptop import ask
from tests.windows.wine import missing_program
from tools.handout import build

on_unix = pytest.mark.skipif(os.name == "nt", reason="make test-windows tries the batch file")
LESSON = "01_si_logistic.ipynb"


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    build.write_handout(path := tmp_path_factory.mktemp("dist") / "new" / "course.zip")
    return path


def unpack(archive, folder):
    with ZipFile(archive) as opened:
        opened.extractall(folder)
    return folder / build.TOP


@pytest.fixture
def course(handout, tmp_path, monkeypatch):
    """The unpacked ZIP, on a computer with an empty home folder and no index."""
    (home := tmp_path / "Zoë M").mkdir()
    for name in [x for x in os.environ if x.startswith(("PIP_", "UV_", "XDG_"))]:
        monkeypatch.delenv(name)
    variables = {"HOME": home, "USERPROFILE": home, "PIP_NO_INDEX": 1, "BROWSER": "echo Browser %s"}
    for name, value in (variables | {"PIP_CONFIG_FILE": os.devnull}).items():
        monkeypatch.setenv(name, str(value))
    return unpack(handout, home / "Épidémies & co")


@pytest.fixture
def start(course, monkeypatch):
    """The names in the ZIP's own modules, which find their folders as they are imported."""
    monkeypatch.syspath_prepend(course / "files")
    modules = [importlib.import_module(name) for name in build.START_MODULES]
    names = {name: value for module in modules for name, value in vars(module).items()}
    names["STATE"].mkdir()
    yield SimpleNamespace(**names)
    for name in *build.START_MODULES, "install":
        del sys.modules[name]


def small_wheel(folder, name, version, needs="", files=None):
    info = f"{name}-{version}.dist-info"
    with ZipFile(path := folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        wheel.writestr(f"{info}/METADATA", metadata + (needs and f"Requires-Dist: {needs}\n"))
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")
        for file, text in (files or {}).items():
            wheel.writestr(file, text)
    return path.name


def test_it_has_the_notebooks_of_epilab_init_and_this_version(course, tmp_path):
    epilab(["init", str(tmp_path / "mine")])
    assert contents(course / "files" / "notebooks") == contents(tmp_path / "mine")
    assert not [name for name in contents(course) if "solutions" in name or "data" in name.lower()]
    with ZipFile(course / "files" / f"epilab-{__version__}-py3-none-any.whl") as wheel:
        assert wheel.read("epilab/model.py") == (ROOT / "epilab" / "model.py").read_bytes()
    lock, caps = (
        (course / "files" / x).read_bytes() for x in ("requirements.lock", "at-most.lock")
    )
    assert lock == (ROOT / "requirements.lock").read_bytes()
    assert b"\nsympy<=" in caps and b"sys_platform == 'darwin'" in caps


def test_each_start_file_is_in_its_systems_form(handout):
    with ZipFile(handout) as archive:
        batch = archive.read(f"{build.TOP}/start-windows.bat")
        assert batch.isascii() and batch.count(b"\n") == batch.count(b"\r\n")
        for name in "start-macos.command", "start-linux.sh":
            entry = archive.getinfo(f"{build.TOP}/{name}")
            assert (entry.create_system, entry.external_attr >> 16) == (3, 0o100755)
            assert b"\r" not in archive.read(entry)


@pytest.mark.slow
def test_by_parts_and_the_same_each_time(tmp_path):
    """Otherwise each new ZIP would put a copy beside every notebook that a student has saved."""
    build.write_handout(tmp_path / "parts.zip", parts=True)
    epilab(["init", str(tmp_path / "mine"), "--parts"])
    files = unpack(tmp_path / "parts.zip", tmp_path) / "files"
    assert contents(files / "notebooks") == contents(tmp_path / "mine")
    assert json.loads((files / "contents.json").read_bytes())["notebooks"][0].startswith("00")


def test_data_in_the_zip_is_used_and_the_rest_is_downloaded(
    server, start, course, tmp_path, monkeypatch, capsys
):
    others = [x.name for x in sources.every_source() if x != sources.COVID["italy"]]
    assert not build.main(["--output", str(tmp_path / "z.zip"), "--data", "--leave-out", *others])
    assert "licences are unclear" in capsys.readouterr().out
    unpack(tmp_path / "z.zip", course.parent)
    credit = (course / "DATA-CREDITS.txt").read_text(encoding="utf-8")
    assert "Protezione Civile" in credit and "CC BY 4.0" in credit and "Tom White" not in credit

    shutil.rmtree(server.cache)  # The student's computer has none of the lecturer's files.
    server.requests.clear()
    site_file = f"import pooch; pooch.os_cache = lambda name: {str(server.cache)!r}"
    (tmp_path / "sitecustomize.py").write_text(site_file, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("work.python_of", lambda environment: sys.executable)
    start.copy_data(None, start.read_contents().data)
    assert data.italy()["active"].tolist() == [6]
    assert not server.requests
    assert [path.read_bytes() for path in data.fetch()] == list(FILES.values())


def test_a_missing_data_file_leaves_the_last_zip(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EPILAB_DATA", str(tmp_path))
    (target := tmp_path / "course.zip").write_bytes(b"earlier")
    assert build.main(["--data", "--output", str(target)]) == 1
    assert "is missing" in capsys.readouterr().err
    assert target.read_bytes() == b"earlier"


@pytest.mark.parametrize(
    ("options", "advice"),
    [("--leave-out denmark.csv", "add --data"), ("--data --leave-out denmark", "'denmark.csv'")],
)
def test_a_wrong_option_is_explained(options, advice, capsys):
    with pytest.raises(SystemExit):
        build.main(options.split())
    assert advice in capsys.readouterr().err


def test_a_newer_zip_never_changes_what_a_student_saved(start):
    def unpack_and_start(text):
        for name in "done.ipynb", "unopened.ipynb":
            (start.FILES / "notebooks" / name).write_bytes(text)
        start.copy_notebooks(["done.ipynb", "unopened.ipynb"])
        return {k[:-6]: v for k, v in contents(start.WORK).items() if k.endswith(".ipynb")}

    assert unpack_and_start(b"1") == {"done": b"1", "unopened": b"1"}
    (start.WORK / "done.ipynb").write_bytes(b"mine")
    assert unpack_and_start(b"1") == {"done": b"mine", "unopened": b"1"}
    second = {"done": b"mine", "done-new": b"2", "unopened": b"2"}
    assert unpack_and_start(b"2") == unpack_and_start(b"2") == unpack_and_start(b"1") == second
    (start.WORK / "done-new.ipynb").write_bytes(b"mine too")
    third = {"done": b"mine", "done-new": b"mine too", "done-new2": b"3", "unopened": b"3"}
    assert unpack_and_start(b"3") == third
    (start.WORK / ".originals.json").write_bytes(b"damaged")
    (start.WORK / "unopened.ipynb").unlink()
    assert unpack_and_start(b"3").items() >= third.items()


@pytest.mark.parametrize("name", ["contents.json", "requirements.lock", f"notebooks/{LESSON}"])
def test_a_zip_that_was_partly_unpacked(start, name):
    (start.FILES / name).unlink()
    with pytest.raises(start.Problem, match="Unpack the whole ZIP"):
        start.read_contents()


def test_debian_without_venv(start, monkeypatch):
    monkeypatch.setitem(sys.modules, "ensurepip", None)
    with pytest.raises(start.Problem, match=rf"apt install python3\.{sys.version_info[1]}-venv"):
        start.prepare(start.read_contents())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("offered", "chosen"), [("123", "2"), ("13", "1"), ("3", "3"), ("", None)], ids=str
)
def test_the_version_nearest_to_the_lock_is_installed(
    start, tmp_path, monkeypatch, offered, chosen
):
    for version in offered:
        small_wheel(tmp_path, "part", version)
    (start.FILES / "requirements.lock").write_bytes(b"part==2")
    (start.FILES / "at-most.lock").write_bytes(b"part<=2")
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    monkeypatch.setenv("PIP_TARGET", str(target := tmp_path / "target"))
    wheel = small_wheel(start.FILES, "course", 1, needs="part")
    if chosen:
        start.install_packages(sys.executable, wheel)
        assert (target / f"part-{chosen}.dist-info").is_dir()
    else:
        with pytest.raises(start.Problem, match="may be too new.\nInstall Python 3"):
            start.install_packages(sys.executable, wheel)


def test_no_network_is_not_taken_for_a_new_python(start, monkeypatch, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.delenv("PIP_NO_INDEX")
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setenv("PIP_RETRIES", "1")
        monkeypatch.setenv("PIP_DISABLE_PIP_VERSION_CHECK", "1")
        with pytest.raises(start.Problem, match="needs the internet"):
            start.install_packages(sys.executable, small_wheel(start.FILES, "course", 1, "part"))
    assert "other versions" not in capsys.readouterr().out


def refused(course, **variables):
    command = ["/bin/sh", course / "start-linux.sh"]
    done = subprocess.run(command, input="", capture_output=True, text=True, env=variables or None)
    assert done.returncode == 1, done.stdout + done.stderr
    return done.stdout


@on_unix
@pytest.mark.parametrize(("system", "advice"), [("Linux", "apt install"), ("Darwin", "/macos/")])
def test_with_only_an_old_python(course, tmp_path, system, advice):
    older = "import sys; sys.version_info = (3, 9, 6); exec(sys.argv[-1])"
    programs = {"uname": f"echo {system}", "python3": f'"{sys.executable}" -c "{older}" "$@"'}
    programs |= dict.fromkeys(["python", *(f"python3.{k}" for k in range(11, 20))], "exit 127")
    (folder := tmp_path / "bin").mkdir()
    for name, code in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{code}\n", encoding="utf-8")
        (folder / name).chmod(0o755)
    assert advice in refused(course, PATH=f"{folder}:/usr/bin:/bin")


@on_unix
def test_a_start_file_on_its_own(course):
    shutil.rmtree(course / "files")
    assert "Unpack the whole ZIP" in refused(course)


def test_make_test_windows_names_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert re.findall(r"needs (\w+) on PATH", missing_program()) == ["wine", "micromamba"]


def borrow_packages(course, environment="first", note=""):
    """Replace the wheel with one that points to the packages here, so that no index is needed."""
    lines = [f"import site; site.addsitedir({x!r})\n" for x in site.getsitepackages()]
    files = {"borrowed.pth": "".join(lines), "note.txt": note}
    change(course, wheel=small_wheel(course / "files", "course", 1, files=files))
    change(course, environment=environment)


def change(course, **fields):
    path = course / "files" / "contents.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | fields), encoding="utf-8")


@contextmanager
def window(course):
    """Yield the running start file, and a function that reads on until it has said something."""
    here = Path(sys.executable).parent
    variables = {
        "PATH": f"{here}:/usr/bin:/bin",
        "JUPYTERLAB_DIR": f"{sys.prefix}/share/jupyter/lab",
    }
    process = subprocess.Popen(
        ["sh", course / "start-linux.sh"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
        text=True, env=os.environ | variables, start_new_session=True,
    )  # fmt: skip

    def until(words, said=""):
        while words not in said:
            assert (line := process.stdout.readline()), said
            said += line
        return said

    try:
        yield process, until
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def start_and_stop(course):
    with window(course) as (process, until):
        said = until("Keep this window open")
        ask(re.search(r"Browser (\S+)", said)[1], "/api/shutdown", "POST")
        assert process.wait(60) == 0
    return said


@on_unix
@pytest.mark.slow
def test_a_term_of_starts(course, handout):
    state, work = Path.home() / ".epilab", Path.home() / "epilab-work"
    borrow_packages(course)
    with window(course) as (first, until):  # It is closed during the installation.
        until("This happens once")
        while not (state / "first" / "pyvenv.cfg").exists():
            time.sleep(0.01)
        os.killpg(first.pid, signal.SIGSTOP)
        with window(course) as (_, second):
            second("already starting in another window")

    with window(course) as (first, until):
        said = until("Keep this window open")
        assert "Installing the course" in said
        address = re.search(r"Browser (\S+)", said)[1]
        assert ask(address, "/").headers["Location"].startswith("/lab/tree/00_start_here.ipynb")
        with window(course) as (_, second):
            assert "already running" in second(f"Browser {address}")
        os.killpg(first.pid, signal.SIGINT)
        until("has stopped")
        assert first.wait(60) == 0

    (work / LESSON).write_bytes(b"my answers")
    mine = contents(work)
    course = course.rename(course.with_name("moved"))
    assert "Installing" not in start_and_stop(course)

    shutil.rmtree(course)  # macOS replaces a folder as a whole.
    borrow_packages(course := unpack(handout, course.parent), note="newer")
    assert "Installing the course" not in start_and_stop(course)
    assert next(state.rglob("note.txt")).read_bytes() == b"newer"

    change(course, environment="second", wheel=small_wheel(course / "files", "course", 2, "absent"))
    assert "the version that you had before" in start_and_stop(course)

    borrow_packages(course)
    for python in (state / "first" / "bin").glob("python*"):  # As when Python is removed.
        python.unlink()
        python.symlink_to(state / "gone")
    assert "Python has changed" in start_and_stop(course)
    assert contents(work) == mine
