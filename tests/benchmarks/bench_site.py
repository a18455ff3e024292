"""Build the whole site, time its controls from key press to picture, and check every page.

Set EPILAB_SITE to the folder of a finished build, to time that one.
"""

import json
import os
import time
from itertools import islice, product
from pathlib import Path
from statistics import median

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from tests.browser.lab import chromium
from tests.browser.site import (
    LAPTOP,
    PHONE,
    overflowing_slides,
    set_control,
    unfold,
    violations,
    visit,
    width,
)
from tests.support.lessons import LESSONS, PRIMERS, read
from tools.build_site import build
from tools.slides.build import find_decks
from tools.website.contents import address, slides_address
from tools.website.experiments import agrees, declared

PRESSES = 12
REFRESH = 1000 / 60  # milliseconds
# A task queued from an animation frame runs once the page has been laid out and painted.
WATCH = """form => form.addEventListener("keydown", event => {
    const readout = form.querySelector("[role=status]");
    window.took = new Promise(done => requestAnimationFrame(function look() {
        if (readout.textContent === "Loading…") return requestAnimationFrame(look);
        setTimeout(() => done(performance.now() - event.timeStamp));
    }));
})"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if folder := os.environ.get("EPILAB_SITE"):
        return Path(folder).resolve()
    start = time.perf_counter()
    build(folder := tmp_path_factory.mktemp("site"))
    print(f"\nBuilt in {time.perf_counter() - start:.0f} s.")
    return folder


def test_size(site):
    for pattern in "*.*", "*.frames.js":
        sizes = [path.stat().st_size for path in site.rglob(pattern)]
        print(f"\n{pattern}: {len(sizes)} files, {sum(sizes) / 1e6:.1f} MB")
        assert sum(sizes) < 150e6


def pages(site):
    others = {*site.glob("*_solutions.html"), *site.glob("slides_*.html")}
    return sorted(x.name for x in {*site.glob("*.html")} - others)


def text_of_stop(row, value):
    """The text of the stop that a reader would choose, on being told this value."""
    texts = json.loads(row.get_attribute("data-texts"))
    if "slider" not in row.get_attribute("class"):
        return texts[value] if isinstance(value, bool) else str(value)
    numbers = {x: float(x.strip("%").replace(",", "")) / (100 if "%" in x else 1) for x in texts}
    text = min(texts, key=lambda text: abs(numbers[text] - value))
    assert numbers[text] == pytest.approx(value, rel=0.02), (value, texts)
    return text


def read_outs(form):
    """The numbers under a picture, by their labels as an experiment names them."""
    expect(form.get_by_role("status")).not_to_contain_text("Loading")
    found = {}
    for line in BeautifulSoup(form.get_by_role("status").inner_html(), "html.parser")("p"):
        label, dash, _ = line.span.contents[0].rpartition(" — ")
        for box in line("span"):
            name = box.contents[0].removeprefix(label + dash).removesuffix(": ")
            found[label + dash + name] = box.b.text
    return found


def test_every_experiment_can_be_done_in_a_browser(site):
    experiments = settings = numbers = 0
    with chromium() as browser:
        for path in LESSONS + PRIMERS:
            with visit(browser, site.as_uri(), address(path)) as page:
                for index, cell in enumerate(read(path).cells):
                    for experiment in declared(cell):
                        experiments += 1
                        form = page.locator(f"#explorer-{index}")
                        form.get_by_role("button", name="Reset").click()
                        choices = map(experiment.values, experiment.set)
                        # A search has many combinations, and its first ones show that it works.
                        for values in islice(product(*choices), None if experiment.shows else 3):
                            for name, value in zip(experiment.set, values, strict=True):
                                row = form.locator(f'[data-name="{name}"]')
                                set_control(row, text_of_stop(row, value))
                            shown, settings = read_outs(form), settings + 1
                            for label, stated in experiment.shows.items():
                                assert agrees(shown[label], stated), (path.name, experiment, shown)
                                numbers += 1
    print(f"\n{experiments} experiments, at {settings} settings, with {numbers} read-outs checked")
    assert numbers


def moves(page, control):
    """The milliseconds of each of some steps to and fro, from where the control stands."""
    control.focus()
    menu = control.evaluate("x => x.tagName === 'SELECT'")
    keys, times = ["ArrowDown", "ArrowUp"] if menu else ["ArrowRight", "ArrowLeft"], []
    while len(times) < PRESSES:
        before = control.input_value()
        page.wait_for_timeout(40)
        page.keyboard.press(keys[0])
        if control.input_value() == before:  # It is at one end.
            keys.reverse()
        else:
            times.append(page.evaluate("took"))
    return times


def test_a_move_takes_one_or_two_refreshes(site):
    times = {}
    with chromium() as browser:
        for name in pages(site):
            with visit(browser, site.as_uri(), name, **LAPTOP, device_scale_factor=2) as page:
                for k, form in enumerate(page.locator(".explorer").all()):
                    form.evaluate(WATCH)
                    form.scroll_into_view_if_needed()
                    for n, control in enumerate(form.locator("[type=range], select").all()):
                        times[name, k, n] = moves(page, control)
    medians = {key: median(values) for key, values in times.items()}
    every, worst = sorted(sum(times.values(), [])), max(medians, key=medians.get)
    print(
        f"\n{len(times)} controls: median {median(medians.values()):.1f} ms, slowest "
        f"{medians[worst]:.1f} ms {worst}. Of {len(every)} moves, "
        f"{sum(x <= 2 * REFRESH for x in every) / len(every):.1%} were within two refreshes, and "
        f"the longest took {every[-1]:.0f} ms."
    )
    assert medians[worst] <= 2 * REFRESH


def test_time_to_typeset(site):
    seconds = {}
    with chromium() as browser:
        for name in pages(site):
            with visit(browser, site.as_uri(), name, **PHONE) as page:
                seconds[name] = page.evaluate("performance.now()") / 1000
    print(
        f"\nTypeset after {median(seconds.values()):.1f} s, at most {max(seconds.values()):.1f} s."
    )


def picture(form):
    expect(form.get_by_role("status")).not_to_contain_text("Loading")
    expect(form.locator("svg")).to_have_count(2)
    return [layer.inner_html() for layer in form.locator("svg").all()]


@pytest.mark.parametrize("screen", [PHONE, LAPTOP], ids=["phone", "laptop"])
def test_every_page_passes_axe_and_every_control_works(site, screen):
    screen = screen | {"color_scheme": "dark" if screen is PHONE else "light"}
    found = []
    with chromium() as browser:
        for name in pages(site):
            with visit(browser, site.as_uri(), name, **screen) as page:
                for form in page.locator(".explorer").all():
                    for control in form.locator("[type=range], select").all():
                        control.press("End")  # It may be at home already.
                        control.press("Home")
                        first = picture(form)
                        control.press("End")
                        assert picture(form) != first, (name, control)
                        form.get_by_role("button", name="Reset").click()
                unfold(page)
                found += [(name, *x) for x in violations(page)]
                assert page.locator("mjx-merror").count() == 0, name
                assert width(page) == screen["viewport"]["width"], name
    assert found == []


def test_every_web_slide_fits_and_every_explorer_on_one_moves(site):
    found, slides, explorers = [], 0, 0
    with chromium() as browser:
        for name in map(slides_address, find_decks()):
            with visit(browser, site.as_uri(), name) as page:
                found += [(name, title) for title in overflowing_slides(page)]
                assert page.locator("mjx-merror").count() == 0, name
                has_one = page.evaluate("Reveal.getSlides().map(x => !!x.querySelector('form'))")
                assert any(has_one), name
                for number in (k for k, found_one in enumerate(has_one) if found_one):
                    page.evaluate(f"Reveal.slide({number})")
                    assert all(x.is_visible() for x in page.locator("section.present > p").all())
                    form = page.locator(".present .explorer")
                    control = form.locator("[type=range], select").first
                    control.press("End")  # It may start there, and then this draws nothing.
                    control.press("Home")
                    first = picture(form)
                    control.press("End")
                    assert picture(form) != first, (name, number)
                slides, explorers = slides + len(has_one), explorers + sum(has_one)
    print(f"\n{slides} web slides, with {explorers} explorers")
    assert found == []
