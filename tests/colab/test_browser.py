"""Explorers, play buttons and exercises in the classic Notebook, which speaks ipywidgets 7.

Set EPILAB_SCREENSHOTS to a folder to keep pictures.
"""

import json
import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from epilab.course.cells import answer_cell, is_written
from epilab.exercises.solutions import code_blocks, sections
from tests.browser.lab import chromium, server, top_layer
from tests.support.data_files import require_data
from tests.support.lessons import LESSONS, REVISION, downloads, other_answers, read

expect.set_options(timeout=30_000)
EXPLORER = ".output_subarea > .widget-vbox:has(img.widget-image)"
FINISHED = "Jupyter.notebook.get_cells().every(x => x.input_prompt_number !== '*')"


@pytest.fixture(scope="module")
def open_and_run(python, course):
    @contextmanager
    def tab(path, kernel="python3"):
        if any(map(downloads, read(path).cells)):
            require_data()
        notebook = json.loads(path.read_bytes())
        notebook["metadata"]["kernelspec"]["name"] = kernel
        (course / path.name).write_text(json.dumps(notebook), encoding="utf-8")
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(90_000)
        # Colab's outputs have no font for icons.
        page.route(lambda x: not x.startswith(url) or "fontawesome" in x, lambda x: x.abort())
        page.goto(f"{url}notebooks/{path.name}?token={token}")
        page.wait_for_function("window.Jupyter?.notebook?.kernel?.widget_manager")
        page.wait_for_function("Jupyter.notebook.kernel.info_reply.status")
        try:
            page.evaluate("Jupyter.notebook.set_autosave_interval(0)")
            page.evaluate("Jupyter.notebook.execute_all_cells()")
            page.wait_for_function(FINISHED)
            assert page.locator(".output_error, .output_stderr").all_inner_texts() == []
            yield page
        finally:
            page.evaluate("new Promise(done => Jupyter.notebook.session.delete(done, done))")
            page.close()

    with server(course, python) as (url, token), chromium() as browser:
        yield tab


def keep(locator, name):
    if folder := os.environ.get("EPILAB_SCREENSHOTS"):
        locator.screenshot(path=Path(folder, f"colab-{name}.png"))


def run_cell(page, index, source):
    script = (
        "([k, text]) => { const x = Jupyter.notebook.get_cell(k); x.set_text(text); x.execute() }"
    )
    page.evaluate(script, [index, source])
    page.wait_for_function(FINISHED)
    return page.locator(".cell").nth(index).locator(".output")


def check_controls(box):
    image, reset = top_layer(box), box.get_by_role("button", name="Reset")
    expect(image).not_to_have_js_property("naturalWidth", 0)
    places = "all => all.map(x => x.getBoundingClientRect().toJSON())"
    lower, upper = box.locator("img.widget-image").evaluate_all(places)
    assert lower == upper and lower["width"] == 800, "The curves are off their axes."
    first, values = image.get_attribute("src"), box.locator(".widget-readout").all_inner_texts()

    def moved_and_back():
        expect(image).not_to_have_attribute("src", first)
        reset.click()
        expect(image).to_have_attribute("src", first)
        expect(box.locator(".widget-readout")).to_have_text(values)

    for handle in box.locator(".ui-slider-handle").all():
        handle.press("Home" if "left: 100%" in handle.get_attribute("style") else "End")
        moved_and_back()
    for menu in box.locator("select").all():
        menu.select_option(index=menu.evaluate("x => (x.selectedIndex + 1) % x.length"))
        moved_and_back()
    for tick in box.get_by_role("checkbox").all():
        tick.click()
        moved_and_back()


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_explorers(open_and_run, path):
    with open_and_run(path) as page:
        boxes = page.locator(EXPLORER)
        expect(boxes).to_have_count(path.read_text(encoding="utf-8").count('"<Explorer: '))
        for number, box in enumerate(boxes.all(), start=1):
            check_controls(box)
            keep(box, f"{path.stem}-{number}")


