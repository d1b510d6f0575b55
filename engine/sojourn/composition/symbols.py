"""How the components' parameters are drawn in the system."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from typing import Any

from sojourn.composition.scope import identifier

_LETTER = re.compile(r"([^\W\d_][′″']{0,2})(?:_\{([^{}]+)\}|_?(\d+)|_([^\W_]+))?")


def system_symbols(
    symbols: Mapping[Hashable, Any],
    names: Mapping[Hashable, Mapping[str, str]],
    parameters: Collection[str],
) -> dict[str, str]:
    """A symbol names its component if its parameter does, or if it would stand for two."""
    found: dict[str, tuple[str, Hashable, bool]] = {}
    for part, given in symbols.items():
        for old, symbol in given.items() if isinstance(given, Mapping) else ():
            if symbol and (new := names[part].get(old, old)) in parameters:
                found[new] = str(symbol), part, new != old
    uses = Counter(symbol for symbol, _, _ in found.values())
    return {
        name: _indexed(symbol, part) if renamed or uses[symbol] > 1 else symbol
        for name, (symbol, part, renamed) in found.items()
    }


def _indexed(symbol: str, part: Hashable) -> str:
    if match := _LETTER.fullmatch(symbol):
        letter, *index = filter(None, match.groups())
        return f"{letter}_{{{','.join([*index, identifier(part)])}}}"
    return f"{symbol}({part})"
