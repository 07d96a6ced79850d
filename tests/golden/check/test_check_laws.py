"""The check under other laws of demand, and in exact fractions."""

import json
import sys
from fractions import Fraction

import pytest
from planted import replies

import moqref
from moqref._golden.check.compare.containers import plain
from moqref._golden.check.compare.values import Tolerance
from moqref._golden.check.compare.verdict import judge
from moqref._golden.check.diagnose.diagnosis import diagnose
from moqref._mistakes.hunts import hunts
from support import EXAMPLES

TABLE = moqref.load(EXAMPLES / "exact.toml").to_dict()
SPREAD = moqref.load(EXAMPLES / "edge.toml").to_dict() | {
    "demand": {"law": "negative-binomial", "variance_to_mean": 1.5}
}
COST = Fraction(33962721376615, 2845216071216)  # of TABLE, from a separate implementation


def golden(instance, level, exact=False, **changes):
    tables = instance | {"warehouse": instance["warehouse"] | {"base_stock": level} | changes}
    fixture = moqref.golden(moqref.load(tables), digits=15, tables=["transition", "orders", "positions"], exact=exact)
    return fixture.to_dict()["cases"][0]


@pytest.fixture(scope="module")
def case():
    return golden(TABLE, -3, exact=True)


def passes(case, reply):
    return judge(case, reply, Tolerance()).status == "passed"


def test_fractions_must_be_equal_and_decimals_get_the_tolerance(case):
    huge = "0" * 6000
    near = COST + Fraction(1, 10**2000)
    right = [COST, str(COST), f"{COST.numerator}{huge} / {COST.denominator}{huge}", float(COST), f"{float(COST):.10f}"]
    wrong = [near, str(near), COST + Fraction(1, 10**6000), Fraction(float(COST)), 11.9368, "1/0", "0/0", "1/2/3", 12]
    assert [passes(case, {"total_cost": cost}) for cost in right + wrong] == [True] * len(right) + [False] * len(wrong)
    assert passes(case, case["expected"])
    assert passes(case, plain(moqref.evaluate(EXAMPLES / "exact.toml")))
    assert passes(golden(TABLE, -3), {"total_cost": str(near)})  # a decimal on our side


def test_a_whole_number_is_exact_only_where_it_is_no_float(case):
    tiny = json.loads(json.dumps(case))
    tiny["expected"]["warehouse"]["on_hand"] = f"1/1{'0' * 5000}"
    for zero, others, is_float in [
        (0, {}, True),
        (0, {"total_cost": float(COST)}, True),
        ("0", {"total_cost": f"{float(COST)}"}, True),
        ("0", {}, False),
        (0, {"total_cost": str(COST)}, False),
        (Fraction(0), {"total_cost": float(COST)}, False),
    ]:
        reply = {"warehouse": {"on_hand": zero}} | others
        assert (passes(case, reply), passes(tiny, reply)) == (True, is_float)


def test_an_exact_request_reaches_the_program(case, saved):
    code = (
        "import json; r = json.loads(input()); i = r['instance']\n"
        "assert (r['exact'], i['demand']['law'], i['retailers'][0]['share']) == (True, 'table', '2/3')\n"
        f"print(json.dumps({{'id': r['id'], 'total_cost': '{COST}'}}))"
    )
    report = moqref.check(
        run=[sys.executable, "-S", "-c", code], fixtures=saved({"schema_version": 2, "cases": [case]}), rtol=0, atol=0
    )
    assert (report.passed, report.warnings) == (True, [])


def test_a_fraction_made_from_a_float_is_told_so(case):
    message = diagnose([judge(case, {"total_cost": Fraction(float(COST))}, Tolerance())])["message"]
    assert message.startswith("Some fractions are close")


def test_a_position_that_no_unit_takes_has_no_cost_to_compare(case):
    rows = [dict(row) for row in case["expected"]["positions"]]
    rows[0] |= {"probability": "0", "units_per_period": "0"}
    untaken = case | {"expected": case["expected"] | {"positions": rows}}
    for cost in (None, 0, 99):
        assert passes(untaken, {"positions": [rows[0] | {"unit_cost": cost}, *rows[1:]]})
    assert not passes(untaken, {"positions": [rows[0] | {"probability": "1/10000000000000"}, *rows[1:]]})


def named(cases, answers):
    diagnosis = diagnose([judge(case, reply, Tolerance()) for case, reply in zip(cases, answers, strict=True)])
    wrong = [stage["stage"] for stage in diagnosis["stages"] if stage["status"] == "wrong"]
    return [reading["id"] for reading in diagnosis["readings"]], wrong


def test_a_right_two_parameter_policy_does_not_clear_the_refined_one():
    cases = [golden(TABLE, -3), golden(TABLE, -2), golden(TABLE, -3, policy="two-parameter", order_up_to=0)]
    answers = [golden(TABLE, level, policy="s")["expected"] for level in (-3, -2)] + [cases[2]["expected"]]
    assert named(cases, [{"total_cost": reply["total_cost"]} for reply in answers])[0] == ["s-policy", "reused-law"]


@pytest.mark.parametrize("instance", [TABLE, SPREAD], ids=["table", "negative-binomial"])
def test_the_diagnosis_under_another_law(instance):
    cases = [golden(instance, level, exact=instance is TABLE) for level in (-2, 2)]
    assert "hunts-poisson" in hunts(cases[0])

    def as_poisson(case):
        system = moqref.load(case["instance"])
        rows = [
            row | {"demand_rate": float(r.demand_rate)}
            for row, r in zip(instance["retailers"], system.retailers, strict=True)
        ]
        return case | {"instance": {"warehouse": case["instance"]["warehouse"], "retailers": rows}}

    answers = replies(map(as_poisson, cases))
    assert named(cases, [{"total_cost": reply["total_cost"]} for reply in answers]) == (["poisson"], ["total"])
    readings, wrong = named(cases, answers)
    assert (readings, wrong[0]) == (["poisson"], "transition")
    longer = [golden(instance, level, exact=instance is TABLE, lead_time=2)["expected"] for level in (-2, 2)]
    assert named(cases, longer) == (["warehouse-lead-time-long"], ["warehouse_cost", "retailer_cost"])
