import pytest

import sojourn as sj
from sojourn.units import hours_in, read_scale, read_unit


def test_the_lengths_of_units_of_time():
    units = ("ms", "Sec", "minutes", "hrs", "d", "wk", "mo", "a", "Years", "m", "cycles", "")
    hours = [1 / 3_600_000, 1 / 3600, 1 / 60, 1, 24, 168, 730, 8760, 8760, None, None, None]
    assert [hours_in(unit) for unit in units] == hours


@pytest.mark.parametrize(
    ("texts", "is_rate", "in_hours"),
    [
        ("days|in d|(d)", False, 24),
        ("1000 h|kh|×10³ h|thousand hours", False, 1000),
        ("per h|1/h|/hr|h^-1|h⁻¹|h-1|h^(-1)|failures per operating hour", True, 1),
        ("1/yr|per annum|p.a.|per_year|events/a", True, 1 / 8760),
        ("FIT|FITs|1e-9/h|per billion hours", True, 1e-9),
        ("per million hours|per 1e6 h|1/10^6 h|1/(10⁶ h)|per 1,000,000 h|FPMH", True, 1e-6),
        ("×1e-6/h|x 10^-6 per hour|10⁻⁶ h⁻¹|E-6/h|10-6/h|10^-6 1/h|ppm/h", True, 1e-6),
        ("%/1000 h|percent per thousand hours", True, 1e-5),
    ],
)
def test_units_in_their_spellings(texts, is_rate, in_hours):
    for text in texts.split("|"):
        unit = read_unit(text)
        assert unit, text
        assert (unit.is_rate, unit.factor("hours")) == (is_rate, in_hours), text


@pytest.mark.parametrize("text", ["", "per demand", "per 106 h", "10e6 h", "h/yr", "km", "%"])
def test_what_is_no_unit(text):
    assert read_unit(text) is None


def test_scales():
    scales = [float(read_scale(text)) for text in ("%", "×1e-6", "per million", "in thousands")]
    assert scales == [0.01, 1e-6, 1e-6, 1000]
    assert read_scale("per h") is read_scale("") is None


def test_a_unit_converts_only_to_a_unit_of_the_calendar():
    assert read_unit("per d").factor("wk") == 7
    with pytest.raises(sj.ModelError, match="'cycles'"):
        read_unit("h").factor("cycles")
