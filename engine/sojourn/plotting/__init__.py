"""Result to plot: plain arrays in, matplotlib axes out. Matplotlib is imported on first use."""

from sojourn.plotting.canvas import save_plot
from sojourn.plotting.charts import curves, exceedance, heat_map, ranked_bars, state_bars, tornado

__all__ = ["curves", "exceedance", "heat_map", "ranked_bars", "save_plot", "state_bars", "tornado"]
