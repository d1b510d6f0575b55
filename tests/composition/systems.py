"""Systems whose answers are known."""

from pathlib import Path

import sojourn as sj
from composition.composed_parts import part

ONE_CREW = {"team": {"size": 1, "preempt": False}}
PUMP_STATION = Path(__file__).parents[2] / "examples" / "pump_station.yaml"


def channel(offset=0, rate=1e-6, period=8760):
    return sj.part(sj.Exponential(rate=rate), sj.Calendar(period, offset))


def utility(back, failure=1e-3):
    return sj.part(1 / failure, 1 / back)


def machines(count=10, repair="fixed(5)", crews=ONE_CREW):
    return sj.compose({"machine": sj.part(100, repair, crew="team")}, 1, crews, {"machine": count})


def battery(lasts=0.25):
    return part(
        [
            ("full", "draining", {"after": 0, "when": "not utility"}),
            ("draining", "full", {"after": 0, "when": "utility"}),
            ("draining", "empty", {"after": lasts}),
            ("empty", "full", {"after": 0, "when": "utility"}),
        ],
        up=("full", "draining"),
    )


def generator(up=("ready", "starting", "running")):
    return part(
        [
            ("ready", "starting", {"after": 0, "when": "not utility"}),
            ("starting", "running", {"probability": 0.98}),
            ("starting", "failed", {"probability": 0.02}),
            ("running", "failed", {"rate": 0.01}),
            ("running", "ready", {"after": 0, "when": "utility"}),
            ("failed", "ready", {"after": 0, "when": "utility"}),
        ],
        up=up,
        states={"starting": {"sojourn": 0}},
    )


def backed_up(standby, back):
    return sj.compose({"utility": utility(back), "standby": standby}, "utility or standby")


def consumer(rate=1e-3, stock="seal"):
    return part([("ok", "waiting", {"rate": rate}), ("waiting", "ok", {"takes": stock})])


def stocked(lead_time, **more):
    stocks = {"seal": {"size": 2, "lead_time": lead_time} | more}
    return sj.compose({"unit": consumer()}, 1, copies={"unit": 5}, stocks=stocks)


#: By name: a system, a measure, and its value from a closed form.
CASES = {
    "1oo2": (
        lambda: sj.compose({"a": channel()}, 1, copies={"a": 2}),
        "unavailability",
        2.54118295224e-5,
    ),
    "staggered": (
        lambda: sj.compose({"a": channel(), "b": channel(4380)}, 1),
        "unavailability",
        1.59032446216e-5,
    ),
    "2oo3": (
        lambda: sj.compose({"a": channel(), "b": channel(), "c": channel()}, 2),
        "unavailability",
        7.59028896777e-5,
    ),
    "two faults": (
        lambda: sj.compose({"stuck": channel(0, 6e-7, 2190), "leaking": channel(0, 4e-7)}),
        "unavailability",
        2.40542287526e-3,
    ),
    "Takács": (machines, "mean(machine)", 9.36753013072),
    "Takács, a bare crew": (lambda: machines(crews={"team": 1}), "mean(machine)", 9.36753013072),
    "battery": (lambda: backed_up(battery(), 20), "unavailability", 3.36880505929e-7),
    "generator": (lambda: backed_up(generator(), 0.5), "unavailability", 7.82748229032e-5),
    "Palm": (lambda: stocked(sj.Exponential(mean=720)), "mean(unit)", 3.95143250698),
    "Palm, on hand": (lambda: stocked(sj.Erlang(3, 720)), "mean(seal)", 0.203536087998),
}
