"""Open-PSA files, against truth tables, the laws' closed forms and SCRAM's answers."""

import itertools
import json
import math

import pytest

import sojourn as sj
from composition.systems import channel
from files.file_cases import SAMPLES, needs_samples, no_other_warnings
from small_models import close

pytestmark = no_other_warnings
MISSION = "<system-mission-time/>"
CHANCES = {"a": 0.1, "b": 0.25, "c": 0.5}
ABC = "".join(f'<event name="{name}"/>' for name in CHANCES)


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def define(kind, name, content, more=""):
    return f'<define-{kind} name="{name}" {more}>{content}</define-{kind}>\n'


EVENTS = "".join(define("basic-event", name, floats(p)) for name, p in CHANCES.items())


@pytest.fixture
def tree(tmp_path):
    def load(formula, definitions=EVENTS, **options):
        content = define("fault-tree", "t", define("gate", "top", formula) + definitions)
        (file := tmp_path / "tree.xml").write_text(f"<opsa-mef>\n{content}</opsa-mef>")
        return sj.load(file, **options)

    return load


@pytest.fixture
def again(tmp_path):
    def saved(system):
        sj.save(system, file := tmp_path / "saved.xml")
        return sj.load(file)

    return saved


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        (f"<and>{ABC}</and>", all),
        (f"<or>{ABC}</or>", any),
        (f"<nand>{ABC}</nand>", lambda x: not all(x)),
        (f"<nor>{ABC}</nor>", lambda x: not any(x)),
        (f"<xor>{ABC}</xor>", lambda x: sum(x) % 2),
        (f"<iff>{ABC}</iff>", lambda x: (x[0] == x[1]) == x[2]),
        (f'<atleast min="2">{ABC}</atleast>', lambda x: sum(x) >= 2),
        (f'<cardinality min="1" max="2">{ABC}</cardinality>', lambda x: 1 <= sum(x) <= 2),
        (f'<imply><event name="a"/><not><and>{ABC}</and></not></imply>', lambda x: not all(x)),
        ('<basic-event name="b"/>', lambda x: x[1]),
        ('<or><constant value="false"/><event name="c"/></or>', lambda x: x[2]),
        ("<not>" * 44 + '<event name="a"/>' + "</not>" * 44, lambda x: x[0]),
        (f"<xor>{ABC * 41}</xor>", lambda x: sum(x) % 2),
    ],
)
def test_gates_follow_their_truth_tables(tree, again, formula, truth):
    expected = sum(
        math.prod(p if x else 1 - p for p, x in zip(CHANCES.values(), case, strict=True))
        for case in itertools.product((False, True), repeat=3)
        if truth(case)
    )
    system = tree(formula)
    assert sj.solve(system).unavailability == close(expected, 1e-13)
    assert sj.solve(again(system)).unavailability == close(expected, 1e-13)


def with_repair(rate, repair, first, time):
    """Between the first test and the second."""
    found, since = -math.expm1(-rate * first), time - first
    mended = repair / (repair - rate) * (math.exp(-rate * since) - math.exp(-repair * since))
    return 1 - (1 - found) * math.exp(-rate * since) - found * mended


LAWS = [
    ("exponential", (1e-13,), 1e-10 - 5e-21),
    ("GLM", (0.1, 1e-3, 3e-3), 0.25 - 0.15 * math.exp(-4)),
    ("Weibull", (2000, 3, 0), -math.expm1(-1 / 8)),
    ("Weibull", (2000, 2, 500), -math.expm1(-1 / 16)),
    ("periodic-test", (1e-4, 300, 50), -math.expm1(-5e-3)),
    ("periodic-test", (1e-4, 300, 2000), -math.expm1(-0.1)),
    ("periodic-test", (1e-3, 0.02, 600, 900), with_repair(1e-3, 0.02, 900, 1000)),
    (
        "periodic-test",
        (1e-3, 5, 0.02, 600, 900, 0, 0, 1, 1, 0),
        with_repair(1e-3, 0.02, 900, 1000),
    ),
]


@pytest.mark.parametrize(("law", "arguments", "expected"), LAWS)
def test_laws_at_the_end_of_a_mission(tree, again, law, arguments, expected):
    event = define("basic-event", "a", f"<{law}>{floats(*arguments)}{MISSION}</{law}>")
    system = tree('<event name="a"/>', event)
    for each in (system, again(system)):
        assert sj.evaluate(each, "unavailability(1000)") == close(expected, 1e-9)


