import numpy as np
import pytest


@pytest.fixture
def parts():
    columns = ("name", "count", "failure_rate", "repair_time", "stock", "resupply_time")
    rows = [
        ("power supply", 1, 2e-4, 3, 1, 240),
        ("amplifier", 4, 1e-4, 5, 2, 400),
        ("relay", 12, 5e-5, 1.5, 3, 120),
    ]
    return [dict(zip(columns, row, strict=True)) for row in rows]


@pytest.fixture(params=range(4), ids="seed{}".format)
def rng(request):
    """A test that takes this runs once for each of several seeds."""
    return np.random.default_rng(request.param)
