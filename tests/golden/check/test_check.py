"""What passes, what fails, and what the report says of it."""

import copy
import csv
import json
import random
from decimal import Decimal
from xml.etree import ElementTree

import pytest

import moqref
from moqref._golden.check.compare.values import Tolerance
from moqref._golden.check.compare.verdict import judge
from moqref._golden.fixtures.files import corpus_cases
from moqref._results.documents import leaves
from support import EDGE, EXAMPLES, ROOT, WORKED

ID = "example-s-minus3"
GOOD = {"id": ID, "total_cost": WORKED[-3]}
CASES = {case["id"]: case for case in corpus_cases()}


def cause(reply, id=ID, **tolerance):
    """Why a reply fails, or None."""
    return judge(CASES[id], reply, Tolerance.of(**{"rtol": "1e-8", "atol": "1e-9"} | tolerance)).cause


@pytest.fixture
def whole():
    return copy.deepcopy(CASES[ID]["expected"])


def test_the_corpus_passes_itself(saved):
    replies = "\n".join(json.dumps({"id": id} | case["expected"]) for id, case in CASES.items())
    report = moqref.check(saved(replies, "all.jsonl"), suite="latest", all=True, rtol=0, atol=0)
    assert (report.passed, report.digits, len(report.cases)) == (True, 50, len(CASES))


@pytest.mark.parametrize(
    ("reply", "why"),
    [
        ({"total_cost": 11.5654}, "should be 11.5653575078944"),
        ({"total_cost": float("nan")}, "not a finite number"),
        ({"total_cost": "Infinity"}, "not a finite number"),
        ({"total_cost": "1e999999999999999999999"}, "not a finite number"),
        ({"total_cost": "1e999999999"}, "should be"),
        ({"total_cost": None}, "not a finite number"),
        ({"total_cost": True}, "not a finite number"),
        ({"total_costs": 1}, "did you mean 'total_cost'"),
        (GOOD | {"warehouse": {"onhand": 0}}, "unknown key 'onhand'"),
        (GOOD | {"warehouse": {"stationary": [0.5, 0.5]}}, "wrong length"),
        (GOOD | {"retailers": [{}]}, "wrong length"),
        (GOOD | {"retailers": {}}, "must be a list"),
        (GOOD | {"unsupported": True}, "malformed"),
        (GOOD | {"unsupported": "maybe"}, "malformed"),
        (GOOD | {"warehouse": None}, "warehouse is blank"),
        (GOOD | {"warehouse": {"stationary": []}}, "is blank"),
        (GOOD | {"positions": []}, "is blank"),
        ({"total_cost": [WORKED[-3]] * 2}, "not a finite number"),
        ({"error": "no"}, "a valid instance was refused"),
        ({}, "nothing to compare"),
        ({"warehouse": {"base_stock": -3}}, "nothing to compare"),
    ],
)
def test_bad_replies_fail_with_their_cause(reply, why):
    assert why in cause(reply)


def test_tolerances_and_digits(saved):
    path = saved([{"id": ID, "total_cost": 11.56536}])
    assert [moqref.check(path, ids=ID, diagnose=False, **t).passed for t in ({}, {"rtol": 1e-6}, {"atol": 1e-5})] == [
        False,
        True,
        True,
    ]
    assert moqref.check(path, ids=ID, rtol=1e-6).digits == 6


def test_a_fixtures_own_rounding_is_allowed_for(saved, tmp_path):
    (case,) = moqref.golden(EDGE, digits=6, tables=[], output=tmp_path / "six.json").cases
    replies = [saved([{"id": case.id, "total_cost": cost}], f"{cost}.json") for cost in (WORKED[-3], 11.566)]
    assert [moqref.check(r, fixtures=tmp_path / "six.json", diagnose=False).passed for r in replies] == [True, False]


def test_a_table_that_the_case_lacks_is_passed_over(saved):
    case = CASES["large-m50-s5"]
    reply = {
        "id": case["id"],
        "total_cost": case["expected"]["total_cost"],
        "warehouse": {"transition_matrix": []},
    }
    assert moqref.check(saved([reply]), ids=case["id"]).passed


def test_selection(cli, refused):
    def ids(*flags):
        return [case["id"] for case in cli("corpus", "list", "--json", *flags).json()["cases"]]

    assert ids("--flag", "near-tie") == ["optimum-near-tie-mild"]
    assert ids("--flag", "near-tie", "--all", "--skip", "*mild") == ["optimum-near-tie"]
    assert ids("--id", "example-*", "--flag", "edge") == [ID]
    assert json.loads(cli("corpus", "requests", "--id", ID).out).keys() == {"id", "task", "instance"}
    assert "did you mean 'edge'" in refused("check", "--run", "true", "--flag", "egde")
    assert cli("check", "--run", "exit 0", "--skip", "*").status == 1


