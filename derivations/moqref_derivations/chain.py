"""Section 4: the Markov chain of the position after ordering, and the single installation's cost.

The state is Y, the inventory position of installation 0 just after it has had its chance to order. It runs from S_0 to
top(). In a period, the demand D takes the position to X = Y - D. If X < S_0, an order of at least M raises it to X + M
or to R, whichever is higher (policy.py). Below, a is the state now and b the state one period later. The stationary law
α, `stationary(y)`, is the solution of Eq. (1).

demand(0, 1, k) is P(D = k), which is 0 for k < 0, and at_least(0, 1, k) is P(D ≥ k).
"""

from sympy import Eq, Expr, Integer, Sum

from .demand import at_least, demand, shortfall, surplus
from .events import D, Mean, Pr, X, Y, total
from .machinery.quantity import quantity
from .machinery.record import FORMULAS, cases, define, plus, smaller
from .machinery.steps import Step, Steps, derivation, directly, stated
from .policy import R, after_order, below_edge, negative, shifts, top
from .solving import from_the_rule
from .symbols import L0, S0, M, a, b, b0, h0, stationary, y

TRANSITION_NOTATION = "f_{#1,#2}"
MOVES = "The probability that the position after ordering goes from a to b"

# There are three ways from a to b. With no order, the demand is a - b. With an order of M that ends above R, it is a +
# M - b. An order ends at R itself whenever the demand takes the position to min(S_0 - 1, R - M) or below.
rule_transition = quantity("rule_transition a:state b:state", f"{MOVES}, for any R.", TRANSITION_NOTATION)
define("transition-rule", "Transition probabilities under the ordering rule", rule_transition(a, b),
       cases((demand(0, 1, a - b) + demand(0, 1, a + M - b), b > R),
             (demand(0, 1, a - b) + at_least(0, 1, a - smaller(S0 - 1, R - M)), Eq(b, R)),
             (demand(0, 1, a - b), True)))


@derivation("transition-rule")
def _any_rule() -> Steps:
    """Yield the steps that derive the probability that the position after ordering goes from a to b in one period.

    They start from the rule that all policies follow: below S_0, order up to a position R, and at least M units. They
    hold for any R.
    """
    yield from from_the_rule(Eq(after_order(a - D), b), "Demand takes the position to a − D, and the order to b.")
    yield stated("transition-rule", "Leave out the conditions that hold for every state b.")


def _steps_to_regime(id: str, reset: Expr, how: str) -> Steps:
    """Yield the steps that derive the transition formula `id` as a special case of the one for any R.

    The formula is the probability that the position after ordering goes from a to b in one period. R is the position
    that an order of more than M restores, and `reset` is its value in this case. `how` is the last step's reason.
    """
    yield from _any_rule()
    yield Step(FORMULAS["transition-rule"].stated.xreplace({R: reset}), f"In this regime R = {reset}.")
    yield stated(id, how)


def _negative_cases(stays: Expr) -> Expr:
    """Return the paper's three cases of the transition probability from a to b, for -M+1 ≤ S_0 < 0.

    `stays` is the probability of getting there without an order, in which the printed and corrected forms differ.
    """
    return cases((demand(0, 1, a + M - b) + stays, (b > 0) & (b <= S0 + M - 1)),
                 (stays + at_least(0, 1, a + M), Eq(b, 0)),
                 (stays, (b >= S0) & (b <= -1)))


# The paper prints P(D = (a - b)^+) for a move without an order. That gives P(D = 0) to each b > a, where it must be 0.
negative_transition = quantity("negative_transition a:state b:state", f"{MOVES}, for -M+1 ≤ S_0 < 0.",
                               TRANSITION_NOTATION)
define("transition", "Transition probabilities for -M+1 ≤ S < 0", negative_transition(a, b),
       assumptions=negative,
       printed=_negative_cases(demand(0, 1, plus(a - b))),
       corrected=_negative_cases(demand(0, 1, a - b)))
derivation("transition")(
    lambda: _steps_to_regime("transition", Integer(0), "Since S_0 ≥ −M+1, the minimum is −M."))

shifted_transition = quantity("shifted_transition a:state b:state", f"{MOVES}, where R = S_0.", TRANSITION_NOTATION)
define("transition-nonnegative", "Transition probabilities for S ≥ 0, and for the S policy",
       shifted_transition(a, b),
       cases((demand(0, 1, a - b) + at_least(0, 1, a + M - b), Eq(b, S0)),
             (demand(0, 1, a - b) + demand(0, 1, a + M - b), True)),
       assumptions=shifts)
derivation("transition-nonnegative")(
    lambda: _steps_to_regime("transition-nonnegative", S0, "The minimum is S_0 − M, and no state is below S_0."))

deep_transition = quantity("deep_transition a:state b:state", f"{MOVES}, for S_0 < -M+1.", TRANSITION_NOTATION)
define("transition-below-edge", "Transition probabilities for S < -M+1", deep_transition(a, b),
       cases((demand(0, 1, a - b) + at_least(0, 1, a - S0 + 1), Eq(b, 0)), (demand(0, 1, a - b), True)),
       assumptions=below_edge)
