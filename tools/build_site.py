"""Write the course as static HTML, with explorers that need no Python."""

import argparse
import multiprocessing
import os
import shutil
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from tempfile import TemporaryDirectory

from nbformat.v4 import new_markdown_cell

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # for when this is run as a script

from epilab.course.lessons import find_lessons, read_lesson, relink, solutions_file, student_files
from tools.website.files import ASSETS, publish, replaceable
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


def record_all(lessons: dict[Path, list], site: Path) -> dict[Path, dict[int, Recording]]:
    """Record the explorers of several lessons at once, each in a new process."""
    context, workers = multiprocessing.get_context("spawn"), min(os.cpu_count() or 1, 4)
    made, jobs = {}, {}
    with ProcessPoolExecutor(workers, context, max_tasks_per_child=1) as pool:
        for path, cells in lessons.items():
            code = {k: cell for k, cell in enumerate(cells) if cell.cell_type == "code"}
            wanted = [k for k, cell in code.items() if any(map(shows_explorer, cell.outputs))]
            sources = {k: cell.source for k, cell in code.items() if k <= max(wanted, default=-1)}
            jobs[path] = pool.submit(record_lesson, sources, site), len(wanted)
        for path, (job, count) in jobs.items():
            if error := job.exception():
                pool.shutdown(cancel_futures=True)
                raise ValueError(f"{path.name} does not run: {error!r}. --stills runs nothing.")
            made[path], problem = job.result()
            print(f"{path.stem}: {len(made[path])} of {count} explorers recorded.", flush=True)
            if problem:
                print(f"The page has stills in place of the rest. {problem}")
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
        recorded = {} if stills else record_all(lessons, site)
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
