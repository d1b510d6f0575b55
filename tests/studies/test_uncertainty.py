import math
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import close


def unit(**settings):
    edges = [("on", "off", {"rate": "λ"}), ("off", "on", {"rate": "μ"})]
    made = nx.DiGraph(edges, time_unit="h", parameters={"λ": 1e-3, "μ": 0.1}, **settings)
    made.nodes["on"]["up"] = True
    return made


@pytest.mark.parametrize(
    "rough",
    [
        sj.Lognormal(median=1e-3, error_factor=3),
        "lognormal(median=λ, error_factor=3)",
        "lognormal(median=8.76 per yr, error_factor=3)",
        stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=1e-3),
    ],
)
def test_a_factor_of_three(rough):
    found = sj.uncertainty(unit(), {"λ": rough}, ["mttf", "mttf > 125 d"], samples=4096, seed=1)
    sigma = math.log(3) / stats.norm.ppf(0.95)
    assert found["mttf"].mean == close(1000 * math.exp(sigma**2 / 2), 2e-3)
    assert [found["mttf"].quantile(p) for p in (0.05, 0.5)] == close([1000 / 3, 1000], 2e-3)
    assert found["mttf > 125 d"].mean == found.chance("mttf > 125 d") == close(0.05, 0.01)
    assert [*found["mttf"].samples] == close([*1 / found.parameters["λ"]], 1e-12)


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ("uniform(2, 5)", stats.uniform(2, 3)),
        ("norm(-3, 2)", stats.norm(-3, 2)),
        (stats.Normal(mu=-3, sigma=2), stats.norm(-3, 2)),
        ("normal(1, 2)", stats.truncnorm(-0.5, np.inf, 1, 2)),
        (sj.PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
        (sj.Empirical([1, 2, 2, 3]), stats.binom(2, 0.5, loc=1)),
    ],
)
def test_any_distribution(given, law):
    found = sj.uncertainty(lambda x: x, {"x": given}, seed=2)["value"]
    assert [found.quantile(p) for p in (0.1, 0.6, 0.9)] == close([*law.ppf([0.1, 0.6, 0.9])], 0.02)


def test_shares_are_the_first_order_indices_of_ishigami():
    def ishigami(a, b, c):
        return math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)

    rough = dict.fromkeys("abc", stats.uniform(-math.pi, 2 * math.pi))
    shares = sj.uncertainty(ishigami, rough, samples=4096, seed=3)["value"].shares
    assert dict(shares) == pytest.approx({"a": 0.3139, "b": 0.4424, "c": 0}, abs=0.01)


def test_correlations():
    rough = {"a": stats.norm(0, 1), "b": stats.norm(0, 1)}
    found = sj.uncertainty(lambda a, b: a + b, rough, seed=4, correlations={"a": {"b": -0.8}})
    assert found["value"].sd == close(math.sqrt(0.4), 0.01)


def test_a_fit_brings_its_correlations():
    times = np.random.default_rng(5).gamma(9, 10, 400)
    rows = [row for k, x in enumerate(times) for row in ((k, 0, "working"), (k, x, "failed"))]
    model = sj.part("gamma(k, θ)")
    model.graph["parameters"] = {"k": 1, "θ": 1}
    fitted = sj.fit(rows, model)
    # The estimate of the mean is that of the sample, with the variance k θ² / n.
    error = times.mean() / math.sqrt(400 * fitted.estimates["k"].value)
    other = sj.part("gamma(k, θ)")
    other.graph["parameters"] = {"k": 2, "θ": 1e12}
    series = sj.compose({"pump": fitted.graph, "pipe": other}, "pump")
    for subject, given, text in (
        (model, fitted, "mttf"),
        (fitted.graph, None, "mttf"),
        (series, None, "pump_k * pump_θ"),
    ):
        found = sj.uncertainty(subject, given, [text], samples=128, seed=6)
        assert found[text].sd == close(error, 0.05)


def test_points_that_fail_are_counted_and_told():
    with pytest.warns(sj.SojournWarning, match="256 of 1,024 points failed.*zero or more"):
        found = sj.uncertainty(unit(), {"μ": stats.uniform(-0.1, 0.4)}, ["availability"], seed=7)
    assert found.failed == 256 == 1024 - len(found["availability"].samples)
    assert "256 of 1,024" in str(found) and found.to_dict()["failed"] == 256


