"""The optimum, the sweep and the comparison under a table and a negative binomial, against brute force."""

import random
from fractions import Fraction

import numpy as np
import pytest

import moqref
from brute_force import BruteForce, random_instance
from moqref._input.shorthand import system_tables
from moqref._planning.goal import Goal
from moqref._planning.screen import cost_scale
from support import EXAMPLES, agree

EXACT = EXAMPLES / "exact.toml"


def named(levels):
    return levels.base_stock, levels.order_up_to, *levels.retailer_base_stocks


def chosen(result):
    return result.warehouse.base_stock, result.warehouse.order_up_to, *(r.base_stock for r in result.retailers)


def brute_force(tables, lowest=None):
    own = tables.get("warehouse") or tables["installation"]
    most = max(tables["demand"].get("history", [15]))
    highest = most * (own["lead_time"] + 1) + 3
    lowest = 1 - own["moq"] if lowest is None else lowest
    return BruteForce(tables, lowest, highest, highest - lowest + 2 * most + 2)


def check_optimum(tables, target=None, lowest=None):
    """Gives the result, or None if some rule has several closed classes."""
    brute = brute_force(tables, lowest)
    try:
        found = moqref.optimize(tables, fill_rate=target, lowest=lowest, exact=brute.exact)
    except moqref.InputError as error:
        assert "closed classes" in str(error)
        with pytest.raises(ZeroDivisionError):
            list(brute.rules())
        return None
    rules = sorted(brute.rules(target))

    def name(rule, levels=None):
        own = levels or [best[0] for best in rule[3]]
        return rule[1], rule[2] if brute.own["policy"] == "two-parameter" else None, *own

    tied = [rule for rule in rules if rule[0] == rules[0][0]]
    others = [rule for rule in rules if rule[1] not in {own[1] for own in tied}]
    second = [rule for rule in others if rule[0] == others[0][0]][-1]
    assert (chosen(found), named(found.runner_up)) == (name(tied[-1]), name(second))
    levels = chosen(found)[2:]
    ties = [name(rule) for rule in tied[:-1]]
    for i, best in enumerate(tied[-1][3]):
        ties += [name(tied[-1], [*levels[:i], other, *levels[i + 1 :]]) for other in best[1:]]
    assert ([named(tie) for tie in found.ties], found.search.ties_proved) == (ties, True)
    if brute.exact:
        assert (str(found.total_cost), str(found.runner_up.margin)) == (str(tied[0][0]), str(second[0] - tied[0][0]))
        rounded = moqref.optimize(tables, fill_rate=target, lowest=lowest)
        assert (chosen(rounded), rounded.ties) == (chosen(found), found.ties)
        assert named(rounded.runner_up) == named(found.runner_up)
    else:
        assert agree(found.total_cost, tied[0][0], 10) and agree(found.runner_up.total_cost, second[0], 10)
    assert found.demand["law"] == tables["demand"]["law"]
    return found


def seeded(law, seed):
    draw = random.Random(seed)
    tables = random_instance(draw, law)
    target = draw.choice([None, None, "1/2", "0.9", "3/4"] + ["1"] * (law == "table"))
    return tables, target, draw.choice([None, None, None, -9])


def shop(history, moq, holding=1, backlog=4, **more):
    installation = {"moq": moq, "lead_time": 0, "holding_cost": holding, "backlog_cost": backlog, "policy": "refined"}
    return {"demand": {"law": "table", "history": history}, "installation": installation | more}


def test_the_known_optimum_as_a_fraction(cli):
    """The figure is from a separate prototype."""
    found = cli("optimize", EXACT, "--exact", "--json").json()
    levels = [site["base_stock"] for site in (found["warehouse"], *found["retailers"])]
    assert (found["total_cost"], levels, found["exact"]) == ("560444375821/55788550416", [2, 4, 1], True)


def test_the_optimum_under_a_table_equals_brute_force():
    """At the seeds 58 and 85 the chain's residual has no rounding error."""
    found = [check_optimum(*seeded("table", seed)) for seed in (*range(50), 58, 85)]
    assert found.count(None) >= 1 and sum(bool(result and result.ties) for result in found) >= 10


def test_the_optimum_under_a_negative_binomial_equals_brute_force():
    assert all(check_optimum(*seeded("negative-binomial", seed)) for seed in range(15))


def check_sweep(tables):
    brute = brute_force(tables, -9)
    rows = moqref.sweep(tables, lowest=-9, highest=brute.levels[-1], digits=14).rows
    for policy, found in (("refined", rows), ("s", [row.s_policy for row in rows])):
        for row, (cost, _, _, best) in zip(found, brute.rules(policy=policy), strict=True):
            assert row.retailer_base_stocks == [own[0] for own in best]
            assert agree(row.total_cost, float(cost), 10)


