"""The findings on Section 6: the convexity of the cost in each S_i, and the bounds on the best levels."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from random import Random

from flint import arb

from moqref._audit.costs import best_cost, best_level, best_levels, cost, with_minus_signs, with_percent_error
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

from .chain import STOCHASTIC_ORDER_LIMIT
from .single_installation import FIXED_LAW_NOTE

# The "tiny value" ε from which the paper finds its loose bound Ŝ_0. The paper names no number.
EPSILON = Fraction(1, 1000)

_LEAST_BEST_LEVEL_LIMIT = "h_i > 0, and S_i* is the least best level from zero on"

# The retailers of the small test systems. Each retailer is (λ_i, L_i, h_i, p_i).
_RETAILER_SETS: tuple[shorthand.Rows, ...] = (
    [(1, 0, 1, 4)],
    [(3, 0, 1, 99)],
    [(1, 1, 2, 9), ("0.5", 0, 1, 4)],
)


@cache
def _systems() -> list[Instance]:
    """Return the test instances, with all levels left unset: a grid of systems with M ≤ 4, then ten random ones."""
    systems = []
    for moq, lead_time, retailers in product(range(1, 5), (0, 2), _RETAILER_SETS):
        systems.append(system((moq, lead_time, 1), *retailers))
    draw = Random(6)  # any fixed seed would do
    for moq in range(2, 12):
        instance = random_system(draw, moq, None, 3)
        systems.append(with_levels(instance, None, [None] * len(instance.retailers)))
    return systems


def _warehouse_levels(instance: Instance) -> range:
    """Return the values of S_0 at which Lemma 1 and Proposition 4 are tested: from −M−1 to 3."""
    return range(-instance.warehouse.moq - 1, 4)


def _retailers_with_demand(instance: Instance) -> list[int]:
    """Return the numbers i, counted from 1, of the retailers with λ_i > 0."""
    return [i for i, retailer in enumerate(instance.retailers, start=1) if retailer.demand_rate]


def _costs_by_retailer_level(instance: Instance, level: int, retailer_levels: Sequence[int]) -> list[arb]:
    """Return the total cost at S_0 = `level` for each of the `retailer_levels` of the first retailer with demand.

    Every other retailer has S_i = 1.
    """
    i = _retailers_with_demand(instance)[0]
    costs = []
    for retailer_level in retailer_levels:
        levels = [1] * len(instance.retailers)
        levels[i - 1] = retailer_level
        costs.append(cost(instance, level, levels))
    return costs


def _excess_cost_figure(caption: str, instance: Instance, bound: int, optimum: int) -> Figure:
    """Return a figure for the report that shows what a wrong bound on S_0 costs.

    A figure is a captioned row of numbers, and a best cost is the total cost with each retailer at its best level. It
    has the best cost at S_0 = `bound`, the best cost at S_0 = `optimum`, and the percentage by which the first exceeds
    the second.
    """
    labels = (with_minus_signs(f"at S_0 = {bound}"), with_minus_signs(f"at S_0 = {optimum}"), "excess in %")
    return Figure(caption, labels, lambda: with_percent_error(best_cost(instance, bound), best_cost(instance, optimum)))


# Proposition 2


def _test_proposition_2(instance: Instance) -> Rows:
    """Yield the comparisons 2 L(S_i) ≤ L(S_i − 1) + L(S_i + 1), for S_i = 0, ..., 3 at S_0 = −M+1 and at S_0 = 1.

    L is the total cost as the level of the first retailer with demand varies.
    """
    retailer_levels = range(-1, 5)
    for level in (1 - instance.warehouse.moq, 1):
        costs = dict(zip(retailer_levels, _costs_by_retailer_level(instance, level, retailer_levels), strict=True))
        for s_i in retailer_levels[1:-1]:
            arguments = {"S_0": level, "S_i": s_i}
            neighbours = costs[s_i - 1] + costs[s_i + 1]
            yield arguments, "twice the cost, against its neighbours'", 2 * costs[s_i], neighbours, AT_MOST


claim(
    "prop-2",
    "The cost is convex in each S_i",
    Statement(_test_proposition_2, _systems, by("prop-2")),
    place="Proposition 2",
    note="The paper's proof treats the delay as an independent lead time, which it is not. But the net stock is "
    "S_i − B_i − D_i, where B_i does not depend on S_i, so the cost is a mean of convex functions of S_i.",
)


def _test_one_best_level(instance: Instance) -> Rows:
    """Yield the comparison that at most one of S_1 = −1, 0, 1 is best at S_0 = 0, for one retailer with p_1 = 0.

    Such a retailer pays only for its stock, so every level at which it holds none is best.
    """
    stocks = [ball_model(with_levels(instance, 0, [s_1]))["on-hand"](1) for s_1 in (-1, 0, 1)]
    best_count = sum(stock.is_zero() for stock in stocks)
    yield {"S_0": 0}, "the number of best levels among S_1 = −1, 0, 1", best_count, 1, AT_MOST


def _test_strictly_best(instance: Instance) -> Rows:
    """Yield, for S_0 = −M+1 and S_0 = 1, the comparison that S_i* − 1 and S_i* + 1 both cost strictly more than S_i*.

    Retailer i is the first one with demand.
    """
    i = _retailers_with_demand(instance)[0]
    for level in (1 - instance.warehouse.moq, 1):
        best = best_levels(instance, level)[i - 1]
        cost_below, least_cost, cost_above = _costs_by_retailer_level(instance, level, (best - 1, best, best + 1))
        is_strictly_best = cost_below > least_cost and cost_above > least_cost
        yield {"S_0": level}, "whether both neighbours cost more", int(is_strictly_best), 1, AT_LEAST


def _tied_retailer_costs() -> list[arb]:
    """Return a retailer's cost at S_1 = 0 and at S_1 = 1, in an example that is built so that the two are equal.

    With M = 1, S_0 = 0, λ_1 = 1 and no lead times, the retailer's stock must cover a Poisson demand with mean 2, which
    is zero with probability e^−2. The costs h_1 = e² − 1 and p_1 = 1 make p_1/(h_1 + p_1) equal to just that.
    """
    holding_cost = arb(2).exp() - 1  # it is irrational, so it cannot be a parameter of the instance
    costs = []
    for s_1 in (0, 1):
        model = ball_model(system((1, 0, 1, 0), (1, 0, 1, 1, s_1)))
        costs.append(holding_cost * model["on-hand"](1) + model["backorders"](1))
    return costs


claim(
    "unique-retailer-level",
    "Each retailer has a unique best level",
    Statement(_test_one_best_level, lambda: [system((1, 0, 1), (1, 0, 1, 0))]),
    corrected=Statement(_test_strictly_best, _systems),
    place="Section 6, after Proposition 2",
    fault="Convexity does not make the best level unique: two levels can tie.",
    note="S and S+1 tie just when P(B_i + D_i ≤ S) = p_i/(h_i + p_i), where B_i is what the warehouse owes the "
    "retailer and D_i its demand over L_i+1 periods. For any demand some positive costs do that.",
    correction="It is unique but for such ties. Take the least best level.",
    evidence=[
        Figure(
            "The retailer's cost at M = 1, S_0 = 0, λ_1 = 1, lead times 0, h_1 = e² − 1, p_1 = 1",
            ("S_1 = 0", "S_1 = 1"),
            _tied_retailer_costs,
        )
    ],
)


# Proposition 3


def _test_warehouse_lower_bound(instance: Instance) -> Rows:
    """Yield the comparison S_0* ≥ −M+1 of Proposition 3, where S_0* is the best of all S_0 ≥ −M−12."""
    moq = instance.warehouse.moq
    lowest_searched = -moq - 12  # a lower start could find more counterexamples, and would take longer
    yield {}, "S_0*", best_level(instance, lowest_searched), 1 - moq, AT_LEAST


def _test_retailer_lower_bound(instance: Instance) -> Rows:
    """Yield, for S_0 = −M+1 and S_0 = 1, the comparison that the cost at S_i = 0 is at most that at S_i = −1.

    Retailer i is the first one with demand. With convexity this gives S_i* ≥ 0, as Proposition 3 says.
    """
    for level in (1 - instance.warehouse.moq, 1):
        cost_below_zero, cost_at_zero = _costs_by_retailer_level(instance, level, (-1, 0))
        yield {"S_0": level}, "the cost at S_i = 0, against that at −1", cost_at_zero, cost_below_zero, AT_MOST


def _with_extreme_holding_cost(moq: int) -> Instance:
    """Return a system with this M, h_0 = 1e25, no lead times, and one retailer with λ_1 = M + 1, h_1 = 1, p_1 = 9."""
    return system((moq, 0, "1e25"), (moq + 1, 0, 1, 9))


_PROPOSITION_3_COUNTEREXAMPLE = _with_extreme_holding_cost(49)

claim(
    "prop-3",
    "S_0* ≥ −M+1 and S_i* ≥ 0",
    Statement(_test_warehouse_lower_bound, lambda: [_with_extreme_holding_cost(moq) for moq in range(1, 50, 3)]),
    corrected=Statement(_test_retailer_lower_bound, _systems, by("prop-3")),
    place="Proposition 3",
    fault="With an extreme holding cost at the warehouse, the best S_0 can lie below −M+1.",
    note="Proposition 1 is about backlog costs at the installation itself, so it does not carry over. A lower S_0 can "
    "make the backorders less variable, which the retailers then offset.",
    correction="S_i* ≥ 0 holds. Treat S_0 ≥ −M+1 as a choice of range, which optimize --from extends.",
    effect=_excess_cost_figure(
        "The best cost at M = 49, λ_1 = 50, lead times 0, h_0 = 1e25, h_1 = 1, p_1 = 9",
        _PROPOSITION_3_COUNTEREXAMPLE,
        bound=-48,
        optimum=-57,
    ),
    evidence=[
        Figure(
            "In that instance, over S_0 ≥ −70",
            ("the best S_0",),
            lambda: [best_level(_PROPOSITION_3_COUNTEREXAMPLE, -70)],
        )
    ],
)


# Lemma 1, Eq. (18), Proposition 4 and Remark 6


def _test_lemma_1(instance: Instance) -> Rows:
    """Yield the comparisons S_i*(S_0 + 1) ≤ S_i*(S_0) of Lemma 1, for each retailer and each S_0 from −M−1 to 2."""
    levels = _warehouse_levels(instance)
    best_at = {level: best_levels(instance, level) for level in levels}
    for level in levels[:-1]:
        pairs = zip(best_at[level], best_at[level + 1], strict=True)
        for i, (best, best_one_higher) in enumerate(pairs, start=1):
            yield {"S_0": level, "i": i}, "S_i*(S_0+1), against S_i*(S_0)", best_one_higher, best, AT_MOST


claim(
    "lemma-1",
    "S_i*(S_0) ≥ S_i*(S_0+1)",
    Statement(_test_lemma_1, _systems, by("lemma-1")),
    place="Lemma 1",
    limits=(STOCHASTIC_ORDER_LIMIT, _LEAST_BEST_LEVEL_LIMIT),
    note=FIXED_LAW_NOTE,
)


def _newsvendor_level(paths: Paths, i: int) -> int:
    """Return S_i^l of Eq. (18), the best level of installation i if its orders were never delayed.

    It is the least S ≥ 0 from which one more unit no longer lowers the cost: h_i P(D ≤ S) ≥ p_i P(D > S), where D is
    the demand of L_i + 1 periods.
    """
    site = paths.sites[i]
    level = 0
    while True:
        next_unit_unused = paths.below(i, site.lead_time + 1, level + 1)
        added_holding_cost = ball(site.holding_cost) * next_unit_unused
        saved_backlog_cost = ball(site.backlog_cost) * (1 - next_unit_unused)
        if not added_holding_cost < saved_backlog_cost:  # unlike >=, this also stops at balls that overlap
            return level
        level += 1


formula("eq-18", _newsvendor_level, scales=True)


def _retailer_lower_bounds(instance: Instance) -> list[int]:
    """Return each retailer's S_i^l of Eq. (18), its best level if the warehouse never delayed its orders."""
    eq_18 = ball_model(with_warehouse(instance, base_stock=0))["eq-18"]  # the model needs some S_0, and any will do
    return [eq_18(i) for i in range(1, len(instance.retailers) + 1)]


