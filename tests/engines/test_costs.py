"""The ways to a cost, against each other and against values from elsewhere."""

import random

import baseline
import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moqref
from moqref._audit.paths import Paths
from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.arithmetic.stationary import absolute_law
from moqref._engines.compiler.evaluation import formula_evaluation
from moqref._engines.compiler.stationary import mpmath_model
from moqref._input.shorthand import example, single, system
from moqref._results.documents import leaves
from support import EDGE, WORKED, agree, systems

METHODS = ("lead-time", "positions")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", WORKED)
def test_worked_example(level, method):
    assert moqref.evaluate(example(level), method=method).to_dict()["total_cost"] == WORKED[level]


def test_worked_stationary_law():
    law = [
        "0.21140144497172825542",
        "0.20684301035416290035",
        "0.17516816178010585330",
        "0.40658738289400299094",
    ]
    warehouse = moqref.evaluate(EDGE, digits=20).to_dict()["warehouse"]
    assert (warehouse["states"], warehouse["stationary"]) == ([-3, -2, -1, 0], law)


@pytest.mark.parametrize("seed", range(6))
def test_methods_agree_to_50_digits_around_the_edge(seed):
    draw = random.Random(seed)
    moq = draw.randint(1, 8)
    retailers = [
        (
            f"{draw.randint(1, 30)}/{draw.randint(7, 13)}",
            draw.randint(0, 2),
            draw.randint(1, 3),
            9,
            draw.randint(0, 7),
        )
        for _ in range(1 + seed % 3)
    ]
    for level in (-moq, -moq + 1, -moq + 2, -1, 0, 1):
        instance = system((moq, draw.randint(0, 2), "0.7", level), *retailers)
        first, second = (moqref.evaluate(instance, method=method, digits=50) for method in METHODS)
        assert first.to_dict() == second.to_dict()


@given(systems(policies=["refined"], lowest=0))
def test_methods_agree_with_idle_retailers_and_zero_levels(instance):
    assert moqref.evaluate(instance).to_dict() == moqref.evaluate(instance, method="positions").to_dict()


@given(systems())
def test_fast_path_equals_the_sympy_formulas(instance):
    fast = dict(leaves(moqref.evaluate(instance, digits=40).to_dict()))
    for path, value in leaves(formula_evaluation(mpmath_model(instance, 300))):
        assert agree(value, fast.pop(path), 39) if hasattr(value, "_mpf_") else value == fast.pop(path)
    assert fast == {"demand.law": "poisson"}


@given(systems())
def test_cost_equals_a_float64_implementation(instance):
    tables = instance.to_dict()
    for retailer, exact in zip(tables["retailers"], instance.retailers, strict=True):
        retailer["demand_rate"] = float(exact.demand_rate)
    expected = baseline.evaluate(*baseline.read(tables), instance.warehouse.base_stock)
    assert agree(moqref.evaluate(instance).total_cost, expected["total_cost"], 10)


@given(
    st.integers(2, 70),
    st.sampled_from(["1e-9", "0.01", 1, 7, 40, 150]),
    st.integers(-75, 2),
    st.sampled_from([70, 200]),
)
def test_stationary_enclosures_hold_a_dense_solve(moq, rate, level, bits):
    instance = single(moq, rate, 0, 1, 1, level)
    with working_precision(bits):
        law = absolute_law(instance.warehouse)
    with working_precision(900):
        assert all(ball.contains(true) for ball, true in zip(law, Paths(instance).law.values(), strict=True))
        assert max(ball.rad() for ball in law) < 2.0 ** (30 - bits)


def test_a_closed_form_to_1000_digits():
    """M = 1, S = 1, λ = 1: one unit is left with probability 1/e, and the mean backorders are 1/e too."""
    with mpmath.workdps(1100):
        expected = mpmath.nstr(10 / mpmath.e, 1000, strip_zeros=False)
    for method in METHODS:
        assert moqref.evaluate(single(1, 1, 0, 1, 9, 1), digits=1000, method=method).to_dict()["total_cost"] == expected


