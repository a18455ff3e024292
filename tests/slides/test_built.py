"""Build each deck from its lesson, and look at it through LibreOffice."""

import re
import shutil
import subprocess
from itertools import combinations
from typing import NamedTuple

import pytest
from bs4 import BeautifulSoup

from epilab.course.lessons import read_lesson
from tests.slides.test_lectures import LESSONS, exercises_in, source_of
from tools.slides import programs
from tools.slides.build import build
from tools.slides.slips import slips_of

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(bool(programs.missing()), reason="`make slides` installs what this needs"),
]
needs_libreoffice = pytest.mark.skipif(
    not (shutil.which("soffice") and shutil.which("pdftohtml")),
    reason="This needs LibreOffice and poppler",
)


class Box(NamedTuple):
    text: str
    left: float
    top: float
    right: float
    bottom: float


@pytest.fixture(scope="module", params=LESSONS, ids=lambda path: path.stem)
def built(request, data_folder, tmp_path_factory):
    """The lesson and its PowerPoint file. The deck's assertions have run, and it has no faults."""
    folder = tmp_path_factory.mktemp("slides")
    assert build(folder, [request.param.name[:2]], frames=0) == []
    return request.param, folder / f"{request.param.stem}.pptx"


def slides_in(path):
    from pptx import Presentation

    return list(Presentation(path).slides)


def test_powerpoint_has_editable_equations_alt_text_notes_and_large_text(built):
    lesson, path = built
    slides, source = slides_in(path), source_of(lesson)

    def every(query):
        return [x for slide in slides for x in slide._element.xpath(query)]

    assert len(slides) == 1 + len(re.findall(r"(?m)^##? ", re.sub(r"(?s)```.*?```", "", source)))
    equations = every(".//*[local-name()='Choice']//*[local-name()='oMathPara']")
    pictured = every(".//*[local-name()='Fallback']/p:pic")
    assert len(equations) == len(pictured) == source.count("$$") // 2
    alts = [x.get("descr", "") for x in every(".//p:pic//p:cNvPr")]
    assert len(alts) > len(pictured)
    assert [x for x in alts if len(x) < 12 or ".png" in x] == []
    assert min(map(int, every(".//a:rPr/@sz | .//a:defRPr/@sz"))) >= 2000
    notes = [x.notes_slide.notes_text_frame.text for x in slides if x.has_notes_slide]
    assert len([x for x in notes if re.match(r"\d+\smin\.", x)]) == source.count("::: notes")
    assert notes[0].startswith("The whole deck takes about")
    assert "{{" not in "".join([*notes, *every(".//a:t/text()")])


def test_demonstrators_get_every_slip(built):
    lesson, path = built

    def letters(text):
        return re.sub(r"[\W_]", "", text)

    shown = letters("".join(x for s in slides_in(path) for x in s._element.xpath(".//a:t/text()")))
    for name in exercises_in(read_lesson(lesson, {}).cells):
        assert slips_of(name), name
        assert [x for x in slips_of(name) if letters(x) not in shown] == []


def boxes_in_libreoffice(path):
    """Yield the words and pictures of each slide, with the places where LibreOffice draws them."""
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    for command in (
        ["soffice", profile, "--headless", "--convert-to", "pdf", path.name],
        ["pdftohtml", "-xml", "-zoom", "1", "-fmt", "jpg", f"{path.stem}.pdf", "pictures"],
        ["pdftotext", "-bbox", f"{path.stem}.pdf", "words.xml"],
    ):
        subprocess.run(command, cwd=path.parent, check=True, capture_output=True)
    files = [path.with_name(name).read_bytes() for name in ("words.xml", "pictures.xml")]
    for words, pictures in zip(*(BeautifulSoup(x, "xml")("page") for x in files), strict=True):
        edges = "xMin", "yMin", "xMax", "yMax"
        boxes = [Box(x.text, *(float(x[k]) for k in edges)) for x in words("word")]
        for x in pictures("image"):
            left, top, width, height = (float(x[k]) for k in ("left", "top", "width", "height"))
            boxes.append(Box("a picture", left, top, left + width, top + height))
        yield boxes


def faults_in_libreoffice(path):
    pages = list(boxes_in_libreoffice(path))
    assert len(pages) == len(slides_in(path)) and all(pages)
    for number, boxes in enumerate(pages, 1):
        for box in (x for x in boxes if x.text != str(number) or x.left < 900):
            if box.left < 35 or box.right > 930 or box.bottom > 515:
                yield number, "overflow", box
        for a, b in combinations(boxes, 2):
            across = min(a.right, b.right) - max(a.left, b.left)
            down = min(a.bottom, b.bottom) - max(a.top, b.top)
            # The box of a word has some space above and below its letters, as has a subscript's.
            if across >= 12 and down >= 8:
                yield number, "overlap", a, b


@needs_libreoffice
def test_in_libreoffice_nothing_overflows_or_overlaps(built):
    assert list(faults_in_libreoffice(built[1])) == []


@needs_libreoffice
def test_text_that_overflows_or_overlaps_is_found(tmp_path):
    from pptx import Presentation
    from pptx.util import Pt

    deck = Presentation()
    deck.slide_width, deck.slide_height = Pt(960), Pt(540)
    for tops in [100, 200], [100, 110], [505]:
        shapes = deck.slides.add_slide(deck.slide_layouts.get_by_name("Blank")).shapes
        for top in tops:
            shapes.add_textbox(Pt(100), Pt(top), Pt(400), Pt(30)).text = f"Day{top}"
    deck.save(path := tmp_path / "faulty.pptx")
    assert {x[:2] for x in faults_in_libreoffice(path)} == {(2, "overlap"), (3, "overflow")}
