"""The starts that come at exact times, after paths of fixed times alone."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.errors import SolverError
from sojourn.solvers.matrices import Index, entries, marked, rate_matrix, sparse
from sojourn.solvers.renewal.kernel import Kernel
from sojourn.solvers.stationary import reachable
from sojourn.solvers.times import SAME_SIDE, common_unit

#: An atom this light may be blurred. Of those that can stay in step, only so much in all.
_LIGHT, _LIGHT_IN_ALL = 1e-8, 1e-9
_MOST_LATTICE = 10_000_000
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
    #: How far that may put a probability out.
    error: float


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
    nothing = Atoms(source[:0], np.zeros(0), np.zeros(0))
    if len(delay) and last * count <= _MOST_LATTICE and last <= _MOST_GENERATIONS * delay.min():
        masses = _on_lattice(kernel.initial, source, delay, target, chance, int(last))
        port, time = np.nonzero(masses > 1e-20)
        return Starts(
            Atoms(port, time.astype(float) * unit, masses[port, time]), nothing, 1e-20 * masses.size
        )
    exits, children = Index(source, count), np.bincount(source, minlength=count)
    in_step, error = _stay_in_step(count, source, target, chance), 0.0

    port = np.flatnonzero(kernel.initial)
    time, mass = np.zeros(len(port), np.int64), kernel.initial[port]
    exact, blurred, listed = [], [(port[:0], time[:0], mass[:0])], 0
    while len(port):
        allowed = (_LIGHT_IN_ALL - error) / 100 / len(port)
        light = (mass < np.where(in_step[port], allowed, _LIGHT)) & (time > 0)
        if children[port].sum() > _MOST_AT_ONCE or listed > _MOST_IN_ALL:
            order = np.argsort(-mass)
            room = _MOST_AT_ONCE if listed <= _MOST_IN_ALL else -1
            light[order[np.cumsum(children[port[order]]) > room]] = True
        if light.any():
            blurred.append((port[light], time[light], mass[light]))
            error += float(mass[light & in_step[port]].sum())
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

    # Atoms that scatter do not add up at any one time, so the heaviest stands for them all.
    scattered = atoms(blurred)
    return Starts(atoms(exact), scattered, 2 * (error + float(scattered.mass.max(initial=0))))


def _on_lattice(
    initial: Floats, source: Ints, delay: Ints, target: Ints, chance: Floats, last: int
) -> Floats:
    """The mass of every start, by port and whole time. No atom feeds one within ``step`` of it."""
    masses, step = np.zeros((len(initial), last + 1)), int(delay.min())
    masses[:, 0], exits = initial, Index(source, len(initial))
    for first in range(0, last + 1, step):
        port, time = np.nonzero(masses[:, first : first + step] > 1e-20)
        if len(port):
            parent, arc = exits.join(port)
            later = first + time[parent] + delay[arc]
            moved = masses[port, first + time][parent] * chance[arc]
            np.add.at(
                masses, (target[arc][later <= last], later[later <= last]), moved[later <= last]
            )
    return masses


def _stay_in_step(count: int, source: Ints, target: Ints, chance: Floats) -> Bools:
    """The ports that lead to a cycle which most paths keep to. Light atoms can pile up there."""
    from scipy.sparse.csgraph import connected_components

    likely = chance > 0.3
    start, end = source[likely], target[likely]
    links = sparse(np.ones(len(start)), start, end, (count, count))
    label = connected_components(links, connection="strong")[1]
    on_cycle = marked(start[label[start] == label[end]], count)
    return reachable(rate_matrix(count, target, source, chance), on_cycle)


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
