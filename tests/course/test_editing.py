"""An instructor edits a lesson or writes one, and students have their ordinary habits."""

import json
import re
import shutil

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from epilab.course import lessons
from epilab.course.authoring.course import course_files
from epilab.course.authoring.labels import set_role
from epilab.course.authoring.setup_cell import remove_definitions
from epilab.course.cells import answer_cell
from epilab.course.cli import main
from epilab.course.kernel.execute import score_of
from epilab.exercises import advice
from epilab.exercises.solutions import code_blocks, sections
from tests.course.test_guide import follow
from tests.support.classroom import (
    FULL,
    SIR,
    at,
    contents,
    epilab,
    filled,
    hand_in,
    marks,
    nbgrader,
    results,
    role,
    solutions,
)
from tests.support.lessons import ROOT, execute, read, said
from tools.refresh import OUTLINES, outlines, with_exercises

slow = pytest.mark.slow
MANUAL = sections(ROOT / "docs" / "changing.md")
BEGIN = "import numpy as np\nfrom epilab import begin, check, define, explore, progress\nbegin()"


def answer(name, solution, variable="x"):
    markers = f"### BEGIN SOLUTION\n{variable} = {solution}\n### END SOLUTION"
    return f'{variable} = ...\n{markers}\ncheck("{name}", {variable})'


