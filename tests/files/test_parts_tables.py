"""Tables of parts as systems."""

import openpyxl
import pytest

import sojourn as sj
from files.file_cases import no_other_warnings
from small_models import close

pytestmark = no_other_warnings


@pytest.fixture
def table(tmp_path):
    def load(text, **options):
        (file := tmp_path / "parts.csv").write_text(text, encoding="utf-8")
        return sj.load(file, **options)

    return load


@pytest.mark.parametrize(
    "text",
    [
        "name,life,repair,copies\npump,216,24,2\nvalve,2376,24,\n",
        "Plant 4\nPart;MTBF (d);MTTR [h];Qty;Vendor\n"
        "pump;9,0;24;2;x\nvalve;99;1 d;1;y\nTotal;;;3\n",
        "name,failure rate (per d),repair rate (1/h),copies\n"
        "pump,0.12,0.045,2\nvalve,0.01,0.04125,-\n",
        'name,life,repair,probability,copies\npump,"uniform(0, 18)",fixed(1),,2\nvalve,,,1%,\n',
        "name,life,repair,copies\npump,9,1,2\nvalve,99,1,1\ntank,1,1,1\n",
    ],
)
def test_a_table_is_read_as_it_was_typed(table, text):
    assert sj.solve(table(text, up="pump and valve")).availability == close(0.99**2, 1e-12)


def test_alone_it_needs_all_parts_and_has_one_of_each_crew(table):
    with pytest.warns(sj.SojournWarning, match="one crew of 'team'"):
        system = table("name,life,repair,copies,crew\nfan,m,1,2,team\n", parameters={"m": 2})
    assert sj.solve(system).availability == close(1 / 2.5, 1e-12)
    assert "only while all parts are" in repr(sj.solve(system))


def test_a_model_file_takes_its_components_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("name", "life (d)", "repair (h)", "copies", "crew"), ("fan", 0.375, 1, 3, "team")]:
        book.active.append(row)
    book.save(tmp_path / "parts.xlsx")
    text = "time_unit: h\ncomponents: parts.xlsx\ncrews: {team: 2}\ncopies: {fan: 2}\nup: fan\n"
    (file := tmp_path / "plant.yaml").write_text(text)
    assert sj.solve(sj.load(file)).unavailability == close(0.01, 1e-12)
    file.write_text(text.replace("parts", "../parts"))
    with pytest.raises(sj.ModelError, match="cannot be elsewhere"):
        sj.load(file)


def test_what_is_not_read_is_told(table):
    text = "Tag,Equipment,MTBF,MTTR,Source,Price\na,Pump,9,1,OREDA,200\nSystem total,,9,1,,\n"
    with pytest.warns(sj.SojournWarning, match="'price'|'System total'") as said:
        assert sj.solve(table(text)).availability == close(0.9, 1e-15)
    assert len(said) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,life,repiar\na,9,1\n", "Did you mean 'repair'"),
        ("name,life,repair_days\na,9,1\n", "unit goes in brackets"),
        ("name,life,unit\na,9,d\n", "'unit' is not read"),
        ("name,life\na,9\na,8\n", "line 3.*on line 2 too"),
        ("name,life,repair\na,,1\n", "a life or a probability"),
        ("name,life,repair\n,9,1\n", "column 'name': the cell is empty"),
        ("name,life,Avg MTTR (h)\na,9,1\n", "Did you mean 'repair'"),
        ("name,life,No. of units\na,9,2\n", "Did you mean 'copies'"),
        ("name,mtbf,mttr,mdt\na,9,1,2\n", "'mttr' and 'mdt' both give the repair"),
        ("name,unavailability (h/yr)\na,0.5\n", "does not fit"),
        ("name,rate (%/yr)\na,2%\n", "both have a %"),
        ("name;life;repair\na;50.000 h;2,5 h\n", "50.000"),
        ("name,life,rate\na,9,1\n", "has a life too"),
        ("name,life,copies\na,9,1.5\n", "line 2.*whole number"),
        ("name,life,repair\na,9,-1\n", "line 2"),
        ('name,life (d),repair (h)\na,9,"lognormal(mean=4, sd=2)"\n', "cannot be converted"),
    ],
)
def test_a_slip_is_named(table, text, message):
    with pytest.raises(sj.ModelError, match=message):
        table(text)