@pytest.mark.parametrize(("law", "arguments", "expected"), LAWS[:4])
def test_a_law_at_a_time_of_its_own_is_a_fixed_chance(tree, law, arguments, expected):
    for time in (floats(1000), '<parameter name="T"/>'):
        event = define("basic-event", "a", f"<{law}>{floats(*arguments)}{time}</{law}>")
        system = tree('<event name="a"/>', event + define("parameter", "T", floats(1000)))
        assert sj.solve(system).unavailability == close(expected, 1e-12)


def test_parameters_and_house_events_stay_open(tree):
    half = f'<div><parameter name="p-0"/><add>{floats(3)}<neg>{floats(1)}</neg></add></div>'
    definitions = define("basic-event", "a", '<parameter name="p"/>') + define(
        "parameter", "p", half
    )
    definitions += define("parameter", "p-0", floats(0.2)) + define("house-event", "flood", "")
    system = tree('<or><event name="a"/><house-event name="flood"/></or>', definitions)
    assert sj.solve(system).unavailability == close(0.1, 1e-15)
    assert sj.solve(system, {"p_0": 0.5}).unavailability == 0.25
    assert sj.solve(system, {"flood": 1}).unavailability == 1
    assert sj.sensitivity(system, "unavailability")["p_0"].derivative == close(0.5, 1e-8)


def test_a_derived_parameter_is_converted_once(tree):
    law = f'<exponential><parameter name="p1200"/>{floats(1000)}</exponential>'
    chain = (
        define("parameter", f"p{k + 1}", f'<abs><parameter name="p{k}"/></abs>', 'unit="fit"')
        for k in range(1200)
    )
    definitions = define("parameter", "p0", floats(500), 'unit="fit"') + "".join(chain)
    with pytest.warns(sj.SojournWarning, match="converted"):
        system = tree('<event name="a"/>', definitions + define("basic-event", "a", law))
    assert sj.solve(system).unavailability == close(-math.expm1(-5e-4), 1e-11)


def test_units_are_converted(tree):
    law = '<exponential><parameter name="λ"/><parameter name="t"/></exponential>'
    definitions = define("parameter", "λ", floats(500), 'unit="fit"') + define(
        "parameter", "t", MISSION
    )
    with pytest.warns(sj.SojournWarning, match="converted"):
        system = tree('<event name="a"/>', definitions + define("basic-event", "a", law))
    assert sj.evaluate(system, "unavailability(1 yr)") == close(-math.expm1(-8760 * 5e-7), 1e-12)


def test_names_are_looked_up_from_the_inside_and_never_mixed_up(tree):
    inner = define("gate", "g", '<and><event name="a"/><event name="b"/></and>')
    inner += define("basic-event", "a", floats(0.5))
    others = "".join(define("basic-event", x, floats(0.5)) for x in ("a_failed", "or"))
    definitions = EVENTS + others + define("component", "box", inner, 'role="private"')
    inputs = "".join(f'<event name="{name}"/>' for name in ("box.g", "a", "a_failed", "or"))
    system = tree(f"<and>{inputs}</and>", definitions)
    assert sj.cut_sets(system)[0] == (
        ("a", "b", "a_failed", "or", "t.box.a"),
        close(0.003125, 1e-14),
    )


def test_one_of_several_tops_is_chosen(tree):
    definitions = EVENTS + define("gate", "other", '<event name="c"/>')
    with pytest.raises(sj.ModelError, match="several top gates: 'top' and 'other'"):
        tree('<event name="a"/>', definitions)
    assert sj.solve(tree('<event name="a"/>', definitions, up="not other")).unavailability == 0.5


def test_a_tree_may_be_thousands_of_gates_deep(tree, again):
    def gate(k):
        inputs = f'<event name="e{k}"/>' + f'<gate name="g{k + 1}"/>' * (k < 2999)
        return define("gate", f"g{k}", f"<or>{inputs}</or>") + define(
            "basic-event", f"e{k}", floats(1e-6)
        )

    system = again(tree('<gate name="g0"/>', "".join(map(gate, range(3000)))))
    assert sj.solve(system).unavailability == close(-math.expm1(3000 * math.log1p(-1e-6)), 1e-11)
    assert len(sj.cut_sets(system)) == 3000


