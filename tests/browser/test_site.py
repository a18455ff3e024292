"""The static site, as a reader meets it. A made-up lesson 01 has every kind of control."""

import io
import re
import shutil

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from PIL import Image
from playwright.sync_api import expect

from epilab import catalog, explore
from epilab.course import lessons
from tests.browser.lab import chromium
from tests.browser.site import LAPTOP, PHONE, served, set_control, unfold, violations, visit, width
from tests.support.lessons import LESSONS, execute, read
from tools.build_site import build
from tools.website.pages import markdown

# The read-outs repeat the values that the function was given.
ECHO = """
from epilab import Slider, check, explore

def echo(**controls):
    return explore(
        lambda **values: values, draw=lambda ax, values: ax.plot([0, 1 / (9 - values["a"])]),
        backdrop=lambda ax: ax.set_ylim(-1, 1), readouts=dict, alt='"A" <line>', **controls,
    )
"""
EXPLORERS = [
    'echo(a=Slider(0, 8, play=True), kind=["<b>\'x\'</b>", "y"], on=False)',
    'echo(a=(0, 40), rate=Slider(1e-4, 1, log=True, label="<i>rate</i>"), on=False)',
]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    course, site = tmp_path_factory.mktemp("course"), tmp_path_factory.mktemp("small")
    shutil.copy(LESSONS[0], course)
    shutil.copy(LESSONS[0].parent / "revision.ipynb", course)
    for name in "papers", "solutions":
        shutil.copytree(LESSONS[0].parent / name, course / name)
    cells = [new_markdown_cell("# 01 · Controls"), *map(new_code_cell, [ECHO, *EXPLORERS])]
    cells.append(new_code_cell('beta = ...\n\ncheck("enough_beds", beta)'))
    path = course / "01_controls.ipynb"
    cells = execute(cells, path)
    cells[-2].metadata["experiments"] = [
        {"says": "Controls", "set": {"a": [9, 21, 39]}},
        {"says": "Controls", "set": {"a": 21}, "solves": {"enough_beds": "0.24 + a / 100"}},
    ]
    nbformat.write(new_notebook(cells=cells), path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lessons, "FOLDER", course)
        build(site, frames=300)
    return site


@pytest.fixture(params=["file", "server"])
def root(request, small):
    with served(small) as address:
        yield small.as_uri() if request.param == "file" else address


def reads(form, text):
    expect(form.get_by_role("status")).to_have_text(text)


def pixels(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("L"), dtype=int)


def test_a_move_shows_the_picture_that_jupyter_would(browser, root):
    def outbreak(beta=0.7):
        return catalog.SIR.simulate({"S": 999, "I": 1}, {"beta": beta, "gamma": 0.2}, 100)

    real = explore(outbreak, beta=(0.3, 1.0), figure_height=2.7)
    with visit(browser, root, "index.html") as page:
        assert page.locator("mjx-container math").count() > 0
        picture = page.locator(".picture")
        page.get_by_role("slider").press("Home")
        page.get_by_role("button", name="Raise").click()
        expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", "0.31")
        expect(page.get_by_role("status")).to_contain_text("R₀: 1.55")
        shown, differing = pixels(picture), {}
        for beta in 0.31, 0.32:
            real.controls["beta"].value = beta
            layers = [bytes(image.value).decode() for image in real.children[1].children]
            picture.evaluate(
                """(box, layers) => {
                    box.replaceChildren(...layers.map(src => Object.assign(new Image(), {src})));
                    return Promise.all([...box.children].map(image => image.decode()));
                }""",
                layers,
            )
            differing[beta] = np.sum(abs(pixels(picture) - shown) > 128)
    assert differing[0.31] == 0 and differing[0.32] > 200, differing


