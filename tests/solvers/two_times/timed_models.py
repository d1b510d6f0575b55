"""Models in which two general times are under way at once."""

import numpy as np
from scipy import stats

import sojourn as sj
from composition.composed_parts import part

LOYAL = {"size": 1, "preempt": False}
LIFE, REPAIR = sj.Weibull(2.5, 1000), sj.Lognormal(mean=48, sd=24)


def standby(life=LIFE, repair=REPAIR):
    edges = [("ok", "failed", {"after": life, "crew": "duty"})]
    unit = part([*edges, ("failed", "ok", {"after": repair, "crew": "team"})])
    return sj.compose({"unit": unit}, 1, {"duty": LOYAL, "team": LOYAL}, {"unit": 2})


def parallel(life=LIFE, repair=REPAIR):
    return sj.compose({"unit": sj.part(life, repair, crew="team")}, 1, {"team": LOYAL}, {"unit": 2})


def block(period="T", life=LIFE):
    edges = [("ok", "ok", {"after": life, "cost": 20, "failures": 1})]
    edges += [("ok", "ok", {"after": sj.Calendar(period), "cost": 1})]
    return part(edges, parameters={"T": 1500})


def hidden(life="weibull(2, 20000)", offset=0):
    return part(
        [("ok", "stuck", {"after": life}), ("stuck", "ok", {"after": sj.Calendar(2190, offset)})]
    )


def minimal(life=LIFE, repair="lognormal(mean=24, sd=10)", period=1500):
    edges = [("ok", "repair", {"after": life}), ("repair", "ok", {})]
    edges += [(state, "ok", {"after": period, "restart": True}) for state in ("ok", "repair")]
    return part(
        edges, states={"ok": {"clock": "age"}, "repair": {"clock": "age", "sojourn": repair}}
    )


class Draws:
    """``erlang`` makes each time an Erlang law: as ``"phases"``, or as SciPy's ``"own"``."""

    def __init__(self, seed, erlang=None):
        self.rng, self.erlang = np.random.default_rng(seed), erlang

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def time(self, mean):
        mean *= self.pick(0.5, 1, 1.5)
        if self.erlang:
            phases = self.pick(2, 3)
            hidden = stats.gengamma(phases, 1, scale=mean / phases)
            return sj.Erlang(phases, mean) if self.erlang == "phases" else hidden
        return self.pick(
            sj.Weibull(self.pick(0.7, 1.5, 3), mean),
            sj.Lognormal(mean=mean, sd=mean * self.pick(0.3, 1)),
            sj.Gamma(self.pick(0.6, 2.5), mean / 2),
            sj.Uniform(mean * self.pick(0, 0.5), 1.5 * mean),
            sj.Empirical([mean / 2, mean, 2 * mean]),
            f"fixed({mean})",
        )

    def unit(self, life, repair, ageing=None, mending=None):
        failure, back = ({"after": x} if x else {"rate": y} for x, y in ((life, 0.2), (repair, 1)))
        edges = [
            ("ok", "down", failure | (ageing or {})),
            ("down", "ok", back | (mending or {}) | {"cost": 1}),
        ]
        return part(edges)

    def model(self, kind):
        measures = {"spent": "mean(cost)"}
        team, crews = {"mending": {"crew": "team"}}, {"team": LOYAL}
        if kind == "graph":
            edges = [("ok", "repair", {"after": self.time(4)}), ("repair", "ok", {"cost": 1})]
            edges += [("ok", "worn", {"rate": 0.2}), ("worn", "repair", {"rate": 0.5})]
            end = {"after": self.pick(3.3, sj.Weibull(3, 7)), "restart": True, "cost": 3}
            edges += [(state, "ok", end) for state in ("ok", "worn", "repair")]
            states = {state: {"clock": "age"} for state in ("ok", "worn", "repair")}
            states["repair"]["sojourn"] = self.time(0.7)
            return part(edges, ("ok", "worn"), states, measures=measures)
        if kind == "calendar":
            dates = {"after": sj.Calendar(self.pick(2, 3), self.pick(0, 1)), "cost": 2}
            edges = [("ok", "stuck", {"after": self.time(4)}), ("stuck", "repair", dates)]
            edges += [("repair", "ok", {"after": self.time(1)}), ("ok", "repair", {"rate": 0.1})]
            edges += [("ok", "ok", {"after": sj.Calendar(6), "cost": 1})] * self.pick(0, 1)
            return part(edges, measures=measures)
        if kind == "pair":
            parts = {name: self.unit(self.time(4), self.time(1), **team) for name in "ab"}
            crews = {"team": self.pick(LOYAL, 1)}
            return sj.compose(parts, self.pick(1, 2), crews, measures=measures)
        if kind == "copies":
            unit = self.unit(self.time(4), self.time(1), **team)
            return sj.compose({"a": unit}, 1, crews, {"a": 2}, measures=measures)
        if kind == "shop":
            unit, crews = self.unit(None, self.time(2), **team), {"team": LOYAL | {"size": 2}}
            return sj.compose({"a": unit}, 2, crews, {"a": 4}, measures=measures)
        if kind == "crew":
            parts = {
                "a": self.unit(self.time(4), self.time(1), **team),
                "b": self.unit(None, self.time(1), **team),
            }
            return sj.compose(parts, "a or b >= 2", crews, {"b": 2}, measures=measures)
        assert kind == "series"
        resting = {"ageing": {"when": "a and b and c"}}
        parts = {name: self.unit(self.time(4), self.time(1), **resting) for name in "ab"}
        return sj.compose(parts | {"c": self.unit(None, None, **resting)}, measures=measures)


KINDS = ("graph", "calendar", "pair", "copies", "shop", "crew", "series")
