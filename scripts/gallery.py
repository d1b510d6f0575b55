"""Rewrite diagrams/: the DOT source and the SVG of every library graph, and their gallery."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import sojourn as sj
import sojourn_library as library
from sojourn.writing import write_whole

FOLDER = Path(__file__).resolve().parent.parent / "diagrams"

#: A picture's name, the builder and its arguments, the options of the diagram, and what it shows.
PICTURES: list[tuple[str, str, dict[str, Any], dict[str, Any], str]] = [
    ("repair-shop", "repair_shop", {}, {}, "Ten devices share two repairers."),
    (
        "repair-shop-long",
        "repair_shop",
        {"devices": 50},
        {},
        "A long chain keeps its ends, and says what it left out.",
    ),
    (
        "repair-shop-general",
        "repair_shop",
        {"devices": 4, "repairers": 1, "repair_time": "lognormal(mean=24, sd=10)"},
        {"theme": "mono", "legend": True},
        "A lognormal repair runs on a shared clock. This is the theme for print.",
    ),
    (
        "spares-per-device",
        "spares_per_device",
        {},
        {},
        "A device has its own stock of spares, and is down when it needs one more.",
    ),
    ("spares-pooled", "spares_pooled", {}, {}, "Several devices draw on one stock."),
    ("restoration-stages", "restoration_stages", {}, {}, "A failed device passes four stages."),
    (
        "restoration-system",
        "restoration_system",
        {"pooled": True},
        {},
        "Devices share a repairer and a stock.",
    ),
    (
        "block-transitions",
        "block_transitions",
        {},
        {"legend": True},
        "The time of a failure decides on its repair.",
    ),
    ("two-state-cycle", "two_state_cycle", {}, {}, "Up and down in turn."),
    (
        "maintenance-cycle",
        "maintenance_cycle",
        {},
        {"legend": True},
        "One cycle passes once through each of seven states.",
    ),
    *(
        (
            f"block-maintenance-{strategy.replace('_', '-')}",
            "block_maintenance",
            {"strategy": strategy},
            {"legend": True},
            text,
        )
        for strategy, text in {
            "idle": "A failure waits for the planned service.",
            "minimal": "A failure gets a minimal repair.",
            "strict": "A failure gets a minimal repair, unless the service is near.",
            "flexible": "As strict, but a working device runs on until its next failure.",
            "flexible_full": "As flexible, but an emergency repair starts a new period.",
        }.items()
    ),
    (
        "periodic-control",
        "periodic_control",
        {},
        {"legend": True},
        "A column for each interval. The returns to repair share two trunk lines.",
    ),
    (
        "periodic-control-calendar",
        "periodic_control",
        {"checks": 10, "calendar": True},
        {},
        "A hidden failure leaves the interval's clock running. A long grid is shortened too.",
    ),
    ("detection-tree", "detection_tree", {}, {"labels": "values"}, "One check of a failed device."),
    ("series-system", "series_system", {}, {"legend": True}, "Any part stops the computer."),
    ("ageing-reserve", "ageing_reserve", {}, {}, "Elements fail, and are never repaired."),
    (
        "integrated-system",
        "integrated_system",
        {},
        {},
        "A second system joins later, and takes over half of the task.",
    ),
    (
        "redundant-group",
        "redundant_group",
        {"units": 3, "standby": "warm", "switch_failure": 0.02},
        {},
        "One of three units must run. The others stand by, warm.",
    ),
    (
        "safety-function",
        "safety_function",
        {},
        {"view": "parts"},
        "Either of two channels will do: 1oo2.",
    ),
    (
        "supply-chain",
        "supply_chain",
        {},
        {"view": "parts"},
        "Bases draw on a depot.",
    ),
    (
        "safety-function-tree",
        "safety_function",
        {"required": 2, "channels": 3},
        {"view": "tree"},
        "2oo3 fails with two channels.",
    ),
    (
        "redundant-group-blocks",
        "redundant_group",
        {"units": 3, "required": 2},
        {"view": "blocks"},
        "Two of three units must run.",
    ),
    ("age-replacement", "age_replacement", {}, {}, "A part is replaced at an age."),
    ("block-replacement", "block_replacement", {}, {}, "A part is replaced on fixed dates."),
    ("inspected-wear", "inspected_wear", {}, {}, "From grade 3 on, an inspection orders upkeep."),
]

_OPENING = """# Gallery

Every model of the library, as Sojourn draws it. `make generated` rewrites this folder, and
[docs/diagrams.md](../docs/diagrams.md) explains the marks and the options.
"""


def _keywords(given: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}".replace("'", '"') for name, value in given.items()]


def files() -> dict[str, str]:
    """The name and the text of each file of the gallery."""
    found, page = {}, [_OPENING]
    for name, builder, arguments, options, text in PICTURES:
        drawn = sj.diagram(getattr(library, builder)(**arguments), **options)
        found[f"{name}.dot"] = drawn.source
        found[f"{name}.svg"] = drawn.pipe("svg", encoding="utf-8")
        call = ", ".join([f"{builder}({', '.join(_keywords(arguments))})", *_keywords(options)])
        page.append(
            f"## {name}\n\n{text}\n\n`sj.diagram({call})` ([DOT]({name}.dot))\n\n"
            f"![The diagram of {name}]({name}.svg)\n"
        )
    return found | {"README.md": "\n".join(page)}


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    wanted = files()
    for name, text in wanted.items():
        write_whole(FOLDER / name, text)
    for path in FOLDER.iterdir():
        if path.suffix in (".dot", ".svg") and path.name not in wanted:
            path.unlink()


if __name__ == "__main__":
    main()
