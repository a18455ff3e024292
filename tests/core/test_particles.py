"""Colliding discs against mechanics, kinetic theory and the compartment models."""

import dataclasses
import math
import re

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, spatial, stats

from epilab.particles import COMPARTMENTS, collision_rate, diameter_for, simulate, speed_for
from epilab.solvers.gas import Gas

SMALL = {"n": 60, "diameter": 0.03, "speed": 0.5, "days": 8, "steps": 40, "seed": 1}


def small(**changes):
    return simulate(**SMALL | changes)


def separations(places, size, walls):
    apart = places[None] - places[:, None]
    return apart if walls else apart - size * np.rint(apart / size)


def closest_approach(places, size, walls):
    distance = np.linalg.norm(separations(places, size, walls), axis=2)
    return distance[np.triu_indices(len(places), 1)].min()


def reference_collisions(x, v, d, days, walls):
    """Find each collision in a unit box by trying every pair, with no lists and no queue."""
    x, v, now, found = x.copy(), v.copy(), 0, []
    while now < days:
        apart, relative = separations(x, 1, walls), v[None] - v[:, None]
        a, b = (relative**2).sum(axis=2), (apart * relative).sum(axis=2)
        with np.errstate(invalid="ignore", divide="ignore"):
            wait = (-b - np.sqrt(b**2 - a * ((apart**2).sum(axis=2) - d**2))) / a
        wait[~(wait > 1e-12)] = np.inf
        to_wall = (np.where(v > 0, 1 - d / 2, d / 2) - x) / v if walls else np.array([np.inf])
        step = min(wait.min(), to_wall.min(), days - now, 0.1 / np.abs(v).max())
        x, now = x + v * step, now + step
        if step == to_wall.min():
            v[to_wall == step] *= -1
        elif step == wait.min():
            i, j = np.unravel_index(wait.argmin(), wait.shape)
            normal = separations(x, 1, walls)[i, j]
            kick = normal * (normal @ relative[i, j]) / (normal @ normal)
            v[i], v[j] = v[i] + kick, v[j] - kick
            found.append((now, i, j))
    return np.array(found)


def gas_of(places, velocities, d):
    return Gas(np.array(places, float).T.copy(), np.array(velocities, float).T.copy(), d, 1, False)


@pytest.mark.parametrize("walls", [False, True])
@pytest.mark.parametrize("n, fraction, each", [(120, 0.01, 1.5), (80, 0.1, 3), (50, 0.5, 6)])
def test_the_collisions_are_those_found_by_trying_every_pair(n, fraction, each, walls):
    # Only a few collisions each, since chaos soon magnifies the rounding of either method.
    d = diameter_for(fraction, n)
    gas = {"diameter": d, "speed": 1, "walls": walls, "seed": 2, "steps": 1}
    days = each * n / 2 / collision_rate(n, d, 1) * (1 - fraction) ** 2
    start, run = simulate(n, days=1e-15, **gas), simulate(n, days=days, **gas)
    expected = reference_collisions(start.positions[0], start.velocities, d, days, walls)
    assert len(expected) > 50
    np.testing.assert_array_equal(np.sort(run.collision_pairs), expected[:, 1:])
    np.testing.assert_allclose(run.collision_days, expected[:, 0], rtol=1e-6)


@given(
    n=st.integers(2, 70),
    fraction=st.floats(0.001, 0.5),
    size=st.sampled_from([1e-3, 1, 730]),
    walls=st.booleans(),
    seed=st.integers(0, 2**70),
)
def test_any_gas_obeys_the_laws_of_mechanics(n, fraction, size, walls, seed):
    d = min(diameter_for(fraction, n, size), size / 5)
    gas = {"diameter": d, "speed": d, "size": size, "walls": walls, "seed": seed}
    run = simulate(n, days=6, steps=30, **gas)
    np.testing.assert_allclose(run.energy, n * 2 / math.pi * d**2, rtol=1e-12)
    if not walls:
        assert np.abs(run.momentum).max() < 1e-12 * n * d
    assert min(closest_approach(frame, size, walls) for frame in run.positions) > d * (1 - 1e-9)
    margin = d / 2 * (1 - 1e-9) if walls else 0
    assert margin <= run.positions.min() and run.positions.max() <= size - margin


