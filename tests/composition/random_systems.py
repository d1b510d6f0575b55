"""Small random systems that mix every tie, with at most one general time under way."""

import networkx as nx
import numpy as np

import sojourn as sj

#: What the one general time is.
KINDS = ("none", "crew", "calendars", "clock", "pause")


def graph(edges, up, **states):
    found = nx.MultiDiGraph()
    for source, target, attributes in edges:
        found.add_edge(source, target, **attributes)
    for state in found:
        found.nodes[state].update(up=state in up, **states.get(state, {}))
    return found


class Draws:
    def __init__(self, seed, kind):
        self.rng, self.kind = np.random.default_rng(seed), kind
        self.stocked = self.chance(0.6)

    def chance(self, p):
        return bool(self.rng.random() < p)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 2)

    def phases(self, low, high):
        mean = self.number(low, high)
        return self.pick(sj.Exponential(mean=mean), sj.Exponential(mean=mean), sj.Erlang(2, mean))

    def general(self, low, high):
        mean = self.number(low, high)
        laws = sj.Weibull(2.5, mean), sj.Lognormal(mean=mean, sd=mean / 2), sj.Uniform(0, 2 * mean)
        return self.pick(mean, mean, sj.Empirical([0, mean / 2, 2 * mean]), *laws)

    def gate(self, *whens):
        return self.pick({}, {"crew": "helpers"}, {"crew": "team"}, {"when": self.pick(*whens)})

    def machine(self):
        """It fails, may need a part, and is repaired, not always at the first try."""
        repair = self.general(0.5, 2) if self.kind == "crew" else self.phases(0.5, 2)
        crew = "team" if self.kind == "crew" else self.pick("team", "helpers")
        duty = self.pick({}, {"crew": "duty"}, {"when": "grid"})
        edges = [("ok", "failed", {"after": self.phases(4, 10), **duty})]
        edges += [("ok", "failed", {"event": "storm", "cost": 2})] * self.chance(0.4)
        supply = {"takes": "part"} if self.stocked else self.pick({"after": 0}, {"rate": 3})
        edges.append(("failed", "repair", supply | self.pick({}, {}, {"when": "grid"})))
        states, form = {"repair": {"cost": 1}}, self.pick("after", "sojourn", "kernel")
        if form == "after":
            edges.append(("repair", "ok", {"after": repair, "crew": crew, "cost": 5}))
        elif form == "sojourn":
            states["repair"]["sojourn"] = repair
            edges.append(("repair", "ok", {"probability": 0.8, "crew": crew, "cost": 5}))
            edges.append(("repair", "failed", {"probability": 0.2, "crew": crew}))
        else:
            quick = self.general(0.1, 0.5) if self.kind == "crew" else sj.Exponential(mean=0.3)
            edges.append(("repair", "ok", {"probability": 0.6, "after": repair, "crew": crew}))
            edges.append(("repair", "ok", {"probability": 0.4, "after": quick, "crew": crew}))
        if self.kind == "calendars" and self.chance(0.7):
            date = sj.Calendar(self.pick(4, 6, 12), self.pick(0, 1, 3, 20))
            edges.append(("ok", "service", {"after": date, **self.gate("grid", "not grid_off")}))
            edges.append(("service", "ok", {"rate": 2, "crew": "helpers", "cost": 1}))
            states["service"] = {"down": "planned"}
        return graph(edges, {"ok"}, **states)

    def grid(self):
        edges = [("on", "off", {"rate": self.number(0.05, 0.3)})]
        edges.append(("on", "off", {"rate": 0.05, "event": "storm"}))
        edges.append(
            ("off", "on", {"rate": self.number(0.5, 2), **self.pick({}, {"crew": "helpers"})})
        )
        return graph(edges, {"on"})

    def standby(self):
        edges = [
            ("ready", "starting", {"after": 0, "when": "not grid"}),
            ("starting", "running", {"probability": 0.8}),
            ("starting", "failed", {"probability": 0.2, "cost": 3}),
            ("running", "failed", {"rate": 0.4}),
            ("running", "ready", {"after": 0, "when": "grid"}),
            ("failed", "ready", {"rate": 1, "crew": "helpers"}),
        ]
        return graph(edges, {"ready", "starting", "running"}, starting={"sojourn": 0})

    def tested(self):
        short, long = sj.Calendar(self.pick(2, 3), self.pick(0, 1)), sj.Calendar(self.pick(6, 8))
        edges = [
            ("ok", "stuck", {"rate": 0.1}),
            ("ok", "leaking", {"rate": 0.05}),
            ("stuck", "ok", {"after": short, "cost": 1, **self.gate("grid", "machine >= 1")}),
            ("stuck", "ok", {"after": long, "cost": 4, **self.gate("grid")}),
            ("leaking", "leaking", {"after": short, "cost": 1, **self.gate("grid")}),
            ("leaking", "ok", {"after": long, "cost": 4, **self.gate("machine >= 1")}),
        ]
        return graph(edges, {"ok"})

    def ageing(self):
        """Minimal repair on a running clock, and an overhaul at a fixed age."""
        age, clock = self.pick(3, 5), {"clock": "age"}
        edges = [
            ("ok", "repair", {"after": sj.Weibull(2, 4), **self.pick({}, {"when": "grid"})}),
            ("repair", "ok", {"rate": 2, "cost": 2, **self.gate("grid")}),
            ("ok", "overhaul", {"after": age, **self.pick({}, {"when": "machine >= 1"})}),
            ("repair", "overhaul", {"after": age, **self.pick({}, {"when": "grid"})}),
            ("ok", "overhaul", {"rate": 0.2}),
            ("repair", "overhaul", {"rate": 0.2}),
            ("overhaul", "ok", {"rate": 2, "crew": "team"}),
        ]
        return graph(edges, {"ok"}, ok=clock, repair=clock, overhaul={"down": "planned"})

    def pausing(self):
        held = self.pick({"when": "not grid"}, {"when": "grid"}, {"crew": "helpers"})
        edges = [("ok", "worn", {"after": self.general(1, 3), **held})]
        edges += [("ok", "worn", {"after": sj.Weibull(1.5, 3), "cost": 2, **held})] * self.chance(
            0.3
        )
        edges += [("ok", "ok", {"rate": 0.1})] * self.chance(0.5)
        return graph([*edges, ("worn", "ok", {"rate": 1, "cost": 1})], {"ok"})

    def stocks(self):
        if not self.stocked:
            return None
        batch, size = self.pick(1, 1, 2), self.pick(0, 1, 2)
        stock = {"size": size, "batch": batch, "reorder": size - self.pick(1, min(size + 1, 2))}
        found = {"part": stock | {"lead_time": self.pick(0, self.phases(1, 3), self.phases(1, 3))}}
        if self.chance(0.3):
            found["part"] |= {"source": "depot", "lead_time": sj.Exponential(mean=1)}
            found["depot"] = {
                "size": 1,
                "batch": self.pick(1, 2),
                "lead_time": "exponential(mean=2)",
            }
        return found


