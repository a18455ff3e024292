"""Canvas's formats, as it has them in lib/content_zipper.rb and lib/gradebook_importer.rb."""

import re
from pathlib import Path, PurePosixPath
from typing import Any

from ...files import write_csv
from ...records import Ledger
from .sender import Sender

# A name, LATE, the user's id, and then a file's id and name. Anonymous grading gives no name.
_WHAT = r"_(?:\d+_(?P<file>.+)|(?P<page>(?:text|link)\.html))"
_ANONYMOUS = re.compile(r"(?P<name>)(?P<late>LATE_)?(?P<number>anon_[A-Za-z0-9]{5})" + _WHAT)
_NAMED = re.compile(r"(?P<name>[^.]*?)_(?P<late>LATE_|late_)?(?P<number>\d+)" + _WHAT)


def parse(path: PurePosixPath) -> tuple[Sender, PurePosixPath] | None:
    """Return whose a file in the ZIP is and what they called it, or None if it is not Canvas's."""
    if not (found := _ANONYMOUS.fullmatch(path.name) or _NAMED.fullmatch(path.name)):
        return None
    sender = Sender(found["name"], found["number"], bool(found["late"]))
    return sender, PurePosixPath((found["file"] or found["page"]).lstrip(".") or "file")


def write(
    course: Any,
    assignment: str,
    folder: Path,
    ledger: Ledger,
    shares: dict[str, float],
    out_of: float,
) -> list[str]:
    """Write the gradebook's CSV. Other students get no row, since a blank would wipe a grade."""
    senders = ledger.students
    if not all(entry.number.isdigit() for entry in senders.values()):
        return ["Canvas imports no marks while grading is anonymous. Enter them in SpeedGrader."]
    rows = [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", assignment],
        ["    Points Possible", "", "", "", "", f"{out_of:g}"],
    ]
    for student, share in shares.items():
        entry = senders[student]
        rows.append([entry.name, entry.number, "", "", "", f"{share * out_of:.2f}"])
    write_csv(path := folder / "canvas_gradebook.csv", rows)
    return [
        f"For Canvas: {path.relative_to(course.root)}, with the {len(shares)} that are marked.",
        f"They are out of {out_of:g}. If Canvas has other points for it, give --out-of.",
    ]
