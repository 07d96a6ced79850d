"""Implementations that make each known mistake, written apart from the code that predicts them."""

from fractions import Fraction
from functools import partial
from itertools import pairwise

import baseline
import numpy as np
import pytest
from scipy import stats

import moqref
from moqref._arithmetic.precision import working_precision
from moqref._audit.truth import Truth
from moqref._base.shorthand import example
from moqref._conformance.diagnosis import predictions
from moqref._conformance.selection import select
from moqref._known_mistakes.catalog import READINGS
from support import WORKED, agree

CASES = select(["example-*", "grid-m[358]-*", "single-m6-*"]).cases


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


MISTAKES = {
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
    total, times = 0, np.arange(-1, 400)
    for r in instance.retailers:
        share, gap = float(r.demand_rate / instance.warehouse.demand_rate), times - r.lead_time - delay
        costs = np.where(gap > 0, float(r.holding_cost) * gap, -float(r.backlog_cost) * gap)
        own = np.arange(later + 1)[:, None]
        survives = stats.poisson.cdf(r.base_stock - own - 1, float(r.demand_rate) * np.arange(401))
        law = -np.diff(survives, prepend=1)
        total += share * stats.binom.pmf(own[:, 0], later, share) @ law @ costs
    return total


def test_eq_13_after_waiting(named):
    instance, total = example(-3), 0  # at the edge, every position is at most zero
    costs = {(n, r): unit_cost(instance, 1 + n, r) for n in range(1, 26) for r in range(20 if n == 1 else 3)}
    with working_precision(100):
        truth = Truth(instance)
        for position in range(-19, 1):
            total += sum(float(truth.units(position) * truth.backorder(position, *key)) * c for key, c in costs.items())
    assert named({"example-s-minus3": {"total_cost": total}})[0] == ["eq-13"]


def test_mirrored_positions(named):
    """At S_0 = 0 nothing waits. Mirrored, position p serves the demand that took the warehouse to p - 1."""
    (case,) = select("example-s0").cases
    law, rows = baseline.stationary(4, 0, 1.5, "refined"), []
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


def test_every_variant_predicts_something():
    """A variant that raised an error would be passed over in silence."""
    cases = {case["task"]: case for case in select(["example-s-minus1", "optimum-minima-close"]).cases}
    for reading in READINGS:
        for variant in reading.variants:
            assert predictions(variant, cases[reading.task]), reading.id


def test_mirrored_numbering_keeps_the_total_where_units_wait():
    (case,) = select("example-s-minus3").cases
    (mirrored,) = next(predictions(r.variants[0], case) for r in READINGS if r.id == "mirrored-positions")
    assert agree(mirrored["total_cost"], WORKED[-3], 12)


def test_it_says_when_none_fits(named):
    ids, report = named({"example-s3": {"total_cost": float(Fraction(WORKED[3]) * Fraction(101, 100))}})
    assert ids == []
    assert report.diagnosis.message.startswith("No known wrong reading fits")