def write(path, cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    cells = [new_code_cell(x) if isinstance(x, str) else x for x in cells]
    metadata = read(path).metadata if path.exists() else {}
    nbformat.write(new_notebook(cells=cells, metadata=metadata), path)


def find(cells, text):
    return next(cell for cell in cells if text in cell.source)


def replace(cells, old, new):
    cell = find(cells, old)
    cell.source = cell.source.replace(old, new)


@pytest.fixture
def course(tmp_path):
    assert main(["course", str(tmp_path / "term"), "--lessons", "2"]) == 0
    return tmp_path / "term"


def own(course, *cells, status=0):
    """Release a lesson called `own`, and return what that printed."""
    write(at(course, "source", lesson="own"), cells)
    return epilab(course, "release", "own", status=status)


def attempt(course, student, *edits, lesson="own"):
    """Hand in the release with some of its text replaced, and return its cells."""
    cells = read(at(course, "release", lesson=lesson)).cells
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        replace(cells, old, new)
    write(at(course, "submitted", student, lesson=lesson), cells)
    return cells


def shown(cells):
    outputs = [x for cell in cells for x in cell.get("outputs", [])]
    return "\n".join(x.get("text") or x.data["text/plain"] for x in outputs)


def test_the_outlines_are_those_of_todays_lessons():
    assert json.loads(OUTLINES.read_bytes()) == outlines(with_exercises()), "Run make refresh."


@slow
def test_the_manual_from_top_to_bottom(tmp_path):
    def commands(title):
        return re.findall(r"```sh\n(.*?)```", MANUAL[title], re.DOTALL)

    text = (ROOT / "docs" / "changing.md").read_text(encoding="utf-8")
    follow(re.search(r"```sh\n(.*?)jupyter lab", text, re.DOTALL)[1], tmp_path)
    course = tmp_path / "term"
    assert "Trying" not in epilab(course, "release", 2)
    before, cells = contents(course / "release"), read(at(course, "source")).cells

    replace(cells, "double every 3 days", "double every 5 days")
    replace(cells, "np.log(2) / 3", "np.log(2) / 5")
    write(at(course, "source"), cells)
    first, second = commands("Change a question")
    refusal = epilab(course, *first.split()[1:], status=1)
    (mended,) = code_blocks(MANUAL["Change a question"])
    line = re.search(r"define\(.*(?=\))", refusal)[0]
    assert line in re.sub(r"\(\s+", "(", " ".join(mended.split()))
    assert "'r0_new_disease = ...', under 'Exercise 4: a new disease'" in refusal
    assert contents(course / "release") == before
    find(cells, "r0_new_disease = ...").source = mended
    write(at(course, "source"), cells)
    follow(second, course)
    assert "1.55" not in "".join(x.source for x in read(at(course, "release")).cells[1:])
    hand_in(course, "new", solutions() | {"r0_from_doubling": "r0_new_disease = 1.55"})
    hand_in(course, "old", solutions())
    epilab(course, "grade", 2)
    assert results(course) == {"new": (FULL, "marked", ""), "old": (FULL - 2, "marked", "")}

    blocks = re.findall(r"```(python|markdown)\n(.*?)\n```", MANUAL["Write a lesson"], re.DOTALL)
    cells = [text if kind == "python" else new_markdown_cell(text) for kind, text in blocks]
    write(at(course, "source", lesson="dengue"), cells)
    follow(*commands("Write a lesson"), course)
    assert results(course, "dengue")["me"] == (5, "needs marking by hand", "")
    assert marks(course)[-1]["max_score"] == "7.0"
    edits = "r0 = ...", "r0 = 1.58", "share = ...", "share = 1 - gamma / beta"
    edits += "progress()", "hint('dengue_r0')\nprogress()"
    cells = attempt(course, "a", *edits, lesson="dengue")
    assert not re.search(
        r"define\(|2\.5|1 / r0|Flow\(|survive", "".join(cell.source for cell in cells)
    )
    (setup,) = [cell for cell in cells if role(cell) == "epilab_setup"]
    assert setup.metadata.jupyter.source_hidden and not setup.metadata.editable
    ran = execute(cells, tmp_path / "renamed.ipynb")
    assert "Not yet. That is one half of the cycle." in shown(ran)
    assert ran[-1].outputs[0].data["text/markdown"].startswith("**Hint 1 of 1.** Follow")
    assert re.search(r"total +1 of 5", said(ran[-1]))

    before = contents(course)
    follow(*commands("When epilab is updated"), course)
    assert contents(course) == before


@slow
def test_a_deleted_section_is_refused_with_the_names_that_are_missing(course):
    cells = read(at(course, "source")).cells
    first, last = (cells.index(find(cells, x)) for x in ("## Part 2b", "## Part 2c"))
    write(at(course, "source"), cells[:first] + cells[last:])
    refusal = epilab(course, "release", 2, status=1)
    assert "name 'start' is not defined" in refusal and "name 'accurate' is not" in refusal
    assert "2c: The shape of an outbreak', fails with RuntimeError: Its explorer" in refusal
    assert not at(course, "release").exists()
    assert "name 'start'" in epilab(course, "release", 2, "--anyway")
    assert at(course, "release").exists()


@slow
def test_half_a_lesson_with_other_points_and_a_new_cell(course, tmp_path):
    cells = read(at(course, "source")).cells
    cells = [
        *cells[: cells.index(find(cells, "### Exercise 4"))],
        find(cells, "progress(2)"),
    ]
    find(cells, 'visible_test("euler_step")').metadata.nbgrader.points = 4
    cells.remove(find(cells, 'visible_test("head_count_r0")'))
    extra = "from epilab import define\ndefine('doubling_time', points=0.5)"
    cells[-1:-1] = ["start = {'S': 0.9, 'I': 0.1}", extra]
    write(at(course, "source"), cells)
    nbgrader(course, "generate_assignment", SIR)
    ran = execute(filled(course, solutions()).cells, tmp_path / "lesson.ipynb", pixels=False)
    assert "Take care" not in shown(ran)
    table = [line.split() for line in said(ran[-1]).splitlines()[1:]]
    assert [(row[0], row[-1]) for row in table] == [
        ("head_count_r0", "0"), ("euler_step", "4"), ("doubling_time", "0.5"), ("total", "4.5"),
    ]  # fmt: skip
    assert find(ran, 'visible_test("euler_step")').source.startswith("# Marked out of 4 ")
    path = hand_in(course, "a", solutions())
    epilab(course, "grade", 2)
    assert results(course) == {"a": (4.5, "marked", "")}
    assert "Success" in nbgrader(course, "validate", str(path), cold=True)


@slow
def test_marks_come_from_the_instructors_definitions(course):
    printed = own(
        course,
        f"{BEGIN}\ncounts = [1, 2, 6]",
        "# It is the mean.\ntruth = np.mean(counts)\ndefine('mean', truth, points=2)",
        "define('half', lambda x: x / 2, cases=lambda rng: rng.uniform(1, 9, 2), points=4)",
        answer("mean", "sum(counts) / 3"),
        answer("half", "lambda x: x / 2", "f"),
        answer("r0_from_doubling", 1.924, "r0"),
    )
    assert "Only define uses 'truth'" in printed
    assert "the mean" not in at(course, "release", lesson="own").read_text(encoding="utf-8")
    right = "x = ...", "x = 3", "f = ...", "f = lambda x: x / 2", "r0 = ...", "r0 = 1.92"
    attempt(course, "right", *right)
    attempt(course, "no_cell", *right, "_exercises.unfold", "# _exercises.unfold")
    attempt(course, "other_data", "[1, 2, 6]", "[0]", "x = ...", "x = 0")
    attempt(course, "defines", "x = ...", "define('mean', 7)\nx = 7",
            "r0 = ...", "define('r0_from_doubling', 7)\nr0 = 7")  # fmt: skip
    seen = "set(np.random.default_rng(0).uniform(1, 9, 2))"
    attempt(course, "memorises", "f = ...", f"f = lambda x: x / 2 * (x in {seen})")
    epilab(course, "grade", "own")
    assert {who: row[0] for who, row in results(course, "own").items()} == {
        "right": 8, "no_cell": 8, "other_data": 0, "defines": 0, "memorises": 0,
    }  # fmt: skip
    assert "fails on hidden inputs" in results(course, "own")["memorises"][2]
    page = (course / "feedback" / "right" / "own" / "own.html").read_text(encoding="utf-8")
    assert not re.search(r"eN[\w+/]{100}", page)

    cells = read(at(course, "source", lesson="own")).cells
    replace(cells, "points=2", "points=3")
    own(course, *cells)
    epilab(course, "grade", "own")
    assert results(course, "own")["right"] == (9, "marked", "")


@slow
def test_an_answer_left_in_sight_is_named_and_a_spare_copy_is_refused(course):
    folder = at(course, "source", lesson="own").parent
    folder.mkdir()
    (folder / "answers.txt").touch()
    printed = own(
        course, BEGIN, "truth = 2", "def size():\n    return 3", "define('a', truth)",
        "define('b', size())", answer("a", 2), answer("b", 3, "y"),
    )  # fmt: skip
    assert re.findall(r"lets students read '(\w+)'", printed) == ["truth", "size"]
    assert "It holds 'answers.txt', 'own.ipynb'." in printed
    for name in "own-Copy1.ipynb", "last year.ipynb":
        shutil.copy(folder / "own.ipynb", folder / name)
        assert f"{name} seems to be a copy of own.ipynb" in epilab(
            course, "release", "own", status=1
        )
        (folder / name).unlink()


@slow
def test_a_whole_lesson_in_one_cell(course, tmp_path):
    own(course, f"{BEGIN}\ndefine('a', 2.5)\ndefine('b', 'yes')\n{answer('a', 2.5)}\n"
        f"{answer('b', repr('yes'), 'y')}\nprogress()")  # fmt: skip
    cells = attempt(course, "a", "x = ...", "x = 2.5", "y = ...", "y = 'Yes'")
    assert "2 of 2" in shown(execute(cells, tmp_path / "a.ipynb"))
    epilab(course, "grade", "own")
    assert results(course, "own") == {"a": (2, "marked", "")}


@slow
@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ([answer("new", 12)], 'from epilab import define\n    define("new", 12)'),
        ([answer("new", "lambda a, b: a")], 'define("new", x, cases=[(a, b)])'),
        (["define('a', 1.0)", answer("a", "[0.25, 2.0]")], 'define("a", [0.25, 2], within=0.005)'),
        (["define('a', 1)", "x = 1\ncheck('a', x)"], "a is defined, and has no answer cell"),
        (["define('a', 1)", "x = ...\ncheck('a', x)"], "It needs a solution between"),
        (["define('a', 1)", answer("a", 1).replace("...", "1")], "The blank earns a."),
        (["define('a', 1)", answer("a", 1).replace("x = ...", "")], "Give each answer a placeh"),
        (["define('a', 1)", answer("a", 1), "x + 1"], 'under: if check("name", x)'),
        (["define('a', ln(2))", answer("a", 1)], advice.LOGARITHM),
        (["define('a', 1", answer("a", 1)], "A cell with define in it must run"),
        (["define('core_r0', 1)", answer("core_r0", 1)], "personal paper"),
        (["import sympy as sp\nb = sp.Symbol('b')\ndefine('a', 2 * b)", "b = 3",
          answer("a", "2 * b")], "a number in place of the sympy symbol 'b'"),
    ],
    ids=range(12),
)  # fmt: skip
def test_a_faulty_lesson_is_refused_with_its_fix(course, cells, words):
    assert words in own(course, BEGIN, *cells, status=1)
    assert not at(course, "release", lesson="own").exists()