def test_own_fixture_and_junit(cli, saved, tmp_path):
    fixture = moqref.golden([EDGE, EXAMPLES / "single.json"], tables=[], output=tmp_path / "own.json")
    replies = saved([{"id": fixture.cases[0].id, "total_cost": WORKED[-3]}, {"id": "<\x01&"}], "results.json")
    result = cli("check", replies, "--fixture", tmp_path / "own.json", "--junit", tmp_path / "out.xml")
    suite = ElementTree.parse(tmp_path / "out.xml").getroot()[0]
    assert (result.status, suite.get("tests"), suite.get("failures"), suite.get("errors")) == (
        1,
        "3",
        "1",
        "1",
    )
    assert suite[1][0].get("message") == "no reply"


def test_the_csv_example(cli, saved):
    assert cli("check", EXAMPLES / "results.csv", "--id", "example-*").status == 0
    text = (EXAMPLES / "results.csv").read_text()
    header, rows = text.split("\n", 1)
    german = f"Ergebnisse\n\n{header.upper().replace(',', ';')}\n" + rows.replace(",", ";").replace(".", ",")
    clean = moqref.check(EXAMPLES / "results.csv", ids="example-*")
    titled = moqref.check(saved(german.encode("utf-16"), "r.csv"), ids="example-*").to_dict()
    title = {"quantity": "what stands above the header", "values": 1, "reason": "they are part of no reply"}
    assert titled == clean.to_dict() | {"not_compared": [title]}
    assert not moqref.check(saved(text.replace("11.565", "11.566"), "r.csv"), ids="example-*", diagnose=False).passed


@pytest.mark.parametrize("blank", ["", "NA", "NaN", "#N/A", "None"])
def test_a_blank_fails_where_the_case_has_a_value(blank, saved):
    rows = [
        "id,total_cost,retailers[1].base_stock,retailers[2].on_hand,warehouse.stationary[0],error,unsupported",
        f"{ID},{{0}},2,{{0}},0.2114014449717,{{0}},{{0}}",
        f"example-s0,{WORKED[0]},2,{{0}},0.2566043622875,{{0}},{{0}}",
        "example-s1,{0},{0},{0},{0},{0},TRUE",
        "invalid-moq-zero,{0},{0},{0},{0},no,{0}",
        "invalid-no-demand,{0},{0},{0},{0},{0},{0}",
    ]
    ids = [row.split(",")[0] for row in rows[1:]]
    report = moqref.check(saved("\n".join(rows).format(blank), "r.csv"), ids=ids, diagnose=False)
    assert [case.status for case in report.cases] == ["failed", "passed", "unsupported", "passed", "failed"]
    assert report.cases[0].cause.startswith("total_cost is ")
    assert (report.compared, report.digits, report.cases[0].digits) == (3, None, None)


def test_no_digits_are_claimed_for_zeros_alone(saved):
    report = moqref.check(saved([{"id": ID, "warehouse": {"on_hand": 0}}]), ids=ID)
    assert (report.passed, report.digits) == (True, None)


def test_the_summary_counts_quantities_and_unsupported_kinds(cli, saved):
    replies = [
        GOOD,
        {
            "id": "example-s0",
            "total_cost": WORKED[0],
            "warehouse": {"stationary": CASES["example-s0"]["expected"]["warehouse"]["stationary"]},
        },
    ]
    replies += [{"id": id, "unsupported": True} for id in ("optimum-example", "optimum-serial")]
    arguments = [saved(replies), *(word for reply in replies for word in ("--id", reply["id"])), "--skip", "lagre"]
    result = cli("check", *arguments)
    assert result.status == 0
    for line in ("in 2 of 2 cases: total_cost", "in 1 of 2 cases: warehouse.stationary", "Unsupported: optimum (2)"):
        assert line in result.out
    assert "WARNING skip: no case matches 'lagre', so none is left out; did you mean 'large'?" in result.out
    assert "no case matches 'lagre'" in cli("corpus", "list", "--skip", "lagre").err


@pytest.mark.parametrize(
    ("require", "passes"),
    [
        ("total_cost", False),
        ("stationary", True),
        ("warehouse", True),
        ("stationary,positions", False),
        ("retailers.backorders", False),
        ("retailers.on_hand", True),
    ],
)
def test_require(require, passes, whole, saved):
    retailers = [
        {key: row[key] for key in ("on_hand", "backorders")[:k]} for k, row in enumerate(whole["retailers"], 1)
    ]
    path = saved([{"id": ID, "warehouse": {"stationary": whole["warehouse"]["stationary"]}, "retailers": retailers}])
    report = moqref.check(path, ids=ID, require=require)
    assert (report.passed, "is required" in str(report.cases[0].cause)) == (passes, not passes)


def test_what_is_required_must_be_a_quantity_and_be_compared(refused, saved):
    assert "did you mean 'total_cost'" in refused("check", saved([GOOD]), "--require", "totalcost")
    path = saved([{"id": "large-m50-s5", "total_cost": CASES["large-m50-s5"]["expected"]["total_cost"]}])
    assert "compared in no case" in moqref.check(path, ids="large-m50-s5", require="unit_cost").errors[0]


