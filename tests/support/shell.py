"""An IPython shell in the test's own process, which is quicker than a kernel."""

import re
from contextlib import contextmanager
from unittest.mock import patch

from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

from epilab import exercises


@contextmanager
def new_notebook():
    """Forget the exercises that were defined and checked, and bring them back afterwards."""
    with (
        patch.object(exercises, "_notebook", exercises.Notebook()),
        patch.dict(exercises.REGISTRY[""], clear=True),
    ):
        yield


@contextmanager
def shell(folder):
    """Yield a function that runs a cell, and returns the text that it shows."""
    with new_notebook(), patch.dict("os.environ", IPYTHONDIR=str(folder)):
        ipython = InteractiveShell.instance(colors="nocolor")

        def run(source, cell_id=None, may_fail=False):
            with capture_output() as shown:
                result = ipython.run_cell(source, store_history=True, cell_id=cell_id)
            if not may_fail:
                result.raise_error()
            displayed = (x.data.get("text/markdown") or x.data["text/plain"] for x in shown.outputs)
            return re.sub(r"Out\[\d+\]: ", "", shown.stdout) + "".join(displayed)

        try:
            yield run
        finally:
            ipython.restore_sys_module_state()
            InteractiveShell.clear_instance()
