"""The comparison of policies, the best rule and the mean-delay approximation."""

import random
from decimal import Decimal
from fractions import Fraction

import baseline
import numpy as np
import pytest
from flint import arb
from scipy import stats

import moqref
from moqref._engines.arithmetic.precision import settle, working_precision
from moqref._engines.enclosures.mean_delay import MeanDelay
from moqref._input.shorthand import example, single, system
from moqref._planning.best_rule import Window
from moqref._planning.mean_delay import MeanDelayGoal
from support import EDGE, agree, instance_to_optimize

TWO = "two-parameter"
IRREGULAR = single(50, 40, 0, 1, 19)


# From a float64 prototype that shares no code with moqref.
@pytest.mark.parametrize(
    ("instance", "refined", "two", "levels", "best"),
    [
        (EDGE, "7.618570", "7.607516", (2, 3), "7.607516"),
        (system((12, 1, 1), (6, 0, 1, 9), (4, 1, 1, 9)), "14.879338", "14.650147", (12, 16), "14.650147"),
        (single(40, 20, 0, 19, 1), "22.367293", "20.097011", (-20, 13), "20.097011"),
        (IRREGULAR, "29.139485", "28.909982", (40, 48), "28.283288"),
    ],
)
def test_prototype_figures(instance, refined, two, levels, best):
    found = moqref.compare(instance)
    rows = {row.policy: row for row in found.policies}
    costs = rows["refined"].total_cost, rows[TWO].total_cost, found.best_rule.lower, found.best_rule.upper
    assert list(rows) == ["refined", "s", TWO, "mean-delay"]
    assert [f"{float(cost):.6f}" for cost in costs] == [refined, two, best, best]
    assert (rows[TWO].warehouse.base_stock, rows[TWO].warehouse.order_up_to) == levels


def mean_delay_costs(warehouse, retailers, level):
    """The approximate cost of the warehouse, and of each retailer at each level, in float64."""
    stock, owed = (
        baseline.evaluate(warehouse | {"holding_cost": h, "backlog_cost": 1 - h}, [], level)["total_cost"]
        for h in (1, 0)
    )
    counts = np.arange(150)
    costs = []
    gaps = counts[:, None] - counts
    for r in retailers:
        law = stats.poisson.pmf(counts, r["demand_rate"] * (r["lead_time"] + 1 + owed / warehouse["demand_rate"]))
        costs.append(np.where(gaps > 0, r["holding_cost"] * gaps, -r["backlog_cost"] * gaps) @ law)
    return warehouse["holding_cost"] * stock, costs


def check_comparison(instance):
    found = moqref.compare(instance).to_dict()
    warehouse, retailers = baseline.read(instance.to_dict())
    lower, upper = (Fraction(found["best_rule"][end]) for end in ("lower", "upper"))
    assert 0 < upper - lower < lower / 10**28
    expected = baseline.best_rule_cost(warehouse, retailers, found["best_rule"]["retailer_base_stocks"])
    assert agree(found["best_rule"]["lower"], expected, 8), instance
    for row in found["policies"]:
        assert Fraction(row["total_cost"]) >= lower
        assert abs(Fraction(row["total_cost"]) / lower - 1 - Fraction(row["excess"])) < Fraction(1, 10**27)
    if retailers:
        row = found["policies"][3]
        options = []
        for level in range(1 - warehouse["moq"], 45):
            own, costs = mean_delay_costs(warehouse, retailers, level)
            options.append((own + sum(cost.min() for cost in costs), level, [int(cost.argmin()) for cost in costs]))
        approximate, level, levels = min(options)
        assert (row["warehouse"]["base_stock"], [r["base_stock"] for r in row["retailers"]]) == (level, levels)
        assert agree(row["approximate_cost"], approximate, 10)
        chosen = [r | {"base_stock": own} for r, own in zip(retailers, levels, strict=True)]
        assert agree(row["total_cost"], baseline.evaluate(warehouse, chosen, level)["total_cost"], 10)
    return found


def test_against_float64():
    draw = random.Random(3)
    instances = [instance_to_optimize(draw, "refined") for _ in range(14)]
    instances += [single(rate + draw.randint(6, 12), rate, 0, 1, 19) for rate in (25, 30, 35, 40)]
    found = [check_comparison(instance) for instance in instances]
    assert sum(Decimal(result["policies"][2]["excess"]) > 0 for result in found) >= 2


def test_the_rule_that_is_shown_has_the_cost_that_is_claimed():
    rule = moqref.compare(IRREGULAR).best_rule
    warehouse, _ = baseline.read(IRREGULAR.to_dict())

    def after(x):
        step = next(step for step in rule.steps if step.highest is None or x <= step.highest)
        y = step.order_up_to if step.quantity is None else x + step.quantity
        assert y == x or y >= x + 50
        return y

    matrix = np.zeros((130, 130))
    for y in range(130):
        np.add.at(matrix[y], [after(y - d) for d in range(150)], baseline.pmf(40, 150))
    cost = baseline.solve(matrix) @ baseline.period_tables(warehouse, [], range(130))[0][0][:, 0]
    assert agree(rule.upper, cost, 11)
    assert [step.order_up_to for step in rule.steps] == [48, None, 86, None, None]


