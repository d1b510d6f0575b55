"""Measurements as the lines of a table, which is valid Markdown."""

import re

COLUMNS = {
    "Task": 26,
    "Solver": 19,
    "Time": 15,
    "Memory": 8,
    "Error": 6,
    "÷ ours": 6,
    "Sojourn's target": 0,
}


def line(cells, markdown):
    if markdown:
        return f"| {' | '.join(cells)} |"
    return "  ".join(map(str.ljust, cells, COLUMNS.values())).rstrip()


def heading(markdown):
    rule = ["---" if markdown else "-" * max(width, len(name)) for name, width in COLUMNS.items()]
    return f"{line(COLUMNS, markdown)}\n{line(rule, markdown)}"


def verdict(target, ours, other):
    if ours.note.startswith("needs") or (ours.seconds and not other.seconds):
        return "not measured"
    return "met" if ours.seconds and target.is_met(ours, other) else "MISSED"


def cells(title, row, ours, other):
    ratio = other.seconds / ours.seconds if other.seconds and ours.seconds else None
    return [
        title,
        row.solver,
        _time(other.seconds) if other.seconds else other.note,
        f"{other.megabytes:,.0f} MB" if other.megabytes else "",
        "" if other.error is None else _power(other.error),
        "" if other is ours or ratio is None else f"{ratio:.{2 if ratio < 10 else 0}f}",
        "; ".join(f"{each.text}: {verdict(each, ours, other)}" for each in row.targets),
    ]


def _time(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.01 else f"{seconds * 1000:.2g} ms"


def _power(number):
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{number:.0e}") if number else "0"
