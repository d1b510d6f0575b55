import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

import sojourn as sj
from files.file_cases import SAMPLES, needs_samples
from fitting.made_up import graph, stays
from small_models import close
from sojourn.solvers.markov.panel import Gaps, Powers


@needs_samples
@pytest.mark.parametrize("start", [0.2, 1e-5, 300])
def test_the_heart_transplants_agree_with_msm(start):
    msm = {12: 0.127874, 14: 0.042485, 21: 0.22510, 23: 0.34260, 24: 0.04027}
    msm |= {32: 0.13063, 34: 0.30646}
    model = graph(
        [(*divmod(k, 10), {"rate": f"q{k}"}) for k in msm], **{f"q{k}": start for k in msm}
    )
    found = sj.fit(SAMPLES / "cav.csv", model, observed="inspections", exact=[4])
    assert -2 * found.log_likelihood == pytest.approx(3968.79788, abs=1e-5)
    assert [x.value for x in found.estimates.values()] == pytest.approx([*msm.values()], abs=1e-5)
    assert found.estimates["q12"][1:] == pytest.approx((0.11136, 0.14684), abs=5e-6)


def test_the_gradient_is_that_of_the_matrix_exponential():
    rng = np.random.default_rng(1)
    rates = rng.random((4, 4)) * [1e-3, 1, 30, 1]
    matrix, change = rates - np.diag(rates.sum(axis=1)), rng.random((4, 4))
    gaps = Gaps(rng.integers(4, size=9), rng.integers(4, size=9), 5 * rng.random(9), np.ones(9))
    value, slope, _ = Powers(matrix, 5, False).log_likelihood(gaps, np.eye(4), True)
    exact = [
        [x[i, j] for x in linalg.expm_frechet(matrix * t, change * t)]
        for i, j, t, _ in zip(*gaps, strict=True)
    ]
    assert value == close(sum(math.log(p) for p, _ in exact), 1e-12)
    assert (slope * change).sum() == close(sum(d / p for p, d in exact), 1e-11)


def test_grades_of_wear_with_one_rate_are_poisson_counts():
    rng = np.random.default_rng(2)
    times = rng.uniform(1, 3, 100)
    grades = rng.poisson(0.4 * times)
    model = graph([(k, k + 1, {"rate": "w"}) for k in range(12)], w=50)
    found = sj.fit(stays(times, grades.tolist(), 0), model, observed="inspections")
    rate, spread = grades.sum() / times.sum(), math.exp(stats.norm.ppf(0.975) / grades.sum() ** 0.5)
    assert found.estimates["w"] == close((rate, rate / spread, rate * spread), 1e-7)


def test_an_exact_state_is_never_entered_unseen():
    edges = [("ok", "failed", {"rate": "λ"}), ("failed", "ok", {"rate": 1e4})]
    log = stays([100, 300, 600], ["failed", "failed", "ok"])
    found = sj.fit(log, graph(edges, λ=1), observed="inspections", exact="failed")
    assert found.estimates["λ"].value == close(2e-3, 1e-8)


def test_inspections_too_far_apart_show_only_a_ratio():
    model = graph([("a", "b", {"rate": "x"}), ("b", "a", {"rate": "y"})], x=1, y=1)
    with pytest.warns(sj.SojournWarning, match="'x'"):
        found = sj.fit([*enumerate("aababaabaabab")], model, observed="inspections")
    assert all(each.high == math.inf for each in found.estimates.values())
    assert sj.solve(found.graph).probabilities["b"] == close(5 / 12, 1e-4)


def test_a_grade_cannot_improve_where_the_model_has_no_repair():
    model = graph([(1, 2, {"rate": "w"}), (2, 3, {"rate": "w"})], w=1)
    with pytest.raises(sj.ModelError, match="row 3: the model has no move from 3 to 2"):
        sj.fit([(0, 1), (5, 3), (9, 2)], model, observed="inspections")


SEQUENCES = [[*"aaabba"], [*"abab"]]
COUNTS = {("a", "a"): 2, ("a", "b"): 3, ("b", "a"): 2, ("b", "b"): 1}
ROWS = [
    {"unit": u, "time": 2020 + t, "state": x}
    for u, s in enumerate(SEQUENCES)
    for t, x in enumerate(s)
]