@pytest.mark.parametrize("positions", [range(-30, 150), range(38, 150), range(-30, 70)])
def test_the_bounds_hold_for_a_poor_guess_and_a_narrow_window(positions):
    """Inside a narrow window the best cost is too high, so that only the bounds on what lies outside can hold."""
    instance = single(50, 40, 0, 1, 19, 40, TWO, 48)
    best = 28.2832881180428
    with working_precision(150):
        window = Window(instance, positions)
        start = [positions.index(max(x + 50, 48) if x < 40 and x + 50 in positions else x) for x in positions]
        *lower, upper = window.bounds(start, window.values(start))
        assert min(lower) < best - 0.1 and upper > best + 0.1
        below, inside, above, upper = window.bounds(*window.improve(start, arb(1e-20)))
        assert min(below, inside, above) < best + 1e-12 and upper > best - 1e-12
        assert bool(inside > best + 0.1) == (len(positions) < 180)


@pytest.mark.parametrize("instance", [single(1, 6, 0, 1, 4, 12), system((1, 0, 3, 12), (6, 0, 1, 4, 9))])
def test_the_lower_bound_holds_for_a_window_above_the_best_position(instance):
    tables = baseline.period_tables(*baseline.read(instance.to_dict()), range(-20, 12))
    best = sum(cost[:, -1 if len(cost[0]) == 1 else 9] for cost, _ in tables).min()
    with working_precision(100):
        window = Window(instance, range(11, 30))
        rule = [1, *range(1, 19)]
        below, inside, _, _ = window.bounds(rule, window.values(rule))
        assert below < best < inside


def test_the_bounds_are_rounded_outward_and_the_excess_to_decimal_places():
    found = moqref.compare(IRREGULAR, digits=3).to_dict()
    assert (found["best_rule"]["lower"], found["best_rule"]["upper"]) == ("28.2", "28.3")
    assert [row["excess"] for row in found["policies"]] == ["0.030", "0.030", "0.022", "0.030"]


def test_without_an_moq_the_best_rule_is_the_newsvendors():
    """The cost is from stockpyl 1.0.2. With 200 digits, the enclosure still meets the policy's own cost."""
    found = moqref.compare(single(1, 6, 0, 1, 4), digits=200).to_dict()
    assert agree(found["best_rule"]["lower"], "3.570106945770946", 12)
    assert agree(found["best_rule"]["lower"], found["policies"][0]["total_cost"], 198)
    assert {row["excess"] for row in found["policies"]} == {"0." + "0" * 200}


@pytest.mark.parametrize(
    "instance",
    [
        single(5, "1e-30", 0, 1, 9),
        single(4, 2, 0, "1e400", "9e400"),
        system((3, 0, 2), (60, 0, 1, 9)),
        system((4, 1, 1), (1, 1, 2, 9), (0, 0, 1, 4), (1, 0, 1, 0)),
    ],
)
def test_extreme_instances(instance):
    found = moqref.compare(instance, digits=20).to_dict()
    assert agree(found["best_rule"]["lower"], found["best_rule"]["upper"], 18)
    assert Decimal(found["best_rule"]["lower"]) <= min(Decimal(row["total_cost"]) for row in found["policies"])


def test_the_mean_delay_evaluation():
    instance = example(-1)
    own, costs = mean_delay_costs(*baseline.read(instance.to_dict()), -1)
    found = settle(lambda: MeanDelay(instance).evaluation(), 20, "")
    assert agree(found["total_cost"], own + costs[0][5] + costs[1][2], 11)
    # With stock to spare there is next to no delay, and the approximation is the model.
    approximate = settle(lambda: MeanDelay(example(60)).evaluation(), 20, "")
    assert approximate.items() <= moqref.evaluate(example(60), digits=20).to_dict().items()


def test_text_and_picture(cli, saved, tmp_path):
    text = cli("compare", saved(IRREGULAR), "--plot", tmp_path / "a.svg").out
    assert "19 <= X <= 36  up to 86" in text
    assert "S_i" not in text and "29.1395  0.030272\n" in text
    assert "best rule" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    line = moqref.compare(IRREGULAR).plot().axes[0].lines[0]
    orders = dict(zip(*line.get_data(), strict=True))
    assert [orders[x] for x in (-5, 10, 20, 38, 40)] == [53, 50, 66, 50, 0]


def test_the_limit_on_the_rules_window_is_checked_before_the_work(refused, monkeypatch):
    monkeypatch.setattr("moqref._planning.search.Search.rank", None)
    monkeypatch.setattr("moqref._model.limits.RULE_STATES", 10)
    assert "spans over 10 positions, the limit" in refused("compare", EDGE)


@pytest.mark.parametrize(
    "instance", [system((3, 0, 1), (1, 0, 1, 0)), system((3, 0, 0), (1, 0, 0, 0)), single(3, 1, 0, 1, 0)]
)
def test_free_backorders_cost_nothing_under_any_policy(instance):
    found = moqref.compare(instance)
    assert {(row.total_cost, row.excess) for row in found.policies} == {(found.best_rule.lower, found.best_rule.upper)}
    assert found.best_rule.upper == 0


def test_free_stock_is_refused(refused, saved):
    assert "no finite optimum" in refused("compare", saved(system((3, 0, 0), (1, 0, 1, 9))))


def test_the_mean_delays_screen_is_below_its_costs():
    goal = MeanDelayGoal(system((12, 1, 3), (6, 0, 1, 9), (4, 1, 1, 9)))
    levels = range(-11, 30)
    with working_precision(100):
        costs = np.array([float(goal.best_response(goal.rule(level)).cost) for level in levels])
    floors = 9 * goal.lower_bounds(levels)[:, 0]
    assert (0.9 * costs < floors).all() and (floors < costs).all()
