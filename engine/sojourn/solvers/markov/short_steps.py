"""A short step of collocation on a large chain, by compiled Gauss-Seidel sweeps over the states.

Each state's stages solve (D + diag(leaving)) x = what it starts with and what flows in. A state is
visited again only if something that it depends on has moved, so an acyclic chain needs few sweeps,
and the states that hold nothing yet cost nothing.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.solvers.markov.radau import DERIVATIVE, FROM_START, SHORT, STAGES
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.plan import group
from sojourn.solvers.stationary.scalars import loop, summing, uint32

# The stages are padded to a whole number of the processor's vectors.
_WIDE = 16
# (D + c I)⁻¹ is kept for a grid of c. What is left of ``leaving`` goes to the right-hand side.
_GRID = 32
_LEVELS = np.arange(2 * SHORT * _GRID + 1) / _GRID
_INVERSES = np.zeros((len(_LEVELS), STAGES, _WIDE))
_INVERSES[..., :STAGES] = np.linalg.inv(DERIVATIVE + _LEVELS[:, None, None] * np.eye(STAGES))
_FROM_START = np.pad(FROM_START, (0, _WIDE - STAGES))
_STILL, _NOTHING = 4e-15, 1e-303


class Links(NamedTuple):
    """The arcs by target, the targets by source, and each state's weights out by law."""

    inward: Pattern
    weights: Floats
    laws: Indices
    onward: Pattern
    leaving: Floats
    is_rising: bool
    #: If no arc leads against the sweep, it pays to finish each state before the next.
    visits: int

    @classmethod
    def of(cls, size: int, source: Ints, target: Ints, weight: Floats, law: Ints) -> Links:
        """The law −1 becomes 0, and so on. The target ``size`` is out."""
        leaving = np.zeros((size, int(law.max(initial=-1)) + 2))
        np.add.at(leaving, (source, law + 1), weight)
        inside = target < size
        arcs: list[Any] = [x[inside].astype(np.uint32) for x in (source, target, law + 1)]
        source, target, law = arcs
        (into, order), (out_of, other) = group(target, size), group(source, size)
        inward, onward = Pattern(into, source[order]), Pattern(out_of, target[other])
        is_rising = bool(weight[inside] @ np.where(target > source, 1, -1) >= 0)
        visits = 12 if ((target > source) == is_rising).all() else 1
        return cls(inward, weight[inside][order], law[order], onward, leaving, is_rising, visits)

    def step(self, start: Floats, exposure: Floats, sweeps: int) -> Floats:
        """The probabilities by state, stage and start. The last law of ``exposure`` is −1."""
        by_law = np.zeros((len(exposure), _WIDE))
        by_law[:, :STAGES] = np.roll(exposure, 1, axis=0)
        values = np.zeros((start.shape[1], len(start), _WIDE))
        for own, into in zip(np.ascontiguousarray(start.T), values, strict=True):
            work = _INVERSES, np.zeros((3, _WIDE)), own != 0
            _relax(self, by_law, _FROM_START, own, sweeps, *work, into)
        return np.asarray(values[..., :STAGES].transpose(1, 2, 0))


@loop
def _relax(
    links: Links,
    exposure: Floats,
    from_start: Floats,
    start: Floats,
    sweeps: int,
    inverses: Floats,
    work: Floats,
    waiting: Bools,
    values: Floats,
) -> None:
    size, (starts, targets) = len(start), links.onward
    for _ in range(sweeps):
        is_still = True
        for turn in range(size):
            state, most = uint32(turn if links.is_rising else size - 1 - turn), 0.0
            for _ in range(links.visits):
                if not waiting[state]:
                    break
                change, rest = _visit(
                    links, state, exposure, from_start, start, inverses, work, values
                )
                most, waiting[state], is_still = max(most, change), change * rest > _STILL, False
            if most > _STILL:
                for arc in range(starts[state], starts[state + 1]):
                    waiting[targets[arc]] = True
        if is_still:
            return


@summing
def _visit(
    links: Links,
    state: int,
    exposure: Floats,
    from_start: Floats,
    start: Floats,
    inverses: Floats,
    work: Floats,
    values: Floats,
) -> tuple[float, float]:
    """Solve for one state. Returns its relative change, and the size of what was left of D."""
    own, right, out, new = values[state], work[0], work[1], work[2]
    for j in range(_WIDE):
        out[j] = 0.0
    for law in range(links.leaving.shape[1]):
        weight, row = links.leaving[state, law], exposure[law]
        for j in range(_WIDE):
            out[j] += weight * row[j]
    level = min(int(out[STAGES // 2] * _GRID + 0.5), len(inverses) - 1)
    shift, first = level / _GRID, start[state]
    rest = abs(shift - out[0]) + abs(shift - out[STAGES // 2]) + abs(shift - out[STAGES - 1])
    for j in range(_WIDE):
        right[j] = first * from_start[j] + (shift - out[j]) * own[j]
    for arc in range(links.inward.starts[state], links.inward.starts[state + 1]):
        weight, row = links.weights[arc], exposure[links.laws[arc]]
        other = values[links.inward.others[arc]]
        for j in range(_WIDE):
            right[j] += weight * row[j] * other[j]
    inverse, moved, total = inverses[level], 0.0, 0.0
    for j in range(STAGES):
        value = 0.0
        for k in range(_WIDE):
            value += inverse[j, k] * right[k]
        new[j] = value
    for j in range(_WIDE):
        moved, total = moved + abs(new[j] - own[j]), total + abs(new[j])
    if total < _NOTHING:  # Subnormal numbers are slow.
        return 0.0, 0.0
    for j in range(_WIDE):
        own[j] = new[j]
    return moved / total, rest
