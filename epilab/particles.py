"""People as a gas: elastic discs in a square box, which pass on an infection when they collide.

There is no time step to get wrong. A disc flies straight between collisions, so the moment at
which two discs touch is the root of a quadratic. Collisions are played one by one in order of
time, and none is missed or counted twice. Lengths are in any one unit, and time is in days.
"""

import math
from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from .results import Result
from .solvers.gas import Gas
from .validate import duration, frozen, generator, number, whole

COMPARTMENTS = ("S", "I", "R", "Q")
MAX_AREA_FRACTION = 0.5
MAX_DISCS = 20_000
MAX_STEPS = 10_000
MAX_POSITIONS = 10_000_000  # discs times steps, at 17 bytes each
MAX_COLLISIONS = 1_000_000
MAX_TRAVEL = 3_000_000  # by all discs together, in units of the spacing between discs


def collision_rate(n: int, diameter: float, speed: float, size: float = 1) -> float:
    """Return the collisions a day in a thin gas of `n` discs: r = C f v N² / (2V).

    Here C = 2 × `diameter`, f = √2, v is the mean `speed` and V = `size`². Discs that cover a
    share φ of the box collide about (1 - 7φ/16) / (1 - φ)² times as often: 1.03 at 2%.

    >>> round(collision_rate(500, diameter=0.005, speed=0.1), 1)
    176.8
    """
    n, size = whole(n, "n", least=2), number(size, "size", positive=True)
    swept = 2 * number(diameter, "diameter", positive=True) * number(speed, "speed")
    return math.sqrt(2) * swept * n**2 / (2 * size**2)


def speed_for(rate: float, n: int, diameter: float, size: float = 1) -> float:
    """Return the mean speed at which a thin gas has `rate` collisions a day, among all its discs.

    >>> round(speed_for(176.8, n=500, diameter=0.005), 3)
    0.1
    """
    return number(rate, "rate", positive=True) / collision_rate(n, diameter, 1, size)


def diameter_for(area_fraction: float, n: int, size: float = 1) -> float:
    """Return the diameter at which `n` discs cover the share `area_fraction` of the box.

    >>> round(diameter_for(0.02, n=500), 4)
    0.0071
    """
    share = number(area_fraction, "area_fraction", positive=True)
    if share > MAX_AREA_FRACTION:
        raise ValueError(f"area_fraction is {share:g}. Give 0.5 or less; 2% is written 0.02.")
    each = share / whole(n, "n", least=2)
    return number(size, "size", positive=True) * math.sqrt(4 * each / math.pi)


@dataclass(frozen=True, eq=False, repr=False)
class DiscRun(Result):
    """What `simulate` returns. `run["I"]` counts the infected discs on each day of `run.t`.

    For each frame it has `positions`, `states` (0 to 3 for S, I, R, Q), `energy` and `momentum`.
    For each disc it has `infected_on` (a day, or inf) and the last frame's `velocities`.
    `collision_days` and `collision_pairs` list the collisions between discs, not those with walls.
    """

    t: np.ndarray  #: the day of each frame
    compartments: tuple[str, ...]  #: S and I, then R and Q if discs can get there
    positions: np.ndarray  #: centres, with shape (frames, discs, 2)
    states: np.ndarray  #: indices into COMPARTMENTS, with shape (frames, discs)
    velocities: np.ndarray  #: in the last frame, with shape (discs, 2); 0 in quarantine
    energy: np.ndarray  #: in each frame, of the discs in play, each of mass 1
    momentum: np.ndarray  #: likewise, with shape (frames, 2)
    infected_on: np.ndarray  #: the day on which each disc was infected; inf if it never was
    collision_days: np.ndarray  #: the day of every collision between discs, in order
    collision_pairs: np.ndarray  #: the two discs in each, with shape (collisions, 2)
    diameter: float
    size: float

    def _column(self, k: int) -> np.ndarray:
        return (self.states == COMPARTMENTS.index(self.compartments[k])).sum(axis=1)

    def __repr__(self) -> str:
        return f"<DiscRun of {len(self.infected_on)} discs over {self.t[-1]:g} days>"

    @property
    def collisions(self) -> np.ndarray:
        """The number of collisions so far, in each frame."""
        return frozen(np.searchsorted(self.collision_days, self.t, side="right"))

    @property
    def rate(self) -> float:
        """The measured collisions a day, to compare with `collision_rate`."""
        return float(len(self.collision_days) / self.t[-1])


