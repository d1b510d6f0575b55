"""The charts that results are shown with."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sojourn.arrays import Floats
from sojourn.errors import ModelError
from sojourn.plotting.canvas import as_text, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 30

# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes serve greyscale.
BLUE, RED = "#0072b2", "#d55e00"
COLOURS = (BLUE, RED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("-", "--", "-.", ":")
GRID: dict[str, Any] = {"color": "#e3e3e3", "linewidth": 0.7}
_BARS: dict[str, dict[str, Any]] = {
    "up": {"facecolor": BLUE},
    "down": {"facecolor": RED, "hatch": "////", "edgecolor": "white"},
    "planned outage": {"facecolor": "#b8a000", "hatch": "....", "edgecolor": "white"},
}


def decades(values: Floats) -> float:
    """How many powers of ten the values above zero span; 0 if any is negative."""
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if len(positive) < 2 or (values < 0).any():
        return 0.0
    return math.log10(positive.max()) - math.log10(positive.min())


def _numbers(values: Any) -> Floats | None:
    """The values as floats, or None if they are names."""
    array = np.asarray(values, dtype=object).ravel()
    if len(array) != len(values) or any(isinstance(v, str | bool | np.bool_) for v in array):
        return None
    try:
        return array.astype(float)
    except (TypeError, ValueError):
        return None


def _is_geometric(x: Floats) -> bool:
    """Whether the points are spread more evenly on a log scale than on a linear one."""
    points = np.unique(x[np.isfinite(x) & (x > 0)])
    if len(points) < 3 or decades(x) < 1.99:
        return False
    linear, logarithmic = np.diff(points), np.diff(np.log(points))
    return bool(logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum())


def set_labels(ax: Axes, x_label: str, y_label: str, title: str) -> None:
    ax.set_xlabel(as_text(x_label))
    ax.set_ylabel(as_text(y_label))
    if title:
        ax.set_title("\n".join(as_text(line, 70) for line in title.splitlines()))


def bar_axes(ax: Axes | None, names: Sequence[object]) -> Axes:
    """Axes with a row for each name, the first on top."""
    if ax is None:
        ax = new_axes(height=1.3 + 0.26 * max(len(names), 3))
    ax.set_yticks(range(len(names)), [as_text(name, 36) for name in names])
    spare = max(0, 3 - len(names)) / 2  # A lone bar would fill the axes.
    ax.set_ylim(len(names) - 0.4 + spare, -0.6 - spare)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", **GRID)
    return ax


def draw_bars(
    ax: Axes,
    values: Floats,
    kinds: Sequence[str],
    most: float = math.inf,
    ends: Floats | None = None,
) -> None:
    """Each has its number beside it, or beyond its ``end``. One not finite has only that."""
    ends = values if ends is None else np.where(np.isfinite(ends), ends, values)
    finite = np.append(values, ends)[np.tile(np.isfinite(values), 2)]
    left, right = (
        1.16 * finite.min(initial=0),
        1.16 * finite.max(initial=0) or float(not finite.any()),
    )
    if not left and (span := decades(finite)) >= 2:
        ax.set_xscale("log")
        left = max(finite[finite > 0].min() / 10 ** (0.3 + 0.03 * span), 1e-308)
        right = finite.max() * 10 ** (0.2 * span)
    ax.set_xlim(left, max(right, -0.3 * left))
    # The room on the right is for the numbers: no probability lies there.
    ax.set_xticks([tick for tick in ax.get_xticks() if left <= tick <= min(right, most)])
    for row, (value, kind) in enumerate(zip(values.tolist(), kinds, strict=True)):
        length = value if math.isfinite(value) else 0.0
        ax.barh(row, length, height=0.7, linewidth=0, **_BARS[kind])
        nines = int(-math.log10(1 - value)) if 0.99 < value < 1 else 0
        place = max(length, ends[row] if length else 0.0, left, 0.0), row
        text = f"{value:.{min(15, max(3, nines + 2))}g}".replace("nan", "undefined")
        ax.annotate(text, place, (3, 0), textcoords="offset points", va="center", fontsize="small")


def ranked_bars(
    bars: Sequence[tuple[object, float]], label: str, whole: str, title: str, ax: Axes | None
) -> Axes:
    """The greatest of some named values, from the top. ``whole`` says how many there are."""
    shown = sorted(bars, key=lambda bar: -np.nan_to_num(bar[1]))[:MOST_BARS]
    ax = bar_axes(ax, [name for name, _ in shown])
    draw_bars(ax, np.array([value for _, value in shown], dtype=float), ["up"] * len(shown))
    is_part = not whole.startswith(f"{len(shown)} ")
    set_labels(ax, label + f" (the first {len(shown)} of {whole})" * is_part, "", title)
    return ax


def state_bars(
    labels: Sequence[object],
    probabilities: ArrayLike,
    up: ArrayLike | None = None,
    *,
    planned: ArrayLike | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A bar for each state, or for the most probable ones. States that are down are hatched."""
    from matplotlib.patches import Patch

    shares = np.asarray(probabilities, dtype=float)
    rows = np.sort(np.argsort(-shares, kind="stable")[:MOST_BARS])
    shown = shares[rows]
    works = np.ones(len(rows), dtype=bool) if up is None else np.asarray(up, dtype=bool)[rows]
    by_plan = False if planned is None else np.asarray(planned, dtype=bool)[rows]
    kinds = np.where(works, "up", np.where(by_plan, "planned outage", "down")).tolist()
    ax = bar_axes(ax, [labels[row] for row in rows.tolist()])
    draw_bars(ax, shown, kinds, 1.0001)
    if not works.all():
        names = [kind for kind in _BARS if kind in ("up", *kinds)]
        keys = [Patch(linewidth=0, **_BARS[name]) for name in names]
        ax.legend(keys, names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    part = f" (the {len(rows)} most probable of {len(shares):,} states)"
    set_labels(ax, "Probability" + (part if len(rows) < len(shares) else ""), "", title)
    return ax


def curves(
    x: ArrayLike | Sequence[object],
    series: Mapping[str, ArrayLike],
    *,
    x_label: str = "",
    y_label: str = "",
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A line for each series over ``x``, which may be names. NaN leaves a gap."""
    given: Any = x if np.iterable(x) else [x]
    values = [np.atleast_1d(np.asarray(each, dtype=float)) for each in series.values()]
    for name, each in zip(series, values, strict=True):
        if each.shape != (len(given),):
            raise ModelError(f"the series {name!r} has {each.size} values for {len(given)} points")
    if ax is None:
        ax = new_axes()
    numbers = _numbers(given)
    places = np.arange(len(given), dtype=float) if numbers is None else numbers
    order = np.argsort(places, kind="stable")
    lines = []
    for name, each, colour, dashes in zip(
        series, values, itertools.cycle(COLOURS), itertools.cycle(_DASHES)
    ):
        marked = len(places) <= 25 or not np.isfinite(each).all()
        style: Any = {"color": colour, "marker": "o" if marked else "", "markersize": 3.5}
        lines += ax.plot(places[order], each[order], dashes, label=as_text(name, 40), **style)
    if numbers is None:
        _name_ticks(ax.xaxis, given)
    elif _is_geometric(numbers):
        _log_scale(ax.set_xscale, numbers)
    else:
        _roomy_ticks(ax, numbers)
    if _wants_log(values):
        ax.set_yscale("log", nonpositive="mask")
    else:
        plain_ticks(ax.yaxis)
    if len(lines) > 1 or (lines and y_label and next(iter(series)) not in y_label):
        _legend_outside(ax, lines)
    ax.grid(**GRID)
    set_labels(ax, x_label, y_label or (next(iter(series)) if len(series) == 1 else ""), title)
    return ax


def grouped_bars(
    names: Sequence[object],
    series: Mapping[str, Floats],
    bounds: Sequence[Floats] | None,
    label: str,
    ax: Axes | None = None,
) -> Axes:
    """For each name a bar of each series. ``bounds`` are the low and the high ends, by series."""
    rows = list(itertools.product(range(len(names)), enumerate(series)))
    texts = [f"{names[i]}, {own}" if len(series) > 1 else names[i] for i, (_, own) in rows]
    ax = bar_axes(ax, texts)
    values = np.array([series[own][i] for i, (_, own) in rows], dtype=float)
    ends = [np.array([side[k][i] for i, (k, _) in rows]) for side in bounds or ()]
    draw_bars(ax, values, ["up"] * len(rows), ends=ends[1] if ends else None)
    if ends:
        ax.hlines(range(len(rows)), ends[0], ends[1], color="black", linewidth=1)
    set_labels(ax, label, "", "")
    return ax


def are_names(values: Any) -> bool:
    return _numbers(values) is None


def _legend_outside(ax: Axes, lines: Sequence[Any]) -> None:
    """In a row under the axes if the names fit there, and otherwise beside them."""
    names = [str(line.get_label()) for line in lines]
    place: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if sum(len(name) + 8 for name in names) <= 70:
        # The pad, in font sizes, clears the ticks and the axis's label at any height of the axes.
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 3.6}
        place["ncols"] = len(names)
    # Given explicitly, as matplotlib would leave out a name that starts with "_".
    keys = ax.legend(lines, [" "] * len(lines), frameon=False, **place)
    for text, name in zip(keys.get_texts(), names, strict=True):
        text.set_text(name)


def _roomy_ticks(ax: Axes, x: Floats) -> None:
    """Fewer ticks where labels are long, and none between whole numbers."""
    from matplotlib.ticker import MaxNLocator

    short = 1 <= np.abs(x[np.isfinite(x)]).max(initial=0) < 1000
    whole = bool((x == x.round()).all())
    ax.xaxis.set_major_locator(MaxNLocator(8 if short else 5, steps=[1, 2, 5, 10], integer=whole))


def _wants_log(values: Sequence[Floats]) -> bool:
    """Whether a linear scale would flatten much of the data against zero."""
    if not values or decades(np.concatenate(values)) < 2:
        return False
    # A curve may start from zero. One that is zero later on would vanish.
    if any((each[1:] == 0).any() and not (each > 0).any() for each in values):
        return False
    positive = [each[np.isfinite(each) & (each > 0)] for each in values]
    top = max(each.max(initial=0) for each in positive)
    return any(len(each) and np.mean(each < top / 50) >= 0.3 for each in positive)


def _log_scale(set_scale: Any, values: Floats) -> None:
    if (values == 0).any():
        set_scale("symlog", linthresh=values[values > 0].min(), linscale=0.4)
    else:
        set_scale("log")


def plain_ticks(axis: Any) -> None:
    """Write 0.99995 as it is, and not as an offset from 1."""
    formatter = axis.get_major_formatter()
    if hasattr(formatter, "set_useOffset"):
        formatter.set_useOffset(False)


def _name_ticks(axis: Any, names: Any) -> None:
    places = range(0, len(names), math.ceil(len(names) / 15) or 1)
    texts = [f"{n:.4g}" if isinstance(n, float) else as_text(n, 24) for n in names]
    crowded = axis.axis_name == "x" and sum(len(texts[i]) + 2 for i in places) > 60
    slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(places, [texts[i] for i in places], **slant)


def _cell_edges(axis: Any, set_scale: Any, points: Any) -> tuple[Any, Any]:
    """The borders of the cells along one side of a heat map, and the order of the points."""
    numbers = _numbers(points)
    distinct = 0 if numbers is None else len(np.unique(numbers[np.isfinite(numbers)]))
    if numbers is not None and distinct == len(points) > 8:
        order = np.argsort(numbers)
        geometric = _is_geometric(numbers)
        if not geometric or numbers.min() > 0:
            centres = np.log(numbers[order]) if geometric else numbers[order]
            middles = (centres[1:] + centres[:-1]) / 2
            edges = np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
            set_scale("log" if geometric else "linear")
            return np.exp(edges) if geometric else edges, order
    order = np.arange(len(points)) if numbers is None else np.argsort(numbers, kind="stable")
    _name_ticks(axis, [points[i] for i in order.tolist()])
    return np.arange(len(points) + 1) - 0.5, order


def heat_map(
    x: ArrayLike | Sequence[object],
    y: ArrayLike | Sequence[object],
    values: ArrayLike,
    *,
    x_label: str = "",
    y_label: str = "",
    label: str = "",
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """``values[row, column]`` over ``y[row]`` and ``x[column]``. A cell of NaN stays grey."""
    from matplotlib.colors import LogNorm

    across, down = list(x), list(y)  # type: ignore[arg-type]
    grid = np.asarray(values, dtype=float)
    if grid.shape != (len(down), len(across)):
        raise ModelError(f"a heat map of {len(down)} by {len(across)} cannot show {grid.shape}")
    if ax is None:
        ax = new_axes(height=4.6)
    x_edges, columns = _cell_edges(ax.xaxis, ax.set_xscale, across)
    y_edges, rows = _cell_edges(ax.yaxis, ax.set_yscale, down)
    logarithmic = decades(grid.ravel()) >= 2 and not (grid == 0).any()
    ax.set_facecolor("#d9d9d9")
    mesh = ax.pcolormesh(
        x_edges,
        y_edges,
        np.ma.masked_invalid(grid[np.ix_(rows, columns)]),
        cmap="viridis",
        norm=LogNorm() if logarithmic else None,
        rasterized=grid.size > 2500,
    )
    plain_ticks(ax.figure.colorbar(mesh, ax=ax, label=as_text(label)).ax.yaxis)
    set_labels(ax, x_label, y_label, title)
    return ax


def tornado(
    elasticities: Mapping[str, float], *, measure: str = "", ax: Axes | None = None
) -> Axes:
    """A bar for each parameter, the most influential on top and the undefined ones last."""
    ranked = sorted(
        elasticities.items(), key=lambda item: -abs(item[1]) if math.isfinite(item[1]) else 1
    )[:MOST_BARS]
    ax = bar_axes(ax, [name for name, _ in ranked])
    widths = [value if math.isfinite(value) else 0.0 for _, value in ranked]
    for row, ((_, value), width) in enumerate(zip(ranked, widths, strict=True)):
        ax.barh(row, width, height=0.7, color=BLUE if width < 0 else RED)
        text = f"{value:+.3g}".replace("-", "−") if width else "0" if value == 0 else "undefined"
        offset, side = (-3, "right") if width < 0 else (3, "left")
        style: Any = {"ha": side, "va": "center", "fontsize": "small"}
        ax.annotate(text, (width, row), (offset, 0), textcoords="offset points", **style)
    reach = 1.3 * (max(map(abs, widths), default=0) or 1)
    ax.set_xlim(-reach, reach)
    ax.axvline(0, color="black", linewidth=0.8)
    subject = f" of {measure}" if measure else ""
    part = f"The {len(ranked)} strongest of {len(elasticities)} parameters"
    set_labels(
        ax,
        f"Elasticity{subject} (% per +1 % of the parameter)",
        "",
        part if len(ranked) < len(elasticities) else "",
    )
    return ax


def exceedance(samples: Floats, *, label: str, ax: Axes | None = None) -> Axes:
    """The share of the samples above each value, as far as ten of them are left."""
    ordered, count = np.sort(samples), len(samples)
    left = np.geomspace(count, min(10, count), 400).astype(int)
    values = np.unique(
        ordered[np.union1d(count - left, np.arange(0, count - left[-1], count // 400 + 1))]
    )
    above = 1 - np.searchsorted(ordered, values, side="right") / count
    if ax is None:
        ax = new_axes()
    ax.step(np.append(values[0], values), np.append(1, above), where="post", color=BLUE)
    if above[0] > 0:
        ax.set_yscale("log")
    ax.grid(**GRID)
    set_labels(ax, label, "Chance of more", f"{count:,} simulated runs")
    return ax
