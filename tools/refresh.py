"""Write the lessons' outlines, run the lessons again, and strip what differs between runs.

Usage: python tools/refresh.py [NOTEBOOK ...]
"""

import json
import os
import sys
from dataclasses import asdict
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from epilab.course.authoring.course import source_of
from epilab.course.authoring.labels import add_tests
from epilab.course.authoring.setup_cell import outline_of
from epilab.course.lessons import find_lessons, paper_file
from epilab.exercises import outline
from epilab.exercises.questions import PAPERS

LESSONS = Path(__file__).resolve().parents[1] / "notebooks"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def normalise(notebook: nbformat.NotebookNode) -> None:
    """Drop timestamps, versions and widget state. Cells keep their ids, tags and folding."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        folded = cell.metadata.get("jupyter", {}).get("source_hidden")
        cell.metadata = {"tags": cell.metadata["tags"]} if cell.metadata.get("tags") else {}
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
    draft = path.with_suffix(".tmp")
    draft.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
    draft.replace(path)


def outlines() -> str:
    """Return the text of outlines.json, with a line for each of the course's notebooks."""
    lines = []
    for path in [*find_lessons(), *map(paper_file, PAPERS)]:
        cells = nbformat.reads(source_of(path), as_version=4).cells
        found = asdict(outline_of(cells, add_tests(cells, {})))
        lines.append(f'"{path.stem}": {json.dumps(found)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def main() -> int:
    # With a backend of the user's choosing, the kernel would show no figures.
    os.environ.pop("MPLBACKEND", None)
    failed = False
    try:  # This comes first, because the lessons read the file.
        outline.FILE.write_text(outlines(), encoding="utf-8", newline="\n")
    except ValueError as error:
        print(f"Left {outline.FILE.name} as it was. {error}", file=sys.stderr)
        failed = True
    for path in [Path(name) for name in sys.argv[1:]] or [
        *sorted(LESSONS.glob("*.ipynb")),
        *sorted(LESSONS.glob("papers/*.ipynb")),
    ]:
        try:
            refresh(path)
            print(f"Refreshed {path.name}")
        except (CellExecutionError, OSError) as error:
            print(f"Left {path.name} as it was. {error}", file=sys.stderr)
            failed = True
    return failed


if __name__ == "__main__":
    sys.exit(main())