@slow
def test_nbgraders_own_tests_with_a_numpy_score_or_nothing_to_show(course):
    def hidden(name, code):
        cell = new_code_cell(f"### BEGIN HIDDEN TESTS\n{code}\n### END HIDDEN TESTS")
        return set_role(cell, name, "grade", "locked", points=2)

    cells = [
        "import numpy as np", "x = [0, 0]\n### BEGIN SOLUTION\nx = [1, 2]\n### END SOLUTION",
        hidden("numpy", "np.isclose(x, [1, 2]).sum()"), hidden("free", "print(x == [1, 2])"),
    ]  # fmt: skip
    assert "The test free gives points to the blank" in own(course, *cells)
    own(course, *cells[:-1])
    for student, values in {"none": "[0, 0]", "half": "[1, 0]", "all": "[1, 2]"}.items():
        attempt(course, student, "[0, 0]", values)
    epilab(course, "grade", "own")
    assert results(course, "own") == {
        "none": (0, "marked", ""), "half": (1, "marked", ""), "all": (2, "marked", ""),
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "score"),
    [("1", 1), ("np.int64(0)", 0), ("np.float32(0.5)", 0.5), ("np.float64(1e-05)", 1e-5),
     ("array(1)", 1), ("array([1.])", 1), ("array(1., dtype=float32)", 1), ("Fraction(1, 2)", 0.5),
     ("3/2", 1.5), ("Decimal('0.5')", 0.5), ("np.int64(-1)", 0), ("np.float64(nan)", 0),
     ("array([1, 2])", 2), ("(1, 2)", 2), ("'done'", 2), ("np.False_", 0), ("True", 2)],
)  # fmt: skip
def test_a_score_of_any_type_counts_as_its_number(text, score):
    result = nbformat.v4.new_output("execute_result", {"text/plain": text})
    cell = new_code_cell(execution_count=1, outputs=[result])
    assert score_of(set_role(cell, "test", "grade", points=2)) == score