@pytest.mark.parametrize(
    ("definitions", "message"),
    [
        (
            define("basic-event", "a", "<lognormal-deviate/>"),
            "line 3, basic event 'a': <lognormal-deviate>",
        ),
        (EVENTS + define("parameter", "p", floats(1), 'unit="FIT"'), "Did you mean 'fit'"),
        (define("CCF-group", "a", ""), "<define-CCF-group> is not supported"),
        (define("basic-event", "a", ""), "no probability"),
        (define("basic-event", "a", floats(1.5)), "component 'a'|'a'.*1.5"),
        (define("basic-event", "a", floats("1,5")), "not a number"),
        (define("basic-event", "a", "0.5"), "holds text"),
        (define("basic-event", "a", f"<mul>{MISSION}{floats(1)}</mul>"), "system-mission-time"),
        (
            define("basic-event", "a", f"<GLM>{floats(1)}{MISSION}</GLM>"),
            "2 arguments, and takes 4",
        ),
        (define("basic-event", "aa", floats(0)), "'a' is not defined. Did you mean 'aa'"),
        (
            EVENTS.replace('"a"', '"d"') + define("gate", "a", '<gate name="top"/>'),
            "depends on itself",
        ),
        (EVENTS + define("gate", "g", f'<atleast min="4">{ABC}</atleast>'), "4 of 3"),
        (EVENTS + define("parameter", "p", '<parameter name="p"/>'), "depends on itself"),
        (EVENTS + define("gate", "g", "<not>" * 60 + "</not>" * 60), "nests deeper"),
    ],
)
def test_what_cannot_be_read_is_named(tree, definitions, message):
    with pytest.raises(sj.ModelError, match=message):
        tree('<event name="a"/>', definitions)


def test_entities_are_refused(tmp_path):
    (file := tmp_path / "a.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><opsa-mef/>')
    with pytest.raises(sj.ModelError, match="entities"):
        sj.load(file)


def test_a_composed_system_is_saved_in_hours(again):
    pair = sj.compose({"fan": sj.part("life", 1)}, 1, copies={"fan": 2}, parameters={"life": 9})
    parts = {"cooling": pair, "Main pump": sj.part(3, 1), "big": sj.part(probability=0.5)}
    up = "cooling and 2*big + Main_pump >= 2"
    saved = again(sj.compose(parts, up, copies={"Main pump": 2}, time_unit="d"))
    assert list(saved.components)[:3] == ["cooling_fan_1", "cooling_fan_2", "Main_pump_1"]
    assert sj.solve(saved).availability == close(0.99 * (0.5 + 0.5 * 0.75**2), 1e-13)
    assert sj.importance(saved, 24)["Main_pump_1"].unavailability == close(
        -math.expm1(-4 / 3) / 4, 1e-12
    )
    channels = again(sj.compose({"channel": channel()}, 1, copies={"channel": 2}))
    assert sj.solve(channels).unavailability == close(2.54118295224e-5, 1e-9)


def test_what_a_tree_cannot_hold_is_refused_or_told(again):
    for model, message in [
        (sj.part(9, 1), "not one graph"),
        (sj.compose({"a": sj.part(9, "fixed(1)")}), "no law"),
        (sj.compose({"a": sj.part(9, 1, crew="x")}, 1, {"x": 1}, {"a": 2}), "cannot tie"),
    ]:
        with pytest.raises(sj.ModelError, match=message):
            again(model)
    with pytest.warns(sj.SojournWarning, match="no place for 'm'"):
        again(sj.compose({"a": sj.part(9, 1)}, measures={"m": "2 * availability"}))


@needs_samples
def test_the_aralia_trees():
    answers = json.loads((SAMPLES / "aralia" / "answers.json").read_text())
    for name, answer in answers.items():
        if answer["probability"] is not None:
            found = sj.solve(sj.load(SAMPLES / "aralia" / f"{name}.xml")).unavailability
            assert found == close(answer["probability"], 5e-6), name


@needs_samples
def test_the_cut_sets_and_importance_of_aralia_trees():
    trees = {x: sj.load(SAMPLES / "aralia" / f"{x}.xml") for x in ("chinese", "baobab2", "das9202")}
    assert [len(sj.cut_sets(tree)) for tree in trees.values()] == [392, 4805, 27778]
    assert len(sj.cut_sets(trees["chinese"], 2)) == 12
    expected = (0.0386197, 0.329919, 33.662, 1.49236)
    assert sj.importance(trees["chinese"])["e1"][:4] == close(expected, 5e-6)
