"""What the corner and the titles of a table say: which way it runs, its values, and their unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction

from sojourn.files.draft import Draft
from sojourn.files.matrices.direction import may_speak_of_columns, role_of, runs_by, way_in
from sojourn.files.matrices.matrix import Caption
from sojourn.files.numbers import PER_CENT
from sojourn.files.options import COLUMNS, COUNTS, PROBABILITIES, RATES, ROWS
from sojourn.files.tables.conversion import AMBIGUOUS_SCALE, UNKNOWN_UNIT
from sojourn.files.tables.grid import Row, Sheet
from sojourn.files.tables.square import Square
from sojourn.files.tables.table import MOST_TITLE_ROWS
from sojourn.units import read_scale, read_unit

_VALUES = {
    RATES: re.compile(r"\b(?:rates?|intensit\w+|generator|lambda)\b|λ", re.IGNORECASE),
    PROBABILITIES: re.compile(
        r"(?:transition|step) probabilit|probability matrix|^\W*probabilit\w+\s*(?:$|[(\[,]|in\b)",
        re.IGNORECASE,
    ),
    COUNTS: re.compile(r"transition counts|number of transitions|^\W*counts?\W*$", re.IGNORECASE),
}
_OF_UNITS = re.compile(r"\b(?:values|entries|figures|units?\s*[:=])|^\W*units?\b", re.IGNORECASE)
_OF_OTHER_THINGS = re.compile(r"cost|price|wage|discount|interest|[$€£]", re.IGNORECASE)
_TIME_UNIT = re.compile(r"\W*(?:time[ _]unit|units? of time|units?|times? in)\W+(\w+)\W*", re.I)
_MEAN_TIMES = re.compile(r"\b(?:mean times?|mt[tb][fr]|durations?)\b", re.IGNORECASE)
_FACTOR = re.compile(r"10 ?\^|10[⁻⁰¹²³⁴-⁹]|\b1?0?e[-+]?[0-9]|million|thousand|[x×] ?10", re.I)
# A run of words that only looks like a unit: a count before one, "n/a", a best "fit", "5 %".
_NO_UNIT = re.compile(r"^\W*(?!1/|10\W|10[⁰¹²³⁴-⁹]|1e)[0-9]|[^\W\d]/[A-Zadswy]\b|\b[Ff]its?\b")
_UNKNOWN_UNIT = re.compile(r"(?:\b1 ?/|\bper (?!step|cycle\b|period)|[(\[] ?/)[^()\[\]]+", re.I)
_ADJECTIVE = re.compile(r".*(?:ly|annual)", re.IGNORECASE)
# Words before a unit that make it the unit of something else: "Rates were converted from FIT".
_HEARSAY = re.compile(
    r"\b(?:was|were|not|originally|previously|formerly|from$|(?!converted (?:in)?to$|express"
    r"|stated|measur|list|quoted|enter|specif|scaled|multipl|divid|estimat|observ)\w{3,}ed)\b"
)
_QUOTED_FIGURE = re.compile(r"(?:[:=≈~]|\b(?:is|of|about|at|was|rates?)) ?[0-9][0-9.,e-]*$")
_ONE_KIND = re.compile(r"\b(?:failure|hazard) rates?\b", re.IGNORECASE)
_TIMES_IN = re.compile(r"\b(?:mean times|(?:times|mt[tb][fr]s?|durations) (?:in |[(\[]))", re.I)
_MOST_WORDS = 8


def read_caption(square: Square, rows: list[Row], draft: Draft) -> Caption:
    header, left = square.header, min(square.columns)
    top, bottom = (header or rows[0]).line, rows[-1].line
    titles = [row for row in square.sheet.rows[:MOST_TITLE_ROWS] if row.line < top]
    notes = [row for row in square.sheet.rows if row.line > bottom and _is_note(row)]
    notes = notes[:MOST_TITLE_ROWS] + name_as_title(square.sheet, draft)
    cells = header.cells[:left] if header and square.is_aligned else []
    corner = " ".join(cell for cell in cells if isinstance(cell, str))
    caption = _way(corner, [*_axis_titles(square, rows, titles)], _texts(titles + notes), titles)

    name = square.sheet.name
    if not caption.words and (way_in(name, corner=True) == COLUMNS or may_speak_of_columns(name)):
        caption = Caption(None, name, sure=False)

    texts = [corner, *_texts(titles + notes)]
    kinds = {kind for kind, words in _VALUES.items() if any(map(words.search, texts))}
    caption.values = kinds.pop() if len(kinds) == 1 else None
    unit = _unit_in(corner, top, draft, is_corner=True) or unit_in_titles(titles + notes, draft)
    if read_unit(unit):
        caption.unit = unit
        caption.values = caption.values or RATES
    elif scale := read_scale(unit):
        caption.scale = scale
        if scale > 1:
            draft.problem(AMBIGUOUS_SCALE.message.format(unit), AMBIGUOUS_SCALE.mend, top)
    if not caption.unit:
        _mind_unknown_unit(corner, top, draft)
    of_times = [text for text in texts if _TIMES_IN.search(text) and not caption.values]
    if _MEAN_TIMES.search(corner) or (not unit and len(corner) > 1 and read_unit(corner)):
        of_times = [corner]
    if of_times:
        place = "The corner" if of_times[0] == corner else "A title"
        message = f"{place} says {of_times[0]!r}, but a matrix holds rates or probabilities."
        draft.assume(f"{message} Write a mean time as 1/time.", doubtful=True)
    return caption


def _is_note(row: Row) -> bool:
    """One cell, or two such as "Unit:" and "1/h"."""
    first, *rest = row.filled
    return not rest or (len(rest) == 1 and bool(_OF_UNITS.search(str(first))))


def name_as_title(sheet: Sheet, draft: Draft) -> list[Row]:
    """The name of a sheet such as "Rates per 1000 h". One such as "Monthly" may mean anything."""
    if _VALUES[RATES].search(sheet.name):
        return [Row(0, [sheet.name.replace("_", " ")])]
    if (unit := read_unit(sheet.name)) and unit.is_rate and not _NO_UNIT.search(sheet.name):
        _warn_of(sheet.name, draft)
    return []


def _mind_unknown_unit(corner: str, line: int, draft: Draft) -> None:
    """A unit such as "per demand" does no harm, unless the model has a unit of its own."""
    if not (match := _UNKNOWN_UNIT.search(corner)) or way_in(match[0], corner=True):
        return
    unit = match[0].strip("()[] ")
    if read_scale(unit):
        return
    if "time_unit" in draft.settings:
        draft.problem(UNKNOWN_UNIT.message.format(unit), UNKNOWN_UNIT.mend, line)
    else:
        draft.assume(f"The unit {unit!r} is not known, and was taken for the model's own.", True)


def _texts(rows: Iterable[Row]) -> list[str]:
    return [" ".join(cell for cell in row.filled if isinstance(cell, str)) for row in rows]


def _axis_titles(square: Square, rows: list[Row], titles: list[Row]) -> Iterator[tuple[str, str]]:
    """The axis and the text of each cell that stands over the columns or beside the rows."""
    left = min(square.columns)
    for row in titles[-2:]:
        yield from ((COLUMNS, cell) for cell in row.cells[left:] if isinstance(cell, str))
    for row in square.body:
        if row.line <= rows[-1].line:
            # Above the first state, a title may stand among the rows' labels.
            end = left if row.line < rows[0].line else square.side or 0
            yield from ((ROWS, cell) for cell in row.cells[:end] if isinstance(cell, str))


def _way(
    corner: str, at_axes: list[tuple[str, str]], texts: list[str], titles: list[Row]
) -> Caption:
    said = {corner: way_in(corner, corner=True)} | {text: way_in(text) for text in texts}
    for axis, text in at_axes:
        role = role_of(re.sub(r"[^\w\s]", "", text))
        said[text] = runs_by(axis, role) if role else way_in(text)
    # A title such as "To \ From" may stand a row above the corner.
    above = [row.filled[0] for row in titles[-1:] if isinstance(row.filled[0], str)]
    for text in (text for text in above if re.fullmatch(r"[^\\/]{2,20}[\\/][^\\/]{2,20}", text)):
        said[text] = way_in(text, corner=True)
    ways = {way: text for text, way in said.items() if way}
    if len(ways) == 1 and not (ROWS in ways and "transpos" in " ".join(said).lower()):
        return Caption(*ways.popitem())
    if len(ways) > 1:
        return Caption(None, ways[COLUMNS], sure=False)
    # A lone "To" in the corner most likely heads the rows' labels, but it may lead the columns'.
    if role := role_of(corner):
        return Caption(runs_by(ROWS, role), corner, sure=False)
    unclear = [text for text in (corner, *texts) if may_speak_of_columns(text)]
    unclear += [text for text in above if role_of(text)]
    return Caption(None, unclear[0], sure=False) if unclear else Caption()


def unit_in_titles(titles: Iterable[Row], draft: Draft) -> str:
    """The unit or the factor that titles give to rates, as in "Rates per 10^6 h"; or ""."""
    rows = list(titles)
    found = {
        unit: text
        for row, text in zip(rows, _texts(rows), strict=True)
        if (unit := _unit_in(text, row.line, draft, is_corner=False))
    }
    joined = " ".join(sorted(found, key=lambda unit: read_unit(unit) is not None))
    if len({read_unit(unit) or read_scale(unit) for unit in found}) > 1:
        if len(found) == 2 and any(map(read_scale, found)) and read_unit(joined):
            return joined
        _warn_of(" and ".join(found.values()), draft)
        return ""
    return next(iter(found), "")


def _unit_in(text: str, line: int, draft: Draft, *, is_corner: bool) -> str:
    if (stated := _TIME_UNIT.fullmatch(text)) and read_unit(per := f"per {stated[1]}"):
        return per
    words = re.sub(r"(?<![/^])[(\[]", r" \g<0>", text[:300]).split()
    start, end = max(_unit_runs(words), key=lambda run: run[1] - run[0], default=(0, 0))
    unit, rest = " ".join(words[start:end]).strip(",;:."), " ".join(words[:start] + words[end:])
    of_values = _OF_UNITS.search(text) or any(each.search(text) for each in _VALUES.values())
    if not (is_corner or of_values or not rest.strip("# ")) or _OF_OTHER_THINGS.search(text):
        return ""
    before = " ".join(words[:start]).lower()
    hearsay = not is_corner and any(map(_HEARSAY.search, (before, unit.lower())))
    if not is_corner and (_QUOTED_FIGURE.search(before) or (hearsay and unit.endswith("ly"))):
        return ""  # As in "The sensor's rate is 500 FIT", and "Rates are reviewed annually".
    others = any(_unit_runs(words[:start]) + _unit_runs(words[end:])) or _FACTOR.search(rest)
    if others or hearsay or (not is_corner and re.search(r"(?<!\S)[0-9][0-9.,e-]*$", before)):
        if is_corner:
            mend = 'Write it as in "Rate (1/h)" or "Rate (1e-6/h)".'
            draft.problem(f"cannot read the unit in {text!r}", mend, line)
        else:
            _warn_of(text, draft)
        return ""
    unit = unit[1:-1] if unit[:1] + unit[-1:] in ("()", "[]") else unit
    known = read_unit(unit)
    if known and known.scale != 1 and _ONE_KIND.search(text) and "repair" not in text.lower():
        message = f"The unit in {text!r} was applied to every rate, also to those of repairs."
        draft.assume(f"{message} If that is right, let the title say just Rates.", doubtful=True)
    return unit


def _unit_runs(words: list[str]) -> list[tuple[int, int]]:
    """Where some words in a row are the unit of a rate, or a factor."""
    runs = []
    for start in range(len(words)):
        after_number = start and words[start - 1][-1].isdigit()
        for end in range(start + 1, min(start + _MOST_WORDS, len(words)) + 1):
            text = " ".join(words[start:end]).strip(",;:.")
            unit, scale = read_unit(text), read_scale(text)
            is_factor = scale not in (None, Fraction(1)) and not (
                scale == PER_CENT and after_number
            )
            is_factor = is_factor and (scale == PER_CENT or bool(re.search(r"[^\w ]|per|e-", text)))
            if _ADJECTIVE.fullmatch(text) and not _names_rates(words[end:]):
                continue  # As in "annual report".
            if ((unit and unit.is_rate) or is_factor) and not _NO_UNIT.search(text):
                runs.append((start, end))
    return runs


def _names_rates(words: list[str]) -> bool:
    return not words or bool(_VALUES[RATES].search(" ".join(words[:2])))


def _warn_of(title: str, draft: Draft) -> None:
    message = f"The units in the title {title!r} were not applied."
    draft.assume(f"{message} Put one in the header or the corner, as in Rate (1/h).", True)
