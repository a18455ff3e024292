"""What a lecturer meets who changes a lesson or its deck."""

import io
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from PIL import Image

from epilab import figure
from epilab.course import lessons
from epilab.exercises import find
from tools.slides import build as building
from tools.slides import figures, programs
from tools.slides.fields import fill
from tools.slides.lesson import Lesson
from tools.slides.measure import count_lines, width_of
from tools.slides.slips import slips_of

needs_pandoc = pytest.mark.skipif(bool(programs.missing()), reason="`make slides` installs it")
CELLS = {
    "model": "from epilab import *\nfrom epilab.catalog import SIR\nrate = RATE\nlabel = 'first'",
    "slider": """
def outbreak(beta=rate, start=1):
    return SIR.simulate({"S": 999, "I": start}, {"beta": beta, "gamma": 0.2}, 200)

explore(outbreak, beta=(0.3, 1.0), start={"one": 1, "ten": 10}, alt="An outbreak rises and falls")
""",
    "table": "table({'a|b': {'R0': rate / 0.2}}, '.1f')",
    "later": "label = 'second'",
}


def save_lesson(folder, rate=0.5):
    cells = [new_markdown_cell("# 01 · Rates\n\n**How fast?**\n\nThere were 763 boys.")]
    cells += [new_code_cell(x.replace("RATE", str(rate)), id=name) for name, x in CELLS.items()]
    cells.insert(1, new_markdown_cell("## Part 1a: First"))
    cells.insert(-1, new_markdown_cell("## Part 1b: Second"))
    nbformat.write(new_notebook(cells=cells), path := folder / "01_rates.ipynb")
    return path


@pytest.fixture(scope="module")
def lesson(tmp_path_factory):
    return Lesson(save_lesson(tmp_path_factory.mktemp("lesson")))


def filled(text, lesson, folder):
    (source := folder / "deck.md").write_text(text, encoding="utf-8")
    return fill(source, lesson, folder).markdown.partition("\n---\n\n")[2]


@pytest.fixture
def course(tmp_path, monkeypatch):
    """Builds a deck for the small lesson, and returns the faults."""
    save_lesson(tmp_path)
    monkeypatch.setattr(lessons, "FOLDER", tmp_path)
    monkeypatch.setattr(building, "FOLDER", tmp_path)

    def build(text):
        (tmp_path / "01_rates.md").write_text(text, encoding="utf-8")
        return building.build(tmp_path, frames=0)

    return build


def test_numbers_and_pictures_follow_a_changed_lesson(lesson, tmp_path):
    deck = '{{ lesson.readout("slider", "R₀") }} {{ lesson.entry("table", "a|b", "R0") }}\n\n'
    deck += '{{ lesson.picture("slider") }}'
    before = filled(deck, lesson, tmp_path).split("\n\n")
    after = filled(deck, Lesson(save_lesson(tmp_path, rate=0.8)), tmp_path).split("\n\n")
    assert (before[0], after[0]) == ("2.50 2.5", "4.00 4.0")
    assert before[1] != after[1]


