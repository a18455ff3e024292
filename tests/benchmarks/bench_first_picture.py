"""Time a new kernel to a lesson's first picture, against one that draws a plain figure."""

import os
import re
import time
from statistics import median

import pytest
from jupyter_client import KernelManager

from tests.support.lessons import LESSONS, read

ROUNDS = 15
#: The libraries behind the lesson's `Model` and `explore`, and behind its data.
MODELS = "import ipywidgets, matplotlib.pyplot, numpy, scipy.integrate, sympy"
DATA = "import pandas"
PLAIN = """
import matplotlib.pyplot as plt

plt.subplots(figsize=(8, 3.4))[1].plot([0, 1, 4, 9])
plt.show()
"""


def code_to_first_picture(path):
    for cell in read(path).cells:
        if cell.cell_type == "code":
            yield cell.source
            if any("image/png" in output.get("data", {}) for output in cell.outputs):
                return


def imports_without_epilab(cells):
    """Import what the cells import, with the libraries that epilab uses for them in its place."""
    code = "\n".join(cells)
    lines = re.findall(r"^(?:import|from) (?!epilab).*", code, re.MULTILINE)
    return "\n".join([*lines, MODELS, DATA * ("epilab.data" in code)])


def in_new_kernel(cells):
    """Return the seconds from a kernel's launch to its first picture, and the modules in it."""
    pictures, printed = [], []

    def listen(message):
        if "image/png" in message["content"].get("data", {}):
            pictures.append(time.perf_counter())
        printed.append(message["content"].get("text", ""))

    # Installing a package compiles it. In a checkout, the round that warms up does so.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    manager = KernelManager()
    manager.start_kernel(cwd=LESSONS[0].parent, env=env)
    client = manager.client()
    client.start_channels()  # The first cell queues. `wait_for_ready` would add idle time.
    try:
        for code in [*cells, "import sys; print(*sys.modules)"]:
            printed.clear()
            reply = client.execute_interactive(code, output_hook=listen, timeout=120)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    return pictures[0] - start, set("".join(printed).split())


@pytest.mark.parametrize("number", [0, 1, 2, 11])
def test_first_picture(number):
    cells = list(code_to_first_picture(LESSONS[number]))
    imports = imports_without_epilab(cells)
    # Lesson 00 shows a widget, and so needs none of the modules with which Jupyter shows a figure.
    loaded = in_new_kernel([*cells, PLAIN])[1]
    padding = in_new_kernel([imports, PLAIN])[1] - loaded
    assert not padding, "The peer must load nothing that the lesson does without."
    pairs = [(in_new_kernel(cells)[0], in_new_kernel([imports, PLAIN])[0]) for _ in range(ROUNDS)]
    ours, peer = map(median, zip(*pairs, strict=True))
    ratio = median(a / b for a, b in pairs)
    print(f"\nLesson {number:02}: {ours:.2f} s, a plain figure {peer:.2f} s, ratio {ratio:.3f}")
    assert ratio <= 1.05
