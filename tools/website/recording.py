"""Run a lesson, and record what its page needs in place of Python."""

from dataclasses import dataclass, field
from pathlib import Path

from epilab.course.cells import answer_cell
from epilab.course.lessons import solutions_file
from epilab.data import DataUnavailable
from epilab.exercises.solutions import code_blocks, sections
from epilab.views.explore import Explorer

from .answers import question
from .experiments import declared, named_values, report
from .files import pack, save
from .frames import Recording, record
from .running import run_cells
from .stops import controls_of


@dataclass
class Live:
    """The parts of a page that respond, by the index of their cells."""

    explorers: dict[int, Recording] = field(default_factory=dict)
    #: The labels of an exercise's boxes, and the address of its verdicts.
    questions: dict[int, tuple[list[str], str]] = field(default_factory=dict)
    #: What the person who builds the site should know.
    remarks: list[str] = field(default_factory=list)


def record_lesson(path: Path, cells: list, site: Path, frames: int) -> Live:
    """Record each explorer in about so many frames. A missing data file ends the run early."""
    live = Live()
    worked = sections(solutions_file(path)) if solutions_file(path).is_file() else {}
    try:
        for index, shown, names in run_cells(cells):
            slot = answer_cell(cells[index])
            code = slot and code_blocks(worked.get(slot.name, ""))
            if isinstance(shown, Explorer):
                try:
                    controls = controls_of(shown, named_values(declared(cells[index])), frames)
                    live.remarks += report(cells, index, shown, controls, names)
                except ValueError as error:  # A lecturer may have changed the controls.
                    live.remarks.append(
                        f"Cell {cells[index].id}'s experiments are ignored. {error}"
                    )
                    controls = controls_of(shown, {}, frames)
                live.explorers[index] = record(shown, controls, site)
            elif slot and code and (asked := question(slot, code[0], names)):
                address = save(site, pack([asked.right, *asked.slips]), ".js")
                live.questions[index] = asked.labels, address
    except DataUnavailable as problem:
        live.remarks.append(f"The page has stills in place of the rest. {problem}")
    return live
