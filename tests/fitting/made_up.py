"""Logs drawn with NumPy alone."""

import networkx as nx
import numpy as np


def graph(edges, states=(), **parameters):
    made = nx.MultiDiGraph(parameters=parameters, time_unit="h")
    made.add_edges_from(edges)
    nx.set_node_attributes(made, dict(states))
    return made


def stays(lengths, ends, source="ok"):
    """A unit for each stay. An end that is the source cuts it off."""
    count = len(lengths)
    return {
        "unit": np.repeat(np.arange(count), 2),
        "time": np.column_stack([np.zeros(count), lengths]).ravel(),
        "state": [state for end in ends for state in (source, end)],
    }


def lives(times, limits):
    return stays(np.minimum(times, limits), np.where(times <= limits, "failed", "ok").tolist())


def histories(step, units, horizon, start="ok"):
    """``step`` gives the length of a stay in a state, and the next state."""
    rows = []
    for unit in range(units):
        time, state = 0.0, start
        while time < horizon:
            rows.append((unit, time, state))
            length, following = step(state)
            time, state, last = time + length, following, state
        rows.append((unit, horizon, last))
    return rows
