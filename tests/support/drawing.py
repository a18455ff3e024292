"""Some 50 kinds of matplotlib call that an explorer's `draw` might make, each in three forms."""

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, MultipleLocator, PercentFormatter

DATES = pd.date_range("2020-03-01", periods=90)
OUTSIDE = {}


def by_function(ax, k):
    OUTSIDE["unit"] = k
    ax.yaxis.set_major_formatter(FuncFormatter(with_unit))


def with_unit(value, _):
    return f"{value:g}/{OUTSIDE['unit']}"


def legend_changed_afterwards(ax, k):
    ax.plot([0, 1], label="a")
    ax.legend().set_title(f"k = {k}")


CALLS = {
    "curve": lambda ax, k: ax.plot([1, 2, 3], [1, 3**k, 2], label="long " * k),
    "look": lambda ax, k: ax.plot([1, 2], "o-", lw=k, alpha=k / 3, mec=f"C{k}", label="same"),
    "band": lambda ax, k: ax.fill_between([1, 2], 1, 2, hatch="/x."[k - 1], label="band"),
    "dots": lambda ax, k: ax.scatter([1, 2], [1, 2], s=20 * k, label="dots"),
    "marker": lambda ax, k: ax.scatter([1, 2], [1, 2], marker="os^"[k - 1], label="marker"),
    "error bars": lambda ax, k: ax.errorbar([1, 2], [1, 2], 0.2, capsize=k, label="errors"),
    "left title": lambda ax, k: ax.set_title(f"k = {k}", loc="left"),
    "title's colour": lambda ax, k: ax.set_title("Title", color=f"C{k}", pad=4 * k),
    "label's size": lambda ax, k: ax.set_xlabel("x", size=8 + k),
    "label's place": lambda ax, k: ax.set_ylabel("y", y=k / 4),
    "inset": lambda ax, k: ax.inset_axes([0.5, 0.5, 0.4, 0.4]).plot([0, k]),
    "legend of labels": lambda ax, k: (ax.plot([1, 2]), ax.legend(["x" * k])),
    "legend inside": lambda ax, k: (ax.plot([1, k], label="a"), ax.legend(loc="best", title=k)),
    "legend afterwards": legend_changed_afterwards,
    "figure's legend": lambda ax, k: ax.figure.legend(ax.plot([1, 2], lw=k), ["a"]),
    "image": lambda ax, k: ax.imshow(np.arange(6).reshape(2, 3) % (k + 1)),
    "mesh": lambda ax, k: ax.pcolormesh(np.arange(6).reshape(2, 3) % (k + 1)),
    "colour bar": lambda ax, k: ax.figure.colorbar(ax.scatter([1, 2], [1, 2], c=[0, k])),
    "contours": lambda ax, k: ax.contour(np.arange(9).reshape(3, 3) ** k),
    "ticks": lambda ax, k: ax.set_xticks([1, 2], ["a", "b" * k], rotation=10 * k),
    "tick marks": lambda ax, k: ax.tick_params(length=2 * k, labelcolor=f"C{k}"),
    "tick labels": lambda ax, k: [x.set_color(f"C{k}") for x in ax.get_yticklabels()],
    "minor ticks": lambda ax, k: ax.minorticks_on() if k > 1 else ax.yaxis.tick_right(),
    "locator": lambda ax, k: ax.xaxis.set_major_locator(MultipleLocator(k, offset=0.1)),
    "fewer ticks": lambda ax, k: ax.locator_params(nbins=k + 1),
    "formatter": lambda ax, k: ax.yaxis.set_major_formatter(PercentFormatter(k)),
    "function": by_function,
    "grid": lambda ax, k: ax.grid(color=f"C{k}") if k > 1 else ax.grid(False),
    "spine": lambda ax, k: ax.spines["left"].set(position=("outward", k), linewidth=k),
    "more spines": lambda ax, k: ax.spines[["top", "right"][k % 2]].set_visible(True),
    "face": lambda ax, k: ax.set_facecolor(f"0.{6 + k}"),
    "figure's face": lambda ax, k: ax.figure.set_facecolor(f"0.{6 + k}"),
    "twin": lambda ax, k: ax.twinx().plot([0, 4 * k], [0, k]),
    "second axis": lambda ax, k: ax.secondary_xaxis("top").set_xlabel(k),
    "inverted": lambda ax, k: ax.invert_yaxis() if k > 1 else ax.invert_xaxis(),
    "limits": lambda ax, k: ax.set_xlim(0.5, 2 + k),
    "scale": lambda ax, k: (ax.plot([1, 9]), ax.set_yscale(["log", "symlog", "asinh"][k - 1])),
    "aspect": lambda ax, k: ax.set_aspect(k / 4),
    "equal": lambda ax, k: (ax.plot([1, 1 + k / 9]), ax.axis("equal")),
    "box": lambda ax, k: ax.set_box_aspect(k / 3),
    "off": lambda ax, k: ax.axis("off" if k > 1 else "on"),
    "clear": lambda ax, k: (ax.clear(), ax.plot([1, k]), ax.set_title(k)),
    "backdrop changed": lambda ax, k: [x.set_linewidth(k) for x in ax.lines],
    "backdrop removed": lambda ax, k: [x.remove() for x in ax.lines[: k - 1]],
    "figure's text": lambda ax, k: ax.figure.text(0.1, 0.1, k),
    "figure's title": lambda ax, k: ax.figure.suptitle(k),
    "place": lambda ax, k: ax.set_position([0.2, 0.2, k / 5, 0.6]),
    "shared": lambda ax, k: k > 1 and ax.sharex(ax.figure.axes[0]),
    "table": lambda ax, k: ax.table([[k, 2]], loc="center"),
    "note": lambda ax, k: ax.annotate(k, (1, 1), (2, k), arrowprops={}),
    "note on a label": lambda ax, k: ax.annotate("!", (k, 1), xycoords=ax.set_ylabel("y")),
}
# These give an axis its units, and so do not mix.
UNITS = {
    "categories": lambda ax, k: ax.bar(list("abcde"[k - 1 : k + 1]), [1, 2]),
    "dates": lambda ax, k: ax.plot(DATES[: 30 * k], np.arange(30 * k)),
    "pandas": lambda ax, k: pd.Series(np.arange(30 * k), DATES[: 30 * k]).plot(ax=ax),
}


def backdrop(axes):
    np.ravel(axes)[-1].plot([1, 3], [1, 2], "k:", label="fixed")


def drawing(calls):
    def draw(axes):
        for name, k in calls:
            (CALLS | UNITS)[name](np.ravel(axes)[-1], k)

    return draw
