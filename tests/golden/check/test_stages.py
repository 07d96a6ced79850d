"""Mistakes planted in copies of the example of the position scheme are found at their stages."""

import json
import re
import sys
from itertools import combinations

import numpy as np
import pytest
from planted import KNOWN, PAPER, SOURCE, UNCATALOGUED, replies, totals

import moqref
from moqref._golden.check.compare.values import Tolerance
from moqref._golden.check.compare.verdict import judge
from moqref._golden.check.diagnose import stages
from moqref._golden.check.diagnose.diagnosis import diagnose
from moqref._golden.check.selection import select
from moqref._mistakes.systems import LEAD_TIMES
from moqref._results.documents import map_leaves
from moqref_derivations import FORMULAS
from support import EXAMPLES
from transcription import literally

IDS = ["example-s-minus[136]", "example-s[03]", "grid-m2-s-minus1-one", "single-m4-s-minus2", "trap-idle-retailer"]
CASES = select(IDS).cases
STAGES = list(UNCATALOGUED)
# The stages that each one's values flow into. Pi_i takes alpha and rho for the extra waiting below zero.
FLOWS = {
    "warehouse_cost": ["unit_cost", "total"],
    "retailer_cost": ["unit_cost", "total"],
    **{stage: [later for later in STAGES[k + 1 :] if later != "warehouse_cost"] for k, stage in enumerate(STAGES[:4])},
    "unit_cost": ["total"],
    "total": [],
}


def diagnosed(answers, cases=CASES, **options):
    verdicts = [
        judge(case, json.loads(json.dumps(reply)), Tolerance()) for case, reply in zip(cases, answers, strict=True)
    ]
    return diagnose(verdicts, **options)


def statuses(diagnosis):
    return {stage["stage"]: stage["status"] for stage in diagnosis["stages"]}


def named(diagnosis):
    return [reading["id"] for reading in diagnosis["readings"]]


def expected(wrong):
    follows = {later for stage in wrong for later in FLOWS[stage]}
    return {stage: "wrong" if stage in wrong else "follows" if stage in follows else "right" for stage in STAGES}


def test_the_example_passes_with_every_stage_and_without_moqref():
    assert not re.search(r"^\s*(from|import) moqref", SOURCE, re.MULTILINE)
    every = ["total_cost", "stationary", "orders", "units_per_period", "warehouse_cost", "retailer_costs", "unit_cost"]
    command = [sys.executable, str(EXAMPLES / "position_scheme.py")]
    report = moqref.check(
        run=command, suite="latest", skip=["large", "heavy-demand", "size-*"], require=[*every, "transition_matrix"]
    )
    assert (report.passed, report.counts["passed"] >= 200, report.digits >= 9) == (True, True, True)
    assert {"optimum", "negative and s-policy"} <= report.unsupported.keys()


@pytest.mark.parametrize("wrong", [*combinations(STAGES, 1), *combinations(STAGES, 2), tuple(STAGES)], ids="+".join)
def test_planted_mistakes_are_found_at_their_stages(wrong, monkeypatch):
    if len(wrong) > 1:  # the search for readings takes most of the time, and has no say in the stages
        monkeypatch.setattr("moqref._golden.check.diagnose.search.ALL_READINGS", ())
    diagnosis = diagnosed(replies(CASES, *(UNCATALOGUED[stage] for stage in wrong)))
    assert list(statuses(diagnosis).items()) == list(expected(wrong).items())
    assert (named(diagnosis), "confirm" in diagnosis["message"]) == ([], False)


def test_a_mistake_that_shows_only_where_an_earlier_stage_is_off():
    diagnosis = diagnosed(replies(CASES, UNCATALOGUED["stationary"], KNOWN["no-waiting"]))
    assert (statuses(diagnosis), named(diagnosis)) == (expected(["stationary", "retailer_cost"]), ["no-waiting"])


@pytest.mark.parametrize("id", KNOWN)
def test_known_readings_are_named_with_stages_and_without(id):
    answers = replies(CASES, KNOWN[id])
    assert named(diagnosed(answers)) == named(diagnosed(totals(answers))) == [id]


