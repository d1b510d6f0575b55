import html
import json
import math
import os
import re
import shutil
import subprocess

import networkx as nx
import pytest

import sojourn as sj
from drawn_pictures import AWKWARD, awkward_ring, chain, rated
from small_models import close
from sojourn.reporting import findings
from sojourn.units import hours_in

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)

# What the browser made of the page, written where --dump-dom shows it.
PROBE = """<script>addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)];
  const spills = text => {
    const inner = text.getBoundingClientRect(), outer = text.closest("svg").getBoundingClientRect();
    return inner.left < outer.left - 1 || inner.right > outer.right + 1;
  };
  document.body.textContent = JSON.stringify({
    heading: all("h1")[0].innerText,
    cells: all("td").map(cell => cell.innerText),
    drawn: all(".diagram .node text").map(text => text.textContent),
    pictures: all("svg").map(svg => svg.getBoundingClientRect().width),
    clipped: all("svg text").filter(spills).map(text => text.textContent),
    injected: all("b, img").length,
    requests: performance.getEntriesByType("resource").length,
    overflow: document.documentElement.scrollWidth - innerWidth,
  });
})</script>"""


class Page:
    def __init__(self, folder, graph, **options):
        self.text = sj.report(graph, folder / "report.html", **options).read_text("utf-8")
        self.sections = re.findall("<h2>(.*?)</h2>", self.text)
        self.rows = [
            [html.unescape(cell) for cell in re.findall("<td[^>]*>(.*?)</td>", row)]
            for row in re.findall("<tr.*?</tr>", self.text)
        ]
        self.missing = html.unescape(" ".join(re.findall('"missing">(.*?)</p>', self.text)))

    def numbers(self, name):
        """The numbers of every row that begins with this."""
        cells = [cell for row in self.rows if row[:1] == [name] for cell in row[1:]]
        return [float(cell) for cell in cells if re.fullmatch(r"-?\d[-+.\de]*", cell)]


def test_the_figures_of_a_repairable_unit(tmp_path):
    failure, repair, time = 0.1, 0.4, 3.5
    total = failure + repair
    parameters = {"failure_rate": failure, "mu": repair}
    page = Page(tmp_path, chain(2, time_unit="days"), parameters=parameters, times=[0, time])
    settling = math.exp(-total * time)
    expected = {
        "availability": [0.8],
        "downtime per year": [0.2 * 8760],
        "failures per year": [0.8 * failure * 365],
        "MTTF": [10],
        "failure_rate": [failure, 0.8],  # The elasticity of λ/(λ + μ) is μ/(λ + μ).
        "mu": [repair, -0.8],
        "3.5": [
            0.8 + 0.2 * settling,
            0.8 + 0.2 * (1 - settling) / (total * time),
            math.exp(-failure * time),
            1 - math.exp(-failure * time),
        ],
    }
    for name, values in expected.items():
        assert page.numbers(name) == close(values, 1e-6), name
    assert page.numbers("1") == [0.2, 2.5, 0.08]
    assert (len(page.sections), page.text.count("<svg"), page.missing) == (7, 4, "")
    assert sum("relative" in row[-1] for row in page.rows if row) == 2


def test_the_page_stands_alone_and_is_the_same_each_time(tmp_path):
    text = Page(tmp_path, chain(3)).text
    assert not re.search(r"https?:|<script|src=|@import|url\((?!#)|href=\"(?!#|data:)", text)
    ids = re.findall(' id="([^"]*)"', text)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]*)', text)) <= set(ids)
    assert "per year" not in text
    assert Page(tmp_path, chain(3)).text == text


def test_an_absorbing_model_is_judged_by_its_mttf(tmp_path):
    graph = nx.DiGraph([("on", "dead", {"rate": "x"})], parameters={"x": 1e-4})
    graph.nodes["on"]["up"] = True
    page = Page(tmp_path, graph)
    assert page.numbers("MTTF") == [10000]
    assert page.numbers("x") == close([1e-4, -1], 1e-6)
    assert "stays down" in page.text


