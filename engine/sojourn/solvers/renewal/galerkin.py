"""The starts that have a density, as a polynomial in each cell of a uniform grid.

Each function is held by its Legendre moments in each cell (discontinuous Galerkin). The kernel's
moments are exact, so a time far shorter than a cell still has the right mean and variance. On a
uniform grid the equations are a convolution over cells, which a damped Fourier transform turns into
one small system for each frequency.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from sojourn.arrays import Bools, Floats, Ints, Sparse
from sojourn.solvers.matrices import entries, sparse
from sojourn.solvers.pivots import plan
from sojourn.solvers.renewal.atoms import Atoms, Starts
from sojourn.solvers.renewal.elimination import eliminate
from sojourn.solvers.renewal.kernel import Kernel

# Moments per cell of a density. The kernel acts on it through twice as many, and atoms act on the
# kernel through three times as many; higher ones would change nothing.
_Q = 4
_ALIASING = 1e-10
_MOST_BYTES = 2e9
_MOST_PRODUCTS = 1e8


@functools.cache
def _convolution() -> Floats:
    """Convolution, by the source's moment, the result's, this cell or next, and the kernel's."""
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
        halves.append(np.einsum("p,pb,pl,pa->bal", weight.ravel(), source, kernel, test))
    return np.stack(halves, axis=2)


def _point_moments(time: Floats, step: float, cells: int, degrees: int) -> tuple[Ints, Floats]:
    """The cell of each time, or ``cells`` if later, and the Legendre polynomials there."""
    place = time / step
    cell = np.minimum(np.floor(place + 1e-9), cells).astype(np.intp)
    return cell, np.asarray(legendre.legvander(2 * np.clip(place - cell, 0, 1) - 1, degrees - 1))


class _Pairs(NamedTuple):
    """Pairs of a port and a column, each with its mixture of the kernel's functions."""

    port: Ints
    column: Ints
    mixture: Sparse

    def where(self, kept: Bools, first_column: int = 0) -> _Pairs:
        return _Pairs(self.port[kept], self.column[kept] - first_column, self.mixture[kept])

    def blocks(self, functions: Any) -> Any:
        mixed = self.mixture @ functions.reshape(len(functions), -1).view(float)
        return mixed.view(complex).reshape(-1, *functions.shape[1:])

    def convolve(self, source: Any, functions: Any, columns: int) -> Any:
        """Each pair's source convolved with its functions, and summed into its column."""
        found = np.zeros((columns, *functions.shape[2:]), complex)
        for port, column, block in zip(self.port, self.column, self.blocks(functions), strict=True):
            found[column] += np.einsum("bz,baz->az", source[port], block)
        return found


def _blocks(kernel: Any, shift: Any, degrees: int) -> Any:
    """From each function's moments, its action on the first ``degrees`` moments of a source."""
    table = _convolution()[:degrees].reshape(degrees * _Q, -1)
    both = np.concatenate([kernel, shift * kernel], axis=1)
    return (table @ both.view(float)).view(complex).reshape(len(kernel), degrees, _Q, len(shift))


