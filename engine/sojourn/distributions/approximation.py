"""``phase_type``: the one place where a duration is approximated, and only on request."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sojourn.distributions import (
    Duration,
    Erlang,
    Exponential,
    Fixed,
    PhaseType,
    as_duration,
    law_of,
    names_in,
)
from sojourn.errors import ModelError, Problem, warn
from sojourn.expressions import as_float, shorten
from sojourn.solvers.ages import race_rule
from sojourn.solvers.laws import AtomicLaw, ContinuousLaw, Law

_DEFAULT_PHASES, _MOST_PHASES = 50, 1000


def phase_type(
    duration: Any, phases: int | None = None, *, parameters: Mapping[str, float] | None = None
) -> Duration:
    """Approximate a duration by exponential phases, with the same mean and standard deviation.

    Phases do not count among the two general times that the exact solvers take, so this can make a
    model solvable. A time too regular for so few phases, a fixed one above all, gets the Erlang law
    of the same mean. A time more variable than an exponential one gets two phases, which match its
    third moment too where they can. Tails are not matched, and every result that rests on the
    approximation says so in its ``assumptions``.

    Parameters
    ----------
    duration : float, str or Duration
        One that is of phase type already is returned as it is.
    phases : int, optional
        The most phases, by default 50. As few are used as will do.
    parameters : mapping, optional
        The values of the names in the duration.

    Returns
    -------
    Duration

    Raises
    ------
    ModelError
        If the duration is wrong, or has no finite mean and variance.

    Warns
    -----
    SojournWarning
        If ``parameters`` were used: the result no longer follows them.

    References
    ----------
    H. C. Tijms, "A First Course in Stochastic Models", 2003.

    Examples
    --------
    >>> import sojourn as sj
    >>> phases = sj.phase_type(sj.Lognormal(mean=24, sd=10))
    >>> round(phases.mean(), 6), round(phases.std(), 6)
    (24.0, 10.0)
    """
    most = _DEFAULT_PHASES if phases is None else as_float(phases)
    if most is None or not 1 <= most <= _MOST_PHASES or most % 1:
        mend = f"Give a whole number from 1 to {_MOST_PHASES}."
        raise ModelError(Problem(f"phases is {phases!r}", mend=mend))
    given = as_duration(duration)
    if isinstance(given, Exponential | Erlang | PhaseType):
        return given
    law = law_of(given, parameters or {})
    if law.high == 0 or (isinstance(law, ContinuousLaw) and law.phases() is not None):
        return given
    fitted = _matched(given, law, most, phases is None)
    if names := ", ".join(names_in(given)):
        mend = "To vary it, sweep a function that calls phase_type and builds the graph."
        if isinstance(given, Fixed):
            mend = f"sj.Erlang({most:g}, {str(given)!r}) keeps it open."
        message = f"the phases are frozen at the present value of {names}. {mend}"
        warn(message)
    fitted._approximates = shorten(str(given))
    return fitted


def _matched(given: Duration, law: Law, most: float, by_default: bool) -> Duration:
    if not math.isfinite(law.mean + law.sd):
        message = f"{given} has no finite {'mean' if math.isinf(law.mean) else 'variance'} to match"
        raise ModelError(Problem(message, mend="Use sj.simulate, which runs it as it is."))
    spread = (law.sd / law.mean) ** 2
    if spread * most <= 1 or most == 1:
        if by_default and 0 < spread * most < 0.99:
            message = (
                f"{given} needs {math.ceil(1 / spread)} phases for its variance, and got {most}"
            )
            warn(f"{message}. Pass phases= to choose.")
        return Erlang(most, law.mean)
    return _erlang_mixture(law.mean, spread) if spread <= 1 + 1e-6 else _two_speeds(law, spread)


def _erlang_mixture(mean: float, spread: float) -> Duration:
    """A row of k equal phases, of which the first is skipped with some probability."""
    k = math.ceil(1 / spread - 1e-6)
    skip = (k * spread - math.sqrt(max(k * (1 + spread) - k * k * spread, 0))) / (1 + spread)
    if skip < 1e-9 or k == 1:
        return Erlang(k, mean)
    rate = (k - skip) / mean
    return PhaseType([1 - skip, skip] + [0] * (k - 2), rate * (np.eye(k, k=1) - np.eye(k)))


def _two_speeds(law: Law, spread: float) -> Duration:
    """A mixture of two exponentials. Their means, as a two-point law, have the moments m_k / k!."""
    second = (1 + spread) / 2
    third = 0.0
    if isinstance(law, AtomicLaw):
        third = float(np.dot(law.weights, (np.array(law.times) / law.mean) ** 3)) / 6
    elif law.tail > 3.5:
        rule = race_rule(0.0, (law,))
        time, age = (np.log(each[rule.time > 0] / law.mean) for each in (rule.time, rule.age))
        third = float(np.exp(time + 2 * age).sum()) / 2
    if not third > 1.001 * second**2:
        third = second * (1 + 2 * spread) / 3  # That of the gamma law, which always can be matched.
    total = (third - second) / (second - 1)
    slow = total / 2 + math.sqrt(total**2 / 4 - total + second)
    fast = (total - second) / slow
    share = (second - 1) / ((slow - 1) * (slow - fast))
    return PhaseType([1 - share, share], np.diag([-1 / fast, -1 / slow]) / law.mean)
