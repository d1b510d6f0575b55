"""α, the chance that a built-in check reports a failed device as failed (23, 24).

A check reads several parameters, and misses a fault only if every one reads "sound". Those
chances are multiplied as logarithms, so that a small α loses no digits to 1 − Π.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

import sojourn as sj
from sojourn_library.arguments import Number, Whole, closest, refuse, validated
from sojourn_library.entries import CONTROL, entry
from sojourn_library.tables import DecimalMark, Encoding, Name, Sheet, read_rows, refuse_repeats


def _chance(description: str = "") -> Any:
    return Field(ge=0, le=1, description=description)


def _log(chance: float) -> float:
    return math.log(chance) if chance else -math.inf


def _log_not(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else -math.inf


def _found(faults: Iterable[tuple[float, float]]) -> float:
    """The mean chance of an alarm, given each fault's rate and its log-chance of being missed."""
    rates, missed = np.array(list(faults)).T
    return math.fsum(rates * np.abs(np.expm1(missed))) / math.fsum(rates)


Count = Annotated[Whole, Field(ge=1, description="m₀, the parameters that a check reads")]
Miss = Annotated[Number, _chance("P_NA, the chance that a spoiled parameter reads sound")]
FalseAlarm = Annotated[Number, _chance("P_KA, the chance that a sound parameter reads spoiled")]
FaultyAlarm = Annotated[Number, _chance("P_KA1, the same on a faulty channel of the tester")]
CoveredShare = Annotated[
    Number, _chance("γ, the share of failures, the tester's aside, that the check covers")
]
LinkedShare = Annotated[
    Number, _chance("γ₁, the share of covered failures that spoil two parameters")
]
TesterShare = Annotated[Number, _chance("d, the share of all failures that are in the tester")]


def refuse_lone_link(parameters: int, linked: float) -> None:
    if parameters == 1 and linked:
        raise sj.ModelError(
            "parameters is 1, but a linked fault spoils two. It must be at least 2, unless "
            "linked_share is 0."
        )


@entry(CONTROL, "figures 1 and 2")
def detection_probability(
    parameters: Count = 10,
    miss: Miss = 0.1,
    false_alarm: FalseAlarm = 0.05,
    false_alarm_faulty: FaultyAlarm = 0.08,
    covered_share: CoveredShare = 0.7,
    linked_share: LinkedShare = 0.4,
    tester_share: TesterShare = 0.1,
) -> float:
    """The chance that a built-in check finds a hidden failure, with all parameters alike.

    This is α (24), the argument detection of periodic_control.

    Returns
    -------
    float

    Examples
    --------
    >>> round(detection_probability(parameters=2, covered_share=0.4), 5)
    0.40329
    """
    covered = covered_share * (1 - tester_share)
    refuse_lone_link(parameters, covered * linked_share)

    def others_quiet(affected: int) -> float:
        return (parameters - affected) * _log_not(false_alarm) if parameters > affected else 0.0

    return _found(
        [
            (covered * (1 - linked_share), _log(miss) + others_quiet(1)),
            (covered * linked_share, 2 * _log(miss) + others_quiet(2)),
            (tester_share, _log_not(false_alarm_faulty) + others_quiet(1)),
            ((1 - covered_share) * (1 - tester_share), others_quiet(0)),
        ]
    )


@dataclass(frozen=True)
class _Parameter:
    name: Name
    miss: Annotated[Number, _chance()]
    false_alarm: Annotated[Number, _chance()]
    false_alarm_faulty: Annotated[Number, _chance()]
    failure_rate: Annotated[Number, Field(ge=0)]
    tester_rate: Annotated[Number, Field(ge=0)]


def _names(value: Any) -> frozenset[str]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    if not is_list or not (names := frozenset(str(name).strip() for name in value)):
        raise sj.ModelError("It must be a list of the parameters' names.")
    return names


@dataclass(frozen=True)
class _LinkedFault:
    parameters: Annotated[Any, BeforeValidator(_names)]
    failure_rate: Annotated[Number, Field(ge=0)]


_SAMPLE = [
    _Parameter("voltage", 0.05, 0.02, 0.08, 3e-4, 2e-5),
    _Parameter("gain", 0.1, 0.05, 0.08, 2e-4, 4e-5),
    _Parameter("noise", 0.2, 0.05, 0.1, 1e-4, 4e-5),
]


@entry(CONTROL, "equation 23")
def general_detection_probability(
    parameters: Annotated[
        Any,
        Field(
            description="Rows, or a CSV or xlsx path, with name, miss, false_alarm, "
            "false_alarm_faulty, failure_rate (of faults in this parameter alone) and tester_rate "
            "(of its channel); by default a sample of three"
        ),
    ] = None,
    linked: Annotated[
        Any,
        Field(
            description="Faults that spoil several parameters: a list of mappings with "
            "parameters (their names) and failure_rate"
        ),
    ] = (),
    uncovered_rate: Annotated[
        Number, Field(ge=0, description="Λ_N, the rate of faults that spoil no parameter")
    ] = 0,
    *,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
) -> float:
    """The chance that a built-in check finds a hidden failure, parameter by parameter.

    This is α (23): the chance of an alarm, averaged by failure rate over faults in one parameter,
    in a linked set, in the tester, and outside the covered part.

    Returns
    -------
    float

    Examples
    --------
    >>> reading = {"name": "gain", "miss": 0.1, "false_alarm": 0, "false_alarm_faulty": 0}
    >>> round(general_detection_probability([reading | {"failure_rate": 3, "tester_rate": 1}]), 6)
    0.675
    """
    rows = _SAMPLE
    if parameters is not None:
        rows = read_rows(
            "parameters", parameters, _Parameter, encoding=encoding, decimal=decimal, sheet=sheet
        )
    names = [row.name for row in rows]
    refuse_repeats("parameters", names)
    spoiled = np.array([_log(row.miss) for row in rows])
    quiet = np.array([_log_not(row.false_alarm) for row in rows])
    # Sums from each end leave one term out without a subtraction, which −inf would not survive.
    before = np.concatenate([[0], np.cumsum(quiet)[:-1]])
    after = np.concatenate([np.cumsum(quiet[::-1])[::-1][1:], [0]])

    faults = [(uncovered_rate, quiet.sum())]
    for row, own, others in zip(rows, spoiled, before + after, strict=True):
        faults.append((row.failure_rate, own + others))
        faults.append((row.tester_rate, _log_not(row.false_alarm_faulty) + others))
    for fault in _linked_faults(linked, names):
        inside = [name in fault.parameters for name in names]
        faults.append((fault.failure_rate, np.where(inside, spoiled, quiet).sum()))
    if not any(rate for rate, _ in faults):
        raise sj.ModelError("no fault ever occurs. Give one a failure_rate above 0.")
    return _found(faults)


def _linked_faults(linked: Any, names: list[str]) -> list[_LinkedFault]:
    if not isinstance(linked, list | tuple) or not all(isinstance(x, Mapping) for x in linked):
        raise sj.ModelError("linked must be a list of mappings with parameters and failure_rate.")
    problems: list[str] = []
    faults = []
    for number, row in enumerate(linked, start=1):
        place = f"linked, row {number}: "
        faults.append(validated(_LinkedFault, row, problems, place))
        for name in sorted(faults[-1].get("parameters", frozenset()).difference(names)):
            near = closest(name, names)
            mend = f"Did you mean {near!r}?" if near else "Use the names in parameters."
            problems.append(f"{place}there is no parameter {name!r}. {mend}")
    refuse(problems)
    return [_LinkedFault(**fault) for fault in faults]
