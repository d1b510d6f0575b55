import pytest

import sojourn as sj
from sojourn import expressions

VALUES = {"lambda": 2.0, "λ": 3.0, "E": 5.0, "сутки": 24.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2*lambda + λ", 7),
        ("1 - 2 - 3", -4),
        ("8 / 4 / 2", 1),
        ("2^3^2", 512),
        ("-2**2", -4),
        ("2^-1", 0.5),
        ("(1 - .5) / 1e-1", 5),
        ("max(E, сутки, 1) − min(1, 2) × sqrt(4)", 22),
        ("log(exp(0))", 0),
    ],
)
def test_values(text, value):
    tree = expressions.parse(text)
    assert expressions.evaluate(tree, VALUES) == value
    assert expressions.evaluate(expressions.parse(expressions.unparse(tree)), VALUES) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9^9^9^9", "not a finite number"),
        ("1e999", "infinite"),
        ("(" * 100 + "1" + ")" * 100, "nests over 40 deep"),
        ("1+" * 6000 + "1", "over the limit of 10,000"),
        ("2 lambda", r"Write \* between factors"),
        ("0,5", "decimals with a point"),
        ("(1 + 2", "ends too soon"),
        ("sqr(2)", "Did you mean 'sqrt'"),
        ("__import__('os')", "unexpected"),
        ("a.b", "unexpected"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, message):
    with pytest.raises(sj.ModelError, match=message):
        expressions.parse(text)
