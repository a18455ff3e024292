"""What every deck's Markdown must have to be a lecture. No lesson is run."""

import re
from functools import cache
from typing import NamedTuple

import pytest

from epilab.course.authoring.parts import parts_of
from epilab.course.cells import answer_cell
from epilab.course.lessons import find_lessons, read_lesson
from tools.slides.build import FOLDER
from tools.slides.fields import CODE, FIELD

LESSONS = [x for x in find_lessons() if x.name[:2].isdigit() and x.name[:2] not in ("00", "11")]
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
NUMBER = r"(?<![\w.])(?<![A-Za-z]-)\d+(?:,\d{3})*(?:\.\d+)?(?![a-zA-Z\d]|\.\d)(?:\\?%)?"


class Slide(NamedTuple):
    title: str
    body: str
    notes: str


def source_of(lesson):
    return (FOLDER / f"{lesson.stem}.md").read_text(encoding="utf-8")


@cache
def sections_of(lesson):
    """The slides under each heading. Those before the first are under ''."""
    pieces = re.split(r"(?m)^# (.+)", re.sub(CODE, "", source_of(lesson)))
    found = {}
    for heading, text in zip(["", *pieces[1::2]], pieces[::2], strict=True):
        parts = re.split(r"(?m)^## (.+)", text)
        halves = (x.partition("::: notes\n")[::2] for x in parts[2::2])
        found[heading] = [Slide(t, *x) for t, x in zip(parts[1::2], halves, strict=True)]
    return found


def lecture_of(lesson):
    return [
        x for name, slides in sections_of(lesson).items() if "demon" not in name for x in slides
    ]


def exercises_in(cells):
    return [slot.name for slot in map(answer_cell, cells) if slot]


def test_there_are_no_other_decks():
    assert {x.stem for x in FOLDER.glob("*.md")} == {x.stem for x in LESSONS}


@each_lesson
def test_a_deck_has_an_opening_then_each_part_then_the_demonstrators_pages(lesson):
    parts = [f'{{{{ lesson.part("{x.label}") }}}}' for x in parts_of(lesson)]
    assert list(sections_of(lesson)) == ["", *parts, "For demonstrators"]
    assert sections_of(lesson)[""]


@each_lesson
def test_each_part_has_8_to_12_slides_with_a_vote_and_its_lab(lesson):
    cells = read_lesson(lesson, {}).cells
    for part in parts_of(lesson):
        slides = sections_of(lesson)[f'{{{{ lesson.part("{part.label}") }}}}']
        assert 8 <= len(slides) <= 12, part.label
        assert any(x.title.startswith("Vote: ") for x in slides), part.label
        (lab,) = (x for x in slides if x.title == f"In the lab: part {part.label}")
        named = re.findall(r'lesson\.exercise\("(\w+)"', lab.body)
        assert named == exercises_in(cells[part.cells]), part.label


@each_lesson
def test_each_slide_has_a_time_and_something_to_say(lesson):
    for slide in lecture_of(lesson):
        assert re.match(r"\d+ min\. \w.{20}", slide.notes, re.DOTALL), slide.title


@each_lesson
def test_a_vote_explains_each_wrong_answer_and_a_picture_settles_it(lesson):
    slides, answers = lecture_of(lesson), []
    for vote, after in zip(slides, slides[1:], strict=False):
        if vote.title.startswith("Vote: "):
            choices = set(re.findall(r"(?m)^([A-D])\.  ", vote.body))
            (right,) = re.findall(r"The answer is ([A-D])\b", vote.notes)
            assert len(choices) > 2 and right in choices, vote.title
            assert set(re.findall(r"(?m)^([A-D]): ", vote.notes)) == choices - {right}, vote.title
            assert re.search(r"\n\n\{\{ .* \}\}\s*$", after.body, re.DOTALL), after.title
            answers.append(right)
    assert len(set(answers)) > 1, "A class would soon learn the letter."


@each_lesson
def test_an_explorer_moves_in_each_deck(lesson):
    assert "lesson.explorer(" in source_of(lesson)


@each_lesson
def test_demonstrators_get_a_question_and_the_slips_for_each_exercise(lesson):
    asked = [
        re.search(r'lesson\.slips\("(\w+)"', slide.body)[1]
        for slide in sections_of(lesson)["For demonstrators"]
        if re.match(r"\s*\*\*Ask:\*\* .*\?", slide.body)
    ]
    assert list(dict.fromkeys(asked)) == exercises_in(read_lesson(lesson, {}).cells)


@each_lesson
def test_no_result_is_typed_by_hand(lesson):
    """A typed number is small and whole, or a year, or an input in the lesson's code."""
    cells = read_lesson(lesson, {}).cells
    code, words = (
        "\n".join(x.source for x in cells if x.cell_type == kind) for kind in ("code", "markdown")
    )
    allowed = {*map(str, range(11)), "100", "100%", "95%", *re.findall(NUMBER, code)}
    allowed |= set(re.findall(r"\b(?:1[6-9]|20)\d\d\b", words))
    text = re.sub(rf"{CODE}|{FIELD}|\d+ min\.|[Ll]essons? \d\d( and \d\d)?", "", source_of(lesson))
    assert set(re.findall(NUMBER, text)) - allowed == set()
