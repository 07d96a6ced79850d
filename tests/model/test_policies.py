"""The two-parameter policy and service targets, against float64, published figures and enclosing every R."""

import dataclasses
import random
from fractions import Fraction

import baseline
import pytest

import moqref
from moqref._engines.arithmetic.precision import ball, working_precision
from moqref._engines.simulator.system import order_size
from moqref._input.shorthand import example, single, system, system_tables
from moqref._model.instance import with_levels, with_warehouse
from moqref._model.policy import POLICIES
from moqref._planning.goal import Goal
from moqref._planning.response import best_response, system_at_level
from moqref._planning.screen import cost_scale, floors
from moqref._planning.search import Search
from support import EDGE, agree, instance_to_optimize

TWO = "two-parameter"


def free(instance, policy=TWO):
    return with_warehouse(with_levels(instance, None, [None] * len(instance.retailers)), policy=policy)


def check_against_brute_force(instance, target=None):
    best, second = sorted(baseline.enumerate_rules(*baseline.read(instance.to_dict()), target or 0))[:2]
    found = moqref.optimize(instance, fill_rate=target, digits=14)
    levels = [found.warehouse.base_stock, found.warehouse.order_up_to, *(r.base_stock for r in found.retailers)]
    assert levels == [best[1], best[2] if instance.warehouse.policy == TWO else None, *best[3:]], instance
    assert agree(found.total_cost, best[0], 10)
    assert found.runner_up.base_stock == second[1]
    assert agree(found.runner_up.total_cost, second[0], 10)
    return found


# Zheng and Federgruen (Operations Research 39, 1991), as the tests of stockpyl give them.
@pytest.mark.parametrize(
    ("rate", "s", "up_to", "cost"),
    [(10, 6, 40, 35.022), (25, 19, 56, 54.262), (50, 42, 108, 70.975), (75, 67, 86, 79.554)],
)
def test_published_costs_of_the_classic_policy(rate, s, up_to, cost):
    for moq in (1, up_to - s):
        result = moqref.evaluate(single(moq, rate, 0, 1, 9, s + 1, TWO, up_to))
        assert float(result.total_cost + 64 * result.warehouse.order_probability) == pytest.approx(cost, abs=5e-4)


@pytest.mark.parametrize("level", [-6, -3, -1, 2])
@pytest.mark.parametrize("policy", ["refined", "s"])
def test_the_other_policies_are_special_cases(policy, level):
    instance = example(level, policy)
    result = moqref.evaluate(with_warehouse(instance, policy=TWO, order_up_to=instance.warehouse.reset)).to_dict()
    assert result["warehouse"].pop("order_up_to") == instance.warehouse.reset
    assert result == moqref.evaluate(instance).to_dict()


@pytest.mark.parametrize(("level", "up_to"), [(-5, -4), (-2, 1), (1, 3), (2, 9), (-3, 12)])
def test_cost_equals_float64(level, up_to):
    instance = with_warehouse(example(level), policy=TWO, order_up_to=up_to)
    expected = baseline.evaluate(*baseline.read(instance.to_dict()), level)
    assert agree(moqref.evaluate(instance).total_cost, expected["total_cost"], 11)


def test_each_file_format_reads_the_policy(saved, cli):
    instance = single(4, 2, 0, 1, 9, 1, TWO, 3)
    values = instance.to_dict()["installation"]
    toml = "[installation]\n" + "".join(f"{key} = {value!r}\n" for key, value in values.items())
    sheet = f"{','.join(values)}\n{','.join(map(str, values.values()))}\n"
    for path in (saved(instance), saved(toml, "a.toml"), saved(sheet, "a.csv")):
        assert moqref.load(path).to_dict() == instance.to_dict()
        assert "order up to          3" in cli("evaluate", path).out


def test_optimum_equals_brute_force():
    draw = random.Random(1)
    found = [check_against_brute_force(instance_to_optimize(draw, TWO)).warehouse for _ in range(50)]
    assert sum(w.base_stock < w.order_up_to < w.states[-1] for w in found) >= 10
    assert sum(w.base_stock < 0 for w in found) >= 5


def test_optimum_across_blocks(monkeypatch):
    monkeypatch.setattr("moqref._planning.screen.BLOCK", 7)
    check_against_brute_force(system((12, 1, 1, None, TWO), (6, 0, 1, 9), (4, 1, 1, 9)), 0.97)


@pytest.mark.parametrize("policy", ["refined", "s", TWO])
def test_fill_rate_equals_brute_force(policy):
    draw = random.Random(policy)
    binding = 0
    for _ in range(25):
        instance = instance_to_optimize(draw, policy, (0, 1, 9))
        target = draw.choice([0.613, 0.907, 0.983])
        found = check_against_brute_force(instance, target)
        assert all(site.fill_rate >= target for site in found.retailers or [found.warehouse])
        binding += found.total_cost > moqref.optimize(instance, digits=14).total_cost
    assert binding >= 15


