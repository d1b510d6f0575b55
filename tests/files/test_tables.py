import csv

import networkx as nx
import pytest

import sojourn as sj
from files.file_cases import CLEAN, CLEAN_EDGES, unit


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.rstrip(),
        "from,to,rate,revised\nup,down,0.0015,2024-01-02\ndown,up,0.5,01.02.2024\n",
        CLEAN + "Total,,0.5015\n",
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " , "),
        "from;to;rate\nup;down;0,0015\ndown;up;0,5\n",
        "from;to;rate\nup;down;1,5E-03\ndown;up;5E−1\n",
        "from\tto\trate\nup\tdown\t0,0015\ndown\tup\t0,5\n",
        '"from","to","rate"\n"up","down","0,0015"\n"down","up","0,5"\n',
        " Source , TARGET ,Rate \nup,down,0.0015\ndown,up,0.5\n",
        "Rate,To State,From State\n0.0015,down,up\n0.5,up,down\n",
        ",,,,\n,from,to,,rate,\n,,,,\n,up,down,,0.0015,\n\n,down,up,,0.5,\n,,,,\n",
        "Pump, unit 3; rates\nAuthor,me\n\n" + CLEAN,
        "Pump, unit 3, rates, 2024\n" + CLEAN.replace(",", ";").replace(".", ","),
        "sep=:\n" + CLEAN.replace(",", ":"),
        "\ufeffsep=;\r\n" + CLEAN.replace(",", ";"),
        "# from,to,rate\nup,down,0.0015\n# a note, in words\ndown,up,0.5\n",
        ",from,to,rate\n0,up,down,0.0015\n1,down,up,0.5\n",
        "from,to,rate\nup,down,0.0015\nfrom,to,rate\ndown\xa0,\u200bup,0.5,a remark\n",
    ],
    ids=repr,
)
def test_a_table_as_people_save_it_equals_the_clean_one(folder, text):
    assert folder.edges("m.csv", text) == CLEAN_EDGES


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1/8760", 1 / 8760),
        ("1,5/8 760", 1.5 / 8760),
        ("7%", 0.07),
        ("0,5 %", 0.005),
        ("−2,5", -2.5),
        ("1,500E-03", 0.0015),
        ("1,5·10⁻³", 0.0015),
        ("2x10^3", 2000),
        ("0,001", 0.001),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\xa0234,5", 1234.5),
        ("1,234,567", 1234567),
        ("１２", 12),
        ("$5", 5),
        ("yes", True),
        ("FALSE", False),
        ("see page 1,5", "see page 1,5"),
    ],
)
def test_cells_as_people_type_them(folder, cell, value):
    [(_, _, data)] = folder.edges("m.csv", f"from;to;rate;Repair Cost\na;b;1;{cell}\n")
    assert repr(data["repair_cost"]) in (repr(value), f"{value}.0")


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ("weibull(2,5; 100)", "weibull(2.5, 100)"),
        ("weibull(shape=2,5, scale=100)", "weibull(shape=2.5, scale=100)"),
        ("uniform(2,5)", "uniform(2,5)"),
        ("0,5*4", "0.5*4"),
        ("=3*4", "3*4"),
    ],
)
def test_decimal_commas_in_durations(folder, cell, text):
    assert folder.edges("m.csv", f'from;to;after\na;b;"{cell}"\n')[0][2] == {"after": text}


