"""The shape of a model file, for pydantic to check and for editors to complete.

Single values pass here unchecked, and carry only their description. The model's one checker
judges them, so that a file and a graph get the same messages.
"""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, WithJsonSchema

#: The formats that this release reads. The second adds stocks, crews as mappings, parts, named
#: conditions, networks, systems as components, and the distributions of parameters. A file is
#: written in the first that holds it.
FORMATS = (1, 2)

_Text = Annotated[Any, WithJsonSchema({"type": ["string", "number"]})]
_NUMBER = {"type": ["number", "string"]}
_Quantity = Annotated[Any, WithJsonSchema(_NUMBER)]
_Flag = Annotated[Any, WithJsonSchema({"type": ["boolean", "number", "string"]})]
_Name = Annotated[Any, WithJsonSchema({"type": ["string", "number", "boolean", "array", "object"]})]
_Version = Annotated[Any, WithJsonSchema({"enum": [*FORMATS]})]


def _optional(description: str) -> Any:
    return Field(None, description=description)


def _kind(value: Any) -> str:
    return "list" if isinstance(value, list) else "mapping"


class _Part(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)

    label: _Name = _optional("What diagrams show.")
    attributes: dict[Any, Any] | None = _optional("Attributes whose names the file itself uses.")


class State(_Part):
    """A state. Any other number is a reward per unit of time."""

    up: _Flag = _optional("Whether the system works in this state.")
    sojourn: _Quantity = _optional("A duration, after which a transition is drawn by probability.")
    clock: _Name = _optional("States that name the same clock share it.")
    group: _Name = _optional("States of one group are drawn together.")
    meaning: _Text = _optional("A line for the diagram's legend.")
    pos: Any = _optional("Where diagrams put the state: [column, row].")


class Transition(_Part):
    """A transition. Any other number is a reward per firing."""

    source: _Name = Field(alias="from", description="The state that it leaves.")
    target: _Name = Field(alias="to", description="The state that it enters.")
    rate: _Quantity = _optional("It fires after an exponential time with this rate.")
    after: _Quantity = _optional("It fires after this duration, such as calendar(8760).")
    probability: _Quantity = _optional("The chance that it is the one taken.")
    restart: _Flag = _optional("It sets the shared clock back to zero.")
    crew: _Name = _optional("In a component: it needs one of these crews.")
    event: _Name = _optional("In a component: transitions of one event fire together.")
    when: _Text = _optional("In a component: a condition on the other components.")
    takes: _Name = _optional("In a component: it fires as soon as it gets a part from this stock.")
    edge_key: _Name = _optional("Its key in a networkx multigraph.")


_States = Annotated[
    Annotated[dict[Any, State | None], Tag("mapping")] | Annotated[list[Any], Tag("list")],
    Discriminator(_kind),
]


class Graph(BaseModel):
    """A state graph."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    name: _Text = _optional("The title of tables and diagrams.")
    description: _Text = _optional("Free text.")
    time_unit: _Text = _optional("The unit of all times and rates, for display.")
    parameters: dict[Any, _Quantity] | None = _optional("Numbers that expressions may use.")
    symbols: dict[Any, _Text] | None = _optional("How diagrams draw each parameter.")
    initial: _Name = _optional("A state, or states with their probabilities. Default: the first.")
    states: _States | None = _optional("States with attributes, by name or as {state: name, ...}.")
    transitions: list[Transition] | None = _optional("The edges of the graph.")
    measures: dict[Any, _Quantity] | None = _optional("Expressions over results, like mean(cost).")
    uncertainty: dict[Any, _Quantity] | None = _optional("A distribution for each such parameter.")
    correlations: dict[Any, Any] | None = _optional("Between those parameters: {a: {b: 0.5}}.")
    attributes: dict[Any, Any] | None = _optional("Any other attributes of the graph.")


_Crew = Annotated[
    Any,
    WithJsonSchema(
        {
            "type": ["number", "string", "object"],
            "properties": {"size": _NUMBER, "preempt": {"type": "boolean"}},
            "additionalProperties": False,
        }
    ),
]
_Stock = Annotated[
    Any,
    WithJsonSchema(
        {
            "type": ["number", "string", "object"],
            "properties": dict.fromkeys(
                ("size", "reorder", "batch", "lead_time", "source"), _NUMBER
            ),
            "additionalProperties": False,
        }
    ),
]

NETWORK = {
    "links": {"type": "array", "items": {"type": "array", "minItems": 2, "maxItems": 2}},
    "source": _NUMBER,
    "target": _NUMBER,
    "directed": {"type": "boolean"},
}
_Condition = Annotated[
    Any,
    WithJsonSchema(
        {
            "type": ["number", "string", "boolean", "object"],
            "properties": NETWORK,
            "additionalProperties": False,
        }
    ),
]


_Components = Annotated[
    Annotated[dict[Any, "Component"], Tag("mapping")] | Annotated[str, Tag("file")],
    Discriminator(lambda value: "file" if isinstance(value, str) else "mapping"),
]


class Model(Graph):
    """A state graph, or a system."""

    components: _Components | None = _optional("The parts of a system, or the file of their table.")
    copies: dict[Any, _Quantity] | None = _optional("How many units there are of each component.")
    crews: dict[Any, _Crew] | None = _optional("By name: how many, or their size and preempt.")
    stocks: dict[Any, _Stock] | None = _optional("By name: the size and lead_time of a stock.")
    conditions: dict[Any, _Condition] | None = _optional("Named conditions on counts.")
    up: _Condition = _optional("How many units must be up, or a condition on their counts.")
    limit: _Quantity = _optional("The most states that the composed system may have.")


class Component(Model):
    """A state graph, a system, or a part that is working or failed."""

    life: _Quantity = _optional("A part's duration to failure. A number is an exponential's mean.")
    repair: _Quantity = _optional("Its duration of repair, written in the same way.")
    crew: _Name = _optional("The crew that its repair needs.")
    probability: _Quantity = _optional("In place of these: the fixed chance that it is failed.")


class ModelFile(Model):
    """A Sojourn model: a state graph, or a system composed of such graphs."""

    model_config = ConfigDict(title="Sojourn model")

    format: _Version = _optional("The version of this format, 1 or 2.")
    editor_schema: _Text = Field(None, alias="$schema", description="For editors.")


def keys_of(kind: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in kind.model_fields.items()]


def json_schema() -> dict[str, Any]:
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **ModelFile.model_json_schema()}