def test_a_small_explorer_has_every_combination_and_plays(browser, root):
    with visit(browser, root, "01_controls.html") as page:
        form = page.locator(".explorer").first
        reads(form, "a: 4 kind: <b>'x'</b> on: no")
        expect(form).not_to_contain_text("fewer steps")
        expect(form.get_by_role("img", name='"A" <line>')).to_be_visible()
        form.get_by_role("slider").press("End")
        form.get_by_role("combobox").select_option(label="y")
        form.get_by_role("checkbox").check()
        reads(form, "a: 8 kind: y on: yes")
        page.clock.install()
        page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
        form.get_by_role("button", name="Play").click()
        page.clock.run_for(100)
        form.get_by_role("button", name="Pause").click()
        page.clock.run_for(1000)
        reads(form, "a: 2 kind: y on: yes")
        form.get_by_role("button", name="Play").click()
        page.clock.run_for(1000)
        reads(form, "a: 8 kind: y on: yes")
        expect(form.get_by_role("button", name="Play")).to_be_visible()
        form.get_by_role("button", name="Reset").click()
        reads(form, "a: 4 kind: <b>'x'</b> on: no")
        expect(form.get_by_role("checkbox")).not_to_be_checked()


def test_in_a_large_explorer_no_slider_moves_another(browser, small):
    with visit(browser, small.as_uri(), "01_controls.html") as page:
        form = page.locator(".explorer").last
        expect(form).to_contain_text("fewer steps")
        a, rate = form.get_by_role("slider", name="a", exact=True), form.get_by_label("<i>").nth(1)
        rate.press("Home")
        form.get_by_role("checkbox").check()
        reads(form, "a: 20 rate: 0.0001 on: yes")
        a.press("ArrowRight")
        reads(form, "a: 21 rate: 0.0001 on: yes")
        expect(rate).to_have_attribute("aria-valuetext", "0.0001")
        rate.press("End")
        reads(form, "a: 21 rate: 1 on: yes")
        set_control(form.locator(".control").first, "9")
        reads(form, re.compile("ZeroDivisionError"))
        expect(form.locator("svg")).to_have_count(0)


def swipe(page, start, end):
    """Draw a finger from one point of the screen to another, or tap if they are the same."""
    touch = page.context.new_cdp_session(page)
    first, *rest = ([{"x": x, "y": y}] for x, y in np.linspace(start, end, 12).tolist())
    moves = [("touchMove", points) for points in rest if points != first]
    for kind, points in ("touchStart", first), *moves, ("touchEnd", []):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.wait_for_timeout(20)


def test_on_a_phone_a_scroll_that_starts_on_a_slider_leaves_it_alone(browser, small):
    with visit(browser, small.as_uri(), "index.html", **PHONE) as page:
        slider = page.get_by_role("slider")
        box = slider.bounding_box()
        left, right, y = box["x"] + 2, box["x"] + box["width"] - 2, box["y"] + box["height"] / 2
        swipe(page, (left + 60, y), (left, y + 4))
        expect(slider).to_have_attribute("aria-valuetext", "0.30")
        swipe(page, (right, y), (right, y))
        expect(slider).to_have_attribute("aria-valuetext", "1.00")
        swipe(page, (left + 20, y), (left + 50, y - 200))
        assert page.evaluate("scrollY") > 100
        expect(slider).to_have_attribute("aria-valuetext", "1.00")


def test_on_a_phone_an_explorers_digits_are_as_tall_as_those_of_small_text(browser, small):
    digit = """svg => {
        const zero = [...svg.querySelectorAll("use")].find(x => /-(30|13)$/.test(x.href.baseVal));
        return zero.getBoundingClientRect().height;
    }"""
    with visit(browser, small.as_uri(), "index.html", **PHONE) as page:
        page.get_by_role("slider").press("Home")
        assert page.locator(".picture svg").first.evaluate(digit) >= 9  # That of a 12 px font.
        assert page.locator(".picture").bounding_box()["width"] == 360
        page.set_viewport_size({"width": 900, "height": 400})  # The phone is turned.
        expect(page.locator(".picture svg").first).to_have_attribute("width", "576pt")


