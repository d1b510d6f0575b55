import copy
import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import sojourn as sj
from fitting.made_up import graph, histories, lives, stays
from small_models import close

Z = stats.norm.ppf(0.975)


def values(found):
    return {name: each.value for name, each in found.estimates.items()}


def life(after, **parameters):
    return graph([("ok", "failed", {"after": after})], **parameters)


@pytest.mark.parametrize("start", [1e-12, 1e-3, 0, 1e6])
def test_a_rate_is_its_count_over_all_the_time_watched(start):
    log = stays([100, 300, 600, 1000], ["failed", "failed", "ok", "ok"])
    found = sj.fit(log, graph([("ok", "failed", {"rate": "2 * λ"})], λ=start))
    spread = math.exp(Z / math.sqrt(2))
    assert found.estimates["λ"] == close((5e-4, 5e-4 / spread, 5e-4 * spread), 1e-8)
    assert found.log_likelihood == close(2 * math.log(1e-3) - 2, 1e-12)
    assert found.aic == close(2 - 2 * found.log_likelihood, 1e-12)


@pytest.mark.parametrize("start", [(1, 1), (5, 1e7), (0.3, 500)])
@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("weibull(a, b)", stats.weibull_min(2.5, scale=1000)),
        ("gamma(a, b)", stats.gamma(3, scale=300)),
        ("lognormal(mu=log(b), sigma=a)", stats.lognorm(0.7, scale=800)),
    ],
)
def test_censored_fits_agree_with_scipy(text, law, start):
    rng = np.random.default_rng(1)
    times, limits = law.rvs(300, random_state=rng), rng.uniform(200, 1500, 300)
    data = stats.CensoredData.right_censored(np.minimum(times, limits), times > limits)

    def search(function, start, args, disp):
        return optimize.fmin(function, start, args, xtol=1e-9, ftol=1e-12, disp=0)

    shape, _, scale = law.dist.fit(data, *law.args, floc=0, **law.kwds, optimizer=search)
    found = sj.fit(lives(times, limits), life(text, a=start[0], b=start[1]))
    assert values(found) == close({"a": shape, "b": scale}, 1e-6)
    height = law.dist.logpdf(times[times <= limits], shape, 0, scale).sum()
    height += law.dist.logsf(limits[times > limits], shape, 0, scale).sum()
    assert found.log_likelihood == close(height, 1e-11)


def test_a_lognormal_has_its_textbook_intervals_however_many_stays():
    times = np.random.default_rng(2).lognormal(-1.5, 0.8, 30_000)
    found = sj.fit(lives(times, np.inf), life("lognormal(mu=m, sigma=s)", m=3, s=1))
    mean, sd = np.log(times).mean(), np.log(times).std()
    half = Z * sd / math.sqrt(len(times))
    assert found.estimates["m"] == close((mean, mean - half, mean + half), 1e-9)
    assert found.estimates["s"].high == close(sd * math.exp(Z / math.sqrt(2 * len(times))), 1e-9)


def test_a_narrow_normal():
    times = np.random.default_rng(3).normal(1000, 0.01, 50)
    found = sj.fit(lives(times, np.inf), life("normal(m, s)", m=10, s=5))
    assert values(found) == close({"m": times.mean(), "s": times.std()}, 1e-7)


def test_a_uniform_law_ends_at_its_extremes():
    times = np.random.default_rng(4).uniform(2, 6, 40)
    with pytest.warns(sj.SojournWarning, match="only bound"):
        found = sj.fit(lives(times, np.inf), life("uniform(a, b)", a=3, b=4))
    assert values(found) == close({"a": times.min(), "b": times.max()}, 1e-9)
    width = (times.max() - times.min()) * 20 ** (1 / 40)
    assert found.estimates["b"].high == close(times.min() + width, 1e-7)


def test_the_phases_of_an_erlang_law_stay_whole():
    times = np.random.default_rng(5).gamma(4, 25, 200)
    found = sj.fit(lives(times, np.inf), life("erlang(k, m)", k=1, m=1))
    heights = {k: stats.gamma.logpdf(times, k, 0, times.mean() / k).sum() for k in range(1, 9)}
    assert values(found) == close({"k": max(heights, key=heights.get), "m": times.mean()}, 1e-8)
    assert found.log_likelihood == close(max(heights.values()), 1e-11)


def test_a_phase_type_law():
    rng = np.random.default_rng(6)
    times = rng.exponential(1, 200) + rng.exponential(10, 200)
    law = sj.PhaseType([1, 0], [["-a", "a"], [0, "-b"]])
    found = sj.fit(lives(times, np.inf), life(law, a=2, b=0.3))

    def loss(x):
        a, b = x
        return -np.log(a * b / (a - b) * (np.exp(-b * times) - np.exp(-a * times))).sum()

    best = optimize.fmin(loss, [1, 0.1], xtol=1e-10, ftol=1e-13, disp=0)
    assert [*values(found).values()] == close([*best], 1e-5)


