"""Take each lesson in a real JupyterLab. Set EPILAB_SCREENSHOTS to a folder to keep pictures."""

import os
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

from epilab.course.cells import answer_cell
from epilab.exercises.solutions import code_blocks, sections
from tests.browser.lab import NOTEBOOK, Tab, chromium, server, top_layer
from tests.support.classroom import at, epilab, role
from tests.support.data_files import require_data
from tests.support.lessons import (
    LESSONS,
    PAPERS,
    PRIMERS,
    REVISION,
    ROOT,
    downloads,
    other_answers,
    read,
)

expect.set_options(timeout=30_000)
BROKEN = ".jupyter-widgets-error-widget, .jupyter-widgets-disconnected, mjx-merror"
PICTURE = """image => {
    if (!image.complete || !image.naturalWidth) return null;
    const canvas = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext('2d');
    canvas.drawImage(image, 0, 0);
    const {data} = canvas.getImageData(0, 0, image.naturalWidth, image.naturalHeight);
    return new Uint32Array(data.buffer).reduce((sum, pixel) => (Math.imul(sum, 31) + pixel) | 0, 7);
}"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = shutil.copytree(ROOT / "notebooks", tmp_path_factory.mktemp("lab") / "course")
    with server(folder) as address, chromium() as browser:
        yield browser, address


def picture(box, *, like=None, unlike=None):
    """Wait for the picture that is wanted, and for the kernel to rest. Return its fingerprint."""
    image = top_layer(box).element_handle()
    script = f"""([image, like, unlike]) => {{
        const now = ({PICTURE})(image);
        const resting = {NOTEBOOK}.sessionContext.session.kernel.status === 'idle';
        const steady = image.seen === image.src;
        image.seen = image.src;
        const wanted = now !== null && now !== unlike && (like ?? now) === now;
        return resting && steady && wanted && [now];
    }}"""
    found = box.page.wait_for_function(
        script, arg=[image, like, unlike], polling=80, timeout=20_000
    )
    return found.json_value()[0]


def reset(box, first):
    box.get_by_role("button", name="Reset").click()
    assert picture(box, like=first) == first


def check_layout(box):
    pane = box.page.locator(".jp-WindowedPanel-outer").first.bounding_box()
    own = box.bounding_box()
    assert own["height"] <= pane["height"], "Controls and picture do not fit on one screen."
    assert own["x"] + own["width"] <= pane["x"] + pane["width"]
    clipped = "all => all.filter(x => x.scrollWidth > x.clientWidth + 1).map(x => x.textContent)"
    assert box.locator(".widget-label, .widget-readout, button").evaluate_all(clipped) == []
    assert box.evaluate(
        "x => x.scrollWidth <= x.clientWidth && x.scrollHeight <= x.clientHeight + 1"
    )
    layers = box.locator("img.widget-image").all()
    assert layers[0].bounding_box() == layers[1].bounding_box(), "The curves are off their axes."
    assert layers[0].bounding_box()["width"] == 800
    kind = "x => x.naturalWidth && x.src.split(';')[0]"
    assert [layer.evaluate(kind) for layer in layers] == ["data:image/svg+xml"] * 2


def check_figures(tab):
    for index, cell in enumerate(tab.cells()):
        plain = [x.get("data", {}).get("text/plain", "") for x in cell.get("outputs", [])]
        if any("".join(text).startswith("<Figure") for text in plain):
            image = tab.cell(index).locator(".jp-RenderedImage img").first
            expect(image).not_to_have_js_property("naturalWidth", 0)
            assert image.evaluate("x => x.naturalWidth / x.clientWidth") > 1.99, cell["source"]


def check_controls(box):
    page, first = box.page, picture(box)
    place = top_layer(box).bounding_box()
    for handle in box.get_by_role("slider").all():
        at_top = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        handle.press("Home" if at_top else "End")
        far = picture(box, unlike=first)
        assert top_layer(box).bounding_box() == place, "The picture jumped."
        reset(box, first)

        grip = handle.bounding_box()
        track = handle.locator("xpath=ancestor::div[contains(@class, 'noUi-base')]").bounding_box()
        y = grip["y"] + grip["height"] / 2
        page.mouse.move(grip["x"] + grip["width"] / 2, y)
        page.mouse.down()
        for share in (0.9, 0.1, -0.05 if at_top else 1.05):
            page.mouse.move(track["x"] + share * track["width"], y, steps=6)
        page.mouse.up()
        assert picture(box, like=far) == far
        reset(box, first)
    for menu in box.locator("select").all():
        menu.select_option(index=menu.evaluate("x => (x.selectedIndex + 1) % x.length"))
        assert picture(box, unlike=first) != first
        reset(box, first)
    for tick in box.get_by_role("checkbox").all():
        tick.click()
        assert picture(box, unlike=first) != first
        reset(box, first)
    for play in box.locator(".widget-play button:first-child").all():
        image = top_layer(box)
        play.click()
        for _ in range(3):
            expect(image).not_to_have_attribute("src", image.get_attribute("src"))
        expect(box.get_by_role("button", name="Reset")).to_be_disabled()
        play.click()
        picture(box, unlike=first)
        reset(box, first)


def check_feedback(tab, path):
    index, slot = next(
        ((k, s) for k, s in enumerate(map(answer_cell, read(path).cells)) if s), (0, None)
    )
    if slot:
        others = code_blocks(other_answers(path)[slot.name])
        wrong = next(code for code in others if code.startswith("# wrong"))
        right = code_blocks(sections(path.parent / "solutions" / f"{path.stem}.md")[slot.name])[0]
        for code, verdict in [(wrong, "Not yet"), (right, "Correct")]:
            cell = tab.run_cell(index, slot.with_code(code))
            expect(cell.locator(".epilab-feedback")).to_have_text(re.compile(f"^{verdict}"))


@pytest.mark.parametrize("path", LESSONS + PRIMERS, ids=lambda path: path.stem)
def test_lesson(lab, path):
    if any(map(downloads, read(path).cells)):
        require_data()
    with Tab(*lab, path.relative_to(ROOT / "notebooks").as_posix()) as tab:
        tab.theme("Light")
        for index, stored in enumerate(read(path).cells):
            if any("image/png" in x.get("data", {}) for x in stored.get("outputs", [])):
                image = tab.cell(index).locator(".jp-RenderedImage img").first
                expect(image).to_be_visible()
                expect(image).not_to_have_js_property("naturalWidth", 0)
        expect(tab.page.locator(f"{BROKEN}, .jupyter-widgets")).to_have_count(0)

        tab.run_all()
        for cell in tab.cells():
            assert cell["cell_type"] != "code" or cell["execution_count"], cell["source"]
            for output in cell.get("outputs", []):
                assert output["output_type"] != "error", output
                assert output.get("name") != "stderr", output
        check_figures(tab)
        for box in tab.explorers():
            check_controls(box)
        for theme in ("Light", "Dark"):
            tab.theme(theme)
            count = 0
            for count, box in enumerate(tab.explorers(), start=1):
                picture(box)
                if folder := os.environ.get("EPILAB_SCREENSHOTS"):
                    tab.page.screenshot(path=Path(folder, f"{path.stem}-{count}-{theme}.png"))
                check_layout(box)
            assert count == path.read_text(encoding="utf-8").count('"<Explorer: ') > 0
        expect(tab.page.locator(BROKEN)).to_have_count(0)
        check_feedback(tab, path)


def test_the_course_opens_on_a_slider(lab):
    with Tab(*lab, "00_start_here.ipynb") as tab:
        tab.run_all()
        slider = next(tab.explorers()).get_by_role("slider").first
        tab.page.locator(".jp-WindowedPanel-outer").first.evaluate("pane => pane.scrollTop = 0")
        expect(slider).to_be_in_viewport(ratio=1)


def test_revision_shows_the_working_and_leads_to_the_part_that_teaches_it(lab):
    place = {cell.id: k for k, cell in enumerate(read(REVISION).cells)}
    with Tab(*lab, REVISION.name) as tab:
        tab.run_all()
        box = tab.cell(place["practice"]).locator(".jp-OutputArea")
        box.locator("select").select_option(label="lesson 08")
        expect(box).to_contain_text("probability")
        box.get_by_role("textbox").fill("7000")
        box.get_by_role("button", name="Check").click()
        expect(box).to_contain_text(re.compile("7000 is not correct.*Part 8[ab] teaches"))
        expect(box).not_to_contain_text("$")
        if folder := os.environ.get("EPILAB_SCREENSHOTS"):
            tab.page.screenshot(path=Path(folder, "revision.png"))
        row = tab.cell(place["formulas"]).locator("tr", has_text="herd immunity threshold")
        row.get_by_role("link").click()
        expect(tab.page.get_by_role("heading", name="Part 3c")).to_be_in_viewport()
        tab.page.get_by_role("tab", name=REVISION.name).click()


def test_a_students_working_beside_the_lessons_names(lab):
    (path,) = [path for path in LESSONS if path.name.startswith("05")]
    cells = read(path).cells
    index = next(k for k, cell in enumerate(cells) if answer_cell(cell))
    folded = next(k for k, cell in enumerate(cells) if "jupyter" in cell.metadata)

    def own_cell(source):
        last = len(tab.cells()) - 1
        tab.cell(last)
        tab.command("notebook:insert-cell-below")
        return tab.run_cell(last + 1, source).locator(".jp-OutputArea")

    with Tab(*lab, path.name) as tab:
        tab.run_all()
        expect(tab.cell(folded).locator(".jp-InputPlaceholder")).to_contain_text("# ")
        answer = tab.run_cell(index, f"alpha = 1 / 25\n{cells[index].source}")
        expect(answer.locator(".epilab-feedback")).to_contain_text("'alpha' will be back")
        expect(own_cell("print(alpha)")).to_have_text("alpha")
        expect(own_cell("alpha = 1 / 25")).to_contain_text("changed the lesson's 'alpha'")
        expect(own_cell("restore()\nprint(alpha)")).to_contain_text("back. alpha")


def test_an_instructors_own_lesson(lab, tmp_path):
    manual = sections(ROOT / "docs" / "changing.md")
    epilab(tmp_path, "course", ".", "--lessons", 2)
    (source := at(tmp_path, "source", lesson="dengue")).parent.mkdir()
    notebook = read(LESSONS[0])
    notebook.cells = list(map(nbformat.v4.new_code_cell, code_blocks(manual["Write a lesson"])))
    nbformat.write(notebook, source)
    epilab(tmp_path, "release", "dengue")
    release = at(tmp_path, "release", lesson="dengue")
    place = {role(cell): k for k, cell in enumerate(read(release).cells)}
    steps = [
        ("dengue_r0", "r0 = 2.5\ncheck('dengue_r0', r0)\nprint('next')", "Correct. Well done."),
        ("threshold", "share = 1 - gamma(1/beta)\ncheck('threshold', share)", "Advice. Write *"),
        (None, "progress()", "2 of 5"),
    ]
    with server(release.parent) as address, Tab(lab[0], address, release.name) as tab:
        tab.page.set_viewport_size({"width": 1366, "height": 2400})
        tab.run_all()
        setup = tab.cell(place["epilab_setup"]).locator(".jp-InputPlaceholder")
        expect(setup).to_contain_text("# This cell sets up the exercises.")
        for label, code, said in steps:
            output = tab.run_cell(place[label], code).locator(".jp-OutputArea")
            expect(output).to_contain_text(said)
        if folder := os.environ.get("EPILAB_SCREENSHOTS"):
            tab.page.screenshot(path=Path(folder, "own_lesson.png"))


@pytest.mark.parametrize("path", PAPERS, ids=lambda path: path.stem)
def test_a_practice_paper(lab, path):
    cells = read(path).cells
    opening = next(k for k, cell in enumerate(cells) if "student_id = ..." in cell.source)
    last = max(k for k, cell in enumerate(cells) if answer_cell(cell))
    plan = answer_cell(cells[last]).with_code("plan = Schedule(0).step(90, 0.4).step(120, 0)")
    steps = [
        (opening, cells[opening].source.replace("...", '"practice 1"'), "for practice"),
        (last, plan, "Recorded. Measures from day 90 to day 120, which take 12.0 days"),
        (len(cells) - 1, "reveal()", "Yours costs 12.0 days"),
    ]
    with Tab(*lab, f"papers/{path.name}") as tab:
        tab.run_all()
        tab.page.set_viewport_size({"width": 1366, "height": 3000})
        for index, source, said in steps:
            output = tab.run_cell(index, source).locator(".jp-OutputArea")
            expect(output).to_contain_text(said)
            expect(output).not_to_contain_text("$")
            if folder := os.environ.get("EPILAB_SCREENSHOTS"):
                output.screenshot(path=Path(folder, f"{path.stem}-{index}.png"))
        expect(tab.page.locator(BROKEN)).to_have_count(0)
