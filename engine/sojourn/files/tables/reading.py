"""From sheets to a draft: the transitions, and tables of states, parameters and measures."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from sojourn import expressions
from sojourn.errors import ModelError, Problem
from sojourn.files.draft import Draft
from sojourn.files.matrices.labels import is_total
from sojourn.files.numbers import PER_CENT, Numbers
from sojourn.files.options import (
    ATTRIBUTE,
    COUNTS,
    MEANING,
    PERCENT,
    PROBABILITIES,
    RATES,
    Options,
    ask_values,
    settle_values,
)
from sojourn.files.probabilities import normalise, printed_digits
from sojourn.files.tables import layout
from sojourn.files.tables.captions import name_as_title, unit_in_titles
from sojourn.files.tables.cells import NAMES, QUANTITIES, TEXTS, Cells, is_date
from sojourn.files.tables.conversion import Conversion
from sojourn.files.tables.entries import read_square
from sojourn.files.tables.grid import Sheet
from sojourn.files.tables.part_columns import find_parts
from sojourn.files.tables.parts import add_parts
from sojourn.files.tables.square import Square
from sojourn.files.tables.table import Table, heading
from sojourn.files.twins import refuse_near_twins

#: Columns that give the transitions' values without a timing's name, and what they say of them.
_BARE_VALUES = {
    **dict.fromkeys(("value", "weight", "n", "freq", "frequency")),
    **dict.fromkeys(("count", "counts"), COUNTS),
    **dict.fromkeys(("percent", "percentage", "%"), PERCENT),
}
_BARE_WITH_UNIT = re.compile(r"(value|weight) ?[(\[](%|fit|(?:1? ?/|per).+)[)\]]")


def read_model(readings: Iterable[list[Sheet]], options: Options) -> Draft:
    readings, again = itertools.tee(readings)
    try:
        main, others = layout.find_tables(readings, options.sheet)
    except ModelError:
        if (parts := find_parts(again, options)) is None:
            raise
        return _system(parts, options)
    # A block of numbers under a header of parts is no matrix, though it may be square.
    if isinstance(main, Square) and (parts := find_parts([[main.sheet]], options)):
        return _system(parts, options)
    reader = _Reader(Numbers(options.decimal, main.sheet.decimal))
    draft, numbers = reader.draft, reader.cells.numbers
    for table in [*others.values(), *([main] if isinstance(main, Table) else [])]:
        numbers.observe(table.texts((*NAMES, *TEXTS)))
    if isinstance(main, Square):
        numbers.observe(main.texts())
        reader.cells.comma_in_wholes = False
    else:
        reader.cells.observe_names(main.texts({*main.names.values()} - {"from", "to"}))

    for role, read in (
        ("settings", reader.settings),
        ("parameters", reader.parameters),
        ("measures", reader.measures),
        ("states", reader.states),
    ):
        if role in others:
            read(others[role])
    if isinstance(main, Square):
        values = options.values or layout.values_named_by(main.sheet)
        read_square(main, reader.cells, reader.conversion, values, options.by)
    else:
        reader.transitions(main, options)
        refuse_near_twins(draft)
    reader.conversion.finish()
    reader.conversion.mind_shown_units(main.sheet)
    _respell_rewards(draft)
    return draft


def _system(parts: Table, options: Options) -> Draft:
    draft = Draft()
    draft.takes_up = True
    add_parts(draft, parts, options)
    return draft


def _respell_rewards(draft: Draft) -> None:
    """Headers are read in small letters. A reward takes the spelling that a measure uses."""
    asked = set()
    for text in draft.settings.get("measures", {}).values():
        try:
            asked |= {query.subject for query in expressions.queries(expressions.parse(str(text)))}
        except ModelError:
            continue  # The model's checker reports it.
    parts = [*draft.states.values(), *(transition[2] for transition in draft.transitions)]
    present = {name for attributes in parts for name in attributes}
    spelling = {heading(name): name for name in asked - present if heading(name) not in asked}
    for attributes in parts if spelling else ():
        for name in [name for name in attributes if name in spelling and name != "up"]:
            attributes[spelling[name]] = attributes.pop(name)


class _Reader:
    def __init__(self, numbers: Numbers) -> None:
        self.cells = Cells(numbers)
        self.draft = Draft()
        self.conversion = Conversion(self.draft)

    def rows(
        self, table: Table, *keys: str, **special: Any
    ) -> Iterator[tuple[int, list[Any], dict[str, Any]]]:
        """Each row's line, its values in the columns ``keys``, and its other values."""
        draft = self.draft
        readers = {name: self.cells.reader(name) for name in table.names.values()} | special
        rows = list(table.rows(draft.problems))
        # A further column of nothing but dates says when rows were revised, and is passed over.
        undated = {name for _, cells in rows for name, cell in cells.items() if not is_date(cell)}
        for name, read in readers.items():
            if name not in undated and read == self.cells.anything:
                readers[name] = lambda cell: None
        units = self.conversion.of_table(table, [cells for _, cells in rows])
        for row, cells in rows:
            line, values, failed = row.line, {}, False
            for name, cell in cells.items():
                try:
                    value = readers[name](cell)
                except ModelError as error:
                    draft.note(error, line, table.sheet.place(name))
                    value, failed = None if name in keys else 1, True
                if value is not None:
                    values[name] = value
            found = [values.pop(key, None) for key in keys]
            if failed or None in found:
                draft.damaged.update(x for x in found if isinstance(x, str | int | float | tuple))
            if None not in found:
                units.note(row, values)
                yield line, found, values
            elif any(map(is_total, found)):
                continue
            elif missing := [key for key in keys if key not in cells]:
                message = f"the row has no {missing[0]!r}"
                mend = "Fill it in. Start a note with #, and put units in the header: rate (1/h)."
                draft.problems.append(table.problem(message, mend, line))

    def transitions(self, table: Table, options: Options) -> None:
        kind = self.kind_of_values(table, options)
        if kind == PERCENT:
            table.units["probability"] = "%"
        if "rate" in table.names.values() and "rate" not in table.units:
            titles = table.titles() + name_as_title(table.sheet, self.draft)
            table.units["rate"] = unit_in_titles(titles, self.draft)
        self.conversion.mind_stray_units(table)
        for line, (source, target), values in self.rows(table, "from", "to"):
            self.draft.transitions.append((source, target, values, line))
        if not self.draft.transitions and not self.draft.problems:
            mend = "Add a row for each transition."
            self.draft.problems.append(
                table.problem("the table has no rows", mend, table.header.line)
            )
        if "probability" in table.names.values():
            texts = set(table.texts({*table.names.values()} - {"probability"}))
            printed = printed_digits(texts)
            if table.units.get("probability") == "%" and not any("%" in text for text in texts):
                printed = printed.times(PER_CENT)
            normalise(self.draft, COUNTS if kind == COUNTS else PROBABILITIES, printed)

    def kind_of_values(self, table: Table, options: Options) -> str | None:
        """What the values are. A column of bare values is given the name of its attribute."""
        names, line = table.names, table.header.line
        stated = [kind for kind in (RATES, PROBABILITIES) if ATTRIBUTE[kind] in names.values()]
        if len(stated) == 1:
            return settle_values(stated[0], options, line)
        units = {}
        for column, name in names.items() if set(QUANTITIES).isdisjoint(names.values()) else ():
            if match := _BARE_WITH_UNIT.fullmatch(name):
                names[column], units[column] = match[1], match[2].replace("_", " ")
        bare = [column for column, name in names.items() if name in _BARE_VALUES]
        bare.sort(key=lambda column: names[column] not in ("value", "weight"))
        if not bare or not set(QUANTITIES).isdisjoint(names.values()):
            return options.values
        name = names[bare[0]]
        kind = options.values or layout.values_named_by(table.sheet)
        if kind is None and name not in ("value", "weight") and self.has_sojourns():
            return None  # Each state may have one edge, with this reward.
        unit = units.get(bare[0])
        if not (
            kind := kind or (unit and (PERCENT if unit == "%" else RATES)) or _BARE_VALUES[name]
        ):
            kinds = (RATES, PROBABILITIES) if name in ("value", "weight") else (COUNTS, RATES)
            raise ModelError(ask_values(f"the column is called {name!r}", line, kinds))
        names[bare[0]] = ATTRIBUTE[kind]
        table.units |= {ATTRIBUTE[kind]: unit} if unit else {}
        self.draft.assume(f"The column {name!r} was read as {MEANING[kind]}.")
        return kind

    def has_sojourns(self) -> bool:
        return any("sojourn" in data for data in self.draft.states.values())

    def states(self, table: Table) -> None:
        def share(cell: Any) -> Any:
            value = self.cells.flag(cell)
            return self.cells.quantity(cell) if isinstance(value, str) else value

        initial: dict[Hashable, Any] = {}
        for line, (state,), values in self.rows(table, "state", initial=share):
            if chance := values.pop("initial", None):
                initial[state] = 1 if chance is True else chance
                self.draft.lines.setdefault(("initial",), line)
            self.draft.add_state(state, values, line)
        if initial and "initial" in self.draft.settings:
            mend = "Keep the column or the setting."
            self.draft.problem("the initial state is given twice", mend, table.header.line)
        elif initial:
            certain = list(initial.values()) == [1]
            self.draft.settings["initial"] = next(iter(initial)) if certain else initial

    def entries(self, table: Table, key: str, read: Any) -> Iterator[tuple[int, Any, Any, Any]]:
        seen: set[str] = set()
        for line, (name,), values in self.rows(table, key, value=read):
            name = str(name)
            if name in seen:
                message = f"duplicate {key} {name!r}"
                self.draft.problems.append(table.problem(message, "Keep one.", line))
            elif "value" not in values:
                message = f"the {key} {name!r} has no value"
                self.draft.problems.append(table.problem(message, "Fill it in.", line))
            seen.add(name)
            self.draft.lines[key, name] = line
            yield line, name, values.get("value", 1), values

    def parameters(self, table: Table) -> None:
        def value(cell: Any) -> Any:
            amount = self.cells.amount(cell) if isinstance(cell, str) else None
            return self.cells.quantity(cell) if amount is None else amount

        settings = self.draft.settings
        for _, name, number, row in self.entries(table, "parameter", value):
            settings.setdefault("parameters", {})[name] = number
            if text := next((row[x] for x in table.unit_columns() if x in row), None):
                self.conversion.parameters[name] = str(text)
            elif "value" in table.units:
                self.conversion.parameters[name] = table.units["value"]
            if "symbol" in row:
                settings.setdefault("symbols", {})[name] = row["symbol"]

    def measures(self, table: Table) -> None:
        found = {name: x for _, name, x, _ in self.entries(table, "measure", self.cells.quantity)}
        self.draft.settings["measures"] = found

    def settings(self, table: Table) -> None:
        for line, name, value, _ in self.entries(table, "setting", self.cells.setting):
            word = re.sub("[ -]", "_", name.lower())
            self.draft.settings[word if word in layout.PLAIN_SETTINGS else name] = value
            if word == "initial":
                self.draft.lines["initial",] = line
        for name in ("parameters", "symbols", "measures"):
            if not isinstance(self.draft.settings.get(name, {}), dict):
                raise ModelError(Problem(f"the setting {name} is not a mapping", mend="Remove it."))
