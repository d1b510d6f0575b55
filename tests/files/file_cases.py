"""What the tests of files share: a small model, ways to write it, and ways to compare."""

import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import sojourn as sj

SAMPLES = Path(__file__).resolve().parents[3] / "shared" / "samples"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the tools' own files are absent")
#: For a module in which each warning has to be expected.
no_other_warnings = pytest.mark.filterwarnings("error::sojourn.SojournWarning")

WHOLE_FORMATS = {
    "yaml": "m.yaml",
    "json": "m.json",
    "node-link": "m.json",
    "graphml": "m.graphml",
    "csv": "m.csv",
    "tsv": "m.tsv",
    "xlsx": "m.xlsx",
}
CLEAN = "from,to,rate\nup,down,0.0015\ndown,up,0.5\n"
CLEAN_EDGES = [("up", "down", {"rate": 0.0015}), ("down", "up", {"rate": 0.5})]


class Folder:
    """Writes files into a test's folder, and loads them."""

    def __init__(self, path):
        self.path = path

    def write(self, name, content):
        file = self.path / name
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(file)
        else:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    def load(self, name, content, **options):
        return sj.load(self.write(name, content), **options)

    def edges(self, name, content, **options):
        return list(self.load(name, content, **options).edges(data=True))

    def refusal(self, name, content, **options):
        with pytest.raises(sj.ModelError) as caught:
            self.load(name, content, **options)
        return caught.value

    def doubted(self, name, content, words, **options):
        """The graph of a file that loads with a warning, and that warning."""
        with pytest.warns(sj.SojournWarning) as caught:
            graph = self.load(name, content, **options)
        [warning] = [str(each.message) for each in caught if words in str(each.message)]
        return graph, warning

    def round_trip(self, graph, format):
        file = self.path / WHOLE_FORMATS[format]
        sj.save(graph, file, format=format)
        return sj.load(file)


def unit(**settings):
    """A unit that fails at 0.01 and is repaired at 0.5, and so is up for 50/51 of the time."""
    graph = nx.DiGraph(**settings)
    graph.add_node("working", up=True)
    graph.add_edge("working", "failed", rate=0.01)
    graph.add_edge("failed", "working", rate=0.5)
    return graph


def content(graph):
    """All that a graph holds. States are compared by repr, which tells 1 from 1.0 and True."""
    states = [(repr(state), data) for state, data in graph.nodes(data=True)]
    edges = [(repr(u), repr(v), data) for u, v, data in graph.edges(data=True)]
    return graph.graph, states, edges


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=0)


def advice(message, choice=0):
    """The options that a message suggests. Python's spelling must match the command line's."""
    flags = re.findall(r"\((--[^()]*)\)", str(message))[choice].split(" or ")[0].split()
    options = {
        flag.removeprefix("--"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)
    }
    assert all(f'{option}="{value}"' in str(message) for option, value in options.items())
    return options


def said(graph):
    """What the reader assumed, as a result repeats it."""
    return " ".join(sj.solve(graph).assumptions)


def command(*arguments):
    """What the command line prints, on both of its streams."""
    run = [sys.executable, "-m", "sojourn", *map(str, arguments)]
    return subprocess.run(run, capture_output=True, text=True, check=True)
