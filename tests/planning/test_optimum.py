import csv
import io
import random
import re
from fractions import Fraction

import baseline
import pytest
from hypothesis import given

import moqref
from moqref._engines.arithmetic.precision import ball, working_precision
from moqref._input.shorthand import example, single, system
from moqref._planning.response import best_response, system_at_level
from moqref._planning.screen import cost_scale, floors
from support import EDGE, EXAMPLES, WORKED, agree, systems


def levels(result):
    return result.warehouse.base_stock, *(retailer.base_stock for retailer in result.retailers)


def random_instance(draw):
    moq = draw.randint(1, 10)
    policy = draw.choice(["refined", "refined", "s"])
    rates = [draw.choice([0.5, 1, 2, 3, 5]) for _ in range(draw.randint(0, 2))]
    if not rates:
        return single(moq, draw.choice([1, 3, 8]), draw.randint(0, 2), draw.choice([1, 9, 99]), 4, None, policy)
    retailers = [(rate, draw.randint(0, 1), draw.choice([1, 2]), draw.choice([4, 9, 19])) for rate in rates]
    return system((moq, draw.randint(0, 2), draw.choice([0.5, 1, 2, 3]), None, policy), *retailers)


def test_optimum_equals_brute_force():
    draw = random.Random(0)
    several = 0
    at_edge = 0
    for _ in range(150):
        instance = random_instance(draw)
        brute = baseline.enumerate_levels(*baseline.read(instance.to_dict()))
        best, second = sorted(brute, key=lambda row: row["total_cost"])[:2]
        found = moqref.optimize(instance)
        assert levels(found) == (
            best["warehouse"]["base_stock"],
            *(r["base_stock"] for r in best["retailers"]),
        )
        assert agree(found.total_cost, best["total_cost"], 10)
        assert found.runner_up.base_stock == second["warehouse"]["base_stock"]
        assert float(found.runner_up.margin) == pytest.approx(second["total_cost"] - best["total_cost"], abs=1e-10)
        costs = [float("inf"), *(row["total_cost"] for row in brute)]
        several += sum(a > b < c for a, b, c in zip(costs, costs[1:], costs[2:], strict=False)) > 1
        at_edge += instance.warehouse.moq > 1 and found.warehouse.base_stock == 1 - instance.warehouse.moq
    assert min(several, at_edge) >= 5


def check_screen(instance, span):
    for level, (bound,) in zip(span, floors(instance, span), strict=True):
        floor = Fraction(bound) * cost_scale(instance)
        with working_precision(200):
            cost = best_response(system_at_level(instance, level)).cost
            assert ball(floor) <= cost
            assert ball(floor + Fraction(1, 10**4)) > cost


@given(systems())
def test_the_screen_is_below_the_cost_and_close_to_it(instance):
    check_screen(instance, range(-instance.warehouse.moq - 2, 6))


def test_the_screen_across_blocks_and_dropped_demands(monkeypatch):
    monkeypatch.setattr("moqref._planning.screen.BLOCK", 17)
    check_screen(system((90, 1, 1), (3, 1, 2, 9), (2, 0, 1, 4)), range(-92, 20))


def test_worked_example(cli):
    found = cli("optimize", EDGE, "--json", "--digits", 11).json()
    assert (found["total_cost"], found["search"]["lowest"]) == ("7.6185696652", -3)
    assert "S_0 = 2, S_i = 4, 1, proven over S_0 >= -3" in cli("optimize", EDGE).out


def test_near_tie():
    found = moqref.optimize(system((3, 0, 2), (60, 0, 1, 9)), digits=4)
    assert (levels(found), found.ties, found.runner_up.base_stock) == ((-1, 134), [], 0)
    assert found.runner_up.to_dict()["margin"] == "7.663e-26"


def test_exact_ties_are_reported():
    """With one retailer and no warehouse stock, the S policy trades S_0 for S_1 unit by unit."""
    found = moqref.optimize(system((3, 0, 5, None, "s"), (1, 0, 1, 9)), lowest=-4)
    tied = [levels(found), *((tie.base_stock, *tie.retailer_base_stocks) for tie in found.ties)]
    assert sorted(tied) == [(-4, 7), (-3, 6), (-2, 5)]