def simulate(
    n: int,
    *,
    diameter: float,
    speed: float,
    days: float,
    p: float = 1,
    infected: int = 1,
    gamma: float = 0,
    quarantine: float = 0,
    size: float = 1,
    walls: bool = False,
    cluster: bool = False,
    steps: int = 200,
    seed: Any = None,
) -> DiscRun:
    """Follow `n` colliding discs for `days` days.

    A run may have 20,000 discs, 10,000 steps, 10 million positions (discs times steps) and a
    million expected collisions. The discs may travel 3 million times their spacing, in total.

    Parameters
    ----------
    diameter, size
        Of a disc, and of the side of the box. The discs may cover up to half of the box, and
        each may span a fifth of its side.
    speed
        The mean of the Maxwell distribution of speeds, in lengths a day.
    p
        The chance that a collision between an S and an I passes on the infection.
    infected, cluster
        How many discs start in I: those nearest the centre if `cluster`, otherwise any.
    gamma, quarantine
        The rates, per day, at which an I recovers and at which it is quarantined. An R moves
        on, immune. A Q stops permanently, and other discs pass through it.
    walls
        Whether discs bounce off the sides. If not, they come back in at the opposite side.
    steps
        The number of frames stored after the first. It has no effect on what happens.
    seed
        The same seed gives the same run. A gas is chaotic, so another kind of computer may
        round its way to a different run with the same statistics.

    Examples
    --------
    >>> run = simulate(100, diameter=0.02, speed=0.5, days=20, infected=3, seed=1)
    >>> run["I"][[0, -1]].tolist(), run.positions.shape
    ([3, 100], (201, 100, 2))
    """
    n, steps = whole(n, "n", least=2), whole(steps, "steps", least=1)
    diameter = number(diameter, "diameter", positive=True)
    size = number(size, "size", positive=True)
    speed, days = number(speed, "speed", positive=True), duration(days, "days", positive=True)
    if quarantine is True:
        raise TypeError("quarantine is True, but it is a rate. For a mean wait of 5 days give 0.2.")
    gamma, quarantine = number(gamma, "gamma"), number(quarantine, "quarantine")
    p, infected = number(p, "p"), whole(infected, "infected")
    if p > 1:
        raise ValueError(f"p is {p:g}, but it is a probability. Give a number from 0 to 1.")
    if infected > n:
        raise ValueError(f"infected is {infected}, but there are only {n} discs. Give {n} or less.")
    for name, switch in {"walls": walls, "cluster": cluster}.items():
        if not isinstance(switch, bool | np.bool_):
            raise TypeError(f"{name} is {switch!r}. Give True or False.")
    _check_limits(n, diameter, speed, size, days, steps)

    rng = generator(seed)
    places = _scatter(n, diameter, size, walls, rng)
    gas = Gas(places, _maxwell(n, speed, rng), diameter, size, walls)
    # Each disc's illness is drawn in advance: how long it would last, and how it would end.
    stay = rng.exponential(1 / (gamma + quarantine) if gamma + quarantine else math.inf, n)
    isolated = rng.random(n) * (gamma + quarantine) < quarantine
    infected_on, removed_on = np.full(n, math.inf), np.full(n, math.inf)

    def infect(disc: int, day: float) -> None:
        infected_on[disc], removed_on[disc] = day, day + stay[disc]
        if isolated[disc]:
            gas.stops_on[disc] = removed_on[disc]

    nearest_first = np.argsort(np.hypot(*(places - size / 2)))
    for disc in (nearest_first if cluster else rng.permutation(n))[:infected]:
        infect(disc, 0)

    t = np.linspace(0, days, steps + 1)
    positions, states = np.empty((len(t), n, 2)), np.empty((len(t), n), np.int8)
    energy, momentum = np.empty(len(t)), np.empty((len(t), 2))
    collision_days, pairs = array("d"), array("i")
    for k, today in enumerate(t.tolist()):
        for day, i, j in gas.collisions_until(today):
            collision_days.append(day)
            pairs.extend((i, j))
            for a, b in (i, j), (j, i):
                if infected_on[a] <= day < min(removed_on[a], infected_on[b]) and rng.random() < p:
                    infect(b, day)
        positions[k] = gas.positions(today).T
        states[k] = np.where(removed_on <= today, 2 + isolated, infected_on <= today)
        velocity = gas.velocity * (gas.stops_on > today)
        energy[k], momentum[k] = (velocity**2).sum() / 2, velocity.sum(axis=1)
    return DiscRun(
        t=t,
        compartments=("S", "I") + ("R",) * (gamma > 0) + ("Q",) * (quarantine > 0),
        positions=positions,
        states=states,
        velocities=velocity.T,
        energy=energy,
        momentum=momentum,
        infected_on=infected_on,
        collision_days=np.asarray(collision_days),
        collision_pairs=np.asarray(pairs).reshape(-1, 2),
        diameter=diameter,
        size=size,
    )


