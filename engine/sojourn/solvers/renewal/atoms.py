"""The starts that come at exact times, after paths of fixed times alone."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import SolverError
from sojourn.solvers.laws.base import SAME_TIME
from sojourn.solvers.matrices import Index, entries
from sojourn.solvers.renewal.kernel import Kernel
from sojourn.solvers.renewal.shapes import SAME_SIDE

# Blurring an atom this light costs far less than the promised accuracy.
_LIGHT = 3e-8
_MOST_AT_ONCE = 5_000_000
_MOST_IN_ALL = 3_000_000
_MOST_GENERATIONS = 300_000


class Atoms(NamedTuple):
    """In ascending order of port, and then of time."""

    port: Ints
    time: Floats
    mass: Floats


@dataclass(frozen=True, eq=False)
class Starts:
    exact: Atoms
    #: Atoms too light or too many to follow exactly. The grid takes them over.
    blurred: Atoms


def common_unit(times: Iterable[float], finest: float) -> tuple[float, bool]:
    """A time of at least ``finest`` that divides as many as it can, and whether that is all.

    It is zero if there is none.
    """
    base, parts, every = 0.0, 1, True
    for time in times:
        if not base and time >= finest:
            base = time
        ratio = Fraction(time / base if base else 0).limit_denominator(1_000_000)
        more = math.lcm(parts, ratio.denominator)
        if base and abs(base * ratio - time) <= SAME_TIME * time and base >= finest * more:
            parts = more
        else:
            every = False
    return base / parts, every


def exact_starts(kernel: Kernel, horizon: float) -> Starts:
    """Generation by generation. Times are whole numbers of a unit, so their sums do not drift."""
    count = len(kernel.ports)
    arcs = []
    for number, (which, functions, feeds) in enumerate(kernel.ports):
        shapes = kernel.shapes[which]
        corner, onward, mass = entries(shapes.atoms[:, functions] @ feeds[:, :count])
        arcs.append(
            (np.full(len(mass), number), shapes.edges[shapes.corners[corner]], onward, mass)
        )
    source, delay, target, chance = map(np.concatenate, zip(*arcs, strict=True))
    unit, every = common_unit(np.unique(delay)[::-1].tolist(), horizon * 2.0**-60)
    if not (unit and every):
        unit = 2.0 ** (math.ceil(math.log2(horizon)) - 60)
    delay, last = np.rint(delay / unit).astype(np.int64), horizon * (1 + SAME_SIDE) / unit
    exits, children = Index(source, count), np.bincount(source, minlength=count)

    port = np.flatnonzero(kernel.initial)
    time, mass = np.zeros(len(port), np.int64), kernel.initial[port]
    exact, blurred, listed = [], [(port[:0], time[:0], mass[:0])], 0
    while len(port):
        light = (mass < _LIGHT) & (time > 0)
        if children[port].sum() > _MOST_AT_ONCE or listed > _MOST_IN_ALL:
            order = np.argsort(-mass)
            room = _MOST_AT_ONCE if listed <= _MOST_IN_ALL else -1
            light[order[np.cumsum(children[port[order]]) > room]] = True
        if light.any():
            blurred.append((port[light], time[light], mass[light]))
            port, time, mass = port[~light], time[~light], mass[~light]
        exact.append((port, time, mass))
        listed += len(port)
        if len(exact) > _MOST_GENERATIONS:
            raise SolverError(
                f"over {_MOST_GENERATIONS:,} fixed times follow one another before time "
                f"{horizon:g}. Ask for earlier times, or use sj.solve for the long run"
            )
        parent, arc = exits.join(port)
        time = time[parent] + delay[arc]
        kept = time <= last
        port, time, mass = _merged(
            target[arc][kept], time[kept], (mass[parent] * chance[arc])[kept]
        )

    def atoms(parts: list[tuple[Ints, Ints, Floats]]) -> Atoms:
        port, time, mass = _merged(*map(np.concatenate, zip(*parts, strict=True)))
        return Atoms(port, time.astype(float) * unit, mass)

    return Starts(atoms(exact), atoms(blurred))


def _merged(port: Ints, time: Ints, mass: Floats) -> tuple[Ints, Ints, Floats]:
    if len(port) < 2:
        return port, time, mass
    order = np.lexsort((time, port))
    port, time = port[order], time[order]
    heads = np.flatnonzero(np.append(True, (port[1:] != port[:-1]) | (time[1:] != time[:-1])))
    return port[heads], time[heads], np.add.reduceat(mass[order], heads)


def exact_part(kernel: Kernel, starts: Atoms, times: Floats) -> Floats:
    """What follows the exact starts, by time: the chance of each node, and then each reward."""
    first, rewards = len(kernel.ports), kernel.columns - kernel.rewards
    found = np.zeros((len(times), kernel.nodes + kernel.rewards))
    bounds = np.searchsorted(starts.port, np.arange(first + 1))
    for number in np.flatnonzero(np.diff(bounds)).tolist():
        which, functions, feeds = kernel.ports[number]
        own = slice(*bounds[number : number + 2])
        now, so_far = kernel.shapes[which].after_starts(starts.time[own], starts.mass[own], times)
        found[:, : kernel.nodes] += now[:, functions] @ feeds[:, first:rewards]
        found[:, kernel.nodes :] += so_far[:, functions] @ feeds[:, rewards:]
    return found
