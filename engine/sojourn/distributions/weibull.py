"""The Weibull family."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import ClosedForm, Duration, FamilyLaw, Sampler, Value
from sojourn.distributions.exponential import ExponentialLaw, exponential_form
from sojourn.distributions.special import capped_exp, sympy
from sojourn.solvers.laws import Law


class Weibull(Duration):
    """A life whose chance of lasting beyond t is exp(−(t/scale)^shape).

    Parameters
    ----------
    shape : float or str
        Above 1 for wear-out, 1 for a constant rate, and below 1 for early failures.
    scale : float or str
        The characteristic life, by which 63 % have failed.
    beta, eta : float or str, optional
        Other names for ``shape`` and ``scale``.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> round(sj.Weibull(shape=2, scale=1000).sf(500), 4)
    0.7788
    """

    family = "weibull"
    _forms = (("shape", "scale"),)

    def __init__(
        self,
        shape: Value | None = None,
        scale: Value | None = None,
        *,
        beta: Value | None = None,
        eta: Value | None = None,
    ) -> None:
        if not ((beta is None or shape is None) and (eta is None or scale is None)):
            raise self._error("an argument is given twice", "beta is the shape, and eta the scale.")
        super().__init__(shape=shape if beta is None else beta, scale=scale if eta is None else eta)

    def _make(self, shape: float, scale: float) -> Law:
        self._positive(shape=shape, scale=scale)
        return ExponentialLaw(1 / scale) if shape == 1 else WeibullLaw(shape, scale)

    def _closed_form(self, shape: Any, scale: Any) -> ClosedForm:
        return exponential_form(1 / scale) if shape == 1 else weibull_form(shape, scale)


def weibull_form(shape: Any, scale: Any) -> ClosedForm:
    sp = sympy()

    def cut_off(time: Any, now: Any) -> tuple[Any, Any]:
        x = (time / scale) ** shape
        return scale / shape * sp.lowergamma(1 / shape, x), sp.exp(-x)

    return ClosedForm(
        lambda: scale * sp.gamma(1 + 1 / shape), cut_off=cut_off, weibull=(shape, scale)
    )


@dataclass(frozen=True)
class WeibullLaw(FamilyLaw):
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale * capped_exp(math.lgamma(1 + 1 / self.shape))

    @property
    def sd(self) -> float:
        excess = math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape)
        return self.mean * math.sqrt(math.expm1(min(excess, 709)))

    @property
    def final_hazard(self) -> float:
        return math.inf if self.shape > 1 else 0.0 if self.shape < 1 else 1 / self.scale

    def _hazard(self, t: Floats) -> Floats:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)

    def _cumulative(self, t: Floats) -> Floats:
        return (t / self.scale) ** self.shape

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        root = 1 / self.shape
        return self.scale * (-np.log1p(-p)) ** root, self.scale * (-np.log(p)) ** root

    def sampler(self) -> Sampler:
        return Sampler(
            "weibull",
            (self.shape, self.scale),
            self.scale * math.gamma(1 + min(1 / self.shape, 100)),
        )
