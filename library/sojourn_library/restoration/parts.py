"""A device's table of parts, and the arguments that go with it."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, Field

import sojourn as sj
from sojourn_library.arguments import (
    MOST_STATES,
    Flag,
    MeanOrDuration,
    Number,
    Whole,
    with_finite_mean,
)
from sojourn_library.tables import Name, read_rows

Parts = Annotated[
    Any,
    Field(
        description="Rows, or a CSV or xlsx path, with name, count, failure_rate, repair_time, "
        "stock and resupply_time; by default a sample"
    ),
]
Pooled = Annotated[Flag, Field(description="Each stock serves the whole fleet, and not one device")]


@dataclass(frozen=True)
class Part:
    name: Name
    count: Annotated[Whole, Field(ge=0)]
    failure_rate: Annotated[Number, Field(ge=0)]
    repair_time: Annotated[MeanOrDuration, AfterValidator(with_finite_mean)]
    stock: Annotated[Whole, Field(ge=0, le=MOST_STATES)]
    resupply_time: Annotated[Number, Field(ge=0)]


def read_parts(parts: Any, sample: list[Part], **options: Any) -> list[Part]:
    rows = sample if parts is None else read_rows("parts", parts, Part, **options)
    if not any(part.count * part.failure_rate for part in rows):
        raise sj.ModelError("no part ever fails. Give one a count and a failure_rate above 0.")
    return rows
