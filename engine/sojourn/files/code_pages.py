"""Tell the Windows code page of a file that is not Unicode, where its words leave no doubt."""

from __future__ import annotations

import re

from sojourn.errors import ModelError, Problem
from sojourn.files.options import either

#: The letters beyond ASCII of each language that a code page serves.
_ALPHABETS = {
    "cp1252": (
        "äöüßé",  # German
        "àâçéèêëîïôœùûü",  # French
        "áéíñóúü",  # Spanish
        "áàâãçéêíóôõú",  # Portuguese
        "àèéìòù",  # Italian
        "åäöé",  # Swedish and Finnish
        "åæøé",  # Danish and Norwegian
    ),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),  # Lithuanian, Latvian, Estonian
    "cp1250": (
        "ąćęłńóśźż",  # Polish
        "áäčďéěíľňóôřšťúůýž",  # Czech and Slovak
        "áéíóöőúüű",  # Hungarian
        "čćđšž",  # Croatian and Slovene
        "ăâîşţ",  # Romanian
    ),
}
_CYRILLIC = "абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґўјљњђћџ"
_CYRILLIC_VOWELS = set("аеёиоуыэюяіїєъ")
_SIGNS = set("\xa0€£°±µ²³·×–—‘’“”„«»…§©®™№‰•")
_WORD = re.compile(r"[^\W\d_µ²³]+")
_HIGH = re.compile(rb"[A-Za-z\x80-\xff]+")
_MOST_WORDS = 5000


def decode_legacy(data: bytes, line: int) -> str:
    """The text, if all code pages in which it reads as one language give the same."""
    found = dict.fromkeys(match[0] for match in _HIGH.finditer(data))
    words = [word for word in found if not word.isascii()]
    readings = {}
    for page in ("cp1251", *_ALPHABETS):
        try:
            readings[page] = [word.decode(page) for word in words]
        except UnicodeDecodeError:
            continue
    # Names and borrowed words mix the letters of several languages, which is the second guess.
    for mixed in (False, True):
        if likely := {page: x for page, x in readings.items() if _is_language(x, page, mixed)}:
            break
    if len({tuple(text) for text in likely.values()}) == 1:
        return data.decode(next(iter(likely)))
    message = "the file is not UTF-8, and its encoding cannot be told for sure"
    if shown := likely or readings:
        columns = list(zip(*shown.values(), strict=True))
        sample = next((column for column in columns if len(set(column)) > 1), columns[0])
        listed = ", ".join(f"{word[:30]!r} in {p}" for p, word in zip(shown, sample, strict=True))
        message += f": one word reads {listed}"
    mend = f"Give the code page, such as {either('encoding', next(iter(shown), 'cp1252'))}"
    raise ModelError(Problem(message, mend=f"{mend}, or save the file as UTF-8.", line=line))


def _is_language(pieces: list[str], page: str, mixed: bool) -> bool:
    text = " ".join(pieces[:_MOST_WORDS])
    letters = {letter.lower() for letter in set(text) - _SIGNS if not letter.isascii()}
    words = [word for word in _WORD.findall(text) if not word.isascii()]
    # A sign or a capital amid small letters is a letter of another code page.
    if re.search(r"[^\W\d_][€£°±µ²³©®™№‰•][^\W\d_]", text) or any(map(_has_odd_case, words)):
        return False
    if page == "cp1251":
        return letters <= set(_CYRILLIC) and _is_cyrillic(words)
    foreign = any(len(word) > 2 and not re.search("[A-Za-z]", word) for word in words)
    alphabets = ["".join(_ALPHABETS[page])] if mixed else _ALPHABETS[page]
    # UTF-8 that was damaged in one place shows its other accents as Ã©.
    foreign |= bool(re.search(b"[\xc3-\xc5][\x80-\xbf]", text.encode(page)))
    return not foreign and any(letters <= set(alphabet) for alphabet in alphabets)


def _has_odd_case(word: str) -> bool:
    return len(word) > 3 and word[0].islower() and word[1:].isupper()


def _is_cyrillic(words: list[str]) -> bool:
    """Other scripts also fill whole words with these bytes, but not with a Slavic rhythm."""
    mixed = sum(bool(re.search("[A-Za-z]", word)) for word in words)
    spoken = [word for word in words if len(word) > 2 and not word.isupper()]
    letters = "".join(spoken or words).lower()
    if mixed * 4 > len(words) or len(letters) < 3:
        return not words
    odd = sum(not (word[1:].islower() and word[0].lower() not in "ьыъ") for word in spoken)
    vowels = sum(letter in _CYRILLIC_VOWELS for letter in letters) / len(letters)
    return odd * 4 <= len(spoken) and 0.25 <= vowels <= 0.6