def test_states_in_descending_order_need_their_keys():
    answers = totals(right := replies(CASES))
    for answer, reply in zip(answers, right, strict=True):
        answer["warehouse"] = {
            key: np.flip(reply["warehouse"][key]).tolist() for key in ("stationary", "transition_matrix")
        }
    assert named(diagnosed(answers)) == ["descending-states"]


@pytest.mark.parametrize("digits", [17, 6])
def test_the_paper_as_printed(digits):
    answers = map_leaves(lambda v: f"{v:.{digits}g}" if isinstance(v, float) else v, replies(CASES, *PAPER))
    staged = diagnosed(answers)
    plain = diagnosed(totals(answers))
    assert named(staged) == named(plain) == ["transition", "eq-8", "mirrored-positions", "as-printed"]
    assert statuses(staged) == expected(["transition", "retailer_cost"])
    assert [stage["reading"] for stage in staged["stages"] if stage["reading"]] == ["transition", "eq-8"]
    assert list(statuses(plain).values()) == ["not-given"] * 7 + ["wrong"]


def test_it_asks_only_for_the_values_that_would_help(monkeypatch):
    monkeypatch.setattr("moqref._golden.check.diagnose.search.ALL_READINGS", ())
    answers = replies(CASES, UNCATALOGUED["position_rates"])
    for answer in answers:
        answer["warehouse"] = {"stationary": answer["warehouse"]["stationary"]}
    assert diagnosed(answers)["message"].endswith("report next warehouse.orders.")


def test_each_regime_is_examined_apart():
    """An unknown mistake where units wait hides neither Eq. (8) at S_0 > 0 nor the transition at an installation."""
    cases = select(["example-s[13]", "grid-m2-s-minus1-one", "single-m4-s-minus[12]"]).cases
    unknown = (" + r.backlog * extra[-p]", " + (r.holding + r.backlog) * extra[-p]")
    answers = totals(replies(cases, KNOWN["transition"], KNOWN["eq-8"], unknown))
    diagnosis = diagnosed(answers, cases)
    assert named(diagnosis) == ["transition", "eq-8"]


def test_the_text_leads_with_the_smallest_case_and_its_heaviest_error(cli, saved):
    path = saved(replies(CASES, UNCATALOGUED["retailer_cost"]))
    text = cli("check", path, *(word for id in IDS for word in ("--id", id))).out
    assert re.match(r"FAILED grid-m2-s-minus1-one: positions.retailer_costs at position -1 for Retailer 1 is ", text)
    for part in ("Π_i(p) = E[h_i", "moqref derive --formula eq-8"):
        assert part in text
    assert not re.search(r"\[[0-9]+\]", text)


def test_each_stage_points_to_a_formula_record():
    assert {stage.formula_id for stage in stages.STAGES} <= FORMULAS.keys()


_PI = "    share, size = r.rate / w.rate"
_V = "held = periods_early(w.rate, w.lead,"


@pytest.mark.parametrize(
    ("changes", "dropped", "readings"),
    [
        ([(_V, _V.replace("lead,", "lead + 1,"))], None, []),
        ([(_V, _V.replace("lead,", "lead - 1,"))], "warehouse_cost", []),
        ([(_PI, f"    w = SimpleNamespace(**vars(w) | dict(lead=w.lead + 1))\n{_PI}")], None, []),
        ([(_V, _V.replace("lead,", "lead + 1,")), KNOWN["no-waiting"]], None, ["no-waiting"]),
        ([(_V, _V.replace("lead,", "lead + 1,")), KNOWN["eq-12"], KNOWN["no-waiting"]], None, ["eq-12", "no-waiting"]),
    ],
)
def test_a_reading_must_fit_every_stage_that_is_given(changes, dropped, readings):
    """A lead time that is off in V alone, or in Π alone, is no wrong lead time: the other would be off too."""
    answers = replies(CASES, *changes)
    for row in (row for answer in answers for row in answer["positions"] if dropped):
        del row[dropped]
    diagnosis = diagnosed(answers)
    assert (named(diagnosis), "lead time" in diagnosis["message"]) == (readings, False)


