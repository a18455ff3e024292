"""Get the notebook as it stands in the browser, and write its report.

A kernel knows neither its notebook's name nor its text. So we put a random token in an output, have
the browser save, and take the file that holds the token. Colab keeps no such file beside the
kernel, but its page sends the notebook on request.
"""

import json
import os
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
from IPython.display import Javascript, display
from IPython.utils.capture import capture_output

from ...text import escape
from .. import IN_COLAB
from .page import page, shortcomings

TIMEOUT = 60  # In seconds.
# A page has no other way to reach JupyterLab's commands. In another editor the student saves.
_PRESS_SAVE = """setTimeout(() => {
    const mac = /Mac/.test(navigator.platform);
    const keys = {key: "s", keyCode: 83, ctrlKey: !mac, metaKey: mac, bubbles: true};
    element.dispatchEvent(new KeyboardEvent("keydown", keys));
}, 300)"""


def save_and_report(latest: Callable[[], Sequence[Any]], script: Any, status: Any) -> None:
    """Write the report. `script` is an Output widget or None, and `status` a display's handle."""

    def say(html: str, **metadata: str) -> None:
        status.update({"text/html": html, "text/plain": ""}, raw=True, metadata=metadata)

    try:
        say("Computing the latest results.")
        with capture_output() as shown:
            display(*latest())
        outputs = [{"data": x.data, "metadata": x.metadata} for x in shown.outputs]
        if IN_COLAB:
            path, cells = _from_colab()
        else:
            token = secrets.token_hex()
            say("Saving. If this message stays, press Ctrl+S (Cmd+S on a Mac).", token=token)
            if script:
                with script:
                    display(Javascript(_PRESS_SAVE))
            path, cells = _saved_with(token)
        report = path.with_name(f"{path.stem}_report.html")
        report.write_text(page(cells, outputs, path.parent), encoding="utf-8")
    except Exception as error:  # Jupyter would send it to a log that no student reads.
        say(f"<b>No report was made.</b> {escape(error)}")
    else:
        place = f'<a href="{quote(report.name)}">{escape(report.name)}</a>, beside this notebook'
        if IN_COLAB:
            place = f"{escape(report.name)}. Download it from Files, at the left of the page"
        notes = "".join(f"<br><b>Take care.</b> {note}" for note in shortcomings(cells))
        say(f"Your report is {place}.{notes}")
    finally:
        if script:
            script.clear_output()


def _from_colab() -> tuple[Path, list]:
    try:  # Colab has no public call for this, so it may change.
        ask = import_module("google.colab._message").blocking_request
        notebook = nbformat.v4.to_notebook_json(ask("get_ipynb", timeout_sec=TIMEOUT)["ipynb"])
    except Exception as error:
        raise RuntimeError(
            "Colab did not send the notebook. Press the button again. If that fails, choose "
            "File > Download, and make the report in JupyterLab."
        ) from error
    return Path("colab.ipynb"), notebook.cells


def _saved_with(token: str) -> tuple[Path, list]:
    folders = {Path.cwd(), Path(os.environ.get("JPY_SESSION_NAME", ".")).parent}
    deadline = time.monotonic() + TIMEOUT
    while time.monotonic() < deadline:
        for path in (x for folder in folders for x in folder.glob("[!.]*.ipynb")):
            with suppress(OSError, ValueError):  # It may be half written.
                if token.encode() in (saved := path.read_bytes()):
                    return path, nbformat.v4.to_notebook_json(json.loads(saved)).cells
        time.sleep(0.3)
    raise TimeoutError(
        f"The notebook was not saved in {Path.cwd()} within {TIMEOUT} seconds. Press the button "
        "again, and then save the notebook."
    )
