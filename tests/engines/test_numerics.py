"""Inputs that have broken similar tools and our dependencies. The values come from a separate implementation."""

import math
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest
import sympy as sp

import moqref
from moqref._engines.arithmetic import distribution
from moqref._engines.arithmetic.precision import ball, decimal, working_precision
from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.compiler.arithmetics import balls, exact, floats
from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._engines.simulator.system import order_size
from moqref._input.shorthand import example, single, system
from moqref._model.demand import NegativeBinomial
from moqref._model.measures import measures_on_request
from moqref_derivations import FORMULAS, notation
from support import EDGE, ROOT, WORKED, agree

COSTS = {
    "early stop of a series": (((10, 0, 1, 200), (200, 0, 1, 9, 220)), "38.9455348086861123530270844908"),
    "nearly reducible chain": (((5, 1, 1, -2), ("1e-30", 1, 1, 9, 1)), "3.00000000000000000000000000001"),
    "zero taken as missing": (
        ((3, 0, 1, 1), (0, 0, 1, 9, 1), (2, 0, 1, 9, 4)),
        "5.61482973156456919703151474788",
    ),
    "float leaks in": (((3, 1, 1, 1), (1, 0, 1, 9, 2), (2, 1, 1, 9, 6)), "23.3394249515176857475974248091"),
    "hidden delay, L0 = 0": (((1, 0, 1, 1), (1, 0, 1, 9, 2)), "3.47558782209424818906520487483"),
    "hidden delay, L0 = 1": (((1, 1, 1, 1), (1, 0, 1, 9, 2)), "6.82993035283116064666766067123"),
    "reversed limits": (((4, 1, 1, -6), (1, 1, 2, 9, 5), ("0.5", 0, 1, 4, 2)), WORKED[-6]),
}


@pytest.mark.parametrize("kind", COSTS)
def test_cost(kind):
    instance = system(*COSTS[kind][0])
    cost = COSTS[kind][1]
    (case,) = moqref.golden(instance, tables=[], measures=measures_on_request()).to_dict()["cases"]
    assert case["expected"] | {"demand": {"law": "poisson"}} == moqref.evaluate(instance).to_dict()
    assert case["expected"]["total_cost"] == cost
    assert "positions/mpmath" in case["compared"]


def test_tiny_stationary_probability():
    warehouse = moqref.evaluate(system(*COSTS["early stop of a series"][0]), digits=8).to_dict()["warehouse"]
    assert warehouse["stationary"][warehouse["states"].index(201)] == "1.9525877e-72"


def test_cancelling_tails():
    instance = system((2, 0, 1, 60), (1, 0, 1, 9, 60))
    results = [moqref.evaluate(instance, digits=12, method=method) for method in ("lead-time", "positions")]
    results.append(moqref.golden(instance, digits=12, tables=[]).cases[0].expected)
    assert [result.to_dict()["retailers"][0]["backorders"] for result in results] == ["7.48719238391e-85"] * 3


def test_a_rate_below_the_range_of_float64():
    """Y is nearly uniform on -2 ... 2. On hand: 3/5 at the warehouse and 3/5 at the retailer; backorders: 1/5."""
    instance = system((5, 1, 1, -2), ("1e-400", 1, 1, 9, 1))
    assert agree(moqref.golden(instance).to_dict()["cases"][0]["expected"]["total_cost"], 3, 29)


def test_idle_retailer_has_no_fill_rate():
    idle = moqref.evaluate(system(*COSTS["zero taken as missing"][0])).retailers[0]
    assert (idle.on_hand, idle.backorders, idle.fill_rate) == (1, 0, None)


def test_moq_is_a_minimum_and_not_a_multiple():
    order = CompiledModel(single(12, 1, 0, 1, 1, 24), exact())["order"]
    assert [order(23), order(11)] == [order_size(x, single(12, 1, 0, 1, 1, 24).warehouse) for x in (23, 11)] == [12, 13]


@pytest.mark.parametrize("arithmetic", [exact, balls, lambda: floats(100)])
def test_compiled_sums_and_quotients(arithmetic):
    k = notation.k
    m = notation.m
    model = CompiledModel(example(-3), arithmetic())
    assert model.function([m], sp.Sum(k + 1, (k, 0, m)))(-3) == 0
    assert model.function([m], sp.Sum(k + 1, (k, m, 0)))(3) == 0
    assert not isinstance(model.function([k, m], k / (k + m))(1, 2), float)


