"""Result to plot: plain arrays in, matplotlib axes out. Matplotlib is imported on first use."""

from sojourn.plotting.canvas import save_plot
from sojourn.plotting.charts import curves, exceedance, heat_map, ranked_bars, state_bars, tornado
from sojourn.plotting.panels import design_bars, fitted_curves, spread_and_causes

__all__ = [
    "curves",
    "design_bars",
    "exceedance",
    "fitted_curves",
    "heat_map",
    "ranked_bars",
    "save_plot",
    "spread_and_causes",
    "state_bars",
    "tornado",
]