def check_comparison(tables):
    brute = brute_force(tables)
    found = moqref.compare(tables, digits=14)
    for row in found.policies[:3]:
        assert agree(row.total_cost, float(min(brute.rules(policy=row.policy))[0]), 10)
    expected = BruteForce(tables, -25, brute.levels[-1] + 15, 40).best_rule(found.best_rule.retailer_base_stocks)
    assert float(found.best_rule.lower) == pytest.approx(expected, abs=1e-7) == float(found.best_rule.upper)


@pytest.mark.parametrize("check", [check_sweep, check_comparison])
@pytest.mark.parametrize(("law", "seeds"), [("table", (0, 1, 2, 3, 4, 5)), ("negative-binomial", (0, 1, 2))])
def test_sweep_and_compare_equal_brute_force(check, law, seeds):
    for seed in seeds:
        check(seeded(law, seed)[0])


@pytest.mark.parametrize("command", ["optimize", "sweep", "compare"])
def test_several_closed_classes_are_refused(refused, saved, command):
    assert "2 closed classes, {0, 2}, {1, 3}" in refused(command, saved(shop([0, 2], 4)))


@pytest.mark.parametrize("command", ["optimize", "sweep", "compare", "optimize --grid warehouse.moq=2,3"])
def test_each_result_says_its_law(cli, command):
    name, *flags = command.split()
    assert "Demand follows a table, with at most 5 a period." in cli(name, EXACT, *flags).out
    document = cli(name, EXACT, *flags, "--json").json()
    assert document.get("results", [document])[0]["demand"]["law"] == "table"


@pytest.mark.parametrize("seed", range(8))
def test_the_screen_is_close_below_the_cost_of_a_fill_rate_of_one(seed):
    tables = seeded("table", seed)[0]
    brute = brute_force(tables)
    goal = Goal(moqref.load(tables), Fraction(1))
    floors = goal.lower_bounds(brute.levels) * float(cost_scale(goal.instance))
    costs = np.full(floors.shape, np.inf)
    for cost, level, reset, _ in brute.rules(1):
        depth = min(level + brute.own["moq"] - 1 - reset, goal.depths - 1)
        costs[brute.levels.index(level), depth] = float(cost)
    assert (floors <= costs).all() and np.allclose(floors, costs, atol=1e-6)


def test_a_table_allows_a_fill_rate_of_one_and_free_stock():
    served = moqref.optimize(shop([0, 1, 3], 2, lead_time=1), fill_rate=1, exact=True)
    assert (served.warehouse.base_stock, served.warehouse.fill_rate) == (6, 1)
    free = moqref.optimize(shop([0, 1, 3], 2, holding=0, lead_time=1), exact=True)
    assert (free.warehouse.base_stock, free.total_cost, free.notes) == (6, 0, ["no higher S_0 costs more"])


@pytest.mark.parametrize("flags", ["", "--json", "--csv", "--grid installation.lead_time=0"])
def test_a_target_that_a_negative_binomial_meets_exactly(cli, saved, flags):
    """Demand is geometric, so that a level of 2 serves 3/4 at once, and leaves 5/4 on hand."""
    tables = {"demand": {"law": "negative-binomial", "variance_to_mean": 2}}
    path = saved(tables | {"installation": {"moq": 1, "demand_rate": 1, "holding_cost": 1}})
    result = cli("optimize", path, "--fill-rate", "75%", *flags.split())
    assert "1.25000" in result.out and "proven over" not in result.out
    assert "at S_0 = 2 a fill rate could not be told from the target, and was taken to meet it" in result.err


def test_a_retailer_can_meet_its_target_exactly():
    """At S_0 = 0 the retailer is owed one geometric demand, and S_1 = 3 serves 11/16 at once."""
    tables = system_tables((1, 0, 99), (1, 0, 1, 0)) | {"demand": {"law": "negative-binomial", "variance_to_mean": 2}}
    found = moqref.optimize(tables, fill_rate="11/16")
    assert chosen(found) == (0, None, 3) and len(found.search.reservations) == 1


def test_a_tied_level_that_costs_nothing_is_listed_with_every_r():
    assert len(check_optimum(shop([1, 2], 5, backlog=0, policy="two-parameter")).ties) == 9


def test_a_study_in_fractions_is_not_said_to_be_rounded(cli):
    text = cli("optimize", EXACT, "--exact", "--grid", "warehouse.moq=4").out
    assert "560444375821/55788550416" in text and "rounded" not in text
