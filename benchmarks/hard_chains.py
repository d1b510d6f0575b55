"""Chains that are hard to solve, each with its stationary vector in closed form.

Most are made from a flow that is balanced at every state and a weight for each state: with rates
flow / weight, the weights are stationary. They are not reversible unless that is said.
"""

import numpy as np
from scipy import sparse

from benchmarks.chains import from_moves


def distribution(log2_weights):
    weights = np.exp2(log2_weights - log2_weights.max())
    return weights / weights.sum()


def from_loops(heights, *families):
    """Rates whose stationary weights are 2^``heights``.

    A family is an array with the states of one loop in each row, and the strength of each loop. The
    flow round a loop is its strength times the weight of its rarest state.
    """
    moves = []
    for loops, strength in families:
        lowest = heights[loops].min(axis=1)
        for here, there in zip(loops.T, np.roll(loops, -1, axis=1).T, strict=True):
            moves.append((here, there, strength * np.exp2(lowest - heights[here])))
    return from_moves(len(heights), moves), distribution(heights)


def grid(shape, height, swirl=1.0):
    """A grid with loops round its squares. ``height`` takes coordinates from −1 to 1."""
    states = np.arange(np.prod(shape)).reshape(shape)
    axes = np.meshgrid(*(np.linspace(-1, 1, length) for length in shape), indexing="ij")
    heights = np.round(height(*axes).ravel() * 1024) / 1024
    families = []
    for axis in range(len(shape)):
        lines = np.moveaxis(states, axis, 0)
        families.append((np.column_stack([lines[:-1].ravel(), lines[1:].ravel()]), 1.0 + axis))
        if swirl and axis:
            plane = np.moveaxis(states, (axis - 1, axis), (0, 1))
            corners = plane[:-1, :-1], plane[1:, :-1], plane[1:, 1:], plane[:-1, 1:]
            families.append((np.column_stack([corner.ravel() for corner in corners]), swirl))
    return from_loops(heights, *families)


def two_wells(depth):
    """A ``height`` with two unequal peaks of probability, and a valley of 2^-depth between."""
    return lambda x, *others: x - depth * np.cos(np.pi * x / 2) ** 2 - 9 * sum(y**2 for y in others)


def bistable_cube(bits, depth):
    """A hypercube on which nearly all bits tend to agree. No rate is far below its neighbours."""
    states = np.arange(2**bits)
    share = np.bitwise_count(states) / bits
    heights = np.round(share * 3 - 4 * depth * share * (1 - share)) + states % 3
    families = []
    for bit in range(bits):
        first, second = 1 << bit, 1 << (bit + 1) % bits
        low = states[states & first == 0]
        families.append((np.column_stack([low, low + first]), 1.0))
        low = low[low & second == 0]
        square = low, low + first, low + first + second, low + second
        families.append((np.column_stack(square), 0.5))
    return from_loops(heights, *families)


def nested_blocks(sizes, strengths, seed=0, links=None):
    """Random blocks within blocks: ``sizes`` and ``strengths`` run from the innermost outward.

    With ``links``, only so many loops join the parts of an outer block, however strong they are.
    """
    random = np.random.default_rng(seed)
    size = int(np.prod(sizes))
    families, part = [], 1
    for parts, strength in zip(sizes, strengths, strict=True):
        for _ in range(3 if part == 1 else 1):
            states = np.arange(size).reshape(-1, parts, part)
            states = random.permuted(random.permuted(states, axis=2), axis=1)[:, :, :links]
            loops = states.transpose(0, 2, 1).reshape(-1, parts)
            families.append((loops, strength * random.uniform(0.5, 1, len(loops))))
        part *= parts
    heights = random.integers(-2, 3, size) + random.integers(-9, 9, size // sizes[0]).repeat(
        sizes[0]
    )
    return from_loops(heights.astype(float), *families)


def stiff_network(size, decades, seed=0):
    """Random triangles whose strengths span ``decades``: traps of every size and depth."""
    random = np.random.default_rng(seed)
    ring = np.arange(size)
    loops = [np.column_stack([ring, np.roll(ring, 1)])]
    loops += [random.permutation(size)[: size - size % 3].reshape(-1, 3) for _ in range(3)]
    families = [(each, 10.0 ** random.uniform(-decades, 0, len(each))) for each in loops]
    return from_loops(random.integers(-30, 0, size).astype(float), *families)


def ring(size, seed=0):
    """One way round: the time in a state goes as the inverse of its rate."""
    rates = 10.0 ** np.random.default_rng(seed).uniform(-3, 3, size)
    states = np.arange(size)
    return from_moves(size, [(states, np.roll(states, -1), rates)]), distribution(-np.log2(rates))


def hubs(size, count):
    """A line of states, each also on a loop through one of a few hubs."""
    states = np.arange(count, size - 1)
    through = np.column_stack([states, states + 1, states % count])
    return from_loops(-(np.arange(size) % 40.0), (through, 0.1), (through[:, :2], 0.3))


def tandem(stations, customers):
    """A closed ring of queues, station k serving at rate 1 + k/10: a simplex of states."""
    shape = (customers + 1,) * (stations - 1)
    counts = np.indices(shape).reshape(stations - 1, -1)
    counts = counts[:, counts.sum(axis=0) <= customers]
    codes = np.ravel_multi_index(counts, shape)
    counts = np.vstack([counts, customers - counts.sum(axis=0)])
    rates, moves = 1 + np.arange(stations) / 10, []
    for station, rate in enumerate(rates):
        busy = np.flatnonzero(counts[station])
        after = counts[:, busy]
        after[station] -= 1
        after[(station + 1) % stations] += 1
        moves.append((busy, np.searchsorted(codes, np.ravel_multi_index(after[:-1], shape)), rate))
    return from_moves(len(codes), moves), distribution(-np.log2(rates) @ counts)


def side_by_side(first, second):
    """Two chains that run independently."""
    rates = sparse.kronsum(second[0], first[0], format="csr")
    return sparse.csr_array(rates), np.outer(first[1], second[1]).ravel()