# From stockpyl 1.0.2 and its tests, by Lawrence Snyder. The serial costs are less the stock in transit.
@pytest.mark.parametrize(
    ("instance", "best", "cost", "digits"),
    [
        (single(1, 6, 0, 1, 4), (8,), "3.570106945770946", 12),
        (single(1, 18, 4, "0.08", "1.25"), (105,), "1.5450188691551778", 12),
        (system((1, 1, 1), (5, 0, 3, 20)), (13, 8), "16.3391", 3),
        (system((1, 2, 1), (2, 1, 2, 9)), (6, 7), "8.9163", 3),
    ],
)
def test_stockpyl_optima(instance, best, cost, digits):
    found = moqref.optimize(instance)
    assert levels(found) == best
    assert agree(found.total_cost, cost, digits)


def test_the_papers_bound_can_miss_the_optimum(cli, saved):
    instance = system((3, 2, "0.001"), (3, 0, 1, 99))
    found = moqref.optimize(instance)
    bounds = found.paper_bounds
    assert (found.warehouse.base_stock, bounds.tight_upper_bound, bounds.contain_result) == (20, 18, False)
    assert moqref.optimize(instance, method="paper").warehouse.base_stock == 18
    assert moqref.optimize(instance, method="paper", epsilon="1e-9").warehouse.base_stock == 20
    assert "may be better" in cli("optimize", saved(instance), "--method", "paper").out


def test_the_range_extends_downward():
    instance = system((49, 0, "1e25"), (50, 0, 1, 9))
    assert moqref.optimize(instance).warehouse.base_stock >= -48
    found = moqref.optimize(instance, lowest=-70, digits=6)
    assert (found.warehouse.base_stock, found.search.lowest, found.to_dict()["total_cost"]) == (
        -57,
        -70,
        "41.4086",
    )


def test_the_papers_bounds_do_not_depend_on_the_range():
    bounds = [moqref.optimize(EDGE, lowest=lowest).paper_bounds for lowest in (None, 6)]
    assert [(b.tight_upper_bound, b.contain_result) for b in bounds] == [(4, True), (4, False)]


def test_a_tiny_epsilon():
    """With M = 1 and L_0 = 0, a unit is late if it is among the demands past S_0."""
    bound = moqref.optimize(system((1, 0, 1), (1, 0, 1, 4)), epsilon="1e-930").paper_bounds.loose_upper_bound
    late = [moqref.evaluate(single(1, 1, 0, 0, "1e930", level)).total_cost for level in (bound - 1, bound)]
    assert late[0] > 1 > late[1]


def test_a_holding_cost_below_the_working_precision():
    found = moqref.optimize(system((2, 0, "1e-80"), (1, 0, 1, 9)), digits=5)
    costs = [
        moqref.evaluate(system((2, 0, "1e-80", found.warehouse.base_stock + k), (1, 0, 1, 9, 2)), digits=120).total_cost
        for k in (-1, 0, 1)
    ]
    assert costs[0] > costs[1] < costs[2]


@pytest.mark.parametrize(
    "instance", [system((3, 0, 0), (1, 0, 1, 9)), system((3, 0, 1), (1, 0, 0, 9)), single(3, 1, 0, 0, 9)]
)
def test_no_finite_optimum(instance, refused, saved):
    assert "holding_cost: is zero, so there is no finite optimum" in refused("optimize", saved(instance))


def test_free_backorders_have_a_finite_optimum():
    for holding in (0, 1):
        found = moqref.optimize(system((3, 0, holding), (1, 0, 0, 0)))
        assert (levels(found), found.total_cost, len(found.notes)) == ((-2, 0), 0, 2 - holding)


