"""How well a coordinate of the search is known, as the text of a distribution for its parameter.

``most`` is the upper end of a share: a number, or what earlier shares of its group leave of 1.
"""

from __future__ import annotations

import math

from sojourn.fitting.space import Range

#: How far the log-likelihood falls from an end of a range to the 95 % bound.
FROM_AN_END = -math.log(0.05)


def two_sided(own: Range, middle: float, error: float, most: str) -> str:
    """The coordinate is normal."""
    if own.low == -math.inf:
        return f"norm(loc={middle!r}, scale={error!r})"
    if own.high < math.inf:
        return f"johnsonsb(a={-middle / error!r}, b={1 / error!r}{_scaled(most)})"
    if own.low:
        return f"lognorm(s={error!r}, loc={own.low!r}, scale={math.exp(middle)!r})"
    return f"lognormal(mu={middle!r}, sigma={error!r})"


def one_sided(own: Range, side: int, bound: float, most: str) -> str:
    """The likelihood of an event never seen, with 95 % of it on this ``side`` of the bound."""
    shifted = f"loc={own.low!r}, " * bool(own.low)
    if own.high == math.inf and side > 0:
        return f"invweibull(c=1, {shifted}scale={FROM_AN_END * math.exp(bound)!r})"
    if own.high == math.inf:
        return f"expon({shifted}scale={math.exp(bound) / FROM_AN_END!r})"
    trials = FROM_AN_END / math.log1p(math.exp(-side * bound))
    return f"beta({f'a={trials!r}, b=1' if side > 0 else f'a=1, b={trials!r}'}{_scaled(most)})"


def _scaled(most: str) -> str:
    return "" if most == "1" else f", scale={most}"