@pytest.mark.parametrize(
    ("first", "second", "options", "value"),
    [
        ("1,250", "0,5", {}, 1.25),
        ("1.250", "0.5", {}, 1.25),
        ("1,250", "1,234.5", {}, 1250),
        ("1.250", "1.234,5", {}, 1250),
        ("1,250", "2", {"decimal": ","}, 1.25),
        ("1,250", "2", {"decimal": "."}, 1250),
        ("1.250", "2", {"decimal": "comma"}, 1250),
    ],
)
def test_other_numbers_or_the_option_settle_a_lone_mark(folder, first, second, options, value):
    text = f"from;to;rate\na;b;{first}\nb;a;{second}\n"
    assert folder.edges("m.csv", text, **options)[0][2] == {"rate": value}


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ('from,to,rate\na,b,"1,000"\nb,a,0.5', 2, 'decimal="." or decimal="," (--decimal .'),
        ("from;to;rate\na;b;1,000\nb;a;2", 2, "ambiguous"),
        ("from;to;rate\na;b;1.000\nb;a;0,5", 2, "ambiguous"),
        ("from;to;rate\na;b;1,000*2", 2, "ambiguous"),
        ("from;to;after\na;b;empirical([1,5, 2,5])", 2, "ambiguous"),
        ("from,to,value\na,b,1", 1, "--values"),
        ("from,to,rate\na,b,0,5", 2, "no header"),
        ("from,to,rate\na,b,01/02/2024", 2, "date"),
        ("from,to,rate\na,b,5*10-6", 2, "power of ten"),
        ("from,to,after\na,b,4-2", 2, "range"),
        ("from,to,rate,cost\na,b,1,(100)", 2, "negative"),
        ("from,to,rate,cost\na,b,1,$1\nb,a,1,2 €", 3, "one currency"),
        ("from,to,rate,cost\na,b,1,#DIV/0!", 2, "spreadsheet's error"),
        ("from,to,rate\na,b,\nb,a,1", 2, "no timing"),
        ("from,to,rate\na,b,1\n\nb,a,-1", 4, "rate is -1"),
        ("from,to,rate\na,b,1\nb,,1", 3, "no 'to'"),
        ("from,to,rate\na,b,n/a", 2, "'n/a' is not a number"),
        ("from,to,rate\nok,Failed,1\nfailed,ok,1", 3, "look the same"),
        ("from,to,rate\na,b,1\n#b,a,1", 3, "look the same"),
        ("from,to,rate,Rate\na,b,1,2", 1, "two columns"),
        ("from,source,to,to,rate\na,b,c,d,2", 1, "two columns"),
        ("from,too,rate\na,b,1", 1, "Did you mean 'to' for 'too'"),
        ("from,to,rate (per demand)\na,b,1", 1, "the unit 'per demand' is not known"),
        ("from,to,after (1/h)\na,b,1", 1, "'1/h' is no unit of time"),
        ("from,to,probability (x 1000)\na,b,1", 1, "scales the values"),
        ('from,to,rate,label\na,b,1,"x\nb,a,1,y', 2, "not closed"),
        ('from,to,rate,label\na,b,1,"x\nb,c,1,"y"\nc,a,1,z', 2, "not closed"),
        ("from,to,rate\n", 1, "no rows"),
        ("a,b,1\nb,a,2", None, "no table of transitions"),
        (CLEAN + "[parameters]\nname,value\na,1\na,2", 7, "duplicate parameter 'a'"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(folder, text, line, words):
    problem = folder.refusal("m.csv", text).problems[0]
    assert words in str(problem)
    assert problem.line == line


def test_values_says_what_an_unnamed_column_holds(folder):
    assert folder.edges("m.csv", CLEAN.replace("rate", "weight"), values="rates") == CLEAN_EDGES
    assert "holds rates" in str(folder.refusal("m.csv", CLEAN, values="probabilities"))


def test_a_header_gives_the_unit_of_time(folder):
    graph = folder.load("m.csv", "from,to,Rate [per hour],After (h)\na,b,2,\nb,a,,3\n")
    assert graph.graph == {"time_unit": "h"}
    assert list(graph.edges(data=True)) == [("a", "b", {"rate": 2}), ("b", "a", {"after": 3})]


def test_numbered_states(folder):
    text = 'from,to,rate\n1,2.0,1\n2,01,1\n01,1.10,1\n1.10,"(1,2)",1\n"(1, 2)",1.0,1\n'
    graph = folder.load("m.csv", text, up=["1", "(1, 2)"])
    assert repr(list(graph)) == "[1, 2, '01', '1.10', (1, 2)]"
    assert [up for _, up in graph.nodes(data="up")] == [True, False, False, False, True]


def test_a_numbered_state_with_a_decimal_comma(folder):
    assert list(folder.load("m.csv", "from;to;rate\n1,0;2,0;0,5\n2;1;1\n")) == [1, 2]
    assert list(folder.load("m.csv", "from;to;rate\n1,0;0,1;0,5\n")) == ["1,0", "0,1"]


@pytest.mark.parametrize(
    ("yes", "no"), [("TRUE", "false"), ("Yes", "no"), ("1", "0"), ("да", "нет")]
)
def test_truth_values(folder, yes, no):
    graph = folder.load(
        "m.csv", f"{CLEAN}[States],,\nState,Up,Initial\nup,{yes}\ndown,{no},{yes}\n"
    )
    assert repr(dict(graph.nodes(data="up"))) == "{'up': True, 'down': False}"
    assert graph.graph == {"initial": "down"}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Работа", "отказ"]),
        ("cp1252", ["dégradé", "Störung"]),
        ("cp1252", ["Noël", "crème für José"]),
        ("cp1252", ["avería", "reparación"]),
        ("cp1257", ["darbībā", "bojāts un ķīlēts"]),
        ("cp1257", ["dirbąs", "sugedęs ir neužbaigtų"]),
    ],
)
def test_a_code_page_is_told_from_the_words(folder, encoding, names):
    text = "from;to;rate\n{};{};1\n".format(*names)
    assert list(folder.load("m.csv", text.encode(encoding))) == names


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1257", "sugedęs"), ("koi8-r", "отказ работы"), ("gbk", "故障状态")]
)
def test_an_uncertain_code_page_must_be_given(folder, encoding, name):
    data = f"from,to,rate\na,{name},1\n".encode(encoding)
    [problem] = folder.refusal("m.csv", data).problems
    assert "--encoding" in problem.mend
    assert problem.line == 2
    assert list(folder.load("m.csv", data, encoding=encoding)) == ["a", name]