def test_every_infinite_sum_has_a_bound():
    model = CompiledModel(example(-3), balls())
    for formula in FORMULAS.values():
        assert not formula.expression.has(sp.oo) or formula.tails
        for form in (formula.printed, formula.corrected):
            assert form is None or model.function(formula.symbols, form, formula.defines.kind)
    k = notation.k
    assert model.function([], sp.Sum(k**2 * notation.demand(0, 2, k), (k, 0, sp.oo)))().contains(3 + 3**2)
    with pytest.raises(moqref.InputError, match="infinite sum"):
        model.function([], sp.Sum(notation.renewal(0, k), (k, 0, sp.oo)))


def with_cost(level, ratio):
    """The worked example with this variance over the mean, and its cost where nothing is cut early."""
    if ratio == 1:
        return example(level), WORKED[level]
    instance = moqref.load(
        example(level).to_dict() | {"demand": {"law": "negative-binomial", "variance_to_mean": ratio}}
    )
    return instance, moqref.evaluate(instance).to_dict()["total_cost"]


@contextmanager
def cut_early(instance, past):
    """Cut every law of demand so far past its mean. This gives the stationary law, which is not cut."""
    with working_precision(128), pytest.MonkeyPatch.context() as patch:
        stationary = stationary_law(instance.warehouse)
        patch.setattr(NegativeBinomial, "cut", lambda law, _bits: math.ceil(law.mean) + past)
        patch.setattr(distribution, "_shared", distribution._shared.__wrapped__)  # keep such tables out of the cache
        yield stationary


@pytest.mark.parametrize("ratio", [1, "1.2"])
@pytest.mark.parametrize("level", [-6, -1, 3])
@pytest.mark.parametrize("id", ["position-total", "lead-time-cost"])
def test_tail_bounds_hold_where_series_are_cut_early(id, level, ratio):
    instance, cost = with_cost(level, ratio)
    for past in (0, 2, 5, 9):
        with cut_early(instance, past) as stationary:
            enclosure = CompiledModel(instance, balls(), stationary)[id]()
            assert enclosure.overlaps(type(enclosure)(cost, "1e-28"))
    assert enclosure.rad() < 1


@pytest.mark.parametrize("ratio", [1, "1.2"])
@pytest.mark.parametrize("level", WORKED)
def test_fast_path_bounds_hold_where_demand_is_cut_early(level, ratio):
    instance, cost = with_cost(level, ratio)
    for past in (1, 4, 9):
        with cut_early(instance, past) as stationary:
            enclosure = LeadTimeDemand(instance, stationary).evaluation()["total_cost"]
            assert enclosure.rad() > 1e-9
            assert enclosure.contains(type(enclosure)(cost))


def test_no_interval_arithmetic_of_mpmath_and_no_parsing_of_text():
    for path in [*ROOT.glob("reference/**/*.py"), *ROOT.glob("derivations/**/*.py")]:
        for banned in ("mpmath.iv", "mp.iv", "nsum(", "sympify(", "parse_expr(", " eval("):
            assert banned not in path.read_text(encoding="utf-8"), path


def test_ground_types_do_not_change_the_bytes():
    command = [sys.executable, "-m", "moqref", "golden", EDGE]
    settings = [
        {"SYMPY_GROUND_TYPES": kind, "PYTHONHASHSEED": str(n)} for n, kind in enumerate(("python", "flint", "gmpy"))
    ]
    outputs = {subprocess.run(command, env=os.environ | s, capture_output=True, check=True).stdout for s in settings}
    assert outputs == {moqref.golden(EDGE).to_json().encode()}


@pytest.mark.parametrize(
    ("number", "digits", "text"),
    [("1/4", 1, "0.2"), ("7/20", 1, "0.4"), ("9.996", 3, "10.0"), ("999.6", 3, "1.00e3"),
     ("123.4", 3, "123"), ("0.00001", 2, "0.000010"), ("1e-7", 1, "1e-7"), ("-2/3", 4, "-0.6667"),
     ("1e400", 2, "1.0e400"), ("1", 5, "1.0000")],
)  # fmt: skip
def test_rounding(number, digits, text):
    from fractions import Fraction

    with working_precision(200):
        assert decimal(ball(Fraction(number)), digits) == text