def test_branches_and_shared_parameters():
    log = stays([10, 20, 30, 40, 100], ["a", "a", "a", "b", "ok"])
    half = Z / math.sqrt(4 * 0.75 * 0.25)
    share = (0.75, *(1 / (1 + math.exp(-math.log(3) + sign * half)) for sign in (1, -1)))
    decided = [("ok", "x", {"rate": "λ"}), ("x", "a", {"probability": "c"})]
    forms = [
        graph([("ok", "a", {"rate": "c * λ"}), ("ok", "b", {"rate": "(1 - c) * λ"})], λ=1, c=0.5),
        graph([*decided, ("x", "b", {"probability": "1 - c"})], {"x": {"sojourn": 0}}, λ=1, c=1),
        graph(
            [*decided, ("x", "b", {"probability": "d"})], {"x": {"sojourn": 0}}, λ=1, c=0.6, d=0.4
        ),
    ]
    for model in forms:
        found = sj.fit(log, model)
        assert found.estimates["c"] == close(share, 1e-7)
        assert found.estimates["λ"].value == close(4 / 200, 1e-8)
        assert sj.passage(found.graph, "a").probability == close(0.75, 1e-8)


def test_a_stay_cut_off_in_kernel_form_may_have_drawn_either_edge():
    rng = np.random.default_rng(7)
    first = rng.random(300) < 0.3
    times = np.where(first, rng.exponential(2, 300), 10 * rng.weibull(3, 300))
    ends = np.where(times > 9, "ok", np.where(first, "a", "b"))
    edges = [("ok", "a", {"probability": "p", "after": "exponential(mean=m)"})]
    edges += [("ok", "b", {"probability": "1 - p", "after": "weibull(3, s)"})]
    found = sj.fit(stays(np.minimum(times, 9), ends), graph(edges, p=0.5, m=1, s=1))

    def loss(x):
        p, one, other = x[0], stats.expon(0, x[1]), stats.weibull_min(3, 0, x[2])
        seen = np.where(first, p * one.pdf(times), (1 - p) * other.pdf(times))
        return -np.log(np.where(times > 9, p * one.sf(9) + (1 - p) * other.sf(9), seen)).sum()

    best = optimize.fmin(loss, [0.3, 2, 10], xtol=1e-8, ftol=1e-12, disp=0)
    assert [*values(found).values()] == close([*best], 1e-6)


def pump(**parameters):
    edges = [
        ("ok", "repair", {"after": "weibull(β, η)", "cost": "c"}),
        ("ok", "service", {"after": "T"}),
    ]
    edges += [("repair", "ok", {"rate": "μ"}), ("service", "ok", {"after": 4})]
    start = {"β": 1, "η": 300, "μ": 1, "T": 500, "c": 9}
    return graph(edges, {"ok": {"up": True}}, **start | parameters)


def pump_log(rng, units=8):
    def step(state):
        if state != "ok":
            return (4 if state == "service" else rng.exponential(20)), "ok"
        return min((1000 * rng.weibull(2.5), "repair"), (800, "service"))

    return histories(step, units, 15_000)


def test_intervals_cover_the_truth_95_times_in_100():
    rng, truth = np.random.default_rng(8), {"β": 2.5, "η": 1000, "μ": 0.05}
    fits = [sj.fit(pump_log(rng), pump()).estimates for _ in range(200)]
    covered = np.array([[x[k].low < v < x[k].high for k, v in truth.items()] for x in fits])
    assert 0.925 < covered.mean() < 0.975
    assert covered.mean(axis=0).min() > 0.9


def test_a_fixed_time_is_read_off_the_log_and_the_model_is_left_alone(tmp_path):
    model = pump()
    before = copy.deepcopy(model.graph)
    rows = [
        (unit, round(time, 1), state) for unit, time, state in pump_log(np.random.default_rng(9))
    ]
    found = sj.fit(rows, model)
    assert model.graph == before
    assert found.estimates["T"] == (800, 800, 800)
    assert "c" not in found.estimates and "'c'" in str(found)
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()
    for ending in ("yaml", "json", "csv", "xlsx", "graphml"):
        sj.save(found.graph, tmp_path / f"pump.{ending}")
        assert sj.load(tmp_path / f"pump.{ending}").graph == found.graph.graph
    with pytest.raises(sj.ModelError, match=r"row \d+: a stay of 800 h in 'ok' does not fit"):
        sj.fit(rows, model, vary=["β", "η"])