def test_sweep_against_float64():
    result = moqref.sweep(EDGE)
    warehouse, retailers = baseline.read(example(0).to_dict())
    assert [row.base_stock for row in result.rows] == list(range(-5, 6))
    assert [row.regime for row in result.rows[1:6]] == [
        "below-edge",
        "edge",
        "negative",
        "negative",
        "non-negative",
    ]
    assert (result.edge, result.optimum.base_stock) == (-3, 2)
    for policy in ("refined", "s"):
        brute = baseline.enumerate_levels(warehouse | {"policy": policy}, retailers, -5)
        for row, expected in zip(result.rows, brute, strict=False):
            costs = row if policy == "refined" else row.s_policy
            assert costs.retailer_base_stocks == [r["base_stock"] for r in expected["retailers"]]
            assert agree(costs.total_cost, expected["total_cost"], 10)
            assert agree(
                costs.warehouse_holding_cost + costs.retailer_holding_cost + costs.backlog_cost,
                costs.total_cost,
                12,
            )


def test_sweep_with_the_files_levels_as_csv(cli):
    rows = csv.DictReader(io.StringIO(cli("sweep", EDGE, "--from", -6, "--to", 3, "--keep-levels", "--csv").out))
    costs = {int(row["base_stock"]): row["total_cost"] for row in rows}
    assert {level: costs[level] for level in WORKED} == WORKED


def test_sweep_without_an_optimum_needs_an_end(cli, refused, saved):
    path = saved(system((3, 0, 0), (1, 0, 1, 9)))
    assert "say where the sweep is to end" in refused("sweep", path)
    assert cli("sweep", path, "--to", 2, "--json").json()["optimum"] is None


def test_plot(cli, refused, tmp_path):
    assert "7.6186 *" in cli("sweep", EDGE, "--digits", 5, "--plot", tmp_path / "a.svg").out
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(label in picture for label in ("edge −M+1 = −3", "optimum at 2", "S policy", "chosen afresh"))
    assert "png" in refused("sweep", EDGE, "--plot", tmp_path / "a.bmp")


def test_a_long_sweep_shows_the_rows_that_matter(cli, saved):
    path = saved(single(60, 9, 0, 1, 19))
    best = moqref.optimize(path).warehouse.base_stock
    every = range(-61, best + 4)

    def shown(*flags):
        return list(map(int, re.findall(r"(?m)^(-?\d+) +[a-z]", cli("sweep", path, *flags).out)))

    assert shown() == [level for level in every if min(abs(level - mark) for mark in (-59, 0, best)) <= 3]
    assert shown("--all") == list(every) and f"of {len(every)} rows; --all" in cli("sweep", path).out
    assert len(cli("sweep", path, "--csv").out.splitlines()) - 1 == len(every)
    assert [row["base_stock"] for row in cli("sweep", path, "--json").json()["rows"]] == list(every)


@pytest.mark.parametrize(
    ("name", "output"), [("edge.toml", "a.toml"), ("exact.toml", "a.toml"), ("single.json", "a.json")]
)
def test_the_written_instance_has_the_best_levels(cli, tmp_path, name, output):
    found = cli("optimize", EXAMPLES / name, "-o", tmp_path / output, "--json").json()
    assert cli("evaluate", tmp_path / output, "--json").json().items() <= found.items()


def test_several_instances_are_written_as_json_and_never_over_their_source(cli, refused, saved, tmp_path):
    grid = "optimize", EDGE, "--grid", "warehouse.policy=s,two-parameter", "-o"
    assert "TOML holds one instance" in refused(*grid, tmp_path / "a.toml")
    cli(*grid, tmp_path / "a.json")
    assert [x.warehouse.levels for x in moqref.load_all(tmp_path / "a.json")] == [
        {"base_stock": 2},
        {"base_stock": 2, "order_up_to": 3},
    ]
    path = saved(example(0))
    assert "is the instance's own file" in refused("optimize", path, "-o", path)


def test_a_target_in_per_cent_needs_no_backlog_cost(cli, refused, saved):
    path = saved({"installation": {"moq": 3, "demand_rate": 2, "holding_cost": 1}})
    expected = moqref.optimize(single(3, 2, 0, 1, 0), fill_rate="0.95")
    assert cli("optimize", path, "--fill-rate", "95%", "--json").json() == expected.to_dict()
    assert moqref.study("optimize", path, fill_rate="95%").results[0].total_cost == expected.total_cost
    assert "backlog_cost: is missing" in refused("optimize", path)
