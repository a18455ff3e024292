"""Time key press to new picture in a real JupyterLab, for every slider of the course.

To time only some lessons, name them: `EPILAB_LESSONS="03 11" make bench ARGS="-k every_slider"`.
"""

import os
import shutil
from statistics import median

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

from tests.browser.lab import NOTEBOOK, Tab, chromium, server, top_layer
from tests.support.data_files import missing_data
from tests.support.lessons import LESSONS, ROOT, downloads, read

PRESSES = 12
NUMBERS = os.environ.get("EPILAB_LESSONS", "").split()
CHOSEN = [path for path in LESSONS if not NUMBERS or path.name[:2] in NUMBERS]
INTERACT = """
import matplotlib.pyplot as plt, numpy as np
from ipywidgets import interact
from scipy.integrate import solve_ivp

@interact(beta=(0.1, 1.0, 0.01))
def outbreak(beta=0.5):
    f = lambda t, y: [-beta * y[0] * y[1], (beta * y[0] - 0.2) * y[1], 0.2 * y[1]]
    days = np.linspace(0, 150, 601)
    run = solve_ivp(f, (0, 150), [1 - 1e-6, 1e-6, 0], t_eval=days, rtol=1e-8, atol=1e-14)
    fig, ax = plt.subplots(figsize=(8, 3.4))
    ax.plot(run.t, run.y.T, label=["S", "I", "R"])
    ax.set(xlabel="time (days)", ylabel="share of the population")
    ax.legend()
    plt.show()
"""
FLOOR = """
import io, ipywidgets, matplotlib.pyplot as plt, numpy as np

def ready(k):
    fig, ax = plt.subplots(figsize=(8, 3.4))
    ax.plot(np.sin(np.linspace(0, 3 + k / 9, 601)[:, None] + [0, 1, 2]))
    fig.savefig(data := io.BytesIO(), format="png", dpi=100)
    plt.close(fig)
    return data.getvalue()

pictures = [ready(k) for k in range(16)]
slider, image = ipywidgets.IntSlider(0, 0, 15), ipywidgets.Image(value=pictures[0])
slider.observe(lambda change: setattr(image, "value", pictures[change.new]), "value")
display(ipywidgets.VBox([slider, image]))
"""
# The page times itself, so that the test driver's own delays do not count.
STOPWATCH = """box => {
    window.lap = new Promise((done, fail) => {
        let start;
        document.addEventListener('keydown', e => start = e.timeStamp, {capture: true, once: true});
        // An explorer has two layers, and the upper one is sent last.
        box.addEventListener('load', function stop(event) {
            if (event.target !== [...box.querySelectorAll('img')].at(-1)) return;
            done(performance.now() - start);
            box.removeEventListener('load', stop, true);
        }, true);
        setTimeout(() => fail(new Error('One step of the slider changed nothing.')), 10000);
    });
}"""
# The steps between a slider's handle and each of its ends.
ROOM = """handle => {
    const slider = handle.closest('.noUi-target').noUiSlider, {range, step} = slider.options;
    return [range.min, range.max].map(end => Math.round(Math.abs(end - slider.get(true)) / step));
}"""
FRAME_RATE = """image => new Promise(done => {
    const times = [];
    image.addEventListener('load', () => times.push(performance.now()));
    setTimeout(() => done(1000 * (times.length - 1) / (times.at(-1) - times[0])), 4000);
})"""


def latency(box, handle):
    """The median milliseconds from an arrow key to the loading of the new picture."""
    below, above = handle.evaluate(ROOM)
    away, back = ["ArrowRight", "ArrowLeft"][:: 1 if below <= above else -1]
    steps = min(3, max(below, above))
    laps = []
    handle.focus()
    for key in ([away] * steps + [back] * steps) * (PRESSES // (2 * steps)):
        box.page.wait_for_function(f"{NOTEBOOK}.sessionContext.session.kernel.status === 'idle'")
        box.page.wait_for_timeout(60)
        box.evaluate(STOPWATCH)
        box.page.keyboard.press(key)
        laps.append(box.page.evaluate("window.lap"))
    return median(laps)


def peer(tab):
    tab.page.bring_to_front()
    box = tab.page.locator(".jp-OutputArea-output > .widget-vbox")
    box.locator("img").wait_for()
    return latency(box, box.get_by_role("slider"))


def lesson(tab, number):
    """Yield the name, time and floor of each slider. The floor is timed before and after."""
    last = len(tab.cells()) - 1

    def floor():
        box = tab.cell(last).locator(".jp-OutputArea-output > .widget-vbox")
        top_layer(box).wait_for()
        box.evaluate("box => box.scrollIntoView({block: 'center'})")
        return latency(box, box.get_by_role("slider"))

    before = floor()
    for count, box in enumerate(tab.explorers(), start=1):
        if not box.get_by_role("button", name="Reset").count():
            continue
        times = {
            row.locator("label").inner_text(): latency(box, row.get_by_role("slider"))
            for row in box.locator(".widget-slider").all()
        }
        after = floor()
        for label, time in times.items():
            yield f"{number}.{count} {label}", time, (before + after) / 2
        before = after


def playback(tab):
    """Yield the frames a second of each explorer with a play button."""
    for box in tab.explorers():
        for play in box.locator(".widget-play button:first-child").all():
            play.click()
            yield top_layer(box).evaluate(FRAME_RATE)
            play.click()


def test_every_slider(tmp_path):
    folder = shutil.copytree(ROOT / "notebooks", tmp_path / "course")
    notebook = new_notebook(cells=[new_code_cell(INTERACT)], metadata=read(LESSONS[0]).metadata)
    nbformat.write(notebook, folder / "interact.ipynb")
    ours, floors, ratios, slow, rates = [], [], [], [], []
    with (
        server(folder) as address,
        chromium() as browser,
        Tab(browser, address, "interact.ipynb") as interact,
    ):
        interact.run_all()
        for path in CHOSEN:
            if any(map(downloads, read(path).cells)) and missing_data():
                print(f"Left out {path.stem}: {missing_data()}")
                continue
            # A long page slows every widget, so the floor is on the same one, with its own names.
            notebook = read(path)
            notebook.cells.append(new_code_cell(f"exec({FLOOR!r}, {{}})"))
            nbformat.write(notebook, folder / path.name)
            slow.append(peer(interact))
            with Tab(browser, address, path.name) as tab:
                tab.run_all()
                for name, time, floor in lesson(tab, path.name[:2]):
                    ours.append(time)
                    floors.append(floor)
                    ratios.append(time / floor)
                    print(f"{time:6.1f} ms, {time / floor:.2f} times {floor:.1f} ms  {name}")
                rates += playback(tab)
    print(
        f"{len(ours)} sliders: median {median(ours):.1f} ms, slowest {max(ours):.1f} ms; interact "
        f"{median(slow):.1f} ms; floor {median(floors):.1f} ms. The median slider is "
        f"{median(slow) / median(ours):.1f} times as quick as interact, and takes "
        f"{median(ratios):.2f} times its floor; the slowest takes {max(ratios):.2f}. "
        f"Playback, in frames a second: {', '.join(f'{rate:.1f}' for rate in rates) or 'none'}."
    )
    assert median(ratios) <= 1.2
    assert max(ratios) <= 1.6
    assert rates or LESSONS[8] not in CHOSEN, "The discs did not play."
    assert all(rate >= 20 for rate in rates)
    assert max(ours) <= median(slow)
