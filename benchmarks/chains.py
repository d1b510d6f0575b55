"""The chains that the targets are stated on, shared by the benchmarks and the tests.

Each function gives off-diagonal rates as CSR, from row to column. In state 0 everything works.
"""

import os
from pathlib import Path

import numpy as np
from scipy import sparse


def from_moves(size, moves):
    """A chain from triples of sources, targets and rates. A rate may be a single number."""
    triples = [np.broadcast_arrays(*move) for move in moves]
    sources, targets, rates = (np.concatenate([move[k] for move in triples]) for k in range(3))
    return sparse.csr_array((rates.astype(float), (sources, targets)), shape=(size, size))


def line(up, down):
    """A birth-death chain: ``up[k]`` leads from k to k + 1, and ``down[k]`` back."""
    low = np.arange(len(up))
    return from_moves(len(up) + 1, [(low, low + 1, up), (low + 1, low, down)])


def shop(devices=1_000_000, repairers=10_000, failure=1e-3, repair=0.1):
    """A repair shop near saturation. The state is the number of failed devices."""
    failed = np.arange(1, devices + 1)
    return line(failure * (devices + 1 - failed), repair * failed.clip(max=repairers))


def depot_states(units):
    """The units in shipping and at the depot, for each state."""
    shipping, rest = np.triu_indices(units + 1)
    return shipping, rest - shipping


def depot(units=600, failure=0.004, ship=1.0, repair=1.02):
    """Units go from the field through shipping to a depot and back: a triangular grid."""
    shipping, waiting = depot_states(units)

    def move(possible, to_shipping, to_depot, rate):
        a, b = shipping[possible] + to_shipping, waiting[possible] + to_depot
        return np.flatnonzero(possible), a * (2 * units + 3 - a) // 2 + b, rate

    field = units - shipping - waiting
    moves = [
        move(field > 0, 1, 0, failure * field[field > 0]),
        move(shipping > 0, -1, 1, ship),
        move(waiting > 0, 0, -1, repair),
    ]
    return from_moves(len(field), moves)


def plant_rates(components):
    """The failure and repair rates of each component of ``plant``."""
    number = np.arange(components)
    return 1e-3 * (number + 1), 0.5 / (number % 4 + 1)


def plant(components=18, crews=2, stress=1.0):
    """Unlike components share crews, lowest number first. Bit k is set while k is down."""
    states = np.arange(2**components)
    moves = []
    for number, (failure, repair) in enumerate(zip(*plant_rates(components), strict=True)):
        bit = 2**number
        working = states[states & bit == 0]
        served = working[np.bitwise_count(working % bit) < crews]
        moves += [(working, working + bit, failure * stress), (served + bit, served, repair)]
    return from_moves(len(states), moves)


def seasons(components=14, modes=4, switch=1e-7):
    """The plant in a ring of slowly changing modes, each three times as harsh as the last."""
    size = 2**components
    within = sparse.block_diag([plant(components, stress=3.0**mode) for mode in range(modes)])
    states = np.arange(modes * size)
    onward = (states, (states + size) % len(states), switch * (states // size + 1))
    return sparse.csr_array(within + from_moves(len(states), [onward]))


def dense(size=2_000, seed=1):
    """Every state leads to every other, at rates spread over eight orders of magnitude."""
    exponents = np.random.default_rng(seed).uniform(-8, 0, (size, size))
    return sparse.csr_array(10.0**exponents * (1 - np.eye(size)))


def production(machines=8, places=7):
    """Machines in a row, with a buffer between each two. A full buffer blocks the one before."""
    buffers, moves = machines - 1, []
    states = np.arange((places + 1) ** buffers)
    worth = (places + 1) ** np.arange(buffers)[::-1]
    for machine in range(machines):
        fed = states // worth[machine - 1] % (places + 1) > 0 if machine else True
        free = states // worth[machine] % (places + 1) < places if machine < buffers else True
        here = states[fed & free]
        change = worth[machine : machine + 1].sum() - (worth[machine - 1] if machine else 0)
        moves.append((here, here + change, 1 + 0.4 * (3 * machine % machines)))
    return from_moves(len(states), moves)


def queues(stations=6, customers=25):
    from benchmarks.hard_chains import tandem

    return tandem(stations, customers)[0]


def outside_file(name):
    """A matrix of rates in the folder ``$CHAINS``, as ``scipy.sparse.save_npz`` writes it."""
    file = Path(os.environ.get("CHAINS", ""), f"{name}.npz")
    if "CHAINS" not in os.environ or not file.exists():
        raise ModuleNotFoundError(f"no {file}", name="$CHAINS")
    return file


def outside_names():
    return sorted(x.stem for x in Path(os.environ.get("CHAINS") or os.devnull).glob("*.npz"))


def shuffled(rates, seed=0):
    """The chain with its states in a random order, and the old number of each new state."""
    order = np.random.default_rng(seed).permutation(rates.shape[0])
    moved = sparse.csr_array(rates)[order][:, order]
    moved.sort_indices()
    return moved, order


CHAINS = {
    chain.__name__: chain for chain in (shop, depot, plant, seasons, dense, production, queues)
}
