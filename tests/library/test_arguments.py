import inspect
import math
import typing

import numpy as np
import pytest

import sojourn as sj
import sojourn_library as lib

FUNCTIONS = [getattr(lib, name) for name in lib.__all__ if name.islower()]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("value", [math.nan, math.inf, -1, True, np.True_, "?", 1j])
def test_every_argument_refuses_what_is_no_amount(function, value):
    for name, declared in inspect.signature(function).parameters.items():
        is_flag = typing.get_args(declared.annotation)[0] is bool
        is_path = value == "?" and declared.default is None
        is_file_option = declared.kind is declared.KEYWORD_ONLY
        if not (is_flag and value == 1) and not is_path and not is_file_option:
            with pytest.raises(sj.ModelError, match=name):
                function(**{name: value})


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (
            lib.repair_shop,
            {"repairers": 0},
            "repairers is 0. It must be a whole number, at least 1",
        ),
        (lib.repair_shop, {"devices": 2.5}, "a whole number from 1 to 2,000,000"),
        (lib.repair_shop, {"devices": None}, "devices is None"),
        (lib.repair_shop, {"repair_rate": 0}, "repair_rate is 0. It must be a number, above 0"),
        (lib.repair_shop, {"repairer": 1}, "no argument 'repairer'. Did you mean 'repairers'"),
        (lib.repair_shop, {"x": 1}, "It takes devices, repairers"),
        (lib.periodic_control, {"detection": 1.2}, "detection is 1.2. .* from 0 to 1"),
        (lib.periodic_control, {"calendar": 7}, "true or false"),
        (lib.restoration_time, {"transport_time": "pareto(0.8)"}, "mean is infinite"),
        (lib.ageing_durability, {"confidence": 1}, "above 0 and below 1"),
        (lib.ageing_reserve, {"devices": 3, "required": 4}, "at most devices, which is 3"),
        (lib.ageing_efficiency, {"time": [1, -1]}, "time is .* at least 0"),
        (lib.block_maintenance, {"strategy": "flexibel"}, "Did you mean 'flexible'"),
        (lib.block_maintenance, {"lifetime": "weibul(2, 9)"}, "lifetime is .* mean 'weibull'"),
        (lib.block_maintenance, {"lifetime": "weibull(2, eta)"}, "lifetime is .* 'eta'"),
    ],
)
def test_a_message_names_the_argument_and_the_mend(function, arguments, message):
    with pytest.raises(sj.ModelError, match=message):
        function(**arguments)


def test_one_error_lists_every_fault():
    with pytest.raises(sj.ModelError, match=r"(?s)3 problems.*stock is given twice.*demand_rate"):
        lib.spares_per_device(1, 0, 1, None, None, 1, stock=2)


def test_numpy_numbers_become_python_numbers():
    graph = lib.repair_shop(np.float64(3), np.int8(1), np.float32(0.5), np.array(2))
    assert [type(state) for state in graph] == [int] * 4
    assert graph.graph["parameters"] == {"failure_rate": 0.5, "repair_rate": 2}
    assert {type(value) for value in graph.graph["parameters"].values()} == {float}