def test_no_saved_cell_is_a_formula(tmp_path):
    graph = nx.DiGraph(name="@x", parameters={"a": -1})
    graph.add_edge("=A1", "+b", rate="-a", label="-1+1", **{"=c": 1})
    sj.save(graph, tmp_path / "m.csv")
    cells = [
        cell for row in csv.reader((tmp_path / "m.csv").read_text().splitlines()) for cell in row
    ]
    assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == ["-1"]


def test_a_graph_of_edges_alone_is_saved_as_one_plain_table(folder):
    sj.save(folder.load("m.csv", CLEAN), folder.path / "again.csv")
    assert (folder.path / "again.csv").read_text() == CLEAN


def test_an_attribute_that_a_table_cannot_hold_is_refused(tmp_path):
    graph = unit()
    graph.nodes["failed"]["state"] = "bad"
    with pytest.raises(sj.ModelError, match="cannot hold the attribute 'state'"):
        sj.save(graph, tmp_path / "m.csv")


PARTS = {"columns": ["name", "count", "failure_rate"], "text": ["name"], "optional": ["stock"]}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "p.csv",
            "Parts\n\nName;Maker;Count;Failure Rate (1/h);Stock\n"
            "007;x;2,0;1,5E-06;\n5;;1;1/8;3\nSum;;3;1;3",
        ),
        (
            "p.xlsx",
            {
                "Notes": [["Read me"]],
                "List": [
                    ["name", "count", "failure_rate", "stock"],
                    ["007", 2.0, "1,5E-06"],
                    [5, 1, 0.125, 3],
                ],
            },
        ),
    ],
)
def test_read_table(folder, name, content):
    assert repr(sj.read_table(folder.write(name, content), **PARTS)) == repr(
        [
            {"name": "007", "count": 2, "failure_rate": 1.5e-6},
            {"name": "5", "count": 1, "failure_rate": 0.125, "stock": 3},
        ]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,count,failure rates\na,1,1", "Did you mean 'failure_rate' for 'failure_rates'"),
        ("name,count,failure_rate,stokc\na,1,1,1", "Did you mean 'stock' for 'stokc'"),
        ("name,count,failure_rate\na,,1", "line 2, column 'count': the cell is empty"),
        ("name,count,failure_rate\na,1,5 FIT", "'5 FIT' is not a number"),
        ("name;count;failure_rate\na;1,000;2", "--decimal"),
        ("name,count,failure_rate (1e-6/h)\na,1,2", "not a plain unit"),
    ],
)
def test_read_table_refuses(folder, text, words):
    with pytest.raises(sj.ModelError, match=words):
        sj.read_table(folder.write("p.csv", text), **PARTS)
