"""A button that makes a report from a notebook's results and its author's words."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from .. import OLD_WIDGETS


def report_button(latest: Callable[[], Sequence[Any]] = tuple) -> None:
    """Show a button that saves this notebook, and writes `NAME_report.html` beside it.

    The report has the notebook's text and outputs. Of a cell tagged `guide` it has only the
    numbered headings, and it has a cell's code only if that is tagged `shown`. What `latest`
    returns, at the moment of the click, replaces the outputs of the cells tagged `latest`.
    """

    def on_click(_: Any) -> None:
        from .saving import save_and_report  # Its libraries are slow to import.

        save_and_report(latest, script, status)

    button = widgets.Button(description="Make my report")
    button.on_click(on_click)
    words = {"text/plain": "Run this cell in Jupyter to get the button that makes your report."}
    # The script is for JupyterLab, and an Output can keep an older page from showing the button.
    script = None if OLD_WIDGETS else widgets.Output()
    box = widgets.VBox([button, script] if script else [button])
    display(box._repr_mimebundle_() | words, raw=True)
    status = display({"text/plain": ""}, raw=True, display_id=True)