@pytest.mark.parametrize("screen", [PHONE, LAPTOP], ids=["phone", "laptop"])
def test_no_code_is_cut_and_a_table_that_is_cut_says_so(browser, small, screen):
    with visit(browser, small.as_uri(), "api.html", **screen) as page:
        cut = "boxes => boxes.map(x => x.scrollWidth > x.clientWidth)"
        assert set(page.locator("pre").evaluate_all(cut)) == {False}
        tables = page.locator(".wide:has(table)")
        signs = "all => all.map(x => getComputedStyle(x, '::before').content.includes('Scroll'))"
        assert tables.evaluate_all(signs) == tables.evaluate_all(cut)
        assert screen is LAPTOP or any(tables.evaluate_all(cut))


def test_a_typed_number_is_checked(browser, root):
    with visit(browser, root, "00_start_here.html") as page:
        (form,) = page.locator(".answer").all()
        for typed, verdict in {"0.7": "Not yet. 0.7 is too large.", "0.45": "Correct."}.items():
            form.get_by_label("largest_beta").fill(typed)
            reads(form, "")
            page.keyboard.press("Enter")
            reads(form, verdict)


def test_the_setting_of_an_explorer_is_checked(browser, small):
    with visit(browser, small.as_uri(), "01_controls.html") as page:
        form = page.locator(".answer")
        for a, verdict in {
            "21": "Correct. With β = 0.45,",
            "39": "Not yet. With β = 0.63,",
        }.items():
            set_control(page.locator(".explorer").last.locator(".control").first, a)
            reads(form, "")
            form.get_by_role("button").click()
            expect(form).to_contain_text(verdict)


def test_on_a_phone_the_glossary_and_the_formulas_need_no_scrolling_sideways(browser, small):
    with visit(browser, small.as_uri(), "revision.html", **PHONE) as page:
        cut = "boxes => boxes.map(x => x.scrollWidth > x.clientWidth)"
        assert page.locator(".wide:has(table)").evaluate_all(cut) == [False, False]


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("attack rates", "attack rate"),
        ("Bayes’ rule", "Bayes' rule"),
        ("eigenvalu", "eigenvalue"),
        ("incidance", "incidence"),
        ("the overshoot:~^", "overshoot"),
    ],
)
def test_the_search_leads_to_the_glossary(browser, root, typed, first):
    with visit(browser, root, "index.html") as page:
        page.get_by_role("searchbox").fill(typed)
        page.keyboard.press("Enter")
        expect(page.locator("#results a").first).to_have_text(first)
        page.locator("#results a").first.click()
        expect(page.locator("tr:target strong")).to_have_text(first)
        expect(page.locator("tr:target")).to_be_in_viewport()


def test_the_search_reads_symbols_in_any_spelling_and_shows_text_as_text(browser, small):
    with visit(browser, small.as_uri(), "search.html?q=%3Cimg+src%3Dx%3E+zzzz") as page:
        expect(page.locator("#count")).to_contain_text("Nothing was found")
        for spellings in ["R0", "R₀", "R_0"], ["beta", "β"]:
            found = set()
            for typed in spellings:
                page.locator("#search input").fill(typed)
                found.add(tuple(page.locator("#results a").all_text_contents()))
            assert len(found) == 1 and all(found)


def test_the_line_for_colab_has_the_sites_own_address(browser, root):
    with visit(browser, root, "install.html") as page:
        wheel = page.locator("#wheel").get_attribute("href")
        line = page.locator(".downloads code")
        if root.startswith("file:"):
            expect(line).to_be_hidden()
        else:
            expect(line).to_have_text(f"%pip install {root}/{wheel}")


