"""What a stationary solver returns."""

from dataclasses import dataclass

from sojourn.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """A vector, how it was found, and the worst relative error of its entries above 1e-290."""

    vector: Floats
    method: str
    error: float
