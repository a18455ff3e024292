"""Fork kernels and commands from one process that has their imports done, as grading does.

To start Python and import takes longer than most of them then run. Each still gets a process of
its own, with the folder and the environment that it would have had.
"""

import multiprocessing
import os
import runpy
import sys
from contextlib import chdir
from functools import cache
from multiprocessing import forkserver
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from epilab.course.kernel import forking

# The server outlives the test that starts it, so it must not take on that test's variables.
_ENVIRONMENT = dict(os.environ)
NO_PIXELS = "EPILAB_TEST_NO_PIXELS"  # With this variable, a forked kernel shows figures as text.
_IMPORTS = ["tests.support.preload", __name__]


@cache
def start():
    """Start the server, and return what another process must know to use it."""
    main = sys.modules["__main__"]
    with (
        chdir(Path(__file__).parents[2]),
        patch.dict(os.environ, _ENVIRONMENT, clear=True),
        patch.object(forking, "_PRELOADED", [*_IMPORTS, *forking._PRELOADED]),
    ):
        forking.prepare()
    sys.modules["__main__"] = main
    state = vars(forkserver._forkserver)
    return {name: state[name] for name in state if name.endswith(("_address", "_authkey"))}


def _python(arguments, folder, environment, log, server):
    from epilab.course.kernel.execute import Execute

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with log.open("ab") as file:
        for stream in 1, 2:
            os.dup2(file.fileno(), stream)
    # A grader forks its kernels from our server, where each of its workers would start another.
    vars(forkserver._forkserver).update(server)
    forkserver.ensure_running = forkserver._forkserver.ensure_running = lambda: None
    Execute.manager = forking.ForkingManager  # And so does plain nbgrader autograde.
    option, target, *rest = arguments
    sys.argv = [option, *rest]
    if option == "-m":
        runpy.run_module(target, run_name="__main__", alter_sys=True)
    else:
        exec(target, {"__name__": "__main__"})


def python(arguments, folder):
    """Do as `python -m ...` or `python -c ...` does. Return the status and all that it printed."""
    with TemporaryDirectory() as scratch:
        log = Path(scratch, "log")
        job = arguments, Path(folder).resolve(), os.environ | {NO_PIXELS: "1"}, log, start()
        process = multiprocessing.get_context("forkserver").Process(target=_python, args=job)
        process.start()
        try:
            process.join()
        finally:
            process.kill()
        return process.exitcode, log.read_text(encoding="utf-8", errors="replace")
