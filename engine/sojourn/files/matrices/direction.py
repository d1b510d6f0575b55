"""Which way a matrix runs, from the words around it: "To \\ From", "From →", "column = from"."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

from sojourn.files.options import COLUMNS, ROWS
from sojourn.files.spelling import read_name

SOURCE, TARGET = "source", "target"

_WORDS = {
    word: meaning
    for meaning, words in {
        SOURCE: "from source sources src origin origins current previous prev start starting old "
        "before initial out von da de desde van från fra из от откуда",
        TARGET: "to into target targets dst dest destination destinations next end ending new "
        "after final sink nach vers à hacia hasta naar para till til в до към куда",
        ROWS: "row rows ↓ ⬇ ▼ ⇓ down left side vertical",
        COLUMNS: "column columns col cols → ➡ ► ⇒ across top horizontal",
        "": "a an the each every one is are in on at of as by and with state states i j t note "
        "read give gives show shows hold holds list lists mean means represent represents go goes "
        "matrix transition transitions rate rates probability probabilities count counts per "
        "header headers entry entries cell cells move moves moving q p",
    }.items()
    for word in words.split()
}
_TOKEN = re.compile(r"[^\W\d_]+|[↓⬇▼⇓→➡►⇒]")
# "Rows sum to 1" names no target.
_SUMS = re.compile(r"\b(?:sums?|adds?(?: up)?|normali[sz]ed|equal) to\b.*")
# "Entry (i, j) is the rate from j to i", and "column-stochastic".
_INDEXED = re.compile(r"([a-z]) ?[,;]? ?([a-z])\b.*\bfrom (?:state )?\2 to (?:state )?\1\b")
_BY_COLUMNS = re.compile(r"\b(?:column|left)[- ]stochastic|\bby columns?\b|\bcolumn-?wise")
_TRANSPOSED = re.compile(r"transpos|\b[pq] ?(?:\^ ?t\b|ᵀ|\.t\b)|^j ?[\\/] ?i$|^t ?\+ ?1 ?[\\/]")
# In these corners the first word is "to", though it is none in an English title.
_SHORT_TO = re.compile(r"^(?:a|in)(?= ?[\\/|] ?(?:de|da|desde|out)$)")
_PREFIXED = re.compile(r"(?i:(from|to))(?:[ _.:-]+|(?=[A-Z0-9]))(.+)")
_SUFFIXED = re.compile(r"(.+?)[ _.](?i:\(?(from|to)\)?)")


def runs_by(axis: str, role: str) -> str:
    """The way of a matrix whose ``axis`` lists the sources, or the targets."""
    return ROWS if (axis == ROWS) == (role == SOURCE) else COLUMNS


def role_of(text: object) -> str | None:
    """SOURCE for a title such as "From state", and TARGET for one such as "To:"."""
    meanings = set(_meanings(str(text)))
    return next((role for role in (SOURCE, TARGET) if meanings == {role}), None)


def way_in(text: str, *, corner: bool = False) -> str | None:
    """ROWS or COLUMNS, if a title says which of them are the sources.

    In a ``corner`` the first of two words stands for the rows, as in "To/From".
    """
    whole = _SUMS.sub("", re.sub(r"(?<=[a-z])(?=From|To\b)", " ", text[:300]).lower())
    whole = _SHORT_TO.sub("to", whole)
    if _INDEXED.search(whole):
        return COLUMNS
    # A longer title may say it in one of its clauses.
    for clause in (whole, *re.split(r"[;.,]|: ", whole), *re.findall(r"\(([^()]*)\)", whole)):
        meanings = _meanings(clause)
        if None not in meanings and (way := _way(clause, meanings, corner)):
            return way
    known = [meaning for meaning in _meanings(whole) if meaning]
    return _way(whole, known, corner) if corner and {SOURCE, TARGET} <= set(known) else None


def may_speak_of_columns(text: str) -> bool:
    """Whether a title that is not understood may yet say that the matrix is transposed."""
    text = _SUMS.sub("", text.lower())
    if _TRANSPOSED.search(text) or _BY_COLUMNS.search(text):
        return True
    # "Column 4", "column D of" and "column C-2" are particular ones.
    of_all = re.search(r"\bcolumns?\b(?! [a-z]?-?[0-9]| [a-h]\b of)", text)
    return bool(of_all and {SOURCE, TARGET} & set(_meanings(text)))


def split_roles(names: Sequence[Hashable]) -> tuple[str | None, list[Hashable]]:
    """The role that all of ``From_A`` and ``From_B`` name, and the names without it."""
    for pattern, word, rest in ((_PREFIXED, 1, 2), (_SUFFIXED, 2, 1)):
        found = [match for name in names if (match := pattern.fullmatch(str(name)))]
        if len(found) == len(names) and len({match[word].lower() for match in found}) == 1:
            return _WORDS[found[0][word].lower()], [read_name(match[rest]) for match in found]
    return None, list(names)


def _meanings(text: str) -> list[str | None]:
    """What each word stands for: a role, an axis, or None if it is unknown."""
    words = _TOKEN.findall(text[:300].lower().replace("->", "→").replace("=>", "→"))
    return [meaning for word in words if (meaning := _WORDS.get(word)) != ""]


def _way(text: str, meanings: Sequence[str | None], corner: bool) -> str | None:
    roles = list(dict.fromkeys(x for x in meanings if x in (SOURCE, TARGET)))
    axes = list(dict.fromkeys(x for x in meanings if x in (ROWS, COLUMNS)))
    if len(roles) == 2 and axes == [COLUMNS] and re.search(r"\w\W*[→➡►⇒>]\W*\w", text):
        axes = []  # The arrow of "From → To" points at no axis.
    if not roles or not axes:
        return runs_by(ROWS, roles[0]) if corner and len(roles) == 2 else None
    if len(axes) < len(roles):  # In "From \ To →" the arrow belongs to the word before it.
        before = [x for x in meanings[: meanings.index(axes[0])] if x in roles]
        return runs_by(axes[0], before[-1] if before else roles[0])
    if len(roles) < len(axes):
        return None
    return runs_by(axes[0], roles[0])
