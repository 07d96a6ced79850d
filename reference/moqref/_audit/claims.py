"""The propositions and the claims of the text. Each is a family of inequalities, tested by enclosure."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from flint import arb

from .._arithmetic.precision import accuracy, working_precision
from .._base import shorthand
from .._base.instance import Instance, with_levels, with_warehouse
from .._base.shorthand import single, system
from .._formulas.model import ball_model
from .._optimum.bounds import paper_bounds
from .._optimum.optimum import proven_optimum
from .._optimum.response import at_level, respond
from .finding import Outcome, Violation
from .formulas import BITS
from .truth import ZERO, Truth

# (arguments, what the value is, the value, the bound that the claim puts on it, +1 for at most or -1 for at least)
Rows = Iterator[tuple[dict[str, int], str, arb | int, arb | int, int]]
Test = Callable[[Instance], Rows]
AT_MOST, AT_LEAST = 1, -1
EPSILON = Fraction(1, 1000)


def cost(instance: Instance, level: int, levels: Sequence[int] = ()) -> arb:
    return ball_model(with_levels(instance, level, levels))["lead-time-cost"]()


def best_levels(instance: Instance, level: int) -> list[int]:
    return respond(at_level(instance, level)).levels(accept_ties=False)


def best_cost(instance: Instance, level: int) -> arb:
    return cost(instance, level, best_levels(instance, level))


def best_level(instance: Instance, lowest: int | None = None) -> int:
    return proven_optimum(instance, 1, lowest)["warehouse"]["base_stock"]


def _levels(instance: Instance) -> range:
    return range(-instance.warehouse.moq - 1, 4)


def _convex(first: Callable[[Instance], int]) -> Test:
    def test(x: Instance) -> Rows:
        for s in range(first(x) + 1, 4):
            chord = (cost(x, s - 1) + cost(x, s + 1)) / 2
            yield {"S": s}, "L(S), against the mean of L(S−1) and L(S+1)", cost(x, s), chord, AT_MOST

    return test


def _period_convex(x: Instance) -> Rows:
    period = ball_model(with_levels(x, 0, ()))["single-period-cost"]
    for y in range(7):  # C is linear below zero
        yield (
            {"y": y},
            "2 C(y), against C(y−1) + C(y+1)",
            2 * period(y),
            period(y - 1) + period(y + 1),
            AT_MOST,
        )


def _ergodic(x: Instance) -> Rows:
    for s in range(1 - x.warehouse.moq, 1):
        model = ball_model(with_levels(x, s, ()))
        step, reset = model["transition-matrix"], model["reset"]()
        for y in model.instance.warehouse.states:
            chance = step(y, y) * step(y, reset) * step(reset, y)
            yield (
                {"S": s, "y": y},
                "whether y stays, reaches the reset and is reached",
                int(chance > 0),
                1,
                AT_LEAST,
            )


def _stochastic_order(x: Instance) -> Rows:
    for s in range(-x.warehouse.moq - 1, 0):
        low, high = (Truth(with_levels(x, level, ())).law for level in (s, s + 1))
        for y in high:
            tails = [sum((p for state, p in law.items() if state >= y), ZERO) for law in (low, high)]
            yield {"S": s, "y": y}, "P(Y ≥ y) at S, against that at S+1", tails[0], tails[1], AT_MOST


def _prop_1(x: Instance) -> Rows:
    best, free = best_level(x, -x.warehouse.moq - 3), ball_model(with_levels(x, 0, ()))["eq-18"](0)
    yield {}, "S*", best, free, AT_MOST
    yield {}, "S*", best, free - x.warehouse.moq + 1, AT_LEAST


def _retailer_costs(x: Instance, level: int, own: Sequence[int]) -> list[arb]:
    return [cost(x, level, [s, *[1] * (len(x.retailers) - 1)]) for s in own]


def _prop_2(x: Instance) -> Rows:
    for level in (1 - x.warehouse.moq, 1):
        costs = _retailer_costs(x, level, range(-1, 5))
        for s, (left, middle, right) in enumerate(zip(costs, costs[1:], costs[2:], strict=False)):
            yield (
                {"S_0": level, "S_1": s},
                "twice the cost, against its neighbours'",
                2 * middle,
                left + right,
                AT_MOST,
            )


def _prop_3(x: Instance) -> Rows:
    yield {}, "S0*", best_level(x, -x.warehouse.moq - 12), 1 - x.warehouse.moq, AT_LEAST


def _retailers_nonnegative(x: Instance) -> Rows:
    for level in (1 - x.warehouse.moq, 1):
        below, at_zero = _retailer_costs(x, level, (-1, 0))
        yield {"S_0": level}, "the cost at S_1 = 0, against that at −1", at_zero, below, AT_MOST


def _lemma_1(x: Instance) -> Rows:
    best = {level: best_levels(x, level) for level in _levels(x)}
    for level in _levels(x)[:-1]:
        for i, (here, above) in enumerate(zip(best[level], best[level + 1], strict=True), start=1):
            yield {"S_0": level, "i": i}, "S_i*(S0+1), against S_i*(S0)", above, here, AT_MOST


def _prop_4(x: Instance) -> Rows:
    lower = ball_model(with_warehouse(x, base_stock=0))["eq-18"]
    for level in _levels(x):
        for i, best in enumerate(best_levels(x, level), start=1):
            yield {"S_0": level, "i": i}, "S_i*(S0), against S_i^l", best, lower(i), AT_LEAST


def _prop_5(x: Instance) -> Rows:
    yield (
        {},
        "S0*, against S0^u at ε = 0.001",
        best_level(x),
        paper_bounds(x, EPSILON)["highest_base_stock"],
        AT_MOST,
    )


def _stopping_rule(x: Instance) -> Rows:
    for level in range(4):
        model = ball_model(with_warehouse(x, base_stock=level))
        bound = model["single-cost"]()
        for i, r in enumerate(x.retailers, start=1):
            alone = single(1, r.demand_rate, r.lead_time, r.holding_cost, r.backlog_cost)
            bound += cost(alone, model["eq-18"](i))
        yield (
            {"S_0": level},
            "the best cost at S0, against the stopping rule's bound",
            best_cost(x, level),
            bound,
            AT_LEAST,
        )


def policy_optima(x: Instance) -> list[tuple[int, arb]]:
    policies = [with_warehouse(x, policy=policy) for policy in ("refined", "s")]
    return [(level := best_level(y), best_cost(y, level)) for y in policies]


def _refined_dominates(x: Instance) -> Rows:
    (level, refined), (other, plain) = policy_optima(x)
    if min(level, other) < 0:  # from zero on the policies are one
        yield {"S": level}, "the refined policy's best cost, against the S policy's", refined, plain, AT_MOST


def _policies_coincide(x: Instance) -> Rows:
    for s in range(3):
        model = ball_model(with_levels(x, s, [0] * len(x.retailers)))
        gap = max(abs(model["order-s"](y) - model["order-refined"](y)) for y in range(-8, 8))
        yield {"S": s}, "the largest difference of the two orders", gap, 0, AT_MOST


def _delay_exceeds(extra: int) -> Test:
    def test(x: Instance) -> Rows:
        for level, position in product(range(3), range(0, -3, -1)):
            chance = Truth(with_warehouse(x, base_stock=level)).delay(position, x.warehouse.lead_time + extra)
            yield {"S_0": level, "p_0": position}, f"P(Δ = L0+{extra} | P0)", chance, 0, AT_MOST

    return test


_COSTS = ((1, 1), (1, 9), (9, 1))
SINGLES = (
    [single(m, rate, 0, h, p) for m, rate, (h, p) in product(range(1, 7), (1, 3, 8), _COSTS)],
    "M ≤ 6, λ ∈ {1, 3, 8}, p/h ∈ {1/9, 1, 9}",
)
_CHAINS = (
    [single(m, rate, 0, 1, 1) for m, rate in product(range(1, 9), ("0.5", 1, 3, 8))],
    "M ≤ 8, λ ∈ {1/2, 1, 3, 8}",
)
_RETAILERS: tuple[shorthand.Rows, ...] = ([(1, 0, 1, 4)], [(3, 0, 1, 99)], [(1, 1, 2, 9), ("0.5", 0, 1, 4)])
_DESCRIBED = "L0 ∈ {0, 2}, λ0 ∈ {1, 3/2, 3}, N ≤ 2"
SYSTEMS = (
    [system((m, t, 1), *r) for m, t, r in product(range(1, 6), (0, 2), _RETAILERS)],
    f"M ≤ 5, {_DESCRIBED}",
)
_CHEAP = (
    [system((m, t, h), *r) for m, t, r, h in product(range(1, 4), (0, 2), _RETAILERS, (1, "0.001"))],
    f"M ≤ 3, {_DESCRIBED}, h0 ∈ {{1, 0.001}}",
)
_DEAR = (
    [system((m, 0, "1e25"), (m + 1, 0, 1, 9)) for m in range(1, 50)],
    "M ≤ 49, λ = M+1, lead times 0, h0 = 1e25, h = 1, p = 9, S0 ≥ −M−12",
)


@dataclass(frozen=True)
class Claim:
    """A claim, where it is tested, and the test of what stands in its place if it fails."""

    test: Test
    instances: tuple[list[Instance], str]
    corrected: Test | None = None


CLAIMS = {
    "chain-ergodic": Claim(_ergodic, _CHAINS),
    "period-convexity": Claim(_period_convex, SINGLES),
    "single-convexity": Claim(_convex(lambda x: 1 - x.warehouse.moq), SINGLES, _convex(lambda x: 0)),
    "refined-dominates": Claim(_refined_dominates, SYSTEMS, _policies_coincide),
    "stochastic-order": Claim(_stochastic_order, _CHAINS),
    "prop-1": Claim(_prop_1, SINGLES),
    "prop-2": Claim(_prop_2, SYSTEMS),
    "prop-3": Claim(_prop_3, _DEAR, _retailers_nonnegative),
    "lemma-1": Claim(_lemma_1, SYSTEMS),
    "prop-4": Claim(_prop_4, SYSTEMS),
    "delay-bound": Claim(_delay_exceeds(1), SYSTEMS, _delay_exceeds(2)),
    "prop-5": Claim(_prop_5, _CHEAP, _stopping_rule),
}


def search(test: Test, instances: Sequence[Instance], digits: int) -> Outcome:
    confirmed = undecided = 0
    with working_precision(accuracy(digits) + BITS):
        for instance in instances:
            for arguments, what, value, bound, side in test(instance):
                slack = side * (arb(bound) - value)
                if slack < 0:
                    return Outcome(confirmed, undecided, Violation(instance, arguments, what, arb(bound), arb(value)))
                confirmed, undecided = confirmed + bool(slack >= 0), undecided + (not slack >= 0)
    return Outcome(confirmed, undecided)
