"""Section 6: convexity in each S_i, and the bounds on the best levels."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from random import Random

from flint import arb

from moqref._audit.costs import best_cost, best_level, best_levels, cost
from moqref._audit.entries import AT_LEAST, AT_MOST, Figure, Rows, Statement, claim, formula
from moqref._audit.laws import with_law
from moqref._audit.paths import Paths
from moqref._audit.proofs.chains import by
from moqref._audit.samples import random_system
from moqref._engines.arithmetic.precision import ball
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input import shorthand
from moqref._input.shorthand import single, system
from moqref._model.instance import Instance, with_levels, with_warehouse
from moqref._planning.bounds import paper_bounds
from moqref._planning.optimum import proven_optimum

from .chain import ORDERED
from .single_installation import FIXED_LAW

EPSILON = Fraction(1, 1000)
_LEAST = "h_i > 0, and S_i* is the least best level from zero on"
_RETAILERS: tuple[shorthand.Rows, ...] = ([(1, 0, 1, 4)], [(3, 0, 1, 99)], [(1, 1, 2, 9), ("0.5", 0, 1, 4)])


@cache
def _systems() -> list[Instance]:
    draw = Random(6)
    larger = (random_system(draw, moq, None, 3) for moq in range(2, 12))
    small = [system((moq, lead_time, 1), *own) for moq, lead_time, own in product(range(1, 5), (0, 2), _RETAILERS)]
    return small + [with_levels(x, None, [None] * len(x.retailers)) for x in larger]


def _levels(x: Instance) -> range:
    return range(-x.warehouse.moq - 1, 4)


def _with_demand(x: Instance) -> int:
    return next(i for i, retailer in enumerate(x.retailers, start=1) if retailer.demand_rate)


def _costs_by_level(x: Instance, level: int, own: Sequence[int]) -> list[arb]:
    """The cost as the first retailer with demand changes its level."""
    i = _with_demand(x)
    return [cost(x, level, [s if j == i else 1 for j in range(1, len(x.retailers) + 1)]) for s in own]


def _prop_2(x: Instance) -> Rows:
    for level in (1 - x.warehouse.moq, 1):
        costs = _costs_by_level(x, level, range(-1, 5))
        for s, (left, middle, right) in enumerate(zip(costs, costs[1:], costs[2:], strict=False)):
            yield {"S_0": level, "S_i": s}, "twice the cost, against its neighbours'", 2 * middle, left + right, AT_MOST


claim(
    "prop-2",
    "The cost is convex in each S_i",
    Statement(_prop_2, _systems, by("prop-2")),
    place="Proposition 2",
    note="The paper's proof treats the delay as an independent lead time, which it is not. But the net stock is "
    "S_i − B_i − D_i, where B_i does not depend on S_i, so the cost is a mean of convex functions of S_i.",
)


def _one_best_level(x: Instance) -> Rows:
    """With no backlog cost the retailer's cost is that of its stock, which cannot be negative."""
    stocks = [ball_model(with_levels(x, 0, [s]))["on-hand"](1) for s in (-1, 0, 1)]
    yield {"S_0": 0}, "the number of best levels among S_1 = −1, 0, 1", sum(v.is_zero() for v in stocks), 1, AT_MOST


def _strictly_best(x: Instance) -> Rows:
    for level in (1 - x.warehouse.moq, 1):
        best = best_levels(x, level)[_with_demand(x) - 1]
        lower, least, higher = _costs_by_level(x, level, range(best - 1, best + 2))
        yield {"S_0": level}, "whether both neighbours cost more", int(lower > least and higher > least), 1, AT_LEAST


def _tie() -> list[arb]:
    """With M = 1, S_0 = 0, λ = 1 and no lead times, B_1 + D_1 is Poisson with mean 2: it is 0 with chance e^-2."""
    holding, models = arb(2).exp() - 1, (ball_model(system((1, 0, 1, 0), (1, 0, 1, 1, s))) for s in (0, 1))
    return [holding * model["on-hand"](1) + model["backorders"](1) for model in models]


claim(
    "unique-retailer-level",
    "Each retailer has a unique best level",
    Statement(_one_best_level, lambda: [system((1, 0, 1), (1, 0, 1, 0))]),
    corrected=Statement(_strictly_best, _systems),
    place="Section 6, after Proposition 2",
    fault="Convexity does not make the best level unique: two levels can tie.",
    note="S and S+1 tie just when P(B_i + D_i ≤ S) = p_i/(h_i + p_i), where B_i is what the warehouse owes the "
    "retailer and D_i its demand over L_i+1 periods. For any demand some positive costs do that.",
    correction="It is unique but for such ties. Take the least best level.",
    evidence=[
        Figure(
            "The retailer's cost at M = 1, S_0 = 0, λ_1 = 1, lead times 0, h_1 = e² − 1, p_1 = 1",
            ("S_1 = 0", "S_1 = 1"),
            _tie,
        )
    ],
)