def test_no_picture_while_its_frames_are_late_or_lost(browser, small):
    with served(small) as root, visit(browser, root, "01_controls.html", **PHONE) as page:
        form, held = page.locator(".explorer").last, []
        page.route("**/*.frames.js", lambda route: held.append(route))
        page.reload(wait_until="domcontentloaded")
        form.get_by_role("slider").first.press("End")
        reads(form, "Loading…")
        expect(form.locator("svg, img")).to_have_count(0)
        page.route("**/*.frames.js", lambda route: route.abort())
        page.wait_for_timeout(200)
        for route in held:
            route.abort()
        reads(form, re.compile("did not load"))
        expect(form.locator("svg, img")).to_have_count(0)
        page.unroute("**/*.frames.js")
        form.get_by_role("slider").first.press("ArrowLeft")
        reads(form, re.compile("a: 39 "))
        expect(form.locator("svg")).to_have_count(2)


def test_without_scripts_the_controls_are_off_and_the_picture_is_there(browser, small):
    page = browser.new_page(java_script_enabled=False, offline=True)
    page.goto((small / "index.html").as_uri())
    expect(page.get_by_role("slider")).to_be_disabled()
    expect(page.get_by_role("status")).to_contain_text("R₀: 3.50")
    assert pixels(page.locator(".picture")).min() < 50
    page.close()


def test_menu_hints_and_download_by_keyboard_on_a_phone(browser, root):
    with visit(browser, root, "00_start_here.html", **PHONE) as page:
        press = page.keyboard.press
        for key in "Tab", "Tab", "Enter", *["Tab"] * 10, "Enter":
            press(key)
        expect(page.locator("#Exercises-that-check-your-answer")).to_be_in_viewport()
        expect(page.locator("nav ul").first).to_be_hidden()
        first, second = page.locator(".hint > p").all()[:2]
        expect(first).to_be_hidden()
        page.locator(".hint > summary").first.press("Enter")
        expect(first).to_be_visible()
        expect(second).to_be_hidden()
        press("Tab")
        press("Enter")
        expect(second).to_be_visible()
        with page.expect_download() as download:
            page.get_by_role("link", name="download the notebook").press("Enter")
        assert download.value.suggested_filename == LESSONS[0].name
        assert nbformat.read(download.value.path(), 4).cells[1] == read(LESSONS[0]).cells[0]


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("screen", [PHONE, LAPTOP], ids=["phone", "laptop"])
@pytest.mark.parametrize("name", ["index.html", "00_start_here.html", "01_controls.html"])
def test_axe_finds_nothing(browser, small, name, screen, theme):
    with visit(browser, small.as_uri(), name, **screen, color_scheme=theme) as page:
        assert (pixels(page.locator("h1")).mean() < 128) == (theme == "dark")
        page.get_by_role("slider").first.press("ArrowLeft")
        assert violations(page) == []
        unfold(page)
        assert violations(page) == []
        assert width(page) == screen["viewport"]["width"]


def test_every_formula_of_the_course_is_typeset_and_fits_a_phone(browser, small, tmp_path):
    build(tmp_path, solutions=True, mathjax="unused.js", stills=True)
    formulas = set()
    for path in tmp_path.glob("*.html"):
        main = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser").main
        formulas |= {str(x.extract()) for x in main.select(".math") if "$" in x.text}
        for code in main.select("pre, code"):
            code.extract()
        assert not re.findall(r".{0,20}(?:\$|\\[a-zA-Z]).{0,20}", main.text), path.name
    assert len(formulas) > 500
    # On one page, each once, since opening every page would take a minute.
    text = "".join(f"<p>{x}</p>" for x in [*sorted(formulas), markdown(r"$\nosuchthing$")])
    text = (small / "index.html").read_text(encoding="utf-8").partition("<h1")[0] + text
    (small / "formulas.html").write_text(text, encoding="utf-8")
    with visit(browser, small.as_uri(), "formulas.html", **PHONE) as page:
        (error,) = page.locator("mjx-merror").all_text_contents()
        assert "nosuchthing" in error
        assert page.locator(".math:not(:has(mjx-assistive-mml > math))").count() == 0
        assert width(page) == 360