@pytest.mark.parametrize("digits", [1, 2, 17, 300])
def test_fewer_digits_are_roundings_of_more(digits):
    many = dict(leaves(moqref.evaluate(EDGE, digits=400).to_dict()))
    for path, value in leaves(moqref.evaluate(EDGE, digits=digits).to_dict()):
        if isinstance(value, str) and not path.endswith(("name", "law")):
            assert agree(value, many[path], digits - 1)
            assert value == "0" or len(value.split("e")[0].replace(".", "").lstrip("0")) == digits


# From stockpyl 1.0.2 and its tests, by Lawrence Snyder. They are float64 results.
@pytest.mark.parametrize(
    ("installation", "cost"),
    [
        ((1, 6, 0, 1, 4, 8), "3.570106945770946"),
        ((1, 6, 0, 1, 4, 5), "6.590296024616344"),
        ((1, 18, 4, "0.08", "1.25", 105), "1.5450188691551778"),
        ((4, "1.5", 0, 1, 9, -3), "24.507526656632542"),
        ((12, 3, 0, 2, 5, -11), "39.16675440811195"),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_stockpyl_single_installations(installation, cost, method):
    assert agree(moqref.evaluate(single(*installation), method=method).total_cost, cost, 12)


@pytest.mark.parametrize("levels", [(0, 30), (-2, 5), (25, 1)])
def test_tables_by_backorders_equal_thinning(levels, monkeypatch):
    instance = system((150, 1, 1, -149), (2, 0, 2, 9, levels[0]), ("0.01", 2, 1, 4, levels[1]))
    by_tables = moqref.evaluate(instance)
    monkeypatch.setattr("moqref._engines.enclosures.lead_time._TABLE_STEP", 10**6)
    assert by_tables == moqref.evaluate(instance)


def test_exact_zeros():
    result = moqref.evaluate(system((3, 1, 1, -9, "s"), (2, 0, 1, 9, 4))).to_dict()
    zeros = [
        result["warehouse"]["on_hand"],
        *(result["retailers"][0][key] for key in ("on_hand", "fill_rate")),
    ]
    assert zeros == ["0"] * 3
    # With nothing on hand, the retailer owes what it is owed, plus a period's demand, less its level.
    assert agree(result["retailers"][0]["backorders"], float(result["warehouse"]["backorders"]) + 2 - 4, 14)


@pytest.mark.parametrize("instance", [example(-1, "s"), system((2, 0, 1, 1), (1, 0, 1, 9, -1))])
def test_positions_say_where_they_do_not_apply(instance):
    with pytest.raises(moqref.InputError, match="does not cover"):
        moqref.evaluate(instance, method="positions")


def test_unsettled_digits_print_no_number(cli, saved, monkeypatch):
    monkeypatch.setattr("moqref._model.limits.BITS", 200)
    result = cli("evaluate", saved(system((5, 1, 1, -2), ("1e-100", 1, 1, 9, 1))))
    assert (result.status, result.out) == (1, "")
    assert "could not be settled" in result.err


def test_results_are_mpf_and_leave_the_callers_precision_alone():
    import flint

    with mpmath.workdps(5), flint.ctx.workprec(20):
        costs = [
            moqref.evaluate(EDGE).total_cost,
            moqref.golden(EDGE, tables=[]).cases[0].expected.total_cost,
        ]
        moqref.optimize(EDGE)
        assert (mpmath.mp.dps, flint.ctx.prec) == (5, 20)
    assert [(isinstance(cost, mpmath.mpf), mpmath.nstr(cost, 30)) for cost in costs] == [(True, WORKED[-3])] * 2


@pytest.mark.parametrize("method", METHODS)
def test_command_line(cli, method):
    assert cli("evaluate", EDGE, "--method", method, "--json").json()["total_cost"] == WORKED[-3]
    assert WORKED[-3] in cli("evaluate", EDGE, "--method", method).out
