"""A line that shows a slow fit is alive, and vanishes when it ends."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY_SECONDS = 1.5  # seconds before the line appears


@contextmanager
def progress(task: str) -> Iterator[Callable[[], None]]:
    """Yield a function to call once for each curve tried."""
    start = time.monotonic()
    due, count, show = start + DELAY_SECONDS, 0, None

    def tick() -> None:
        nonlocal due, count, show
        count += 1
        if (now := time.monotonic()) >= due:
            due, show = now + 0.25, show or _line()
            show(f"{task}: {count:,} curves tried in {now - start:.0f} s")

    try:
        yield tick
    finally:
        if show:
            show("")


def _line() -> Callable[[str], object]:
    """Return a function that rewrites one line, if there is a person to read it."""
    ipython = sys.modules.get("IPython")
    kernel = getattr(ipython and ipython.get_ipython(), "kernel", None)
    # Tools that test, grade or convert a notebook take no keyboard input. They are shown nothing,
    # so that their outputs do not depend on the speed of the machine.
    if kernel and kernel.get_parent().get("content", {}).get("allow_stdin"):
        from IPython.display import display

        handle = display({}, raw=True, display_id=True)
        return lambda text: handle.update({"text/plain": text} if text else {}, raw=True)
    if not kernel and sys.stderr and sys.stderr.isatty():
        return lambda text: print(f"\r{text:70}\r", end="", file=sys.stderr, flush=True)
    return lambda text: None
