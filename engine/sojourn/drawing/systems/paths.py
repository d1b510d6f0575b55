"""A network as gates: its minimal paths, with what they share taken out."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from sojourn.composition.terms import Formula, Term, constant, in_order, joined
from sojourn.expressions import Name, Number, Operation

_MOST_PATHS = 70

_Paths = list[frozenset[int]]


def as_gates(network: Formula) -> Term:
    """The term of ``connected``, in a form that is fit to draw."""
    blocks = [term for name, term in network.terms.items() if name != " "]
    paths: dict[Term, _Paths] = {term: [frozenset([k])] for k, term in enumerate(blocks)}
    for term in in_order(network.terms[" "], {*blocks}):
        assert isinstance(term, Formula)
        inputs = [paths[each] for each in term.terms.values()]
        if isinstance(term.node, Number):
            found: _Paths = [frozenset()] * bool(term.node.value)
        elif isinstance(term.node, Operation) and term.node.operators[0] == "and":
            found = [frozenset()]
            for each in inputs:
                if len(found) <= _MOST_PATHS:
                    found = _minimal([a | b for a, b in itertools.product(found, each)])
        else:
            found = _minimal([*itertools.chain(*inputs)])
        if len(found) > _MOST_PATHS:
            return Formula(Name("the network conducts"), {})
        paths[term] = found
    return _factored(paths[network.terms[" "]], blocks)


def _minimal(paths: _Paths) -> _Paths:
    found: _Paths = []
    for path in sorted(paths, key=lambda path: (len(path), sorted(path))):
        if len(found) <= _MOST_PATHS and not any(shorter <= path for shorter in found):
            found.append(path)
    return found


def _factored(paths: _Paths, blocks: Sequence[Term]) -> Term:
    import networkx as nx

    if not paths or not all(paths):
        return constant(bool(paths))
    if len(paths) == 1:
        return joined("and", *(blocks[k] for k in sorted(paths[0])))
    together = nx.Graph(pair for path in paths for pair in itertools.product(path, repeat=2))
    if len(branches := sorted(nx.connected_components(together), key=min)) > 1:
        own = ([path for path in paths if path <= branch] for branch in branches)
        return joined("or", *(_factored(each, blocks) for each in own))
    stages = sorted(nx.connected_components(nx.complement(together)), key=min)
    for count in range(1, len(stages)):
        first = frozenset().union(*stages[:count])
        before, after = _minimal([x & first for x in paths]), _minimal([x - first for x in paths])
        if {a | b for a, b in itertools.product(before, after)} == set(paths):
            return joined("and", _factored(before, blocks), _factored(after, blocks))
    return joined("or", *(_factored([path], blocks) for path in paths))
