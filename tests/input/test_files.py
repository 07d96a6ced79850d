"""Files as people save them give the clean file's instance, or one line that names the cause."""

import csv
import io
import json
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import moqref
from moqref._input.shorthand import example
from moqref._model.numbers import exact, spelling
from support import EDGE, EXAMPLES, ROOT, WORKED

TESTBED = (EXAMPLES / "testbed.csv").read_text(encoding="utf-8")
HEADER, ROWS = TESTBED.split("\n", 1)
SINGLE = "moq{0}demand_rate{0}holding_cost{0}backlog_cost\n"
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "capitals": lambda text: text.replace("moq", "MOQ").replace("refined", "Refined").encode(),
    "4.0": lambda text: text.replace("= 4\n", "= 4.0\n").replace("12,", "12.0,").encode(),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("name", ["edge.toml", "single.json", "testbed.csv"])
@pytest.mark.parametrize("how", SAVED)
def test_saved_another_way(name, how, saved):
    content = SAVED[how]((EXAMPLES / name).read_text(encoding="utf-8"))
    for file in (name, "no-suffix"):
        assert moqref.load_all(saved(content, file)) == moqref.load_all(EXAMPLES / name)


@pytest.mark.parametrize(
    "text",
    [
        TESTBED.replace(",", ";").replace(".", ","),
        "sep=;\n" + TESTBED.replace(",", ";"),
        TESTBED.replace(",", "\t"),
        TESTBED.replace(",", " , "),
        f"Test bed, spring\n,,,\n{HEADER.title().replace('_', ' ')}\n\n{ROWS},,,,,,,,\n",
        TESTBED.replace("\n", ",,\n"),
        '"' + TESTBED.replace(",", '","').replace("\n", '",\n"').replace('",\n', '"\n', 1)[:-1],
        f"{HEADER},Remarks\n" + ROWS.replace("\n", ",checked\n"),
        TESTBED.replace("ü", "u\u0308"),
        TESTBED.replace("edge,North", ",North").replace("edge,South", ",South"),
        TESTBED.replace("0.5", '"0,5"').replace("-3", "−3"),
    ],
)
def test_spreadsheet_forms(text, saved):
    assert moqref.load_all(saved(text, "a.csv")) == moqref.load_all(EXAMPLES / "testbed.csv")


@pytest.mark.parametrize(
    ("delimiter", "row", "moq", "rate"),
    [
        (",", '"1,200",0.5,1,9', 1200, "1/2"),
        (";", "1.200;0,5;1;9", 1200, "1/2"),
        (";", "1 200;1,250;0,5;9", 1200, "5/4"),
        (",", "12,1.250,1,9", 12, "5/4"),
        (",", '12,"1,250.5",1,9', 12, "2501/2"),
    ],
)
def test_number_conventions(delimiter, row, moq, rate, saved):
    warehouse = moqref.load(saved(SINGLE.format(delimiter) + row, "a.csv")).warehouse
    assert (warehouse.moq, warehouse.demand_rate) == (moq, Fraction(rate))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SINGLE.format(",") + '"1,200",3,1,9', "line 2: moq: '1,200' is ambiguous"),
        (SINGLE.format(";") + "1,200;3;1;9", "line 2: moq: '1,200' is ambiguous"),
        (SINGLE.format(";") + "12;1.250;1;9", "demand_rate: '1.250' is ambiguous"),
        (SINGLE.format(",") + "1.000,3,1,9", "moq: '1.000' is ambiguous"),
        (SINGLE.format(",") + "1,200,3,1,9", "line 2: '9' stands under no column name"),
        (SINGLE.format(",") + "4,3,1,9\n5,3,1,9", "a column named instance"),
        (SINGLE.format(","), "no rows"),
        (TESTBED.replace("lead_time", "leadtime"), "did you mean 'lead_time'"),
        (TESTBED.replace("policy", "moq"), "given twice"),
        (TESTBED.replace(",4.25,", ",-4.25,"), "line 7: retailers[1].demand_rate: must not be negative"),
        (TESTBED + "Total,,616,16.25,7,7.25,39.5,28,", "line 9: 'Total' looks like a row of totals"),
        (TESTBED.replace("edge,Depot", "EDGE,Depot"), "instance 'EDGE': line 2: the warehouse has no retailer rows"),
        ("a,b\n1,2", "no header row"),
    ],
)
def test_bad_sheets(text, cause, saved, refused):
    assert cause in refused("optimize", saved(text, "a.csv"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("moq = 4", "moq = 4.5", "warehouse.moq: must be a whole number"),
        ("moq = 4", "moq = 0", "warehouse.moq: must be at least 1"),
        ("moq = 4", "moq = true", "warehouse.moq: must be a number"),
        ("moq = 4", 'moq = "1,200"', "warehouse.moq: must be a finite number"),
        ("moq = 4", "", "warehouse.moq: is missing"),
        ("moq = 4", "moq = ", "is not valid TOML"),
        ("moq = 4", "moq = 4\nMOQ = 5", "'moq' is given twice"),
        ("base_stock = 5", "", "retailers[0].base_stock: is missing"),
        ("backlog_cost = 4", "backlog_cost = -4", "retailers[1].backlog_cost: must not be negative"),
        ("backlog_cost = 4", "backlog_cost = nan", "must be a finite number"),
        ("backlog_cost = 4", 'backlog_cost = "1/0"', "divides by zero"),
        ("backlog_cost = 4", "backlog_cost = \"__import__('os')\"", "must be a finite number"),
        ("backlog_cost = 4", "backlog_cots = 4", "did you mean 'backlog_cost'"),
        ("[[retailers]]", "[[retailer]]", "did you mean 'retailers'"),
        ('"refined"', '"refine"', "did you mean 'refined'"),
        ("demand_rate = ", "demand_rate = 0 # ", "there is no demand at all"),
    ],
)
def test_bad_instances(old, new, cause, saved, refused):
    message = refused("golden", saved(EDGE.read_text().replace(old, new), "mine.toml"))
    assert "mine.toml: " in message
    assert cause in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"[1]", "must be a table"),
        (b'{"id": 1, "id": 2}', "twice"),
        (b"PK\x03\x04", "as CSV"),
    ],
)
def test_bad_files(content, cause, saved, refused):
    assert cause in refused("evaluate", saved(content))


