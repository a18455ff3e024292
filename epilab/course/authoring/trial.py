"""The first of our steps in a release: complete an edited notebook, and try it."""

import ast
import copy
import re
import shutil
import tempfile
from collections.abc import Iterator
from typing import Any

from nbgrader.preprocessors import ClearSolutions, NbGraderPreprocessor
from traitlets import Bool

from ...exercises.folding import fold
from ...exercises.outline import EDITION, Outline, shipped
from ...exercises.questions import paper_of
from ...exercises.syntax import assigned, parse
from ...validate import listing
from ..cells import code_of, first_error, has_role, label_of, tested_in
from ..folder import Refusal
from ..kernel.execute import Execute, reported, score_of
from ..kernel.verdict import verdict_in
from ..records import Findings
from .labels import add_tests, answers_in, calls, course_points
from .setup_cell import add_setup_cell, code_digest, outline_of, remove_definitions

_MOST_FAULTS = 8
_DEFINE_FAILED = "A cell with define in it must run to its end, after: from epilab import define"
_MARKERS = "### BEGIN SOLUTION and ### END SOLUTION"


class _Execute(Execute):
    also = "__import__('epilab.course.kernel.trial', fromlist='_').start()"


class Trial(NbGraderPreprocessor):
    """The solutions must earn full marks, and the blank must run without an error."""

    anyway = Bool(False, help="Release a notebook even if its trial fails.").tag(config=True)

    def preprocess(self, notebook: Any, resources: Any) -> tuple[Any, Any]:
        cells, name = notebook.cells, resources["nbgrader"]["notebook"]
        ours = {x.digest for edition in range(EDITION) for x in shipped(edition + 1).values()}
        if code_digest(cells) in ours:
            return notebook, resources
        print(f"Trying {name}, with its solutions and without.", flush=True)
        self._notebook, self._folder = notebook, resources["metadata"]["path"]
        notebook.nbformat_minor = max(5, notebook.nbformat_minor)  # New cells come with ids.
        for k, cell in enumerate(cells):
            cell.setdefault("id", f"cell-{k}")
        defined = self._definitions(cells)
        given = [x.args[1] for x in _defines(cells) if len(x.args) > 1]
        if gone := remove_definitions(cells):
            print(f"Only define uses {listing(gone)}, so students will not have that code.")
        points = add_tests(cells, {x: (y[0]["points"], fold(y)) for x, y in defined.items()})
        outline = outline_of(cells, points)
        _warn_of_leaks(given, cells, outline)
        add_setup_cell(cells, outline, [visible for visible, _ in defined.values()])
        faults = [
            f"{x} is defined, and has no answer cell. That needs a placeholder, a solution between "
            f'{_MARKERS}, and check("{x}", ...).'
            for x in defined
            if x not in points
        ]
        faults += self._try_solutions(cells) or self._try_blank(notebook)
        if faults and not self.anyway:
            command = f"epilab release {resources['nbgrader']['assignment']} --anyway"
            raise _refusal(faults, f"To release it in spite of this, run: {command}")
        total = sum(x.metadata.get("nbgrader", {}).get("points", 0) for x in cells)
        automatic = sum(x.metadata.nbgrader.points for x in cells if _is_test(x))
        print(*faults or ["The trial has passed."], sep="\n\n")
        print(f"Points: {total:g}, of which {total - automatic:g} are marked by hand.")
        return notebook, resources

    def _run(self, cells: list) -> list:
        """Run copies of some cells as grading does, beside a copy of the assignment's files."""
        notebook = copy.deepcopy(self._notebook)
        notebook.cells = copy.deepcopy(cells)
        tests = {label_of(x): tested for x in cells if (tested := tested_in(x.source))}
        notebook.metadata["epilab"] = Findings(
            tests={label: test.name for label, test in tests.items()},
            definitions={test.name: test.definition for test in tests.values()},
        ).to_json()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            shutil.copytree(self._folder, folder, dirs_exist_ok=True)
            _Execute(parent=self).preprocess(notebook, {"metadata": {"path": folder}})
        return notebook.cells

    def _definitions(self, cells: list) -> dict[str, list]:
        """Run the source, and return each definition with its visible and its hidden cases."""
        is_new = any(course_points(name) is None for name in answers_in(cells))
        if not is_new and not any(re.search(r"\bdefine\(", x.source) for x in code_of(cells)):
            return {}
        ran = self._run([cell for cell in cells if not has_role(cell, "grade")])
        if any(first_error(cell) and "define(" in cell.source for cell in ran):
            raise _refusal(list(_errors(ran)), _DEFINE_FAILED)
        for cell in ran:
            if reported([cell], "epilab_definition") and not _defines([cell]):
                print(f"Take care. {_where(cell, ran)} has a define that cannot be hidden.")
        defined = reported(ran, "epilab_definition")
        if paper_of(defined):
            raise Refusal("The questions of a personal paper cannot be defined. Use other names.")
        return defined

    def _try_solutions(self, cells: list) -> list[str]:
        ran = self._run(cells)
        if errors := list(_errors(ran)):
            return errors  # A test may have failed only because of these.
        answers, faults = answers_in(ran), []
        for test in filter(_is_test, ran):
            name = getattr(tested_in(test.source), "name", "")
            if (score := score_of(test)) == test.metadata.nbgrader.points or paper_of([name]):
                continue
            if name:
                faults.append(_about_exercise(name, test, answers, ran))
            else:
                why = f" ({error.ename}: {error.evalue})" if (error := first_error(test)) else ""
                faults.append(f"{_where(test, ran)} gives the solution only {score:g} points{why}.")
        return faults

    def _try_blank(self, notebook: Any) -> list[str]:
        blank, _ = ClearSolutions(parent=self).preprocess(copy.deepcopy(notebook), {})
        ran = self._run(blank.cells)
        mend = f"Give each answer a placeholder, such as x = ..., outside {_MARKERS}. A later cell "
        mend += 'that needs an answer must use it under: if check("name", x):'
        faults = [f"Without the solutions: {error}" for error in _errors(ran)]
        faults += [mend] * bool(faults)
        for test in (x for x in ran if _is_test(x) and score_of(x)):
            if tested := tested_in(test.source):
                faults.append(f"The blank earns {tested.name}. Put its answer between {_MARKERS}.")
            else:
                print(f"Take care. The test {label_of(test)} gives points to the blank.")
        return faults


