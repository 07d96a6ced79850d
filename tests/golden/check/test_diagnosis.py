"""Implementations that make each known mistake, written apart from the code that predicts them."""

from fractions import Fraction
from functools import partial
from itertools import pairwise

import baseline
import numpy as np
import pytest
from scipy import stats

import moqref
from moqref._engines.arithmetic.precision import working_precision
from moqref._golden.check.compare.values import Tolerance
from moqref._golden.check.compare.verdict import judge
from moqref._golden.check.diagnose.diagnosis import diagnose
from moqref._golden.check.selection import select
from moqref._input.shorthand import example
from moqref._mistakes.catalog import ALL_READINGS
from moqref._mistakes.position_scheme import EQ_8, EQ_11, EQ_13, MIRRORED, as_printed, eq13_everywhere
from moqref._mistakes.predictor import Predictor, case_instance
from moqref._mistakes.quantities import LAW, RETAILER_COSTS
from moqref._mistakes.reading import RIGHT
from moqref._mistakes.systems import POISSON, TRANSIT
from moqref._mistakes.unit_tables import BITS, model_with
from support import WORKED, agree

CASES = select(["example-s-minus[136]", "example-s[03]", "grid-m3-s*1-[on]*", "single-m6-s*[02]"]).cases


@pytest.fixture
def named(saved):
    def run(replies):
        report = moqref.check(saved([{"id": id} | reply for id, reply in replies.items()]), ids=list(replies))
        assert not report.passed
        return [r.id for r in report.diagnosis.readings if r.explains == len(report.diagnosis.examined)], report

    return run


def cost(warehouse, retailers, law=None):
    return {"total_cost": baseline.evaluate(warehouse, retailers, warehouse["base_stock"], law)["total_cost"]}


def matrix(warehouse, policy="refined"):
    return baseline.transition_matrix(warehouse["moq"], warehouse["base_stock"], warehouse["demand_rate"], policy)


def plus_transition(warehouse, retailers):
    right = matrix(warehouse)
    wrong = right + np.triu(np.full_like(right, np.exp(-warehouse["demand_rate"])), 1)
    return cost(warehouse, retailers, baseline.solve(wrong))


def shifted_law(policy, warehouse, retailers):
    reply = cost(warehouse | {"policy": "s"}, retailers)
    return reply | {"warehouse": {"transition_matrix": matrix(warehouse, policy).tolist()}}


def lead_times(own, theirs, warehouse, retailers):
    moved = [retailer | {"lead_time": max(retailer["lead_time"] + theirs, 0)} for retailer in retailers]
    return cost(warehouse | {"lead_time": warehouse["lead_time"] + own}, moved)


def transit(warehouse, retailers):
    extra = sum(warehouse["holding_cost"] * r["demand_rate"] * r["lead_time"] for r in retailers)
    return {"total_cost": cost(warehouse, retailers)["total_cost"] + extra}


def mean_delay(warehouse, retailers):
    """A retailer's demand is taken as Poisson over its lead time, one period, and the mean delay."""
    if not retailers:
        return cost(warehouse, retailers)
    rate = warehouse["demand_rate"]
    law = baseline.solve(matrix(warehouse))
    states = warehouse["base_stock"] + np.arange(len(law))
    demands = np.arange(300)
    net = states[:, None] - demands
    weights = law[:, None] * stats.poisson.pmf(demands, rate * (warehouse["lead_time"] + 1))
    total = warehouse["holding_cost"] * (weights * net.clip(0)).sum()
    delay = (weights * (-net).clip(0)).sum() / rate
    for r in retailers:
        own = stats.poisson.pmf(demands, r["demand_rate"] * (r["lead_time"] + 1 + delay))
        left = r["base_stock"] - demands
        total += own @ (r["holding_cost"] * left.clip(0) + r["backlog_cost"] * (-left).clip(0))
    return {"total_cost": total}


MISTAKES = {
    "mean-delay": mean_delay,
    "transition": plus_transition,
    "s-policy": partial(shifted_law, "s"),
    "reused-law": partial(shifted_law, "refined"),
    "warehouse-lead-time-long": partial(lead_times, 1, 0),
    "warehouse-lead-time-short": partial(lead_times, -1, 0),
    "retailer-lead-time-long": partial(lead_times, 0, 1),
    "retailer-lead-time-short": partial(lead_times, 0, -1),
    "all-lead-times-long": partial(lead_times, 1, 1),
    "all-lead-times-short": partial(lead_times, -1, -1),
    "transit": transit,
}


