"""Whatever a user may give as a duration (a number, text, an object), as a ``Duration``."""

from __future__ import annotations

import functools
import inspect
from typing import Any

from sojourn.errors import ModelError, Problem, suggest
from sojourn.model import durations, expressions
from sojourn.model.durations import Duration, Fixed, as_float
from sojourn.model.expressions import Call, Node, Number
from sojourn.solvers.laws import Law

#: Text that lists samples or phases may be this long. Other text is held to the usual limit.
MAX_LIST_LENGTH = 1_000_000

_FAMILIES: dict[str, type[Duration]] = {
    kind.family.replace("_", ""): kind
    for kind in (
        durations.Exponential,
        durations.Weibull,
        durations.Lognormal,
        durations.Gamma,
        durations.Erlang,
        durations.Uniform,
        durations.Normal,
        durations.Empirical,
        durations.PhaseType,
        Fixed,
    )
}


class ScipyFamily(Duration):
    """A distribution that ``scipy.stats`` ships, by its name and arguments."""

    _unbounded = True  # As in truncnorm(0, inf).

    def __init__(self, name: str, arguments: dict[str, Any]) -> None:
        self.name = name
        self.family = f"scipy.{name}"  # type: ignore[misc]
        super().__init__(**arguments)

    def _make(self, **values: float) -> Law:
        import scipy.stats

        from sojourn.solvers.laws.scipy_law import scipy_law

        try:
            frozen = getattr(scipy.stats, self.name)(**values)
        except TypeError as error:
            order = ", ".join(_scipy_order(self.name))
            raise self._error("the arguments do not fit", f"It takes {order}.") from error
        return scipy_law(frozen)

    def __repr__(self) -> str:
        return str(self)


class ScipyObject(Duration):
    """Any other SciPy distribution. It has no text form, so no file can hold it."""

    family = "scipy"

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        super().__init__()

    def _make(self) -> Law:
        from sojourn.solvers.laws.scipy_law import scipy_law

        return scipy_law(self.distribution)

    def __str__(self) -> str:
        name = getattr(getattr(self.distribution, "dist", self.distribution), "name", None)
        return " ".join(str(name or self.distribution).split())

    __repr__ = __str__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScipyObject) and other.distribution is self.distribution

    def __hash__(self) -> int:
        return id(self.distribution)


def is_distribution(value: object) -> bool:
    return isinstance(value, Duration) or (hasattr(value, "cdf") and hasattr(value, "support"))


def as_duration(value: Any) -> Duration:
    """A number, an expression, a text such as ``"weibull(2.5, eta)"``, or a distribution."""
    if isinstance(value, Duration):
        return value
    if isinstance(value, str):
        return _from_text(value)
    if (number := as_float(value)) is not None and not isinstance(value, bool):
        return Fixed(number)
    if isinstance(value, type) or not is_distribution(value):
        raise ModelError(
            Problem(
                f"{expressions.shorten(repr(value))} is not a duration",
                mend="Give a number, a distribution such as sj.Weibull(2.5, 1000), or its text.",
            )
        )
    if getattr(value, "numargs", 0):
        mend = f"Freeze it: {value.name}({value.shapes}, scale=...)."
        raise ModelError(Problem(f"scipy.stats.{value.name} has no parameters", mend=mend))
    from sojourn.solvers.laws.scipy_law import frozen_arguments

    arguments = frozen_arguments(value)
    return ScipyObject(value) if arguments is None else ScipyFamily(value.dist.name, arguments)


@functools.lru_cache(maxsize=1024)
def _from_text(text: str) -> Duration:
    lists = text.lstrip().lower().startswith(("empirical", "phase"))
    tree = expressions.parse_freely(
        text, limit=MAX_LIST_LENGTH if lists else expressions.MAX_LENGTH
    )
    if not isinstance(tree, Call) or tree.function in (*expressions.FUNCTIONS, "[]"):
        return Fixed(tree.value if isinstance(tree, Number) else text)
    arguments = [_argument(node) for node in tree.arguments]
    keywords = {name: _argument(node) for name, node in tree.keywords}
    kind = _FAMILIES.get(tree.function.lower().replace("_", ""))
    if kind is None:
        name = tree.function.rpartition(".")[2]
        order = _scipy_order(name)
        given = dict(zip(order, arguments, strict=False)) | keywords
        if len(given) == len(arguments) + len(tree.keywords) and set(given) <= set(order):
            return ScipyFamily(name, {key: given[key] for key in order if key in given})
    else:
        signature = inspect.signature(kind)
        order = list(signature.parameters)
        try:
            signature.bind(*arguments, **keywords)
        except TypeError:
            pass
        else:
            if len(keywords) == len(tree.keywords):
                return kind(*arguments, **keywords)
    message = f"the arguments of {expressions.shorten(text)!r} do not fit"
    takes = ", ".join(f"{name}=" for name in order)
    raise ModelError(Problem(message, mend=f"{tree.function} takes {takes}."))


def _argument(node: Node) -> Any:
    if isinstance(node, Call) and node.function == "[]":
        return [_argument(part) for part in node.arguments]
    if (text := expressions.unparse(node)) in ("inf", "-inf"):
        return float(text)
    if expressions.is_constant(node):
        return float(expressions.evaluate(node, {}))
    return text


def _scipy_order(name: str) -> list[str]:
    import scipy.stats

    family: Any = getattr(scipy.stats, name, None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        known = [kind.family for kind in _FAMILIES.values()]
        raise ModelError(Problem(f"unknown distribution {name!r}", mend=suggest(name, known)))
    scale = ["scale"] if isinstance(family, scipy.stats.rv_continuous) else []
    return [*(family.shapes or "").replace(",", " ").split(), "loc", *scale]
