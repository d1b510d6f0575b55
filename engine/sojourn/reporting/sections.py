"""The sections of a report. Each gives its parts, or none if it has nothing to say."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.drawing.formulas import Typesetter
from sojourn.drawing.notes import Notes
from sojourn.drawing.text import label_spans, unstyled
from sojourn.model.measures import MEASURES, listed_measures
from sojourn.plotting import curves, tornado
from sojourn.plotting.canvas import detached_axes
from sojourn.plotting.charts import MOST_BARS
from sojourn.reporting.findings import Findings, Missing
from sojourn.reporting.markup import Html, note, plot, table, tag, typeset, why_not
from sojourn.results.base import likeliest, spread_rows
from sojourn.results.solution import Solution
from sojourn.results.transient import Transient
from sojourn.units import HOURS_A_YEAR, hours_in

#: The table of states has the likeliest of all, and beyond them the likeliest that are down.
MOST_STATES, MOST_DOWN = 30, 10
MOST_PARAMETERS = 40


class Sections:
    def __init__(self, found: Findings) -> None:
        self.found, self.structure, self.unit = found, found.model.structure, found.unit
        self.solution = found.solution if isinstance(found.solution, Solution) else None
        self.notes = Notes(found.graph, self.structure)

    def _headed(self, heading: str, prefix: str = "") -> str:
        return f"{heading} ({prefix}{self.unit})" if self.unit else heading

    def _downtime(self) -> float | None:
        """Hours a year."""
        if self.solution and self.found.marked and hours_in(self.unit):
            return self.solution.unavailability * HOURS_A_YEAR
        return None

    def measures(self) -> Iterator[Html]:
        found, rows = self.found, list[tuple[str, float, str, object]]()
        units = {"rate": self.unit and f"1/{self.unit}", "time": self.unit}
        values = {name: x for name, x in found.measures.items() if isinstance(x, float)}
        frequency = values.get("failure_frequency")
        listed = [each for each in listed_measures(self.structure) if each.name in values]
        rows += [(m.name, values[m.name], units.get(m.unit, ""), m.meaning) for m in listed]
        if self.solution and (downtime := self._downtime()) is not None:
            rows.append(("downtime per year", downtime, "h", "A year is 8,760 hours"))
            if frequency is not None:
                failures = frequency * HOURS_A_YEAR / (hours_in(self.unit) or 1)
                rows.append(("failures per year", failures, "", ""))
        if isinstance(found.mttf, float):
            rows.append(("MTTF", found.mttf, self.unit, MEASURES["mttf", 0].meaning))
        if self.solution and frequency is not None and 0 < self.solution.mtbf < math.inf:
            rows.append(("MTBF", self.solution.mtbf, self.unit, MEASURES["mtbf", 0].meaning))
        for name, node in self.structure.measures.items():
            formula = tag("code", expressions.shorten(expressions.unparse(node), 120))
            rows += [(name, values[name], "", formula)] if name in values else []
        if self.solution:
            rewards, meaning = found.model.rewards, MEASURES["mean", 1].meaning
            rows += [
                (f"mean({r})", self.solution.mean(r), "", meaning) for r in rewards if r != "up"
            ]
        if rows:
            columns = zip(*rows, strict=True)
            yield table(dict(zip(("Measure", "Value", "Unit", "Meaning"), columns, strict=True)))
        tried = (found.solution, found.mttf, *found.measures.values())
        yield from map(why_not, dict.fromkeys(each for each in tried if isinstance(each, Missing)))
        if not found.marked:
            yield note("No state is marked up, so there is no availability, reliability or MTTF.")
        elif self.solution and not self.solution.availability:
            yield note(
                "In the long run the system stays down: see its MTTF and the curves over time."
            )

    def parameters(self) -> Iterator[Html]:
        values = {**getattr(self.found.graph, "shaping", {}), **self.found.model.parameters}
        elasticities, count = self.found.elasticities, len(values)
        if count > MOST_PARAMETERS:
            weights = elasticities if isinstance(elasticities, Mapping) else {}
            first = sorted(values, key=lambda name: -abs(weights.get(name, 0)))[:MOST_PARAMETERS]
            values = {name: values[name] for name in first}
        setter = Typesetter("symbols", self.notes.symbols, values)
        symbols = {name: setter.symbol(name) for name in values}
        columns: dict[str, Any] = {
            "Parameter": list(values),
            "Symbol": [typeset(s) if unstyled(s) != name else "" for name, s in symbols.items()],
            "Value": list(values.values()),
        }
        if isinstance(elasticities, Mapping):
            heading = f"Elasticity of {self.found.measure}"
            columns[heading] = [elasticities.get(name, "") for name in values]
        if values:
            yield table(columns)
        if isinstance(elasticities, Mapping) and any(map(math.isnan, elasticities.values())):
            yield note(
                "An elasticity is blank where the figure jumps, or could not be found nearby."
            )
        if len(values) < count:
            yield note(f"{len(values)} of {count:,} parameters.")

    def states(self) -> Iterator[Html]:
        structure, solution = self.structure, self.solution
        if solution:
            order = np.argsort(-solution.probabilities.array, kind="stable")
            rest = order[MOST_STATES:]
            down = rest[:0] if structure.up is None else rest[~structure.up[rest]][:MOST_DOWN]
            rows = [*order[:MOST_STATES].tolist(), *down.tolist()]
            left = float(np.delete(solution.probabilities.array, rows).sum())
            more = f", and the next {len(down)} that are down" * bool(len(down))
            cut = f"The {MOST_STATES} most probable of {structure.size:,} states{more}."
            cut += f" The others together have a probability of {left:.3g}."
        else:
            rows = list(range(min(structure.size, MOST_STATES)))
            cut = f"The first {MOST_STATES} of {structure.size:,} states."
        notes = [self.notes.of_state(row) for row in rows]
        conditions = [structure.status(row) for row in rows]
        columns: dict[str, Any] = {
            "State": [str(structure.states[row]) for row in rows],
            "Drawn as": [typeset(label_spans(str(each.get("label", "")))) for each in notes],
            "Meaning": [str(each.get("meaning", each.get("description", ""))) for each in notes],
            "Status": conditions,
        }
        if solution:
            columns["Probability"] = solution.probabilities.array[rows].tolist()
            columns[self._headed("Mean sojourn")] = solution.mean_sojourn.array[rows].tolist()
            columns[self._headed("Frequency", "1/")] = solution.frequency.array[rows].tolist()
        yield table(columns, conditions)
        if len(rows) < structure.size:
            yield note(cut)

    def _curves(self, name: str, times: Floats, series: Mapping[str, Floats], y_label: str) -> Html:
        ax = detached_axes(4.4 if self.found.marked else 8, 3.1)
        curves(times, series, x_label=self._headed("Time"), y_label=y_label, ax=ax)
        if self.found.marked:
            ax.set_yscale("linear")  # The tail is in the table; the plot is for the shape.
            if len(series) > 1:
                ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
        return plot(ax, name, f"{y_label} over time")

    def _values(self, result: Transient, columns: Mapping[str, Floats], given: bool) -> Html:
        rows = spread_rows(len(result.times), 30 if given else 6)[0]
        shown = {name: result._shown(values, rows) for name, values in columns.items()}
        return table({self._headed("Time"): result.times[rows].tolist(), **shown})

    def over_time(self, given: bool) -> Iterator[Html]:
        trajectory, survival = self.found.trajectory, self.found.survival
        if isinstance(trajectory, Missing):
            yield why_not(trajectory)
            return
        if not self.found.marked and self.found.joined:
            return
        if not self.found.marked:
            chances = trajectory.probabilities.array
            rows = likeliest(chances.mean(axis=1), 6)[0]
            series = {f"P({self.structure.states[row]})": chances[row] for row in rows}
            yield self._curves("states", trajectory.times, series, "Probability")
            yield self._values(trajectory, series, given)
            return
        # Close to 1, availability has too many nines to read off an axis.
        name = "unavailability" if trajectory.unavailability.max() < 1e-3 else "availability"
        series = {
            "at the time": getattr(trajectory, name),
            "mean so far": getattr(trajectory, f"interval_{name}"),
        }
        numbers = {name.title(): series["at the time"], "Mean so far": series["mean so far"]}
        left = [
            self._curves("availability", trajectory.times, series, name.title()),
            self._values(trajectory, numbers, given),
        ]
        right = [why_not(survival)] if isinstance(survival, Missing) else []
        if isinstance(survival, Transient):
            series = {"Reliability": survival.reliability}
            right.append(self._curves("reliability", survival.times, series, "Reliability"))
            series["Unreliability"] = survival.unreliability
            right.append(self._values(survival, series, given))
        yield tag("div", tag("div", *left), tag("div", *right), kind="pair")

    def sensitivity(self) -> Iterator[Html]:
        elasticities, measure = self.found.elasticities, self.found.measure
        if isinstance(elasticities, Missing):
            yield why_not(elasticities)
        elif elasticities and measure:
            ax = detached_axes(7, 0.9 + 0.26 * max(2, min(len(elasticities), MOST_BARS)))
            tornado(elasticities, measure=measure, ax=ax)
            yield plot(ax, "tornado", f"Elasticity of {measure} to each parameter")

    def method(self) -> Iterator[Html]:
        results = {"Long run": self.solution, "Over time": self.found.trajectory}
        done = {
            name: each for name, each in results.items() if isinstance(each, Solution | Transient)
        }
        yield from map(note, self.structure.assumptions)
        if done:
            yield table(
                {
                    "Analysis": list(done),
                    "Method": [each.method for each in done.values()],
                    "Estimated error": [*map(_error, done.values())],
                }
            )


def _error(result: Solution | Transient) -> str:
    absolute = isinstance(result, Transient) and result.error_is_absolute
    return f"about {result.error:.0e}, {'absolute' if absolute else 'relative'}"
