"""Make up for what Colab lacks, so that the rest of the package need not know where it runs.

Only the play button and the report have a second way of working. Colab itself has not been tried:
each step here follows its source or its list of issues, github.com/googlecolab/colabtools.
"""

import re
from typing import Any

import ipywidgets as widgets
from IPython import get_ipython

from ..text import Table


def adapt(in_colab: bool) -> None:
    """Adapt to ipywidgets 7, wherever it runs, and to Colab's page if we are `in_colab`."""
    if not hasattr(widgets.Widget, "_repr_mimebundle_"):
        widgets.Widget._repr_mimebundle_ = _bundle
    if in_colab and (shell := get_ipython()):
        # Colab typesets LaTeX in Markdown, but not in HTML (colabtools issue 3941) or in a widget.
        to_html = shell.display_formatter.formatters["text/html"]
        to_html.for_type(Table, _typeset_table)
        widgets.HTMLMath.value.tag(to_json=_typeset_text)

        def add_cell_id(info: Any) -> None:
            """Colab sends a cell's id in a place of its own, where IPython does not look."""
            own = shell.parent_header.get("metadata", {}).get("colab", {})
            info.cell_id = own.get("cell_id") or info.cell_id

        shell.events.register("pre_run_cell", add_cell_id)


def _bundle(widget: Any, **_: Any) -> dict[str, Any]:
    """The output that shows a widget, as ipywidgets 8 gives it."""
    view = {"model_id": widget.model_id, "version_major": 2, "version_minor": 0}
    return {"application/vnd.jupyter.widget-view+json": view, "text/plain": type(widget).__name__}


def _typeset_table(table: Table) -> str:
    if "$" not in (html := table._repr_html_()):
        return html
    from .report.page import with_mathml  # Its libraries are slow to import.

    return with_mathml(html)


def _typeset_text(html: str, _: Any) -> str:
    from .report.page import formula

    return re.sub(r"\$\$?([^$]+)\$\$?", lambda found: formula(found[1]), html)
