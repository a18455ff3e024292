"""Importing this does what every notebook would otherwise do for itself, before kernels fork."""

import gc
import io

import sympy as sp
from matplotlib.figure import Figure

import epilab

from ..exercises import by_lesson

for name in epilab.__all__:
    getattr(epilab, name)
by_lesson()
# sympy imports much of itself on first use, and matplotlib builds its parser of mathematics.
x = sp.Symbol("x")
sp.latex(sp.simplify(sp.integrate(sp.exp(-x), x)))
sp.integrate(x * sp.exp(-x), (x, 0, sp.oo))  # The first such integral builds a table.
figure = Figure()
figure.add_subplot(xlabel=r"$\beta$")
figure.savefig(io.BytesIO(), format="png")
gc.freeze()  # The collector would copy every page that it looks at.
