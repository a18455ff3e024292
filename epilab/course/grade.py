"""`epilab grade`: collect, grade what has changed, write the feedback, export, and report."""

import multiprocessing
import os
import sys
import textwrap
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from ..exercises.questions import PAPERS, paper_of
from ..validate import listing, unknown
from . import platforms, secret, worker
from .export import marks, write_marks
from .folder import assignment_named, load, locked
from .handin import HandIn, files_in, students
from .master import Master, masters
from .places import place
from .reading import read_cells
from .records import Records, digest, open_gradebook
from .release import release
from .repair import Repair
from .standing import ABSENT, BY_HAND, CHECK, MARKED, NOT_GRADED, autograded, has_run

_MOST_LISTED = 20
Job = tuple[str, dict[str, str], bool]  # A student, what their marks rest on, whether to regrade.


def grade(
    root: Path,
    lesson: str,
    archive: Path | None = None,
    worksheet: Path | None = None,
    out_of: float | None = None,
    accept: Sequence[str] = (),
    force: bool = False,
    jobs: int | None = None,
) -> None:
    """Bring the marks, feedback and spreadsheets of one assignment up to date."""
    app, complaints = load(root)
    course = app.coursedir
    if lesson in PAPERS and not place(course, "source", lesson).exists():
        raise ValueError(
            f"That paper has not been set. Run: epilab personal {lesson} --roster FILE"
        )
    assignment = assignment_named(course, lesson)
    with locked(root):
        with open_gradebook(course) as gradebook:
            known = any(x.name == assignment and x.notebooks for x in gradebook.assignments)
        if not known:  # The students worked in copies from `epilab init`.
            release(app, complaints, assignment)
        with open_gradebook(course) as gradebook:
            _accept(gradebook, assignment, accept)
            platforms.receive(course, gradebook, assignment, archive, worksheet, out_of)
            register = _register(course, gradebook, assignment)
            todo = _plan(app, gradebook, assignment, force, register)
            gradebook.db.commit()
        _work_through(root, assignment, todo, jobs)
        with open_gradebook(course) as gradebook:
            rows = list(marks(course, gradebook))
            write_marks(Path(course.root, "grades.csv"), rows)
            rows = [x for x in rows if x["assignment"] == assignment and x["status"] != ABSENT]
            uploads = platforms.send(course, gradebook, assignment, rows)
            uploads += _absent(register, Records(gradebook)["platform", assignment], rows)
    _report(course, assignment, rows, uploads)


def _accept(gradebook: Any, assignment: str, ids: Sequence[str]) -> None:
    """Lower the flags on work that was graded before this run, so that a person has seen it."""
    graded = {x.student.id: x for x in gradebook.find_assignment(assignment).submissions}
    for student in ids:
        if student not in graded:
            raise ValueError(unknown("graded student", student, graded))
        for notebook in graded[student].notebooks:
            notebook.flagged = False


def _register(course: Any, gradebook: Any, assignment: str) -> Any:
    """The Register, if this is a personal paper."""
    released = masters(course, gradebook.find_assignment(assignment))
    if not (paper := paper_of([name for master in released for name in master.exercises])):
        return None
    from .register import Register  # It brings in pandas, which is slow to import.

    return Register(course.root, paper).required()


def _absent(register: Any, ledger: dict[str, Any], rows: list[dict[str, Any]]) -> list[str]:
    if not register:
        return []
    found = [register.whose(row["student_id"], ledger) for row in rows]
    absent = [student for student in register.students if [student] not in found]
    more = f" and {len(absent) - _MOST_LISTED} more" * (len(absent) > _MOST_LISTED)
    said = f"On the roster, with no work matched: {listing(absent[:_MOST_LISTED])}{more}."
    return [said] if absent else []


