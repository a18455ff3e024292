"""What a fit shows: its figure, and its progress."""

import io
import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
from jupyter_client.manager import run_kernel

from epilab import fit
from epilab.fitting import progress
from epilab.views.fit_plot import plot_fit

T = np.arange(5.0)
Y = np.array([0.1, 2.2, np.nan, 5.7, 8.1])
# With no delay, every fit counts as slow.
SLOW_CELL = """\
import numpy as np
from epilab.fitting import fit, progress
progress.DELAY_SECONDS = 0
print("before")
result = fit(lambda a: a * np.arange(3), [0, 2, 4], {"a": 1})
print(round(result.params["a"]))"""


def test_the_figure_shows_data_curve_bands_and_residuals():
    dates = pd.date_range("2020-03-01", periods=5)
    result = fit(lambda a: a * T, pd.Series(Y, dates), {"a": 1})
    fig = plot_fit(result).figure
    top, bottom = fig.axes
    np.testing.assert_array_equal(top.lines[0].get_data()[0], dates)
    np.testing.assert_array_equal(top.lines[0].get_ydata(), Y)
    np.testing.assert_allclose(top.lines[1].get_ydata(), result.params["a"] * T)
    np.testing.assert_allclose(bottom.lines[1].get_ydata(), Y - result.params["a"] * T)
    tops = [band.get_paths()[0].vertices[:, 1].max() for band in top.collections]
    assert tops == pytest.approx([result.band(scatter=s).high[-1] for s in (False, True)])
    plt.close(fig)
    with pytest.raises(ValueError, match="one time for each"):
        plot_fit(result, [1, 2])


def test_each_series_has_its_own_panels_and_its_name_stays_text():
    odd = r"$\nonsense$"
    result = fit(lambda a: {"I": a * T, odd: a * T[:2]}, {"I": Y, odd: Y[:2]}, {"a": 1})
    fig = plot_fit(result).figure
    fig.canvas.draw()
    assert [len(ax.lines[0].get_xdata()) for ax in fig.axes[:2]] == [5, 2]
    plt.close(fig)


@pytest.mark.parametrize(
    ("terminal", "delay", "shown"), [(True, 0, True), (True, 1e9, False), (False, 0, False)]
)
def test_progress_in_a_terminal_is_wiped(monkeypatch, terminal, delay, shown):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "DELAY_SECONDS", delay)
    fit(lambda a: a * T, Y, {"a": 1})
    assert ("curves tried" in screen.getvalue()) == shown
    assert not screen.getvalue().rstrip("\r").rpartition("\r")[2].strip()


def test_progress_in_a_notebook_is_for_people_and_ends_empty():
    def displays(client, attended):
        messages = []
        client.execute_interactive(
            SLOW_CELL, allow_stdin=attended, output_hook=messages.append, timeout=120
        )
        return [m["content"]["data"] for m in messages if "display_data" in m["msg_type"]]

    with run_kernel() as client:
        first, *middle, last = displays(client, attended=True)
        assert first == last == {}
        assert "curves tried" in middle[0]["text/plain"]
        assert displays(client, attended=False) == []


def test_a_slow_fit_passes_strict_nbval(tmp_path):
    printed = nbformat.v4.new_output("stream", name="stdout", text="before\n2\n")
    # The second cell is as JupyterLab saves it after showing progress.
    cells = [
        nbformat.v4.new_code_cell(SLOW_CELL, execution_count=1, outputs=outputs)
        for outputs in ([printed], [nbformat.v4.new_output("display_data", {}), printed])
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "slow.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "slow.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert "2 passed" in done.stdout, done.stdout
