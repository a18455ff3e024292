"""A play button that moves a slider from the kernel.

When the browser moves it, each frame also costs a request and two changes of the kernel's status,
and JupyterLab spends as long on those as on the picture.
"""

import asyncio
import time
from typing import Any

import ipywidgets as widgets

FRAME_SECONDS = 0.045
#: The browser's own count is a heartbeat. Without one for this long it has gone or fallen behind.
TIMEOUT_SECONDS = 1.5


class Player(widgets.Play):
    """While it is `playing`, `slider` takes a step every FRAME_SECONDS."""

    def __init__(self, slider: Any) -> None:
        super().__init__(0, min=0, max=10**9, interval=500, layout={"flex": "none"})
        self._slider, self._heard = slider, 0.0
        self._timer: asyncio.TimerHandle | None = None
        self.observe(self._on_heartbeat, "value")
        self.observe(self._on_toggle, "playing")

    def _on_heartbeat(self, change: Any) -> None:
        self._heard = time.monotonic()
        if change.new == 0:  # The stop button rewinds.
            self._slider.value = self._slider.min

    def _on_toggle(self, change: Any) -> None:
        if self._timer:
            self._timer.cancel()
        if change.new:
            self._heard = time.monotonic()
            self._step(rewind=True)

    def _step(self, rewind: bool = False) -> None:
        slider, began = self._slider, time.monotonic()
        at_end = slider.value + slider.step > slider.max
        if at_end and not (rewind or self.repeat):
            self.playing = False
            return
        if began - self._heard < TIMEOUT_SECONDS:
            slider.value = slider.min if at_end else slider.value + slider.step
        # However slow a frame is, leave the kernel a moment to hear the pause button.
        wait = max(began + FRAME_SECONDS - time.monotonic(), 0.005)
        self._timer = asyncio.get_running_loop().call_later(wait, self._step)