def test_an_executor_changes_nothing_and_a_seed_is_kept():
    rough = {"λ": sj.Uniform(1e-3, 2e-3), "μ": 0.2}
    first = sj.uncertainty(unit(), rough, ["reliability(100)"], samples=40)
    with ThreadPoolExecutor(2) as pool:
        again = sj.uncertainty(unit(), rough, [*first], samples=40, seed=first.seed, executor=pool)
    assert first.to_csv() == again.to_csv()
    assert first.chance("reliability(100.0) < exp(-100 * λ) * 1.000001") == 1


def test_simulated_points():
    options = {"method": "simulate", "precision": 0.02, "samples": 8, "seed": 8}
    found = sj.uncertainty(unit(), {"λ": "uniform(0.05, 0.1)"}, ["availability"], **options)
    assert [*found["availability"].samples] == close([*0.1 / (0.1 + found.parameters["λ"])], 0.03)


def test_a_file_states_its_distributions(tmp_path):
    stated = {"uncertainty": {"λ": sj.Uniform(1e-3, 3e-3), "n": "empirical([1, 2])"}}
    system = sj.compose({"a": unit()}, 1, copies={"a": "n"}, parameters={"n": 1}, **stated)
    sj.save(system, tmp_path / "pair.yaml")
    found = sj.uncertainty(sj.load(tmp_path / "pair.yaml"), measures="unavailability", samples=8)
    rate, copies = found.parameters["λ"], found.parameters["n"]
    assert [*found["unavailability"].samples] == close([*(rate / (rate + 0.1)) ** copies], 1e-12)
    sj.save(unit(uncertainty="high"), tmp_path / "note.yaml")
    assert sj.load(tmp_path / "note.yaml").graph["uncertainty"] == "high"


def test_the_plot_shows_the_spread_and_its_causes():
    found = sj.uncertainty(lambda a, b: a + b, {"a": "uniform(0, 1)", "b": "uniform(0, 2)"}, seed=9)
    spread, causes = found.plot().figure.axes
    assert spread.lines[1].get_xdata()[0] == close(1.5, 0.01)
    assert [bar.get_width() for bar in causes.patches] == close([80, 20], 0.01)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (None, {}, "no parameter has a distribution"),
        ({"λλ": "uniform(1, 2)"}, {}, "Did you mean 'λ'"),
        ({"λ": "lognormal(median=30 d, error_factor=3)"}, {}, "where a rate is needed"),
        ({"λ": "lognormel(1, 2)"}, {}, "Did you mean 'lognormal'"),
        ({"λ": "beta(-1, 2)"}, {}, "out of range"),
        ({"λ": (1, 2)}, {}, "is no distribution"),
        ({"λ": "uniform(1, 2)"}, {"samples": 0}, "samples is 0"),
        ({"λ": "uniform(1, 2)"}, {"correlations": {"λ": {"μ": 0.5}}}, "'μ' has no distribution"),
        ({"λ": "norm(-9, 1)"}, {"samples": 4}, "every point failed"),
    ],
)
def test_mistakes(given, options, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.uncertainty(unit(), given, **options)


def test_a_distribution_follows_the_other_draws():
    rough = {"μ": "uniform(10, 20)", "λ": "uniform(0, 1 / μ)"}
    assert sj.uncertainty(unit(), rough, "λ", samples=256, seed=1)["λ"].mean == close(
        math.log(2) / 20, 0.01
    )


def test_a_fit_in_another_unit_and_a_value_changed_since():
    rows = [(0, "on"), (5, "off"), (6, "on"), (9, "off"), (11, "on")]
    fitted = sj.fit(rows, unit())
    daily = unit()
    daily.graph["time_unit"] = "d"
    with pytest.raises(sj.ModelError, match="the fit counts time in h"):
        sj.uncertainty(daily, fitted)
    fitted.graph.graph["parameters"]["μ"] = 500
    with pytest.warns(sj.SojournWarning, match="'μ' lies far outside"):
        sj.uncertainty(fitted.graph, samples=16, seed=1)
