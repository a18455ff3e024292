"""A real JupyterLab on loopback, and a notebook open in it in a real browser."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

BROWSERS = ["chromium", "chromium-browser", "google-chrome"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
NOTEBOOK = "window.jupyterapp.shell.currentWidget"


@contextmanager
def server(folder, python=sys.executable):
    """Serve a folder, with no settings of the user's. Yield the address and the token."""
    with tempfile.TemporaryDirectory() as home, Path(home, "log").open("wb") as log:
        kinds = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
        settings = Path(home, "lab", "user-settings", "@jupyterlab", "apputils-extension")
        settings.mkdir(parents=True)
        no_news = json.dumps({"fetchNews": "false"})
        (settings / "notification.jupyterlab-settings").write_text(no_news, encoding="utf-8")
        token = secrets.token_hex()
        options = [
            "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0",
            f"--ServerApp.root_dir={folder}", "--LabApp.expose_app_in_browser=True",
            "--LabApp.news_url=None", "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]  # fmt: skip
        env = os.environ | dict.fromkeys(kinds, home) | {"JUPYTER_TOKEN": token}
        command = [python, "-m", "jupyterlab", *options]
        process = subprocess.Popen(command, env=env, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + 120
            while not list(Path(home).glob("jpserver-*-open.html")):
                assert process.poll() is None and time.monotonic() < deadline, Path(
                    log.name
                ).read_text(encoding="utf-8")
                time.sleep(0.2)
            (found,) = Path(home).glob("jpserver-*.json")
            yield json.loads(found.read_text(encoding="utf-8"))["url"], token
        finally:
            process.terminate()
            process.wait(60)


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    assert path, f"Install a browser, so that one of {BROWSERS} is on PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


def top_layer(box):
    """The image of an explorer that changes whenever its picture does."""
    return box.locator("img.widget-image").last


class Tab:
    """One notebook, on a laptop's screen with two pixels each way for one of the page."""

    def __init__(self, browser, address, name):
        url, token = address
        self.page = browser.new_page(viewport={"width": 1366, "height": 768}, device_scale_factor=2)
        self.page.set_default_timeout(60_000)
        self.page.route(lambda target: not target.startswith(url), lambda route: route.abort())
        self.page.goto(f"{url}lab/workspaces/{secrets.token_hex(4)}/tree/{name}?token={token}")
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
            " === 'idle'"
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.page.evaluate(f"{NOTEBOOK}.sessionContext.shutdown()")
        self.page.close()

    def command(self, name, **arguments):
        script = "async ([name, args]) => { await window.jupyterapp.commands.execute(name, args) }"
        self.page.evaluate(script, [name, arguments])

    def run_all(self):
        self.command("notebook:run-all-cells")

    def theme(self, name):
        self.command("apputils:change-theme", theme=f"JupyterLab {name}")
        expect(self.page.locator("body")).to_have_attribute(
            "data-jp-theme-name", f"JupyterLab {name}"
        )
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")

    def cells(self):
        """The cells as they now stand, in notebook format."""
        return self.page.evaluate(f"{NOTEBOOK}.model.toJSON().cells")

    def cell(self, index):
        """Scroll to a cell, which JupyterLab may not have drawn yet, and return its locator."""
        self.page.evaluate(
            f"""async index => {{
                const notebook = {NOTEBOOK}.content;
                notebook.activeCellIndex = index;
                await notebook.scrollToItem(index, 'end');
                notebook.widgets[index].node.dataset.index = index;
            }}""",
            index,
        )
        return self.page.locator(f'.jp-Cell[data-index="{index}"]')

    def run_cell(self, index, source):
        cell = self.cell(index)
        script = f"source => {NOTEBOOK}.content.activeCell.model.sharedModel.setSource(source)"
        self.page.evaluate(script, source)
        self.command("notebook:run-cell")
        return cell

    def explorers(self):
        """Yield each live explorer, scrolled into view."""
        for index, cell in enumerate(self.cells()):
            shown = [str(x.get("data")) for x in cell.get("outputs", [])]
            if any("widget-view" in x and "<Explorer: " in x for x in shown):
                box = self.cell(index).locator(".jp-OutputArea-output > .widget-vbox")
                top_layer(box).wait_for()
                box.evaluate("box => box.scrollIntoView({block: 'center'})")
                yield box