def _test_proposition_4(instance: Instance) -> Rows:
    """Yield the comparisons S_i*(S_0) ≥ S_i^l of Proposition 4, for each retailer and each S_0 from −M−1 to 3."""
    lower_bounds = _retailer_lower_bounds(instance)
    for level in _warehouse_levels(instance):
        for i, best in enumerate(best_levels(instance, level), start=1):
            yield {"S_0": level, "i": i}, "S_i*(S_0), against S_i^l", best, lower_bounds[i - 1], AT_LEAST


claim(
    "prop-4",
    "S_i^l ≤ S_i*",
    Statement(_test_proposition_4, _systems, by("prop-4")),
    place="Proposition 4",
    limits=(_LEAST_BEST_LEVEL_LIMIT,),
    note="What the warehouse owes only adds to the demand that a retailer must cover.",
)


def _retailer_alone(instance: Instance, i: int, delay: int = 0) -> Instance:
    """Return retailer i as a single installation with M = 1, its own demand and costs, and lead time L_i + `delay`."""
    retailer = instance.retailers[i - 1]
    alone = single(1, retailer.demand_rate, retailer.lead_time + delay, retailer.holding_cost, retailer.backlog_cost, 0)
    return with_law(alone, retailer.demand)


def _test_remark_6(instance: Instance) -> Rows:
    """Yield the comparisons that S_1* exceeds retailer 1's best level under a constant delay of L_0, and of L_0 + 1.

    S_1* is retailer 1's level in the optimum of the whole system. Each comparison is a tuple (arguments, description,
    value, bound, AT_MOST or AT_LEAST) for the audit to check.
    """
    best = proven_optimum(instance, 1)["retailers"][0]["base_stock"]
    description = "S_1*, against the best level for that delay + 1"
    for extra in (0, 1):
        always_delayed = _retailer_alone(instance, 1, instance.warehouse.lead_time + extra)
        best_if_delayed = ball_model(always_delayed)["eq-18"](0)
        yield {"delay − L_0": extra}, description, best, best_if_delayed + 1, AT_LEAST