def _prop_3(x: Instance) -> Rows:
    yield {}, "S_0*", best_level(x, -x.warehouse.moq - 12), 1 - x.warehouse.moq, AT_LEAST


def _retailers_nonnegative(x: Instance) -> Rows:
    for level in (1 - x.warehouse.moq, 1):
        below, at_zero = _costs_by_level(x, level, (-1, 0))
        yield {"S_0": level}, "the cost at S_i = 0, against that at −1", at_zero, below, AT_MOST


def _dear(moq: int) -> Instance:
    return system((moq, 0, "1e25"), (moq + 1, 0, 1, 9))


def _lost(what: str, instance: Instance, bound: int, best: int) -> Figure:
    def compute() -> list[arb]:
        costs = [best_cost(instance, bound), best_cost(instance, best)]
        return [*costs, 100 * (costs[0] / costs[1] - 1)]

    labels = (f"at S_0 = {level}".replace("-", "−") for level in (bound, best))
    return Figure(what, (*labels, "excess in %"), compute)


claim(
    "prop-3",
    "S_0* ≥ −M+1 and S_i* ≥ 0",
    Statement(_prop_3, lambda: [_dear(moq) for moq in range(1, 50, 3)]),
    corrected=Statement(_retailers_nonnegative, _systems, by("prop-3")),
    place="Proposition 3",
    fault="With an extreme holding cost at the warehouse, the best S_0 can lie below −M+1.",
    note="Proposition 1 is about backlog costs at the installation itself, so it does not carry over. A lower S_0 can "
    "make the backorders less variable, which the retailers then offset.",
    correction="S_i* ≥ 0 holds. Treat S_0 ≥ −M+1 as a choice of range, which optimize --from extends.",
    effect=_lost("The best cost at M = 49, λ_1 = 50, lead times 0, h_0 = 1e25, h_1 = 1, p_1 = 9", _dear(49), -48, -57),
    evidence=[Figure("In that instance, over S_0 ≥ −70", ("the best S_0",), lambda: [best_level(_dear(49), -70)])],
)


def _lemma_1(x: Instance) -> Rows:
    best = {level: best_levels(x, level) for level in _levels(x)}
    for level in _levels(x)[:-1]:
        for i, (here, above) in enumerate(zip(best[level], best[level + 1], strict=True), start=1):
            yield {"S_0": level, "i": i}, "S_i*(S_0+1), against S_i*(S_0)", above, here, AT_MOST


claim(
    "lemma-1",
    "S_i*(S_0) ≥ S_i*(S_0+1)",
    Statement(_lemma_1, _systems, by("lemma-1")),
    place="Lemma 1",
    limits=(ORDERED, _LEAST),
    note=FIXED_LAW,
)


def _newsvendor_level(s: Paths, i: int) -> int:
    """The first level from which one more unit no longer lowers the cost with no delay."""
    site, level = s.sites[i], 0
    while True:
        unused = s.below(i, site.lead_time + 1, level + 1)
        if not ball(site.holding_cost) * unused < ball(site.backlog_cost) * (1 - unused):
            return level
        level += 1


formula("eq-18", _newsvendor_level, scales=True)


def _prop_4(x: Instance) -> Rows:
    lower = ball_model(with_warehouse(x, base_stock=0))["eq-18"]
    for level in _levels(x):
        for i, best in enumerate(best_levels(x, level), start=1):
            yield {"S_0": level, "i": i}, "S_i*(S_0), against S_i^l", best, lower(i), AT_LEAST


claim(
    "prop-4",
    "S_i^l ≤ S_i*",
    Statement(_prop_4, _systems, by("prop-4")),
    place="Proposition 4",
    limits=(_LEAST,),
    note="What the warehouse owes only adds to the demand that a retailer must cover.",
)


def _alone(x: Instance, i: int, delay: int = 0) -> Instance:
    """Retailer i as a single installation, whose every order is delayed by so many periods."""
    own = x.retailers[i - 1]
    alone = single(1, own.demand_rate, own.lead_time + delay, own.holding_cost, own.backlog_cost, 0)
    return with_law(alone, own.demand)


