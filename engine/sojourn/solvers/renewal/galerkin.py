"""The starts that have a density, as a polynomial in each cell of a uniform grid.

Each function is held by its Legendre moments in each cell (discontinuous Galerkin). The kernel's
moments are exact, so a time far shorter than a cell still has the right mean and variance. On a
uniform grid the equations are a convolution over cells, which a damped Fourier transform turns into
one small system for each frequency.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from sojourn.arrays import Floats, Ints
from sojourn.solvers.matrices import entries, sparse
from sojourn.solvers.renewal.atoms import Atoms, Starts
from sojourn.solvers.renewal.elimination import eliminate, plan
from sojourn.solvers.renewal.kernel import Kernel

# Moments per cell of a density. The kernel acts on it through twice as many, and atoms act on the
# kernel through three times as many; higher ones would change nothing.
_Q = 4
_ALIASING = 1e-11
_MOST_BYTES = 2e9
_MOST_PRODUCTS = 1e8


@functools.cache
def _convolution() -> Floats:
    """From moments of a source and a kernel to those of the result, in the cell and the next."""
    x, w = legendre.leggauss(3 * _Q + 1)
    x, w = (x + 1) / 2, w / 2
    y, delay, weight = np.repeat(x, len(x)), np.outer(1 - x, x).ravel(), np.outer(w - w * x, w)
    halves = []
    for start, wait, end in ((y, delay, y + delay), (1 - y, 1 - delay, 1 - y - delay)):
        source, kernel, test = (
            legendre.legvander(2 * at - 1, count * _Q - 1)
            for at, count in ((start, 3), (wait, 2), (end, 1))
        )
        source, kernel = (v * (2 * np.arange(v.shape[1]) + 1) for v in (source, kernel))
        halves.append(np.einsum("p,pb,pl,pa->bla", weight.ravel(), source, kernel, test))
    return np.concatenate(halves, axis=2)


def _point_moments(time: Floats, step: float, cells: int, degrees: int) -> tuple[Ints, Floats]:
    """The cell of each time, or ``cells`` if later, and the Legendre polynomials there."""
    place = time / step
    cell = np.minimum(np.floor(place + 1e-9), cells).astype(np.intp)
    return cell, legendre.legvander(2 * np.clip(place - cell, 0, 1) - 1, degrees - 1)


class Galerkin:
    def __init__(self, kernel: Kernel, starts: Starts) -> None:
        self.kernel, self.starts = kernel, starts
        # The functions that are not zero: of each shapes, the densities and then the atoms.
        self.used = [
            (
                np.flatnonzero(shapes.pieces.any(axis=(0, 1))),
                np.flatnonzero(shapes.atoms.any(axis=0)),
            )
            for shapes in kernel.shapes
        ]
        numbers, smooth = [], []
        for shapes, kinds in zip(kernel.shapes, self.used, strict=True):
            numbers.append(np.full((2, shapes.count), -1))
            for kind, used in enumerate(kinds):
                numbers[-1][kind, used] = len(smooth) + np.arange(len(used))
                smooth += [kind == 0] * len(used)
        links = []
        for port, (which, functions, feeds) in enumerate(kernel.ports):
            row, column, weight = entries(feeds)
            for number in numbers[which][:, functions][:, row]:
                kept = number >= 0
                links.append((port * kernel.columns + column[kept], number[kept], weight[kept]))
        pair, function, weight = map(np.concatenate, zip(*links, strict=True))
        pair, row = np.unique(pair, return_inverse=True)
        port, column = np.divmod(pair, kernel.columns)
        pairs, ports = sparse(weight, row, function, (len(pair), len(smooth))), len(kernel.ports)

        # Pairs of a port and a column: into ports, their smooth part after atoms, and the rest.
        inner = column < ports
        densities = pairs.multiply(np.array(smooth)).tocsr()
        first = inner & np.isin(port, starts.exact.port) & (abs(densities).sum(axis=1) > 0)
        self.inner = list(zip(port[inner].tolist(), column[inner].tolist(), strict=True))
        self.inner_pairs = pairs[inner]
        self.seeded, seed = np.unique(port[first], return_inverse=True)
        self.first = densities[first], seed, _summing(column[first], ports)
        self.outer = (
            pairs[~inner],
            port[~inner],
            _summing(column[~inner] - ports, kernel.columns - ports),
        )
        self.order = plan(ports, self.inner)
        self.products = len(pair) + sum(
            (len(p.before) + 1) * (len(p.after) + 1) for p in self.order
        )
        rows = 2 * len(smooth) + 3 * len(self.seeded) + kernel.columns
        self.most_cells = int(
            min(2**20, _MOST_BYTES / (24 * _Q * rows), _MOST_PRODUCTS / self.products)
        )

    @property
    def is_empty(self) -> bool:
        """All starts are exact."""
        return not (len(self.seeded) or len(self.starts.blurred.port))

    def values(self, step: float, times: Floats) -> Floats:
        """What follows these starts, by time: the chance of each node, and then each reward."""
        from scipy import fft

        cells = int(np.ceil(times.max() / step - 1e-9)) or 1
        length = fft.next_fast_len(3 * cells, real=True)
        damping = _ALIASING ** (np.arange(cells + 1) / length)

        def transform(moments: Floats) -> Any:
            moments = moments[:, :cells]
            return fft.rfft(moments * damping[: moments.shape[1], None], length, axis=1)

        kernel = np.concatenate([*map(transform, self._kernel_moments(step, cells))])
        blurred = np.unique(self.starts.blurred.port)
        seeds = transform(_atom_moments(self.starts.exact, self.seeded, step, cells, 3 * _Q))
        extra = transform(_atom_moments(self.starts.blurred, blurred, step, cells, _Q))
        shift = damping[1] * np.exp(-2j * np.pi * np.arange(kernel.shape[1]) / length)
        spectrum = np.empty((self.outer[2].shape[0], len(shift), _Q), complex)
        size = max(64, min(2048, 2_000_000 // self.products))
        for part in (slice(low, low + size) for low in range(0, len(shift), size)):
            flat, z = kernel[:, part].reshape(len(kernel), -1), shift[part, None]
            source = _convolve(self.first, seeds[:, part], flat, z)
            source[blurred] += extra[:, part]
            moments = (self.inner_pairs @ flat).reshape(-1, 2 * _Q)
            blocks = moments @ _convolution()[:_Q].swapaxes(0, 1).reshape(2 * _Q, -1)
            blocks = blocks.reshape(-1, len(z), _Q, 2 * _Q)
            blocks = blocks[..., :_Q] + z[..., None] * blocks[..., _Q:]
            starts = eliminate(
                self.order, dict(zip(self.inner, blocks, strict=True)), source[:, :, None]
            )
            spectrum[:, part] = _convolve(self.outer, starts[:, :, 0], flat, z)
        del kernel, seeds
        found = np.empty((len(times), len(spectrum)))
        # A time on a cell's edge is read from the cell before, where the last change is oldest.
        cell = np.clip(np.ceil(times / step - 1e-9) - 1, 0, cells - 1).astype(np.intp)
        x, scale = 2 * (times / step - cell) - 1, 2 * np.arange(_Q) + 1
        now = legendre.legvander(x, _Q - 1) * scale / step
        so_far = legendre.legval(x, legendre.legint(np.diag(scale), lbnd=-1, scl=0.5)).T
        for column, row in enumerate(spectrum):
            moments = fft.irfft(row, length, axis=0)[:cells] / damping[:cells, None]
            if column < self.kernel.nodes:
                found[:, column] = (moments[cell] * now).sum(axis=1)
            else:
                before = np.append(0, np.cumsum(moments[:, 0]))[cell]
                found[:, column] = before + (moments[cell] * so_far).sum(axis=1)
        return found

    def _kernel_moments(self, step: float, cells: int) -> list[Floats]:
        found = []
        for shapes, (smooth, atomic) in zip(self.kernel.shapes, self.used, strict=True):
            found.append(shapes.moments(step, cells, 2 * _Q).transpose(2, 0, 1)[smooth])
            if len(atomic):
                cell, values = _point_moments(shapes.edges[shapes.corners], step, cells, 2 * _Q)
                moments = np.zeros((cell.max() + 1, len(atomic), 2 * _Q))
                np.add.at(moments, cell, shapes.atoms[:, atomic, None] * values[:, None])
                found.append(moments.swapaxes(0, 1))
        return found


def _summing(group: Ints, size: int) -> Any:
    return sparse(np.ones(len(group)), group, np.arange(len(group)), (size, len(group)))


def _atom_moments(atoms: Atoms, ports: Ints, step: float, cells: int, degrees: int) -> Floats:
    found = np.zeros((len(ports) * (cells + 1), degrees))
    chosen = np.flatnonzero(np.isin(atoms.port, ports) & (atoms.time < step * cells))
    for part in np.array_split(chosen, 1 + len(chosen) // 500_000):
        cell, values = _point_moments(atoms.time[part], step, cells, degrees)
        row = np.searchsorted(ports, atoms.port[part]) * (cells + 1) + cell
        found += sparse(atoms.mass[part], row, np.arange(len(row)), (len(found), len(row))) @ values
    return found.reshape(len(ports), cells + 1, degrees)


def _convolve(links: tuple[Any, Ints, Any], source: Any, kernel: Any, shift: Any) -> Any:
    """Each pair's source convolved with its function, and summed into its column."""
    pairs, port, summing = links
    degrees, size = source.shape[2], len(shift)
    spread = source @ _convolution()[:degrees].reshape(degrees, -1)
    spread = spread.reshape(len(source), size, 2 * _Q, 2 * _Q)
    spread = spread[..., :_Q] + shift[..., None] * spread[..., _Q:]
    each = (pairs @ kernel).reshape(len(port), size, 1, 2 * _Q) @ spread[port]
    return (summing @ each.reshape(len(port), size * _Q)).reshape(-1, size, _Q)