def test_a_state_of_no_time_may_be_all_that_is_logged():
    edges = [("ok", "failed", {"after": "weibull(2, η)"}), ("failed", "ok", {})]
    model = graph(edges, {"failed": {"sojourn": 0}}, η=1)
    short = [(0, "ok"), (3, "failed"), (7, "failed"), (19, "ok")]
    for rows in (short, [(7, "ok"), (3, "ok"), *short]):
        assert sj.fit(rows, model).estimates["η"].value == close(math.sqrt(169 / 2), 1e-8)
    with pytest.raises(sj.ModelError, match="starts its times anew"):
        sj.fit([(0, "ok"), (5, "ok")], model)


def test_a_date_on_the_calendar_is_told_from_a_rate_to_the_same_state():
    edges = [("ok", "stuck", {"rate": "λ"}), ("stuck", "ok", {"rate": "δ"})]
    model = graph([*edges, ("stuck", "ok", {"after": sj.Calendar(100)})], λ=1, δ=1)
    rows = [(0, "ok"), (60, "stuck"), (100, "ok"), (130, "stuck"), (140, "ok"), (150, "ok")]
    assert values(sj.fit(rows, model)) == close({"λ": 2 / 100, "δ": 1 / 50}, 1e-8)


@pytest.mark.parametrize("start", [1e-9, 1e-3, 50])
def test_a_transition_never_seen_gets_a_bound(start):
    edges = [("ok", "failed", {"rate": "λ"}), ("ok", "burnt", {"rate": "f"})]
    model = graph([*edges, ("ok", "lost", {"rate": "1 / m"})], λ=1, f=start, m=start)
    with pytest.warns(sj.SojournWarning, match="only bound") as told:
        found = sj.fit(stays([400, 600], ["failed", "ok"]), model)
    bound = math.log(20) / 1000
    assert found.estimates["f"] == close((0, 0, bound), 1e-7)
    assert found.estimates["m"] == close((math.inf, 1 / bound, math.inf), 1e-7)
    assert len(told) == 2 and not found.undetermined
    drawn = sj.uncertainty(lambda f, m: f, found, seed=1).parameters
    assert np.mean(drawn["f"] < bound) == np.mean(drawn["m"] > 1 / bound) == close(0.95, 2e-3)


@pytest.mark.parametrize("unseen", ["a", "b", "c"])
def test_a_branch_never_taken_gets_a_bound(unseen):
    chances = {"a": "p", "b": "q", "c": "1 - p - q"}
    edges = [("ok", end, {"probability": x}) for end, x in chances.items()]
    model = graph(edges, {"ok": {"sojourn": "exponential(rate=1)"}}, p=0.3, q=0.3)
    one, other = (end for end in chances if end != unseen)
    with warnings.catch_warnings(action="ignore"):
        found = sj.fit(stays([1] * 20, [one] * 15 + [other] * 5), model)
    shares = {unseen: 0, one: 0.75, other: 0.25}
    assert [*values(found).values()] == pytest.approx([shares["a"], shares["b"]], abs=1e-8)
    if unseen != "c":
        assert found.estimates[chances[unseen]].high == close(1 - 0.05 ** (1 / 20), 1e-6)
    assert not found.undetermined


def test_with_no_failure_a_weibull_scale_is_bounded_at_the_models_shape():
    with pytest.warns(sj.SojournWarning) as told:
        found = sj.fit(stays([300, 400], ["ok", "ok"]), life("weibull(β, η)", β=2, η=100))
    assert found.undetermined == ("β",) and "'β'" in str(told[0].message)
    assert found.estimates["η"] == close((math.inf, 500 / math.sqrt(math.log(20)), math.inf), 1e-7)


@pytest.mark.parametrize("start", [1e-6, 0.3, 40])
@pytest.mark.parametrize("rate", ["a * b", "a + b"])
def test_parameters_that_only_act_together_are_named(rate, start):
    edges = [("ok", "failed", {"rate": rate}), ("failed", "ok", {"rate": "μ"})]
    rows = [(0, "ok"), (8, "failed"), (9, "ok"), (21, "failed"), (22, "ok")]
    with pytest.warns(sj.SojournWarning, match="cannot determine 'a' and 'b'"):
        found = sj.fit(rows, graph(edges, a=0.5, b=start, μ=3))
    assert found.undetermined == ("a", "b")
    assert found.estimates["a"][1:] == (0, math.inf)
    assert found.estimates["μ"].high == close(math.exp(Z / math.sqrt(2)), 1e-7)
    assert found.aic == close(4 - 2 * (2 * math.log(0.1) - 4), 1e-8)