def test_a_picture_has_the_curves_of_its_setting(lesson):
    picture = lesson.picture("slider", alt="Later", beta=0.9, start="ten")
    (curve,) = (x for x in picture.axes[0].lines if x.get_label() == "I")
    ratio = 0.2 * 1009 / 0.9  # The peak of SIR, from its conserved quantity.
    assert max(curve.get_ydata()) == pytest.approx(1009 - ratio * (1 + np.log(999 / ratio)), 1e-3)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("{{ rate:.0% }} and ${{ rate:.0% }}$", r"50% and $50\%$"),
        ("{{ -12345:, }}, $${{ -12345 }}$$", r"−12,345, $$-12\text{,}345$$"),
        ("{{ {'a': 1}['a'] }} {{ [1, 2][0:][1]:.1f }}", "1 2.0"),
        ("{{ '*<b>*' }}", r"\*\<b\>\*"),
        ("```{python}\nx = '$'\n```\n{{ x }} $y$", "\n\\$ $y$"),
        ('{{ lesson.part("1a") }} {{ label }}', "Part 1a: First first"),
        ('{{ lesson.part("1a")[:0] }}{{ label }}', "second"),
        ('{{ (label := "my") }} {{ lesson.part("1a") }} {{ label }}', "my Part 1a: First my"),
    ],
)
def test_a_field_is_written_for_its_place(lesson, tmp_path, text, wanted):
    assert filled(text, lesson, tmp_path) == wanted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{ rate }}", "add a format"),
        ("{{ float('nan'):.1f }}", "is NaN"),
        ('{{ lesson.picture("slidre") }}', "did you mean 'slider'"),
        ('{{ lesson.picture("table") }}', "draws no figure"),
        ('{{ lesson.picture("slider", beta=0.4) }}', "Say what this picture shows"),
        ('{{ lesson.readout("slider", "R₀", bta=1) }}', "did you mean 'beta'"),
        ('{{ lesson.says("764 boys") }}', "does not say"),
        ("```{python}\nassert rate > 1\n```", "no longer fits the lesson"),
        ("![A map](map.png)", "map.png"),
    ],
)
def test_an_error_names_its_line_and_its_cause(lesson, tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"(?i)deck\.md, line 3: .*{message}"):
        filled(f"## Title\n\n{text}\n", lesson, tmp_path)


def test_the_minutes_are_added_up(lesson, tmp_path):
    slide = "## A\n\n::: notes\n{} min. Talk.\n:::\n\n"
    text = slide.format(1) + "# One\n\n" + slide.format(2) + slide.format(4)
    (source := tmp_path / "deck.md").write_text(text, encoding="utf-8")
    minutes = re.findall(r"(\d+) minutes", fill(source, lesson, tmp_path).plan)
    assert minutes == ["7", "1", "6"]


def test_a_figure_has_20_point_text_and_the_lessons_own_is_untouched(monkeypatch):
    original, ax = figure("A line")
    ax.plot([0, 1], label="line")
    ax.text(0.5, 0.2, "small", size=6)
    ax.legend()
    drawn = []
    monkeypatch.setattr(figures, "_unreadable", lambda x: drawn.append(x) or [])
    picture = Image.open(io.BytesIO(figures.render(original).png))
    enlarged = 880 / (72 * drawn[0].get_figwidth())
    assert picture.size == (1760, 704)
    assert {round(x.get_size() * enlarged) for x in drawn[0].findobj(Text) if x.get_text()} == {20}
    assert ax.texts[0].get_size() == 6


def test_a_label_that_follows_its_bar_is_redrawn_on_it():
    original, ax = figure("One bar")
    ax.bar_label(ax.bar([0], [1]), label_type="center")
    twin = figures.duplicate(original)
    twin.set_size_inches(3, 2)
    twin.draw_without_rendering()
    label, bar = (x[0].get_window_extent() for x in (twin.axes[0].texts, twin.axes[0].patches))
    assert label.corners().mean(axis=0) == pytest.approx(bar.corners().mean(axis=0), abs=3)


def test_labels_that_overlap_are_reported():
    original, ax = figure("Two labels")
    for text in "first label", "second label":
        ax.text(0.5, 0.5, text)
    assert figures.render(original).faults == [
        "The labels 'first label' and 'second label' overlap."
    ]


def test_a_missing_letter_is_reported_but_a_deprecation_is_not():
    class Deprecated(UserWarning, DeprecationWarning):  # As in pyparsing, which matplotlib uses.
        pass

    original, ax = figure("A letter that the font lacks")
    ax.text(0.5, 0.5, "\ue000", family="DejaVu Sans")
    ax.xaxis.set_major_formatter(lambda x, _: warnings.warn("old", Deprecated, 1) or f"{x:g}")
    with warnings.catch_warnings(action="ignore"):
        (fault,) = figures.render(original).faults
    assert "missing from font" in fault


def test_one_panel_keeps_the_label_of_a_shared_axis():
    original, (left, right) = figure("Two panels", panels=2, sharey=True)
    left.set_ylabel("cases")
    figures.keep_panel(original, 1)
    plt.close(original)
    assert original.axes == [right] and right.get_ylabel() == "cases"


