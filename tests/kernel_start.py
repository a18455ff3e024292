"""Every kernel that a test's worker starts runs this first, as its PYTHONSTARTUP.

It imports nothing of the course's, so that a cold kernel's first cell must do so for itself.
"""


def _start(path):
    import gc
    import runpy
    import sys
    from pathlib import Path

    from IPython import get_ipython

    def share_pictures(result):
        if "epilab.views.style" in sys.modules:
            events.unregister("post_run_cell", share_pictures)
            runpy.run_path(Path(path).with_name("pictures.py"))["install"]()

    gc.set_threshold(100_000)
    (events := get_ipython().events).register("post_run_cell", share_pictures)


if __name__ == "__main__":
    _start(__file__)