claim(
    "remark-6",
    "With an MOQ, the best level for a delay of L_0 is no upper bound on S_i*",
    Statement(_test_remark_6, lambda: [system((moq, 1, 3), (1, 0, 1, 9)) for moq in (12, 20)]),
    place="Remark 6",
    note="One instance is enough to show it. In these the best S_1 is even above the best level for a delay of L_0+1.",
)


# Proposition 5, and the rule that stops moqref's own search


@cache
def _systems_for_proposition_5() -> list[Instance]:
    """Return a grid of small test systems, each with h_0 = 1 and with h_0 = 0.001, where much warehouse stock pays."""
    grid = product(range(1, 4), (0, 2), _RETAILER_SETS, (1, "0.001"))
    return [system((moq, lead_time, holding_cost), *retailers) for moq, lead_time, retailers, holding_cost in grid]


def _papers_upper_bound(instance: Instance) -> int:
    """Return S_0^u of Proposition 5, with the loose bound Ŝ_0 found from ε = 0.001."""
    return paper_bounds(instance, EPSILON)["highest_base_stock"]


def _test_proposition_5(instance: Instance) -> Rows:
    """Yield the comparison S_0* ≤ S_0^u of Proposition 5, with the loose bound Ŝ_0 found from ε = 0.001."""
    yield {}, "S_0*, against S_0^u at ε = 0.001", best_level(instance), _papers_upper_bound(instance), AT_MOST