def _defines(cells: list) -> list:
    return [call for cell in code_of(cells) for call in calls("define", parse(cell.source))]


def _warn_of_leaks(answers: list[ast.expr], cells: list, outline: Outline) -> None:
    """Name each variable that is an answer, and each function that only an answer calls."""
    called = {ast.unparse(x.func) for y in answers for x in ast.walk(y) if isinstance(x, ast.Call)}
    for cell in (x for x in code_of(cells) if not has_role(x, "solution")):
        functions = set(re.findall(r"(?m)^def (\w+)", cell.source)) & called - set(outline.shared)
        variables = set(assigned(parse(cell.source))) & set(map(ast.unparse, answers))
        if shown := sorted(functions | variables):
            print(
                f"Take care. {_where(cell, cells)} lets students read {listing(shown)}. To hide "
                "that code, put it above define in the same cell, and use it nowhere else."
            )


def _is_test(cell: Any) -> bool:
    return cell.cell_type == "code" and has_role(cell, "grade") and not has_role(cell, "solution")


def _refusal(faults: list[str], ending: str) -> Refusal:
    more = [f"Other errors: {len(faults) - _MOST_FAULTS}."] * (len(faults) > _MOST_FAULTS)
    return Refusal("\n\n".join(["Its trial run failed.", *faults[:_MOST_FAULTS], *more, ending]))


def _where(cell: Any, cells: list) -> str:
    above = cells[: next(k for k, x in enumerate(cells) if x is cell)]
    text = "\n".join(x.source for x in above if x.cell_type == "markdown")
    under = "".join(f", under {x!r}," for x in re.findall(r"(?m)^#+ +(.+)", text)[-1:])
    return f"The cell that starts {cell.source.strip().partition(chr(10))[0][:50]!r}{under}"


def _errors(cells: list) -> Iterator[str]:
    for cell in cells:
        error, tags = first_error(cell), cell.metadata.get("tags", [])
        # nbgrader's own stub for a solution raises NotImplementedError.
        if error and not (_is_test(cell) or "raises-exception" in tags or _is_stub(error)):
            advice = "".join(f" {x}" for x in reported([cell], "epilab_advice").values())
            cause = f"{error.ename}: {error.evalue}".rstrip(".")
            yield f"{_where(cell, cells)} fails with {cause}.{advice}"


def _is_stub(error: Any) -> bool:
    return error.ename == "NotImplementedError" and not error.evalue


def _about_exercise(name: str, test: Any, answers: dict, ran: list) -> str:
    if name not in answers:
        return f"{name} has a test cell, and no answer cell with a check. Delete {label_of(test)}."
    cell, expression = answers[name]
    said = getattr(verdict_in(test), "message", "")
    if not (arguments := reported(ran, "epilab_suggestion").get(name)):
        mend = f"It needs a solution between {_MARKERS}, below its placeholder and above check."
        mend = mend if said.startswith("Not attempted") else "Check the solution."
        return f"{_where(cell, ran)} earns no marks for {name}. {said} {mend}"
    lines = [
        f"{_where(cell, ran)} earns no marks for {name}. Its solution is told: {said}"
        + reported(ran, "epilab_caution").get(name, ""),
        "If the solution is right, put this directly above check, in place of any other define:\n",
        "    from epilab import define",
        f'    define("{name}", {arguments.replace("{}", expression)})\n',
    ]
    if "cases=" in arguments:
        lines.append("In cases, put several sets of values that differ in every argument.")
    if course_points(name):
        lines.append("This also removes the course's hints. Add your own with hints=[...].")
    return "\n".join(lines).rstrip()