@pytest.mark.parametrize("walls", [False, True])
@pytest.mark.parametrize("n", [2, 5, 16, 17, 25, 26, 37, 500])
def test_the_most_crowded_box_starts_without_overlaps(n, walls):
    d = min(diameter_for(0.5, n), 0.2)
    run = simulate(n, diameter=d, speed=d, days=1, steps=1, walls=walls, seed=0)
    assert closest_approach(run.positions[0], 1, walls) >= d * (1 - 1e-12)


def test_long_steps_let_no_disc_tunnel():
    coarse, fine = small(p=0.3, gamma=0.1, steps=1), small(p=0.3, gamma=0.1, steps=2000)
    assert coarse.collisions[-1] > 5 * 60  # so each disc collides many times within one step
    np.testing.assert_array_equal(coarse.collision_days, fine.collision_days)
    np.testing.assert_array_equal(coarse.positions[-1], fine.positions[-1])
    np.testing.assert_array_equal(coarse.infected_on, fine.infected_on)
    assert coarse.energy[1] == pytest.approx(coarse.energy[0], rel=1e-13)


def test_a_disc_struck_from_both_sides_at_once_sends_both_back():
    gas = gas_of([(0.25, 0.5), (0.5, 0.5), (0.75, 0.5)], [(1, 0), (0, 0), (-1, 0)], d=0.125)
    assert [day for day, _, _ in gas.collisions_until(0.25)] == pytest.approx([0.125] * 3)
    np.testing.assert_allclose(gas.velocity, [[-1, 0, 1], [0, 0, 0]], atol=1e-15)


def test_a_disc_that_gains_speed_still_meets_one_that_was_out_of_reach():
    # The first collision sends disc 1 along the diagonal at √2, towards disc 2.
    d, distance, diagonal = 0.01, 0.4901, np.array([1, 1]) / math.sqrt(2)
    places = [(0.1 - d, 0.1), (0.1, 0.1), 0.1 + distance * diagonal]
    gas = gas_of(places, [(1, 0), (0, 1), -diagonal], d)
    assert gas.reach < distance
    days = [day for day, _, _ in gas.collisions_until(0.25)]
    assert days == pytest.approx([0, (distance - d) / (1 + math.sqrt(2))])


def test_no_collision_is_counted_twice():
    # Two discs that have just parted cannot meet again until a third has turned one of them.
    run = simulate(300, diameter=diameter_for(0.3, 300), speed=0.1, days=8, seed=3)
    partner = np.full(300, -1)
    for i, j in run.collision_pairs:
        assert (partner[i], partner[j]) != (j, i)
        partner[i], partner[j] = j, i
    assert len(run.collision_pairs) == run.collisions[-1] == round(run.rate * 8) > 5000
    assert run.collisions[0] == 0 and (np.diff(run.collision_days) > 0).all()


@pytest.mark.parametrize("walls", [False, True])
@pytest.mark.parametrize("fraction", [0.005, 0.02])
def test_a_thin_gas_collides_at_the_rate_of_kinetic_theory(fraction, walls):
    n, size = 400, 3
    d = diameter_for(fraction, n, size)
    speed = speed_for(200, n, d, size)
    assert n * math.pi * d**2 / 4 / size**2 == pytest.approx(fraction)
    assert 2 * d * math.sqrt(2) * speed * n**2 / (2 * size**2) == pytest.approx(200)
    run = simulate(n, diameter=d, speed=speed, size=size, days=25, walls=walls, seed=4)
    assert run.rate == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize("fraction", [0.02, 0.2, 0.4])
def test_crowding_raises_the_rate_by_hendersons_factor(fraction):
    d = diameter_for(fraction, 400)
    factor = (1 - 7 * fraction / 16) / (1 - fraction) ** 2
    run = simulate(400, diameter=d, speed=speed_for(1000 / factor, 400, d), days=15, seed=5)
    assert run.rate == pytest.approx(1000, rel=0.025)


