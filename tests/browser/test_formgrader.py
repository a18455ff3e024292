"""Settle in Formgrader what `epilab grade` leaves to a person."""

from nbformat import write
from nbformat.v4 import new_markdown_cell
from playwright.sync_api import expect

from tests.browser.lab import chromium, server
from tests.support.classroom import SIR, at, epilab, gradebook, hand_in, results
from tests.support.untidy import WORDS, Desk


def test_a_mark_and_a_lowered_flag_reach_the_spreadsheet(tmp_path, monkeypatch):
    epilab(tmp_path, "course", ".", "--lessons", 2, "--release")
    hand_in(tmp_path, "Émile_Ñ", {})
    desk = Desk(tmp_path)
    desk["euler_step"].source = "1 / 0"
    desk.add(new_markdown_cell(WORDS), "in_words")
    write(desk.notebook, at(tmp_path, "submitted", "Émile_Ñ"))
    epilab(tmp_path, "grade", SIR)
    assert results(tmp_path)["Émile_Ñ"][:2] == (0, "check")
    with gradebook(tmp_path) as book:
        submission = book.find_submission_notebook(SIR, SIR, "Émile_Ñ").id

    monkeypatch.chdir(tmp_path)
    with server(tmp_path) as (url, token), chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(60_000)
        page.route(lambda target: not target.startswith(url), lambda route: route.abort())
        # Formgrader sets up its keys only once MathJax has come from the internet.
        page.add_init_script(
            "window.MathJax = {Hub: {Config() {}, Startup: {signal: {Interest() {}}}}}"
        )
        page.goto(f"{url}lab?token={token}")
        page.goto(f"{url}formgrader/submissions/{submission}/", wait_until="networkidle")
        expect(page.locator(".nbgrader_cell", has=page.locator("#in_words"))).to_contain_text(WORDS)
        with page.expect_response(lambda reply: reply.request.method == "PUT"):
            page.locator("input#in_words").fill("2")
            page.keyboard.press("Tab")
        with page.expect_response(lambda reply: reply.url.endswith("/flag")):
            page.keyboard.press("Control+Shift+F")

    epilab(tmp_path, "grade", SIR)
    assert results(tmp_path)["Émile_Ñ"][:2] == (2, "marked")