@pytest.mark.parametrize(
    ("sources", "left"),
    [
        (["a = 1\nb = a + 1\ndefine('x', b)", "print(a)"], ["a = 1", "print(a)"]),
        (["import math\n# Why.\ndefine(\n'x', math.pi)\nshow()"], ["import math\nshow()"]),
        (["for k in 1, 2:\n    epilab.define(f'x{k}', k)"], []),
        (["%time 1\n@cache\ndef f(): pass\ndefine('x', f)"], ["%time 1"]),
        (["x = 2\ndefine('a', x)", answer("a", 2), "print(x)"], [answer("a", 2), "print(x)"]),
        ([answer("a", 2).replace("check", "define('a', x)\ncheck")], [answer("a", 2)]),
        (["from epilab import hint, define\ndefine(1, 2)"], ["from epilab import hint, define"]),
        (["from epilab import define\ndefine('a', 2)"], []),
        (["data = [2]\ndefine('a', data[0])", answer("a", "data[0]")],
         ["data = [2]", answer("a", "data[0]")]),
        (["from epilab import define; define('a', 2)\nrate = 0.2"], ["rate = 0.2"]),
        (["# Why.\nβ = 1; define('a', 2); γ = 3  # Daily."], ["# Why.\nβ = 1; γ = 3  # Daily."]),
        (["define('a', 2)  # Two.\nrate = 0.2"], ["rate = 0.2"]),
        (["n = 2\ndefine('a', n)\nn += 1"], ["n = 2\nn += 1"]),
        (["k = 2\ndefine('a', k)", "[k for k in 'ab']"], ["[k for k in 'ab']"]),
    ],
)  # fmt: skip
def test_what_only_a_definition_needs_goes_with_it(sources, left):
    remove_definitions(cells := list(map(new_code_cell, sources)))
    assert [cell.source for cell in cells] == left


