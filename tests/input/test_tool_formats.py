"""Files that pandas, R, Octave and Fortran wrote, and the small files that stand for reported faults."""

import re

import pandas
import pytest

import moqref
from moqref._model.numbers import exact
from support import EDGE, EXAMPLES, ROOT

TOOLS = ROOT / "tests" / "data" / "tools"
REPORTED = ROOT / "tests" / "data" / "reported"
CLEAN = moqref.load(REPORTED / "clean.csv")


def each(pattern):
    return pytest.mark.parametrize("path", sorted(TOOLS.glob(pattern)), ids=lambda path: path.name)


@each("instance-*")
def test_instances_as_the_tools_write_them(path):
    assert moqref.load(path) == CLEAN


@each("results-*")
def test_results_as_the_tools_write_them(path):
    report = moqref.check(path, ids=["example-s-minus3", "example-s0", "invalid-moq-zero", "optimum-example"])
    assert (report.passed, report.counts["passed"], report.unsupported) == (True, 3, {"optimum": 1})
    assert (report.quantities[0].quantity, report.quantities[0].compared) == ("total_cost", 2)


def test_the_four_decimals_of_jsonlite_are_recognised():
    report = moqref.check(TOOLS / "rounded-r.json", ids=["example-s-minus3", "example-s0"])
    assert "right to every digit printed" in report.diagnosis.message


def checked(name, **options):
    ids = set(re.findall(r"(?:example|grid|trap|invalid)-[a-z0-9-]+", (REPORTED / name).read_text()))
    return moqref.check(REPORTED / name, ids=ids, **options)


@pytest.mark.parametrize(
    "name", ["null-error.jsonl", "oct-one.jsonl", "r-boxed-one.jsonl", "by-id.json", "f-d.csv", "longer-table.jsonl"]
)
def test_reported_results_that_pass(name):
    report = checked(name, require="total_cost")
    assert (report.passed, report.digits < 17) == (True, True)


@pytest.mark.parametrize(
    ("name", "cause"), [("pd-nan-small.csv", "total_cost is blank"), ("na-error-invalid.csv", "no answer")]
)
def test_reported_results_that_are_blank(name, cause):
    assert all(case.cause.startswith(cause) for case in checked(name).cases)


@pytest.mark.parametrize(
    ("name", "readings", "statuses"),
    [
        ("cpp-6digits.jsonl", [], {"total": "right"}),
        ("cpp-eq8.jsonl", ["eq-8"], {"total": "wrong"}),
        ("julia-transposed.jsonl", ["transposed"], {"transition": "wrong", "stationary": "right", "total": "right"}),
        (
            "transition-then-positions.jsonl",
            ["transition"],
            {"transition": "wrong", "stationary": "follows", "total": "follows"},
        ),
        (
            "two-mistakes.jsonl",
            # No position is above zero here, so a period more at the warehouse or at each retailer is the same.
            ["transition", "warehouse-lead-time-long", "retailer-lead-time-long"],
            {"transition": "wrong", "warehouse_cost": "right", "retailer_cost": "wrong"}
            | dict.fromkeys(["stationary", "position_rates", "unit_cost", "total"], "follows"),
        ),
    ],
)
def test_reported_results_that_are_diagnosed(name, readings, statuses):
    report = checked(name)
    assert (report.passed, [reading.id for reading in report.diagnosis.readings]) == (False, readings)
    assert {s.stage: s.status for s in report.diagnosis.stages if s.status != "not-given"} == statuses


def test_the_tolerance_that_is_suggested_for_few_digits_is_enough():
    rtol = re.search(r"print more digits.*--rtol (\S+)\.", checked("cpp-6digits.jsonl").diagnosis.message)[1]
    assert checked("cpp-6digits.jsonl", rtol=rtol).passed


@pytest.mark.parametrize("name", ["clean.csv", "pd-index.csv", "r-na.csv", "wh-demand.csv"])
def test_reported_instances(name):
    assert moqref.evaluate(REPORTED / name).to_dict()["total_cost"] == "11.4592665979576619567703372691"


