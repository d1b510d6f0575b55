"""Distributions of time. Each family has one file: its arguments, law, sampler and closed forms."""

from sojourn.distributions.atomic import Empirical, Fixed
from sojourn.distributions.base import (
    Duration,
    closed_form,
    converted,
    law_of,
    names_in,
    rewritten,
    timing_of,
)
from sojourn.distributions.calendar import Calendar
from sojourn.distributions.exponential import Exponential, ExponentialLaw
from sojourn.distributions.gamma import Erlang, Gamma
from sojourn.distributions.lognormal import Lognormal
from sojourn.distributions.normal import Normal
from sojourn.distributions.phase_type import PhaseType
from sojourn.distributions.reading import MAX_LIST_LENGTH, as_duration, is_distribution
from sojourn.distributions.scipy_family import ScipyFamily, ScipyObject
from sojourn.distributions.uniform import Uniform
from sojourn.distributions.weibull import Weibull

__all__ = [
    "MAX_LIST_LENGTH",
    "Calendar",
    "Duration",
    "Empirical",
    "Erlang",
    "Exponential",
    "ExponentialLaw",
    "Fixed",
    "Gamma",
    "Lognormal",
    "Normal",
    "PhaseType",
    "ScipyFamily",
    "ScipyObject",
    "Uniform",
    "Weibull",
    "as_duration",
    "closed_form",
    "converted",
    "is_distribution",
    "law_of",
    "names_in",
    "rewritten",
    "timing_of",
]
