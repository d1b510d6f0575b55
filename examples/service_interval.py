"""From a maintenance export to a service interval with its error bars.

The export is made up: ``make_up_export`` draws it from known laws, so that the answer can be
checked. Pumps last a Weibull(2.5, 1000) time, and have been serviced at the age of 900 h.
"""

import csv
import datetime as dt

import networkx as nx
import numpy as np

import sojourn as sj

START, END = dt.datetime(2023, 1, 1), dt.datetime(2024, 1, 1)


def make_up_export(path):
    rng, rows = np.random.default_rng(1), []
    for pump in range(101, 113):
        now, status = START, "RUN"
        while now < END:
            rows.append((f"{now:%d.%m.%Y %H:%M}", f"P-{pump}", status))
            if status == "RUN":
                hours, status = min((1000 * rng.weibull(2.5), "FAIL"), (900, "PM"))
            else:
                hours, status = 4 if status == "PM" else rng.lognormal(3.1, 0.4), "RUN"
            now += dt.timedelta(minutes=round(60 * hours))
    with open(path, "w", newline="", encoding="utf-8") as file:
        title = ["Made-up data: no real plant"]
        csv.writer(file).writerows([title, ["Timestamp", "Asset", "Status"], *rows])


make_up_export("made_up_export.csv")
reading = {"states": {"RUN": "working", "FAIL": "repair", "PM": "service"}, "until": END}

print("What the records say with no model:")
print(sj.fit("made_up_export.csv", **reading), end="\n\n")

rough = {"shape": 1, "scale": 500, "mttr": 10, "sd": 10, "T": 900}
pump = nx.DiGraph(name="Pump", time_unit="h", parameters=rough)
pump.add_node("working", up=True)
pump.add_node("repair", sojourn="lognormal(mean=mttr, sd=sd)", cost=100)
pump.add_node("service", down="planned", sojourn=4, cost=60)
pump.add_edge("working", "repair", after="weibull(shape, scale)", cost=2000)
pump.add_edge("working", "service", after="T")
pump.add_edges_from([("repair", "working"), ("service", "working")])

fitted = sj.fit("made_up_export.csv", pump, vary=["shape", "scale", "mttr", "sd"], **reading)
print("With wear-out, and a lognormal repair:")
print(fitted, end="\n\n")
fitted.plot().figure.savefig("service_fit.png", dpi=150)


def optimum(**values):
    return sj.optimize(fitted.graph, {"T": (50, 2000)}, minimize="mean(cost)", parameters=values)


best = optimum().best["T"]
spread = sj.uncertainty(optimum, fitted, ["T"], samples=64, seed=1)
spread.plot().figure.savefig("service_interval.png", dpi=150)
low, high = (spread["T"].quantile(p) for p in (0.025, 0.975))
print(f"Service every {best:.0f} h (95 % interval: {low:.0f} to {high:.0f} h).\n")

shorter = fitted.graph.copy()
shorter.graph["parameters"] = fitted.graph.graph["parameters"] | {"T": best}
print(sj.compare({"today": fitted.graph, "proposed": shorter}, ["mean(cost)", "availability"]))
