import pytest

import sojourn as sj
from sojourn_library import failure_rate_line


def test_least_squares():
    line = failure_rate_line([1, 2, 3], [2e-9, 5e-9, 5e-9])
    expected = {"base_rate": 1e-9, "element_rate": 1.5e-9, "correlation": 3**0.5 / 2}
    assert line.to_dict() == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_level_line():
    line = failure_rate_line([1, 2], [3e-6, 3e-6])
    assert (line.base_rate, line.element_rate, line.correlation) == (3e-6, 0, 0)


@pytest.mark.parametrize(
    ("sizes", "message"), [([1, 2, 3], "of one length"), ([4, 4], "two different sizes")]
)
def test_data_that_fix_no_line_are_refused(sizes, message):
    with pytest.raises(sj.ModelError, match=message):
        failure_rate_line(sizes, [1, 2])