def test_rows_match_in_any_order(whole):
    warehouse = whole["warehouse"]
    for table in (whole["positions"], warehouse["orders"]):
        random.Random(0).shuffle(table)
    for row in whole["positions"]:
        row["retailer_costs"].reverse()
        row["laws"]["retailers"].reverse()
    for column in (whole["retailers"], warehouse["states"], warehouse["stationary"], warehouse["transition_matrix"]):
        column.reverse()
    for row in warehouse["transition_matrix"]:
        row.reverse()
    assert cause(whole, rtol=0, atol=0) is None
    next(row for row in whole["positions"] if row["position"] == -2)["retailer_costs"][0] = 1
    assert cause(whole).startswith("positions.retailer_costs at position -2 for Retailer 2 is 1, but should be")


def test_a_table_may_be_cut_where_the_rest_is_within_the_tolerance(whole):
    rows = whole["positions"]
    law = whole["positions"][-1]["laws"]["retailers"][0]["time_to_demand"]
    further = {"position": rows[0]["position"] - 1, "units_per_period": 1e-13, "unit_cost": 30}
    assert cause(whole | {"positions": [further, *rows]}) is None
    assert "should be at most" in cause(whole | {"positions": [further | {"units_per_period": 1e-6}, *rows]})
    assert "not a finite number" in cause(whole | {"positions": [further | {"units_per_period": "NaN"}, *rows]})
    assert "given twice" in cause(whole | {"positions": [rows[3], *rows]})
    assert cause(whole | {"positions": rows[2:]}) is None
    assert "is not listed" in cause(whole | {"positions": rows[2:]}, atol="1e-13")
    assert "is not listed" in cause(whole | {"positions": rows[5:]})
    assert "at position 0 is not listed" in cause({"positions": rows[:-1]})
    assert "is not listed" in cause({"positions": [{"position": 0, "unit_cost": rows[-1]["unit_cost"]}]})

    full = law["probabilities"]
    for probabilities, why in ((full[:-2], None), ([*full, 1e-13], None), (full[:9], "is not"), ([*full, 0.1], "most")):
        law["probabilities"] = probabilities
        found = judge(CASES[ID], whole, Tolerance()).faults
        assert why in found[0].fault if why else not found


def test_the_rest_is_that_of_the_replys_own_cut(whole):
    warehouse = whole["warehouse"]
    further = Decimal(warehouse["orders_rest"]) / 2
    warehouse["orders"].append({"position": 0, "quantity": 99, "probability": further})
    assert "orders_rest" in cause(whole, atol=0)
    warehouse["orders_rest"] = further
    assert cause(whole, atol=0) is None


def test_one_id_and_json_show_all_faults(cli, whole, saved):
    rows = [{"position": row["position"], "warehouse_cost": 1} for row in whole["positions"]]
    arguments = "check", saved([{"id": ID, "positions": rows}]), "--id", ID, "--no-diagnosis"
    assert len(cli(*arguments, "--json").json()["cases"][0]["faults"]) == len(rows) > 12
    text = cli(*arguments).out
    assert all(f"warehouse_cost at position {row['position']} is 1" in text for row in rows)


def test_junit_has_times_causes_and_the_diagnosis(cli, saved, tmp_path):
    out = tmp_path / "new" / "folder" / "out.xml"
    cli("check", saved([{"id": ID, "total_cost": 13.1453063609}]), "--id", ID, "--id", "example-s0", "--junit", out)
    suite = ElementTree.parse(out).getroot()[0]
    wrong, missing = suite.findall("testcase")
    assert float(suite.get("time")) > 0 == float(wrong.get("time"))
    assert ("should be 11.565" in wrong[0].text, "Eq. (8)" in wrong[0].text, missing[0].text) == (
        True,
        True,
        "no reply",
    )


def test_a_sheet_with_thousands_of_columns(saved):
    """The header is one huge cell to each wrong delimiter. Each case leaves other columns blank."""
    rows = [{"id": id} | dict(leaves(CASES[id]["expected"])) for id in (ID, "example-s3", "grid-m1-s0-one")]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [",".join(columns), *(",".join(str(row.get(column, "")) for column in columns) for row in rows)]
    assert len(columns) > 3700
    assert len(lines[0]) > csv.field_size_limit()
    report = moqref.check(saved("\n".join(lines), "wide.csv"), ids=[row["id"] for row in rows], rtol=0, atol=0)
    assert (report.passed, report.compared > 3700) == (True, True)


def test_results_that_passed_with_the_first_release_still_pass():
    """The replies of that release's JavaScript example, on which its check passed."""
    assert moqref.check(ROOT / "tests" / "data" / "released-results.jsonl", skip="large").counts["passed"] == 206
