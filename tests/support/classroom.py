"""Make up students, hand in their work and run the commands that grade it."""

import csv
import io
import subprocess
import sys
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import nbformat
from nbformat.v4 import new_code_cell
from nbgrader import api

from epilab.course.cells import answer_cell
from epilab.course.kernel.forking import CAN_FORK
from epilab.exercises import by_lesson, find
from epilab.exercises.solutions import code_blocks, sections
from tests.support import forks
from tests.support.lessons import ROOT, read

SIR = "02_sir_model"
POINTS = {name: exercise.points for name, exercise in by_lesson()[2].items()}
FULL = sum(POINTS.values())

EPILAB = [sys.executable, "-c", "import sys, epilab.course.cli as cli; sys.exit(cli.main())"]


def run(course, command, status=0):
    """Run a command in a folder, and return all that it printed."""
    done = subprocess.run(command, cwd=course, capture_output=True, text=True, errors="replace")
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def _python(course, command, status, cold):
    """As `run`, but forked with the imports done, unless `cold`."""
    if cold or not CAN_FORK:
        return run(course, command, status)
    ended, printed = forks.python(command[1:], course)
    assert ended == status, printed
    return printed


def nbgrader(course, *arguments, status=0, cold=False):
    return _python(course, [sys.executable, "-m", "nbgrader", *arguments], status, cold)


def epilab(course, *arguments, status=0, cold=False):
    return _python(course, [*EPILAB, *map(str, arguments)], status, cold)


def configure(course, line):
    with (course / "nbgrader_config.py").open("a", encoding="utf-8") as file:
        file.write(f"{line}\n")


def cut_endless_cells_short(course):
    """Stop a cell with `while True` in it after 3 seconds. The rest keep the course's limit."""
    configure(
        course,
        """
from epilab.course.kernel.execute import Execute

def limit(self, cell, usual=Execute._get_timeout):
    seconds = usual(self, cell)
    return seconds and (3 if cell and "while True" in cell.source else seconds)

Execute._get_timeout = limit""",
    )


def gradebook(course):
    return api.Gradebook(f"sqlite:///{course / 'gradebook.db'}", "epilab")


def mark_by_hand(course, student, label, score, comment=None, lesson=SIR):
    """Do what Formgrader does when a mark is typed in."""
    with gradebook(course) as book:
        grade = book.find_grade(label, lesson, lesson, student)
        grade.manual_score, grade.needs_manual_grade = score, False
        if comment:
            book.find_comment(label, lesson, lesson, student).manual_comment = comment
        book.db.commit()


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def zipped(files):
    """The bytes of a ZIP, from the text or bytes of each file by its name."""
    with ZipFile(buffer := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def at(course, *steps, lesson=SIR):
    return course.joinpath(*steps, lesson, f"{lesson}.ipynb")


def role(cell):
    return cell.metadata.get("nbgrader", {}).get("grade_id")


def solutions(lesson=SIR):
    worked = sections(ROOT / "notebooks" / "solutions" / f"{lesson}.md")
    return {name: code_blocks(worked[name])[0] for name in by_lesson().get(int(lesson[:2]), {})}


def filled(course, answers, lesson=SIR):
    """Fill in the released notebook as a student would."""
    notebook = read(at(course, "release", lesson=lesson))
    for cell in notebook.cells:
        if role(cell) in answers:
            slot, answer = answer_cell(cell), answers[role(cell)]
            cell.source = slot.with_code(answer) if slot else answer
    return notebook


def hand_in(course, student, answers, lesson=SIR):
    path = at(course, "submitted", student, lesson=lesson)
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(filled(course, answers, lesson), path)
    return path


def marks(course):
    with (course / "grades.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def results(course, lesson=SIR):
    """The score, status and note of each student who is in grades.csv."""
    rows = [row for row in marks(course) if row["assignment"] == lesson]
    return {row["student_id"]: (float(row["score"]), row["status"], row["note"]) for row in rows}


def memorised_euler():
    """A function that knows the answers for the inputs of the visible check, and no others."""
    seen = {}
    find("euler_step").mark(lambda f, y, h: seen.setdefault(str((y, h)), (y + h * f(y)).tolist()))
    return f"def euler_step(f, y, h):\n    f(y)\n    return {seen}.get(str((y, h)), y)"


def add_the_documented_exercise(path):
    manual = sections(ROOT / "docs" / "changing.md")
    answer, test = map(new_code_cell, code_blocks(manual["Cells for nbgrader"]))
    common = {"schema_version": 3, "solution": False, "grade": False, "locked": False}
    answer.metadata.nbgrader = common | {"grade_id": "herd", "solution": True}
    test.metadata.nbgrader = common | {"grade_id": "herd_test", "grade": True, "points": 2}
    notebook = read(path)
    notebook.cells += [answer, test]
    nbformat.write(notebook, path)
