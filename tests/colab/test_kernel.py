"""The install, and every notebook, on a kernel with Colab's versions."""

import re
import shutil

import pytest
from jupyter_client.manager import run_kernel
from nbformat.v4 import new_code_cell

from tests.colab.running import installed, printed, run_cells, shown
from tests.support.commands import run
from tests.support.lessons import (
    LESSONS,
    NOTEBOOKS,
    PRIMERS,
    REVISION,
    at_hand,
    read,
    solved,
    sweep_cell,
)

WIDGET = "application/vnd.jupyter.widget-view+json"


def has_full_marks(cells):
    (total,) = [x for x in shown(cells) if x.startswith("exercise ")]
    return bool(re.search(r"total +([1-9][\d.]*) of \1$", total))


def test_the_one_line_changes_none_of_colabs_packages(first_session, python):
    before, after = first_session.before, first_session.after
    kernel = [before[name] for name in ("ipykernel", "ipython", "ipywidgets")]
    assert kernel == ["6.17.1", "7.34.0", "7.7.1"]
    assert {name: after.get(name) for name in before} == before
    assert "epilab" in after.keys() - before.keys()
    run(python, "-m", "pip", "check")


def test_a_lesson_follows_it_without_a_restart(first_session):
    assert has_full_marks(first_session.cells)


def test_the_line_may_name_an_uploaded_wheel(python, wheel, tmp_path):
    before = installed(python)
    run(python, "-m", "pip", "uninstall", "--yes", "epilab")
    shutil.copy(wheel, tmp_path)
    code = [f"%pip install {wheel.name}", "import epilab; print(epilab.__file__)"]
    cells = run_cells(map(new_code_cell, code), tmp_path)
    assert printed(cells[1:]).startswith(str(python.parents[1]))
    assert installed(python) == before


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    is_lesson = path in LESSONS + PRIMERS
    whole = list(solved(path)) if is_lesson else read(path).cells
    cells = at_hand(whole)
    saved = len(shown(cells, "image/png"))
    ran = run_cells([*cells, *[sweep_cell()] * is_lesson], tmp_path)
    assert not [x for x in shown(ran) if x.startswith("Not yet")]
    assert len(shown(ran, "image/png")) >= saved
    if len(cells) == len(whole) and any(x.startswith("exercise ") for x in shown(read(path).cells)):
        assert has_full_marks(ran)
    explorers = sum(x.startswith("<Explorer: ") for x in shown(ran))
    assert len(shown(ran, WIDGET)) >= explorers + (path == REVISION) >= is_lesson
    assert explorers or not is_lesson
    assert not [x for x in shown(ran, "text/html") if r"\displaystyle" in x]


def test_a_table_has_mathml_only_in_colab(tmp_path):
    code = "import sympy, epilab\nepilab.table({'rate': 1 / sympy.Symbol('beta'), 'cost': '$5'})"
    (colab,), (plain,) = (
        shown(run_cells([new_code_cell(code)], tmp_path, kernel), "text/html")
        for kernel in ("python3", "plain")
    )
    assert "<mfrac>" in colab and r"\frac" not in colab
    assert r"\frac" in plain and "<math" not in plain
    assert "<span>$</span>5" in colab


@pytest.mark.parametrize(
    ("kernel", "words"), [("python3", "All is well"), ("plain", '%pip install "ipywidgets>=8.1.3"')]
)
def test_the_set_up_check(kernel, words, tmp_path):
    cells = [x for x in read(LESSONS[0]).cells if "check_setup()" in x.source]
    assert words in printed(run_cells(cells, tmp_path, kernel))


def test_colabs_cell_ids_tell_a_copy_from_the_lessons_cell(tmp_path):
    cells = [x for x in read(LESSONS[5]).cells if x.cell_type == "code"]
    last = next(k for k, x in enumerate(cells) if "symbols(" in x.source)

    def send(source, cell_id):
        content = {"code": source, "silent": False}
        ids = {"colab": {"cell_id": cell_id}}
        client.shell_channel.send(client.session.msg("execute_request", content, metadata=ids))
        assert client.get_shell_msg(timeout=120)["content"]["status"] == "ok"

    with run_kernel(kernel_name="python3", cwd=tmp_path) as client:
        for cell in cells[: last + 1]:
            send(cell.source, cell.id)
        # Record which of the lesson's cells each cell is taken for.
        watch = "get_ipython().events.register('post_run_cell', lambda _: _seen.append(_g.cell))"
        send(f"import epilab; _g, _seen = epilab.exercises._notebook.guard, []; {watch}", "watch")
        send(cells[last].source, cells[last].id)
        send(cells[last].source, "a copy")
        send("assert _seen[-2] and not _seen[-1], _seen", "ask")
