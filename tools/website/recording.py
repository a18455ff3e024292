"""Run a lesson, and record what its page needs in place of Python."""

from dataclasses import dataclass, field
from pathlib import Path

from epilab.course.cells import answer_cell
from epilab.course.lessons import solutions_file
from epilab.data import DataUnavailable
from epilab.exercises.solutions import code_blocks, sections
from epilab.views.explore import Explorer

from .answers import question, verdicts_by_setting
from .experiments import declared, named_values, report
from .files import pack, save
from .frames import Recording, record
from .running import run_cells
from .stops import controls_of


@dataclass
class Check:
    """Where an exercise's verdicts are, and where its answer comes from."""

    verdicts: str
    #: The labels of its boxes, or else the cell of the explorer whose setting is the answer.
    labels: list[str] = field(default_factory=list)
    explorer: int | None = None


@dataclass
class Live:
    """The parts of a page that respond, by the index of their cells."""

    explorers: dict[int, Recording] = field(default_factory=dict)
    questions: dict[int, Check] = field(default_factory=dict)
    #: What the person who builds the site should know.
    remarks: list[str] = field(default_factory=list)


def record_lesson(path: Path, cells: list, site: Path, frames: int) -> Live:
    """Record each explorer in about so many frames. A missing data file ends the run early."""
    live, solvers = Live(), {}
    worked = sections(solutions_file(path)) if solutions_file(path).is_file() else {}
    try:
        for index, shown, names in run_cells(cells):
            if isinstance(shown, Explorer):
                try:
                    experiments = declared(cells[index])
                    controls = controls_of(shown, named_values(experiments), frames)
                    live.remarks += report(cells, index, shown, controls, names)
                except ValueError as error:  # A lecturer may have changed the controls.
                    live.remarks.append(f"Ignored the experiments of {cells[index].id}. {error}")
                    experiments, controls = [], controls_of(shown, {}, frames)
                live.explorers[index] = record(shown, controls, site)
                for name, answer in (x for each in experiments for x in each.solves.items()):
                    solvers[name] = index, answer, controls
            elif slot := answer_cell(cells[index]):
                code = code_blocks(worked.get(slot.name, ""))
                if code and (asked := question(slot, code[0], names)):
                    address = save(site, pack([asked.right, *asked.slips]), ".js")
                    live.questions[index] = Check(address, labels=asked.labels)
                elif slot.name in solvers:
                    explorer, answer, controls = solvers[slot.name]
                    said = verdicts_by_setting(slot.name, answer, controls, names)
                    live.questions[index] = Check(save(site, pack(said), ".js"), explorer=explorer)
    except DataUnavailable as problem:
        live.remarks.append(f"The page has stills in place of the rest. {problem}")
    return live