def _past_the_longest_delay(x: Instance) -> Rows:
    best = proven_optimum(x, 1)["retailers"][0]["base_stock"]
    for extra in (0, 1):
        bound = ball_model(_alone(x, 1, x.warehouse.lead_time + extra))["eq-18"](0)
        yield (
            {"delay − L_0": extra},
            "S_1*, against the best level for that delay + 1",
            best,
            bound + 1,
            AT_LEAST,
        )


claim(
    "remark-6",
    "With an MOQ, the best level for a delay of L_0 is no upper bound on S_i*",
    Statement(_past_the_longest_delay, lambda: [system((moq, 1, 3), (1, 0, 1, 9)) for moq in (12, 20)]),
    place="Remark 6",
    note="One instance is enough to show it. In these the best S_1 is even above the best level for a delay of L_0+1.",
)

_CHEAP = system((3, 2, "0.001"), (3, 0, 1, 99))


@cache
def _cheap() -> list[Instance]:
    sizes = product(range(1, 4), (0, 2), _RETAILERS, (1, "0.001"))
    return [system((moq, lead_time, holding), *own) for moq, lead_time, own, holding in sizes]


def _prop_5(x: Instance) -> Rows:
    yield {}, "S_0*, against S_0^u at ε = 0.001", best_level(x), paper_bounds(x, EPSILON)["highest_base_stock"], AT_MOST


def _prop_5_with_a_bound(x: Instance) -> Rows:
    """S_0^u for each Ŝ_0 from S_0* on, where its set Ψ_u is not empty."""
    best, free = best_level(x), ball_model(with_warehouse(x, base_stock=0))["eq-18"]
    lower = [free(i) for i in range(1, len(x.retailers) + 1)]
    levels = range(max(1 - x.warehouse.moq, best - 3), best + 5)  # by Lemma 1, Ψ_u is an interval
    costs = {level: cost(x, level, lower) for level in levels if best_levels(x, level) == lower}
    for bound in range(best, levels.stop):
        if inside := [level for level in costs if level <= bound]:
            tight = min(inside, key=lambda level: costs[level].mid())
            yield {"Ŝ_0 − S_0*": bound - best}, "S_0*, against S_0^u", best, tight, AT_MOST


_WITH_A_BOUND = Statement(_prop_5_with_a_bound, _systems, by("prop-5-given-bound"))

claim(
    "prop-5",
    "S_0* ≤ S_0^u, with Ŝ_0 found from ε",
    Statement(_prop_5, _cheap),
    corrected=_WITH_A_BOUND,
    place="Proposition 5",
    fault="It holds whenever Ŝ_0 really is a bound on S_0*. The Ŝ_0 that a small ε gives need not be one.",
    correction="Take for Ŝ_0 a level at which h_0 E(Y − D)⁺, plus the retailers' costs with no delay, exceeds the "
    "best cost so far.",
    effect=_lost("The best cost at M = 3, L_0 = 2, h_0 = 0.001, λ_1 = 3, L_1 = 0, h_1 = 1, p_1 = 99", _CHEAP, 18, 20),
    evidence=[
        Figure(
            "In that instance",
            ("S_0^u at ε = 0.001", "the best S_0"),
            lambda: [paper_bounds(_CHEAP, EPSILON)["highest_base_stock"], best_level(_CHEAP)],
        )
    ],
)
claim(
    "prop-5-given-bound",
    "S_0* ≤ S_0^u, whenever Ŝ_0 ≥ S_0*",
    _WITH_A_BOUND,
    place="Proposition 5",
    limits=(ORDERED, _LEAST),
    note="The paper's proof of this is sound, given Lemma 1. Where levels tie, S_0* is the least best one.",
)


def _stopping_rule(x: Instance) -> Rows:
    active = [i for i, retailer in enumerate(x.retailers, start=1) if retailer.demand_rate]
    for level in range(4):
        model = ball_model(with_warehouse(x, base_stock=level))
        bound = sum((cost(_alone(x, i), model["eq-18"](i)) for i in active), model["single-cost"]())
        yield (
            {"S_0": level},
            "the best cost at S_0, against that bound",
            best_cost(x, level),
            bound,
            AT_LEAST,
        )


claim(
    "stopping-rule",
    "The best cost at S_0 is at least h_0 E(Y − D)⁺ plus the retailers' costs with no delay",
    Statement(_stopping_rule, _systems, by("stopping-rule")),
    source="moqref",
)
