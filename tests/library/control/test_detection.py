from fractions import Fraction

import pytest

import sojourn as sj
from small_models import close
from sojourn_library import detection_probability, general_detection_probability


def equation_24(m, *numbers):
    miss, false_alarm, faulty, covered, linked, d = map(Fraction, numbers)
    q = 1 - false_alarm
    return float(
        covered * (1 - d) * (1 - linked) * (1 - miss * q ** (m - 1))
        + covered * linked * (1 - d) * (1 - miss**2 * q ** (m - 2))
        + d * (1 - (1 - faulty) * q ** (m - 1))
        + (1 - covered) * (1 - d) * (1 - q**m)
    )


def row(name, *numbers):
    columns = ("miss", "false_alarm", "false_alarm_faulty", "failure_rate", "tester_rate")
    return {"name": name, **dict(zip(columns, numbers, strict=True))}


def test_both_forms_agree_with_equation_24(rng):
    m, numbers = int(rng.integers(2, 20)), rng.uniform(0, [1, 0.2, 1, 1, 1, 1]).tolist()
    expected = close(equation_24(m, *numbers), 1e-13)
    assert detection_probability(m, *numbers) == expected

    *chances, covered, linked, d = numbers
    rows = [row(i, *chances, covered * (1 - d) * (1 - linked) / m, d / m) for i in range(m)]
    each = covered * (1 - d) * linked / (m - 1)
    pairs = [{"parameters": [i, i + 1], "failure_rate": each} for i in range(m - 1)]
    assert general_detection_probability(rows, pairs, (1 - covered) * (1 - d)) == expected


@pytest.mark.parametrize(
    "arguments",
    [
        (5, 0.1, 1e-20, 1e-20, 0, 0.5, 0.5),
        (2, 0, 1, 1, 1, 1, 0),
        (2, 0.5, 1, 0, 1, 1, 0),
        (3, 1, 0, 0, 0.5, 0.5, 0.5),
        (1, 0.1, 0.05, 0.08, 0.7, 0, 0.1),
    ],
)
def test_tiny_and_boundary_chances(arguments):
    expected = pytest.approx(equation_24(*arguments), rel=1e-13, abs=0)
    assert detection_probability(*arguments) == expected


def test_one_parameter_cannot_be_linked():
    with pytest.raises(sj.ModelError, match="at least 2, unless linked_share is 0"):
        detection_probability(parameters=1, linked_share=0.4)


def test_unlike_parameters():
    rows = [row("a", 0.1, 0.2, 0.3, 1, 2), row("b", 0.4, 1, 0.6, 3, 4), row("c", 0.7, 0, 0.5, 0, 0)]
    linked = [{"parameters": ["b", "c"], "failure_rate": 5}]
    # A sound b always raises the alarm, so only faults that touch b can be missed.
    missed = 3 * 0.8 * 0.4 + 4 * 0.8 * 0.4 + 5 * 0.8 * 0.4 * 0.7
    assert general_detection_probability(rows, linked, 6) == close(1 - missed / 21, 1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"linked": [{"parameters": ["gian"], "failure_rate": 1}]}, "Did you mean 'gain'"),
        ({"linked": [{"parameters": "gain", "failure_rate": 1}]}, "a list of the parameters"),
        ({"linked": [["gain", "noise"]]}, "list of mappings"),
        ({"parameters": [row("a", 2, 0, 0, 1, 1)]}, "miss is 2. It must be a number from 0 to 1"),
        ({"parameters": [row("a", 0, 0, 0, 0, 0)]}, "no fault ever occurs"),
        ({"parameters": [row("a", 0, 0, 0, 1, 1)] * 2}, "two rows named 'a'"),
    ],
)
def test_bad_faults_are_refused(arguments, message):
    with pytest.raises(sj.ModelError, match=message):
        general_detection_probability(**arguments)