@given(st.lists(st.text("aiMWβ₀", min_size=1, max_size=9), min_size=1, max_size=40))
def test_no_estimate_of_lines_is_below_what_the_width_needs(words):
    text = " ".join(words)
    lines = count_lines([(text, 24, False)], 400)
    assert width_of(text, 24) / 400 <= lines <= len(words)


def test_the_slips_are_what_the_judge_says():
    growth, judge = np.log(2) / 3, find("r0_from_doubling")
    wrong = [
        4 * growth,
        growth + 1 / 4,
        7 / 3,
        1 + np.log10(2) * 4 / 3,
        1 + growth / 4,
        2 ** (4 / 3),
    ]
    assert slips_of("r0_from_doubling") == [judge.verdict(x).message for x in wrong]
    step = find("euler_step")
    assert slips_of("euler_step")[0] in step.verdict(lambda f, y, h: y + f(y)).message
    assert step.verdict(lambda f, y, h: y + h * f(y)).message not in slips_of("euler_step")
    assert not [x for x in slips_of("peak_from_five_days") if "where did the 2.2 days" in x]


@pytest.mark.slow
@needs_pandoc
def test_an_edited_powerpoint_file_is_never_replaced(course, tmp_path):
    assert course("## One\n\nText") == course("## Two\n\nText") == []
    (pptx := tmp_path / "01_rates.pptx").write_bytes(edited := pptx.read_bytes() + b"mine")
    with pytest.raises(OSError, match="01_rates.pptx has been edited. Rename it"):
        course("## Three\n\nText")
    assert pptx.read_bytes() == edited


@pytest.mark.slow
@needs_pandoc
def test_what_does_not_fit_is_named(course):
    slides = {
        "Long " * 20: "Text",
        "Full": "- A line\n" * 20,
        "Wide": "$$" + "x + " * 60 + "x$$",
        "After": '{{ lesson.picture("slider") }}\n\nMore text',
    }
    faults = course("".join(f"## {title}\n\n{text}\n\n" for title, text in slides.items()))
    wanted = ["more than one line", "too full", "wider than the slide", "after a picture"]
    assert len(faults) == 4 and all(map(str.__contains__, faults, wanted))


@pytest.mark.slow
@needs_pandoc
def test_symbols_in_a_line_become_text_or_are_refused():
    def in_line(latex):
        options = "--to=html", "--lua-filter", Path(programs.__file__).with_name("powerpoint.lua")
        html = programs.pandoc(*options, text=f"${latex}$").decode()
        return re.sub("</?(p|span|em)[^>]*>", "", html).strip().replace("\xa0", " ")

    assert in_line(r"(S^*, -1)") == "(S*, −1)"
    assert in_line(r"R_0 = \beta S - 2 \ln 3") == "R<sub>0</sub> = βS − 2 ln 3"
    for latex in r"\sqrt{x}", "a^{I_0}":
        with pytest.raises(ValueError, match=r"Put it between \$\$ signs"):
            in_line(latex)


@pytest.mark.slow
@needs_pandoc
def test_an_equation_that_cannot_be_drawn_is_refused():
    from tools.slides.equations import picture_of

    with pytest.raises(ValueError, match="langle cannot be drawn"):
        picture_of(r"\Big\langle k \Big\rangle", 24)


@pytest.mark.slow
@needs_pandoc
def test_a_lecturers_own_picture_and_text(course, tmp_path):
    from pptx import Presentation

    Image.new("RGB", (3000, 4000), "grey").save(tmp_path / "map.jpg")
    assert course("## Our town\n\n<script>go()</script>\n\n![A map of the town](map.jpg)") == []
    slide = Presentation(tmp_path / "01_rates.pptx").slides[1]
    (picture,) = (x for x in slide.shapes if hasattr(x, "image"))
    assert (picture.width.pt, picture.height.pt) == (264, 352)
    assert picture._element.xpath(".//p:cNvPr/@descr") == ["A map of the town"]
    page = BeautifulSoup((tmp_path / "01_rates.html").read_bytes(), "html.parser").main
    assert "<script>go()</script>" in page.text and not page.script
    assert (tmp_path / page.img["src"]).is_file()
