"""Levels that nearly tie: the differences of their costs, the search that uses them, and its budget."""

import random
from fractions import Fraction

import numpy as np
import pytest

import moqref
from moqref._engines.arithmetic.precision import working_precision
from moqref._input.shorthand import single, single_tables, system, system_tables
from moqref._planning.goal import Goal
from moqref._planning.screen import cost_scale
from support import agree

TWO = "two-parameter"
LAWS = [
    {"law": "poisson"},
    {"law": "poisson"},
    {"law": "negative-binomial", "variance_to_mean": "1.5"},
    {"law": "table", "history": [0, 1, 1, 2, 4]},
]


def nearly_tied(seed):
    """Demand is far below M or far above it, and one retailer often has all of it."""
    draw = random.Random(seed)
    policy = draw.choice(["refined", "s", TWO])
    law = draw.choice(LAWS)
    moq, rate = draw.choice([(18, 1), (25, 2), (30, Fraction(1, 2)), (4, 30), (6, 45)])
    rate = Fraction(8, 5) if "history" in law else Fraction(rate)
    lead = draw.randint(0, 2)
    backlog = draw.choice([1, 4, 19])
    shares = draw.choice([[], [1], [1], [1], [Fraction(1, 2)] * 2])
    retailers = [(rate * share, draw.randint(0, 1), draw.choice([1, 1, 2]), backlog) for share in shares]
    tables = single_tables(moq, rate, lead, 1, backlog, None, policy)
    tables = system_tables((moq, lead, draw.choice([1, 1, 3]), None, policy), *retailers) if shares else tables
    return Goal(moqref.load(tables | {"demand": law}), Fraction(draw.choice(["0", "0", "0.9", "0.95"]))), draw


def check_differences(seed):
    """Gives how many differences got a sign, though the first precision could not tell the costs apart."""
    goal, draw = nearly_tied(seed)
    levels = range(1 - goal.warehouse.moq, int(goal.warehouse.lead_demand) + 3)
    rules = [goal.rule(level, depth) for level in levels for depth in range(goal.depths)]
    rule = draw.choice(rules)
    signs = 0
    with working_precision(100):
        leader = goal.best_response(rule)
        found = list(goal.differences(leader, [other for other in rules if other != rule], 100).items())
        found = draw.sample(found, min(len(found), 6))
        found += [pair for other, _ in found[:2] for pair in goal.differences(leader, [other], 100, True).items()]
    with working_precision(700):
        own = Goal(goal.instance, goal.target if goal.instance.retailers else Fraction(0)).best_response(rule).cost
        for other, (lower, upper) in found:
            if (response := goal.best_response(other)).doubtful:
                continue
            difference = response.cost - own
            assert not (difference < lower or difference > upper), (seed, rule, other)
            assert difference.is_finite() or not upper.is_finite()
            signs += bool(lower > 0 or upper < 0) and bool(abs(difference) < 1e-12)
    return signs


def check_search(seed):
    """Against enclosing, at a high precision, every rule that the screen leaves."""
    goal, _ = nearly_tied(seed)
    found = moqref.optimize(goal.instance, fill_rate=goal.target or None, digits=20)
    levels = range(1 - goal.warehouse.moq, max(found.search.bounded_from, int(goal.warehouse.lead_demand)) + 3)
    close = np.argwhere(
        goal.lower_bounds(levels).T * float(cost_scale(goal.instance)) < float(found.runner_up.total_cost)
    )
    with working_precision(700):
        exactly = goal.has_fractions(levels[0])
        responses = [goal.best_response(goal.rule(levels[row], depth), exactly) for depth, row in close.tolist()]
        least = min(response.cost.upper() for response in responses)
        tied = [response for response in responses if not response.cost > least]
        best = max(tied, key=lambda response: (response.rule.level, response.rule.reset))
        others = [own.cost.mid() for own in responses if own.rule.level not in {own.rule.level for own in tied}]
        assert found.warehouse.base_stock == best.rule.level and found.warehouse.order_up_to in (None, best.rule.reset)
        assert [retailer.base_stock for retailer in found.retailers] == best.levels(True)
        assert {tie.base_stock for tie in found.ties} | {best.rule.level} == {own.rule.level for own in tied}
        assert agree(found.runner_up.margin, (min(others) - best.cost).str(10, radius=False), 7)


def test_the_differences_hold_the_true_ones():
    assert sum(map(check_differences, range(60))) >= 20


@pytest.mark.parametrize("seed", range(12))
def test_the_search_equals_enclosing_every_close_rule(seed):
    check_search(seed)


def test_near_ties_need_few_enclosures():
    """Stock costs the same at both sites, so that about M levels agree to many digits; and S_0 hardly matters."""
    for instance in (system((100, 2, 1), (12, 1, 1, 19)), single(60, 300, 0, 1, 19, None, TWO)):
        found = moqref.optimize(instance)
        assert (found.ties, found.search.ties_proved) == ([], True)
        assert found.runner_up.margin < 1e-20 and found.search.enclosed <= 10


def test_the_runner_up_costs_what_its_levels_cost():
    """Its fill rate is so near the target that the first precision would take the next S_1."""
    found = moqref.optimize(system((200, 0, 1, None, TWO), (1, 0, "0.5", 0)), fill_rate="0.9025")
    second = found.runner_up
    chosen = system(
        (200, 0, 1, second.base_stock, TWO, second.order_up_to), (1, 0, "0.5", 0, *second.retailer_base_stocks)
    )
    result = moqref.evaluate(chosen, digits=400)
    assert agree(second.total_cost, result.total_cost, 28)
    assert 0 < Fraction(result.to_dict()["retailers"][0]["fill_rate"]) - Fraction("0.9025") < 1e-100


def test_a_spent_budget_lists_ties_and_gives_the_right_cost(monkeypatch):
    instance = single(6, 300, 0, 1, 9, None, TWO)
    settled = moqref.optimize(instance)
    monkeypatch.setattr("moqref._planning.goal.Goal.differences", lambda *_, **__: {})
    monkeypatch.setattr("moqref._model.limits.TIE_WORK", 0)
    found = moqref.optimize(instance)
    listed = [(own.base_stock, own.order_up_to) for own in (found.warehouse, *found.ties)]
    assert (settled.ties, found.search.ties_proved, found.total_cost) == ([], False, settled.total_cost)
    assert (settled.warehouse.base_stock, settled.warehouse.order_up_to) in listed and len(listed) > 1
    assert any("limit of work" in note for note in found.notes)


def test_a_long_list_of_ties_says_that_it_is_cut(monkeypatch):
    """With demands of 0 or 4 and equal costs, each level from 0 to 4 costs 2."""
    tables = single_tables(1, 2, 0, 1, 1) | {"demand": {"law": "table", "history": [0, 4]}}
    assert sorted(tie.base_stock for tie in moqref.optimize(tables).ties) == [0, 1, 2, 3]
    monkeypatch.setattr("moqref._model.limits.LISTED_TIES", 2)
    found = moqref.optimize(tables)
    assert (found.total_cost, len(found.ties), found.notes[-1]) == (2, 2, "only the first 2 ties are listed")