def every_depth(instance, level, target):
    top = level + instance.warehouse.moq - 1
    rules = (with_warehouse(instance, order_up_to=reset) for reset in range(top, level - 1, -1))
    return [best_response(system_at_level(rule, level), target).cost for rule in rules]


@pytest.mark.parametrize("target", [Fraction(0), Fraction(9, 10)])
@pytest.mark.parametrize("instance", [free(example(0)), single(9, "3.1", 1, 2, 5, None, TWO)])
def test_the_screens_are_below_the_costs_and_close_to_them(instance, target):
    levels = range(-instance.warehouse.moq - 1, 9)
    refined = floors(free(instance, "refined"), levels, target)
    scale = ball(cost_scale(instance))
    for level, row, (own,) in zip(levels, floors(instance, levels, target), refined, strict=True):
        with working_precision(200):
            pairs = list(zip(row, every_depth(instance, level, target), strict=True))
            pairs.append((own, best_response(system_at_level(free(instance, "refined"), level), target).cost))
            for floor, cost in pairs:
                assert not cost.is_finite() if floor == float("inf") else 0 <= cost - float(floor) * scale < 1e-4


@pytest.mark.parametrize(
    ("instance", "target"),
    [
        (system((50, 1, 1, None, TWO), ("0.3", 1, 2, 9), ("0.2", 0, 1, 4)), 0),
        (system((50, 0, 1, None, TWO), ("0.3", 1, 2, 0), ("0.2", 0, 1, 4)), "0.93"),
        # Under the uniform law these miss a tie by tiny amounts: in S_1, and in the fill rate against its target.
        (system((60, 0, 9, None, TWO), (1, 0, 1, 1)), 0),
        (single(40, 2, 0, 1, 0, None, TWO), "0.9"),
    ],
)
def test_a_deep_optimum_equals_enclosing_every_value_of_r(instance, target):
    found = moqref.optimize(instance, fill_rate=target, digits=5)
    target = Fraction(target)
    level = found.warehouse.base_stock
    depth = found.warehouse.states[-1] - found.warehouse.order_up_to
    with working_precision(400):
        costs = every_depth(instance, level, target)
        assert all(cost > costs[depth] for other, cost in enumerate(costs) if other != depth)
        assert min(abs(cost - costs[depth]).upper() for cost in costs[depth + 1 :] + costs[:depth]) < 1e-14
    assert not found.ties


@pytest.mark.parametrize(
    "instance",
    [system((40, 0, 1, 0, TWO), ("0.3", 1, 2, 0, 1), ("0.2", 0, 1, 1, 9)), single(40, "0.5", 0, 1, 0, 0, TWO)],
)
def test_a_target_that_only_some_deep_values_of_r_meet(instance):
    """The target lies between the fill rates at the depths 12 and 13, which the uniform law cannot tell apart."""
    instance = with_warehouse(instance, base_stock=-3)
    results = [moqref.evaluate(with_warehouse(instance, order_up_to=36 - k), digits=60).to_dict() for k in (12, 13)]
    target = sum(Fraction((result["retailers"] or [result["warehouse"]])[0]["fill_rate"]) for result in results) / 2
    instance = with_levels(with_warehouse(instance, order_up_to=36), -3, [None] * len(instance.retailers))
    with working_precision(400):
        costs = every_depth(instance, -3, target)
        assert min(range(40), key=lambda depth: costs[depth].mid()) == 12
    found = Search(Goal(instance, target), range(-3, -2)).cheapest()
    assert ([tie.rule.reset for tie in found.tied], found.proved) == ([36 - 12], True)


@pytest.mark.parametrize("policy", ["refined", TWO])
def test_the_bound_on_higher_levels_holds_with_a_target(policy):
    """Here a delay lowers the cost: the retailer holds less, and still meets its target."""
    search = Goal(system((2, 1, "0.01", None, policy), (2, 0, 1, 0)), Fraction(4, 5))
    with working_precision(128):
        rules = [[search.rule(level, depth) for depth in range(search.depths)] for level in range(14)]
        costs = [min(search.best_response(rule).cost for rule in own) for own in rules]
        assert all(search.beyond(level) < cost for level in range(14) for cost in costs[level:])
        assert min(cost.mid() for cost in costs) < costs[-1] - 0.2