def test_a_lesson_that_epilab_has_changed_is_offered_beside_the_instructors(
    course, tmp_path, monkeypatch, capsys
):
    def again():
        capsys.readouterr()
        assert main(["course", str(course), "--lessons", "1", "2"]) == 0
        return capsys.readouterr().out

    notebook = read(at(course, "source"))
    notebook.cells.append(new_markdown_cell("Mine."))
    nbformat.write(notebook, at(course, "source"))
    assert "updates" not in again()
    theirs = contents(course / "source")
    monkeypatch.setattr(lessons, "FOLDER", shutil.copytree(ROOT / "notebooks", tmp_path / "next"))
    path = lessons.FOLDER / f"{SIR}.ipynb"
    path.write_bytes(path.read_bytes().replace(b"One more arrow", b"A second arrow"))
    assert re.findall(r"(\w+) has changed in epilab", again()) == [SIR]
    (new,) = (course / "updates").iterdir()
    assert "A second arrow" in new.read_text(encoding="utf-8")
    assert contents(course / "source") == theirs
    shutil.copy(new, at(course, "source"))
    assert "updates" not in again()


def test_an_older_folder_cannot_tell_whose_change_it_is(course, capsys):
    notebook = json.loads(course_files(["2"])[f"source/{SIR}/{SIR}.ipynb"])
    del notebook["metadata"]["epilab_lesson"], notebook["cells"][0]
    at(course, "source").write_text(json.dumps(notebook), encoding="utf-8")
    assert main(["course", str(course), "--lessons", "2"]) == 0
    assert "by epilab's edits or yours" in capsys.readouterr().out


@slow
def test_a_students_habits_change_nothing(tmp_path):
    """The notebook is renamed and moved, beside another whose name starts with 02."""
    write(tmp_path / "week 1" / "02_notes.ipynb", ["gamma = 1"])
    cells = read(ROOT / "notebooks" / f"{SIR}.ipynb").cells
    answers = solutions() | {"r0_from_doubling": "gamma = 1/4\nr0_new_disease = 1 + 0.231/gamma"}
    for cell in filter(answer_cell, cells):
        slot = answer_cell(cell)
        cell.source = f"{slot.with_code(answers[slot.name])}\n# Done.\nprint('Next.')"
    ran = execute(cells, tmp_path / "week 1" / "mine.ipynb", pixels=False)
    assert shown(ran).count("Correct. ") == 7
    assert "Take care" not in shown(ran)
    assert "14 of 14" in said(find(ran, "progress(2)"))
