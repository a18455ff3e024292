"""The web slides of lesson 02, as a lecturer uses them on the site."""

import pytest
from playwright.sync_api import expect

from tests.browser.lab import chromium
from tests.browser.site import overflowing_slides, served, violations, visit
from tools.build_site import build

DECK = "slides_02_sir_model.html"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    build(folder := tmp_path_factory.mktemp("site"), chosen=["2"], frames=20)
    return folder


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_the_lesson_and_the_manual_lead_to_the_deck_and_its_file(browser, site):
    with visit(browser, site.as_uri(), "02_sir_model.html") as page:
        page.get_by_role("link", name="slides for a lecture").click()
        expect(page.locator(".present h1")).to_have_text("02 · The SIR model")
        file = page.get_by_role("link", name="PowerPoint").get_attribute("href")
        assert (site / file).read_bytes().startswith(b"PK")
    with visit(browser, site.as_uri(), "slides.html") as page:
        links = [x.get_attribute("href") for x in page.locator(".downloads a").all()]
        assert links == [DECK, file]


def test_every_slide_fits_and_is_typeset(browser, site):
    with visit(browser, site.as_uri(), DECK) as page:
        assert overflowing_slides(page) == []
        assert page.locator(".math mjx-container").count() == page.locator(".math").count() > 50
        assert page.locator("mjx-merror").count() == 0


def test_an_explorer_moves_and_a_clicker_still_turns_the_page(browser, site):
    with visit(browser, site.as_uri(), f"{DECK}#/eulers-epidemic-is-late") as page:
        slide = page.locator(".present")
        expect(slide.get_by_role("status")).to_contain_text("on day: 35.0")
        slide.get_by_role("slider").press("Home")
        expect(slide.get_by_role("status")).to_contain_text("on day: 30.3")
        expect(slide.locator("svg")).to_have_count(2)
        assert violations(page) == []
        page.keyboard.press("PageDown")
        expect(slide.locator("h2")).to_contain_text("impossible results")
        page.keyboard.press("ArrowLeft")
        expect(slide.get_by_role("status")).to_contain_text("on day: 30.3")


def test_the_keys_of_a_menu_or_a_button_do_not_turn_the_page(browser, site):
    with visit(browser, site.as_uri(), f"{DECK}#/eulers-epidemic-is-late") as page:
        slide = page.locator(".present")
        menu = "<select><option>one</option><option>two</option></select>"  # This lesson has none.
        slide.locator("fieldset").evaluate(
            "(x, menu) => x.insertAdjacentHTML('beforeend', menu)", menu
        )
        slide.get_by_role("combobox").press("ArrowDown")
        expect(slide.get_by_role("combobox")).to_have_value("two")
        slide.get_by_role("button", name="Reset").press("Space")
        expect(slide.locator("h2")).to_contain_text("epidemic is late")


@pytest.mark.parametrize("from_file", [True, False])
def test_the_speaker_sees_the_notes(browser, site, from_file):
    with served(site) as address:
        root = site.as_uri() if from_file else address
        with visit(browser, root, f"{DECK}#/vote-who-is-left-at-the-end") as page:
            expect(page.get_by_text("These students think that an epidemic ends")).to_be_hidden()
            with page.expect_popup() as opened:
                page.keyboard.press("s")
            notes = opened.value.locator(".speaker-controls-notes")
            expect(notes).to_contain_text("These students think that an epidemic ends")