def _check_limits(n: int, d: float, speed: float, size: float, days: float, steps: int) -> None:
    """Refuse discs that do not fit, and a run that would take minutes or fill the memory."""
    widest = min(size / 5, diameter_for(MAX_AREA_FRACTION, n, size))
    if d > widest:
        raise ValueError(
            f"{n:,} discs of diameter {d:g} are too big for a box of size {size:g}: they may cover "
            "half of it, and each may span a fifth of it. "
            f"Give a diameter of {0.995 * widest:.3g} or less."
        )
    covered = n * math.pi * (d / size) ** 2 / 4
    crowding = (1 - 7 * covered / 16) / (1 - covered) ** 2  # Henderson's correction for a dense gas
    collisions = crowding * collision_rate(n, d, speed, size) * days
    # A search for neighbours costs about as much for two discs as for a hundred.
    travel = max(n, 100) * speed * days * math.sqrt(n) / size
    shorten = "Use fewer discs, fewer days or a lower speed."
    for amount, limit, what, mend in [
        (n, MAX_DISCS, "discs", "Give a smaller n."),
        (steps, MAX_STEPS, "steps", "Use fewer: steps only sets how many frames are stored."),
        (n * steps, MAX_POSITIONS, "stored positions", "Use fewer steps or fewer discs."),
        (collisions, MAX_COLLISIONS, "collisions", shorten),
        (travel, MAX_TRAVEL, "spacings of travel, over all discs", shorten),
    ]:
        if amount > limit:
            raise ValueError(f"This run needs {amount:,.0f} {what}; the limit is {limit:,}. {mend}")


def _scatter(n: int, d: float, size: float, walls: bool, rng: np.random.Generator) -> np.ndarray:
    """Place discs at random with no overlaps, as a row of x and a row of y."""
    # A cell of a grid for each disc always works, however crowded the box.
    side = math.ceil(math.sqrt(n))
    corners = np.column_stack(np.divmod(rng.permutation(side**2)[:n], side)) * size / side
    places = corners + rng.uniform(d / 2, max(d / 2, size / side - d / 2), (n, 2))
    # A grid has too few close pairs, so offer each disc other places, which it takes if free.
    margin = d / 2 if walls else 0
    for _ in range(8):
        offers = rng.uniform(margin, size - margin, (n, 2))
        tree = cKDTree(np.vstack([places, offers]), boxsize=size)
        free = np.ones(2 * n, bool)
        free[tree.query_pairs(d, output_type="ndarray")] = False
        places[free[n:]] = offers[free[n:]]
    return places.T.copy()


def _maxwell(n: int, speed: float, rng: np.random.Generator) -> np.ndarray:
    """Draw velocities with no overall drift, as a row of x and a row of y components."""
    velocity = rng.normal(size=(2, n))
    velocity -= velocity.mean(axis=1, keepdims=True)
    # Collisions keep the energy, not the mean speed, so fix that: the mean of v² is 4/π speed².
    return velocity * speed * math.sqrt(4 / math.pi * n / (velocity**2).sum())