class Galerkin:
    def __init__(self, kernel: Kernel, starts: Starts) -> None:
        self.kernel, self.starts = kernel, starts
        # The functions that are not zero: of each set of shapes, the densities and then the atoms.
        self.used = [
            (np.flatnonzero(each.pieces.any(axis=(0, 1))), np.flatnonzero(each.atoms.any(axis=0)))
            for each in kernel.shapes
        ]
        pairs, smooth = self._pairs()
        ports = len(kernel.ports)
        inner = pairs.column < ports
        self.inner, self.outer = pairs.where(inner), pairs.where(~inner, ports)
        # The first starts with a density are those that follow an exact one after a density.
        first = pairs.where(inner & np.isin(pairs.port, starts.exact.port))
        self.seeding = np.flatnonzero(smooth & (first.mixture.sum(axis=0) > 0))
        first = first._replace(mixture=first.mixture[:, self.seeding])
        first = first.where(first.mixture.sum(axis=1) > 0)
        self.seeded, seed = np.unique(first.port, return_inverse=True)
        self.first = first._replace(port=seed)

        self.links = list(zip(self.inner.port.tolist(), self.inner.column.tolist(), strict=True))
        self.order = plan(ports, self.links)
        fill = sum((len(pivot.before) + 1) * (len(pivot.after) + 1) for pivot in self.order)
        self.products = len(pairs.port) + fill
        cell_bytes = 24 * _Q * (2 * len(smooth) + 3 * len(self.seeded) + kernel.columns)
        self.most_cells = int(min(2**20, _MOST_BYTES / cell_bytes, _MOST_PRODUCTS / self.products))

    def _pairs(self) -> tuple[_Pairs, Bools]:
        """All pairs, and which of the functions in use are densities."""
        kernel, numbers, smooth = self.kernel, [], list[bool]()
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
        mixture = sparse(weight, row, function, (len(pair), len(smooth)))
        return _Pairs(pair // kernel.columns, pair % kernel.columns, mixture), np.array(smooth)

    @property
    def is_empty(self) -> bool:
        """All starts are exact."""
        return not (len(self.seeded) or len(self.starts.blurred.port))

    def values(self, step: float, times: Floats) -> Floats:
        """What follows these starts, by time: the chance of each node, and then each reward."""
        cells = int(np.ceil(times.max() / step - 1e-9)) or 1
        length = fft.next_fast_len(5 * cells // 2 + 1, real=True)
        damping = _ALIASING ** (np.arange(cells + 1) / length)
        spectrum = self._spectrum(step, length, damping)
        # A time on a cell's edge is read from the cell before, where the last change is oldest.
        cell = np.clip(np.ceil(times / step - 1e-9) - 1, 0, cells - 1).astype(np.intp)
        x, scale = 2 * (times / step - cell) - 1, 2 * np.arange(_Q) + 1
        now = (legendre.legvander(x, _Q - 1) * scale / step).T
        so_far = legendre.legval(x, legendre.legint(np.diag(scale), lbnd=-1, scl=0.5))
        found = np.empty((len(times), len(spectrum)))
        for column, row in enumerate(spectrum):
            moments = fft.irfft(row, length)[:, :cells] / damping[:cells]
            if column < self.kernel.nodes:
                found[:, column] = (moments[:, cell] * now).sum(axis=0)
            else:
                before = np.append(0, np.cumsum(moments[0]))[cell]
                found[:, column] = before + (moments[:, cell] * so_far).sum(axis=0)
        return found

    def _spectrum(self, step: float, length: int, damping: Floats) -> Any:
        """The transform of the moments of each node and reward, by column, degree and frequency."""
        cells, ports = len(damping) - 1, len(self.kernel.ports)

        def transform(moments: Floats) -> Any:
            moments = moments[:, :cells].swapaxes(1, 2)
            return fft.rfft(np.multiply(moments, damping[: moments.shape[2]], order="C"), length)

        kernel = np.concatenate([*map(transform, self._kernel_moments(step, cells))])
        blurred = np.unique(self.starts.blurred.port)
        seeds = transform(_atom_moments(self.starts.exact, self.seeded, step, cells, 3 * _Q))
        extra = transform(_atom_moments(self.starts.blurred, blurred, step, cells, _Q))
        shift = damping[1] * np.exp(-2j * np.pi * np.arange(kernel.shape[2]) / length)
        spectrum = np.empty((self.kernel.columns - ports, _Q, len(shift)), complex)
        size = max(64, min(512, 2_000_000 // self.products))
        for part in (slice(low, low + size) for low in range(0, len(shift), size)):
            source = np.zeros((ports, _Q, len(shift[part])), complex)
            if len(self.seeding):
                seeding = _blocks(kernel[self.seeding, :, part], shift[part], 3 * _Q)
                source = self.first.convolve(seeds[..., part], seeding, ports)
            source[blurred] += extra[..., part]
            functions = _blocks(kernel[..., part], shift[part], _Q)
            blocks = dict(zip(self.links, self.inner.blocks(functions), strict=True))
            starts = eliminate(self.order, blocks, source)
            spectrum[..., part] = self.outer.convolve(starts, functions, len(spectrum))
        return spectrum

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


def _atom_moments(atoms: Atoms, ports: Ints, step: float, cells: int, degrees: int) -> Floats:
    found = np.zeros((len(ports) * (cells + 1), degrees))
    chosen = np.flatnonzero(np.isin(atoms.port, ports) & (atoms.time < step * cells))
    for part in np.array_split(chosen, 1 + len(chosen) // 500_000):
        cell, values = _point_moments(atoms.time[part], step, cells, degrees)
        row = np.searchsorted(ports, atoms.port[part]) * (cells + 1) + cell
        found += sparse(atoms.mass[part], row, np.arange(len(row)), (len(found), len(row))) @ values
    return found.reshape(len(ports), cells + 1, degrees)