@pytest.mark.parametrize("id", MISTAKES)
def test_mistakes_in_the_lead_time_formula(id, named):
    assert named({case["id"]: MISTAKES[id](*baseline.read(case["instance"])) for case in CASES})[0] == [id]


def test_readings_that_give_the_same_costs_are_both_named(named):
    systems = {case["id"]: baseline.read(case["instance"]) for case in CASES}
    ids, report = named({id: cost(w | {"policy": "s"}, r) for id, (w, r) in systems.items()})
    assert ids == ["s-policy", "reused-law"]
    assert "do not tell them apart" in report.diagnosis.message


def test_independence(named):
    """The values are those of an earlier, separate implementation of Eq. (8) as printed."""
    costs = {"s-minus3": 13.1453063609, "s-minus1": 8.9065120408, "s0": 7.9952664908, "s3": 9.4760515582}
    ids, report = named({f"example-{name}": {"total_cost": value} for name, value in costs.items()})
    assert ids == ["eq-8"]
    assert report.diagnosis.message == "Matches Eq. (8) as printed, which takes the delay and T_i as independent."


def unit_cost(instance, delay, later):
    """By Eqs. (9), (13) and (14), in float64."""
    total = 0
    times = np.arange(-1, 400)
    for r in instance.retailers:
        share = float(r.demand_rate / instance.warehouse.demand_rate)
        gap = times - r.lead_time - delay
        costs = np.where(gap > 0, float(r.holding_cost) * gap, -float(r.backlog_cost) * gap)
        own = np.arange(later + 1)[:, None]
        survives = stats.poisson.cdf(r.base_stock - own - 1, float(r.demand_rate) * np.arange(401))
        law = -np.diff(survives, prepend=1)
        total += share * stats.binom.pmf(own[:, 0], later, share) @ law @ costs
    return total


@pytest.mark.parametrize(
    ("id", "case", "total"), [("eq-13", "example-s-minus3", 12.2461771541), ("eq-11", "example-s3", 3.75104906417)]
)
def test_the_costs_that_the_audit_finds(id, case, total, named):
    """The audit puts the wrong expression in the place of a formula. Diagnosis comes to it by tables."""
    assert named({case: {"total_cost": total}})[0] == [id]


def test_mirrored_positions(named):
    """At S_0 = 0 nothing waits. Mirrored, position p serves the demand that took the warehouse to p - 1."""
    (case,) = select("example-s0").cases
    law = baseline.stationary(4, 0, 1.5, "refined")
    rows = []
    costs = np.array([unit_cost(example(0), 2, later) for later in range(30)])
    for row in case["expected"]["positions"]:
        rates = sum(p * stats.poisson.pmf(y + 1 - row["position"] + np.arange(30), 1.5) for y, p in enumerate(law))
        rows.append({"unit_cost": rates @ costs / rates.sum() if row["position"] <= 0 else row["unit_cost"]})
    assert named({case["id"]: {"total_cost": WORKED[0], "positions": rows}})[0] == ["mirrored-positions"]


def test_local_search(named):
    replies = {}
    for case in select("optimum-minima-*").cases:
        rows = baseline.enumerate_levels(*baseline.read(case["instance"]))
        replies[case["id"]] = next(a for a, b in pairwise(rows) if b["total_cost"] > a["total_cost"])
    assert named(replies)[0] == ["local-search"]


def predictor_for(id):
    (case,) = select(id).cases
    return Predictor(case_instance(case), case["expected"], {})


def test_every_variant_predicts_something():
    """A variant that raised an error would be passed over in silence."""
    predictor = predictor_for("example-s-minus1")
    for reading in set(ALL_READINGS) - {POISSON}:  # test_check_laws.py has that one
        for variant in reading.variants:
            found = {q: predictor.steps(variant, q) for q in ("total_cost", "warehouse.transition_matrix")}
            assert any(steps != RIGHT and predictor.predict(steps, q) for q, steps in found.items()), reading.id


@pytest.mark.parametrize("id", ["example-s-minus6", "example-s3", "grid-m5-s-minus2-three", "single-m6-s-minus3"])
def test_the_tables_of_the_readings_give_the_right_costs_without_a_mistake(id):
    (case,) = select(id).cases
    untabled = {key: value for key, value in case["expected"].items() if key != "positions"}
    predictor = Predictor(case_instance(case), untabled, {})
    (costs,) = predictor.predict(RIGHT, "positions.unit_cost")
    rows = case["expected"]["positions"]
    assert costs[-len(rows) :] == pytest.approx([float(row["unit_cost"]) for row in rows], rel=1e-11)