def _plan(app: Any, gradebook: Any, assignment: str, force: bool, register: Any) -> list[Job]:
    course, records, task = app.coursedir, Records(gradebook), gradebook.find_assignment(assignment)
    released, graded = masters(course, task), {x.student.id: x for x in task.submissions}
    given = files_in(place(course, "source", assignment))
    if register:  # A late student changes the class's file, but nobody else's marks.
        given = {x: path for x, path in given.items() if x.name != register.class_file}
        owners = register.owners(course, assignment, ledger := records["platform", assignment])
    code = sorted(Path(__file__).parents[1].rglob("*.py"))
    setup = digest(
        [master.digest for master in released],
        [path.read_bytes() for path in [*given.values(), *code] if path.suffix != ".ipynb"],
        [secret.seed() or None, app.config.Execute, app.config.LateSubmissionPlugin],
    )
    todo = []
    for student in students(course):
        handed_in = HandIn(course, student, released)
        work: Any = graded.get(student)
        if not handed_in:
            continue
        inputs = {"files": handed_in.digest, "setup": digest(setup, (work or task).duedate)}
        if register:
            whose = register.whose(student, ledger)
            rivals = [x for x in owners if owners[x] == whose]
            inputs["case"] = digest(whose, rivals if len(whose) == 1 else list(register.students))
        run = records["run", assignment, student]
        # This comes first, because it brings old records up to date whether or not we regrade.
        stands = work and all([_stands(records, work, handed_in, x) for x in released])
        if force or not stands or run.get("inputs") != inputs:
            todo += [] if handed_in.why_not() else [(student, inputs, True)]
        else:
            pages = place(course, "feedback", assignment, student)
            written = all((pages / f"{master.name}.html").is_file() for master in released)
            if not written or run.get("feedback") != worker.shown_in_feedback(work):
                todo.append((student, inputs, False))
    return todo


def _stands(records: Records, work: Any, handed_in: HandIn, master: Master) -> bool:
    """Whether a notebook was graded to its end on these files, and its feedback is whole."""
    (notebook,) = [x for x in work.notebooks if x.name == master.name]
    path, key = autograded(handed_in.course, handed_in.student, master), ("marks", notebook.id)
    if not has_run(path):
        return False
    if not records[key]:  # From a course folder of format 1. Its hand marks are for these answers.
        records[key] = {"answers": Repair(read_cells(path.read_bytes()), master).answers}
    # Once a paper's doubts have been accepted, its feedback can have the truth.
    owed = records[key].get("held") and not notebook.flagged
    return records[key].get("files") == handed_in.digest and not owed


def _work_through(root: Path, assignment: str, todo: list[Job], jobs: int | None) -> None:
    regraded = sum(regrade for *_, regrade in todo)
    print(f"To grade: {regraded}. To have only new feedback: {len(todo) - regraded}.", flush=True)
    if not todo:
        return
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # A forked worker need not import nbgrader again, but only Linux forks safely.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    size = min(jobs or cores, len(todo))
    with ProcessPoolExecutor(size, context, worker.start, (root, regraded > 0)) as pool:
        try:
            started = {pool.submit(worker.mark, assignment, *job): job[0] for job in todo}
            for k, done in enumerate(as_completed(started), start=1):
                print(f"[{k}/{len(todo)}] {started[done]}: {done.result()}", flush=True)
        except BaseException as error:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            if isinstance(error, BrokenExecutor):
                raise OSError(
                    "A grading process was ended, perhaps for want of memory. Run the command "
                    "again to carry on, with --jobs 1 if it happens again."
                ) from None
            raise


def _report(course: Any, assignment: str, rows: list[dict[str, Any]], uploads: list[str]) -> None:
    if not rows:
        where = place(course, "submitted", assignment, "STUDENT")
        print(f"Nothing has been handed in. Give --from FILE.zip, or put each notebook in {where}")
        return
    counts = Counter(row["status"] for row in rows)
    tally = [f"{counts[x]} {x}" for x in (MARKED, BY_HAND, CHECK, NOT_GRADED) if counts[x]]
    print(f"\nHanded in: {len(rows)} ({', '.join(tally)}).")
    print(f"The marks are in grades.csv, and the feedback in {course.feedback_directory}/.")
    print(*uploads, sep="\n", end="\n" * bool(uploads))
    if counts[MARKED] == len(rows):
        print("No notebook needs a person.")
        return
    print("\nWhat needs a person:")
    listed = [row for status in (NOT_GRADED, CHECK) for row in rows if row["status"] == status]
    for row in listed[:_MOST_LISTED]:
        line = f"{row['student_id']} ({row['status']}): {row['note']}"
        print(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="      "))
    if len(listed) > _MOST_LISTED:
        print(f"  And {len(listed) - _MOST_LISTED} more, in grades.csv.")
    if counts[BY_HAND]:
        print(f"  To mark by hand: {counts[BY_HAND]}.")
    print("Run jupyter lab here, and open Nbgrader > Formgrader > Manual Grading. Then run:")
    print(f"  epilab grade {assignment}" + " --accept STUDENT ..." * bool(counts[CHECK]))
