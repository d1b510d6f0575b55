"""What follows one start of a clock, as functions of its age: piecewise polynomials and atoms."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from sojourn.arrays import Floats, Ints
from sojourn.errors import SolverError
from sojourn.solvers.ages import is_sliver
from sojourn.solvers.clocks.ageing import beyond_the_tail, exposure, guessed, mesh, pass_corner
from sojourn.solvers.clocks.clock import Clock
from sojourn.solvers.markov.collocation import divided, march
from sojourn.solvers.markov.radau import STAGES, TO_LEGENDRE
from sojourn.solvers.matrices import runs, sparse
from sojourn.solvers.times import SAME_SIDE

_RESOLVED = 1e-10
#: A chance this small is dropped. What that loses shows in the sum of all probabilities.
_DROPPED = 1e-17
_MOST_VALUES = 100_000_000
_CHUNK = 200_000


@dataclass(frozen=True, eq=False)
class Shapes:
    """For each entry in turn: the chance of being in each node, then each timed event's firings."""

    edges: Floats
    #: By panel, degree and function: Legendre coefficients of the density times the panel's width.
    pieces: Floats
    #: The edges at which something may jump, and by these and function, the mass of an atom.
    corners: Ints
    atoms: Floats

    @property
    def count(self) -> int:
        return int(self.pieces.shape[2])

    @cached_property
    def _table(self) -> Floats:
        """Coefficients of each density and then each integral, with a last panel for all later."""
        panels = len(self.pieces)
        density, integral = np.zeros((2, panels + 1, STAGES + 1, self.count))
        density[:-1, :-1] = self.pieces / np.diff(self.edges)[:, None, None]
        integral[:-1] = legendre.legint(self.pieces, lbnd=-1, scl=0.5, axis=1)
        gained = np.vstack([np.zeros(self.count), self.pieces[:, 0]])
        gained[self.corners] += self.atoms
        integral[:, 0] += np.cumsum(gained, axis=0)
        return np.concatenate([density, integral], axis=2).reshape(-1, 2 * self.count)

    def after_starts(self, starts: Floats, mass: Floats, times: Floats) -> tuple[Floats, Floats]:
        """Each density and each integral at ``times``, summed over ascending ``starts``."""
        slack = SAME_SIDE * times
        first = np.searchsorted(starts, times - self.edges[-1] - slack)
        counts = np.searchsorted(starts, times + slack, side="right") - first
        total = np.outer(np.append(0, np.cumsum(mass))[first], self._table[-STAGES - 1])
        corners, widths = np.append(0, self.edges[self.corners]), np.diff(self.edges, append=np.inf)
        parts = np.unique(np.cumsum(counts) // _CHUNK, return_index=True)[1]
        for low, high in itertools.pairwise([*parts.tolist(), len(times)]):
            row, offset = runs(counts[low:high])
            start = first[low + row] + offset
            age, near = times[low + row] - starts[start], slack[low + row]
            corner = corners[np.maximum(np.searchsorted(corners, age + near, side="right") - 1, 0)]
            age = np.where(age - corner <= near, corner, age)
            panel = np.searchsorted(self.edges, age, side="right") - 1
            x = 2 * (age - self.edges[panel]) / widths[panel] - 1
            values = legendre.legvander(x, STAGES) * mass[start, None]
            columns = panel[:, None] * (STAGES + 1) + np.arange(STAGES + 1)
            shape = high - low, len(self._table)
            picked = sparse(values.ravel(), np.repeat(row, STAGES + 1), columns.ravel(), shape)
            total[low:high] += picked @ self._table
        return total[:, : self.count], total[:, self.count :]

    def moments(self, step: float, cells: int, degrees: int) -> Floats:
        """The Legendre moments of each density in the cells of a grid, by cell and degree."""
        grid = step * np.arange(min(cells, int(self.edges[-1] / step) + 1) + 1)
        cuts = np.union1d(grid, self.edges)
        cuts = cuts[cuts <= min(grid[-1], self.edges[-1])]
        x, w = legendre.leggauss((STAGES + degrees + 1) // 2)
        found = np.zeros((len(grid) - 1, degrees, self.count))
        size = max(16, _CHUNK // (10 + self.count))
        for low in range(0, len(cuts) - 1, size):
            left, width = cuts[:-1][low : low + size], np.diff(cuts[low : low + size + 1])
            cell = np.searchsorted(grid, left, side="right") - 1
            panel = np.searchsorted(self.edges, left, side="right") - 1
            offset, whole = np.outer(width, x + 1), np.diff(self.edges)[panel, None]
            in_cell = (2 * (left - grid[cell])[:, None] + offset) / step - 1
            in_panel = (2 * (left - self.edges[panel])[:, None] + offset) / whole - 1
            test = (
                legendre.legvander(in_cell, degrees - 1)
                * (width[:, None] / whole * w / 2)[..., None]
            )
            overlap = test.swapaxes(1, 2) @ legendre.legvander(in_panel, STAGES - 1)
            heads = np.flatnonzero(np.diff(cell, prepend=-1))
            found[cell[heads]] += np.add.reduceat(overlap @ self.pieces[panel], heads)
        return found


def trace(clock: Clock, horizon: float) -> Shapes:
    """Follow a clock from each entry, up to an age just past ``horizon`` or until all is over."""
    mass = np.equal.outer(np.arange(clock.size), clock.entries).astype(float)
    ages = [*clock.corners[clock.corners <= 1.01 * horizon].tolist(), 1.02 * horizon]
    edges, pieces, corners, atoms = [np.zeros(1)], [], [], []
    panels = 0
    for start, end in itertools.pairwise(ages):
        steps, piece, mass = _resolved(clock, mesh(clock, start, end), mass)
        edges.append(steps[1:])
        pieces.append(piece)
        panels += len(piece)
        if steps[-1] < end or end == ages[-1]:
            break
        mass, fired = pass_corner(clock, end, mass)
        atom = np.vstack([np.zeros_like(mass), fired]).T.ravel()
        corners.append(panels)
        atoms.append(np.where(atom < _DROPPED, 0, atom))
        if np.abs(mass).max() < _DROPPED:
            break
    whole = np.concatenate(pieces)
    by_corner = np.reshape(atoms, (len(corners), whole.shape[2]))
    return Shapes(np.concatenate(edges), whole, np.array(corners, dtype=np.intp), by_corner)


def _resolved(clock: Clock, edges: Floats, start: Floats) -> tuple[Floats, Floats, Floats]:
    """Halve each panel until its last coefficients vanish: the edges, pieces and final mass."""
    node, law = clock.node[clock.timed], clock.law[clock.timed]
    functions = (clock.size + len(node)) * start.shape[1]
    for _ in range(60):
        if functions * len(edges) * STAGES > _MOST_VALUES:
            break
        table, parts, rough = exposure(clock, edges), [], []
        unsure = guessed(clock, edges, table)
        for part, values in march(clock.arcs, start, table):
            if (at_risk := unsure[:, part] * np.abs(values).max(axis=(2, 3))).max() > _RESOLVED:
                raise beyond_the_tail(clock, int(at_risk.max(axis=1).argmax()))
            alive = np.abs(values[:, :, -1]).max(axis=(0, 2)) >= _DROPPED
            both = np.concatenate([values, table[law, part, :, None] * values[node]])
            both = both[:, : len(alive) if alive.all() else int(np.argmin(alive)) + 1]
            piece = TO_LEGENDRE @ both
            tail = np.abs(piece[:, :, -2:]).max(axis=2) / np.maximum(np.abs(piece[:, :, 0]), 1)
            rough.append(~(tail.max(axis=(0, 2)) <= _RESOLVED))
            piece[: clock.size] *= table[-1, part][: piece.shape[1], :, None]
            parts.append(piece.transpose(1, 2, 3, 0).reshape(-1, STAGES, functions))
            if not alive.all():
                break
        pieces = np.concatenate(parts)
        used = edges[: len(pieces) + 1]
        whole = ~np.concatenate(rough) | is_sliver(used[:-1], used[1:]) & (used[:-1] > 0)
        whole[0] |= bool(edges[0] == 0 and table[:-1, 0].any())
        if whole.all():
            return used, pieces, both[: clock.size, -1, -1]
        edges = np.union1d(edges, divided(used, 2.0 - whole))
    raise SolverError(
        f"a clock shared by {clock.size:,} states is too large or too rough to follow over time. "
        "Use sj.simulate"
    )