def test_the_optimum_as_text_and_repr(cli, saved):
    path = saved(with_warehouse(example(0), policy=TWO))
    assert "S_0 = 2, R = 3, S_i = 4, 1, proven over S_0 >= -3 and S_0 <= R <= S_0 + M - 1" in cli("optimize", path).out
    assert repr(moqref.optimize(path, digits=5)) == (
        "Optimum(base_stock=2, order_up_to=3, retailer_base_stocks=[4, 1], total_cost=7.6075)"
    )
    assert moqref.sweep(path) == moqref.sweep(EDGE)


def test_free_backorders():
    for holding in (0, 1):
        found = moqref.optimize(system((30, 0, holding, None, TWO), (1, 0, 1, 0)))
        assert (found.warehouse.base_stock, found.total_cost, found.ties) == (-29, 0, [])
        assert any("no R costs anything" in note for note in found.notes)


def test_ties_between_pairs_of_levels():
    """With one retailer and no warehouse stock, S_0 and R trade for S_1 unit by unit."""
    found = moqref.optimize(system((2, 0, 50, None, TWO), (1, 0, 1, 9)), lowest=-3)
    tied = [(tie.base_stock, tie.order_up_to, *tie.retailer_base_stocks) for tie in found.ties]
    level = found.warehouse.base_stock
    up_to = found.warehouse.order_up_to
    own = found.retailers[0].base_stock
    assert (level, tied) == (-1, [(level - k, up_to - k, own + k) for k in (2, 1)])


def test_a_target_that_does_not_bind_changes_nothing():
    costs = {moqref.optimize(EDGE, fill_rate=target).to_dict()["total_cost"] for target in (None, 0, "0.5")}
    assert len(costs) == 1


def test_a_target_beyond_float64():
    found = moqref.optimize(single(3, 2, 1, 1, 0), fill_rate="0." + "9" * 40, digits=50)
    below = moqref.evaluate(single(3, 2, 1, 1, 0, found.warehouse.base_stock - 1), digits=50)
    rates = [Fraction(result.to_dict()["warehouse"]["fill_rate"]) for result in (below, found)]
    assert rates[0] < 1 - Fraction(1, 10**40) < rates[1]


def test_a_retailer_without_demand_needs_no_service():
    found = moqref.optimize(system((3, 0, 1), (1, 0, 1, 0), (0, 1, 1, 9)), fill_rate=0.9)
    assert (found.retailers[1].base_stock, found.fill_rate_target, found.paper_bounds) == (0, "0.9", None)


def test_a_fill_rate_that_cannot_be_told_from_the_target_is_taken_to_meet_it(monkeypatch):
    """At S_0 = -10 the fill rate differs from the target by less than 1e-300."""
    instance = single(200, 1, 0, 1, 0)
    assert moqref.optimize(instance, fill_rate="0.9425", digits=3).notes == []
    monkeypatch.setattr("moqref._model.limits.BITS", 300)
    found = moqref.optimize(instance, fill_rate="0.9425", digits=3)
    assert found.warehouse.base_stock == -10
    assert found.notes == ["at S_0 = -10 a fill rate could not be told from the target, and was taken to meet it"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fill-rate 1", "1 is impossible"),
        ("--fill-rate 95", "give 95% or 0.95"),
        ("--fill-rate -0.5", "must not be negative"),
        ("--fill-rate high", "must be a finite number"),
        ("--fill-rate 0.9 --method paper", "do not cover a fill rate target"),
    ],
)
def test_impossible_targets(refused, flags, message):
    assert message in refused("optimize", EDGE, *flags.split())


def test_other_refusals(refused, saved):
    assert "do not cover the two-parameter" in refused("optimize", saved(free(example(0))), "--method", "paper")
    assert "holding_cost: is zero" in refused("optimize", saved(system((3, 0, 0), (1, 0, 1, 0))), "--fill-rate", 0.9)


@pytest.mark.parametrize("policy", [("refined",), ("s",), ("two-parameter", 2)], ids=lambda policy: policy[0])
def test_a_policy_with_a_wrong_reset_gives_no_golden_value(monkeypatch, policy):
    """The fast path takes R from the policy. The records and the simulator must not, or they would share its fault."""
    tables = system_tables((4, 1, 1, 1, *policy), (1, 1, 2, 9, 5))
    right_order = order_size(-9, moqref.load(tables).warehouse)
    right = POLICIES[policy[0]]
    monkeypatch.setitem(
        POLICIES, right.name, dataclasses.replace(right, reset=lambda *levels: right.reset(*levels) + 1)
    )

    with pytest.raises(moqref.DisagreementError):
        moqref.golden(tables, tables=[])
    with pytest.raises(moqref.DisagreementError):
        moqref.evaluate(tables, method="plain")
    warehouse = moqref.load(tables).warehouse
    assert order_size(-9, warehouse) == right_order != warehouse.rule.order(-9)
