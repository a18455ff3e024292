"""Open the static site in a real browser, with nothing else in reach."""

import json
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from axe_playwright_python.sync_playwright import Axe

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
LAPTOP = {"viewport": {"width": 1366, "height": 768}}


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    """Yield the address of a folder on loopback, below the server's root as on GitHub Pages."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder.parent)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{folder.name}"
        finally:
            server.shutdown()


@contextmanager
def visit(browser, root, name, **screen):
    """Yield a typeset page. An error in a script, or a request outside `root`, fails the test."""
    page, faults = browser.new_page(**(screen or LAPTOP)), []
    page.on("pageerror", faults.append)
    page.on("response", lambda reply: reply.status >= 400 and faults.append(reply.url))

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    page.route(lambda target: not target.startswith(root), refuse)
    try:
        page.goto(f"{root}/{name}")
        page.evaluate(
            "window.MathJax?.startup.promise.then(() => document.fonts.ready).then(()=>0)"
        )
        yield page
        assert faults == []
    finally:
        page.close()


def set_control(row, text):
    """Move the control in a row of an explorer to the stop that has this text."""
    stop, box = (
        json.loads(row.get_attribute("data-texts")).index(text),
        row.locator("input, select"),
    )
    if "menu" in row.get_attribute("class"):
        box.select_option(index=stop)
    elif "tick" in row.get_attribute("class"):
        box.set_checked(bool(stop))
    else:
        box.fill(str(stop))


def violations(page):
    """What axe-core finds, by all of its default rules."""
    found = Axe().run(page).response["violations"]
    return [(rule["id"], node["html"][:200]) for rule in found for node in rule["nodes"]]


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(x => x.open = true)")
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def width(page):
    return page.evaluate("document.documentElement.scrollWidth")


def overflowing_slides(page):
    """The titles of the web slides whose contents pass their margins, or squeeze an explorer."""
    return page.evaluate("""() => Reveal.getSlides().flatMap((slide, k) => {
        Reveal.slide(k);
        const [frame, scale] = [slide.getBoundingClientRect(), Reveal.getScale()];
        const parts = slide.querySelectorAll(":scope > *, mjx-math, .control > *");
        const outside = [...parts].map((x) => [x, x.getBoundingClientRect()]).some(([x, box]) =>
            box.bottom > frame.bottom - 20 * scale || box.right > frame.right - 20 * scale
            || x.matches("h2") && x.scrollWidth > x.clientWidth + 20
            || x.querySelector(".picture")?.offsetHeight < 200);
        return outside ? [slide.firstElementChild.textContent] : [];
    })""")