derivation("transition-below-edge")(
    lambda: _steps_to_regime("transition-below-edge", Integer(0), "The minimum is S_0 − 1, and no state is above 0."))

# The matrix that Eq. (1) uses. It picks the formula for the instance's policy and level.
transition = quantity("transition_matrix a:state b:state", f"{MOVES}.", TRANSITION_NOTATION, formerly="transition")
define("transition-matrix", "The transition matrix", transition(a, b),
       cases((shifted_transition(a, b), shifts),
             (negative_transition(a, b), negative),
             (deep_transition(a, b), below_edge),
             (rule_transition(a, b), True)),
       is_definition=True)


@derivation("transition-matrix")
def _matrix() -> Steps:
    """Yield the steps that show that the transition matrix, in each of its cases, follows from the ordering rule.

    The rule is to order up to a position R, and at least M units, when below S_0. The cases are R = S_0, the refined
    policy with -M+1 ≤ S_0 < 0 or with a lower S_0, and any other R.
    """
    yield from _any_rule()
    yield stated("transition-matrix", "Each regime of the paper's policies is a case of it.")


stays_in_states = quantity("stays_in_states a:state", "The probability that a period leads from a to a state.",
                           r"P\left(S_0 \le Y_{n+1} \le Y_{\max} \mid Y_n = #1\right)")
define("states-closed", "The chain never leaves its states", stays_in_states(a), Integer(1))
directly("states-closed", lambda: Pr((after_order(a - D) >= S0) & (after_order(a - D) <= top())),
         "The next position is a state.",
         "With no order it is from S_0 to a. An order ends at R, or at X + M, which is above R and below S_0 + M.")

row_sum = quantity("row_sum a:state", "The sum of row a of the transition matrix.", r"\sum_b f_{#1,b}")
define("transition-rows", "Each row of the matrix adds up to one", row_sum(a), Integer(1))
directly("transition-rows", lambda: Sum(transition(a, b), (b, S0, top())), "Add up the row.",
         "Each demand leads to exactly one state.")

# The paper numbers the states 1 ... M. Here a state is its position, as in the paper's Section 5.
# The next two records state Eq. (1). The kernel solves it as a linear system in the entries of `transition-matrix`.
inflow = quantity("inflow b:state", "The probability of state b one period on. Eq. (1) sets it equal to α_b.",
                  r"\alpha_{#1}")
define("eq-1", "The stationary law", inflow(b), equation="1", is_definition=True,
       printed=Sum(stationary(a) * transition(a, b), (a, S0, top())))
directly("eq-1", lambda: Pr(Eq(after_order(X), b)), "The next position is b.", "Condition on Y = a.",
         ("α is stationary: Eq. (1) sets this equal to α_b.",))

stationary_mass = quantity("stationary_mass", "The sum of α. Eq. (1) sets it equal to one.", "1", formerly="mass")
define("eq-1-mass", "The stationary law adds up to one", stationary_mass(), equation="1", is_definition=True,
       printed=Sum(stationary(a), (a, S0, top())))
directly("eq-1-mass", lambda: Integer(1), "The position has some value.", "That value is one of the states.")


def _period_cost_from(position: Expr) -> Expr:
    """Return h_0 E(y - D)^+ + b_0 E(D - y)^+, installation 0's mean cost for a period, where y is the `position`.

    D is the demand of L_0 + 1 periods, so y - D is the net stock at the end of the period in which today's order
    arrives.
    """
    net_stock = position - total(0, L0 + 1)
    return h0 * Mean(plus(net_stock)) + b0 * Mean(plus(-net_stock))


NET_STOCK = "What is ordered now has arrived L_0 periods on, so that period ends with the position less D^(L_0+1)."

# C(y) = h_0 E(y - D)^+ + b_0 E(D - y)^+, where D is the demand of L_0 + 1 periods. The paper's Section 4 has no lead
# time, so L_0 = 0 gives its formula. A warehouse has b_0 = 0, and pays only for its stock.
period_cost = quantity("period_cost y:whole", "The mean cost at installation 0 that follows from position y.",
                       r"C\left(#1\right)")
define("single-period-cost", "The cost of one period at a single installation", period_cost(y), is_definition=True,
       printed=h0 * surplus(0, L0 + 1, y) + b0 * shortfall(0, L0 + 1, y))
directly("single-period-cost", lambda: _period_cost_from(y), NET_STOCK, "These are the means of the two parts.")

# The sum over the states y of α_y C(y). It is also the warehouse's part of lead-time-cost.
single_cost = quantity("single_cost", "The long-run cost per period at installation 0.", r"L\left(S_0\right)")
define("single-cost", "The long-run cost of a single installation", single_cost(), is_definition=True,
       printed=Sum(stationary(y) * period_cost(y), (y, S0, top())))
directly("single-cost", lambda: _period_cost_from(Y), NET_STOCK, "Condition on Y = y.")
