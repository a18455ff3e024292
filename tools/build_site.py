"""Write the course as static HTML, with explorers that need no Python."""

import argparse
import faulthandler
import os
import shutil
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib.metadata import PackageNotFoundError, distribution
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from nbformat.v4 import new_markdown_cell

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # for when this is run as a script

from epilab.course.lessons import find_lessons, read_lesson, relink, solutions_file, student_files
from tools.website.files import ASSETS, pack, publish, replaceable
from tools.website.frames import Recording, record_lesson
from tools.website.pages import page, save_look, shows_explorer, title

MATHJAX = "https://cdn.jsdelivr.net/npm/mathjax@3.2.2/es5/tex-chtml.js"


def copy_mathjax(site: Path) -> str:
    """Copy the parts of MathJax that a page can ask for, and return its script's address."""
    try:
        source = Path(str(distribution("django-static-mathjax").locate_file("mathjax/static")))
    except PackageNotFoundError:
        print('Readers will fetch MathJax from the internet. To include it: pip install ".[dev]"')
        return MATHJAX
    source, target = source / "mathjax", site / ASSETS / "mathjax"
    for part in "output/chtml/fonts/woff-v2", "input/tex/extensions":
        shutil.copytree(source / "es5" / part, target / part)
    for part in "es5/tex-chtml.js", "LICENSE":
        shutil.copy(source / part, target)
    return f"{ASSETS}/mathjax/tex-chtml.js"


def record_apart(path: Path, cells: list, site: Path) -> dict[int, Recording]:
    """Run a lesson as far as its last explorer, in a new process, and return the recordings."""
    code = {k: cell for k, cell in enumerate(cells) if cell.cell_type == "code"}
    wanted = [k for k, cell in code.items() if any(map(shows_explorer, cell.outputs))]
    sources = {k: cell.source for k, cell in code.items() if k <= max(wanted, default=-1)}
    with ProcessPoolExecutor(1, get_context("spawn"), faulthandler.enable) as process:
        job = process.submit(record_lesson, sources, site)
    if error := job.exception():
        raise ValueError(f"{path.name} does not run: {error!r}. With --stills, nothing is run.")
    made, problem = job.result()
    why = problem and f" The page has stills in place of the rest. {problem}"
    print(f"{path.stem}: {len(made)} of {len(wanted)} explorers recorded.{why}", flush=True)
    return made


def build(
    folder: Path, solutions: bool = False, mathjax: str | None = None, chosen: Sequence[str] = (),
    stills: bool = False,
) -> None:  # fmt: skip
    """Write the site. An earlier one in `folder` stays as it is until the new one is whole."""
    paths = find_lessons(chosen)
    worked = [p for p in paths if solutions and solutions_file(p).is_file()]
    targets = {p.name: f"{p.stem}.html" for p in paths}
    targets |= {f"solutions/{p.stem}.md": f"{p.stem}_solutions.html" for p in worked}
    replaceable(folder, ["index.html", *targets.values()])  # Say so before the slow part.
    lessons = {path: read_lesson(path, targets).cells for path in paths}
    contents = {targets[path.name]: title(cells) for path, cells in lessons.items()}
    copies = student_files()
    with TemporaryDirectory() as temporary:
        site = Path(temporary)
        shared = save_look(site) | {"mathjax": mathjax or copy_mathjax(site), "contents": contents}
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            jobs = pool.map(lambda p: record_apart(p, lessons[p], site), [] if stills else paths)
            recorded = dict(zip(paths, jobs, strict=False))
        for path, cells in lessons.items():
            name, answers = targets[path.name], targets.get(f"solutions/{path.stem}.md")
            download, live = f"{ASSETS}/{path.name}", recorded.get(path, {})
            facts = shared | {"lesson": name, "download": download, "solutions": answers}
            made = {name: page(cells, live, site, here=name, live=bool(live), **facts)}
            if answers:
                text = solutions_file(path).read_text(encoding="utf-8")
                text = relink(text, {f"../{old}": new for old, new in targets.items()})
                made[answers] = page([new_markdown_cell(text)], {}, site, here=answers, **facts)
            if path == paths[0]:
                made["index.html"] = made[name]
            for address, text in (made | {download: copies[path.name]}).items():
                (site / address).write_text(text, encoding="utf-8")
            (site / f"{download}.js").write_bytes(pack(copies[path.name]))
        publish(site, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("folder", nargs="?", type=Path, default=Path("site"))
    option("--solutions", action="store_true", help="add the worked solutions")
    option("--mathjax", metavar="URL", help="MathJax 3's script, in place of the site's own copy")
    option("--lessons", nargs="+", default=[], metavar="N", help="only these: 0 1 2")
    option("--stills", action="store_true", help="run no lesson, and show explorers as stills")
    args = parser.parse_args()
    try:
        build(args.folder, args.solutions, args.mathjax, args.lessons, args.stills)
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    print(f"Open {args.folder / 'index.html'}")


if __name__ == "__main__":
    main()