def test_bad_paths(refused, tmp_path):
    assert "cannot be read" in refused("evaluate", tmp_path / "absent.toml")
    assert "cannot be read" in refused("evaluate", tmp_path)
    assert "folder does not exist" in refused("golden", EDGE, "-o", tmp_path / "absent" / "out.json")
    assert "will not be overwritten" in refused("golden", tmp_path / "a.toml", "-o", tmp_path / "a.toml")


def test_another_code_page(cli, saved):
    path = saved(EDGE.read_text().replace("North", "Север").encode("cp1251"), "a.toml")
    guessed = cli("evaluate", path, "--json")
    told = cli("evaluate", path, "--json", "--encoding", "cp1251")
    assert guessed.json()["total_cost"] == WORKED[-3]
    assert "give the encoding" in guessed.err
    assert (told.json()["retailers"][0]["name"], told.err) == ("Север", "")


def test_several_instances(cli, refused):
    path = EXAMPLES / "testbed.csv"
    assert [row["id"] for row in cli("evaluate", path, "--json").json()["results"]] == [
        "edge",
        "garments",
        "single",
    ]
    assert cli("evaluate", path, "--instance", "edge", "--json").json() == moqref.evaluate(EDGE).to_dict()
    assert "--instance" in refused("sweep", path, "--csv")


def test_numbers_are_exact(saved):
    long = "0.1000000000000000000000000000000000001"
    assert moqref.load(saved(EDGE.read_text().replace("0.5", long), "a.toml")).retailers[1].demand_rate == Fraction(
        long
    )
    assert [exact(value, "x") for value in (0.1, "1/3", "1e-30")] == [
        Fraction(1, 10),
        Fraction(1, 3),
        Fraction(1, 10**30),
    ]


@given(st.fractions(0, 10**20, max_denominator=10**6) | st.decimals("1e-40", "1e40", places=45).map(Fraction))
def test_spelling_reads_back(number):
    assert exact(spelling(number), "x") == number


@pytest.mark.parametrize("noisy", [0.1 * 3 * 40 / 3, 4.000000000000001, 3.9999999999999996, "4.00000000000001"])
def test_float_noise_on_a_whole_number(noisy, saved):
    tables = example(-3).to_dict()
    tables["warehouse"]["moq"] = noisy
    tables["retailers"][1]["lead_time"] = 0.3 - 0.1 - 0.2
    assert moqref.load(tables) == moqref.load(saved(tables)) == example(-3)
    assert moqref.load(saved(SINGLE.format(",") + f"{noisy},1,1,9", "a.csv")).warehouse.moq == 4


@pytest.mark.parametrize("value", ["4.000000001", "4000000000000001/1000000000000000", "4." + "0" * 30 + "1"])
def test_what_is_no_float_noise(value, saved, refused):
    assert "whole number" in refused("evaluate", saved(SINGLE.format(",") + f"{value},1,1,9", "a.csv"))


