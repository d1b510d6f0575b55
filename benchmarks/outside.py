"""Other people's chains: over time, and on their way from a matrix or a file to the solvers."""

import os
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse

import sojourn as sj
from benchmarks import chains, solvers
from benchmarks.measure import Work

#: By chain: a mission time, and the unreliability that the benchmark set publishes for it.
MISSIONS = {
    "cluster-16": (2000, 0.00104095149),
    "embedded-8": (2_592_000, 0.79766606375),
    "majority": (2100, 0.05429919316),
}


def _mission(name):
    time, published = MISSIONS[name]
    file = chains.outside_file(name)
    marks = np.load(file)
    rates = sparse.csr_array(sparse.load_npz(file))
    return rates, marks["up"], int(marks["initial"]), time, lambda x: abs(x / published - 1)


def unreliability(name):
    rates, up, initial, time, error = _mission(name)

    def run():
        graph = sj.from_matrix(rates, values="rates", up=up, lazy=True)
        graph.graph["initial"] = initial
        return sj.transient(graph, time).unreliability[0]

    return Work(run, error)


def unreliability_by_storm(name):
    import stormpy

    rates, up, initial, time, error = _mission(name)
    loops = sparse.diags_array(1.0 * (rates.sum(axis=1) == 0))
    model = solvers.storm_model(rates + loops, init=[initial], down=np.flatnonzero(~up).tolist())
    (formula,) = stormpy.parse_properties(f'P=? [F<={time} "down"]')
    return Work(lambda: stormpy.model_checking(model, formula).get_value(initial), error)


def _line():
    rates = chains.production(7)
    return rates, np.arange(rates.shape[0]) % 8 > 0


def matrix_to_solver():
    """Its memory is what it allocates, beyond the matrix and the libraries."""
    rates, up = _line()
    warnings.simplefilter("ignore", sj.SojournWarning)

    def run():
        sj.check(sj.from_matrix(rates, up=up, lazy=True))

    def traced():
        tracemalloc.start()
        run()
        return tracemalloc.get_traced_memory()[1] / 1e6

    return Work(run, megabytes=traced)


def _drn():
    file = Path(os.environ[solvers.FOLDER], "line.drn")
    if not file.exists():
        rates, up = _line()
        sj.save(sj.from_matrix(rates, values="rates", up=up, lazy=True), file)
    return file


def read_drn():
    file = _drn()
    return Work(lambda: sj.load(file, lazy=True))


def read_drn_by_storm():
    import stormpy

    file = str(_drn())
    return Work(lambda: stormpy.build_model_from_drn(file))
