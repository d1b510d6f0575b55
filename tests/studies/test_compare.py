import math
import re

import pytest

import sojourn as sj
from small_models import close


def designs():
    pump = sj.part("life", 10)
    pump.graph |= {"parameters": {"life": 990}, "time_unit": "h"}
    priced = pump.copy()
    priced.nodes["failed"]["cost"] = 100
    return {"one": priced, "two": sj.compose({"pump": pump}, 1, copies={"pump": 2})}


def test_each_design_has_its_own_measures():
    found = sj.compare(designs())
    assert dict(found["unavailability"]) == close({"one": 0.01, "two": 1e-4}, 1e-12)
    assert found["mttf"]["one"] == close(990, 1e-12)
    assert found["mean(cost)"]["one"] == close(1, 1e-12) and math.isnan(found["mean(cost)"]["two"])
    assert found.to_dict()["mean(cost)"]["two"] is None
    assert [*found.to_pandas()["design"]] == ["one", "two"]
    assert [bar.get_width() for bar in found.plot().patches] == close([0.01, 1e-4], 1e-12)


def test_simulated_designs_carry_intervals():
    options = {"method": "simulate", "seed": 1, "precision": 0.05}
    found = sj.compare(designs(), "unavailability", parameters={"life": 40}, **options)
    for name, exact in (("one", 0.2), ("two", 0.04)):
        assert found["unavailability low"][name] < exact < found["unavailability high"][name]


def test_mistakes_name_the_design():
    with pytest.raises(sj.ModelError, match=r"design 'two'.*cost"):
        sj.compare(designs(), ["mean(cost)"])
    with pytest.raises(sj.ModelError, match="Did you mean 'life'"):
        sj.compare(designs(), parameters={"lief": 1})
    daily = sj.part(40, 1)
    daily.graph["time_unit"] = "d"
    with pytest.warns(sj.SojournWarning, match="units of time differ"):
        sj.compare(designs() | {"three": daily}, ["mttf"])


def test_one_report_holds_all_designs(tmp_path):
    page = sj.report(designs(), tmp_path / "both.html", measures=["mttf"]).read_text("utf-8")
    assert page.count("<article>") == 2 and ">50490<" in page
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len({*ids}) and {*re.findall(r'(?:href="|url\()#([^")]+)', page)} <= {*ids}
