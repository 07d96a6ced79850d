"""Under the paper's policies, the stationary position rises stochastically with S_0.

The paper's proofs of Proposition 1 and Lemma 1 take α as independent of S_0, which fails below zero. This takes the
place of that. F(y) = P(Y >= y) is the tail at S_0, and G the tail at S_0 + 1.
"""

from collections.abc import Callable
from functools import partial

from sympy import And, Basic, Eq, Expr, Function, Implies, Sum, oo, symbols

from .demand import demand
from .events import Pr, Y
from .machinery.quantity import Indicator
from .machinery.record import FORMULAS, IDS, Formula, larger
from .machinery.steps import Inference, Step, Steps, inference, proposition
from .orders import order_probability, position_tail
from .policy import R, after_order, is_refined, is_s_policy, order_rule, shifts, top
from .symbols import S0, M, d, order_up_to, x, y

F, G = symbols("F G", cls=Function)
PAPERS_POLICY = is_refined | is_s_policy

EXTREMES = ("A function on finitely many points has a least and a largest value, and a mean lies between two values "
            "of what is averaged.")
ONE_LAW = "The chain has one closed class, so it has one stationary law."
LIMIT = ("Any law of demand is a limit of laws without a largest demand, and the one stationary law is the limit of "
         "theirs.")


def one_higher(e: Basic) -> Basic:
    """Return the expression `e` as it is for a warehouse whose base stock is S_0 + 1 in place of S_0.

    `order_up_to`, the level that the two-parameter policy orders up to, rises by one too. The order size, the highest
    position and the position R that a large order restores all depend on S_0, so their formulas are inserted first.
    """
    for named in (order_rule, top, type(R)):
        e = e.replace(named, partial(_formula_at, FORMULAS[IDS[named]]))
    return e.xreplace({S0: S0 + 1, order_up_to: order_up_to + 1})


def _formula_at(formula: Formula, *arguments: Expr) -> Expr:
    """Return the formula's expression with these arguments in place of its symbols."""
    return formula.expression.xreplace(dict(zip(formula.symbols, arguments, strict=True)))


def _after(tail: Callable[[Expr], Expr], position: Expr, demanded: Expr) -> Expr:
    """Return F(y + d) - 1{y ≥ 1} (1 - F(y - M + d)), for the `tail` F, the `position` y and the demand d, `demanded`.

    F(y) is P(Y ≥ y). The mean of this over a period's demand, plus the probability of an order, is F(y) again.
    """
    return tail(position + demanded) - Indicator(position >= 1) * (1 - tail(position - M + demanded))


_balanced = FORMULAS["tail-balance"].assumptions


@proposition("tail-recursion", {y: "whole"}, _balanced)
def _tail_recursion() -> Steps:
    """Yield the steps that prove F(y) = P(order) + E[F(y + D) - 1{y ≥ 1} (1 - F(y - M + D))], for F(y) = P(Y ≥ y).

    D is a period's demand. It is claimed under the refined policy with S_0 ≤ 0.
    """
    later = Sum(demand(0, 1, d) * _after(lambda position: Pr(position <= Y), y, d), (d, 0, oo))
    yield Step(Pr(y <= Y), "The position is y or more.")
    yield Step(position_tail(y), "That is the tail.", meanings=(position_tail,))
    yield Step(order_probability() + later, "In its balance, condition on the demand in place of the position.")


@inference("rule-shifts")
def _rule_shifts() -> Inference:
    """Return the inference that raising both S_0 and the position before an order by one raises that after it by one.

    It is claimed under the S policy, and under the refined policy for S_0 ≥ 0.
    """
    return Inference((shifts,), Eq(one_higher(after_order(x + 1)), after_order(x) + 1, evaluate=False))


