"""The sections of a report. Each gives its parts, or none if it has nothing to say."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from sojourn.arrays import Floats
from sojourn.drawing.api import diagram, figure_of
from sojourn.drawing.formats.svg import svg
from sojourn.drawing.formulas import Typesetter
from sojourn.drawing.notes import Notes
from sojourn.drawing.text import label_spans, unstyled
from sojourn.model import expressions
from sojourn.model.compiled import STANDARD_MEASURES
from sojourn.plotting import curves, tornado
from sojourn.plotting.canvas import detached_axes
from sojourn.plotting.charts import MOST_BARS
from sojourn.reporting.findings import Findings, Missing
from sojourn.reporting.markup import Html, figure, inline, plot, table, tag, typeset, why_not
from sojourn.reporting.units import HOURS_A_YEAR, handy, hours_in
from sojourn.results.base import likeliest, spread_rows
from sojourn.results.solution import Solution
from sojourn.results.transient import Transient

MOST_STATES = 100
#: A diagram up to this wide, in points, is still legible when it is shrunk to an upright page.
_PAGE_WIDTH = 1000
_MEANINGS = {
    "availability": "Long-run share of time up",
    "unavailability": "Long-run share of time down",
    "failure_frequency": "Passages from up to down",
    "mean_up_time": "Mean length of a spell up",
    "mean_down_time": "Mean length of a spell down",
}


class Sections:
    def __init__(self, found: Findings, theme: str) -> None:
        self.found, self.theme, self.structure = found, theme, found.model.structure
        self.solution = found.solution if isinstance(found.solution, Solution) else None
        self.notes = Notes(found.graph, self.structure)
        self.unit = self.structure.time_unit or ("steps" if self.structure.discrete else "")

    def _headed(self, heading: str, prefix: str = "") -> str:
        return f"{heading} ({prefix}{self.unit})" if self.unit else heading

    def _downtime(self) -> float | None:
        """Hours a year."""
        if self.solution and self.found.marked and hours_in(self.unit):
            return self.solution.unavailability * HOURS_A_YEAR
        return None

    def headline(self) -> Iterator[Html]:
        tiles: list[tuple[str, float, str]] = []
        if self.solution and self.found.marked and self.solution.availability > 0:
            tiles.append(("Availability", self.solution.availability, ""))
            tiles.append(("Unavailability", self.solution.unavailability, ""))
            if (downtime := self._downtime()) is not None:
                tiles.append(("Downtime per year", *handy(downtime)))
        if isinstance(self.found.mttf, float):
            tiles.append(("Mean time to failure", self.found.mttf, self.unit))
        for name, value, unit in tiles:
            shown = tag("dd", figure(value, 4), " ", tag("small", unit))
            yield tag("div", tag("dt", name), shown)

    def diagram(self) -> Iterator[Html]:
        def drawn(solution: Solution | None) -> Any:
            options: Any = {"parameters": self.found.overrides, "theme": self.theme}
            return figure_of(diagram(self.found.graph, solution, legend="marks", **options))

        picture = drawn(self.solution)
        in_a_row = len({node.centre.imag for node in picture.nodes}) == 1
        if self.solution and in_a_row and picture.box.size.real > 0.85 * _PAGE_WIDTH:
            picture = drawn(None)  # Its circles are smaller, and the table has the probabilities.
        wide = picture.box.size.real > _PAGE_WIDTH and not in_a_row
        description = f"State diagram of {self.structure.name or 'the model'}"
        yield tag(
            "figure", inline(svg(picture), "diagram", description), kind="diagram" + " wide" * wide
        )

    def measures(self) -> Iterator[Html]:
        found, rows = self.found, list[tuple[str, float, str, object]]()
        units = {"failure_frequency": self.unit and f"1/{self.unit}"}
        units |= dict.fromkeys(STANDARD_MEASURES[3:], self.unit)
        if self.solution and found.marked:
            rows += [
                (n, self.solution.measures[n], units.get(n, ""), t) for n, t in _MEANINGS.items()
            ]
            if (downtime := self._downtime()) is not None:
                failures = (
                    self.solution.failure_frequency * HOURS_A_YEAR / (hours_in(self.unit) or 1)
                )
                rows.append(("downtime per year", downtime, "h", "A year is 8,760 hours"))
                rows.append(("failures per year", failures, "", ""))
        if isinstance(found.mttf, float):
            rows.append(
                ("MTTF", found.mttf, self.unit, "Mean time from the start to the first failure")
            )
        if self.solution:
            for name, node in self.structure.measures.items():
                formula = tag("code", expressions.shorten(expressions.unparse(node), 120))
                rows.append((name, self.solution.measures[name], "", formula))
            rewards = (name for name in found.model.rewards if name != "up")
            rows += [
                (f"mean({r})", self.solution.mean(r), "", "Long-run mean of the reward")
                for r in rewards
            ]
        if rows:
            yield table(
                dict(
                    zip(
                        ("Measure", "Value", "Unit", "Meaning"),
                        zip(*rows, strict=True),
                        strict=True,
                    )
                )
            )
        failed = (each for each in (found.solution, found.mttf) if isinstance(each, Missing))
        yield from map(why_not, dict.fromkeys(failed))
        if not found.marked:
            yield _note("No state is marked up, so there is no availability, reliability or MTTF.")
        elif self.solution and not self.solution.availability:
            yield _note("In the long run the system stays down: see its MTTF and its reliability.")

    def parameters(self) -> Iterator[Html]:
        values = {**getattr(self.found.graph, "shaping", {}), **self.found.model.parameters}
        setter = Typesetter("symbols", self.notes.symbols, values)
        symbols = {name: setter.symbol(name) for name in values}
        elasticities = self.found.elasticities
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

    def states(self) -> Iterator[Html]:
        structure, solution = self.structure, self.solution
        rows, note = list(range(min(structure.size, MOST_STATES))), ""
        if solution:
            rows, note = likeliest(solution.probabilities.array, MOST_STATES)
        elif structure.size > MOST_STATES:
            note = f"The first {MOST_STATES} of {structure.size:,} states."
        notes = [self.notes.of_state(row) for row in rows]
        conditions = [
            "" if structure.up is None else "up" if structure.up[row] else "down" for row in rows
        ]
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
        if note:
            yield _note(note)

    def _curves(self, name: str, times: Floats, series: Mapping[str, Floats], y_label: str) -> Html:
        ax = detached_axes(4.4 if self.found.marked else 8, 3.1)
        curves(times, series, x_label=self._headed("Time"), y_label=y_label, ax=ax)
        if self.found.marked:
            ax.set_yscale("linear")  # The tail is in the table; the plot is for the shape.
            if len(series) > 1:
                ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
        return plot(ax, name, f"{y_label} over time")

    def _values(self, times: Floats, columns: Mapping[str, Floats], given: bool) -> Html:
        rows = spread_rows(len(times), 30 if given else 6)[0]
        every = {self._headed("Time"): times, **columns}
        return table({name: values[rows].tolist() for name, values in every.items()})

    def over_time(self, given: bool) -> Iterator[Html]:
        course, survival = self.found.course, self.found.survival
        if isinstance(course, Missing):
            yield why_not(course)
            return
        if not self.found.marked:
            chances = course.probabilities.array
            rows = likeliest(chances.mean(axis=1), 6)[0]
            series = {f"P({self.structure.states[row]})": chances[row] for row in rows}
            yield self._curves("states", course.times, series, "Probability")
            yield self._values(course.times, series, given)
            return
        # Close to 1, availability has too many nines to read off an axis.
        name = "unavailability" if course.unavailability.max() < 1e-3 else "availability"
        series = {
            "at the time": getattr(course, name),
            "mean so far": getattr(course, f"interval_{name}"),
        }
        numbers = {"Availability": course.availability, "Mean so far": course.interval_availability}
        left = [
            self._curves("availability", course.times, series, name.title()),
            self._values(course.times, numbers, given),
        ]
        right = [why_not(survival)] if isinstance(survival, Missing) else []
        if isinstance(survival, Transient):
            series = {"Reliability": survival.reliability}
            right.append(self._curves("reliability", survival.times, series, "Reliability"))
            series["Unreliability"] = survival.unreliability
            right.append(self._values(survival.times, series, given))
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
        results = {"Long run": self.solution, "Over time": self.found.course}
        done = {
            name: each for name, each in results.items() if isinstance(each, Solution | Transient)
        }
        if done:
            yield table(
                {
                    "Analysis": list(done),
                    "Method": [each.method for each in done.values()],
                    "Estimated error": [_error(each.error, each.method) for each in done.values()],
                }
            )


def _error(error: float, method: str) -> str:
    kind = "absolute" if method.startswith("renewal") else "relative"
    return f"about {error:.0e}, {kind}"


def _note(text: str) -> Html:
    return tag("p", text, kind="note")