def _test_proposition_5_given_bound(instance: Instance) -> Rows:
    """Yield the comparison S_0* ≤ S_0^u for each loose bound Ŝ_0 from S_0* to S_0* + 4 whose set Ψ_u is not empty.

    Ψ_u has the levels S_0 ≤ Ŝ_0 at which every retailer's best level is S_i^l, and S_0^u is the cheapest of them. Each
    comparison is a tuple (arguments, description, value, bound, AT_MOST or AT_LEAST) for the audit to check.
    """
    best = best_level(instance)
    lower_bounds = _retailer_lower_bounds(instance)
    # By Lemma 1, Ψ_u is an interval. Only its part near S_0* is searched.
    levels = range(max(1 - instance.warehouse.moq, best - 3), best + 5)
    costs = {}
    for level in levels:
        if best_levels(instance, level) == lower_bounds:
            costs[level] = cost(instance, level, lower_bounds)

    for loose_bound in range(best, levels.stop):
        psi_u = [level for level in costs if level <= loose_bound]
        if psi_u:
            tight_bound = min(psi_u, key=lambda level: costs[level].mid())
            yield {"Ŝ_0 − S_0*": loose_bound - best}, "S_0*, against S_0^u", best, tight_bound, AT_MOST


_PROPOSITION_5_COUNTEREXAMPLE = system((3, 2, "0.001"), (3, 0, 1, 99))
_PROPOSITION_5_GIVEN_BOUND = Statement(_test_proposition_5_given_bound, _systems, by("prop-5-given-bound"))

