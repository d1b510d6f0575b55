"""DOT source to PNG, PDF or another format, by the Graphviz that pygraphviz carries."""

from __future__ import annotations

import contextlib
import functools
import html
import importlib.util
import math
import os
import re
import struct
import sys
import tempfile
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path

from sojourn.errors import ModelError, Problem

#: Cairo makes no picture with a longer side, and a larger one would exhaust the memory.
_LONGEST_SIDE, _MOST_PIXELS = 32_000, 2.5e8
_PNG_HEADER = 33
_NOT_REENTRANT = threading.Lock()
_FONTS = """<fontconfig>
<dir>{bundled}</dir><dir>/usr/share/fonts</dir><dir>/usr/local/share/fonts</dir>
<dir prefix="xdg">fonts</dir><cachedir prefix="xdg">fontconfig</cachedir>
<selectfont><rejectfont><glob>*/LastResort*</glob><glob>*/cm*10.ttf</glob></rejectfont></selectfont>
</fontconfig>"""


def rendered(source: str, ending: str, dpi: float | None = None) -> bytes:
    import pygraphviz

    with _NOT_REENTRANT:
        _load_fonts()
        graph = pygraphviz.AGraph(string=source)
        if not all(node.attr.get("pos") for node in graph):  # The user has added a state.
            graph.graph_attr.update(layout="dot", rankdir="LR", _background="", viewport="")
        elif ending == "png" and dpi is not None:
            width, height, *_ = map(float, graph.graph_attr["viewport"].split(","))
            _refuse_huge(width, height, dpi)
            graph.graph_attr["dpi"] = dpi
        try:
            data: bytes = graph.draw(format=ending, prog=graph.graph_attr.get("layout") or "dot")
        except (ValueError, TypeError) as error:  # The second is for an unknown format.
            raise ModelError(f"Graphviz cannot render the diagram as {ending!r}") from error
    if ending == "pdf":  # Blanks in place of the date keep the file's offsets right.
        data = re.sub(rb"/CreationDate \(D:[^)]*\)", lambda match: b" " * len(match[0]), data)
    return _with_resolution(data, dpi) if ending == "png" and dpi is not None else data


def positions(source: str, program: str) -> dict[str, complex]:
    """Where one of Graphviz's layouts puts each node, with y running up."""
    import pygraphviz

    with _NOT_REENTRANT:
        _load_fonts()
        graph = pygraphviz.AGraph(string=source)
        graph.layout(program)
        return {str(node): complex(*map(float, node.attr["pos"].split(","))) for node in graph}


def _with_resolution(png: bytes, dpi: float) -> bytes:
    """Record the resolution, so that a word processor inserts the picture at its true size."""
    per_metre = round(dpi / 0.0254)
    chunk = b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1)
    framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return png[:_PNG_HEADER] + framed + png[_PNG_HEADER:]


def _refuse_huge(width: float, height: float, dpi: float) -> None:
    most = 72 * min(_LONGEST_SIDE / max(width, height), math.sqrt(_MOST_PIXELS / width / height))
    if dpi > most:
        size = f"{width * dpi / 72:,.0f} by {height * dpi / 72:,.0f} pixels"
        mend = f"Give a dpi of at most {int(most)}, or write SVG or PDF."
        raise ModelError(Problem(f"the picture would be {size}", mend=mend))


@functools.cache
def _load_fonts() -> None:
    """Start Graphviz with matplotlib's DejaVu Sans among its fonts.

    A server may have no fonts at all, and the fontconfig in pygraphviz's wheel prints warnings
    about the settings of newer systems. It reads its settings once, when text is first drawn.
    """
    import pygraphviz

    matplotlib = importlib.util.find_spec("matplotlib")
    if sys.platform != "linux" or "FONTCONFIG_FILE" in os.environ or not matplotlib:
        return
    bundled = Path(matplotlib.origin or "").parent / "mpl-data" / "fonts" / "ttf"
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as settings, _stderr_shut():
        settings.write(_FONTS.format(bundled=html.escape(str(bundled))))
        settings.flush()
        os.environ["FONTCONFIG_FILE"] = settings.name
        try:
            pygraphviz.AGraph(string="digraph {a}").draw(format="png", prog="dot")
        finally:
            del os.environ["FONTCONFIG_FILE"]


@contextlib.contextmanager
def _stderr_shut() -> Iterator[None]:
    """Silence what C code prints, which does not pass through ``sys.stderr``."""
    with open(os.devnull, "wb") as nowhere:
        kept = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(kept, 2)
            os.close(kept)