def random_system(seed, kind):
    draws = Draws(seed, kind)
    third = {"calendars": draws.tested, "clock": draws.ageing, "pause": draws.pausing}
    parts = {
        "machine": draws.machine(),
        "grid": draws.grid(),
        "x": third.get(kind, draws.standby)(),
    }
    parts = {name: parts[name] for name in draws.rng.permutation(list(parts)).tolist()}
    copies = {
        "machine": draws.pick(1, 2, 2),
        "x": 1 if kind in ("clock", "pause") else draws.pick(1, 2),
    }
    crews = {
        "team": {"size": 1, "preempt": kind != "crew" and draws.chance(0.4)},
        "helpers": {"size": draws.pick(2, 3), "preempt": draws.chance(0.7)},
        "duty": {"size": 1, "preempt": draws.chance(0.5)},
    }
    ties = [data for part in parts.values() for _, _, data in part.edges(data=True)]
    crews = {name: crew for name, crew in crews.items() if any(t.get("crew") == name for t in ties)}
    measures = {"spent": "mean(cost)", "at_work": "mean(machine)", "others": "mean(0.5 * x * grid)"}
    measures |= {f"busy_{name}": f"mean({name})" for name in crews}
    if stocks := draws.stocks():
        measures |= {
            f"stock_{k}": f"mean(part{k})" for k in ("", "_waiting", "_ordered", "_orders")
        }
    up = draws.pick(
        "machine >= 1 and (grid or x)", "machine + grid + x >= 3", "grid or x or machine"
    )
    return sj.compose(parts, up, crews, copies, stocks=stocks, measures=measures)
