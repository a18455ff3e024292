"""In the tests' kernels, turn each distinct figure into pixels only once in a run of the tests.

A lesson is run several times over, and lesson 02 for every made-up student. Its cells still make
every figure. If one has exactly the state of a figure that has been drawn, it gets that picture.
"""

import hashlib
import io
import json
import os
import pickle
import sys
from contextlib import redirect_stderr
from pathlib import Path

import matplotlib
from matplotlib.transforms import TransformNode

from epilab.course.files import replacing
from epilab.views.style import Described

FOLDER = "EPILAB_TEST_PICTURES"  # The variable that names where they are kept.
draw = Described._repr_mimebundle_


class _Pickler(pickle.Pickler):
    def reducer_override(self, part):
        if isinstance(part, TransformNode):  # Its parents are keyed by their addresses in memory.
            return type(part), (), vars(part) | {"_parents": None}
        return NotImplemented


def fingerprint(figure):
    """A digest of all that is in a figure, or None if it holds code that could draw anything."""
    try:
        _Pickler(state := io.BytesIO()).dump((figure, dict.copy(matplotlib.rcParams)))
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    return None if b"__main__" in state.getvalue() else hashlib.sha256(state.getvalue()).hexdigest()


def draw_once(figure, **_):
    """Stands in for `draw`. A figure that warns is not kept, so that it warns every time."""
    if FOLDER not in os.environ or not (name := fingerprint(figure)):
        return draw(figure)
    if (path := Path(os.environ[FOLDER], name)).exists():
        return tuple(json.loads(path.read_bytes()))
    with redirect_stderr(io.StringIO()) as complaints:
        picture = draw(figure)
    if complaints.getvalue():
        sys.stderr.write(complaints.getvalue())
    else:
        with replacing(path) as draft:
            draft.write_text(json.dumps(picture), encoding="utf-8")
    return picture


def install():
    Described._repr_mimebundle_ = draw_once
