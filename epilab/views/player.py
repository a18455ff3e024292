"""A play button that moves a slider from the kernel.

When the browser moves it, each frame also costs a request and two changes of the kernel's status,
and JupyterLab spends as long on those as on the picture. With OLD_WIDGETS the browser does ask
for each frame: Colab misses changes that a kernel makes unasked (colabtools issue 3373), and the
classic Notebook falls seconds behind them.
"""

import asyncio
import time
from typing import Any

import ipywidgets as widgets

from . import IN_COLAB, OLD_WIDGETS

FRAME_SECONDS = 0.045
#: The browser's own count is a heartbeat. Without one for this long it has gone or fallen behind.
TIMEOUT_SECONDS = 1.5
# ipywidgets 7 has an underscore before these names.
PLAYING, REPEAT = (x if hasattr(widgets.Play, x) else f"_{x}" for x in ("playing", "repeat"))
# Colab lacks the font of the buttons' icons (colabtools issue 1302), and would leave them blank.
_ICONS = r"""<style>
.widget-play button.jupyter-button { text-overflow: clip }
.widget-play .fa::before { font: 14px sans-serif }
.widget-play .fa-play::before { content: "\25BA" }
.widget-play .fa-pause::before { content: "\275A\275A" }
.widget-play .fa-stop::before { content: "\25A0" }
.widget-play .fa-retweet::before { content: "\21BB" }
</style>"""


class Player(widgets.Play):
    """While it is playing, `slider` takes a step every FRAME_SECONDS."""

    def __init__(self, slider: Any) -> None:
        interval = round(1000 * FRAME_SECONDS) if OLD_WIDGETS else 500
        super().__init__(0, min=0, max=10**9, interval=interval, layout={"flex": "none"})
        self._slider, self._heard = slider, 0.0
        self._timer: asyncio.TimerHandle | None = None
        self.observe(self._on_heartbeat, "value")
        self.observe(self._on_toggle, PLAYING)

    def row(self) -> Any:
        """The slider, with the buttons beside it."""
        return widgets.HBox([self._slider, self, *([widgets.HTML(_ICONS)] if IN_COLAB else [])])

    def disable_while_playing(self, button: Any) -> None:
        # A link within the page acts sooner, but has failed in Colab (colabtools issue 1612).
        link = widgets.dlink if IN_COLAB else widgets.jsdlink
        link((self, PLAYING), (button, "disabled"))

    def _on_heartbeat(self, change: Any) -> None:
        self._heard = time.monotonic()
        if change.new == 0:  # The stop button rewinds.
            self._slider.value = self._slider.min
        elif OLD_WIDGETS and getattr(self, PLAYING):
            self._step()

    def _on_toggle(self, change: Any) -> None:
        if self._timer:
            self._timer.cancel()
        if change.new:
            self._heard = time.monotonic()
            self._step(rewind=True)

    def _step(self, rewind: bool = False) -> None:
        slider, began = self._slider, time.monotonic()
        at_end = slider.value + slider.step > slider.max
        if at_end and not (rewind or getattr(self, REPEAT)):
            setattr(self, PLAYING, False)
            return
        if began - self._heard < TIMEOUT_SECONDS:
            slider.value = slider.min if at_end else slider.value + slider.step
        if not OLD_WIDGETS:
            # However slow a frame is, leave the kernel a moment to hear the pause button.
            wait = max(began + FRAME_SECONDS - time.monotonic(), 0.005)
            self._timer = asyncio.get_running_loop().call_later(wait, self._step)