@inference("stochastic-order")
def _stochastic_order() -> Inference:
    """Return the inference that raising S_0 by one lowers no tail P(Y ≥ y) of the stationary position.

    F is the tail at S_0, and G that at S_0 + 1. Where the ordering rule shifts with S_0, G(y) = F(y - 1). Otherwise the
    gain H = G - F is 0 outside a window of positions, and inside it solves

        H(y) = c + E[H(y + D) + 1{y ≥ 1} H(y - M + D)],

    where D is a period's demand and c is the gain in the probability of an order. At most one of the two points is in
    the window. So c ≥ 0, by the equation at the point where H is largest. A large demand leads out of the window, so
    the least H is not negative either.
    """
    # H is largest at `highest` and least at `lowest`. `up` and `down` are demands that do at least as well and as badly
    # as the mean there.
    highest, lowest, up, down = symbols("highest lowest up down", integer=True)
    c, mean_high, mean_low, chance_large = symbols("c mean_high mean_low chance_large", real=True)
    balanced = _balanced & one_higher(_balanced)
    higher_top = one_higher(top())
    points = (y, S0 + 1, highest, lowest, highest + up, highest - M + up, lowest + down, lowest - M + down)

    def gain(position: Expr) -> Expr:
        """Return how much P(Y ≥ position) rises when S_0 rises by one, for the stationary position Y.

        It is G - F at the position, where the unknown functions F and G are that tail at S_0 and at S_0 + 1.
        """
        return G(position) - F(position)

    def gain_after(position: Expr, demanded: Expr) -> Expr:
        """Return H(y + d) + 1{y ≥ 1} H(y - M + d), where y is the `position` and d, `demanded`, a period's demand.

        H(y) is how much P(Y ≥ y) rises when S_0 rises by one, for the stationary position Y.
        """
        return _after(G, position, demanded) - _after(F, position, demanded)

    def in_window(position: Expr) -> Basic:
        """Return the condition S_0 + 1 ≤ position ≤ (S_0 + M)^+.

        Outside that window, P(Y ≥ position) is the same at the base stocks S_0 and S_0 + 1, for the stationary position
        Y.
        """
        return (position >= S0 + 1) & (position <= larger(S0 + M, 0))

    def is_tail(tail: Expr, position: Expr, least: Expr, most: Expr) -> Basic:
        """Return the condition that `tail` can be P(Y ≥ position) for a Y that lies from `least` to `most`.

        It says that `tail` is at most 1, is 1 if position ≤ `least`, and is 0 if position > `most`.
        """
        return (tail <= 1) & Implies(position <= least, Eq(tail, 1)) & Implies(position > most, Eq(tail, 0))

    def recursion(position: Expr, mean: Expr) -> Basic:
        """Return the condition that H(position) = c + `mean` wherever the balance equation of P(Y ≥ position) applies.

        H(y) is how much P(Y ≥ y) rises when S_0 rises by one, for the stationary position Y, and c is how much the
        probability of an order rises. The balance equation must apply at both S_0 and S_0 + 1.
        """
        return Implies(balanced.xreplace({y: position}), Eq(gain(position), c + mean))

    below_zero = And(
        # states-closed
        *(is_tail(F(p), p, S0, top()) & is_tail(G(p), p, S0 + 1, higher_top) for p in points),
        # tail-recursion, at both levels. The means are those of gain_after, and c is the gain in order probability.
        recursion(highest, mean_high), recursion(lowest, mean_low),
        # EXTREMES, for the window and for the two means. The second is that of gain_after less H(lowest) 1{D is small}.
        in_window(highest), in_window(lowest),
        *(Implies(in_window(p), (gain(lowest) <= gain(p)) & (gain(p) <= gain(highest))) for p in points),
        up >= 0, gain_after(highest, up) >= mean_high,
        down >= 0, (gain_after(lowest, down) - gain(lowest) * Indicator(down < 2 * M - S0)
                    <= mean_low - gain(lowest) * (1 - chance_large)),
        # LIMIT
        chance_large > 0,
    )
    shifted = Eq(G(y), F(y - 1)) & (F(y - 1) >= F(y))  # rule-shifts, and ONE_LAW
    return Inference((PAPERS_POLICY, Implies(shifts, shifted), Implies(~shifts, below_zero)), G(y) >= F(y),
                     (EXTREMES, ONE_LAW, LIMIT), ("states-closed", "tail-recursion", "rule-shifts"))
