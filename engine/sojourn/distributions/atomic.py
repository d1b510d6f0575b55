"""Times that take one of finitely many values: a fixed time, and observed samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import ClosedForm, Duration, Value, as_text
from sojourn.distributions.special import sympy
from sojourn.errors import ModelError, Problem
from sojourn.solvers.laws import AtomicLaw, Law, fixed_law


class Fixed(Duration):
    """A fixed time. Users write the bare number or expression."""

    family = "fixed"
    _forms = (("time",),)

    def __init__(self, time: Value | None = None) -> None:
        super().__init__(time=time)

    def _error(self, message: str, mend: str = "") -> ModelError:
        return ModelError(Problem(f"the {message}", mend=mend))

    def _make(self, time: float) -> Law:
        self._need(time >= 0, "time", time, "zero or more")
        return fixed_law(time)

    def _closed_form(self, time: Any) -> ClosedForm:
        return ClosedForm(lambda: time, lambda rate: sympy().exp(-rate * time), time=time)

    def __str__(self) -> str:
        return as_text(self._arguments["time"])


class Empirical(Duration):
    """A time drawn from observed samples, each as likely as the others.

    Parameters
    ----------
    samples : sequence of float or str
        The times. They may repeat.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.Empirical([2, 4, 4, 10]).mean()
    5.0
    """

    family = "empirical"
    _forms = (("samples",),)
    _list_depth: ClassVar[Mapping[str, int]] = {"samples": 1}

    def __init__(self, samples: Sequence[Value] | Floats | None = None) -> None:
        super().__init__(samples=samples)

    def _make(self, samples: tuple[float, ...]) -> Law:
        if not samples:
            raise self._error("there are no samples", "Give at least one.")
        self._need(min(samples) >= 0, "a sample", min(samples), "zero or more")
        times, counts = np.unique(samples, return_counts=True)
        return AtomicLaw(tuple(times.tolist()), tuple((counts / len(samples)).tolist()))

    def _closed_form(self, samples: tuple[Any, ...]) -> ClosedForm:
        sp = sympy()

        def transform(rate: Any) -> Any:
            return sp.Add(*(sp.exp(-rate * time) for time in samples)) / len(samples)

        few = len(samples) <= 50
        return ClosedForm(lambda: sp.Add(*samples) / len(samples), transform if few else None)
