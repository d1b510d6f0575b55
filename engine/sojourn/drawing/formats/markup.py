"""Typeset text in the tags that HTML, Graphviz and Mermaid have in common."""

from __future__ import annotations

import html
from collections.abc import Callable

from sojourn.drawing.text import SUBSCRIPT, SUPERSCRIPT, Spans, merged


def tagged(spans: Spans, escape: Callable[[str], str] = html.escape) -> str:
    parts = []
    for span in merged(spans):
        text = f"<i>{escape(span.text)}</i>" if span.italic else escape(span.text)
        tag = {SUBSCRIPT: "sub", SUPERSCRIPT: "sup"}.get(span.level)
        parts.append(f"<{tag}>{text}</{tag}>" if tag else text)
    return "".join(parts)
