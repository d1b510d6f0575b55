"""A comparison in a test is as tight as it reads."""

import ast
from pathlib import Path

import pytest

#: Functions that add an absolute tolerance of their own, unless this keyword gives one.
FLOORS = {"approx": "abs", "allclose": "atol", "isclose": "atol"}


def hidden_floors(source):
    """The lines on which any two small enough numbers would pass for equal."""
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and (function := ast.unparse(call.func)) != "math.isclose":
            floor = FLOORS.get(function.rpartition(".")[2])
            if floor and floor not in [keyword.arg for keyword in call.keywords]:
                yield call.lineno


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("pytest.approx(x, rel=1e-9)", [1]),
        ("approx(x, 1e-9)", [1]),
        ("pytest.approx(x)", [1]),
        ("np.allclose(x, y, rtol=1e-9)", [1]),
        ("pytest.approx(x, rel=1e-9, abs=0)", []),
        ("math.isclose(x, y)", []),
    ],
)
def test_a_hidden_floor_is_found(source, lines):
    assert list(hidden_floors(source)) == lines


def test_no_test_has_a_hidden_floor():
    tests = Path(__file__).parent
    found = [
        f"{path.relative_to(tests)}:{line}"
        for path in sorted(tests.rglob("*.py"))
        for line in hidden_floors(path.read_text(encoding="utf-8"))
    ]
    assert not found, f"Use small_models.close, or state abs= or atol=, at {', '.join(found)}"
