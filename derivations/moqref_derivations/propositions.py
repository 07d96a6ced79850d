"""Sections 4 and 6: convexity, and the bounds on the best levels.

By lead-time-cost, a retailer's cost is that of a newsvendor whose level has to cover its part of the unfilled demands.
Their law does not depend on the level. Where a retailer's levels tie, the best one is the least from zero on.
"""

from sympy import Eq, Expr, Function, Implies, Integer, Sum, oo, symbols

from .events import Mean, Pr, Y, Y_above, own, total
from .facts import INDUCTION, equality
from .lead_time import best_level, cost_at, delayed, one_more, undelayed, warehouse_cost_at
from .machinery.quantity import Least
from .machinery.record import larger, plus, smaller
from .machinery.steps import Fact, Inference, Step, Steps, inference, proposition
from .policy import clears_backlog, shifts
from .stochastic_order import ONE_LAW, PAPERS_POLICY
from .symbols import L0, S0, Li, M, delta, hi, i, k, m, p0, pi, s
from .warehouse_times import delay_law

AT_A_LEVEL = {i: "retailer", s: "whole"}
COST = ("lead-time-cost",)
CONVEX = ("prop-2", "prop-3")

# Y_above is the position of a warehouse whose level is S_0 + 1. It can be drawn so that it lies between Y and its
# highest state, (S_0 + M)^+.
_raised = smaller(larger(Y_above, Y), plus(S0 + M))
COUPLED = equality("A position that is stochastically larger than another can be drawn so that it is never below it.",
                   Y_above, _raised)
_ORDERED = ("stochastic-order", "states-closed")

# An unknown function. Its absolute value stands for what a level costs beyond a best one, which is never negative.
_excess = Function("excess")


def _is_best(left: Expr, right: Expr) -> Fact:
    """Return a rule that lets a proof replace `left` by `right`, because no base stock costs less than a best one.

    `left` is a cost or a difference of costs. `right` writes it with the absolute value of an unknown number, which
    stands for what a base stock costs beyond a best one.
    """
    return equality("By its definition, no level costs less than a best one.", left, right)


def _rise(position: Expr) -> Expr:
    """Return C(position + 1) - C(position), where C(y) is installation 0's mean cost of a period from position y."""
    return warehouse_cost_at(position + 1) - warehouse_cost_at(position)


@proposition("period-convexity", {s: "whole"}, needs=("single-period-cost",))
def _period_convexity() -> Steps:
    """Yield the steps that prove that C(y), installation 0's mean cost of a period, is convex in the position y."""
    yield Step(_rise(s), "This is C(s + 1) − C(s).")
    yield Step(_rise(s + 1), "The next unit adds no less.", at_least=True)


@proposition("single-convexity", {}, shifts, given=(ONE_LAW,), needs=("single-cost", "rule-shifts"))
def _single_convexity() -> Steps:
    """Yield the steps that prove that a single installation's long-run cost is convex in its level S_0.

    That is claimed under the S policy, and under the refined policy for S_0 ≥ 0.
    """
    yield Step(_rise(Y), "Where the rule shifts with S_0, so does Y. This is then L(S_0 + 1) − L(S_0).")
    yield Step(_rise(Y + 1), "The next level adds no less.", at_least=True)


# Proposition 1, with m for y*. Outside its bounds a step towards them does not raise L, so they hold a best level.

_lift = Mean(_raised - Y)


@proposition("prop-1-lower", {m: "count"}, PAPERS_POLICY & (m >= S0 + M), needs=("single-cost", *_ORDERED))
def _falls_below() -> Steps:
    """Yield the steps that prove the lower bound of Proposition 1: L(S_0 + 1) ≤ L(S_0) if S_0 + M ≤ y*.

    L is a single installation's long-run cost, and y*, here m, minimises the cost of one period.
    """
    yield Step(warehouse_cost_at(Y_above), "This is L(S_0 + 1).")
    yield Step(warehouse_cost_at(Y) + _lift * _rise(m - 1), "No state is above y*, and C is convex.", by=COUPLED,
               at_least=True)
    yield Step(warehouse_cost_at(Y) - _lift * abs(_excess(m - 1)), "C does not rise from y* − 1 to y*.",
               by=_is_best(_rise(m - 1), -abs(_excess(m - 1))))
    yield Step(warehouse_cost_at(Y), "So it is at most L(S_0).", at_least=True)


@proposition("prop-1-upper", {m: "count"}, PAPERS_POLICY & (m <= S0), needs=("single-cost", *_ORDERED))
def _rises_above() -> Steps:
    """Yield the steps that prove the upper bound of Proposition 1: L(S_0) ≤ L(S_0 + 1) if S_0 ≥ y*.

    L is a single installation's long-run cost, and y*, here m, minimises the cost of one period.
    """
    yield Step(warehouse_cost_at(Y), "This is L(S_0).")
    yield Step(warehouse_cost_at(Y) + _lift * abs(_excess(m + 1)), "Add a number that is not negative.", at_least=True)
    yield Step(warehouse_cost_at(Y) + _lift * _rise(m), "C does not fall from y* to y* + 1.",
               by=_is_best(_rise(m), abs(_excess(m + 1))))
    yield Step(warehouse_cost_at(_raised), "No state is below y*, and C is convex.", at_least=True)
    yield Step(warehouse_cost_at(Y_above), "That is L(S_0 + 1).", by=COUPLED)


