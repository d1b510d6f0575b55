"""What a fit says of the parameters that the data leave open, and what it puts in the graph."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from sojourn import expressions
from sojourn.errors import ModelError, name_some
from sojourn.files.logs import Remarks
from sojourn.fitting.estimates import Found
from sojourn.model.check import bind
from sojourn.model.compiled import Template
from sojourn.results.fit import UNDETERMINED


def of_rewards(template: Template, meanings: Mapping[str, expressions.Node]) -> set[str]:
    """The parameters of costs, measures and the start, which no log is expected to determine."""
    columns = [*template.state_rewards.values(), *template.edge_rewards.values(), template.initial]
    nodes = [*(x for each in columns for x in each.parts), *template.structure.measures.values()]
    return {x for node in nodes for x in expressions.names(expressions.substituted(node, meanings))}


def tell(found: Found, remarks: Remarks) -> None:
    if found.idle:
        message = f"The data cannot determine {name_some(found.idle)}"
        remarks.add(f"{message}: the model's own values stay.", doubtful=True)
    if found.tied:
        message = f"The data cannot determine {name_some(found.tied)}: other values fit as well."
        remarks.add(f"{message} Hold one with vary=, or simplify the model.", doubtful=True)
    for name, (value, low, high) in found.estimates.items():
        is_open = value in (low, high) or high == math.inf or (low == 0 and value < 1)
        is_open &= not isinstance(value, int)  # A number of phases.
        if is_open and low < high and name not in found.idle + found.tied:
            is_below = high < math.inf and value != high
            bound = f"below {high:.4g}" if is_below else f"above {low:.4g}"
            message = f"The data only bound {name!r}: it is {bound}, with 95 % confidence."
            remarks.add(f"{message} The estimate is {value:.6g}.", doubtful=True)


def enter(found: Found, template: Template, settings: dict[str, Any]) -> dict[str, float]:
    """Put the values in a graph's settings, with what is known of their errors, and return them."""
    values = {name: x for name, x in found.values.items() if name not in found.idle}
    for name, (value, low, high) in found.estimates.items():
        # No law has a scale of zero or infinity.
        if value == math.inf and low > 0:
            values[name] = 1e9 * low
        elif value == 0 and name in values and not _allows(template, {name: 0.0}, values):
            values[name] = 1e-9 * high
    settings["parameters"] = {**settings.get("parameters", {}), **values}
    if isinstance(stated := settings.get("uncertainty", {}), Mapping):
        vague = [k for k, x in found.estimates.items() if x.low < x.high and k in found.values]
        unused = [
            name
            for name in found.idle
            if name not in stated and found.estimates[name].low > -math.inf
        ]
        kept = {name: x for name, x in stated.items() if name not in values}
        marks = dict.fromkeys(
            [*(x for x in vague if x in values and not isinstance(values[x], int)), *unused],
            UNDETERMINED,
        )
        settings["uncertainty"] = (
            kept | {k: x for k, x in marks.items() if k not in found.spreads} | found.spreads
        )
    if isinstance(ties := settings.get("correlations", {}), Mapping):
        rows = {
            k: {n: x for n, x in row.items() if not {k, n} & {*values}} for k, row in ties.items()
        }
        settings["correlations"] = {k: row for k, row in rows.items() if row} | found.correlations
    for key in ("uncertainty", "correlations"):
        if settings[key] == {}:
            del settings[key]
    return values


def _allows(template: Template, change: Mapping[str, float], values: Mapping[str, float]) -> bool:
    """Whether the model minds that change any more than it does a value just above it."""

    def is_valid(tried: Mapping[str, float]) -> bool:
        try:
            bind(template, {**{k: x or 1e-30 for k, x in values.items()}, **tried})
        except ModelError:
            return False
        return True

    return is_valid(change) or not is_valid({})