@pytest.mark.parametrize("name", ["edge.toml", "single.json"])
@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u200b"])
def test_spaces_pasted_from_a_page(name, space, saved):
    text = (EXAMPLES / name).read_text()
    assert moqref.load(saved(text.replace(" ", space), name)) == moqref.load(EXAMPLES / name)
    assert moqref.load(saved(EDGE.read_text().replace("North", f"a{space}b"), "a.toml")).retailers[0].name[1] == space


@pytest.mark.parametrize("level", ["−3", "–3", "\u20113", "\u200e-3", "-3\u200b", "\u00a0-3,0"])
def test_numbers_pasted_from_a_page(level, saved):
    text = f"moq;demand_rate;holding_cost;backlog_cost;base_stock\n4;1;1;9;{level}"
    assert moqref.load(saved(text, "a.csv")).warehouse.base_stock == -3


def test_ids_that_look_the_same_are_the_same(cli, saved):
    rows = list(csv.DictReader(io.StringIO(TESTBED)))
    for row, id in zip(rows, ["Café bar", "Cafe\u0301 bar", "Café\u00a0bar"], strict=False):
        row["instance"] = id
    assert cli("evaluate", saved(rows), "--instance", "Cafe\u0301 bar", "--json").json()["total_cost"] == WORKED[-3]


def test_ids_and_names_may_be_numbers(saved):
    instance = moqref.load(saved("id = 7\n" + EDGE.read_text().replace('"North"', "101"), "a.toml"))
    assert (instance.id, instance.retailers[0].name) == ("7", "101")


@pytest.mark.parametrize(
    ("above", "cause"),
    [
        ("moq,demand_rate\n4,1\n", "line 1: is a header, and line 3 is another"),
        ("moq;demand_rate\n4;1\n", "line 1: is a header, and line 3 is another"),
        ("edge,East,,1,1,2,9,5,\n", "line 1: looks like data, but stands above the header"),
    ],
)
def test_no_data_is_dropped_above_the_header(above, cause, saved, refused):
    assert cause in refused("evaluate", saved(above + TESTBED, "a.csv"))


def test_a_setting_above_the_header_is_reported(saved):
    with pytest.warns(UserWarning, match="line 1: stands above the header"):
        moqref.load_all(saved("policy,s\n" + TESTBED, "a.csv"))


@pytest.mark.parametrize(
    ("values", "levels"), [("1..-1", [1, 0, -1]), ("−1 .. 0", [-1, 0]), ("3, -1..0", [3, -1, 0]), ("2..2", [2])]
)
def test_ranges_of_a_grid(values, levels, cli):
    study = cli("evaluate", EDGE, "--json", "--grid", f"warehouse.base_stock={values}").json()
    assert [row["warehouse"]["base_stock"] for row in study["results"]] == levels


@pytest.mark.parametrize("command", ["evaluate", "golden"])
@pytest.mark.parametrize("other", ["retailers.lead_time", "retailers[00].lead_time"])
def test_grid_keys_must_not_overlap(command, other, refused):
    assert "overlap" in refused(command, EDGE, "--grid", "retailers[0].lead_time=0,3", "--grid", f"{other}=1")


@pytest.mark.parametrize("release", ["20444ed", "dba3908", "14d87b4"])
def test_instance_files_of_each_release_open_whole(release):
    """Each is compared with what its own release read from it, and wrote into a fixture."""
    folder = ROOT / "tests" / "data" / "released" / release

    def written(name):
        return [case["instance"] for case in json.loads((folder / name).read_bytes())["cases"]]

    assert [x.to_dict() for x in moqref.load_all(folder / "testbed.csv")] == written("testbed.json")
    assert moqref.load(folder / "edge.toml").to_dict() == written("grid.json")[1]
    assert moqref.load(folder / "single.json").to_dict() == written("testbed.json")[2]


def test_a_name_stays_text(cli, saved):
    tables = example(-3).to_dict()
    tables["retailers"][0]["name"] = name = "=1+1\x1b[2J\n\\input{x}$%<b>,\"'"
    path = saved(tables)
    assert cli("evaluate", path, "--json").json()["retailers"][0]["name"] == name
    for command in ("evaluate", "optimize", "derive"):
        assert "=1+1\\x1b[2J\\n" in cli(command, path).out
    assert r"\textbackslash{}input\{x\}\$\%\textless{}b" in cli("derive", path, "--latex").out
    header, row = csv.reader(io.StringIO(cli("sweep", path, "--from", 0, "--to", 0, "--csv").out))
    assert len(header) == len(row)
    assert all(cell[0].isalpha() for cell in header)
