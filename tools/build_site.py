"""Write the course as static HTML, with explorers that need no Python."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import nbformat
from nbconvert.preprocessors import ClearOutputPreprocessor

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # for when this is run as a script

from epilab.course.lessons import find_lessons, read_lesson, relink, solutions_file, student_files
from tools.handout.build import write_handout
from tools.slides import build as slides
from tools.slides import programs, web
from tools.website import search
from tools.website.contents import (
    DOCS,
    GLOSSARY,
    MANUAL,
    address,
    links_from,
    map_tables,
    name_in_course,
    notebooks,
    slides_address,
)
from tools.website.files import ASSETS, copy_mathjax, pack, publish, replaceable, save
from tools.website.pages import (
    body_of,
    cells_as_html,
    github_anchor,
    markdown,
    page,
    save_look,
    shows_explorer,
    templates,
    title,
)
from tools.website.recording import Live, record_lesson
from tools.website.running import apart, side_by_side
from tools.website.stops import MOST_FRAMES


def save_downloads(site: Path) -> dict:
    """Save the ZIP for a laptop and the wheel that it holds, under the names that they need."""
    write_handout(path := site / ASSETS / "epilab-course.zip")
    with ZipFile(path) as archive:
        (inside,) = (name for name in archive.namelist() if name.endswith(".whl"))
        (site / (wheel := f"{ASSETS}/{Path(inside).name}")).write_bytes(archive.read(inside))
    megabytes = round(path.stat().st_size / 1e6)
    return {"zip": f"{ASSETS}/{path.name}", "wheel": wheel, "megabytes": megabytes}


def save_notebook(path: Path, text: str) -> None:
    """Save a notebook, and a script that holds it for a site that is opened from the disk."""
    path.write_text(text, encoding="utf-8")
    # Its saved pictures would add a tenth to the site, which has them on the page already.
    bare, _ = ClearOutputPreprocessor().preprocess(nbformat.reads(text, 4), {})
    Path(f"{path}.js").write_bytes(pack(nbformat.writes(bare)))


def record_apart(path: Path, cells: list, site: Path, frames: int = MOST_FRAMES) -> Live:
    """Run a lesson in a new process, and say what was recorded."""
    try:
        live = apart(record_lesson, path, cells, site, frames)
    except Exception as error:
        raise ValueError(
            f"{path.name} does not run: {error!r}. With --stills, nothing is run."
        ) from None
    count = sum(any(map(shows_explorer, cell.get("outputs", []))) for cell in cells)
    done = f"{path.stem}: {len(live.explorers)} of {count} explorers recorded."
    print(done, *live.remarks, sep="\n    ", flush=True)
    return live


def record_all(lessons: dict[Path, list], site: Path, frames: int) -> dict[Path, Live]:
    return side_by_side(lambda x: record_apart(x, lessons[x], site, frames), lessons)


def save_lectures(
    live: dict[Path, Live], decks: dict[Path, Path], site: Path, mathjax: str
) -> dict:
    """Build the decks on their lessons' recordings. Return each one's links, by its lesson."""
    if lacking := programs.missing():
        print(f"The site has no slides, which need {', '.join(lacking)}. Run: make site")
        return {}
    look, links = web.save_look(site) | {"mathjax": mathjax}, {}

    def make(path: Path) -> None:
        found = {"page": slides_address(path), "pptx": f"{ASSETS}/{path.stem}.pptx"}
        facts = look | {"pptx": found["pptx"], "lesson": address(path)}
        lecture = slides.make_apart(path, decks[path], site, live[path].explorers, facts)
        print(f"{path.stem}: slides.", *lecture.faults, sep="\n    ", flush=True)
        if lecture.pptx:
            (site / found["pptx"]).write_bytes(lecture.pptx)
            (site / found["page"]).write_text(lecture.page, encoding="utf-8")
            links[path] = found

    side_by_side(make, decks)
    return dict(sorted(links.items()))


def menu(groups: dict[str, list[Path]], bodies: dict) -> dict[str, dict[str, str]]:
    """Return the text of each link in the menu, by its group and its address."""
    found = {"": {"index.html": "Home", "install.html": "Get the course", GLOSSARY: "Glossary"}}
    for group, paths in groups.items():
        found[group] = {x: title(bodies[x]) for x in map(address, paths) if x not in found[""]}
    return found


def build(
    folder: Path, solutions: bool = False, mathjax: str | None = None, chosen: Sequence[str] = (),
    stills: bool = False, frames: int = MOST_FRAMES,
) -> None:  # fmt: skip
    """Write the site. An earlier one in `folder` stays as it is until the new one is whole."""
    groups, tutorial = notebooks(chosen), find_lessons()[0]
    taught = [*groups["Lessons"], *groups["Primers"]]
    paths, manual = [*taught, *groups["Practice"]], [DOCS / f"{name}.md" for name in MANUAL]
    worked = {x: solutions_file(x) for x in taught if solutions and solutions_file(x).is_file()}
    sources = [*paths, *worked.values(), *manual]
    decks = {} if stills else slides.find_decks(chosen)
    names = ["index.html", "search.html", *map(address, sources), *map(slides_address, decks)]
    replaceable(folder, names)  # Say so early.
    cells = {x: read_lesson(x, links_from(x, sources)).cells for x in [tutorial, *paths]}
    copies = student_files()

    def text_of(path: Path) -> str:
        return markdown(relink(path.read_text(encoding="utf-8"), links_from(path, sources)))

    with TemporaryDirectory() as temporary:
        site = Path(temporary)
        shared = save_look(site) | save_downloads(site) | {"mathjax": mathjax or copy_mathjax(site)}
        library = search.save_library(site)
        live = {path: Live() for path in cells}
        if not stills:
            live |= record_all({x: cells[x] for x in [tutorial, *taught]}, site, frames)
        lectures = save_lectures(live, decks, site, shared["mathjax"]) if decks else {}

        bodies, facts, passages = {}, {}, []
        for path in paths:
            name, download = address(path), f"{ASSETS}/{path.name}"
            answers = address(worked[path]) if path in worked else None
            bodies[name] = body_of(cells_as_html(cells[path], live[path], site, answers))
            passages += search.passages(name, bodies[name])
            facts[name] = {
                "lesson": name, "download": download, "solutions": answers,
                "lecture": lectures.get(path),
                "live": bool(live[path].explorers), "tutorial": path.name.startswith("00_"),
            }  # fmt: skip
            if answers:
                bodies[answers], facts[answers] = body_of(text_of(worked[path])), {"lesson": name}
            save_notebook(site / download, copies[name_in_course(path)])
        for path in manual:
            bodies[address(path)] = body_of(text_of(path), github_anchor)
            passages += search.passages(address(path), bodies[address(path)], search.MANUAL)
        extras = shared | {
            "recording": next(iter(live[tutorial].explorers.values()), None),
            "first": address(next((x for x in taught if x != tutorial), tutorial)),
            "tables": map_tables(cells[tutorial]), "glossary": GLOSSARY,
            "parts": tutorial in paths and f"{address(tutorial)}#All-the-parts", "library": library,
            "passages": save(site, pack(passages), ".js"),
        }  # fmt: skip
        for name, template in {"index.html": "front.html", "search.html": "search.html"}.items():
            bodies[name] = body_of(templates.get_template(template).render(extras))

        contents = menu(groups | {"Manual": manual}, bodies)
        shared["lectures"] = {title(bodies[address(x)]): links for x, links in lectures.items()}
        for name, body in bodies.items():
            about = shared | {"contents": contents, "lesson": None} | facts.get(name, {})
            (site / name).write_text(page(body, here=name, **about), encoding="utf-8")
        publish(site, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("folder", nargs="?", type=Path, default=Path("site"))
    option("--solutions", action="store_true", help="add the worked solutions")
    option("--mathjax", metavar="URL", help="MathJax 3's script, in place of the site's own copy")
    option(
        "--lessons", nargs="+", default=[], metavar="N", help="only these, but all in the ZIP: 0 1"
    )
    option("--stills", action="store_true", help="run no lesson: no slides, and no explorer moves")
    option(
        "--frames",
        type=int,
        default=MOST_FRAMES,
        metavar="N",
        help="for each explorer (%(default)s)",
    )
    args = parser.parse_args()
    try:
        build(args.folder, args.solutions, args.mathjax, args.lessons, args.stills, args.frames)
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    print(f"Open {args.folder / 'index.html'}")


if __name__ == "__main__":
    main()
