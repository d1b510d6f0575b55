"""What a stationary solver returns."""

from dataclasses import dataclass

from sojourn.arrays import Floats

#: The relative error of one rounding.
ROUNDING = 2.0**-53
#: The relative error that is promised for every entry.
ACCURACY = 1e-10
#: Entries below this are too near underflow for any promise about their relative error.
SMALLEST = 1e-290


@dataclass(frozen=True)
class Estimate:
    """A vector, how it was found, and the worst relative error of its entries above 1e-290."""

    vector: Floats
    method: str
    error: float


def elimination_error(size: int, depth: int) -> float:
    """The rounding error of subtraction-free elimination.

    Independent roundings add up as a random walk. Some may all go one way, though, as when a rate
    is too small to change a sum. Those add up along the longest run of ``depth`` states that depend
    on one another.
    """
    return float(ROUNDING * (4 + 8 * size**0.5 + 0.75 * depth))
