"""The findings on Section 4's ordering rules, and on what the paper says of the refined one."""

import sympy as sp
from flint import arb

from moqref._audit.costs import best_cost, best_level, with_percent_error
from moqref._audit.entries import AT_MOST, Figure, Rows, Statement, claim, formula
from moqref._audit.paths import Paths
from moqref._audit.proofs.chains import Proof, Prover
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input.shorthand import single, system
from moqref._model.instance import Instance, with_levels, with_warehouse
from moqref._model.policy import PAPERS_POLICIES
from moqref_derivations import notation


def _next_position(paths: Paths, y: int, d: int) -> int:
    """Return Y_(n+1), the position after the next ordering decision, given Y_n = y and the demand D_n = d."""
    x = y - d
    return x + paths.order(x)


def _reset_position(paths: Paths) -> int:
    """Return the position R at which an order of more than M units ends. The refined policy has R = max(S_0, 0)."""
    x = paths.warehouse.level - paths.warehouse.moq - 1  # so low that M units do not reach S_0
    return x + paths.order(x)


def _highest_position(paths: Paths) -> int:
    """Return the highest position Y that an order can reach, which is where the order from X = S_0 − 1 ends."""
    x = paths.warehouse.level - 1
    return x + paths.order(x)


formula("order-s", Paths.order, scales=True, place="Section 4")
formula("order-refined", Paths.order, scales=True, place="Section 4")
formula("order-negative", Paths.order, scales=True, place="Section 4")
formula("balance", _next_position, scales=True, place="Section 4")
formula("order-rule", Paths.order, scales=True, note="It is the definition that the derivations start from.")
formula("order", Paths.order, scales=True)
formula("reset", _reset_position, scales=True)
formula("top", _highest_position, scales=True)


def _best_cost_of_each_policy(instance: Instance) -> list[arb]:
    """Return the instance's long-run cost at the best levels under the refined policy, and then under the S policy."""
    variants = [with_warehouse(instance, policy=policy.name) for policy in PAPERS_POLICIES]
    return [best_cost(variant, best_level(variant)) for variant in variants]


def _test_refined_is_better(instance: Instance) -> Rows:
    """Yield the comparison that the refined policy's best cost is at most the S policy's best cost.

    A policy's best cost is the long-run cost at its optimal levels. Each comparison is a tuple (arguments, description,
    value, bound, AT_MOST or AT_LEAST) for the audit to check.
    """
    refined_cost, s_policy_cost = _best_cost_of_each_policy(instance)
    yield {}, "the refined policy's best cost, against the S policy's", refined_cost, s_policy_cost, AT_MOST


def _test_same_orders(instance: Instance) -> Rows:
    """Yield, for S = 0, 1, 2, the comparison that the refined and the S policy's order quantities differ by zero."""
    positions = range(-50, 8)  # from below S − M to above S, in the instance with M = 40 on which this is tested
    for level in range(3):
        model = ball_model(with_levels(instance, level, ()))
        difference = max(abs(model["order-s"](x) - model["order-refined"](x)) for x in positions)
        yield {"S": level}, "the largest difference of the two orders", difference, 0, AT_MOST


def _prove_same_orders(prover: Prover) -> Proof:
    """Return the result of proving that for S_0 ≥ 0 the refined and the S policy order the same at every position."""
    same_order = sp.Eq(notation.s_order(notation.x), notation.refined_order(notation.x))
    return Proof(prover.always((notation.S_0 < 0) | same_order))


_COUNTEREXAMPLE = single(40, 20, 0, 19, 1)
_POLICY_LABELS = ("refined policy", "S policy")

claim(
    "refined-dominates",
    "The refined policy is better than the S policy",
    Statement(_test_refined_is_better, lambda: [_COUNTEREXAMPLE]),
    corrected=Statement(_test_same_orders, lambda: [_COUNTEREXAMPLE], _prove_same_orders),
    place="Section 4, the refined policy",
    fault="At a single installation, ordering up to zero can cost more than the S policy does.",
    note="It changes all later orders too, and that can cost more than the backorders that it saves.",
    correction="The policies are the same for S ≥ 0. Below zero, evaluate both.",
    effect=Figure(
        "The best cost of a single installation with M = 40, λ = 20, h = 19, p = 1",
        (*_POLICY_LABELS, "excess in %"),
        lambda: with_percent_error(*_best_cost_of_each_policy(_COUNTEREXAMPLE)),
    ),
    evidence=[
        Figure(
            "It happens with a retailer too. The best cost at M = 2, λ = 1, lead times 0, h_0 = h_1 = 1, p_1 = 4",
            _POLICY_LABELS,
            lambda: _best_cost_of_each_policy(system((2, 0, 1), (1, 0, 1, 4))),
        )
    ],
)
