"""Exact fractions of polynomials, kept as products of factors.

A greatest common divisor in many variables can take hours. What cancels in an elimination, though,
is nearly always a factor that has been seen before, so each new sum is only tried against those.
Every step then has a cost that is known before it is taken.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.polys.rings import PolyRing

from sojourn.errors import ModelError, Problem

#: The most terms of any one factor on the way.
MOST_TERMS = 2000
_MOST_POWER = 200


def _too_large() -> ModelError:
    mend = "Replace some parameters by numbers, or use sj.sweep."
    return ModelError(
        Problem(f"the formula grows past the limit of {MOST_TERMS:,} terms", mend=mend)
    )


def _parts(value: Any) -> Any:
    """The operands of a sum, a product or a whole power. None for anything else."""
    whole = value.is_Pow and value.exp.is_Integer and abs(value.exp) <= _MOST_POWER
    return value.args if value.is_Add or value.is_Mul or whole else None


class Field:
    """Its variables are the symbols in the given expressions, and their irrational parts."""

    def __init__(self, values: Iterable[Any]) -> None:
        waiting, atoms = list(set(values)), set()
        while waiting:
            value = waiting.pop()
            waiting += _parts(value) or ()
            if not (_parts(value) or value.is_Rational):
                atoms.add(value)
        self.atoms = sorted(atoms, key=sp.default_sort_key) or [sp.Dummy()]
        self.ring = PolyRing([sp.Dummy() for _ in self.atoms], sp.ZZ)
        self.point = [sp.prime(1000 + 37 * k) for k in range(len(self.atoms))]
        #: Each factor with its value at that point, which a multiple's value is a multiple of.
        self.known: dict[Any, int] = {}

    def of(self, value: Any) -> Ratio:
        value = sp.S(value)
        if value.is_Rational:
            return Ratio(self, Fraction(value.p, value.q), {})
        if (parts := _parts(value)) is None:
            return Ratio(self, Fraction(1), {self.ring.gens[self.atoms.index(value)]: 1})
        if value.is_Pow:
            return self.of(value.base) ** int(value.exp)
        ratios = [self.of(part) for part in parts]
        return (
            sum(ratios[1:], ratios[0]) if value.is_Add else math.prod(ratios[1:], start=ratios[0])
        )

    def _value(self, polynomial: Any) -> int:
        return sum(int(c) * math.prod(map(pow, self.point, m)) for m, c in polynomial.items())

    def factored(self, polynomial: Any) -> Ratio:
        if len(polynomial) > MOST_TERMS:
            raise _too_large()
        if not polynomial:
            return Ratio(self, Fraction(0), {})
        common = tuple(map(min, zip(*polynomial, strict=True)))
        content = int(polynomial.content()) * (1 if polynomial.LC > 0 else -1)
        rest = polynomial.quo_term((common, sp.ZZ(content)))
        factors = {gen: power for gen, power in zip(self.ring.gens, common, strict=True) if power}
        value = self._value(rest)
        for factor, own in self.known.items():
            while len(rest) > 1 and own and value % own == 0 and not (split := rest.div(factor))[1]:
                rest, value, factors[factor] = split[0], value // own, factors.get(factor, 0) + 1
        if len(rest) > 1:
            self.known[rest], factors[rest] = value, factors.get(rest, 0) + 1
        return Ratio(self, Fraction(content), factors)


@dataclass(frozen=True)
class Ratio:
    field: Field
    scale: Fraction
    #: Each polynomial with its power, which is below zero in the denominator.
    factors: dict[Any, int]

    def __bool__(self) -> bool:
        return bool(self.scale)

    def __pow__(self, power: int) -> Ratio:
        return Ratio(self.field, self.scale**power, {f: k * power for f, k in self.factors.items()})

    def __mul__(self, other: Ratio | int) -> Ratio:
        other = other if isinstance(other, Ratio) else self.field.of(other)
        both = self.factors | {f: k + self.factors.get(f, 0) for f, k in other.factors.items()}
        scale = self.scale * other.scale
        return Ratio(self.field, scale, {f: k for f, k in both.items() if k and scale})

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * other**-1

    def __add__(self, other: Ratio | int) -> Ratio:
        other = other if isinstance(other, Ratio) else self.field.of(other)
        if not (self and other):
            return self or other
        powers = {
            f: min(self.factors.get(f, 0), other.factors.get(f, 0))
            for f in self.factors | other.factors
        }
        common = Ratio(
            self.field, Fraction(1, self.scale.denominator * other.scale.denominator), powers
        )
        return common * self.field.factored(
            (self / common)._expanded() + (other / common)._expanded()
        )

    __radd__, __rmul__ = __add__, __mul__

    def _expanded(self) -> Any:
        product = self.field.ring(int(self.scale))
        for factor, power in self.factors.items():
            for _ in range(power):
                if len(product) > MOST_TERMS or len(product) * len(factor) > 200 * MOST_TERMS:
                    raise _too_large()
                product = product * factor
        return product

    def expression(self) -> Any:
        """As a sympy expression. Small factors are split further, and may cancel then."""
        found = sp.Rational(self.scale.numerator, self.scale.denominator)
        for factor, power in self.factors.items():
            small = (
                len(factor) <= 40
                and sum(map(bool, factor.degrees())) <= 6
                and sum(factor.degrees()) <= 24
            )
            found = sp.Mul(
                found, (sp.factor(factor.as_expr()) if small else factor.as_expr()) ** power
            )
        return found.xreplace(dict(zip(self.field.ring.symbols, self.field.atoms, strict=True)))