@pytest.mark.parametrize("days", [1e-9, 1])
def test_speeds_follow_maxwell_from_the_start(days):
    run = simulate(2000, diameter=0.005, speed=0.2, days=days, steps=1, seed=6)
    maxwell = stats.rayleigh(scale=0.2 / math.sqrt(math.pi / 2))
    assert stats.kstest(np.hypot(*run.velocities.T), maxwell.cdf).pvalue > 0.01


def test_well_mixed_discs_follow_the_logistic():
    n, rate, p, d = 300, 375, 0.2, diameter_for(0.01, 300)
    gas = {"diameter": d, "speed": speed_for(rate, n, d), "p": p, "infected": 20, "days": 12}
    runs = [simulate(n, seed=seed, **gas) for seed in range(16)]
    logistic = n / (1 + (n - 20) / 20 * np.exp(-2 * p * rate * runs[0].t / n))
    assert np.abs(np.mean([run["I"] for run in runs], axis=0) - logistic).max() < 0.06 * n


def test_well_mixed_discs_with_recovery_reach_the_final_size():
    n, d = 400, diameter_for(0.005, 400)
    gas = {"diameter": d, "speed": speed_for(400, n, d), "p": 0.25, "infected": 20, "days": 40}
    left = np.mean([simulate(n, gamma=0.2, seed=seed, **gas)["S"][-1] / n for seed in range(5)])
    expected = optimize.brentq(lambda s: s - 0.95 * math.exp(-2.5 * (1 - s)), 0, 0.9)
    assert left == pytest.approx(expected, abs=0.04)


def like_neighbours(run):
    """Return the share of discs in the same state as their nearest, when half are infected."""
    frame = np.argmax(run["I"] >= run["S"])
    nearest = spatial.KDTree(run.positions[frame]).query(run.positions[frame], k=2)[1][:, 1]
    return np.mean(run.states[frame] == run.states[frame][nearest])


def test_a_crowd_spreads_the_infection_as_a_front_and_a_thin_gas_does_not():
    n, wide, thin = 1000, diameter_for(0.4, 1000), diameter_for(0.01, 1000)
    start = {"walls": True, "cluster": True, "infected": 3, "days": 25, "seed": 1}
    crowd = simulate(n, diameter=wide, speed=speed_for(250, n, wide), **start)
    mixed = simulate(n, diameter=thin, speed=speed_for(1000, n, thin), p=0.2, **start)
    radius = np.hypot(*(crowd.positions[0] - 0.5).T)
    assert set(np.flatnonzero(crowd.states[0])) == set(np.argsort(radius)[:3])
    assert like_neighbours(crowd) > 0.9 and like_neighbours(mixed) < 0.7  # chance gives 0.5
    logistic_half_way = math.log((n - 3) / 3) / (2 * crowd.rate / n)
    assert np.median(crowd.infected_on) > 2 * logistic_half_way


def test_each_meeting_of_s_and_i_infects_with_probability_p():
    run = simulate(3000, diameter=0.005, speed=0.1, days=5, p=0.3, infected=300, gamma=0, seed=7)
    first, second = np.sort(run.infected_on[run.collision_pairs]).T
    mixed = (first < run.collision_days) & (second >= run.collision_days)
    passed = int((second == run.collision_days)[mixed].sum())
    assert passed == run["I"][-1] - 300
    assert stats.binomtest(passed, int(mixed.sum()), 0.3).pvalue > 0.01


def test_recovery_and_quarantine_compete_at_their_rates():
    gas = {"diameter": 0.001, "speed": 0.001, "days": 10, "seed": 8}
    run = simulate(5000, infected=5000, gamma=0.1, quarantine=0.3, **gas)
    gone = 1 - np.exp(-0.4 * run.t)
    for name, share in {"I": 1 - gone, "R": gone / 4, "Q": 3 * gone / 4}.items():
        np.testing.assert_allclose(run[name] / 5000, share, atol=0.025)


