"""Section 4: the ordering rules, and what the paper says of the refined one."""

import sympy as sp
from flint import arb

from moqref._audit.costs import best_cost, best_level
from moqref._audit.entries import AT_MOST, Figure, Rows, Statement, claim, formula
from moqref._audit.paths import Paths
from moqref._audit.proofs.chains import Proof, Prover
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input.shorthand import single, system
from moqref._model.instance import Instance, with_levels, with_warehouse
from moqref._model.policy import PAPERS_POLICIES
from moqref_derivations import notation as n


def _large_order_ends(s: Paths) -> int:
    x = s.warehouse.level - s.warehouse.moq - 1
    return x + s.order(x)


formula("order-s", Paths.order, scales=True, place="Section 4")
formula("order-refined", Paths.order, scales=True, place="Section 4")
formula("order-negative", Paths.order, scales=True, place="Section 4")
formula("balance", lambda s, y, d: y - d + s.order(y - d), scales=True, place="Section 4")
formula("order-rule", Paths.order, scales=True, note="It is the definition that the derivations start from.")
formula("order", Paths.order, scales=True)
formula("reset", _large_order_ends, scales=True)
formula("top", lambda s: (x := s.warehouse.level - 1) + s.order(x), scales=True)


def _optima(x: Instance) -> list[arb]:
    policies = [with_warehouse(x, policy=policy.name) for policy in PAPERS_POLICIES]
    return [best_cost(own, best_level(own)) for own in policies]


def _refined_is_better(x: Instance) -> Rows:
    refined, plain = _optima(x)
    yield {}, "the refined policy's best cost, against the S policy's", refined, plain, AT_MOST


def _same_orders(x: Instance) -> Rows:
    for level in range(3):
        model = ball_model(with_levels(x, level, ()))
        gap = max(abs(model["order-s"](y) - model["order-refined"](y)) for y in range(-50, 8))
        yield {"S": level}, "the largest difference of the two orders", gap, 0, AT_MOST


def _same_from_zero(prover: Prover) -> Proof:
    return Proof(prover.always((n.S_0 < 0) | sp.Eq(n.s_order(n.x), n.refined_order(n.x))))


_SHOP = single(40, 20, 0, 19, 1)
_BOTH = ("refined policy", "S policy")

claim(
    "refined-dominates",
    "The refined policy is better than the S policy",
    Statement(_refined_is_better, lambda: [_SHOP]),
    corrected=Statement(_same_orders, lambda: [_SHOP], _same_from_zero),
    place="Section 4, the refined policy",
    fault="At a single installation, ordering up to zero can cost more than the S policy does.",
    note="It changes all later orders too, and that can cost more than the backorders that it saves.",
    correction="The policies are the same for S ≥ 0. Below zero, evaluate both.",
    effect=Figure(
        "The best cost of a single installation with M = 40, λ = 20, h = 19, p = 1",
        (*_BOTH, "excess in %"),
        lambda: [*(costs := _optima(_SHOP)), 100 * (costs[0] / costs[1] - 1)],
    ),
    evidence=[
        Figure(
            "It happens with a retailer too. The best cost at M = 2, λ = 1, lead times 0, h_0 = h_1 = 1, p_1 = 4",
            _BOTH,
            lambda: _optima(system((2, 0, 1), (1, 0, 1, 4))),
        )
    ],
)