@pytest.mark.parametrize("kernel", ["python3", "plain"])
def test_play_pause_stop_and_the_end(open_and_run, kernel):
    with open_and_run(LESSONS[8], kernel) as page:
        box = page.locator(f"{EXPLORER}:has(.widget-play)")
        row, reset = box.locator(".widget-hbox:has(.widget-play)"), box.get_by_text("Reset")
        frame, image = row.locator(".widget-readout"), top_layer(box)
        play, pause, stop, _ = row.locator(".widget-play button").all()
        start = frame.inner_text()
        play.click()
        for _ in range(10):
            expect(image).not_to_have_attribute("src", image.get_attribute("src"))
        expect(reset).to_be_disabled()
        keep(box, f"playing-{kernel}")
        pause.click()
        expect(reset).to_be_enabled()
        page.wait_for_timeout(1000)
        paused = frame.inner_text()
        page.wait_for_timeout(1000)
        assert frame.inner_text() == paused != start
        reset.click()
        expect(frame).to_have_text(start)

        frame.fill("280")
        frame.press("Enter")
        play.click()
        expect(frame).to_have_text("300")
        expect(reset).to_be_enabled()
        play.click()  # At the end, it starts again.
        expect(frame).to_have_text(re.compile(r"^[2-9]\d$"))
        stop.click()
        expect(frame).to_have_text("0")
        icon = play.locator("i").evaluate("x => getComputedStyle(x, '::before').content")
        assert (icon == '"►"') == (kernel == "python3")


def test_exercises(open_and_run):
    path = LESSONS[5]
    index, slot = next((k, x) for k, x in enumerate(map(answer_cell, read(path).cells)) if x)
    wrong = next(x for x in code_blocks(other_answers(path)[slot.name]) if x.startswith("# wrong"))
    right = code_blocks(sections(path.parent / "solutions" / f"{path.stem}.md")[slot.name])[0]
    steps = [
        (slot.with_code(wrong), "Not yet"),
        (f"hint({slot.name!r})", "Hint 1 of"),
        (
            f"alpha = 1 / 25\n{slot.with_code('')}".replace(slot.answer + ")", "...)"),
            "'alpha' will",
        ),
        (slot.with_code(right), "Correct"),
        ("progress(5)", re.compile(rf"{slot.name}\s*\w+\s*correct")),
        ("alpha = 1 / 25", "changed the lesson's 'alpha'"),
        ("restore()\nprint(alpha)", "back. alpha"),
        ("2 alpha", "Advice. Write *"),
    ]
    with open_and_run(path) as page:
        for number, (source, words) in enumerate(steps):
            output = run_cell(page, index, source)
            expect(output).to_contain_text(words)
            keep(output, f"exercise-{number}")


def test_the_report(open_and_run, course):
    index = next(k for k, cell in enumerate(read(LESSONS[11]).cells) if is_written(cell))
    with open_and_run(LESSONS[11]) as page:
        button = page.get_by_role("button", name="Make my report")
        cell = page.locator(".cell", has=button)
        button.click()
        expect(cell).to_contain_text("No report was made. Colab did not send the notebook.")
        page.evaluate("k => Jupyter.notebook.get_cell(k).set_text('512 boys were ill.')", index)
        notebook = page.evaluate("JSON.stringify(Jupyter.notebook.toJSON())")
        (course / "page.json").write_text(notebook, encoding="utf-8")
        button.click()
        expect(cell).to_contain_text("Your report is colab_report.html. Download it")
        expect(cell).to_contain_text("still empty: 4.")
        keep(cell, "report")
    report = (course / "colab_report.html").read_text(encoding="utf-8")
    assert "512 boys were ill." in report and "prevented by fewer contacts" in report
    assert report.count("<img ") == 5


def test_the_report_in_the_classic_notebook(open_and_run, course):
    with open_and_run(LESSONS[11], "plain") as page:
        button = page.get_by_role("button", name="Make my report")
        cell = page.locator(".cell", has=button)
        button.click()
        expect(cell).to_contain_text("press Ctrl+S")
        page.locator("#save-notbook button").click()  # The page spells it so.
        expect(cell).to_contain_text(f"Your report is {LESSONS[11].stem}_report.html")


def test_revision(open_and_run):
    with open_and_run(REVISION) as page:
        box = page.locator(".output_subarea > .widget-vbox")
        box.locator("select").select_option(label="lesson 08")
        expect(box).to_contain_text("probability")
        box.get_by_role("textbox").fill("7000")
        box.get_by_role("button", name="Check").click()
        expect(box).to_contain_text(re.compile("7000 is not correct.*Part 8[ab] teaches", re.S))
        keep(box, "revision")
        # This page has MathJax, which Colab's outputs lack, so look at what the kernel sent.
        last = len(read(REVISION).cells) - 1
        page.evaluate("k => Jupyter.notebook.insert_cell_below('code', k)", last)
        sent = run_cell(page, last + 1, "print(practice.reply.get_state()['value'])")
        expect(sent).to_contain_text("<math")
        expect(sent).not_to_contain_text("$")
