"""The choice of grids: each time is answered once two grids that are fine enough for it agree."""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import SolverError
from sojourn.solvers.markov import Trajectory
from sojourn.solvers.process import Process
from sojourn.solvers.renewal.atoms import exact_part, exact_starts
from sojourn.solvers.renewal.galerkin import Galerkin
from sojourn.solvers.renewal.kernel import build_kernel
from sojourn.solvers.times import SAME_SIDE, common_unit

#: The absolute error that is promised; that which is enough; and that which is tried while cheap.
_PROMISED, _ENOUGH, _CHEAP = 1e-6, 2e-7, 1e-8
_FLOOR = 1e-9
#: Two grids differ by about this much through rounding alone.
_NOISE = 3e-11
# Irregular, so that they cannot all meet an oscillation at the same phase.
_PROBES = 1 - 0.4 * (np.arange(12) * (math.sqrt(5) - 1) / 2 % 1)


def solve_renewal(
    process: Process, times: Floats, on_nodes: Floats, on_events: Floats
) -> Trajectory:
    """The trajectory at ascending times above zero, with rewards by node or event and by reward."""
    kernel = build_kernel(process, on_nodes, on_events, float(times[-1]))
    starts = exact_starts(kernel, float(times[-1]))
    found, size = exact_part(kernel, starts.exact, times), kernel.nodes
    galerkin, error = Galerkin(kernel, starts), 0.0
    if not galerkin.is_empty:
        scale = np.outer(times, np.abs(on_nodes).max(axis=0)) + np.abs(on_events).max(axis=0)
        found, error = _Grids(galerkin).refine(times, found, np.maximum(scale, 1e-300))
    total = found[:, :size].sum(axis=1)
    error = max(error, _FLOOR, float(np.abs(total - 1).max())) + starts.error
    if starts.error > _PROMISED / 2:
        raise SolverError(
            f"the fixed times have too many different sums before time {times[-1]:g}. Round them "
            "to a common unit, ask for earlier times, or use sj.simulate"
        )
    if not error <= _PROMISED:
        raise SolverError(f"the renewal equations lose {error:.0e} of the probability")
    chances = np.maximum(found[:, :size], 0)
    chances /= chances.sum(axis=1, keepdims=True)
    return Trajectory(chances[:, None], found[:, None, size:], "renewal equations", error, True)


class _Grids:
    def __init__(self, galerkin: Galerkin) -> None:
        self.galerkin, self.kernel = galerkin, galerkin.kernel
        # The corners that a grid should run through: those of lone fixed times first.
        corners = sorted((each.edges[each.corners] for each in self.kernel.shapes), key=len)
        few = np.concatenate([ages for ages in corners if len(ages) <= 8] + [np.zeros(0)])
        self.corners = [
            *np.unique(few)[::-1].tolist(),
            *np.concatenate(corners)[len(few) :].tolist(),
        ][:100]

    def step(self, longest: float) -> float:
        """A step of at least half this length, which divides as many fixed times as it can."""
        unit = common_unit(self.corners, longest / 2)[0] or longest
        return unit / math.ceil(unit / longest - 1e-9)

    def refine(self, times: Floats, exact: Floats, scale: Floats) -> tuple[Floats, float]:
        """The exact part with the rest added, and the worst error. Rewards have a ``scale``."""
        size, most = self.kernel.nodes, self.galerkin.most_cells
        allowed, averaged = self._resolving_cycles(times)
        allowed = np.minimum(self._resolving_changes(times), allowed)
        found = np.full(exact.shape, np.inf)
        gaps, error = np.zeros(len(times)), np.full(len(times), np.inf)
        pending, step = np.arange(len(times)), times[-1] / 4
        while len(pending):
            step = self.step(min(step / 2, 2 * allowed[pending[-1]]))
            pending = pending[times[pending] <= most * step]
            if not len(pending):
                break
            new = exact[pending] + self.galerkin.values(step, times[pending])
            change = np.abs(new - found[pending])
            change[:, size:] /= scale[pending] + np.abs(new[:, size:])
            gap = np.maximum(change.max(axis=1), np.abs(new[:, :size].sum(axis=1) - 1))
            # Two grids may agree by chance where a kink lies inside a cell; three hardly do.
            doubt = np.maximum(gap, np.nan_to_num(gaps[pending], posinf=0) / 32)
            error[pending] = np.where(step <= allowed[pending], doubt, np.inf)
            found[pending], gaps[pending] = new, gap
            cheap = times[pending[-1]] / step * self.galerkin.products < 30_000
            pending = pending[~(error[pending] <= (_CHEAP if cheap else _ENOUGH))]
            if step < 1e-290:
                break
        if not (worst := float(error.max()) + averaged) <= _PROMISED:
            raise SolverError(
                f"the renewal equations do not reach an accuracy of {_PROMISED:g} at time "
                f"{times[np.argmin(error <= _PROMISED)]:g}: the model changes too sharply for so "
                "long a time. Ask for earlier times, or use sj.simulate"
            )
        return found, worst

    def _resolving_changes(self, times: Floats) -> Floats:
        """For each time, a step that does not blur what the last exact start set off."""
        atoms = self.galerkin.starts.exact
        marks = np.unique(np.append(atoms.time[atoms.mass > _FLOOR], 0.0))
        since = times - marks[np.searchsorted(marks, times * (1 - SAME_SIDE)) - 1]
        return np.asarray(np.minimum(times / 4, np.maximum(2 * since, 4 * self.kernel.fastest)))

    def _resolving_cycles(self, times: Floats) -> tuple[Floats, float]:
        """For each time, a step that does not average over a live oscillation; and the error.

        Coarse grids would agree on that average. So the step starts at the shortest stay, and grows
        only from a time on at which a grid four times as coarse gives the same. A faint oscillation
        may go on being fed by a rare branch, so it is taken to grow with the time.
        """
        allowed, size = np.empty(len(times)), self.kernel.nodes
        step, cells, since, lost = self.kernel.shortest_stay, 64, 0.0, 0.0
        while True:
            allowed[times > since] = step
            if times[-1] <= 4 * step * cells or 8 * cells > self.galerkin.most_cells:
                return allowed, lost
            probes = step * cells * _PROBES
            fine, coarse = (self.galerkin.values(self.step(h), probes) for h in (step, 4 * step))
            gap = float(np.abs(fine - coarse)[:, :size].max())
            if (grown := gap + max(gap - _NOISE, 0) * times[-1] / probes.min()) <= _ENOUGH / 2:
                step, since, cells = 4 * step, step * cells, max(64, cells // 4)
                lost = max(lost, grown)
            else:
                cells *= 4
