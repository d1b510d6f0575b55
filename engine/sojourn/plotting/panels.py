"""Charts of several panels: a fit against its data, a spread with its causes, and designs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.plotting.canvas import as_text, new_axes, split
from sojourn.plotting.charts import (
    BLUE,
    COLOURS,
    GRID,
    bar_axes,
    decades,
    draw_bars,
    plain_ticks,
    set_labels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CAUSES = 10


def _panels(ax: Axes | None, count: int, width: float, height: float) -> list[Axes]:
    """Each of about this size, and at most two abreast."""
    if ax is not None:
        return [ax]
    across = min(count, 2)
    whole = new_axes(max(width * across, 5.4), height * math.ceil(count / across))
    return split(whole, count, across)


def fitted_curves(panels: Sequence[Any], ax: Axes | None = None) -> Axes:
    """What was seen as steps or as dots, and what was fitted as a line."""
    axes = _panels(ax, len(panels), 3.9, 3.3)
    names = dict.fromkeys(name for panel in panels for name in panel.curves)
    colours = dict(zip(names, itertools.cycle(COLOURS)))
    for own, panel in zip(axes, panels, strict=True):
        lines = []
        for name, curve in panel.curves.items():
            style: Any = {"color": colours[name]}
            if panel.in_steps:
                own.step(curve.seen_at, curve.seen, where="post", lw=2.6, alpha=0.35, **style)
            else:
                own.plot(curve.seen_at, curve.seen, "o", markersize=4.5, alpha=0.8, **style)
            lines += own.plot(curve.fitted_at, curve.fitted, lw=1.2, **style)
        keys = own.legend(lines, [" "] * len(lines), frameon=False, fontsize="small")
        for text, name in zip(keys.get_texts(), panel.curves, strict=True):
            text.set_text(as_text(f"to {name}", 28))
        own.set(xlim=(0, None), ylim=(0, None))
        own.locator_params(axis="x", nbins=5)
        own.grid(**GRID)
        set_labels(own, panel.x_label, panel.y_label, f"From {as_text(panel.state, 30)}")
    if ax is None:
        seen = "Wide steps" if panels[0].in_steps else "Dots"
        axes[0].figure.supxlabel(f"{seen}: the records. Thin lines: the fit.", fontsize="small")
    return axes[0]


def spread_and_causes(
    samples: Floats,
    marks: Sequence[float],
    shares: Mapping[str, float],
    label: str,
    ax: Axes | None,
) -> Axes:
    """A histogram with its median and the 95 % between the ``marks``, and the shares as bars."""
    causes = sorted((x for x in shares.items() if math.isfinite(x[1])), key=lambda x: -x[1])
    if ax is None and len(causes) > 1:
        ax, beside = split(new_axes(8.4, 3.5), 2, 2, [3, 2])
        shown = causes[:_MOST_CAUSES]
        bar_axes(beside, [name for name, _ in shown])
        bars = beside.barh(range(len(shown)), [100 * x for _, x in shown], height=0.7, color=BLUE)
        beside.bar_label(bars, fmt="%.0f %%", padding=3, fontsize="small")
        beside.set(xlim=(0, 115), xticks=range(0, 101, 25))
        part = f" ({len(shown)} of {len(causes)} parameters)" * (len(shown) < len(causes))
        set_labels(beside, "Share of the variance (%)", "", f"Causes{part}")
    ax = ax or new_axes()
    finite = samples[np.isfinite(samples)]
    if len(finite):
        low, high = np.quantile(finite, [0.001, 0.999])
        is_wide = low > 0 and decades(np.array([low, high])) > 1.5
        margin = 0.0 if high - low > 1e-12 * abs(high) else 0.05 * (abs(high) or 1)
        count = int(np.clip(math.sqrt(len(finite)), 8, 50))
        edges: Any = (np.geomspace if is_wide else np.linspace)(
            low - margin, high + margin, count + 1
        )
        ax.hist(
            finite, edges, weights=np.full(len(finite), 100 / len(samples)), color=BLUE, alpha=0.7
        )
        if is_wide:
            ax.set_xscale("log")
        else:
            plain_ticks(ax.xaxis)
            ax.locator_params(axis="x", nbins=4)
    for mark, dashes in zip(marks, ("--", "-", "--"), strict=True):
        if math.isfinite(mark):
            ax.axvline(mark, color="black", linewidth=1, linestyle=dashes)
    nines = int(-math.log10(1 - marks[1])) if 0.9 < marks[1] < 1 else 0
    low, median, high = (f"{mark:.{min(15, 3 + nines)}g}" for mark in marks)
    ax.grid(axis="y", **GRID)
    set_labels(ax, label, "Share of the points (%)", f"Median {median}\n95 % from {low} to {high}")
    return ax


def design_bars(
    names: Sequence[object],
    measures: Mapping[str, Sequence[Sequence[float]]],
    with_bounds: bool,
    ax: Axes | None = None,
) -> Axes:
    """For each measure, a row for each design with its value and its two bounds."""
    axes = _panels(ax, len(measures), 4.2, 0.9 + 0.3 * max(len(names), 3))
    for own, (label, rows) in zip(axes, measures.items(), strict=True):
        value, low, high = np.array(rows, float).T
        bar_axes(own, names)
        draw_bars(own, value, ["up"] * len(names), ends=high if with_bounds else None)
        if with_bounds:
            own.hlines(range(len(names)), low, high, color="black", linewidth=1.2)
        set_labels(own, label, "", "")
    return axes[0]
