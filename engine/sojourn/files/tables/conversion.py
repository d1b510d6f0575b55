"""Values whose unit stands in a header, a title or a column, converted to the model's unit."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from sojourn import expressions
from sojourn.errors import ModelError, Problem, name_some
from sojourn.files.draft import Draft
from sojourn.files.numbers import PER_CENT, scaled
from sojourn.files.tables.cells import NAMES, QUANTITIES, TEXTS
from sojourn.files.tables.grid import Row, Sheet
from sojourn.files.tables.table import Table, is_quoted
from sojourn.model.attributes import holding
from sojourn.quantities import has_units, is_quantity
from sojourn.units import Unit, read_scale, read_unit, time_name

AMBIGUOUS_SCALE = Problem(
    "{!r} may mean that the values were multiplied, or that they are to be",
    mend='Write the unit itself, as in "per 1e6 h" or "1e-6/h".',
)
UNKNOWN_UNIT = Problem(
    "the unit {!r} is not known", mend="Use one such as h, days, 1/h, per year or FIT."
)

_TIMED = holding("rate", "time")
_WITH_UNIT = re.compile(rf"([-+]?{expressions.NUMBER}) ?([^-+*0-9].*)")
_LIKE_A_UNIT = re.compile(r"\bper\b|/|\^|⁻", re.IGNORECASE)
# Numbers by which an expression converts a unit itself.
_CONVERTS = re.compile(r"(?<![\w.])(?:87[0-9]{2}|365|730|168|24|12|52|60|3600|1e.*|1000+|10 ?\^)")

_read_unit = functools.lru_cache(maxsize=256)(read_unit)


def split_unit(text: str, parameters: Collection[str]) -> tuple[float, Unit] | None:
    """The number and the unit of a cell such as ``30 d``. With a parameter h, ``2/h`` is none."""
    match = _WITH_UNIT.fullmatch(text)
    unit = _read_unit(match[2]) if match and match[2].lstrip("/ ") not in parameters else None
    return (float(match[1]), unit) if match and unit else None


def _is_unit_alone(cell: Any) -> bool:
    """A lone letter may be a grade, and "monthly" or "24 h" says how often or how long."""
    is_word = isinstance(cell, str) and len(cell) > 1 and not re.search(r"ly$|^[0-9.]+ ?\w+$", cell)
    return is_word and _read_unit(cell) is not None


@dataclass
class _Value:
    holder: dict[str, Any]
    key: str
    text: str
    unit: Unit
    line: int | None
    place: str


class Conversion:
    """Gathers the values with their units, for the model's unit is known only at the end."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        #: The text of each parameter's unit.
        self.parameters: dict[str, str] = {}
        self._values: list[_Value] = []
        #: The units of time that headers name, also those of empty columns.
        self._headed: list[str] = []
        #: Where a time or a rate stands with no unit.
        self._bare: list[tuple[int | None, str]] = []

    def of_table(self, table: Table, rows: list[dict[str, Any]]) -> TableUnits:
        for name in _TIMED:
            text, place = table.units.get(name), table.sheet.place(name)
            if text and (unit := self._unit(name, text, table.header.line, place)):
                self._headed += [unit.time] if isinstance(unit, Unit) else []
        return TableUnits(self, table, rows)

    def note(
        self, holder: dict[str, Any], key: str, text: str, line: int | None, place: str
    ) -> None:
        """``holder[key]`` is a rate or a time in the unit ``text``, which may be empty."""
        value = holder[key]
        if isinstance(value, str) and split_unit(value, self.draft.settings.get("parameters", ())):
            return
        if isinstance(value, str) and "/" not in value.rpartition(")")[2] and is_quantity(value):
            return  # Such as 1 / (30 d), which says its own unit too.
        unit = self._unit(key, text, line, place) if text else Fraction(1)
        if isinstance(unit, Unit):
            self._values.append(_Value(holder, key, text, unit, line, place))
        elif unit is not None:
            self._multiply(holder, key, unit, line, place)
            if unit != 1:
                self.draft.assume(f"Each {key} in {text!r} was multiplied by {float(unit):g}.")
            if value != 0 and not self._uses_parameters(value, self.parameters):
                self._bare += [] if self._bare else [(line, place)]

    def _unit(self, key: str, text: str, line: int | None, place: str) -> Unit | Fraction | None:
        """A unit or a bare factor; None if it is refused."""
        unit = _read_unit(text)
        scale = unit.scale if unit else read_scale(text)
        mend = UNKNOWN_UNIT.mend
        if scale is None:
            message = UNKNOWN_UNIT.message.format(text)
        elif key == "rate" and scale > 1 and not (unit and not unit.is_rate):
            message, mend = AMBIGUOUS_SCALE.message.format(text), AMBIGUOUS_SCALE.mend
        elif unit is None or unit.is_rate == (key == "rate"):
            return unit or scale
        elif key == "rate" and scale == 1:
            sentence = f"Rates in {text!r} were taken to be per {unit.time}."
            self.draft.assume(f"{sentence} Write a mean time as 1/time.", doubtful=True)
            return replace(unit, is_rate=True)
        else:
            message = f"{text!r} is no unit of {'a rate' if key == 'rate' else 'time'}"
        self.draft.problem(message, mend, line, place)
        return None

    def mind_stray_units(self, table: Table) -> None:
        """A column of nothing but units, under another header than ``unit`` or under none."""
        rows = [row for row in table.body if len(row.filled) > 2]
        known = {*table.unit_columns(), *NAMES, *TEXTS, *QUANTITIES}
        for column in range(max((len(row.cells) for row in rows), default=0)):
            name = table.names.get(column, "")
            if name in known or is_quoted(table.header.cell(column)):
                continue
            cells = {row.cell(column) for row in rows} - {None}
            if cells and all(map(_is_unit_alone, cells)):
                which = f"The column {name!r}" if name else "A column with no header"
                message = f"{which} holds {name_some(sorted(cells))}, which were not applied."
                self.draft.assume(f"{message} If they are units, call it unit.", doubtful=True)

    def mind_shown_units(self, sheet: Sheet) -> None:
        """A cell's format may show a unit, which is no part of its value."""
        units = {text: unit for text in sorted(sheet.shown) if (unit := _read_unit(text))}
        own = time_name(str(self.draft.settings.get("time_unit")))
        times = {unit.time for unit in units.values()} | ({own} - {None})
        if units and (len(times) > 1 or any(unit.scale != 1 for unit in units.values())):
            message = f"The units {name_some([*units])} in the cells' formats were not applied."
            self.draft.assume(f"{message} Put them in a header or a column unit.", doubtful=True)

    def finish(self) -> None:
        """Choose the model's unit of time, if its settings do not, and convert all to it."""
        draft, stated = self.draft, self.draft.settings.get("time_unit")
        values = self._values_with_parameters(time_name(str(stated)))
        times = list(dict.fromkeys([each.unit.time for each in values] or self._headed))
        if not times:
            return
        target = str(stated or ("h" if "h" in times else times[0]))
        draft.settings.setdefault("time_unit", target)
        if len(times) > 1 and (time_name(target) is None or (self._bare and not stated)):
            line, place = self._bare[0] if self._bare else (values[0].line, values[0].place)
            message = f"the units {name_some(times)} are mixed, and the model's own is not known"
            draft.problem(message, "Set time_unit to one of them, under [settings].", line, place)
            return
        if time_name(target) is None:
            draft.assume(f"The time unit {target!r} was taken to be the table's {times[0]}.", True)
            target = times[0]
        elif not stated:
            draft.assume(f"The unit of time is {target}, from the units in the file.")
        ratios = {unit: unit.ratio(target) for unit in {each.unit for each in values}}
        for each in values:
            self._multiply(each.holder, each.key, ratios[each.unit], each.line, each.place)
        for text, unit in {each.text: each.unit for each in values}.items():
            if ratios[unit] != 1:
                goal = f"per {target}" if unit.is_rate else target
                draft.assume(f"Values in {text.removeprefix('in ')!r} were converted to {goal!r}.")
        own = draft.settings.get("parameters")
        if names := [each.key for each in values if each.holder is own and ratios[each.unit] != 1]:
            draft.assume(f"A value that is set for {name_some(names)} has the time unit {target}.")

    def _values_with_parameters(self, stated: str | None) -> list[_Value]:
        """The values to convert. An expression over parameters that have units needs no other."""
        draft, holder = self.draft, self.draft.settings.get("parameters", {})
        own = [
            _Value(holder, name, text, unit, draft.lines.get(("parameter", name)), "")
            for name, text in self.parameters.items()
            if (unit := _read_unit(text)) and self._is_timing(name)
        ]
        times = {each.unit.time for each in own + self._values} | ({stated} - {None})
        if not own or (len(times) == 1 and all(each.unit.scale == 1 for each in own)):
            return self._values
        names = [each.key for each in own]
        if any(_CONVERTS.search(x) for x in self._texts() if self._uses_parameters(x, names)):
            message = f"The units of the parameters {name_some(names)} were not applied"
            draft.assume(f"{message}, for an expression seems to convert them.", doubtful=True)
            return self._values
        every = own + self._values
        return [each for each in every if not self._uses_parameters(each.holder[each.key], names)]

    def _texts(self) -> list[str]:
        """The expressions among the timings and the parameters."""
        edges = [data for _, _, data, _ in self.draft.transitions]
        found = [data.get(key) for data in (*edges, *self.draft.states.values()) for key in _TIMED]
        found += self.draft.settings.get("parameters", {}).values()
        return [value for value in found if isinstance(value, str)]

    def _is_timing(self, parameter: str) -> bool:
        return any(self._uses_parameters(text, [parameter]) for text in self._texts())

    @staticmethod
    def _uses_parameters(value: Any, names: Collection[str]) -> bool:
        return isinstance(value, str) and any(
            word in names for word in re.findall(expressions.NAME, value)
        )

    def _multiply(
        self, holder: dict[str, Any], key: str, ratio: Fraction, line: int | None, place: str
    ) -> None:
        if ratio != 1 and isinstance(value := holder[key], str):
            try:
                convertible = not has_units(expressions.parse(value))
            except ModelError:
                convertible = False
            if not convertible:
                message = f"{expressions.shorten(value)!r} cannot be converted to another unit"
                mend = "Set time_unit to its unit, under [settings], or write it in the model's."
                self.draft.problem(message, mend, line, place)
                return
        holder[key] = scaled(holder[key], ratio)


