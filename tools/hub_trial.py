"""Try the recipe for a large class on a real JupyterHub, and measure each student's memory.

Everything is on loopback and in a temporary folder, and no system account is made. It needs
Linux, git, chromium and JupyterHub's proxy, which `make hub-trial` installs with npm.
"""

import argparse
import json
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import mean
from urllib.parse import urlencode

import psutil
from playwright.sync_api import Browser, Page

from epilab.course.cli import main as epilab
from tests.browser.lab import NOTEBOOK, chromium

STUDENTS = [f"student{k}" for k in range(1, 6)]
TIMEOUT = 600  # Seconds.
IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def hub(folder: Path, password: str) -> Iterator[tuple[str, psutil.Process]]:
    """Start a hub whose students are folders. Yield its address and its process."""
    port = free_port()
    config = {
        "JupyterHub": {
            "bind_url": f"http://127.0.0.1:{port}",
            "hub_bind_url": f"http://127.0.0.1:{free_port()}",
            # Fit for a trial only: one password, and every server runs as whoever started it.
            "authenticator_class": "shared-password",
            "spawner_class": "simple",
        },
        "ConfigurableHTTPProxy": {"api_url": f"http://127.0.0.1:{free_port()}"},
        "Authenticator": {"allowed_users": STUDENTS},
        "SharedPasswordAuthenticator": {"user_password": password},
        "SimpleLocalProcessSpawner": {"home_dir_template": f"{folder}/{{username}}"},
        "Spawner": {
            "ip": "127.0.0.1",
            "start_timeout": TIMEOUT,
            "http_timeout": TIMEOUT,
            "env_keep": ["PATH", "LANG", "EPILAB_DATA"],
            "environment": {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            "args": [
                "--allow-root", "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None",
                "--LabApp.extension_manager=readonly",
                "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
            ],
        },
    }  # fmt: skip
    (folder / "hub.json").write_text(json.dumps(config), encoding="utf-8")
    log = folder / "hub.log"
    with log.open("wb") as output:
        command = [sys.executable, "-m", "jupyterhub", "--config", "hub.json"]
        process = psutil.Popen(command, cwd=folder, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + TIMEOUT
        while b"JupyterHub is now running" not in log.read_bytes():
            assert process.poll() is None and time.monotonic() < deadline, "The hub did not start."
            time.sleep(0.5)
        yield f"http://127.0.0.1:{port}", process
    except Exception:
        print(log.read_text(encoding="utf-8", errors="replace")[-6000:], file=sys.stderr)
        raise
    finally:
        if process.poll() is None:
            family = [process, *process.children(recursive=True)]
            process.terminate()
            for straggler in psutil.wait_procs(family, timeout=60)[1]:
                with suppress(psutil.NoSuchProcess):
                    straggler.kill()


def publish(handout: Path) -> None:
    """Commit whatever is in the instructor's folder."""
    git = ["git", "-C", str(handout), "-c", "user.name=trial", "-c", "user.email=trial@localhost"]
    for command in (
        "-c init.defaultBranch=main init -q",
        "add .",
        "commit -q --no-gpg-sign -m Lessons",
    ):
        subprocess.run([*git, *command.split()], check=True)


def log_in(browser: Browser, url: str, link: str, name: str, password: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(1000 * TIMEOUT)
    page.route(lambda target: not target.startswith(url), lambda route: route.abort())
    page.goto(link)
    page.fill("[name=username]", name)
    page.fill("[name=password]", password)
    page.click("#login_submit", no_wait_after=True)
    return page


def run_all(pages: list[Page]) -> None:
    """Run everyone's notebook at once, check the outputs, and save."""
    for page in pages:
        page.wait_for_function(IDLE, polling=500)
    for page in pages:
        page.evaluate("jupyterapp.commands.execute('notebook:clear-all-cell-outputs')")
        page.evaluate("window.run = jupyterapp.commands.execute('notebook:run-all-cells'); 0")
    for page in pages:
        page.evaluate(
            "async () => { await run; await jupyterapp.commands.execute('docmanager:save') }"
        )
        cells = page.evaluate(f"{NOTEBOOK}.model.toJSON().cells")
        cells = [cell for cell in cells if cell["cell_type"] == "code"]
        outputs = [output for cell in cells for output in cell["outputs"]]
        assert all(cell["execution_count"] for cell in cells), "Run All stopped early."
        assert not [x for x in outputs if x["output_type"] == "error" or x.get("name") == "stderr"]
        assert any("widget-view" in kind for x in outputs for kind in x.get("data", {}))


def report(process: psutil.Process) -> None:
    family = [process, *process.children(recursive=True)]
    parts = {
        part: [p for p in family if any(word in argument for argument in p.cmdline())]
        for part, word in [("server", "singleuser"), ("kernel", "ipykernel")]
    }
    assert [len(found) for found in parts.values()] == [len(STUDENTS)] * 2
    parts["hub and proxy"] = [p for p in family if p not in parts["server"] + parts["kernel"]]
    for part, found in parts.items():
        memory, overall = [p.memory_full_info() for p in found], sum if "hub" in part else mean
        print(
            f"{part:>13}: PSS {overall(m.pss for m in memory) / 1e6:.0f} MB, "
            f"USS {overall(m.uss for m in memory) / 1e6:.0f} MB, "
            f"CPU {overall(sum(p.cpu_times()[:4]) for p in found):.1f} s"
        )


def trial(folder: Path, lesson: str) -> None:
    handout, password = folder / "epidemics", secrets.token_hex()
    if epilab(["init", str(handout)]) or not (found := list(handout.glob(f"{lesson:0>2}*"))):
        sys.exit(f"Could not hand out lesson {lesson}.")
    publish(handout)
    opened = f"epidemics/{found[0].name}"
    query = {"repo": handout.as_uri(), "branch": "main", "urlpath": f"lab/tree/{opened}"}
    with hub(folder, password) as (url, process), chromium() as browser:
        link, start = f"{url}/hub/user-redirect/git-pull?{urlencode(query)}", time.monotonic()
        pages = [log_in(browser, url, link, name, password) for name in STUDENTS]
        run_all(pages)
        print(f"{len(pages)} students logged in and ran {opened}: {time.monotonic() - start:.0f} s")
        report(process)

        # The instructor adds a file, and a student follows the link again.
        work = folder / STUDENTS[0] / opened
        saved = work.read_bytes()
        assert b"widget-view" in saved
        (handout / "news.md").write_text("Week 2", encoding="utf-8")
        publish(handout)
        pages[0].goto(link)
        pages[0].wait_for_url("**/lab/**")
        assert work.with_name("news.md").is_file() and work.read_bytes() == saved
        print("A second pull brought a new file and kept the student's work.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lesson", nargs="?", default="02", help="the number of the lesson to run")
    lesson = parser.parse_args().lesson
    with tempfile.TemporaryDirectory() as scratch:
        trial(Path(scratch), lesson)
