"""Axes to draw on, and their way to a file. Neither needs a display."""

from __future__ import annotations

import io
import os
import re
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sojourn.errors import ModelError, Problem
from sojourn.writing import write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Dates and version numbers would make two files of one plot differ.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def as_text(value: object, most: int = 90) -> str:
    """One line that matplotlib shows as it is: a pair of dollars would start mathematics."""
    text = " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", str(value)).split())
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[most // 2 + 1 - most :]}"
    return text.replace("$", r"\$")


def detached_axes(width: float = 6.4, height: float = 4.0) -> Axes:
    """Axes of a figure that pyplot does not know, so that it is never shown and never leaks."""
    from matplotlib.figure import Figure

    return _styled(Figure((width, height), layout="constrained").add_subplot())


def new_axes(width: float = 6.4, height: float = 4.0) -> Axes:
    """Axes that ``plt.show()`` and a notebook display, if either is in use."""
    if "matplotlib.pyplot" not in sys.modules and "ipykernel" not in sys.modules:
        return detached_axes(width, height)
    from matplotlib import pyplot

    return _styled(pyplot.figure(figsize=(width, height), layout="constrained").add_subplot())


def split(ax: Axes, count: int, across: int, widths: list[float] | None = None) -> list[Axes]:
    """So many panels in the place of new axes, row by row."""
    figure, rows = ax.figure, -(-count // across)
    ax.remove()
    grid = figure.add_gridspec(rows, across, width_ratios=widths)
    return [_styled(figure.add_subplot(grid[divmod(k, across)])) for k in range(count)]


def _styled(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def plot_bytes(ax: Axes, ending: str, *, dpi: float = 200, live_text: bool = False) -> bytes:
    """The whole figure as a file. ``live_text`` keeps an SVG's text as text, not outlines."""
    import matplotlib

    figure = ax.figure.figure
    settings: Any = {
        "svg.hashsalt": "sojourn",
        "svg.fonttype": "none" if live_text else "path",
        "pdf.fonttype": 42,
    }
    buffer = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        if live_text:
            warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser has its own fonts.
        figure.savefig(buffer, format=ending, dpi=dpi, metadata=_METADATA[ending])
    return buffer.getvalue()


def save_plot(ax: Axes, path: str | os.PathLike[str]) -> Path:
    """Write the figure that holds ``ax`` as PNG, SVG or PDF, by the ending of ``path``."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in _METADATA:
        message = f"cannot write a plot as {os.fspath(path)!r}"
        raise ModelError(Problem(message, mend="End the name with .png, .svg or .pdf."))
    return write_whole(path, plot_bytes(ax, ending))
