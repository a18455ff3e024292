"""Turn cells into a page."""

import base64
import html
import io
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from nbconvert.filters.markdown_mistune import MarkdownWithMath
from PIL import Image
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers.python import PythonLexer

from epilab.course.cells import answer_cell, is_written
from epilab.exercises import find
from epilab.views.player import FRAME_SECONDS
from epilab.views.report.page import Renderer

from .files import STAMP, save
from .recording import Live

HERE = Path(__file__).parent


class _Renderer(Renderer):
    @staticmethod
    def typeset(latex: str, display: str) -> str:
        """Mark a formula, so that MathJax need read nothing else."""
        kind, sign = ("math display", "$$") if display == "block" else ("math", "$")
        return f'<span class="{kind}">{sign}{html.escape(latex, quote=False)}{sign}</span>'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        # mistune takes the colon in `lesson.html#Part-2c:-Growth` for the end of a protocol.
        address, mark, anchor = url.partition("#")
        link = super().link(text, address, title)
        return re.sub(r'href="[^"]*', lambda x: x[0] + html.escape(mark + anchor), link, count=1)


def markdown(text: str) -> Markup:
    """Render Markdown. A tag in it is shown, and not obeyed."""
    return Markup(MarkdownWithMath(_Renderer()).render(text))


def _python(code: str) -> Markup:
    """Colour some code. Each line is a box, so that a long one can wrap with an indent."""
    lines = highlight(code, PythonLexer(), HtmlFormatter(nowrap=True)).splitlines(keepends=True)
    boxes = "".join(f'<span class="line">{line}</span>' for line in lines)
    return Markup(f'<pre class="highlight">{boxes}</pre>')


def title(body: BeautifulSoup) -> str:
    """Return a page's first heading."""
    return heading.text if (heading := body.select_one("h1, h2, h3")) else "Untitled"


def shows_explorer(output: Any) -> bool:
    """Whether a saved output is an explorer's still."""
    return output.get("data", {}).get("text/plain", "").startswith("<Explorer: ")


def _picture(output: Any, site: Path) -> dict:
    png, about = base64.b64decode(output.data["image/png"]), output.metadata.get("image/png", {})
    size = Image.open(io.BytesIO(png)).size
    width = about.get("width", size[0])
    return {
        "src": save(site, png, ".png"), "alt": about.get("alt", ""),
        "width": width, "height": round(width * size[1] / size[0]),
    }  # fmt: skip


templates = Environment(
    loader=FileSystemLoader(HERE), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
templates.filters |= {"markdown": markdown, "python": _python}
templates.globals |= {
    "answer_cell": answer_cell, "exercise": find, "picture": _picture,
    "shows_explorer": shows_explorer, "stamp": Markup(STAMP), "frame_seconds": FRAME_SECONDS,
}  # fmt: skip


def save_look(site: Path) -> dict[str, str]:
    """Save the style sheet and the scripts, and return their addresses."""
    light, dark = (
        "\n".join(HtmlFormatter(style=name).get_token_style_defs(".highlight"))
        for name in ("xcode", "github-dark")
    )
    sheets = [(HERE / name).read_text(encoding="utf-8") for name in ("page.css", "explorer.css")]
    sheets.append(f"@media not screen and (prefers-color-scheme: dark) {{{light}}}")
    sheets.append(f"@media screen and (prefers-color-scheme: dark) {{{dark}}}")
    names = "unpack.js", "page.js", "explorer.js", "answers.js", "search.js"
    script = b"\n".join((HERE / name).read_bytes() for name in names)
    style = "\n".join(sheets).encode()
    return {"style": save(site, style, ".css"), "script": save(site, script, ".js")}


def jupyter_anchor(heading: str) -> str:
    return heading.replace("$", "").replace(" ", "-")


def github_anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def body_of(text: str, anchor_of: Callable[[str], str] = jupyter_anchor) -> BeautifulSoup:
    """Parse a page's HTML, give its headings anchors, and let its tables scroll."""
    body = BeautifulSoup(text, "html.parser")
    seen: Counter[str] = Counter()
    for heading in body.select("h1, h2, h3, h4"):
        anchor = anchor_of(heading.text)
        seen[anchor] += 1
        heading["id"] = anchor if seen[anchor] == 1 else f"{anchor}-{seen[anchor]}"
    for term in body.select("#Glossary ~ table td:first-child > strong"):
        term.find_parent("tr")["id"] = f"term-{github_anchor(term.text)}"
    for table in body.select("table"):
        table.wrap(body.new_tag("div", attrs={"class": "wide"}))
    for cell in body.select("th"):
        if re.fullmatch(r"(\$[^$]*\$)?", cell.text.strip()):
            cell.name = "td"  # A screen reader would announce a heading that has no words.
    return body


def cells_as_html(cells: list, live: Live, site: Path, solutions: str | None = None) -> str:
    """Return a notebook's HTML, and save its figures in `site`."""
    shown = [(k, cell) for k, cell in enumerate(cells) if not is_written(cell)]
    template = templates.get_template("cells.html")
    return template.render(cells=shown, live=live, site=site, solutions=solutions)


def page(body: BeautifulSoup, **facts: Any) -> str:
    """Put a body in the frame of a page. page.html names the `facts`."""
    sections = [(x["id"], Markup(x.decode_contents())) for x in body.select("h2")]
    return templates.get_template("page.html").render(
        title=title(body), body=Markup(body), sections=sections, **facts
    )
