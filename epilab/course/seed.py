"""Keep the course's seed from students' kernels, and from the feedback that they get back."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .cells import code_of, has_role
from .records import digest

_NAME = "EPILAB_SEED"
_PRIVATE = re.compile(r"nbgrader_config|gradebook\.db|personal\W{1,4}(?:core|outbreak)\.json")
_SECRET_VARIABLE = re.compile(r"TOKEN|SECRET|PASSW|CREDENTIAL|_KEY$", re.IGNORECASE)


def course_seed() -> str:
    """Return the seed that nbgrader_config.py has set, or ''."""
    return os.environ.get(_NAME, "")


@contextmanager
def without_secrets() -> Iterator[None]:
    """Keep the instructor's tokens and the course's seed from processes that start meanwhile.

    They get another seed, from which the course's cannot be found.
    """
    secrets = {x: os.environ.pop(x) for x in list(os.environ) if _SECRET_VARIABLE.search(x)}
    if seed := course_seed():
        secrets[_NAME], os.environ[_NAME] = seed, str(int(digest("hidden tests", seed)[:15], 16))
    try:
        yield
    finally:
        os.environ.update(secrets)


def remove_secrets(notebook: Any) -> list[str]:
    """Clear the outputs of a notebook that looked for the course's secrets. Return the doubts.

    This is all that guards them where there is no sandbox.
    """
    cells = code_of(notebook.cells)
    named = next(filter(None, (_PRIVATE.search(cell.source) for cell in cells)), None)
    seed = course_seed()
    shown = [cell for cell in cells if len(seed) > 9 and seed in str(cell.outputs)]
    if not (named or shown):
        return []
    for cell in cells:
        if not has_role(cell, "grade") or cell in shown:
            failed = [x for x in cell.outputs if x.output_type == "error"]
            for error in failed:  # It may be what gives a test its mark.
                error.update(ename="Error", evalue="", traceback=[])
            cell.outputs = failed
    what = f"names {named[0]!r}" if named else "showed the course's seed"
    return [f"Its code {what}, which is not for students. Its outputs have been taken out."]
