"""The findings on Section 4's single installation: its cost, the convexity of that cost, and Proposition 1."""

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

from .chain import STOCHASTIC_ORDER_LIMIT
from .demand import left_over, short_of

FIXED_LAW_NOTE = (
    "The paper's proof takes α as independent of S, which fails for S < 0. It follows from stochastic-order."
)


def _period_cost(paths: Paths, y: int) -> arb:
    """Return C(y) = h E(y − D)^+ + p E(D − y)^+ at installation 0, where D is the demand of L_0 + 1 periods."""
    warehouse = paths.warehouse
    periods = warehouse.lead_time + 1
    holding = ball(warehouse.holding_cost) * left_over(paths, 0, periods, y)
    backlog = ball(warehouse.backlog_cost) * short_of(paths, 0, periods, y)
    return holding + backlog


def _long_run_cost(paths: Paths) -> arb:
    """Return L(S) = E[C(Y)], the long-run cost per period at installation 0."""
    return paths.mean(lambda y: _period_cost(paths, y))


formula("single-period-cost", _period_cost, scales=True, place="Section 4")
formula("single-cost", _long_run_cost, place="Section 4")


@cache
def _single_installations() -> list[Instance]:
    """Return the test instances, with S left unset: a grid of single installations with M ≤ 6, then ten random ones."""
    moqs = range(1, 7)
    rates = (1, 3, 8)
    cost_pairs = ((1, 1), (1, 9), (9, 1))
    small = [single(moq, rate, 0, h, p) for moq, rate, (h, p) in product(moqs, rates, cost_pairs)]
    draw = Random(4)  # any fixed seed would do
    larger = [random_single(draw, moq, None, 2) for moq in range(7, 17)]
    return small + larger


def _test_period_cost_convex(instance: Instance) -> Rows:
    """Yield the comparisons 2 C(y) ≤ C(y−1) + C(y+1) for y = 0, ..., 6. Below zero C is linear."""
    period_cost = ball_model(with_levels(instance, 0, ()))["single-period-cost"]
    for y in range(7):
        neighbours = period_cost(y - 1) + period_cost(y + 1)
        yield {"y": y}, "2 C(y), against C(y−1) + C(y+1)", 2 * period_cost(y), neighbours, AT_MOST


claim(
    "period-convexity",
    "C(y) is convex",
    Statement(_test_period_cost_convex, _single_installations, by("period-convexity")),
    place="Section 4",
)


def _long_run_cost_convex(lowest_level: Callable[[Instance], int]) -> Statement:
    """Return the statement, for the audit to test, that L(S) is convex on S ≥ `lowest_level(instance)`.

    L(S) is a single installation's long-run cost. The statement has the test instances, and a function that yields the
    inequalities to check at each.
    """

    def test(instance: Instance) -> Rows:
        """Yield the comparisons L(S) ≤ (L(S−1) + L(S+1))/2, for each S above the lowest level up to S = 3.

        L(S) is the single installation's long-run cost at the level S.
        """
        levels = range(lowest_level(instance), 5)
        costs = {level: cost(instance, level) for level in levels}
        for level in levels[1:-1]:
            chord = (costs[level - 1] + costs[level + 1]) / 2
            yield {"S": level}, "L(S), against the mean of L(S−1) and L(S+1)", costs[level], chord, AT_MOST

    return Statement(test, _single_installations)


def _costs_around_zero(caption: str, instance: Instance) -> Figure:
    """Return a figure for the report with a single installation's long-run costs L(−1), L(0) and L(1)."""
    return Figure(caption, ("L(−1)", "L(0)", "L(1)"), lambda: [cost(instance, level) for level in (-1, 0, 1)])


claim(
    "single-convexity",
    "L(S) is convex",
    _long_run_cost_convex(lambda instance: 1 - instance.warehouse.moq),
    corrected=replace(_long_run_cost_convex(lambda instance: 0), proof=by("single-convexity")),
    place="Section 4, convexity of L(S)",
    fault="The weights α depend on S for S < 0, so L is not convex, and a local search can stop at the wrong level.",
    correction="L is convex on S ≥ 0. Evaluate every S below zero.",
    evidence=[
        _costs_around_zero("At M = 2, λ = 3, h = 1, p = 9", single(2, 3, 0, 1, 9)),
        _costs_around_zero("At M = 6, λ = 8, h = 99, p = 1 it is not even unimodal", single(6, 8, 0, 99, 1)),
    ],
)


def _test_proposition_1(instance: Instance) -> Rows:
    """Yield the two comparisons of Proposition 1: S* ≤ y* and S* ≥ y* − M + 1."""
    moq = instance.warehouse.moq
    s_star = best_level(instance, -moq - 3)  # the search starts below −M+1, so that the lower bound could fail
    y_star = ball_model(with_levels(instance, 0, ()))["eq-18"](0)
    yield {}, "S*", s_star, y_star, AT_MOST
    yield {}, "S*", s_star, y_star - moq + 1, AT_LEAST


claim(
    "prop-1",
    "y* − M + 1 ≤ S* ≤ y*",
    Statement(_test_proposition_1, _single_installations, by("prop-1-lower", "prop-1-upper")),
    place="Proposition 1",
    limits=(STOCHASTIC_ORDER_LIMIT,),
    note=f"{FIXED_LAW_NOTE} Where levels tie, it holds for one of the best.",
)