@pytest.mark.parametrize(("reading", "formulas"), [(EQ_8, as_printed("eq-8")), (EQ_13, eq13_everywhere())])
@pytest.mark.parametrize("id", ["grid-m3-s-minus1-one", "grid-m5-s-minus2-one", "grid-m5-s-minus4-one"])
def test_the_tables_of_a_reading_give_what_its_formula_gives_in_the_audit(reading, formulas, id):
    (case,) = select(id).cases
    predictor = predictor_for(case["id"])
    positions = [row["position"] for row in case["expected"]["positions"]]
    (costs,) = predictor.predict(predictor.steps(reading.variants[0], RETAILER_COSTS), RETAILER_COSTS)
    with working_precision(BITS):
        formula = model_with(case_instance(case), predictor.expected(LAW), formulas)["eq-8"]
        assert costs == pytest.approx([float(formula(1, p)) for p in positions], rel=1e-11)
    assert costs != pytest.approx(predictor.expected(RETAILER_COSTS), rel=1e-3)


def test_mirrored_numbering_keeps_the_total_where_units_wait():
    predictor = predictor_for("example-s-minus3")
    ((total,),) = predictor.predict(predictor.steps(MIRRORED.variants[0], "total_cost"), "total_cost")
    assert agree(total, WORKED[-3], 11)


def test_known_readings_are_combined(named):
    def both(warehouse, retailers):
        return plus_transition(warehouse, [r | {"lead_time": r["lead_time"] + 1} for r in retailers])

    replies = {case["id"]: both(*baseline.read(case["instance"])) for case in select("grid-m3-*-one").cases}
    assert named(replies)[0] == ["transition", "retailer-lead-time-long"]


def test_it_says_when_none_fits_and_what_to_report_next(named):
    _, report = named({"example-s3": {"total_cost": float(Fraction(WORKED[3]) * Fraction(101, 100))}})
    assert report.diagnosis.readings == []
    assert report.diagnosis.message.startswith("No known wrong reading fits")
    assert "report next warehouse.transition_matrix, warehouse.stationary" in report.diagnosis.message


@pytest.mark.parametrize(
    ("is_off", "shared"),
    [
        (lambda warehouse, retailers: warehouse["base_stock"] < 0, "all with S_0 < 0, and no other"),
        (lambda warehouse, retailers: len(retailers) > 1, "all with N > 1, and no other"),
        (lambda warehouse, retailers: len(retailers) > 1 and warehouse["base_stock"] % 2, "only with N > 1"),
    ],
)
def test_it_says_what_the_failing_cases_share(is_off, shared):
    cases = select("grid-m[23]-*").cases
    costs = [float(c["expected"]["total_cost"]) * (1 + is_off(*baseline.read(c["instance"])) / 7) for c in cases]
    verdicts = [judge(case, {"total_cost": cost}, Tolerance()) for case, cost in zip(cases, costs, strict=True)]
    message = diagnose(verdicts, seconds=0)["message"]  # with no time for readings, none fits
    assert shared in message
    assert "1.14286 times ours" in message


def test_no_reading_is_offered_by_chance(named):
    def readings(replies):
        return named({id: {"total_cost": cost} for id, cost in replies.items()})[1].diagnosis.readings

    printed = 9.4760515582  # by Eq. (8)
    assert readings({"example-s3": round(printed, 5)})
    assert not readings({"example-s3": round(printed, 2)})
    others = {case["id"]: float(case["expected"]["total_cost"]) for case in select("grid-m[23]-s1-[ot]*").cases}
    assert not readings({"example-s3": printed} | {id: cost * 1.01 for id, cost in others.items()})
    assert not readings({"example-s3": printed} | others)  # these would be off too


def test_a_refuted_reading_does_not_come_back_beside_an_idle_one(named, monkeypatch):
    """Eq. (11) changes nothing at the edge, where no position is above zero."""
    monkeypatch.setattr("moqref._golden.check.diagnose.search.ALL_READINGS", (TRANSIT, EQ_11))
    cases = select(["grid-m3-s-minus2-[ot]*", "example-s1"]).cases
    replies = {case["id"]: transit(*baseline.read(case["instance"])) for case in cases}
    assert named(replies)[0] == ["transit"]
    assert named(replies | {"example-s3": {"total_cost": WORKED[3]}})[1].diagnosis.readings == []


def test_a_reading_is_named_beside_cases_that_are_no_number(named):
    replies = {"example-s3": 9.4760515582, "trap-underflow": "NaN", "trap-series-cut": "NaN"}
    ids, report = named({id: {"total_cost": cost} for id, cost in replies.items()})
    assert (ids, "In 2 failing cases, the total cost is no number" in report.diagnosis.message) == (["eq-8"], True)