claim(
    "prop-5",
    "S_0* ≤ S_0^u, with Ŝ_0 found from ε",
    Statement(_test_proposition_5, _systems_for_proposition_5),
    corrected=_PROPOSITION_5_GIVEN_BOUND,
    place="Proposition 5",
    fault="It holds whenever Ŝ_0 really is a bound on S_0*. The Ŝ_0 that a small ε gives need not be one.",
    correction="Take for Ŝ_0 a level at which h_0 E(Y − D)⁺, plus the retailers' costs with no delay, exceeds the "
    "best cost so far.",
    effect=_excess_cost_figure(
        "The best cost at M = 3, L_0 = 2, h_0 = 0.001, λ_1 = 3, L_1 = 0, h_1 = 1, p_1 = 99",
        _PROPOSITION_5_COUNTEREXAMPLE,
        bound=18,
        optimum=20,
    ),
    evidence=[
        Figure(
            "In that instance",
            ("S_0^u at ε = 0.001", "the best S_0"),
            lambda: [_papers_upper_bound(_PROPOSITION_5_COUNTEREXAMPLE), best_level(_PROPOSITION_5_COUNTEREXAMPLE)],
        )
    ],
)
claim(
    "prop-5-given-bound",
    "S_0* ≤ S_0^u, whenever Ŝ_0 ≥ S_0*",
    _PROPOSITION_5_GIVEN_BOUND,
    place="Proposition 5",
    limits=(STOCHASTIC_ORDER_LIMIT, _LEAST_BEST_LEVEL_LIMIT),
    note="The paper's proof of this is sound, given Lemma 1. Where levels tie, S_0* is the least best one.",
)


def _test_stopping_rule(instance: Instance) -> Rows:
    """Yield, for S_0 = 0, ..., 3, the comparison that the best cost at S_0 is at least the bound that stops the search.

    The search is moqref's for the best S_0, and the best cost has each retailer at its best level. The bound is the
    warehouse's holding cost at S_0, plus each retailer's cost at S_i^l if it never suffered a delay.
    """
    for level in range(4):
        model = ball_model(with_warehouse(instance, base_stock=level))
        bound = model["single-cost"]()
        for i in _retailers_with_demand(instance):
            bound += cost(_retailer_alone(instance, i), model["eq-18"](i))
        yield {"S_0": level}, "the best cost at S_0, against that bound", best_cost(instance, level), bound, AT_LEAST


claim(
    "stopping-rule",
    "The best cost at S_0 is at least h_0 E(Y − D)⁺ plus the retailers' costs with no delay",
    Statement(_test_stopping_rule, _systems, by("stopping-rule")),
    source="moqref",
)
