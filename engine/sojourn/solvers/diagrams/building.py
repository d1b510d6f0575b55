"""Kernels that make nodes. Each gives FULL where it needs more room, and can then be run again."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sojourn.jit import kernel

#: There is no room for a node; or the cache is so small that work is done over and over.
FULL, FORGETFUL = -1, -2
#: The entries of ``Store.used``.
NODES, CHILDREN = range(2)
lean = kernel(allocates=False)
step = kernel(allocates=False, called_from_python=False, forceinline=True)


class Store(NamedTuple):
    """Nodes 0 and 1 are false and true. Every other comes after its children."""

    #: By level, its variable's number of values. The last level is that of 0 and 1.
    arity: Any
    #: By node: its level, and where its children begin.
    nodes: Any
    children: Any
    used: Any
    #: The nodes by the hash of their children, and rows of three operands and their result.
    table: Any
    cache: Any
    #: The calls under way, and the results that they have so far.
    frames: Any
    results: Any


@step
def _mixed(word: Any, more: int) -> Any:
    word = (word + np.uint64(more)) * np.uint64(0x9E3779B97F4A7C15)
    return word ^ (word >> np.uint64(29))


@step
def _slot(store: Store, level: int, children: Any, first: int) -> Any:
    word = np.uint64(level)
    for k in range(store.arity[level]):
        word = _mixed(word, children[first + k])
    return word & np.uint64(len(store.table) - 1)


@step
def node_of(store: Store, level: int, first: int) -> int:
    """The node whose children stand in ``results`` from ``first`` on."""
    count, results = store.arity[level], store.results
    slot = _slot(store, level, results, first)
    while store.table[slot]:
        node = store.table[slot]
        same = store.nodes[node, 0] == level
        for k in range(count if same else 0):
            same &= store.children[store.nodes[node, 1] + k] == results[first + k]
        if same:
            return int(node)
        slot = (slot + np.uint64(1)) & np.uint64(len(store.table) - 1)
    new, start = store.used[NODES], store.used[CHILDREN]
    if new == len(store.nodes) or start + count > len(store.children):
        return FULL
    store.nodes[new, 0], store.nodes[new, 1], store.table[slot] = level, start, new
    for k in range(count):
        store.children[start + k] = results[first + k]
    store.used[NODES], store.used[CHILDREN] = new + 1, start + count
    return int(new)


@step
def reduced(store: Store, level: int, first: int) -> int:
    for k in range(1, store.arity[level]):
        if store.results[first + k] != store.results[first]:
            return node_of(store, level, first)
    return int(store.results[first])


@lean
def literals(store: Store, levels: Any, children: Any, found: Any) -> int:
    """A node at each of the levels, with its share of the ``children``."""
    start = 0
    for i, level in enumerate(levels):
        for k in range(store.arity[level]):
            store.results[k] = children[start + k]
        found[i], start = reduced(store, level, 0), start + store.arity[level]
        if found[i] == FULL:
            return FULL
    return 0


@step
def row_of(store: Store, one: int, two: int, three: int) -> Any:
    return _mixed(_mixed(np.uint64(one) << np.uint64(32), two), three) & np.uint64(
        len(store.cache) - 1
    )


@lean
def rehash(store: Store, cache: Any) -> None:
    """Fill a new table, and a new cache from the old one."""
    for old in range(len(cache)):
        row = row_of(store, cache[old, 0], cache[old, 1], cache[old, 2])
        for k in range(4 if cache[old, 0] else 0):
            store.cache[row, k] = cache[old, k]
    for node in range(2, store.used[NODES]):
        slot = _slot(store, store.nodes[node, 0], store.children, store.nodes[node, 1])
        while store.table[slot]:
            slot = (slot + np.uint64(1)) & np.uint64(len(store.table) - 1)
        store.table[slot] = node


@step
def _child(store: Store, node: int, level: int, k: int) -> int:
    return int(store.children[store.nodes[node, 1] + k] if store.nodes[node, 0] == level else node)


@lean
def chosen(store: Store, f: int, g: int, h: int) -> int:
    """If f then g, else h. The calls are kept in ``frames``, as there is one for each level."""
    frames, cache, depth, top = store.frames, store.cache, 0, 0
    while True:
        g, h = 1 if g == f else g, 0 if h == f else h
        if h == 0 and 1 < g < f:
            f, g = g, f
        elif g == 1 and 1 < h < f:
            f, h = h, f
        found = g if f == 1 or g == h else h if f == 0 else f if g == 1 and h == 0 else -1
        if found < 0:
            row = row_of(store, f, g, h)
            if cache[row, 0] == f and cache[row, 1] == g and cache[row, 2] == h:
                found = cache[row, 3]
        if found < 0:
            level = min(store.nodes[f, 0], store.nodes[g, 0], store.nodes[h, 0])
            frames[depth, 0], frames[depth, 1], frames[depth, 2] = f, g, h
            frames[depth, 3], frames[depth, 4] = level, top
            depth += 1
        while found >= 0:
            if not depth:
                return found
            store.results[top], top, found = found, top + 1, -1
            level, first = frames[depth - 1, 3], frames[depth - 1, 4]
            if top - first == store.arity[level]:
                found, top, depth = reduced(store, level, first), first, depth - 1
                if found == FULL:
                    return FULL
                f, g, h = frames[depth, 0], frames[depth, 1], frames[depth, 2]
                row = row_of(store, f, g, h)
                cache[row, 0], cache[row, 1], cache[row, 2], cache[row, 3] = f, g, h, found
        level, k = frames[depth - 1, 3], top - frames[depth - 1, 4]
        f = _child(store, frames[depth - 1, 0], level, k)
        g = _child(store, frames[depth - 1, 1], level, k)
        h = _child(store, frames[depth - 1, 2], level, k)


@lean
def choose(store: Store, operands: Any, found: Any) -> int:
    """For each column of three ``operands``. One below zero stands for the result before."""
    for i in range(len(found)):
        if found[i] < 0:
            f, g, h = operands[0, i], operands[1, i], operands[2, i]
            found[i] = chosen(store, f, found[i - 1] if g < 0 else g, found[i - 1] if h < 0 else h)
            if found[i] == FULL:
                return FULL
    return 0


@lean
def mark_below(store: Store, marked: Any) -> None:
    for node in range(len(marked) - 1, 1, -1):
        if marked[node]:
            for k in range(store.arity[store.nodes[node, 0]]):
                marked[store.children[store.nodes[node, 1] + k]] = True


@kernel
def heaviest_first(first: Any, inputs: Any, leaves: Any) -> Any:
    """An order of a tree's leaves, after Minato, Ishiura and Yajima's dynamic weight assignment.

    Each gate shares its weight among its inputs. The heaviest leaf is cut off, and so on. Node i
    comes after its ``inputs``, which stand from ``first[i]`` to ``first[i + 1]``.
    """
    size = len(first) - 1
    order, live, weight = np.zeros_like(leaves), np.zeros(size, np.intp), np.zeros(size)
    for leaf in leaves:
        live[leaf] = 1
    for turn in range(len(leaves)):
        for node in range(size):
            weight[node] = node == size - 1
            if first[node] < first[node + 1]:
                live[node] = 0
            for k in range(first[node], first[node + 1]):
                live[node] += live[inputs[k]] > 0
        for node in range(size - 1, -1, -1):
            for k in range(first[node], first[node + 1] if live[node] else 0):
                weight[inputs[k]] += weight[node] / live[node]
        most = -1.0
        for k, leaf in enumerate(leaves):
            if live[leaf] and weight[leaf] > most:
                order[turn], most = k, weight[leaf]
        live[leaves[order[turn]]] = 0
    return order