@proposition("prop-2", AT_A_LEVEL, needs=COST)
def _convex() -> Steps:
    """Yield the steps that prove Proposition 2: a retailer's cost is convex in its base stock."""
    yield Step(one_more(s, delayed), "What one more unit adds at the level s.")
    yield Step(one_more(s + 1, delayed), "The next one adds no less.", at_least=True)


@proposition("prop-3", AT_A_LEVEL, s < 0, needs=COST)
def _not_negative() -> Steps:
    """Yield the steps that prove Proposition 3: no negative base stock costs a retailer less than a base stock of 0."""
    yield Step(cost_at(0, delayed), "The retailer's cost at the level 0.")
    yield Step(cost_at(s, delayed), "A lower level has no stock either, and more backorders.", at_least=True)


@proposition("lemma-1", {i: "retailer"}, PAPERS_POLICY & (hi > 0), needs=(*CONVEX, *_ORDERED))
def _falls_with_the_warehouse() -> Steps:
    """Yield the steps that prove Lemma 1: a retailer's best level does not rise when the warehouse's level rises."""
    yield Step(best_level(delayed.xreplace({Y: Y_above})), "The retailer's best level at S_0 + 1.")
    yield Step(best_level(delayed), "At S_0 the warehouse owes no less, so one more unit adds no more.", by=COUPLED,
               at_least=True)


@proposition("prop-4", {i: "retailer"}, hi > 0, needs=(*CONVEX, "eq-18"))
def _above_the_newsvendor() -> Steps:
    """Yield the steps that prove Proposition 4: a retailer's best level is at least its best with no delay, Eq. (18).
    """
    yield Step(best_level(undelayed), "The level of Eq. (18).")
    yield Step(Least(s, Pr(total(0, L0 + 1) >= 0) * one_more(s, undelayed) / (hi + pi)), "This factor is 1.")
    yield Step(best_level(own(i, total(0, L0 + Li + 2) - total(0, L0 + 1))), "So let L_0 + 1 periods go by first.")
    yield Step(best_level(delayed), "If the warehouse owes some units too, one more unit adds no more.", at_least=True)


@inference("prop-5-given-bound")
def _below_the_tight_level() -> Inference:
    """Return the inference that proves Proposition 5, S_0* ≤ S_0^u, given that S_0* is at most the paper's bound Ŝ_0.

    S_0* is the least best level of the warehouse. Ψ_u is the set of levels up to Ŝ_0 at which each retailer's best
    level is that of Eq. (18), and S_0^u is a best level in Ψ_u. If some retailer keeps S_0* out of Ψ_u, i stands for
    that retailer.
    """
    # `best` is S_0*, `tight` is S_0^u, and is_inside > 0 says that S_0* is in Ψ_u.
    best, tight, bound, is_inside = symbols("best tight bound is_inside", integer=True)
    # The least cost at a warehouse level, retailer i's best level there, and its level by Eq. (18).
    cost, level, lowest = symbols("cost level lowest", cls=Function)
    premises = (
        best <= bound,
        Implies(tight < best, cost(best) < cost(tight)),  # what S_0* is
        Eq(level(i, tight), lowest(i)), Implies(is_inside > 0, cost(tight) <= cost(best)),  # what S_0^u is
        Implies((best <= bound) & Eq(level(i, best), lowest(i)), is_inside > 0),  # what Ψ_u is
        Implies(tight <= best, level(i, best) <= level(i, tight)),  # Lemma 1, at each level between them
        level(i, best) >= lowest(i),  # Proposition 4
    )
    return Inference(premises, best <= tight, (INDUCTION,), ("lemma-1", "prop-4"))


@proposition("stopping-rule", AT_A_LEVEL | {m: "count"}, needs=(*COST, "eq-18"))
def _no_delay_is_cheapest() -> Steps:
    """Yield the steps that prove that a retailer's cost at any level is at least its least cost with no delay.

    That gives the search over S_0 a lower bound, and so a rule for when to stop.
    """

    def given_owed(cost: Expr) -> Expr:
        """Return the mean of `cost` over the number k of units that the warehouse owes retailer i.

        That is Σ_k P(B_i = k) `cost`, for an expression `cost` in k, where B_i is the retailer's part of the
        warehouse's backorders.
        """
        return Sum(Pr(Eq(own(i, plus(total(0, L0 + 1) - Y)), k)) * cost, (k, 0, oo))

    least = cost_at(m, undelayed)
    yield Step(least, "The retailer's cost with no delay, at its best level m.")
    yield Step(given_owed(least + abs(_excess(s - k))), "Add a mean of numbers that are not negative.", at_least=True)
    yield Step(given_owed(cost_at(s - k, undelayed)), "Take the cost with no delay at the level s − k.",
               by=_is_best(cost_at(s - k, undelayed), least + abs(_excess(s - k))))
    yield Step(cost_at(s, delayed), "That is the cost at the level s, if the warehouse owes the retailer k units.")


@proposition("delay-bound", {p0: "position", delta: "count"}, clears_backlog & (S0 >= 0) & (delta > L0 + 1))
def _delay_bound() -> Steps:
    """Yield the steps that prove that no unit is delayed by more than L_0 + 1 periods if S_0 ≥ 0."""
    yield Step(delay_law(p0, delta), "The probability of a delay above L_0 + 1.")
    yield Step(Integer(0), "A demand that finds no unit on order sets off an order.", meanings=(delay_law,))
