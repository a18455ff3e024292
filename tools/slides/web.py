"""Make the web slides with pandoc and reveal.js, and put the recorded explorers in them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from bs4 import BeautifulSoup
from jinja2 import ChoiceLoader, FileSystemLoader
from markupsafe import Markup

from tools.website import pages
from tools.website.files import save
from tools.website.frames import Recording

from . import sizes
from .fields import Deck
from .programs import pandoc, reveal

HERE = Path(__file__).parent
_templates = pages.templates.overlay(
    loader=ChoiceLoader([FileSystemLoader(HERE), pages.templates.loader])
)


def save_look(site: Path) -> dict[str, str]:
    """Save the style sheet and the script of all decks, and return their addresses."""
    ours = _templates.get_template("slides.css").render(sizes=sizes).encode()
    style = b"\n".join([reveal("dist/reset.css"), reveal("dist/reveal.css"), ours])
    scripts = [reveal("dist/reveal.js"), reveal("plugin/notes/notes.js")]
    scripts += [(pages.HERE / name).read_bytes() for name in ("unpack.js", "explorer.js")]
    scripts.insert(0, b"/* reveal.js: %s */" % reveal("LICENSE"))
    script = b"\n;\n".join([*scripts, (HERE / "slides.js").read_bytes()])
    return {"style": save(site, style, ".css"), "script": save(site, script, ".js")}


def page(
    deck: Deck,
    spacings: Sequence[sizes.Spacing],
    explorers: Mapping[str, Recording],
    **facts: object,
) -> str:
    """Return a deck's page. `explorers` are by the address of the still that each replaces."""
    template = f"--template={HERE / 'body.html'}"
    made = pandoc("--to=revealjs", "--mathjax", "--wrap=none", template, text=deck.markdown)
    body = BeautifulSoup(made, "html.parser")
    body.aside.string, body.aside["style"] = deck.plan, "white-space: pre-wrap"
    for part in body.select("section:has(> section)"):
        part.unwrap()  # One row of slides, so that every key and clicker goes through them all.
    # PowerPoint has more slides only where it had to divide one, which is reported as a fault.
    for slide, (size, gap) in zip(body.select("section"), spacings, strict=False):
        slide["style"] = f"font-size: {size}px; --gap: {gap}px"
    macro = _templates.get_template("explorer.html").module.explorer
    for number, picture in enumerate(body.select("img")):
        address = picture.attrs.pop("data-src", None) or picture["src"]
        if recording := explorers.get(address):
            # A slide keeps its shape on a phone, so it has no use for the narrow layout.
            form = macro(recording._replace(narrow=recording.wide), f"explorer-{number}")
            (picture.find_parent("p") or picture).replace_with(BeautifulSoup(form, "html.parser"))
        else:
            picture["src"], picture["loading"] = address.partition("#")[0], "lazy"
    frame = _templates.get_template("slides.html")
    return frame.render(title=body.h1.text, body=Markup(body), sizes=sizes, **facts)
