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


@pytest.mark.skipif(
    not (shutil.which("soffice") and shutil.which("pdftohtml")),
    reason="This needs LibreOffice and poppler",
)
def test_in_libreoffice_nothing_overflows_or_overlaps(built):
    _, path = built
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    for command in (
        ["soffice", profile, "--headless", "--convert-to", "pdf", path.name],
        ["pdftohtml", "-xml", "-zoom", "1", "-fmt", "jpg", f"{path.stem}.pdf", "pages"],
    ):
        subprocess.run(command, cwd=path.parent, check=True, capture_output=True)
    pages = BeautifulSoup((path.parent / "pages.xml").read_bytes(), "xml")("page")
    assert len(pages) == len(slides_in(path))
    for number, page in enumerate(pages, 1):
        boxes = []
        for x in page(["text", "image"]):
            left, top, width, height = (float(x[k]) for k in ("left", "top", "width", "height"))
            if x.name == "image" or x.text.strip():
                boxes.append(Box(x.text, left, top, left + width, top + height))
        assert boxes, number
        for box in (x for x in boxes if x.text != str(number) or x.left < 900):
            assert box.left >= 35 and box.right <= 930 and box.bottom <= 515, (number, box)
        for a, b in combinations(boxes, 2):
            across = min(a.right, b.right) - max(a.left, b.left)
            down = min(a.bottom, b.bottom) - max(a.top, b.top)
            # The box of a line has some space above and below its letters, as has a subscript's.
            assert across < 12 or down < 8, (number, a, b)
