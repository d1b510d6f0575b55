"""Work on the whole path, from a graph or a command to a figure, and what it is compared with."""

import itertools
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse

import sojourn as sj
from benchmarks import chains, references, solvers
from benchmarks.measure import Work

EVENTS = 20_000_000
PERIODS = np.linspace(10, 1000, 10_000)
TIMES = np.linspace(10, 1000, 100)


def _near(expected):
    return lambda found: float(np.max(np.abs(np.divide(found, expected) - 1)))


def _depot():
    """Depot as a graph, up while at least 200 units are in the field, and its availability."""
    graph = nx.from_scipy_sparse_array(
        chains.depot(), create_using=nx.DiGraph, edge_attribute="rate"
    )
    up = 600 - sum(chains.depot_states(600)) >= 200
    nx.set_node_attributes(graph, dict(enumerate(up.tolist())), "up")
    return graph, _near(references.depot()[up].sum())


def depot_graph():
    graph, error = _depot()
    return Work(lambda: sj.solve(graph).availability, error)


def depot_graph_by_splu():
    graph, error = _depot()

    def run():
        vector = solvers.splu(nx.to_scipy_sparse_array(graph, weight="rate"))()
        return vector @ np.array([up for _, up in graph.nodes(data="up")])

    return Work(run, error)


def five_states(weibull=False):
    """Wear through three stages, then repair. With ``weibull``, service may forestall the last."""
    graph = nx.DiGraph()
    graph.add_nodes_from(["new", "used", "worn"], up=True)
    nx.add_path(graph, ["new", "used", "worn"], rate=0.01)
    failure = {"after": sj.Weibull(shape=2.5, scale=100)} if weibull else {"rate": 0.01}
    graph.add_edge("worn", "repair", **failure)
    graph.add_edge("worn", "service", rate=0.02)
    graph.add_edges_from([("repair", "new"), ("service", "new")], rate=0.5)
    return graph


def small_solve(weibull):
    graph = five_states(weibull)
    return Work(lambda: sj.solve(graph).availability)


def _command(*words, **settings):
    return subprocess.run(words, check=True, capture_output=True, text=True, **settings)


def command(verb):
    program, arguments = Path(sys.executable).with_name("sojourn"), [verb]
    if verb == "solve":
        arguments.append(Path(os.environ[solvers.FOLDER], "small.yaml"))
        sj.save(five_states(), arguments[-1])
    return Work(lambda: _command(program, *arguments), has_memory=False)


def bare_imports():
    script = "import networkx, scipy.sparse, pydantic"
    return Work(lambda: _command(sys.executable, "-c", script), has_memory=False)


