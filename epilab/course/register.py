"""The instructor's record of a personal paper: the class, and each student's case and truth."""

import json
import re
from collections import defaultdict
from functools import cached_property
from itertools import permutations
from pathlib import Path
from typing import Any

from ..data.reader.names import fold
from ..papers.cases import same_id
from .files import replacing
from .platforms import moodle

FORMAT = 1


class Register:
    """`personal/PAPER.json`. Cases are kept, as another numpy or epilab might draw others.

    Attributes
    ----------
    students : by id, the roster's `row`, the case's `label`, its `public` part and its `truth`
    """

    def __init__(self, root: Any, paper: str) -> None:
        self.paper, self.path = paper, Path(root, "personal", f"{paper}.json")
        kept: dict[str, Any]
        try:
            kept = json.loads(self.path.read_bytes()) if self.path.exists() else {"format": FORMAT}
            newer = kept["format"] > FORMAT
        except (ValueError, KeyError, TypeError):
            raise ValueError(
                f"{self.path} is damaged. Put back a copy, or move it away and run epilab "
                "personal with the whole roster, which draws the same cases again."
            ) from None
        if newer:
            raise ValueError(f"{self.path} is from a newer epilab. Install that one.")
        self.salt, self.heading = kept.get("salt", ""), kept.get("heading", "")
        self.students: dict[str, dict[str, Any]] = kept.get("students", {})

    def required(self) -> "Register":
        """Return this, unless the paper has no cases to mark by."""
        if not self.students:
            raise ValueError(
                f"{self.path} is missing, and it holds the answers. Put back a copy, or run epilab "
                f"personal {self.paper} with the whole roster, which draws the same cases again."
            )
        return self

    def save(self) -> None:
        kept = {"format": FORMAT, "salt": self.salt, "heading": self.heading}
        with replacing(self.path) as draft:
            draft.write_text(json.dumps(kept | {"students": self.students}), encoding="utf-8")

    @cached_property
    def ids(self) -> dict[str, str]:
        """The roster's spelling of each id, by the form in which ids are compared."""
        return {same_id(student): student for student in self.students}

    @cached_property
    def _by_sign(self) -> dict[str, set[str]]:
        found = defaultdict(set)
        for student, entry in self.students.items():
            row = list(filter(None, entry["row"]))
            words = [x for x in row if not re.search(r"[\d@]", x)][:8]
            # A platform may leave out a middle name, and the registry may put the surname first.
            parts = [x for cell in words for x in cell.split(",") if x.strip()]
            names = [a + x for a, b in permutations(parts, 2) for x in (b, b.split()[0])]
            names += [x.split()[0] + x.split()[-1] for x in words if " " in x]
            for text in *row, *(x.partition("@")[0] for x in row), *names:
                found[_sign(text)].add(student)
        return found

    def whose(self, folder: str, ledger: dict[str, Any]) -> list[str]:
        """Return who on the roster could have handed in to a folder of `submitted/`."""
        sender = ledger.get("students", {}).get(folder)
        if not sender and same_id(folder) in self.ids:
            return [self.ids[same_id(folder)]]
        clues = [folder]
        if sender:
            sheet = ledger.get("worksheet")
            rows = moodle.rows_of(sender, sheet) if sheet else []
            clues = [x for row in rows for x in row if "@" in x] + [sender["name"]]
            # Moodle's numbers mean nothing outside the assignment.
            number = f"Participant {sender['number']}"
            clues += [sender["number"] if ledger["platform"] == "Canvas" else number, folder]
        found: set[str] = set()
        for clue in filter(None, map(_sign, clues)):  # Each narrows what the last one left.
            fitting = self._by_sign.get(clue, set())
            found = (found & fitting if found else fitting) or found
        return sorted(found)


def _sign(text: str) -> str:
    """Letters and digits without accents. A name's are sorted, so that their order is no matter."""
    letters = "".join(filter(str.isalnum, fold(text)))
    return "".join(sorted(letters)) if letters.isalpha() and "@" not in text else letters
