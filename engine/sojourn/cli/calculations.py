"""What a library's function returns that is no model: a result, a number or an array."""

from __future__ import annotations

import contextlib
import inspect
import math
from typing import Any

from sojourn.cli.output import PICTURES, Destination
from sojourn.cli.source import Source
from sojourn.errors import ModelError, SolverError

_POINTS = 41


def show_calculation(source: Source, result: Any, output: str | None, as_json: bool) -> None:
    from sojourn.results.calculation import Calculation, inputs_text, plain_inputs

    assert source.builder is not None
    declared = inspect.signature(source.builder).parameters.values()
    given = {each.name: each.default for each in declared if each.default is not each.empty}
    given |= source.settings
    inputs = plain_inputs(given)
    if isinstance(result, Calculation):
        result = result if result.inputs else result.with_inputs(inputs)
    if hasattr(result, "to_dict"):
        endings = [".csv"] * hasattr(result, "to_csv") + [*PICTURES] * hasattr(result, "plot")
        Destination(output, as_json, *endings).send(result, more={"inputs": inputs})
        return
    from sojourn.results.figures import format_cell

    values = result.ravel().tolist() if hasattr(result, "ravel") else [result]
    text = "\n".join([*map(format_cell, values), "", inputs_text(inputs)]).strip()
    Destination(output, as_json, *PICTURES).send(
        {"value": result, "inputs": inputs}, lambda: _plot(source, given, values), lambda: text
    )


def _plot(source: Source, given: dict[str, Any], values: list[Any]) -> Any:
    """A list against the input that is as long. A lone number, as its first input varies."""
    from sojourn.plotting import curves, ranked_bars
    from sojourn.quantities import as_number

    label = source.name.replace("-", " ").replace("_", " ")
    for name, value in given.items() if len(values) > 1 else ():
        if isinstance(value, list | tuple) and len(value) == len(values):
            return curves(value, {label: values}, x_label=name)
    numbers = {k: x for k, value in given.items() if (x := as_number(value, "h"))}
    if len(values) > 1 or not numbers:
        names = [label] if len(values) == 1 else range(1, len(values) + 1)
        return ranked_bars([*zip(names, values, strict=True)], label, f"{len(values)} ", "", None)
    (name, own), found = next(iter(numbers.items())), {}
    steps = (2 * own * k / (_POINTS - 1) for k in range(_POINTS))
    for x in dict.fromkeys(round(x) if type(given[name]) is int else x for x in steps):
        with contextlib.suppress(ModelError, SolverError, ValueError):  # Beyond its range.
            found[x] = float(source.builder(**given | {name: x}))  # type: ignore[misc]
    ax = curves([*found], {label: [*found.values()]}, x_label=name)
    if math.isfinite(values[0]):
        ax.plot(own, values[0], "o", color="black")
    return ax
