"""Run each lesson as shipped, with its solutions, and with the answers in tests/lessons/answers."""

import ast
import json
import re

import pytest

from epilab.course.cells import answer_cell, is_written
from epilab.exercises import judges
from epilab.exercises.outline import EDITION
from epilab.exercises.solutions import code_blocks, sections
from tests.support.lessons import (
    LESSONS,
    PRIMERS,
    before_download,
    execute,
    is_elective,
    key_of,
    other_answers,
    read,
    said,
    solved,
    solved_run,
    tried,
)


def over(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def exercises(path):
    return {} if path.name.startswith("11") else judges.of_lesson(key_of(path))


WITH_EXERCISES = [path for path in LESSONS + PRIMERS if not path.name.startswith("11")]


@over(LESSONS + PRIMERS)
def test_as_shipped_nothing_warns_and_nothing_is_attempted(path):
    """nbval shows that these saved outputs are what a run gives."""
    cells = read(path).cells
    assert "stderr" not in [x.get("name") for cell in cells for x in cell.get("outputs", [])]
    for cell in filter(answer_cell, cells):
        assert said(cell).startswith("Not attempted"), cell.source


@pytest.mark.slow
@over(WITH_EXERCISES)
def test_the_solutions_are_correct_on_any_inputs(path):
    cells = {cell.id: cell for cell in solved_run(path)}
    for answer in filter(answer_cell, read(path).cells):
        cell, again = cells[answer.id], cells[f"{answer.id}-again"]
        assert said(cell).startswith("Correct"), (cell.source, said(cell))
        assert [x.evalue for x in again.outputs if x.output_type == "error"] == [], again.source


@pytest.mark.slow
@over(WITH_EXERCISES)
def test_wrong_answers_are_refused_and_other_right_ones_accepted(path, tmp_path, monkeypatch):
    others, faults = other_answers(path), []
    assert set(others) == set(exercises(path))
    assert all("# wrong" in text for text in others.values())
    if is_elective(path):  # It is marked in full before it needs any download.
        cells = tried(path)
        monkeypatch.setenv("EPILAB_DATA", str(tmp_path))
        offline = before_download(cells)
        assert not any(map(answer_cell, cells[len(offline) :]))
        assert offline == cells or "`epilab fetch`" in offline[-1].source
        cells = execute(offline, tmp_path / path.name, pixels=False)
    else:
        cells = solved_run(path)
    for cell in filter(answer_cell, cells):
        wrong = re.match(r"# wrong:? *(.*)", cell.source)
        verdict, advice = ("Not yet", wrong[1]) if wrong else ("Correct", "")
        if not said(cell).startswith(verdict) or advice not in said(cell):
            faults.append(f"{cell.source}\n--> {said(cell)}")
    assert not faults, "\n\n".join(faults)


@over([path for path in LESSONS if path.name[:2] not in ("00", "11")])
def test_a_lesson_has_all_its_elements(path):
    cells = read(path).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert [slot.name for slot in map(answer_cell, cells) if slot] == list(exercises(path))
    assert len(exercises(path)) >= 4
    assert {x.kind for x in exercises(path).values()} == {"derivation", "code", "number"}
    assert all(len(x.hints) >= 2 for x in exercises(path).values())
    assert sum(map(is_written, cells)) == 1
    assert "Rubric" in sections(path.parent / "solutions" / f"{path.stem}.md")["In words"]
    assert "diagram(" in code
    assert f"progress({int(path.name[:2])})" in code


@over(LESSONS + PRIMERS)
def test_a_lesson_reads_well_before_it_is_run(path):
    notebook, text = read(path), path.read_text(encoding="utf-8")
    assert path.stat().st_size < 1_500_000
    assert "vnd.jupyter.widget" not in text
    assert not re.search(r"np\.(float|int)64\(| at 0x", text)
    for cell in notebook.cells:
        assert set(cell.metadata) <= {"tags", "jupyter", "experiments"}
        assert not any(tag.startswith("nbval") for tag in cell.metadata.get("tags", []))
        assert "NBVAL" not in cell.source
        if cell.cell_type == "markdown":
            for target in re.findall(r"\]\((?![a-z]+:|#)([^)#]+)", cell.source):
                assert (path.parent / target).exists(), target
            continue
        assert cell.execution_count
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                assert output.metadata["image/png"]["alt"], cell.source


DRAWS = re.compile(r"\b(plt\.|figure\(|\w*ax\w*(\[.*?\])?\.[a-z_]+\()")


def is_folded(cell):
    return cell.metadata.get("jupyter", {}).get("source_hidden", False)


@over(LESSONS + PRIMERS)
def test_the_mathematics_is_in_front(path):
    code = [cell for cell in read(path).cells if cell.cell_type == "code"]
    for cell in filter(is_folded, code):
        assert re.match(r"# [A-Z].{10,85}\n", cell.source), cell.source
        assert not re.search(r"\b(Model|Flow|sp\.(solve|dsolve|integrate))\(", cell.source)
        assert not answer_cell(cell)
    visible = [cell.source for cell in code if not is_folded(cell)]
    drawing = [source for source in visible if DRAWS.search(source)]
    shown, drawn = (len(re.findall(r"\S.*", "\n".join(x))) for x in (visible, drawing))
    assert drawn <= 0.15 * shown


@over(LESSONS)
def test_a_lesson_ends_with_its_sources_and_says_how_words_are_marked(path):
    cells = read(path).cells
    assert cells[-2].source.startswith("## Sources and further reading")
    for question, answer in zip(cells, cells[1:], strict=False):
        if is_written(answer) and exercises(path):  # The project has one rubric, for all.
            rubric = sections(path.parent / "solutions" / f"{path.stem}.md")["In words"]
            points = re.search(r"\*\*Rubric\*\* (\(\d+ points\))", rubric)[1]
            assert f"**What this is marked on** {points}" in question.source


@over([path for path in LESSONS if 2 <= int(path.name[:2]) <= 7])
def test_the_student_builds_a_model(path):
    solutions = sections(path.parent / "solutions" / f"{path.stem}.md")
    assert any("Model(" in code_blocks(solutions[name])[0] for name in exercises(path))


def printed(cells):
    """The text of each cell's outputs, by id."""
    return {
        cell.id: [x.get("text") or x["data"].get("text/plain") for x in cell.outputs]
        for cell in cells
        if cell.cell_type == "code" and not cell.id.endswith("-again")
    }


@pytest.mark.slow
@over(WITH_EXERCISES)
def test_no_answer_cell_can_break_the_lesson(path):
    """Once it is marked, each answer cell empties and overwrites every name in the lesson."""
    cells = read(path).cells
    assert any(f"begin({json.dumps(key_of(path))}, edition={EDITION})" in x.source for x in cells)
    ours = [cell for cell in cells if cell.cell_type == "code" and not answer_cell(cell)]
    nodes = [node for cell in ours for node in ast.walk(ast.parse(cell.source))]
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    names -= {slot.answer for slot in map(answer_cell, cells) if slot}
    havoc = f"""
for _name in {sorted(names)}:
    if type(_value := globals().get(_name)) in (dict, list):
        _value.clear()
    elif type(_value).__name__ == "ndarray" and _value.flags.writeable:
        _value[...] = 0
{" = ".join(sorted(names))} = 1 / 25"""
    wrecked = list(solved(path))
    answers = [cell for cell in wrecked if answer_cell(cell)]
    for cell in answers:
        cell.source = re.sub(r"^(check\(.*)", r"print(\1)", cell.source, flags=re.M) + havoc
    expected, found = printed(solved_run(path)), printed(execute(wrecked, path, pixels=False))
    for cell in answers:
        assert found.pop(cell.id)[-1].startswith("Correct"), expected.pop(cell.id)
    assert found == {key: expected[key] for key in found}


def test_the_index_of_judges_lists_every_exercise_once():
    homes = [(name, key_of(path)) for path in WITH_EXERCISES for name in exercises(path)]
    assert sorted(homes) == sorted(judges.LESSON_OF.items())
