"""Section 4: the cost of a single installation, its convexity, and Proposition 1."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product
from random import Random

from flint import arb

from moqref._audit.costs import best_level, cost
from moqref._audit.entries import AT_LEAST, AT_MOST, Figure, Rows, Statement, claim, formula
from moqref._audit.paths import Paths
from moqref._audit.proofs.chains import by
from moqref._audit.samples import random_single
from moqref._engines.arithmetic.precision import ball
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input.shorthand import single
from moqref._model.instance import Instance, with_levels

from .chain import ORDERED
from .demand import left_over, short_of

FIXED_LAW = "The paper's proof takes α as independent of S, which fails for S < 0. It follows from stochastic-order."


def _period_cost(s: Paths, y: int) -> arb:
    periods, warehouse = s.warehouse.lead_time + 1, s.warehouse
    holding, backlog = ball(warehouse.holding_cost), ball(warehouse.backlog_cost)
    return holding * left_over(s, 0, periods, y) + backlog * short_of(s, 0, periods, y)


formula("single-period-cost", _period_cost, scales=True, place="Section 4")
formula("single-cost", lambda s: s.mean(lambda y: _period_cost(s, y)), place="Section 4")


@cache
def _singles() -> list[Instance]:
    grid = product(range(1, 7), (1, 3, 8), ((1, 1), (1, 9), (9, 1)))
    draw = Random(4)
    larger = [random_single(draw, moq, None, 2) for moq in range(7, 17)]
    return [single(moq, rate, 0, h, p) for moq, rate, (h, p) in grid] + larger


def _period_convex(x: Instance) -> Rows:
    period = ball_model(with_levels(x, 0, ()))["single-period-cost"]
    for y in range(7):  # C is linear below zero
        yield {"y": y}, "2 C(y), against C(y−1) + C(y+1)", 2 * period(y), period(y - 1) + period(y + 1), AT_MOST


claim(
    "period-convexity",
    "C(y) is convex",
    Statement(_period_convex, _singles, by("period-convexity")),
    place="Section 4",
)


def _convex(first: Callable[[Instance], int]) -> Statement:
    def test(x: Instance) -> Rows:
        costs = {level: cost(x, level) for level in range(first(x), 5)}
        for level in list(costs)[1:-1]:
            chord = (costs[level - 1] + costs[level + 1]) / 2
            yield {"S": level}, "L(S), against the mean of L(S−1) and L(S+1)", costs[level], chord, AT_MOST

    return Statement(test, _singles)


def _around_zero(what: str, instance: Instance) -> Figure:
    return Figure(what, ("L(−1)", "L(0)", "L(1)"), lambda: [cost(instance, level) for level in (-1, 0, 1)])


claim(
    "single-convexity",
    "L(S) is convex",
    _convex(lambda x: 1 - x.warehouse.moq),
    corrected=replace(_convex(lambda x: 0), proof=by("single-convexity")),
    place="Section 4, convexity of L(S)",
    fault="The weights α depend on S for S < 0, so L is not convex, and a local search can stop at the wrong level.",
    correction="L is convex on S ≥ 0. Evaluate every S below zero.",
    evidence=[
        _around_zero("At M = 2, λ = 3, h = 1, p = 9", single(2, 3, 0, 1, 9)),
        _around_zero("At M = 6, λ = 8, h = 99, p = 1 it is not even unimodal", single(6, 8, 0, 99, 1)),
    ],
)


def _prop_1(x: Instance) -> Rows:
    best, free = best_level(x, -x.warehouse.moq - 3), ball_model(with_levels(x, 0, ()))["eq-18"](0)
    yield {}, "S*", best, free, AT_MOST
    yield {}, "S*", best, free - x.warehouse.moq + 1, AT_LEAST


claim(
    "prop-1",
    "y* − M + 1 ≤ S* ≤ y*",
    Statement(_prop_1, _singles, by("prop-1-lower", "prop-1-upper")),
    place="Proposition 1",
    limits=(ORDERED,),
    note=f"{FIXED_LAW} Where levels tie, it holds for one of the best.",
)
