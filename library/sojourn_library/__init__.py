"""The models of four papers on maintenance, and the field's standard systems.

A builder returns a plain networkx graph or a composed system. A calculation returns a number, an
array or a result that prints as a table. All use only the public names of ``sojourn``.
"""

from sojourn_library.ageing.bounds import AgeingBands, FailureBounds, ageing_bands, failure_bounds
from sojourn_library.ageing.efficiency import (
    ageing_durability,
    ageing_efficiency,
    integrated_efficiency,
    mean_efficiency,
)
from sojourn_library.ageing.integrated import integrated_system
from sojourn_library.ageing.rate_line import RateLine, failure_rate_line
from sojourn_library.ageing.reserve import ageing_reserve
from sojourn_library.ageing.series import series_system
from sojourn_library.blocks.cycle import (
    block_transitions,
    cycle_availability,
    maintenance_cycle,
    two_state_cycle,
)
from sojourn_library.blocks.strategies import block_maintenance
from sojourn_library.control.detection import detection_probability, general_detection_probability
from sojourn_library.control.periodic import periodic_control
from sojourn_library.control.tree import detection_tree
from sojourn_library.restoration.shop import repair_shop
from sojourn_library.restoration.spares import spares_per_device, spares_pooled
from sojourn_library.restoration.stages import restoration_stages, restoration_system
from sojourn_library.restoration.total import PartTime, RestorationTime, restoration_time
from sojourn_library.standard.redundancy import redundant_group
from sojourn_library.standard.replacement import age_replacement, block_replacement, inspected_wear
from sojourn_library.standard.safety import safety_function
from sojourn_library.standard.supply import supply_chain

__all__ = [
    "AgeingBands",
    "FailureBounds",
    "PartTime",
    "RateLine",
    "RestorationTime",
    "age_replacement",
    "ageing_bands",
    "ageing_durability",
    "ageing_efficiency",
    "ageing_reserve",
    "block_maintenance",
    "block_replacement",
    "block_transitions",
    "cycle_availability",
    "detection_probability",
    "detection_tree",
    "failure_bounds",
    "failure_rate_line",
    "general_detection_probability",
    "inspected_wear",
    "integrated_efficiency",
    "integrated_system",
    "maintenance_cycle",
    "mean_efficiency",
    "periodic_control",
    "redundant_group",
    "repair_shop",
    "restoration_stages",
    "restoration_system",
    "restoration_time",
    "safety_function",
    "series_system",
    "spares_per_device",
    "spares_pooled",
    "supply_chain",
    "two_state_cycle",
]
