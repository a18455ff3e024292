"""Draw cases of the personal papers, and mark answers to them by the grader's own route."""

import json
from functools import cache

from epilab.exercises import find
from epilab.papers import Case, marking
from epilab.papers.packing import pack, unpack
from tests.support import worked_papers


@cache
def drawn(paper, number):
    case = marking.draw(paper, number.to_bytes(2))
    return case._make(json.loads(json.dumps(case)))


def as_handed_out(case):
    return Case.of("someone", case.public)


@cache
def worked(paper, number):
    return getattr(worked_papers, paper)(as_handed_out(drawn(paper, number)))


def sent(answers):
    """Answers as they leave the kernel. Each must have the right form."""
    verdicts = {name: find(name).verdict(answer) for name, answer in answers.items()}
    assert all(verdicts.values()), verdicts
    return json.loads(json.dumps({name: pack(x.answer) for name, x in verdicts.items()}))


def received(packed):
    return {name: find(name).verdict(unpack(data)).answer for name, data in packed.items()}


def points(paper, truth, answers):
    return marking.points(marking.mark(paper, truth, received(sent(answers))))
