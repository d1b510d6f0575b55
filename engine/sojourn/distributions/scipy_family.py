"""Any ``scipy.stats`` distribution as a duration."""

from __future__ import annotations

from typing import Any

from sojourn.distributions.base import ClosedForm, Duration, closed_form
from sojourn.distributions.special import rational
from sojourn.solvers.laws import Law


class ScipyFamily(Duration):
    """A distribution that ``scipy.stats`` ships, by its name and arguments."""

    _unbounded = True  # As in truncnorm(0, inf).

    def __init__(self, name: str, arguments: dict[str, Any]) -> None:
        self.name = name
        self.family = f"scipy.{name}"  # type: ignore[misc]
        super().__init__(**arguments)

    def _frozen(self, values: dict[str, float]) -> Any:
        import scipy.stats

        try:
            return getattr(scipy.stats, self.name)(**values)
        except TypeError as error:
            order = ", ".join(scipy_arguments(self.name) or ())
            raise self._error("the arguments do not fit", f"It takes {order}.") from error

    def _make(self, **values: float) -> Law:
        from sojourn.distributions.scipy_law import scipy_law

        return scipy_law(self._frozen(values))

    def _closed_form(self, **given: Any) -> ClosedForm | None:
        """That of the built-in family which is the same, where the arguments are numbers."""
        from sojourn.distributions.scipy_law import built_in

        same = None if self._names else built_in(self._frozen(self._arguments))
        return None if same is None else closed_form(same, rational)

    def __repr__(self) -> str:
        return str(self)


class ScipyObject(Duration):
    """Any other SciPy distribution. It has no text form, so no file can hold it."""

    family = "scipy"

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        super().__init__()

    def _make(self) -> Law:
        from sojourn.distributions.scipy_law import scipy_law

        return scipy_law(self.distribution)

    def __str__(self) -> str:
        name = getattr(getattr(self.distribution, "dist", self.distribution), "name", None)
        return " ".join(str(name or self.distribution).split())

    __repr__ = __str__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScipyObject) and other.distribution is self.distribution

    def __hash__(self) -> int:
        return id(self.distribution)


def scipy_arguments(name: str) -> list[str] | None:
    """The arguments of SciPy's family of this name in their order, if there is one."""
    import scipy.stats

    family: Any = getattr(scipy.stats, name, None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        return None
    scale = ["scale"] if isinstance(family, scipy.stats.rv_continuous) else []
    return [*(family.shapes or "").replace(",", " ").split(), "loc", *scale]
