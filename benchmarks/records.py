"""Fits to records, and a study of uncertainty."""

import os
import warnings
from pathlib import Path

import networkx as nx
import numpy as np

import sojourn as sj
from benchmarks.measure import Work
from benchmarks.solvers import FOLDER

CAV = "CAV"


def heart_transplants():
    """The panel data of R's package msm, whose fit has -2 log L = 3968.79788."""
    if CAV not in os.environ:
        raise ModuleNotFoundError(f"no ${CAV}", name=f"${CAV}")
    moves = (12, 14, 21, 23, 24, 32, 34)
    edges = [(*divmod(move, 10), {"rate": f"q{move}"}) for move in moves]
    graph = nx.DiGraph(edges, parameters={f"q{move}": 0.25 for move in moves})
    return Work(
        lambda: sj.fit(os.environ[CAV], graph, observed="inspections", exact=[4]),
        lambda found: abs(-2 * found.log_likelihood / 3968.79788 - 1),
    )


def long_log(rows):
    """A shuffled CSV file with dates, of a thousand pumps with Weibull lives."""
    rng, count = np.random.default_rng(1), rows // 1000
    stays = 300 * rng.weibull(2.5, (1000, count))
    stays[:, 1::2] = rng.lognormal(3, 0.5, (1000, count // 2))
    seconds = (3600 * (stays.cumsum(axis=1) - stays)).astype("timedelta64[s]")
    dates = (np.datetime64("2000-01-01") + seconds).astype(str)
    path = Path(os.environ[FOLDER], f"log-{rows}.csv")
    with path.open("w") as file:
        file.write("asset,timestamp,status\n")
        for k in rng.permutation(rows):
            unit, row = divmod(int(k), count)
            file.write(f"P{unit},{dates[unit, row]},{'failed' if row % 2 else 'working'}\n")
    graph = sj.part("weibull(shape, scale)", "lognormal(mu=mu, sigma=sigma)")
    graph.graph |= {"time_unit": "h", "parameters": {"shape": 1, "scale": 1, "mu": 1, "sigma": 1}}

    def run():
        with warnings.catch_warnings(action="ignore"):  # That the pumps' logs end apart.
            found = sj.fit(path, graph)
        return found, str(found)

    repairs = np.log(np.diff(seconds.astype(float), axis=1)[:, 1::2] / 3600)
    return Work(run, lambda found: abs(found[0].estimates["sigma"].value / repairs.std() - 1))


def rough_rates():
    """Twenty states in a row, with a factor of three on both rates."""
    graph = nx.DiGraph(parameters={"λ": 0.01, "μ": 0.2})
    for failed in range(19):
        graph.add_edge(failed, failed + 1, rate=f"{19 - failed} * λ")
        graph.add_edge(failed + 1, failed, rate=f"{min(failed + 1, 2)} * μ")
    nx.set_node_attributes(graph, {failed: failed < 5 for failed in graph}, "up")
    rough = {name: f"lognormal(median={name}, error_factor=3)" for name in "λμ"}
    return Work(lambda: str(sj.uncertainty(graph, rough, samples=10_000, seed=1)))
