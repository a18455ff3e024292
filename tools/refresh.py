"""Write the lessons' outlines, run the lessons again, and strip what differs between runs.

Usage: python tools/refresh.py [NOTEBOOK ...]
"""

import json
import os
import re
import sys
from dataclasses import asdict
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from epilab.course.authoring.course import source_of
from epilab.course.authoring.labels import add_tests
from epilab.course.authoring.parts import parts_of
from epilab.course.authoring.setup_cell import outline_of
from epilab.course.lessons import FOLDER, REVISION, find_lessons, find_primers, paper_file
from epilab.exercises import outline
from epilab.exercises.questions import PAPERS

OUTLINES = outline.FOLDER / f"edition_{outline.EDITION}.json"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def normalise(notebook: nbformat.NotebookNode) -> None:
    """Drop timestamps, versions and widget state. Cells keep what an author gave them."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        folded = cell.metadata.get("jupyter", {}).get("source_hidden")
        cell.metadata = {x: y for x in ("tags", "experiments") if (y := cell.metadata.get(x))}
        if folded:
            cell.metadata["jupyter"] = {"source_hidden": True}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)


def refresh(path: Path) -> None:
    """Execute a notebook, and save it only if every cell ran and nobody saved it meanwhile."""
    before = path.read_text(encoding="utf-8")
    notebook = nbformat.reads(before, as_version=4)
    NotebookClient(
        notebook, kernel_name="python3", timeout=300, coalesce_streams=True,
        store_widget_state=False, resources={"metadata": {"path": path.parent}},
    ).execute()  # fmt: skip
    normalise(notebook)
    if path.read_text(encoding="utf-8") != before:
        raise OSError("It was edited while it ran. Refresh it again.")
    save(path, nbformat.writes(notebook))


def save(path: Path, text: str) -> None:
    """Replace a file in one step, so that nobody reads half of it."""
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    draft.write_text(f"{text}\n", encoding="utf-8", newline="\n")
    draft.replace(path)


def outlines(paths: list[Path]) -> dict[str, dict]:
    """Return the outline of each of these notebooks and of its parts, by the file's stem."""
    found = {}
    for unit in (x for path in paths for x in [path, *parts_of(path)]):
        cells = nbformat.reads(source_of(unit), as_version=4).cells
        found[unit.stem] = asdict(outline_of(cells, add_tests(cells, {})))
    return found


def write_outlines(paths: list[Path]) -> None:
    """Bring the outlines of these notebooks up to date. The file has a line for each."""
    new = outlines(paths)
    old = json.loads(OUTLINES.read_bytes())
    kept = {x: y for x, y in old.items() if re.sub(r"^(\d\d)[a-z]", r"\1", x) not in new}
    lines = [f'"{stem}": {json.dumps(found)}' for stem, found in sorted((kept | new).items())]
    if kept | new != old:
        save(OUTLINES, "{\n" + ",\n".join(lines) + "\n}")


def with_exercises() -> list[Path]:
    """Return the course's notebooks that have an outline."""
    return [*find_lessons(), *find_primers(), *map(paper_file, PAPERS)]


def main() -> int:
    # With a backend of the user's choosing, the kernel would show no figures.
    os.environ.pop("MPLBACKEND", None)
    paths = [Path(name).resolve() for name in sys.argv[1:]]
    paths, failed = paths or [*with_exercises(), FOLDER / REVISION], False
    try:  # This comes first, because the lessons read the file.
        write_outlines([path for path in with_exercises() if path in paths])
    except ValueError as error:
        print(f"Left {OUTLINES.name} as it was. {error}", file=sys.stderr)
        failed = True
    for path in paths:
        try:
            refresh(path)
            print(f"Refreshed {path.name}")
        except (CellExecutionError, OSError) as error:
            print(f"Left {path.name} as it was. {error}", file=sys.stderr)
            failed = True
    return failed


if __name__ == "__main__":
    sys.exit(main())
