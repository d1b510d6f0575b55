"""BiCGSTAB (van der Vorst) for (I − L − U) δ = r, with every state counting alike.

The preconditioner is a Gauss-Seidel sweep there and back. By Eisenstat's trick, one product with
the preconditioned matrix reads each transition once: with t = (I − U)⁻¹ v, it is
t + (I − L)⁻¹ (v − t). Inner products divide each entry by its state's flow.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.stationary.scalars import inner, loop, summing
from sojourn.solvers.stationary.splitting import Jumps, push

# The least cosine that the second half of a step may assume. A smaller one would spoil the next
# steps' coefficients (Sleijpen and van der Vorst).
_COSINE = 0.7


class Bicgstab:
    """``residual`` is the largest of the preconditioned residuals, each relative to its flow."""

    def __init__(self, onward: Jumps, back: Jumps, flows: Floats, inflow: Floats) -> None:
        push(onward, inflow, inflow)
        self._jumps, self._scales = (onward, back), 1 / flows
        relative = inflow * self._scales
        self.residual = float(np.abs(relative).max())
        self._shadow = relative / (self.residual or 1.0)
        self._rho = float(np.einsum("i,i", self._shadow, relative))
        #: δ so far.
        self.change = np.zeros_like(flows)
        self._vectors = inflow, inflow.copy(), *np.empty((3, len(flows)))

    def step(self) -> None:
        self._rho, self.residual = _step(
            *self._jumps, self._scales, self._shadow, self._rho, self.change, *self._vectors
        )


@loop
def _step(
    onward: Jumps,
    back: Jumps,
    scales: Floats,
    shadow: Floats,
    rho: float,
    change: Floats,
    r: Floats,
    p: Floats,
    v: Floats,
    q: Floats,
    t: Floats,
) -> tuple[float, float]:
    """One step, in the letters of the literature. Returns the next ρ and the largest residual."""
    _halves(onward, back, p, t, v)
    alpha = rho / _join_and_project(v, t, scales, shadow)
    _move(alpha, v, t, r, change)
    _halves(onward, back, r, t, q)
    qq, qr, rr = _join_and_compare(q, t, scales, r)
    if rr == 0:
        return 0.0, 0.0
    omega = math.copysign(max(abs(qr) / qq, _COSINE * math.sqrt(rr / qq)), qr)
    _move(omega, q, t, r, change)
    following, largest = _measure(r, scales, shadow)
    beta = following / rho * alpha / omega
    for i in range(len(p)):
        p[i] = r[i] + beta * (p[i] - omega * v[i])
    return following, largest


@inner
def _halves(onward: Jumps, back: Jumps, vector: Floats, t: Floats, rest: Floats) -> None:
    """The two terms whose sum is the product with ``vector``."""
    for i in range(len(t)):
        t[i] = vector[i]
    push(back, t, t)
    for i in range(len(t)):
        rest[i] = vector[i] - t[i]
    push(onward, rest, rest)


@summing
def _join_and_project(v: Floats, t: Floats, scales: Floats, shadow: Floats) -> float:
    total = 0.0
    for i in range(len(v)):
        v[i] += t[i]
        total += v[i] * scales[i] * shadow[i]
    return total


@inner
def _scaled(value: float, scale: float) -> float:
    """A product that a ``summing`` kernel may not regroup, since squares would overflow."""
    return value * scale


@summing
def _join_and_compare(
    q: Floats, t: Floats, scales: Floats, r: Floats
) -> tuple[float, float, float]:
    qq = qr = rr = 0.0
    for i in range(len(q)):
        q[i] += t[i]
        one, other = _scaled(q[i], scales[i]), _scaled(r[i], scales[i])
        qq, qr, rr = qq + one * one, qr + one * other, rr + other * other
    return qq, qr, rr


@inner
def _move(length: float, image: Floats, t: Floats, r: Floats, change: Floats) -> None:
    for i in range(len(r)):
        r[i] -= length * image[i]
        change[i] += length * t[i]


@summing
def _measure(r: Floats, scales: Floats, shadow: Floats) -> tuple[float, float]:
    """Floats without their signs are ordered as their bits, whose maximum is found by vectors."""
    total, bits = 0.0, 0
    for i in range(len(r)):
        relative = _scaled(r[i], scales[i])
        total += relative * shadow[i]
        bits = max(bits, int(np.float64(abs(relative)).view(np.int64)))
    return total, float(np.int64(bits).view(np.float64))
