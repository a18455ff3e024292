"""Stop work that runs for too long."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class _Stop(BaseException):
    """Like KeyboardInterrupt, this passes through `except Exception`."""


def run_with_timeout(seconds: float, work: Callable[[], T]) -> T:
    """Return `work()`, or raise TimeoutError once it has had `seconds` of the processor's time.

    A second thread does the interrupting, since signals reach neither Windows nor other threads.
    """
    worker, deadline = ctypes.c_ulong(threading.get_ident()), time.process_time() + seconds
    finished, lock = threading.Event(), threading.Lock()

    def watch() -> None:
        while not finished.wait(0.25):
            with lock:
                if time.process_time() > deadline and not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(_Stop))

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with lock:
                finished.set()
    except _Stop:
        finished.set()
        raise TimeoutError from None