class TableUnits:
    """The units of one table: those of its headers, and those in a column of units."""

    def __init__(self, conversion: Conversion, table: Table, rows: list[dict[str, Any]]) -> None:
        self.conversion, self.table = conversion, table
        timed = [cells for cells in rows if not cells.keys().isdisjoint(_TIMED)]
        self.columns = {
            name: owner
            for name, owner in table.unit_columns().items()
            if self._holds_units(name, {str(cells[name]) for cells in timed if name in cells})
        }
        self.positions = {name: column for column, name in table.names.items()}
        text = table.units.get("probability", "")
        self.share = read_scale(text) or (unit.scale if (unit := _read_unit(text)) else None)
        if (self.share or 1) > 1 or (not self.share and re.search(r"[0-9]|^k", text)):
            mend = "Take the unit out of the header, and write 5% or 0.05 in the cells."
            message = f"the unit {text!r} scales the values"
            problem = table.problem(message, mend, table.header.line, "probability")
            conversion.draft.problems.append(problem)

    def _holds_units(self, name: str, texts: set[str]) -> bool:
        """A column "unit" may name equipment, or one unit that is no time's. Then it is a note."""
        draft = self.conversion.draft
        known = {text for text in texts if _read_unit(text)}
        alike = [text for text in texts if _LIKE_A_UNIT.search(text)]
        if known == texts:
            found = not all(len(text) == 1 and text.isupper() for text in texts)
        else:
            found = (
                any(len(text) > 1 or text.islower() for text in known)
                or any(read_scale(text) not in (None, 1) for text in texts if not text.isdigit())
                or len(alike) > ("time_unit" not in draft.settings)
            )
        if texts and not found:
            message = f"The column {name!r} was taken for a note, as it holds"
            draft.assume(f"{message} {name_some(sorted(texts))}.", doubtful=bool(alike or known))
        return found

    def note(self, row: Row, values: dict[str, Any]) -> None:
        """Pass on the timings of a row, and take its units out of its values."""
        table = self.table
        own = {owner: values.pop(name) for name, owner in self.columns.items() if name in values}
        for key in (key for key in _TIMED if key in values):
            if text := own.get(key) or own.get(None):
                line, text = row.line, str(text)
            else:
                line, text = table.header.line, table.units.get(key, "")
                is_number = not isinstance(values[key], str) and values[key] != 0
                if is_number and not text and {key, None} & {*self.columns.values()}:
                    message = f"A {key} with an empty unit was taken to be in the model's own."
                    self.conversion.draft.assume(message, doubtful=True)
            if "%" in text and table.sheet.in_percent(row, self.positions[key]):
                values[key] = scaled(values[key], 1 / PER_CENT)
            place = table.sheet.place(key)
            self.conversion.note(values, key, text, line if text else row.line, place)
        signed = "probability" in values and table.sheet.in_percent(
            row, self.positions["probability"]
        )
        if self.share and "probability" in values and not signed:
            values["probability"] = scaled(values["probability"], self.share)