def test_a_periodic_discrete_chain_with_no_up_states(tmp_path):
    page = Page(tmp_path, nx.DiGraph([(*ends, {"probability": 1}) for ends in ("ab", "ba")]))
    assert page.sections == ["Diagram", "Measures", "States", "States over time", "Method"]
    assert (page.numbers("a"), page.numbers("2"), page.missing) == ([0.5, 1, 0.5], [1, 0], "")


def test_a_long_run_that_is_undefined_says_why_and_leaves_the_rest(tmp_path):
    graph = rated([("new", "sold"), ("new", "dead")])
    graph.nodes["dead"]["up"] = False
    page = Page(tmp_path, graph)
    assert "initial" in page.missing
    assert page.text.count("<svg") == 3


def test_a_solver_that_gives_up_costs_only_its_section(tmp_path, monkeypatch):
    def give_up(*_):
        raise sj.SolverError("too <stiff>")

    monkeypatch.setattr(findings, "transient_of", give_up)
    page = Page(tmp_path, chain(2))
    assert "too <stiff>" in page.missing
    assert page.numbers("MTTF") == [100]


def test_a_large_composed_system_leaves_out_what_would_be_slow(tmp_path, monkeypatch):
    monkeypatch.setattr(findings, "LARGEST_OVER_TIME", 100)
    monkeypatch.setattr(findings, "LARGEST_SENSITIVITY", 100)
    page = Page(tmp_path, sj.compose({f"u{i}": chain(2) for i in range(7)}))
    assert page.numbers("availability") == close([(50 / 51) ** 7], 1e-6)
    assert "The 30 most probable of 128 states, and the next 10 that are down." in page.text
    assert page.missing.count("over 100 states") == 2


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("report.pdf", {}, r"\.html"),
        ("report.html", {"times": [-1]}, "negative"),
        ("report.html", {"theme": "pink"}, "theme"),
        ("report.html", {"parameters": {"mu": -1}}, "zero or more"),
    ],
)
def test_a_mistake_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.report(chain(2), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_time_units():
    assert [hours_in(unit) for unit in ("Hours", "s", "wks", "yr.")] == [1, 1 / 3600, 168, 8760]
    assert [hours_in(unit) for unit in ("", "m", "km", "ds", "cycles")] == [None] * 5


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_a_browser_shows_awkward_names_as_they_are(tmp_path):
    graph = awkward_ring()
    graph.graph["name"] = name = "</title><img src=x> & Co"
    (tmp_path / "probed.html").write_text(Page(tmp_path, graph).text + PROBE, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1000,1400 dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/u"]
    command.append((tmp_path / "probed.html").as_uri())
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["heading"] == name
    assert set(AWKWARD) <= set(seen["cells"])
    assert all(state in " ".join(seen["drawn"]) for state in AWKWARD)
    assert len(seen["pictures"]) == 3
    assert min(seen["pictures"]) > 300
    assert (seen["clipped"], seen["injected"], seen["requests"]) == ([], 0, 0)
    assert seen["overflow"] <= 0


def test_a_parameter_acts_through_those_derived_from_it(tmp_path):
    graph = chain(2)
    graph.graph["parameters"] = {"failure_rate": 0.25, "MTTR": 1, "mu": "1 / MTTR"}
    assert Page(tmp_path, graph).numbers("MTTR") == close([1, 0.8], 1e-6)


def test_a_parameter_may_reshape_a_composed_system(tmp_path):
    system = sj.compose({"pump": chain(2)}, copies={"pump": "n"}, parameters={"n": 1})
    page = Page(tmp_path, system, parameters={"n": 3})
    assert page.numbers("n") == [3]
    assert page.numbers("availability") == close([(50 / 51) ** 3], 1e-6)
    assert len(sj.diagram(system, parameters={"n": 3}).source.split(" -> ")) == 7


@pytest.mark.parametrize(("largest", "to_failure"), [(2, True), (1, False)])
def test_only_a_small_model_is_followed_until_it_fails(monkeypatch, largest, to_failure):
    monkeypatch.setattr(findings, "LARGEST_TO_FAILURE", largest)
    graph = nx.DiGraph([("on", "off", {"rate": 1e-6}), ("off", "on", {"rate": 1})])
    graph.nodes["on"]["up"] = True
    assert (findings.Findings(graph, None, None).survival.times[-1] > 1e6) == to_failure


def tiles(page):
    found = re.findall("<dt>(.*?)</dt><dd>(.*?) <small>", page.text)
    return {name: float(re.sub("×10<sup>−(.*)</sup>", r"e-\1", value)) for name, value in found}


def test_a_mission_leads_with_its_reliability(tmp_path):
    (name, value), *_ = tiles(Page(tmp_path, chain(2, time_unit="h"), mission="3 d")).items()
    assert (name, value) == ("Reliability at 72 h", close(math.exp(-0.72), 1e-3))


def test_a_tested_part_leads_with_its_pfdavg(tmp_path):
    graph = nx.DiGraph([("ok", "bad", {"rate": 1e-3}), ("bad", "ok", {"after": "calendar(100)"})])
    graph.nodes["ok"]["up"] = True
    (name, value), *_ = tiles(Page(tmp_path, graph, mission=300)).items()
    assert name.startswith("PFDavg")
    assert value == close(1 + math.expm1(-0.1) / 0.1, 1e-3)


def test_planned_outage_is_told_from_forced(tmp_path):
    graph = rated([("on", "off"), ("off", "on"), ("service", "on")])
    graph.add_edge("on", "service", rate=2)
    graph.nodes["on"]["up"], graph.nodes["service"]["down"] = True, "planned"
    page = Page(tmp_path, graph)
    assert (tiles(page)["Planned outage"], tiles(page)["Forced outage"]) == (0.5, 0.25)
    assert (
        next(row[0] for row in page.rows if row[:1] in (["on"], ["off"], ["service"])) == "service"
    )


def test_a_system_has_its_structure_importances_and_cut_sets(tmp_path):
    page = Page(tmp_path, sj.compose(dict.fromkeys("abc", sj.part(90, 10)), "a and (b or c)"))
    assert {"Structure", "Importance", "Cut sets"} <= set(page.sections)
    assert page.numbers("a")[0] == close(0.99, 1e-6)
    assert page.numbers("b, c") == close([2, 0.01], 1e-6)


def test_what_no_exact_solver_takes_is_simulated_and_says_so(tmp_path):
    unit = sj.part("uniform(50, 130)", "fixed(10)", crew="team")
    group = sj.compose({"unit": unit}, 3, {"team": 2}, {"unit": 3})
    page = Page(tmp_path, group)
    assert "so it was simulated" in page.text
    # A unit so seldom waits for a crew that the three are all but independent.
    assert tiles(page)["Availability, simulated"] == close(0.9**3, 0.03)


def test_studies_are_shown_under_their_headings(tmp_path):
    found = sj.sweep(chain(2), {"mu": [0.09, 0.99]}, measures=["availability"])
    page = Page(tmp_path, chain(2), studies={"Repairs": found})
    assert page.sections[-2:] == ["Repairs", "Method"]
    assert page.numbers("0.09") == [0.9]
    with pytest.raises(sj.ModelError, match="not a study"):
        sj.report(chain(2), tmp_path / "a.html", studies=[3])


def test_separate_designs_are_bars():
    def build(kind):
        return sj.part({"cheap": 90, "dear": 990}[kind], 10)

    ax = sj.sweep(build, {"kind": ["cheap", "dear"]}, measures=["availability"]).plot()
    assert [bar.get_width() for bar in ax.patches] == close([0.9, 0.99], 1e-12)


def test_an_optimum_and_a_fit_can_be_shown(tmp_path):
    unit = nx.DiGraph([("on", "off", {"rate": "x"}), ("off", "on", {"rate": "y"})])
    unit.graph["parameters"] = {"x": 1, "y": 1}
    (tmp_path / "log.csv").write_text(
        "unit,time,state\n1,0,on\n1,4,off\n1,5,on\n1,9,off\n1,10,on\n"
    )
    fitted = sj.fit(tmp_path / "log.csv", unit)
    best = sj.optimize(lambda price: (price - 2) ** 2, {"price": (0, 5)}, minimize="value")
    page = Page(tmp_path, unit, studies=[best, fitted])
    assert {"Optimum", "Fit"} <= set(page.sections)
    assert page.numbers("price") == close([2], 1e-5)
    assert close(0.25, 1e-4) in page.numbers("x")
