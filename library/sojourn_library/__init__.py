"""The models of four papers on maintenance, built from the public names of ``sojourn``.

A builder returns a plain networkx graph. A calculation returns a number, an array or a result
that prints as a table.
"""

from sojourn_library.ageing.reserve import ageing_reserve
from sojourn_library.ageing.series import series_system
from sojourn_library.blocks.cycle import cycle_availability, maintenance_cycle
from sojourn_library.blocks.strategies import block_maintenance
from sojourn_library.control.periodic import periodic_control
from sojourn_library.restoration.shop import repair_shop
from sojourn_library.restoration.spares import spares_per_device, spares_pooled

__all__ = [
    "ageing_reserve",
    "block_maintenance",
    "cycle_availability",
    "maintenance_cycle",
    "periodic_control",
    "repair_shop",
    "series_system",
    "spares_per_device",
    "spares_pooled",
]
