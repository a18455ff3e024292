"""Moodle's formats, as mod/assign has them in classes/downloader.php, gradingtable.php,
feedback/offline/importgradeslib.php and feedback/file/importziplib.php.
"""

import csv
import io
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from ....validate import listing
from ...files import replacing, write_csv
from ...paths import folder_of
from ...records import Ledger, LedgerEntry
from .sender import Sender, letters

# A name and a participant's number open a folder's name, or else each file's. Moodle 4.1 dropped
# the last underscore of a folder. The default group has no number.
_PREFIX = re.compile(r"([^_]*)(?:_(\d+))?_assignsubmission_[a-z0-9]+(?:_(.*))?")
_HEADINGS = ["Identifier", "Full name", "Grade", "Maximum grade", "Last modified (grade)"]
_LATENESS = "Moodle says: "


def parse(path: PurePosixPath) -> tuple[Sender, PurePosixPath] | None:
    """Return whose a file in the ZIP is and what they called it, or None if it is not Moodle's."""
    for k, part in enumerate(path.parts):
        if found := _PREFIX.fullmatch(part):
            within = PurePosixPath((found[3] or "").lstrip("."), *path.parts[k + 1 :])
            return Sender(found[1], found[2] or "0"), PurePosixPath(*within.parts or ["file"])
    return None


def read_worksheet(path: Path) -> list[list[str]]:
    """Read a grading worksheet in any language, even if a spreadsheet has saved it since."""
    from ....data.reader.cells import decode  # It brings in pandas, which is slow to import.

    try:
        text = decode(path.read_bytes(), None, lambda: "cp1252").lstrip("\ufeff")
    except ValueError:  # Its advice is for read_cases.
        text = ""
    separator = max(",;\t", key=text.partition("\n")[0].count)
    csv.field_size_limit(max(len(text), csv.field_size_limit()))  # Online text is in it, too.
    rows = [x for x in csv.reader(io.StringIO(text, newline=""), delimiter=separator) if any(x)]
    whole = len(rows) > 1 and all(len(row) == len(rows[0]) and _number(row) for row in rows[1:])
    if not whole or not _maximum(rows):
        raise ValueError(
            f"{path.name} is not a Moodle grading worksheet with a maximum grade. Get it with "
            "Download grading worksheet, from an assignment that is graded in points."
        )
    return rows


def _number(row: list[str]) -> str:
    found = re.fullmatch(r"\D+(\d+)", row[0].strip())
    return found[1] if found else ""


def _maximum(rows: list[list[str]]) -> tuple[int, float] | None:
    """The column of maximum grades, and its value. The grades are in the column before.

    Headings are translated, so it is known as the last column with the same number all the way
    down, and a grade or a blank beside each.
    """
    for k in reversed(range(2, len(rows[0]))):
        values = {row[k] for row in rows[1:]}
        beside = all(re.fullmatch(r"[\d.,]*", row[k - 1]) for row in rows[1:])
        if beside and len(values) == 1 and re.fullmatch(r"\d+([.,]\d+)?", value := values.pop()):
            return k, float(value.replace(",", "."))
    return None


def rows_of(entry: LedgerEntry, sheet: list[list[str]]) -> list[list[str]]:
    """The rows for a student or a group. A group's number may be some other student's."""
    name = letters(entry.name)
    if "Group" in sheet[0]:
        return [row for row in sheet[1:] if letters(row[sheet[0].index("Group")]) == name]
    numbered = [row for row in sheet[1:] if _number(row) == entry.number]
    # In blind marking, the name is the identifier's own word.
    return [x for x in numbered if letters(x[1]) in name or letters(x[0]).startswith(name)]


def _status(row: list[str], sheet: list[list[str]]) -> str:
    return dict(zip(sheet[0], row, strict=True)).get("Status", "")


def note_lateness(ledger: Ledger) -> None:
    """Pass on what an English worksheet says of late work, and of drafts."""
    sheet = ledger.worksheet
    for entry in ledger.students.values():
        entry.notes = [note for note in entry.notes if not note.startswith(_LATENESS)]
        for row in rows_of(entry, sheet)[:1]:
            if re.search(r"\b(late|overdue|Draft)\b", status := _status(row, sheet)):
                entry.notes.append(f"{_LATENESS}{status.strip(' -')}.")


def write(
    course: Any,
    assignment: str,
    folder: Path,
    ledger: Ledger,
    shares: dict[str, float],
    out_of: float,
) -> list[str]:
    """Fill in the worksheet, or else make one, and pack the feedback. Moodle skips a blank."""
    senders, given = ledger.students, ledger.worksheet
    sheet = given or [_HEADINGS] + [
        [f"Participant {entry.number}", entry.name, "", f"{out_of:.2f}", "-"]
        for entry in senders.values()
    ]
    column, out_of = _maximum(sheet) or (3, out_of)
    point = "," if "," in sheet[1][column] else "."
    with (
        replacing(folder / "moodle_feedback.zip") as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as pages,
    ):
        for student, share in shares.items():
            for row in rows_of(senders[student], sheet):
                # Moodle passes over a grade above its maximum, which extra credit can give.
                row[column - 1] = f"{min(share, 1) * out_of:.2f}".replace(".", point)
                prefix = f"{senders[student].name}_{_number(row)}_assignsubmission_file_"
                for page in folder_of(course, "feedback", assignment, student).glob("*.html"):
                    pages.write(page, f"{prefix}/{page.stem}_feedback.html")
    write_csv(folder / "moodle_worksheet.csv", sheet)
    lost = [student for student, entry in senders.items() if not rows_of(entry, sheet)]
    said = [
        f"For Moodle: moodle_worksheet.csv and moodle_feedback.zip in "
        f"{folder.relative_to(course.root)}, with the {len(shares.keys() - lost)} that are marked."
    ]
    if lost:
        said.append(f"The worksheet has no row for {listing(lost)}. Give a newer --worksheet.")
    found = [row for entry in senders.values() for row in rows_of(entry, sheet)]
    submitted = [row for row in sheet if _status(row, sheet).startswith("Submitted")]
    if absent := [f"{row[1]}, {row[0]}" for row in submitted if row not in found]:
        said.append(f"The ZIP lacks work that Moodle has from {listing(absent)}. Give a newer one.")
    if not given:
        said.append(
            f"They are out of {out_of:g}. Give --worksheet if Moodle has another maximum, is not "
            "in English, or takes work from groups."
        )
    return said
