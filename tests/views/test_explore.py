import asyncio
import base64
import io
import math
import warnings

import matplotlib.image
import numpy as np
import pytest
import sympy as sp

from epilab import Flow, Model, Schedule, Slider, explore
from epilab.catalog import CUIRD, SI, SIR, SIS, SIXD
from epilab.views import player
from epilab.views.readouts import summarise
from tests.support.sweep import other_values


def outbreak(beta=0.7, first=1e-6):
    return SIR.simulate({"S": 1 - first, "I": first}, {"beta": beta, "gamma": 0.2}, days=150)


def pixels(data):
    return matplotlib.image.imread(io.BytesIO(data))


def text(layer):
    return base64.b64decode(bytes(layer.value).removeprefix(b"data:image/svg+xml;base64,"))


def shapes(ax, k):
    ax.plot([1, 2, 3], [1, k, 2], label="one" if k < 5 else "a much longer label")
    ax.fill_between([1, 2], 0.5, k / 2, alpha=0.5)
    ax.bar([3], [k / 3], label="bar")
    ax.text(2, 1, k)
    if k == 7:
        ax.set(yscale="log", title="Seven", xlim=(0, 9), xlabel="x")


@pytest.mark.parametrize("route", [[9], [7, 3], [40, 7, 9, 3], [3, 7]])
def test_a_picture_depends_on_the_controls_and_not_on_the_way_there(route):
    wandered, direct = (explore(lambda k=2: k, k=(1, 50), draw=shapes) for _ in range(2))
    first = wandered.image.value
    for k in [7, 50, 3, *route]:
        wandered.controls["k"].value = k
    direct.controls["k"].value = route[-1]
    assert wandered.error is None
    assert wandered.image.value == direct.image.value != first
    wandered.reset()
    assert wandered.image.value == first


def test_a_ghost_of_the_first_curves_stays():
    explorer = explore(outbreak, beta=(0.1, 1.0))
    explorer.controls["beta"].value = 0.4
    assert text(explorer._axes).count(b"stroke-opacity: 0.22") == 3
    assert b"opacity" not in text(explorer.image)
    plain = explore(outbreak, beta=(0.1, 1.0), ghost=False)
    assert b"opacity: 0.22" not in text(plain._axes)


def test_a_still_is_the_same_however_it_was_reached_and_disturbs_nothing():
    explorer = explore(outbreak, beta=(0.1, 1.0))
    first, still = explorer.image.value, explorer._repr_mimebundle_()
    explorer.controls["beta"].value = 0.4
    assert explorer._repr_mimebundle_()[0]["image/png"] != still[0]["image/png"]
    explorer.reset()
    assert explorer._repr_mimebundle_() == explorer._repr_mimebundle_() == still
    assert explorer.image.value == first


def test_axes_hold_still_until_a_curve_would_leave_them():
    explorer = explore(outbreak, beta=(0.1, 3.0), show="I")
    ax = explorer._canvas.axes
    home = ax.get_ylim()
    explorer.controls["beta"].value = 0.5
    assert ax.get_ylim() == home
    explorer.controls["beta"].value = 3
    assert ax.get_ylim()[0] == 0
    assert ax.get_ylim()[1] > outbreak(3).peak("I").height


@pytest.mark.parametrize("start", [0.5, -0.5])
def test_an_error_shows_as_text_and_clears_on_the_next_move(start):
    def fragile(beta=start):
        if beta < 0:
            raise ValueError("<b>$5 or $6</b>")
        return outbreak(beta)

    explorer = explore(fragile, beta=(-1.0, 1.0))
    explorer.controls["beta"].value = -0.2
    assert "&lt;b&gt;<span>$</span>5" in explorer.readout.value
    assert explorer.image.layout.visibility == "hidden"
    assert "ValueError" in explorer._repr_mimebundle_()[0]["text/plain"]
    explorer.controls["beta"].value = 0.4
    assert explorer.error is explorer.image.layout.visibility is None
    assert "R₀: <b>2.00" in explorer.readout.value


def test_a_warning_shows_too():
    def noisy(beta=0.7):
        warnings.warn("Careful", stacklevel=1)
        return outbreak(beta)

    assert explore(noisy, beta=(0.1, 1.0)).error == "Warning: Careful"


def test_reset_redraws_once():
    calls = []
    explorer = explore(lambda a=1, b=1: calls.append((a, b)) or outbreak(), a=(0, 9), b=(0, 9))
    explorer.controls["a"].value = explorer.controls["b"].value = 5
    explorer.reset()
    assert calls == [(1, 1), (5, 1), (5, 5), (1, 1)]


@pytest.mark.parametrize(("options", "width"), [({}, 1600), ({"sharpness": 1.5}, 1200)])
def test_the_output_carries_a_still_and_its_numbers(options, width):
    data, metadata = explore(outbreak, beta=(0.1, 1.0), alt="Curves", **options)._repr_mimebundle_()
    assert data["text/plain"].splitlines() == [
        "<Explorer: Curves>",
        "β = 0.7",
        "R₀: 3.50;  peak of I: 35.6%;  on day: 29.7;  infected by day 150: 96.6%",
    ]
    assert pixels(base64.b64decode(data["image/png"])).shape[1] == width
    assert metadata["image/png"] == {"alt": "Curves", "width": 800}
    assert "application/vnd.jupyter.widget-view+json" in data


