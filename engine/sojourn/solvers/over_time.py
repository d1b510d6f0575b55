"""Any process over time, by the solver that fits it."""

from __future__ import annotations

import dataclasses

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.markov import Course, propagate, take_steps
from sojourn.solvers.matrices import rate_matrix, restrict, sum_by
from sojourn.solvers.process import Process
from sojourn.solvers.stationary import reachable


def follow(
    process: Process, times: Floats, rewards: list[tuple[Floats, Floats]], discrete: bool
) -> Course:
    """The course at ascending times above zero. Each reward has a part on nodes and on events."""
    size, routes = process.size, process.routes
    if not (process.is_markov or discrete):
        from sojourn.solvers.renewal import solve_renewal

        on_nodes = np.reshape([part for part, _ in rewards], (len(rewards), size))
        on_events = np.reshape([part for _, part in rewards], (len(rewards), len(process.node)))
        return solve_renewal(process, times, on_nodes.T, on_events.T)

    # In discrete time, each node's one event fires once a step.
    rate = np.ones(len(process.node)) if discrete else process.rate
    earning = np.zeros((size, len(rewards)))
    for column, (on_nodes, on_events) in enumerate(rewards):
        earning[:, column] = on_nodes + sum_by(process.node, rate * on_events, size)
    source, flow = process.node[routes.event], rate[routes.event] * routes.probability
    rates = rate_matrix(size, source, routes.target, flow)
    found = reachable(rates, process.initial > 0)
    rates, start, earning = restrict(rates, found), process.initial[found], earning[found]
    if discrete:
        stay = sum_by(source, flow * (source == routes.target), size)
        stay[np.bincount(source, minlength=size) == 0] = 1
        course = take_steps(rates, stay[found], start, times, earning)
    else:
        course = propagate(rates, start[None], times, earning)
    if found.all():
        return course
    distribution = np.zeros((len(times), 1, size))
    distribution[:, :, found] = course.distribution
    return dataclasses.replace(course, distribution=distribution)