def test_a_reading_that_another_wrong_stage_rules_out_takes_no_other_with_it():
    longer = (_PI, f"    r = SimpleNamespace(**vars(r) | dict(lead=r.lead + 1))\n{_PI}")
    cases = select("example-s[013]").cases
    answers = replies(cases, (_V, _V.replace("lead,", "lead + 1,")), longer)
    diagnosis = diagnosed(answers, cases)
    assert named(diagnosis) == ["retailer-lead-time-long"]


@pytest.mark.parametrize(("in_v", "own", "theirs"), [(1, 1, -1), (-1, -1, 1), (1, -1, 1), (2, 1, 0)])
def test_a_wrong_stage_that_nothing_explains_bears_out_no_reading(in_v, own, theirs, monkeypatch):
    """One stage alone looks like a lead time that is off by one, but the other does not."""
    monkeypatch.setattr("moqref._golden.check.diagnose.search.ALL_READINGS", LEAD_TIMES)
    slips = (
        f"    {x} = SimpleNamespace(**vars({x}) | dict(lead={x}.lead + {k}))\n" for x, k in (("w", own), ("r", theirs))
    )
    cases = select("example-s[13]").cases
    answers = replies(cases, (_V, _V.replace("lead,", f"lead + {in_v},")), (_PI, "".join(slips) + _PI))
    diagnosis = diagnosed(answers, cases)
    assert (named(diagnosis), statuses(diagnosis)) == ([], expected(["warehouse_cost", "retailer_cost"]))


def test_a_slip_in_the_sum_hides_no_reading_of_the_stages_before():
    cases = select("example-s[13]").cases
    answers = replies(cases, KNOWN["warehouse-lead-time-long"], UNCATALOGUED["total"])
    diagnosis = diagnosed(answers, cases)
    assert named(diagnosis) == ["warehouse-lead-time-long"]


@pytest.mark.parametrize(
    ("below", "power", "complement", "form"),
    [
        ("nothing", 1, False, totals),
        ("by Eq. (11)", 0, True, list),
        ("by Eq. (12)", 1, True, list),
        ("by Eq. (12)", 0, False, list),
        ("thinned", 1, True, list),
    ],
)
def test_the_equations_copied_to_the_letter(below, power, complement, form):
    cases = select(["example-s-minus1", "example-s[03]", "single-m4-s-minus2"]).cases  # the last one is right
    answers = form(replies(cases, *literally(below, power, complement)))
    diagnosis = diagnosed(answers, cases)
    assert [(r["id"], r["explains"]) for r in diagnosis["readings"]] == [
        (id, 3) for id in ("eq-8", "mirrored-positions", "eq-11", "eq-12")
    ]


def test_the_scheme_applied_where_it_does_not_hold(cli, saved):
    (case,) = select("trap-negative-retailer").cases
    retailers = [r | {"base_stock": max(r["base_stock"], 0)} for r in case["instance"]["retailers"]]
    answers = replies([case | {"instance": case["instance"] | {"retailers": retailers}}])
    alone = moqref.check(saved(answers), ids=case["id"]).diagnosis
    assert [stage.status for stage in alone.stages] == ["right"] * 2 + ["no-table"] * 5 + ["wrong"]
    assert alone.message == (
        "The position scheme does not cover a retailer's base_stock below zero, as in trap-negative-retailer. "
        'If your program follows that scheme, the right reply there is "unsupported": true.'
    )
    assert moqref.check(saved(answers + replies(CASES)), ids=[case["id"], *IDS]).diagnosis.message == alone.message
    plain = moqref.check(saved(totals(answers)), ids=case["id"]).diagnosis
    assert (alone.message in plain.message, plain.stages[2].status) == (True, "not-given")


def test_no_stage_is_cleared_that_the_failing_cases_have_no_table_for():
    cases = select(["example-s3", "trap-dependent-delay"]).cases
    answers = replies(cases[:1]) + replies(cases[1:], UNCATALOGUED["retailer_cost"])
    message = diagnosed(answers, cases, seconds=0)["message"]
    assert message.startswith("It first shows at the total cost.")
    assert "no such table as warehouse.orders and positions" in message