def first_large_solve():
    script = "import sojourn, benchmarks.chains as c; sojourn.stationary_vector(c.depot(100))"

    def run():
        with tempfile.TemporaryDirectory() as cache:
            done = _command(
                sys.executable, "-c", script, env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
        if "compiling" not in done.stderr:
            raise RuntimeError("The first large solve did not say that it was compiling.")

    return Work(run, has_memory=False)


def _plant_system(count):
    components = {}
    for number, (failure, repair) in enumerate(zip(*chains.plant_rates(count), strict=True)):
        unit = components[f"unit{number}"] = nx.DiGraph()
        unit.add_node("working", up=True)
        unit.add_edge("working", "failed", rate=float(failure))
        unit.add_edge("failed", "working", rate=float(repair), crew="team")
    components["unit0"].nodes["failed"]["first_down"] = 1
    return sj.compose(components, crews={"team": 2}, limit=2**count)


def _all_working_at_last(found):
    """By the last time the plant has forgotten its start."""
    return _near(references.power_iteration(chains.plant())[0])(found[-1])


def plant_transient():
    system = _plant_system(18)
    return Work(lambda: sj.transient(system, TIMES).availability, _all_working_at_last)


def plant_by_expm_multiply():
    from scipy.sparse.linalg import expm_multiply

    rates = chains.plant()
    generator = (rates - sparse.diags_array(rates.sum(axis=1))).T.tocsr()
    start = np.eye(1, rates.shape[0])[0]
    grid = {"start": TIMES[0], "stop": TIMES[-1], "num": len(TIMES)}
    return Work(lambda: expm_multiply(generator, start, **grid)[:, 0], _all_working_at_last)


def components(count):
    # The first unit never waits for a crew.
    return Work(lambda: sj.solve(_plant_system(count)).mean("first_down"), _near(0.001 / 0.501))


def simulation():
    graph = five_states(weibull=True)
    warnings.simplefilter("ignore", sj.SojournWarning)

    def run():
        events = sj.simulate(graph, 1, precision=1e-9, max_events=EVENTS, progress=False).events
        if events < 0.99 * EVENTS:
            raise RuntimeError(f"The simulation stopped after {events:,} events.")

    return Work(run)


def queue(places=1_000, load=0.8):
    """M/G/1/K with lognormal service. Hardly anyone is turned away, so it idles for 1 − load."""
    graph, service = nx.DiGraph(), sj.Lognormal(mean=1, sd=0.5)
    nx.add_path(graph, range(places + 1), rate=load)
    for length in range(1, places + 1):
        graph.add_node(length, clock="service")
        graph.add_edge(length, length - 1, after=service, restart=True)
    return Work(lambda: sj.solve(graph).probabilities[0], _near(1 - load))


def calendar(levels=5_000, period=3_000):
    """Wear grows by Poisson steps and is cleared on the calendar, so its mean is period / 2."""
    graph = nx.DiGraph()
    nx.add_path(graph, range(levels), rate=1)
    for level in range(levels):
        graph.add_node(level, clock="calendar", wear=level)
        graph.add_edge(level, 0, after=period, restart=True)
    return Work(lambda: sj.solve(graph).mean("wear"), _near(period / 2))


def ageing_calendar(levels=5_000, period=3_000):
    """The same wear, with a Weibull failure that only the odd levels are open to.

    Only the parity of the wear matters, so a model of two levels checks it.
    """

    def unit(count, wraps):
        graph, life = nx.DiGraph(), sj.Weibull(shape=2.5, scale=period)
        (nx.add_cycle if wraps else nx.add_path)(graph, range(count), rate=1)
        for level in range(count):
            graph.add_node(level, clock="age", up=True)
            graph.add_edge(level, "service", after=period)
            if level % 2:
                graph.add_edge(level, "failed", after=life)
        graph.add_edges_from([("failed", 0, {"rate": 0.1}), ("service", 0, {"rate": 1})])
        return graph

    graph, small = unit(levels, False), sj.solve(unit(2, True))
    return Work(lambda: sj.solve(graph).unavailability, _near(small.unavailability))


def lognormal_shop(devices=1_000, failure=1e-3, mean=0.8):
    """The repairer is busy for the mean repair of each failure, which checks the mean queue."""
    from sojourn_library import repair_shop

    time = sj.Lognormal(mean=mean, sd=mean)
    graph = repair_shop(devices=devices, repairers=1, failure_rate=failure, repair_time=time)

    def error(shares):
        return _near(1 - shares[0])(failure * mean * shares @ np.arange(devices, -1, -1))

    return Work(lambda: sj.solve(graph).probabilities.array, error)


def sweep():
    from sojourn_library import periodic_control

    graph, grid = periodic_control(checks=10), {"period": PERIODS}
    return Work(
        lambda: sj.sweep(graph, grid, progress=False)["availability"],
        lambda found: _near(_sweep_by_hand())(found),
    )


def sweep_by_hand():
    return Work(_sweep_by_hand)


def _sweep_by_hand(checks=10, failure=0.001, hidden=0.4, detection=0.8):
    """The jump chain of ``periodic_control``, filled and solved for each period."""
    size = 4 * (checks + 1) + 2
    sound, faulty, faulty_test, sound_test = np.arange(size - 2).reshape(4, -1)
    repair, inspection, evident = size - 2, size - 1, (1 - hidden) * failure
    times = np.full(size, 0.5)
    times[[faulty_test[-1], sound_test[-1], inspection]], times[repair] = 4, 24
    fixed = -np.eye(size)
    fixed[repair, faulty_test], fixed[faulty[1:], faulty_test[:-1]] = detection, 1 - detection
    fixed[np.roll(sound, -1), sound_test] = 1
    fixed[[repair, inspection, 0], [faulty_test[-1], repair, inspection]] = 1
    unit, availability = np.eye(size)[0], []
    for period in PERIODS:
        fails, shows = -np.expm1(-failure * period), -np.expm1(-evident * period)
        steps = fixed.copy()
        steps[repair, sound], steps[faulty, sound] = (1 - hidden) * fails, hidden * fails
        steps[sound_test, sound] = 1 - fails
        steps[repair, faulty], steps[faulty_test, faulty] = shows, 1 - shows
        steps[0] = 1
        times[sound], times[faulty] = fails / failure, shows / evident
        shares = np.linalg.solve(steps, unit) * times
        availability.append(shares[sound].sum() / shares.sum())
    return np.array(availability)


def staggered_tests(stages):
    """A 2oo3 whose channels are proof-tested monthly in turn. Each has ``stages`` states."""
    month, end = 730.0, 20 * 8760 - 100.0
    rates = np.zeros((stages, stages))
    rates[0, 1], rates[0, 2] = 2e-7, 3e-7  # To a hidden failure, and to the stages of a repair.
    rates[np.arange(2, stages), np.arange(3, stages + 1) % stages] = (stages - 2) / 8
    tested = [0, 2, *range(2, stages)]
    graph = nx.MultiDiGraph()
    for state in itertools.product(range(stages), repeat=3):
        graph.add_node(state, clock="calendar", up=state.count(0) >= 2)
    for state, k in itertools.product(list(graph), range(3)):
        moved = [(*state[:k], stage, *state[k + 1 :]) for stage in range(stages)]
        for stage in np.flatnonzero(rates[state[k]]):
            graph.add_edge(state, moved[stage], rate=rates[state[k], stage])
        graph.add_edge(state, moved[tested[state[k]]], after=month * (k + 1) / 3, restart=k == 2)

    def down(k):
        """The channels are independent."""
        from scipy.linalg import expm

        generator, test = rates - np.diag(rates.sum(axis=1)), np.eye(stages)[tested]
        first = month * (k + 1) / 3
        periods, rest = divmod(end - first, month)
        later = np.linalg.matrix_power(expm(generator * month) @ test, int(periods))
        return (expm(generator * first)[0] @ test @ later @ expm(generator * rest))[1:].sum()

    def error(found):
        a, b, c = map(down, range(3))
        return _near(a * b + a * c + b * c - 2 * a * b * c)(found)

    return Work(lambda: sj.transient(graph, [end]).unavailability[0], error)


def _pairs(count, crews):
    unit = sj.part(sj.Weibull(2, 1000), sj.Lognormal(mean=20, sd=10), crew="team")
    parts = {f"{side}{k}": unit for k in range(count) for side in "ab"}
    up = " and ".join(f"(a{k} or b{k})" for k in range(count))
    return sj.compose(parts, up, {"team": {"size": crews, "preempt": False}})


def redundant_pairs(count, crews):
    system = _pairs(count, crews)
    warnings.simplefilter("ignore", sj.SojournWarning)

    def run():
        events = sj.simulate(system, 1, precision=1e-9, max_events=EVENTS).events
        if events < 0.97 * EVENTS:
            raise RuntimeError(f"The simulation stopped after {events:,} events.")

    return Work(run)


def redundant_pairs_by_repyability():
    import surpyval
    from repyability import RepairableRBD

    stages = [["in"], *([f"a{k}", f"b{k}"] for k in range(15)), ["out"]]
    edges = [edge for pair in itertools.pairwise(stages) for edge in itertools.product(*pair)]
    variance = np.log1p((10 / 20) ** 2)
    unit = {
        "reliability": surpyval.Weibull.from_params([1000, 2]),
        "repairability": surpyval.LogNormal.from_params([np.log(20) - variance / 2, variance**0.5]),
    }
    plant = RepairableRBD(edges, {n: unit for stage in stages[1:-1] for n in stage}, repair_crews=2)
    # Each of 30 units fails and is repaired about every 908 h.
    runs = round(EVENTS / (87_600 / 908 * 60))
    return Work(lambda: plant.availability(87_600, mc_samples=runs, seed=1))


def pump_station():
    station = sj.load(Path(__file__).parents[1] / "examples" / "pump_station.yaml")
    warnings.simplefilter("ignore", sj.SojournWarning)

    def reach(found):
        return max(found.high / found.mean - 1, 1 - found.low / found.mean)

    return Work(lambda: sj.simulate(station, 1, precision=0.02).measures["unavailability"], reach)