@pytest.mark.parametrize(
    "data",
    [
        SEQUENCES,
        dict(enumerate(SEQUENCES)),
        COUNTS,
        {"a": {"a": 2, "b": 3}, "b": {"a": 2, "b": 1}},
        ROWS[::-1],
        [tuple(row.values()) for row in ROWS],
        [(row["unit"], f"{row['time']}-01-01", row["state"]) for row in ROWS],
        [(*ends, n) for ends, n in COUNTS.items()],
        pd.DataFrame(ROWS).drop(columns="time"),
        pd.DataFrame([[2, 3], [2, 1]], [*"ab"], [*"ab"]),
        pd.DataFrame([(*k, n) for k, n in COUNTS.items()], columns=["from", "to", "count"]),
        ",a,b\na,2,3\nb,2,1",
        "from,to,count\na,a,2\na,b,3\nb,a,2\nb,b,1",
    ],
)
def test_steps_in_any_form(data, tmp_path):
    if isinstance(data, str):
        (tmp_path / "counts.csv").write_text(data)
        data = tmp_path / "counts.csv"
    found = sj.fit(data, observed="steps")
    expected = {"p_a_a": 0.4, "p_a_b": 0.6, "p_b_a": 2 / 3, "p_b_b": 1 / 3}
    assert {k: x.value for k, x in found.estimates.items()} == close(expected, 1e-9)
    height = sum(n * math.log(expected["p_{}_{}".format(*k)]) for k, n in COUNTS.items())
    assert found.aic == close(4 - 2 * height, 1e-12)
    spread = sj.uncertainty(found.graph, found, ["a"], samples=64, seed=1)
    assert not spread.failed and 0.3 < spread["a"].mean < 0.7


def test_a_square_array_is_counts_only_beyond_doubt():
    found = sj.fit(np.array([[90, 10], [40, 60]]), observed="steps")
    assert sj.solve(found.graph).probabilities[0] == close(0.8, 1e-9)
    with pytest.raises(sj.ModelError, match="counts or sequences"):
        sj.fit([[0, 1, 1], [1, 0, 0], [0, 0, 1]], observed="steps")
    with pytest.raises(sj.ModelError, match="whole numbers"):
        sj.fit({("a", "b"): 0.3}, observed="steps")


def test_a_missing_step_is_summed_over():
    edges = [("a", "b", {"probability": "p"}), ("a", "a", {"probability": "1 - p"})]
    model = nx.DiGraph(edges, parameters={"p": 0.5})
    found = sj.fit(stays([1, 1, 3, 2], [*"abba"], "a"), model, observed="steps")
    best = optimize.brentq(
        lambda p: 1 / p - 3 / (1 - p) + 3 * (1 - p) ** 2 / (1 - (1 - p) ** 3), 0.01, 0.9
    )
    assert found.estimates["p"].value == close(best, 1e-8)
    with pytest.raises(sj.ModelError, match=r"row 4: it comes 1\.5 steps"):
        sj.fit(stays([2, 3], [*"ab"], "a"), model, observed="steps")


def test_the_plot_shows_the_shares_after_some_steps():
    seen, fitted, *_ = sj.fit(SEQUENCES, observed="steps").plot("a").lines
    assert [*seen.get_ydata()[:2]] == close([2 / 5, 2 / 4], 1e-12)
    assert [*fitted.get_ydata()[:3]] == close([1, 0.4, 0.56], 1e-8)


@pytest.mark.filterwarnings("ignore:The data only bound")
@pytest.mark.parametrize("last", ["r", "1 - p - q"])
@pytest.mark.parametrize("counts", [(50, 10, 1), (50, 10, 0), (60, 0, 0), (0, 0, 60)])
def test_draws_of_probabilities_keep_their_sum_and_their_bounds(counts, last):
    edges = [("s", end, {"probability": x}) for end, x in zip("abc", ("p", "q", last), strict=True)]
    model = nx.DiGraph(
        edges, initial="s", parameters={"p": 0.3, "q": 0.3} | ({"r": 0.4} if last == "r" else {})
    )
    found = sj.fit(
        {("s", x): n for x, n in zip("abc", counts, strict=True)}, model, observed="steps"
    )
    shares = sj.solve(found.graph).probabilities
    assert [shares[x] for x in "abc"] == pytest.approx([n / sum(counts) for n in counts], abs=1e-9)
    spread = sj.uncertainty(model, found, [*"abc"], samples=256, seed=1)
    assert not spread.failed
    for end in (end for end, n in zip("abc", counts, strict=True) if not n):
        assert 0.8 < spread[end].quantile(0.95) / (1 - 0.05 ** (1 / 60)) < 1.25


def test_sparse_inspections_keep_the_binomial_error_of_their_share():
    counts = {("a", "a"): 236, ("a", "b"): 30, ("b", "a"): 30, ("b", "b"): 4}
    pairs = [ends for ends, n in counts.items() for _ in range(n)]
    rows = [(k, time, state) for k, ends in enumerate(pairs) for time, state in enumerate(ends)]
    with pytest.warns(sj.SojournWarning, match="only bound"):
        found = sj.fit(rows, observed="inspections")
    spread = sj.uncertainty(found.graph, found, "b", seed=1)["b"]
    assert spread.sd == close(math.sqrt(34 * 266 / 300**3), 0.06)