def test_every_kind_of_control():
    def scenario(a, b, c=0, d=1e-3, e="y", f=2, g=True):
        return outbreak()

    explorer = explore(
        scenario, a=(0, 10), b=(0.0, 1.0, 0.25, "bee"), c=(0, 1), d=Slider(1e-6, 0.1, log=True),
        e=["x", "y"], f={"one": 1, "two": 2}, g=False,
    )  # fmt: skip
    assert [w.value for w in explorer.controls.values()] == [5, 0.5, 0, 1e-3, "y", 2, True]
    assert explorer.controls["c"].step == 0.01
    assert other_values(explorer.controls["d"]) == pytest.approx([1e-6, 0.1])


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"betta": (0, 1)}, "Did you mean 'beta'"),
        ({"beta": (1, 0)}, "needs low < high"),
        ({"beta": (0.1, 0.5)}, "outside its slider's range"),
        ({"beta": (0, np.inf)}, "finite numbers"),
        ({"beta": 0.5}, "is no control"),
        ({"beta": [1, 2]}, "not among its choices"),
        ({"beta": Slider(0, 1, log=True)}, "low above 0"),
        ({"beta": Slider(0, 1, play=True)}, "whole numbers"),
        ({}, "a function and a range"),
    ],
)
def test_bad_controls(controls, message):
    with pytest.raises((TypeError, ValueError), match=message):
        explore(outbreak, **controls)


@pytest.mark.parametrize(
    ("slider", "default"),
    [(Slider(1e-5, 1e-2, log=True), 0.00085), (Slider(0.1, 1), 0.705), (Slider(0, 99, 5), 12),
     (Slider(0.1, 1), 0.103), (Slider(0, 1), 0.257), (Slider(0, 1), 1 / 3), (Slider(0, 1), 1e-5)],
)  # fmt: skip
def test_a_default_lies_on_a_step_so_that_the_browser_leaves_it(slider, default):
    widget = slider.widget("x", default)
    steps = ((np.log10(default) if slider.log else default) - widget.min) / widget.step
    assert widget.value == pytest.approx(default, rel=1e-12)
    assert steps == pytest.approx(round(steps), abs=1e-6)
    assert widget.min == (np.log10(slider.low) if slider.log else slider.low)


def test_round_values_stay_in_reach_beside_an_odd_default():
    widget = Slider(0, 1).widget("x", 0.257)
    assert (widget.step, widget.readout_format) == (pytest.approx(0.001), ".3f")


def test_r0_that_changes_with_time_is_labelled_as_that_of_day_0():
    S, I, R, beta, t = sp.symbols("S I R beta t")
    seasons = 1 + sp.cos(2 * sp.pi * t / 365) / 2
    seasonal = Model([Flow(S, I, beta * seasons * S * I), Flow(I, R, I / 5)])
    terms = {"beta": Schedule(0.27).step(90, 0.09).repeat(180), "gamma": 0.2}
    for model, rates in (seasonal, {"beta": 0.18}), (SIR, terms):
        numbers = summarise(model.simulate({"S": 0.999, "I": 0.001}, rates, 365))
        assert (numbers["R₀ on day 0"], numbers.get("R₀")) == ("1.35", None)


def test_readouts_suit_the_model():
    def numbers(model, start=None, **params):
        return summarise(model.simulate(start or {"S": 900, "I": 100}, params, days=200))

    assert numbers(SIR, beta=0.7, gamma=0.2)["R₀"] == "3.50"
    assert numbers(SIR, beta=0.7, gamma=0)["R₀"] == "∞"
    assert "R₀" not in numbers(SI, beta=0.7)
    assert numbers(SIS, beta=0.2, gamma=0.05) == {
        "R₀": "4.00",
        "highest I": "750",
        "on day": "200.0",
    }
    assert numbers(SIXD, beta=0.2, alpha=0.049, gamma=0.001, theta=0.1, rho=0.2)["R₀"] == "40.00"
    assert numbers(SIXD, beta=0.2, alpha=0.049, gamma=0.001, theta=0, rho=0.2)["R₀"] == "0.80"
    start = {"C": 0.8, "U": 0.2, "I": 1e-5}
    assert numbers(CUIRD, start, a=1, b=2.6, g=0.966, h=0.034, f=0)["R₀"] == "1.32"
    W, L, Z, G = sp.symbols("Well Latent Zombie Gone")
    invented = Model([Flow(W, L, W * Z / 100), Flow(L, Z, L), Flow(Z, G, Z / 20)])
    assert numbers(invented, {"Well": 99, "Zombie": 1}) == {
        "R₀": "20.00",
        "infected by day 200": "100",
    }


def test_an_old_page_gets_one_frame_for_each_request(monkeypatch):
    monkeypatch.setattr(player, "OLD_WIDGETS", True)
    slider = Slider(0, 7, step=2, play=True).widget("frame", 0)
    button, seen = player.Player(slider), []
    button.playing = True  # There is no event loop here, so a timer would fail.
    for count in 1, 5, 6, 7, 0:  # A busy page sends only its latest count.
        seen.append((slider.value, button.playing))
        button.value = count
    assert seen == [(2, True), (4, True), (6, True), (6, False), (6, False)]
    assert slider.value == 0


def test_playing_pausing_rewinding_and_a_silent_browser(monkeypatch):
    monkeypatch.setattr(player, "FRAME_SECONDS", 0)
    slider = Slider(0, 7, step=2, play=True).widget("frame", 2)
    button, seen = player.Player(slider), []
    slider.observe(lambda change: seen.append(change.new), "value")

    async def session():
        for timeout in math.inf, math.inf, -1:
            monkeypatch.setattr(player, "TIMEOUT_SECONDS", timeout)
            button.playing = True
            for _ in range(20 if timeout < 0 else 10**6):
                await asyncio.sleep(0.001)
                if not button.playing:
                    break
            seen.append("playing" if button.playing else "ended")
            if len(seen) > 5:
                button.value, button.value = 1, 0
        button.playing = False

    asyncio.run(session())
    assert seen == [4, 6, "ended", 0, 2, 4, 6, "ended", 0, "playing"]
