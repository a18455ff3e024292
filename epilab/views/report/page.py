"""Turn a notebook's cells into one web page, which runs no script and needs no network."""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 sans-serif; max-width: 50rem; margin: 2rem auto; padding: 0 1rem }
img { max-width: 100%; height: auto; display: block; margin: 1rem 0 }
table { border-collapse: collapse; margin: 1rem 0; break-inside: avoid }
th, td { padding: 0.2rem 0.7rem; border-bottom: 1px solid #ccc; text-align: left }
pre { background: #f5f5f5; padding: 0.7rem; white-space: pre-wrap; font-size: 13px }
blockquote { border-left: 4px solid #D55E00; margin-left: 0; padding-left: 1rem }
h2 { break-after: avoid }
</style>
"""
_PLACEHOLDER = re.compile(r"\*Click here and press Enter[^*]*\*")


def formula(latex: str, display: str = "inline") -> str:
    """Return a formula as MathML, or as it was typed if it cannot be converted."""
    with suppress(Exception):
        # The converter does not escape a formula's text, so only MathML is let through.
        tree = ElementTree.fromstring(convert(latex, xmlns="", display=display))
        if all(x.tag[0] == "m" and x.tag != "meta" and "href" not in x.attrib for x in tree.iter()):
            return ElementTree.tostring(tree, encoding="unicode")
    return html.escape(f"${latex}$")


def with_mathml(table: str) -> str:
    """Return the HTML of a table with its formulas as MathML."""
    return re.sub(r"\$\\displaystyle ([^$]*)\$", lambda x: formula(html.unescape(x[1])), table)


class Renderer(IPythonRenderer):
    """Jupyter's Markdown, with each formula passed to `typeset`. Tags are shown, and not obeyed."""

    typeset = staticmethod(formula)

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_harmful_protocols=False, exclude_anchor_links=True, **options)

    def inline_math(self, body: str) -> str:
        return self.typeset(body, "inline")

    def block_math(self, body: str) -> str:
        return self.typeset(body, "block")

    def multiline_math(self, text: str) -> str:  # Only mistune 2 calls this.
        return self.block_math(text.strip().strip("$"))

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")


def _markdown(text: str, folder: Path, attachments: Any = None) -> str:
    renderer = Renderer(embed_images=True, path=str(folder), attachments=attachments)
    try:
        return MarkdownWithMath(renderer=renderer).render(text)
    except Exception:  # Such as a picture that is missing. The words must not be lost for that.
        return f"<pre>{html.escape(text)}</pre>"


def _output(output: Any, folder: Path) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        about = output["metadata"].get("image/png", {})
        words = html.escape(about.get("alt", "A figure"))
        size = f' width="{int(about["width"])}"' if "width" in about else ""
        picture = html.escape(data["image/png"])
        return f'<img alt="{words}"{size} src="data:image/png;base64,{picture}">'
    if "text/html" in data:
        return with_mathml(data["text/html"])
    if text := data.get("text/markdown") or data.get("text/latex"):
        return _markdown(text, folder)
    error = "ename" in output and f"{output['ename']}: {output['evalue']}"
    text = error or output.get("text") or data.get("text/plain")
    return f"<pre>{html.escape(text)}</pre>" if text else ""


def _has_tag(cell: Any, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def _is_blank(cell: Any) -> bool:
    return _has_tag(cell, "written") and not _PLACEHOLDER.sub("", cell.source).strip()


def _pieces(cells: list, latest: list, folder: Path) -> Iterator[str]:
    for cell in cells:
        if _has_tag(cell, "guide"):
            yield _markdown("\n".join(re.findall(r"(?m)^##? \d.*", cell.source)), folder)
        elif _is_blank(cell):
            yield "<p><i>This has not been written yet.</i></p>"
        elif cell.cell_type != "code":
            yield _markdown(_PLACEHOLDER.sub("", cell.source), folder, cell.get("attachments"))
        elif _has_tag(cell, "latest"):
            yield from (_output(output, folder) for output in latest)
            latest = []
        else:
            yield f"<pre>{html.escape(cell.source)}</pre>" * _has_tag(cell, "shown")
            yield from (_output(output, folder) for output in cell.outputs)


def page(cells: list, latest: list, folder: Path) -> str:
    """Return the report. `latest` is a list of outputs, and linked pictures are in `folder`."""
    return _PAGE + "\n".join(filter(None, _pieces(cells, latest, folder))) + "\n</html>\n"


def shortcomings(cells: list) -> Iterator[str]:
    """Yield what the author should know before handing the report in."""
    if blank := sum(map(_is_blank, cells)):
        yield f"Cells for your own words that are still empty: {blank}."
    code = [x for x in cells if x.cell_type == "code" and x.source.strip()]
    counts = [cell.execution_count or 0 for cell in code]
    failed = any(x.output_type == "error" for cell in code for x in cell.outputs)
    if failed or 0 in counts or counts != sorted(counts):
        yield (
            "Some cells have failed, or have not run in order, so the results may not belong "
            "together. Choose Run > Run All Cells, set the sliders, and press the button again."
        )
