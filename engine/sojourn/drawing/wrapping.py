"""Break text into even lines. None of it is ever left out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from sojourn.drawing.text import Line, Span, Spans, merged

#: After a space, unless an operator follows; between brackets; and after a Chinese character.
_SPACE = r"(?:(?<= )(?![ ·+−=×→])|(?<=\))(?=\()|(?<=[\u3000-\u9fff]))"
#: Where a piece of more than so many ems may break. At first, that is neither within brackets
#: nor after a count.
_BREAKS = (
    (0.0, re.compile(_SPACE + r"(?![^(]{0,40}\))(?<! \d )(?<!^\d )")),
    (13.0, re.compile(_SPACE)),
    (15.0, re.compile(r"(?<=[-_,/:(.])(?=\D)")),
    (19.0, re.compile("")),
)


def wrapped(lines: Iterable[Line], ems: float, slack: float = 1.25) -> tuple[Line, ...]:
    """Lines of about this width. One that is within ``slack`` times that stays whole."""
    found: list[Line] = []
    for line in lines:
        if line.width <= slack * ems * line.size:
            found.append(line)
            continue
        words = [(word, _ems(word)) for word in _words(line.spans, ems)]
        width = max(ems, *(_ems(_trimmed(word)) for word, _ in words))
        rows = _filled(words, width)
        while width > 1 and len(narrower := _filled(words, width := width - 0.5)) <= len(rows):
            rows = narrower
        found += [Line(_trimmed(row), line.size) for row in rows]
    return tuple(found)


def _ems(spans: Spans) -> float:
    return Line(spans, 1).width


def _trimmed(spans: Spans) -> Spans:
    return merged([*spans[:-1], spans[-1]._replace(text=spans[-1].text.rstrip())])


def _filled(words: list[tuple[Spans, float]], width: float) -> list[Spans]:
    rows: list[Spans] = []
    used = 0.0
    for word, ems in words:
        if not rows or used + ems - 0.32 * word[-1].text.endswith(" ") > width + 1e-6:
            rows, used = [*rows, ()], 0.0
        rows[-1], used = rows[-1] + word, used + ems
    return rows


def _words(spans: Spans, ems: float, step: int = 0) -> Iterator[Spans]:
    for word in _split(spans, _BREAKS[step][1]):
        if step + 1 < len(_BREAKS) and _ems(word) > max(ems, _BREAKS[step + 1][0]):
            yield from _words(word, ems, step + 1)
        else:
            yield word


def _split(spans: Spans, at: re.Pattern[str]) -> Iterator[Spans]:
    """Scripts stay with their letters, and LaTeX stays in one piece."""
    breaks = {match.start() for match in at.finditer("".join(span.text for span in spans))}
    word: list[Span] = []
    place = 0
    for span in spans:
        for k, sign in enumerate(span.text):
            is_free = not span.level and (span.latex is None or bool(span.latex and not k))
            if word and is_free and place in breaks:
                yield merged(word)
                word = []
            word.append(span._replace(text=sign, latex=span.latex and span.latex * (not k)))
            place += 1
    if word:
        yield merged(word)
