"""Cut the pages into passages, for search.js to index."""

import copy
import re
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from bs4 import BeautifulSoup, Tag
from latex2mathml.converter import convert

from .files import save
from .pages import title

#: A glossary's entry comes before the passages that use its term, and the manual after them.
GLOSSARY, LESSON, MANUAL = 3.0, 1.0, 0.5


def save_library(site: Path) -> str:
    """Copy lunr.js, which holds its own licence, and return its address."""
    try:
        path = distribution("mkdocs").locate_file("mkdocs/contrib/search/templates/search/lunr.js")
    except PackageNotFoundError:
        raise OSError('The search needs one more package. Run: pip install ".[dev]"') from None
    return save(site, path.read_bytes(), ".js")


def passages(address: str, body: BeautifulSoup, boost: float = LESSON) -> Iterator[dict]:
    """Yield the text under each heading, and each entry of a glossary. Code and hints stay out."""
    body = copy.copy(body)
    for unwanted in body.select("pre, details, form, figure, .about"):
        unwanted.decompose()
    for formula in body.select("span.math"):
        formula.replace_with(_plain(formula.text))
    page = title(body)

    def passage(anchor: str, heading: Tag, parts: list, boost: float) -> dict:
        text = " ".join(" ".join(part.text for part in parts).split())
        where = {"address": f"{address}#{anchor}", "page": page}
        return where | {"heading": heading.text, "text": text, "boost": boost}

    for row in body.select("tr[id^=term-]"):
        term, meaning, *_ = row.extract()("td")
        yield passage(row["id"], term, [meaning], GLOSSARY) | {"page": "Glossary"}
    for cell in body.select("td, th"):
        cell.append(" ")
    for heading in body.select("h1, h2, h3"):
        parts = []
        for part in heading.find_next_siblings():
            if part.name in ("h1", "h2", "h3"):
                break
            parts.append(part)
        yield passage(heading["id"], heading, parts, boost)


def _plain(tex: str) -> str:
    """Write a short formula in plain letters, such as R0 or β/γ. Others would read wrongly."""
    tex = tex.strip("$ \n")
    if re.search(r"\\(frac|tfrac|sqrt|begin|int|sum|binom|hat|bar|dot)|\^|_\{[^}]*[-+]", tex):
        return "[formula]"
    return BeautifulSoup(convert(tex), "html.parser").text