@pytest.mark.parametrize("walls", [False, True])
def test_a_quarantined_disc_is_out_of_play(walls):
    run = small(quarantine=0.5, infected=5, steps=400, walls=walls)
    out = run.states == COMPARTMENTS.index("Q")
    assert out[-1].sum() > 20
    frame_before = np.searchsorted(run.t, run.collision_days) - 1
    assert not out[frame_before[:, None], run.collision_pairs].any()
    assert not np.diff(run.positions, axis=0)[out[:-1]].any()
    assert not run.velocities[out[-1]].any()
    nobody_left = np.diff(run["Q"]) == 0
    np.testing.assert_allclose(np.diff(run.energy)[nobody_left], 0, atol=1e-12)
    assert (np.diff(run.energy)[~nobody_left] < 0).all()


def test_the_box_can_empty():
    run = small(infected=60, quarantine=50)
    assert run["Q"][-1] == 60 and run.energy[-1] == 0


@given(
    p=st.sampled_from([0, 0.4, 1]),
    infected=st.integers(0, 60),
    gamma=st.sampled_from([0, 0.5, 1e9]),
    quarantine=st.sampled_from([0, 0.5]),
)
def test_discs_only_move_forward_through_the_compartments(p, infected, gamma, quarantine):
    run = small(days=2, p=p, infected=infected, gamma=gamma, quarantine=quarantine)
    assert (sum(run[name] for name in run.compartments) == 60).all()
    assert run["I"][0] == infected and (np.diff(run.states, axis=0) >= 0).all()
    if p == 0 or infected == 0 or gamma == 1e9:
        assert run["S"][-1] == 60 - infected


def test_a_seed_fixes_the_run_and_the_illness_leaves_the_motion_alone():
    run = small(p=0.2)
    np.testing.assert_array_equal(run.states, small(p=0.2).states)
    np.testing.assert_array_equal(run.positions, small(gamma=1, infected=9).positions)
    assert (run.positions != small(seed=2).positions).all()
    assert (small(seed=None).positions != small(seed=None).positions).all()


def test_a_result_reads_by_name_or_symbol_and_cannot_be_changed():
    run = small(gamma=0.1)
    assert run.compartments == ("S", "I", "R")
    np.testing.assert_array_equal(run[sympy.Symbol("I")], run["I"])
    with pytest.raises(KeyError, match="no compartment called 'Q'"):
        run["Q"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        run.t = None
    arrays = [value for value in vars(run).values() if isinstance(value, np.ndarray)]
    assert not any(a.flags.writeable for a in [*arrays, run["I"], run.collisions])


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"n": 1}, "n is 1"),
        ({"n": 20.5}, "n is 20.5"),
        ({"diameter": 0}, "diameter is 0"),
        ({"speed": -1}, "speed is -1"),
        ({"days": math.inf}, "days is inf"),
        ({"size": math.nan}, "size is nan"),
        ({"p": 30}, "p is 30, but it is a probability"),
        ({"p": "0.3"}, "p must be a single number"),
        ({"gamma": -0.1}, "gamma is -0.1"),
        ({"quarantine": True}, "quarantine is True, but it is a rate"),
        ({"infected": 61}, "only 60 discs"),
        ({"infected": 0.01}, "infected is 0.01"),
        ({"walls": "no"}, "walls is 'no'"),
        ({"steps": 0}, "steps is 0"),
        ({"seed": -1}, "'seed' is -1"),
        ({"n": 30_000, "diameter": 1e-4}, "30,000 discs; the limit is 20,000"),
        ({"steps": 10**6}, "steps; the limit is 10,000"),
        ({"n": 5000, "diameter": 1e-4, "steps": 5000}, "stored positions; the limit"),
        ({"days": 1e6}, "collisions; the limit is 1,000,000"),
        ({"days": 1e6, "diameter": 1e-9}, "travel.*lower speed"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        small(**changes)


@pytest.mark.parametrize("n", [2, 17, 60, 333])
def test_the_diameter_that_an_error_suggests_works(n):
    with pytest.raises(ValueError, match="too big") as error:
        small(n=n, diameter=0.3)
    suggested = float(re.search(r"diameter of (\S+) or less", str(error.value))[1])
    assert small(n=n, diameter=suggested, days=0.01)["I"][0] == 1


def test_an_area_fraction_given_as_a_percentage_is_refused():
    with pytest.raises(ValueError, match="area_fraction is 2.*0.02"):
        diameter_for(2, 500)
