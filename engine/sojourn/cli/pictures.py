"""The commands that make something to look at."""

import io
import sys
from typing import Annotated, Any

from typer import Option

import sojourn as sj
from sojourn.cli.options import Json, Output, Theme, Title
from sojourn.cli.output import Destination, confirm
from sojourn.cli.source import Source
from sojourn.cli.values import read_list


def draw(
    source: Source,
    output: Output = None,
    solved: Annotated[bool, Option("--solved", help="Show and shade probabilities.")] = False,
    flow: Annotated[bool, Option("--flow", help="Weight the arrows by their flow, too.")] = False,
    labels: Annotated[
        str, Option(metavar="symbols|values|both|none", help="What the arrows say.")
    ] = "symbols",
    theme: Theme = "colour",
    legend: Annotated[bool, Option("--legend", help="Explain marks and symbols.")] = False,
    layout: Annotated[
        str, Option(metavar="auto|row|ring|grid|dot", help="The arrangement.")
    ] = "auto",
    view: Annotated[
        str | None, Option(metavar="states|parts|blocks|tree", help="What to draw of a system.")
    ] = None,
    width: Annotated[str, Option(metavar="LENGTH", help="The page's width, or none.")] = "16cm",
    names: Annotated[
        str, Option(metavar="label|name|meaning|number", help="What the states say.")
    ] = "label",
    weakest: Annotated[
        float | None, Option(metavar="SHARE", help="Leave out rarer exits of a state.")
    ] = None,
    most: Annotated[int | None, Option(metavar="N", help="The most states to draw.")] = None,
    around: Annotated[str | None, Option(metavar="STATE", help="Draw those near it.")] = None,
    title: Title = None,
    dpi: Annotated[float, Option(metavar="N", help="The resolution of a PNG.")] = 200,
    json: Json = False,
) -> None:
    """The diagram of a model's states, or of a system's parts.

    -o writes .svg, .pdf, .png, .dot, .tikz, .tex or .mmd. Without it, DOT is printed.
    """
    graph = source.model()
    solution = sj.solve(graph) if solved or flow else None
    options: dict[str, Any] = {"labels": labels, "theme": theme, "legend": legend, "flow": flow}
    options |= {"layout": layout, "most": most, "around": around, "title": title, "view": view}
    options |= {"width": None if width.lower() == "none" else width}
    options |= {"names": names, "weakest": weakest}
    if output is None:
        dot = sj.diagram(graph, solution, **options).source
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # DOT is UTF-8 whatever the locale.
        Destination(None, json).send({"dot": dot}, text=dot.rstrip)
    else:
        sj.draw(graph, output, solution, dpi=dpi, **options)
        confirm(output, json)


def report(
    source: Source,
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = "report.html",
    times: Annotated[
        str | None, Option(metavar="LIST", help="Those of the curves, such as 0:8760:101.")
    ] = None,
    mission: Annotated[
        str | None, Option(metavar="TIME", help="Lead with the figures of so long a mission.")
    ] = None,
    title: Title = None,
    theme: Theme = "colour",
    json: Json = False,
) -> None:
    """One HTML page with the diagram, the figures and the curves."""
    when = None if times is None else read_list(times, "--times", source.time)
    sj.report(source.model(), output, times=when, mission=mission, title=title, theme=theme)
    confirm(output, json)
