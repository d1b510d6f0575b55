"""The long run of a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, SolverError, warn
from sojourn.expressions import Node, Query
from sojourn.model.averages import RateFlows, earned
from sojourn.model.compiled import Model
from sojourn.model.goals import own_measures
from sojourn.results.base import ByState, OfModel, Table, likeliest, plain
from sojourn.results.figures import Figure, format_cell

#: Every solution gives these beside its measures, under headings that no measure's name can be.
_TIMES = {"MTTF ": "mttf", "MTBF ": "mtbf"}
_ANSWERS = {"up": "yes", "down": "no", "planned": "planned"}


class _Measures(Mapping[str, float]):
    def __init__(self, nodes: Mapping[str, Node], figure: Callable[[Node], Figure]) -> None:
        self._nodes, self._figure = nodes, figure

    def __getitem__(self, name: str) -> float:
        return float(self._figure(self._nodes[name]))

    def __contains__(self, name: object) -> bool:
        return name in self._nodes

    def __iter__(self) -> Iterator[str]:
        return iter(self._nodes)

    def __len__(self) -> int:
        return len(self._nodes)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True, repr=False, eq=False)
class Solution(OfModel):
    """What ``solve`` gives: the steady state of a model.

    The figures by state are read-only mappings from the graph's own states. Each also has an
    ``array``, in the graph's order. The availability and its kin raise ``ModelError`` unless some
    states are marked ``up``.

    Attributes
    ----------
    probabilities : mapping
        The share of time in each state.
    embedded : mapping
        The share of all jumps that start in each state, self-loops included.
    mean_sojourn : mapping
        The mean length of a stay. It is infinite in an absorbing state.
    frequency : mapping
        The visits per unit of time.
    method : str
        The solvers that were used.

    Examples
    --------
    >>> import sojourn as sj
    >>> result = sj.solve(sj.part(life=990, repair=10))
    >>> round(result.probabilities["failed"], 9), round(result.mtbf, 6)
    (0.01, 1000.0)
    """

    _model: Model
    probabilities: ByState
    embedded: ByState
    mean_sojourn: ByState
    frequency: ByState
    _flow: Floats | RateFlows
    method: str
    _error: float
    #: Any expression over the model's measures. It runs the analyses that this needs, once each.
    _figure: Callable[[Node], Figure]

    def mean(self, reward: str) -> float:
        """A reward per unit of time, its parts on states and on edges together.

        Parameters
        ----------
        reward : str
            The name of a numeric attribute of states or edges, such as ``"cost"``.

        Returns
        -------
        float

        Raises
        ------
        ModelError
            If no state or edge has that reward.
        """
        return float(earned(self._model, reward, self.probabilities.array, self._flow))

    def flow(self, source: Hashable, target: Hashable) -> float:
        """How often the model goes from one state to another, per unit of time.

        Parameters
        ----------
        source, target : state
            The ends of the transition. Parallel edges count together.

        Returns
        -------
        float

        Raises
        ------
        ModelError
            If a state is unknown.
        """
        structure = self._model.structure
        for state in (source, target):
            if state not in structure.states:
                mend = structure.states.suggestion(state)
                raise ModelError(Problem(f"unknown state {state!r}", mend=mend))
        start, end = map(structure.states.position, (source, target))
        return float(self._flow[(structure.source == start) & (structure.target == end)].sum())

    @cached_property
    def measures(self) -> Mapping[str, float]:
        """The standard measures, if states are marked up, and then the graph's own.

        One that needs another analysis, such as ``pfd_avg(t)``, is solved for when it is read.
        """
        return _Measures(own_measures(self._model.structure), self._figure)

    def _standard(self, name: str) -> float:
        return float(self._figure(Query(name)))

    @cached_property
    def _figures(self) -> dict[str, Figure | str]:
        """Every measure; or else why it cannot be had, so that the rest can still be shown."""
        nodes = own_measures(self._model.structure)
        if self._model.structure.up is not None:
            nodes |= {heading: Query(name) for heading, name in _TIMES.items()}
        found: dict[str, Figure | str] = {}
        for name, node in nodes.items():
            try:
                found[name] = self._figure(node)
            except (ModelError, SolverError) as error:
                found[name] = f"No {name.rstrip()}: {error}"
        return found

    @property
    def error(self) -> float:
        """A bound on the relative error of every figure. Reading it runs every solve for them."""
        figures = (each for each in self._figures.values() if isinstance(each, Figure))
        return max(self._error, *(each.error for each in figures), 0.0)

    @property
    def mttf(self) -> float:
        """The mean time from the start to the first failure. It takes a further solve."""
        return self._standard("mttf")

    @property
    def mtbf(self) -> float:
        """The mean time from one failure to the next in the long run, with all downtime."""
        return self._standard("mtbf")

    @property
    def planned_unavailability(self) -> float:
        """The share of time in the states that have ``down="planned"``."""
        return self._standard("planned_unavailability")

    @property
    def forced_unavailability(self) -> float:
        """The share of time in the other states that are down."""
        return self._standard("forced_unavailability")

    @property
    def availability(self) -> float:
        """The share of time in which the system is up."""
        return self._standard("availability")

    @property
    def unavailability(self) -> float:
        """The share of time in which it is down. It keeps its digits however small it is."""
        return self._standard("unavailability")

    @property
    def failure_frequency(self) -> float:
        """Failures per unit of time: passages from a state that is up or planned into any other."""
        return self._standard("failure_frequency")

    @property
    def mean_up_time(self) -> float:
        """The mean time up for each failure (MUT): the availability over the failure frequency."""
        return self._standard("mean_up_time")

    @property
    def mean_down_time(self) -> float:
        """The mean length of a forced outage (MDT)."""
        return self._standard("mean_down_time")

    def plot(self, ax: Any = None) -> Any:
        """Draw the probabilities of the most probable states as bars.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
        from sojourn.plotting import state_bars

        structure, shares = self._model.structure, self.probabilities.array
        rows, note = likeliest(shares)
        labels = [str(structure.states[row]) for row in rows]
        up = None if structure.up is None else structure.up[rows]
        planned = None if structure.planned is None else structure.planned[rows]
        title = "\n".join(filter(None, [self.name, note]))
        return state_bars(labels, shares[rows], up, planned=planned, title=title, ax=ax)

    def to_dict(self) -> dict[str, Any]:
        figures = {k: math.nan if isinstance(v, str) else v for k, v in self._figures.items()}
        for reason in (each for each in self._figures.values() if isinstance(each, str)):
            warn(reason)
        found: dict[str, Any] = {"measures": {name: figures[name] for name in self.measures}}
        found |= {name: figures[key] for key, name in _TIMES.items() if key in figures}
        found |= self._by_state()
        means = {name: self.mean(name) for name in self._rewards}
        return dict(plain(self._header() | found | {"means": means} | self._footer()))

    def _by_state(self) -> dict[str, Any]:
        names = ("probabilities", "embedded", "mean_sojourn", "frequency")
        return {name: getattr(self, name) for name in names}

    def _columns(self) -> Mapping[str, Any]:
        columns = {"state": self._state_column(), "probability": self.probabilities.array}
        others = ("embedded", "mean_sojourn", "frequency")
        return columns | {name: getattr(self, name).array for name in others}

    def _main_table(self) -> Table:
        structure = self._model.structure
        rows, note = likeliest(self.probabilities.array)
        columns: dict[str, Any] = {"state": [str(structure.states[row]) for row in rows]}
        if structure.up is not None:
            columns["up"] = [_ANSWERS[structure.status(row)] for row in rows]
        columns["probability"] = self.probabilities.array[rows]
        columns[self._with_unit("mean sojourn")] = self.mean_sojourn.array[rows]
        columns[self._with_unit("frequency", "1/")] = self.frequency.array[rows]
        return Table(list(columns), list(zip(*columns.values(), strict=True)), note)

    def _blocks(self) -> Sequence[Table | str]:
        figures = self._figures
        measures = [(k, x) for k in self.measures if isinstance(x := figures[k], float)]
        measures += [(f"mean({name})", Figure(self.mean(name))) for name in self._rewards]
        lines = [
            f"{name.rstrip()}: {format_cell(time)} {self.time_unit}".rstrip()
            for name in _TIMES
            if isinstance(time := figures.get(name), float) and math.isfinite(time)
        ]
        lines += [each for each in figures.values() if isinstance(each, str)]
        return [
            self.name,
            self._main_table(),
            Table(["measure", "value"], measures) if measures else "",
            "\n".join(lines),
            self._closing(),
        ]
