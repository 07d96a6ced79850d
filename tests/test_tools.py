"""Files that pandas, R, Octave and Fortran wrote, and the small files that stand for reported faults."""

import io
import re
import zipfile

import openpyxl
import pytest

import moqref
from moqref._base import limits
from moqref._base.numbers import exact
from support import EDGE, ROOT

TOOLS, REPORTED = ROOT / "tests" / "data" / "tools", ROOT / "tests" / "data" / "reported"
CLEAN = moqref.load(REPORTED / "clean.csv")
CLEAN_ROWS = [line.split(",") for line in (REPORTED / "clean.csv").read_text().splitlines()]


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

    plain, by_r = (REPORTED / "clean.csv").read_text(), (REPORTED / "r-na.csv").read_text()
    assert [name(plain.replace("East", "NA")), name(by_r.replace("East", "NA"))] == ["NA", "NA"]
    assert name(by_r.replace('"East"', "NA")) is None


def workbook(*sheets, **cells):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([cell or None for cell in row])
    for place, value in cells.items():
        sheet[place] = value
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_a_workbook_as_people_make_it(saved):
    content = workbook([["Read me"]], [["Test bed"], [], *CLEAN_ROWS], E5=1.25, C5=1.5)
    assert moqref.load(saved(content, "no-suffix")) == CLEAN
    assert moqref.load(saved(workbook(CLEAN_ROWS, C3=1.125), "a.xlsx")).retailers[0].demand_rate == 1.125


def padded(content):
    with zipfile.ZipFile(data := io.BytesIO(content), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(limits.INSTANCE_BYTES))
    return data.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: workbook(CLEAN_ROWS, CLEAN_ROWS), "both hold a table"),
        (lambda: workbook(CLEAN_ROWS, D3="=1+0"), "row 3: lead_time: holds a formula that was never"),
        (lambda: workbook([["a", "b"]]), "no header row"),
        (lambda: workbook(CLEAN_ROWS)[:900], "is not a valid .xlsx workbook"),
        (lambda: padded(workbook(CLEAN_ROWS)), f"unpacks to more than {limits.INSTANCE_BYTES} bytes, the limit"),
        (lambda: workbook(CLEAN_ROWS, **{f"XFD{row}": 1 for row in range(5, 99)}), "as CSV, the limit"),
    ],
)
def test_bad_workbooks(make, cause, refused, saved):
    assert cause in refused("evaluate", saved(make(), "a.xlsx"))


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