def test_a_parameter_of_a_state_never_entered_is_named():
    edges = [("ok", "failed", {"rate": "λ"}), ("spare", "ok", {"rate": "s"})]
    with pytest.warns(sj.SojournWarning, match="cannot determine 's' and 'x'"):
        found = sj.fit(stays([5], ["failed"]), graph(edges, λ=1, s=7, x=2))
    assert found.graph.graph["parameters"] == close({"λ": 0.2, "s": 7, "x": 2}, 1e-8)


@pytest.mark.parametrize("law", ["weibull(a, b)", "lognormal(mean=b, sd=a)", "gamma(a, b)"])
def test_a_likelihood_with_no_top_raises(law):
    with pytest.raises(sj.SolverError, match="did not converge"):
        sj.fit(stays([5, 5, 5], ["failed"] * 3), life(law, a=1, b=1))


def test_a_proposal_notices_wear_out():
    rng = np.random.default_rng(10)
    times = 1000 * rng.weibull(3, 200)
    found = sj.fit(lives(times, 1100), up="ok")
    watched, failed = np.minimum(times, 1100), times <= 1100
    assert sj.mttf(found.graph) == close(watched.sum() / failed.sum(), 1e-8)
    laws = found.laws["ok", "failed"]
    assert next(iter(laws)) == "weibull" and {*laws} == {
        "weibull",
        "gamma",
        "lognormal",
        "exponential",
    }
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(watched, ~failed), floc=0
    )
    assert dict(laws["weibull"].duration.arguments) == close({"shape": shape, "scale": scale}, 1e-4)
    assert laws["exponential"].aic == close(found.aic, 1e-10)
    assert "wear-out" in str(found)
    assert "wear-out" not in str(sj.fit(lives(rng.exponential(1000, 200), 1100)))


def test_the_plot_sets_the_fit_against_kaplan_and_meier():
    found = sj.fit(stays([1, 2, 3, 4], ["failed", "ok", "failed", "ok"]))
    seen, fitted = found.plot().lines
    assert [*seen.get_ydata()] == close([0, 0.25, 0.25, 0.625, 0.625], 1e-12)
    assert [*fitted.get_ydata()] == close([*-np.expm1(-0.2 * fitted.get_xdata())], 1e-7)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (graph([("failed", "ok", {"rate": "μ"})], μ=1), {}, "row 2: the model has no move from"),
        (graph([("ok", "down", {"rate": "μ"})], μ=1), {}, "row 2: the model has no state 'failed'"),
        (life("uniform(1, 2)", x=1), {}, "row 2: a stay of 5 h in 'ok' does not fit"),
        (life(5), {}, "no parameter to fit"),
        (life("weibull(2, η)", η=1), {"vary": "ηη"}, "Did you mean 'η'"),
        (life("weibull(2, η)", η=1), {"observed": "inspections"}, "need a Markov model"),
        (life("weibull(2, η)", η=1), {"observed": "steps"}, "discrete time"),
        (life("weibull(2, η)", η=1), {"exact": ["failed"]}, "exact is for inspections"),
        (sj.compose({"a": sj.part(5, 1)}), {}, "each component's graph"),
        (
            graph(
                [("ok", "failed", {"rate": "λ"})], {x: {"clock": 1} for x in ("ok", "failed")}, λ=1
            ),
            {},
            "shared clock",
        ),
    ],
)
def test_mistakes(model, options, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.fit(stays([5], ["failed"]), model, **options)


def test_a_share_keeps_its_range_whatever_the_start():
    log = stays([10, 20, 30, 40], [*"aaab"])
    edges = [("ok", "a", {"rate": "c * λ"}), ("ok", "b", {"rate": "(1 - c) * λ"})]
    high = 1 / (1 + math.exp(-math.log(3) - Z / math.sqrt(0.75)))
    for share in (0.5, 1):
        assert sj.fit(log, graph(edges, λ=0, c=share)).estimates["c"].high == close(high, 1e-7)


def test_a_fixed_time_that_never_fell_due_is_bounded():
    edges = [("ok", "failed", {"rate": "λ"}), ("ok", "service", {"after": "T"})]
    with pytest.warns(sj.SojournWarning, match="only bound 'T': it is above 70"):
        found = sj.fit(stays([30, 70], ["failed", "ok"]), graph(edges, λ=1, T=10))
    assert found.estimates["λ"].value == close(0.01, 1e-9)


def test_uncertainty_says_what_a_fit_left_open():
    edges = [("ok", "failed", {"rate": "a * b"}), ("failed", "ok", {"rate": "μ"})]
    with pytest.warns(sj.SojournWarning):
        found = sj.fit([(0, "ok"), (8, "failed"), (9, "ok")], graph(edges, a=1, b=1, μ=1))
    with pytest.warns(sj.SojournWarning, match="did not determine 'a', 'b'"):
        sj.uncertainty(found.graph, measures="ok", samples=4)
