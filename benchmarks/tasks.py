"""What is measured, beside what, and to which targets."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks import chains, models, outside, pictures, plants, records, solvers, two_times
from benchmarks.measure import Measurement, Trial


class Target(NamedTuple):
    text: str
    #: Takes Sojourn's measurement, and that of the row on which the target stands.
    is_met: Callable[[Measurement, Measurement], bool]


class Row(NamedTuple):
    solver: str
    trial: Trial
    targets: tuple[Target, ...] = ()


class Task(NamedTuple):
    title: str
    #: Sojourn first.
    rows: list[Row]


def faster(times):
    text = "as fast" if times == 1 else f"{times:g}× as fast"
    return Target(text, lambda ours, other: ours.seconds * times <= other.seconds)


def within(times):
    return Target(f"within {times:g}×", lambda ours, other: ours.seconds <= times * other.seconds)


def under(seconds):
    text = f"under {seconds:g} s" if seconds >= 1 else f"under {seconds * 1000:g} ms"
    return Target(text, lambda ours, _: ours.seconds < seconds)


def fits(megabytes):
    text = f"under {megabytes:g} MB" if megabytes < 1000 else f"under {megabytes / 1000:g} GB"
    return Target(text, lambda ours, _: ours.megabytes < megabytes)


ACCURATE = Target("error 1e-10", lambda ours, _: ours.error <= 1e-10)
TWO_PERCENT = Target("±2 %", lambda ours, _: ours.error <= 0.02)
LEANER = Target("less memory", lambda ours, other: ours.megabytes < other.megabytes)
SCALES = Target("memory within 12×", lambda ours, other: ours.megabytes <= 12 * other.megabytes)
EVENT_RATE = Target("5 million a second", lambda ours, _: models.EVENTS / ours.seconds >= 5e6)


def _on(solver, *chain):
    return Trial(solvers.on_chain, (solver, *chain), compiles=solver is solvers.sojourn)


def _chain(name, states, *peers):
    """A peer is its name, its solver and the targets that are set against it."""
    peers += (("Storm, sound", solvers.storm), ("Storm, plain", solvers.storm_plain))
    rows = [Row("Sojourn", _on(solvers.sojourn, name), (ACCURATE,))]
    for label, solver, *targets in peers:
        trial = solver if isinstance(solver, Trial) else _on(solver, name)
        rows.append(Row(label, trial, tuple(targets)))
    return Task(f"{name}, {states:,} states", rows)


def _outside(name):
    rows = [
        Row("Sojourn", _on(solvers.sojourn, name), (ACCURATE,)),
        Row("SciPy BiCGSTAB", _on(solvers.bicgstab, name), (faster(1),)),
        Row(STORM, _on(solvers.storm_gmm, name)),
    ]
    return Task(name, rows)


def _mission(name):
    ours = Trial(outside.unreliability, (name,), compiles=True)
    storm = Trial(outside.unreliability_by_storm, (name,))
    return _beside(f"{name}, unreliability", ours, "Storm", storm, faster(1))


def _alone(title, prepare, *targets, of=None):
    trial = Trial(prepare, () if of is None else (of,), compiles=True)
    return Task(title, [Row("Sojourn", trial, targets)])


def _beside(title, trial, label, other, *targets):
    return Task(title, [Row("Sojourn", trial), Row(label, other, targets)])


#: Sojourn is to be as fast as these rows on the geometric mean.
STORM = "Storm, gmm++"
# The chains of two missions have no long run worth timing.
_OUTSIDE = [x for x in chains.outside_names() if x not in ("cluster-16", "embedded-8")]
# The transitions of the production line of seven machines.
_TRANSITIONS = 1_462_272
_SPLU, _GMRES = ("SciPy splu", solvers.splu), ("SciPy GMRES", solvers.gmres)
_PAIRS = Trial(models.redundant_pairs, (15, 2), compiles=True)
_PARTS = Trial(plants.stages, (1000,), compiles=True)
_IMPORTS = "three imports", Trial(models.bare_imports)

TASKS = {
    "shop": _chain("shop", 1_000_001, (*_SPLU, faster(5), LEANER)),
    "depot": _chain("depot", 180_901, (*_SPLU, faster(2), LEANER)),
    "plant": _chain("plant", 262_144, (*_GMRES, faster(3), LEANER)),
    "plant-17": _beside(
        "plant, 131,072 states",
        _on(solvers.sojourn, "plant", 17),
        _GMRES[0],
        _on(solvers.gmres, "plant", 17),
        faster(3),
    ),
    "seasons": _chain(
        "seasons",
        65_536,
        ("Sojourn on plant", _on(solvers.sojourn, "plant"), within(3)),
        _SPLU,
        _GMRES,
    ),
    "dense": _chain(
        "dense", 2_000, ("LAPACK", solvers.lapack, within(1.5)), ("QuantEcon", solvers.quantecon)
    ),
    **{name: _outside(name) for name in (*_OUTSIDE, "queues", "production")},
    **{f"{name}-mission": _mission(name) for name in outside.MISSIONS},
    "matrix": _alone(
        "matrix to solver",
        outside.matrix_to_solver,
        under(1e-6 * _TRANSITIONS)._replace(text="1 µs a transition"),
        fits(1e-4 * _TRANSITIONS)._replace(text="100 bytes a transition"),
    ),
    "drn": _beside(
        "read a .drn",
        Trial(outside.read_drn, compiles=True),
        "Storm",
        Trial(outside.read_drn_by_storm),
        faster(1),
    ),
    "scaling": _beside(
        "shop, 10,000,001 states",
        _on(solvers.sojourn, "shop", 10_000_000, 100_000),
        "Sojourn on a tenth",
        _on(solvers.sojourn, "shop"),
        within(12),
        SCALES,
    ),
    "graph": _beside(
        "depot from a graph",
        Trial(models.depot_graph, compiles=True),
        "networkx and splu",
        Trial(models.depot_graph_by_splu),
        faster(1),
    ),
    "command": _beside(
        "sojourn solve, small file", Trial(models.command, ("solve",)), *_IMPORTS, within(1.5)
    ),
    "help": _beside("sojourn --help", Trial(models.command, ("--help",)), *_IMPORTS, faster(1)),
    "small": Task(
        "five states", [Row("Sojourn", Trial(models.small_solve, (False,)), (under(0.001),))]
    ),
    "race": Task(
        "five states, Weibull race",
        [Row("Sojourn", Trial(models.small_solve, (True,)), (under(0.005),))],
    ),
    "transient": _beside(
        "plant at 100 times",
        Trial(models.plant_transient, compiles=True),
        "SciPy expm_multiply",
        Trial(models.plant_by_expm_multiply),
        faster(2),
    ),
    "compile": Task("first large solve", [Row("Sojourn", Trial(models.first_large_solve))]),
    "simulate": _alone("simulate 20 million events", models.simulation, EVENT_RATE),
    "units": _beside(
        "30 units, 20 million events",
        _PAIRS,
        "RePyability",
        Trial(models.redundant_pairs_by_repyability),
        faster(10),
    ),
    "units-large": _beside(
        "1,000 units, 20 million events",
        Trial(models.redundant_pairs, (500, 60), compiles=True),
        "Sojourn on 30",
        _PAIRS,
        within(2),
    ),
    "station": _alone("pump station", models.pump_station, under(10), TWO_PERCENT),
    "queue": _alone("M/G/1/K, 1,000 places", models.queue, under(10)),
    "clock": _alone("5,000 states on one clock", models.calendar, under(10)),
    "hazard": _alone("the same, Weibull hazard", models.ageing_calendar, under(4)),
    "lognormal-shop": _alone("lognormal shop of 1,000", models.lognormal_shop, under(1.2)),
    "staggered": Task(
        "2oo3, 64 states",
        [Row("Sojourn", Trial(models.staggered_tests, (4,)), (under(0.2), fits(200)))],
    ),
    "staggered-large": Task(
        "2oo3, 5,832 states",
        [Row("Sojourn", Trial(models.staggered_tests, (18,), compiles=True), (under(10),))],
    ),
    "compose": _alone("compose and solve 20 units", models.components, under(15), fits(508), of=20),
    "compose-24": _alone("compose and solve 24 units", models.components, fits(12_000), of=24),
    "parts": Task("1,000 unlike parts", [Row("Sojourn", _PARTS, (under(1),))]),
    "parts-large": _beside(
        "10,000 unlike parts",
        Trial(plants.stages, (10_000,), compiles=True),
        "Sojourn on a tenth",
        _PARTS,
        within(12),
    ),
    "aralia": _beside(
        "41 Aralia fault trees",
        Trial(plants.aralia, compiles=True),
        "SCRAM",
        Trial(plants.aralia_by_scram),
        within(3),
    ),
    "two-times": _alone("four cases of two times", two_times.textbook, under(1)),
    "two-times-50": _alone("two times, 50 states", two_times.fifty_states, under(20)),
    "two-crews": _alone("two crews, 50 states", two_times.two_crews, under(20)),
    "panel": _alone("fit 2,846 inspections", records.heart_transplants, under(0.8)),
    "log": Task(
        "fit 1,000,000 rows",
        [
            Row("Sojourn", Trial(records.long_log, (1_000_000,), compiles=True), (under(30),)),
            Row(
                "Sojourn on a tenth",
                Trial(records.long_log, (100_000,), compiles=True),
                (within(12), SCALES),
            ),
        ],
    ),
    "diagram": _alone("diagram of 40 states", pictures.forty_states, under(2)),
    "uncertainty": _alone("10,000 samples, 20 states", records.rough_rates, under(1)),
    "sweep": _beside(
        "sweep 10,000 points",
        Trial(models.sweep, compiles=True),
        "NumPy loop",
        Trial(models.sweep_by_hand),
        faster(1),
    ),
}
