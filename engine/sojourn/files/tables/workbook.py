"""Excel workbooks, by their stored values. No formula, macro or XML entity is ever run."""

from __future__ import annotations

import datetime
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import openpyxl
from defusedxml import ElementTree
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import column_index_from_string, get_column_letter, range_boundaries

from sojourn.errors import ModelError, Problem
from sojourn.files import limits
from sojourn.files.draft import Draft
from sojourn.files.options import Options
from sojourn.files.saving import write_loadable
from sojourn.files.tables.grid import Sheet, Unreadable
from sojourn.files.tables.reading import read_model
from sojourn.files.tables.writing import FORMULA_STARTS, tables_of
from sojourn.files.text import OLD_OFFICE, ZIP, read_bytes

# Excel's own limits.
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_SHOWN = re.compile(r'"([^"]*)"|\\(.)')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_PLACE = re.compile(rb' r="([A-Z]{1,3})([0-9]{1,9})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def read(path: Path, options: Options) -> Draft:
    return read_model(readings(path, options), options)


def readings(path: Path, options: Options) -> list[list[Sheet]]:
    """The sheets, which unlike those of a text file can be read in only one way."""
    data = read_bytes(path)
    if not data.startswith(ZIP):
        old = data.startswith(OLD_OFFICE)
        what = "is an old or encrypted workbook" if old else "is not a workbook"
        mend = "Save it as .xlsx, with no password." if old else "If it is text, name it .csv."
        raise ModelError(Problem(f"{path.name} {what}", mend=mend))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
            return [list(_Workbook(data).sheets())]
    except ModelError:
        raise
    except Exception as error:  # A damaged archive fails in any of a dozen ways.
        reason = str(error).partition("\n")[0] or type(error).__name__
        message = f"{path.name} is not a sound workbook ({reason})"
        mend = "Open it in a spreadsheet program, and save it again as .xlsx."
        raise ModelError(Problem(message, mend=mend)) from error


class _Workbook:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.archive = zipfile.ZipFile(io.BytesIO(data))
        # zipfile never unpacks more of a member than the size that is declared for it.
        if sum(member.file_size for member in self.archive.infolist()) > limits.UNPACKED_BYTES:
            limit = f"{limits.UNPACKED_BYTES // 10**6} MB"
            message = f"the workbook unpacks to more than the size limit of {limit}"
            raise ModelError(
                Problem(message, mend="Save the model's sheets on their own, or as CSV.")
            )
        for member in self.archive.infolist():
            with self.archive.open(member) as file:
                if b"<!DOCTYPE" in file.read(4096).replace(b"\0", b""):
                    mend = "Save it again from a spreadsheet program."
                    raise ModelError(Problem("the workbook declares XML entities", mend=mend))
        self.cells = 0
        self.formulas: Any = None

    def open(self, *, data_only: bool) -> Any:
        file = io.BytesIO(self.data)
        return openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)

    def count(self, cells: int) -> None:
        self.cells += cells
        _check_cells(self.cells)

    def parts(self) -> dict[str, str]:
        """The member of the archive that holds each sheet, by the sheet's name."""

        def targets(member: str) -> list[tuple[Any, str]]:
            folder, name = posixpath.split(member)
            links = ElementTree.fromstring(
                self.archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
            )
            paths = (posixpath.join("/", folder, link.get("Target", "")) for link in links)
            return [
                (x, posixpath.normpath(y).lstrip("/")) for x, y in zip(links, paths, strict=True)
            ]

        book = next(
            path for link, path in targets("") if link.get("Type").endswith("/officeDocument")
        )
        members = {link.get("Id"): path for link, path in targets(book)}
        return {
            sheet.get("name", ""): members[value]
            for sheet in ElementTree.fromstring(self.archive.read(book)).iterfind(".//{*}sheet")
            for key, value in sheet.attrib.items()
            if key.endswith("}id") and members.get(value) in self.archive.namelist()
        }

    def rows(self, sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()  # Some programs declare a smaller sheet than they write.
        for row in sheet.iter_rows():
            self.count(len(row) + 1)
            yield row

    def sheets(self) -> Iterator[Sheet]:
        # Libraries that write formulas store 0 for them, and ask Excel to calculate on opening.
        books = [name for name in self.archive.namelist() if name.endswith("workbook.xml")]
        stale = any(_NOT_CALCULATED.search(self.archive.read(name)) for name in books)
        parts, extent = self.parts(), 0
        for part in parts.values():
            extent = _add_extent(self.archive.read(part), extent)
        for source in self.open(data_only=True).worksheets:
            xml = self.archive.read(parts[source.title])
            formulas = self.formula_cells(source.title) if _FORMULA.search(xml) else set()
            rows, percentages, formats = {}, set[tuple[int, int]](), set[str]()
            for line, row in enumerate(self.rows(source), 1):
                cells = [
                    _value(cell, (line, column) in formulas, stale)
                    for column, cell in enumerate(row)
                ]
                if any(cell is not None for cell in cells):
                    rows[line] = cells
                    percentages.update((line, j) for j, x in enumerate(row) if _in_percent(x))
                    formats.update(x.number_format for x in row if isinstance(x.value, int | float))
            for merged in _MERGED.findall(xml):
                self.fill(rows, merged.decode())
            # A number that is stored as text was most likely typed for another country.
            sheet = Sheet(source.title, decimal=None, in_workbook=True, percentages=percentages)
            sheet.shown = {"".join(map("".join, _SHOWN.findall(x))).strip() for x in formats}
            for line, cells in rows.items():
                sheet.add(line, cells)
            yield sheet

    def formula_cells(self, title: str) -> set[tuple[int, int]]:
        self.formulas = self.formulas or self.open(data_only=False)
        rows = enumerate(self.rows(self.formulas[title]), 1)
        return {(i, j) for i, row in rows for j, cell in enumerate(row) if cell.data_type == "f"}

    def fill(self, rows: dict[int, list[Any]], merged: str) -> None:
        """A cell that is merged downwards holds for each of its rows."""
        left, top, _, bottom = (bound or 1 for bound in range_boundaries(merged))
        if left > len(rows.get(top, ())):
            return
        for line in range(top + 1, bottom + 1):
            self.count(1)
            if line in rows:
                self.count(left)
                rows[line] += [None] * (left - len(rows[line]))
                rows[line][left - 1] = rows[top][left - 1]


def _check_cells(cells: int) -> None:
    if cells > limits.CELLS:
        message = f"the workbook is over the limit of {limits.CELLS:,} cells"
        raise ModelError(Problem(message, mend="Delete the unused rows and columns."))


def _add_extent(xml: bytes, cells: int) -> int:
    """Count a sheet's cells by where each row ends, so as to refuse it before any is built."""
    start = last = 0
    for end in _ROW_END.finditer(xml):
        if place := _PLACE.match(xml, max(xml.rfind(b' r="', start, end.start()), 0)):
            cells += column_index_from_string(place[1].decode()) + max(int(place[2]) - last, 0)
            last = max(last, int(place[2]))
        else:  # Cells need not say where they are.
            cells += xml.count(b"<c", start, end.start())
        start = end.end()
        _check_cells(cells)
    merged = (range_boundaries(area.decode()) for area in _MERGED.findall(xml))
    cells += sum((bottom or 1) - (top or 1) for _, top, _, bottom in merged)
    _check_cells(cells)
    return cells


def _in_percent(cell: Any) -> bool:
    """A sign in quotes, or after a backslash, is only shown, and scales nothing."""
    if not isinstance(cell.value, int | float) or "%" not in cell.number_format:
        return False
    return "%" in _SHOWN.sub("", cell.number_format)


def _value(cell: Any, is_formula: bool, stale: bool) -> Any:
    value = cell.value
    if is_formula and cell.data_type != "str" and (value is None or (stale and value == 0)):
        mend = "Open the workbook in a spreadsheet program and save it, or type the value."
        return Unreadable(f"cell {cell.coordinate} is a formula with no stored value", mend)
    if cell.data_type == "e":
        return Unreadable(f"cell {cell.coordinate} holds the error {value}", "Mend its formula.")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        mend = "Format the cell as a number or as text, and type it again."
        return Unreadable(f"cell {cell.coordinate} holds a date or a time, {value}", mend, value)
    return value


def write(model: Any, path: Path, format: str) -> None:
    tables = tables_of(model, in_workbook=True)
    for name, rows in tables.items():
        if len(rows) > _MOST_ROWS or len(rows[0]) > _MOST_COLUMNS:
            raise _too_much(f"the {name} do not fit on a sheet")
        if any(isinstance(x, str) and len(x) > _LONGEST_TEXT for row in rows for x in row):
            raise _too_much(
                f"a text among the {name} is over a cell's {_LONGEST_TEXT:,} characters"
            )
    book = openpyxl.Workbook(write_only=True)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(zip(*rows[:200], strict=True), 1):
            width = max(len(str(value)) for value in column)
            sheet.column_dimensions[get_column_letter(number)].width = min(max(width + 2, 10), 50)
        for number, row in enumerate(rows):
            sheet.append([_cell(sheet, value, bold=not number) for value in row])
    out = io.BytesIO()
    book.save(out)
    if sum(member.file_size for member in zipfile.ZipFile(out).infolist()) > limits.UNPACKED_BYTES:
        raise _too_much("the workbook would be too large to load again")
    write_loadable(path, out.getvalue())


def _too_much(message: str) -> ModelError:
    return ModelError(Problem(message, mend="Save the model as .csv or .yaml."))


def _cell(sheet: Any, value: Any, bold: bool) -> Any:
    if value is None or isinstance(value, bool):
        return value
    # openpyxl would round a float to 16 digits, and take text that starts with = for a formula.
    cell: Any = WriteOnlyCell(sheet, value if isinstance(value, str) else repr(value))
    cell.data_type = "s" if isinstance(value, str) else "n"
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        cell.quotePrefix = True
    if bold:
        cell.font = Font(bold=True)
    return cell