def test_one_retailer_need_not_be_in_a_list():
    (retailer,) = moqref.load(REPORTED / "oct-one-retailer.json").retailers
    assert (retailer.demand_rate, retailer.base_stock) == (1.5, 6)


def test_a_warehouses_demand_must_be_the_sum(refused, saved):
    text = (REPORTED / "wh-demand.csv").read_text()
    assert moqref.load(saved(text.replace("2.25", "2.2500000000000004"), "a.csv")) == CLEAN
    message = refused("evaluate", saved(text.replace("2.25", "2.5"), "a.csv"))
    assert "line 2: warehouse.demand_rate: is '2.5', but the retailers' rates add up to '2.25'" in message
    assert "demand belongs to the retailers" in message


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("order_cost", "not in this model"),
        ("demand_variance", "not in this model"),
        ("lead_time_sd", "not in this model"),
        ("penalty", "did you mean 'backlog_cost'"),
        ("lambda", "did you mean 'demand_rate'"),
        ("moq", "belongs to the warehouse"),
        ("handling_fee_cost", "choose from"),
    ],
)
def test_hints_for_unknown_keys(key, hint, refused, saved):
    assert hint in refused("evaluate", saved(EDGE.read_text() + f"{key} = 1\n", "a.toml"))
    if key != "moq":
        assert hint in refused("evaluate", saved(f"moq,lead_time,{key}\n1,1,1", "a.csv"))


def test_shortage_cost(refused):
    assert "did you mean 'backlog_cost'" in refused("optimize", REPORTED / "shortage-cost.toml")


def test_fortrans_exponents():
    assert [exact(text, "x") for text in ("1.5D+02", "3.5-120", "2d0")] == [150, exact("3.5e-120", "x"), 2]
    for text in ("1-2", "3.5-12", "100-120"):
        with pytest.raises(moqref.InputError):
            exact(text, "x")


def test_na_is_a_name_unless_r_wrote_it(saved):
    def name(text):
        return moqref.load(saved(text, "a.csv")).retailers[0].name

    plain = (REPORTED / "clean.csv").read_text()
    by_r = (REPORTED / "r-na.csv").read_text()
    assert [name(plain.replace("East", "NA")), name(by_r.replace("East", "NA"))] == ["NA", "NA"]
    assert name(by_r.replace('"East"', "NA")) is None


@pytest.mark.parametrize("ids", [["bolts", "nuts"], [101, 7]])
@pytest.mark.parametrize("orient", ["columns", "index", "split"])
def test_a_frames_labels_can_be_the_ids(ids, orient, saved):
    columns = {"moq": [3, 5], "demand_rate": [1.2, 0.7], "holding_cost": [1, 2], "backlog_cost": [8, 6]}
    found = moqref.load_all(saved(pandas.DataFrame(columns, index=ids).to_json(orient=orient)))
    assert [(x.id, x.warehouse.moq) for x in found] == [(str(ids[0]), 3), (str(ids[1]), 5)]


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_labels_of_two_parts_are_the_ids_and_the_names(orient, saved):
    text = pandas.read_csv(EXAMPLES / "testbed.csv", dtype=str).set_index(["instance", "name"]).to_json(orient=orient)
    found, clean = (moqref.load_all(path) for path in (saved(text), EXAMPLES / "testbed.csv"))
    assert [(own.id, own.to_dict()) for own in found] == [(own.id, own.to_dict()) for own in clean]


def test_repeated_labels_group_the_rows(saved):
    frame = pandas.read_csv(EXAMPLES / "testbed.csv").set_index("instance")
    assert moqref.load_all(saved(frame.to_json(orient="split"))) == moqref.load_all(EXAMPLES / "testbed.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[["Hub", 6, null]]', "no column names"),
        (
            '[{"moq": 4, "demand_rate": [1, 2], "holding_cost": 1, "backlog_cost": 9}]',
            "row 1: installation.demand_rate",
        ),
        ('{"moq": [4, 5], "lead_time": [1]}', "unknown key 'moq'"),
        ('{"installation": {"moq": 4, "demand_rate": 1,5}}', "1,5}}'; write numbers with a decimal point"),
    ],
)
def test_bad_frames(text, cause, refused, saved):
    assert cause in refused("evaluate", saved(text))
