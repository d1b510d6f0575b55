"""The models of four papers on maintenance, built from the public names of ``sojourn``.

A builder returns a plain networkx graph. A calculation returns a number, an array or a result
that prints as a table.
"""

from sojourn_library.ageing.bounds import AgeingBands, FailureBounds, ageing_bands, failure_bounds
from sojourn_library.ageing.efficiency import (
    ageing_durability,
    ageing_efficiency,
    integrated_efficiency,
    mean_efficiency,
)
from sojourn_library.ageing.rate_line import RateLine, failure_rate_line
from sojourn_library.ageing.reserve import ageing_reserve
from sojourn_library.ageing.series import series_system
from sojourn_library.blocks.cycle import cycle_availability, maintenance_cycle
from sojourn_library.blocks.strategies import block_maintenance
from sojourn_library.control.detection import detection_probability, general_detection_probability
from sojourn_library.control.periodic import periodic_control
from sojourn_library.restoration.shop import repair_shop
from sojourn_library.restoration.spares import spares_per_device, spares_pooled
from sojourn_library.restoration.total import PartTime, RestorationTime, restoration_time

__all__ = [
    "AgeingBands",
    "FailureBounds",
    "PartTime",
    "RateLine",
    "RestorationTime",
    "ageing_bands",
    "ageing_durability",
    "ageing_efficiency",
    "ageing_reserve",
    "block_maintenance",
    "cycle_availability",
    "detection_probability",
    "failure_bounds",
    "failure_rate_line",
    "general_detection_probability",
    "integrated_efficiency",
    "maintenance_cycle",
    "mean_efficiency",
    "periodic_control",
    "repair_shop",
    "restoration_time",
    "series_system",
    "spares_per_device",
    "spares_pooled",
]
