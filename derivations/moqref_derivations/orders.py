"""Section 5.2: the laws of X, of (Y, Q) and of a unit's position P_0. Eqs. (15) to (17).

X is the warehouse's position before an order, Q the order's size, and Y the position after it. R is the position that
an order of more than M restores. An order from X to Y has one unit at each position P_0 = X + 1 ... Y, and ρ(p_0) is
the mean number of units per period that are ordered at position p_0.
"""

from collections.abc import Callable
from dataclasses import replace

from sympy import Eq, Expr, Pow, Sum

from .demand import at_least, below, demand
from .events import D, Mean, Pr, X, Y
from .facts import MEANS, STATIONARY
from .machinery.quantity import Indicator, quantity
from .machinery.record import cases, define, larger, smaller
from .machinery.steps import Step, Steps, derivation, directly, stated
from .policy import R, after_order, below_edge, is_refined, negative, order, order_rule, shifts, top
from .solving import from_the_rule
from .symbols import S0, M, a, lam0, p0, q, stationary, x, y

GIVEN = r"P\left(Y_n = #1, Q_n \ge M \mid Y_{n-1} = #2\right)"
LANDS = "The probability that a period from state a ends with an order that reaches y"

rule_landing = quantity("rule_landing y:state a:state", f"{LANDS}, for any R.", GIVEN)
define("landing-rule", "Where an order ends under the ordering rule", rule_landing(y, a),
       cases((demand(0, 1, a + M - y), y > R),
             (at_least(0, 1, a - smaller(S0 - 1, R - M)), Eq(y, R)),
             (0, True)))


@derivation("landing-rule")
def _any_rule() -> Steps:
    """Yield the steps that derive the probability that a period from state a has an order that ends at y.

    Both a and y are warehouse positions after ordering. The steps start from the rule to order up to a position R, and
    at least M units, when below S_0. They hold for any R.
    """
    yield from from_the_rule(Eq(after_order(a - D), y) & (a - D < S0), "Demand sets off an order, which ends at y.")
    yield stated("landing-rule", "Leave out the conditions that hold for every state y.")


def _steps_to_regime(id: str, how: str) -> Steps:
    """Yield the steps that derive formula `id`, for where an order ends, as a special case of the one for any R.

    The formula is the probability that a period from the position a has an order that raises the position to y. R is
    the position that an order of more than M restores, and `how` is the reason of the last step.
    """
    yield from _any_rule()
    yield stated(id, how)


shifted_landing = quantity("shifted_landing y:state a:state", f"{LANDS}, where R = S_0.", GIVEN)
define("eq-16", "Where an order ends, S_0 ≥ 0", shifted_landing(y, a), equation="16", assumptions=shifts,
       printed=cases((at_least(0, 1, a - (S0 - M)), Eq(y, S0)),
                     (demand(0, 1, a - (y - M)), (y >= S0 + 1) & (y <= S0 + M - 1))))
derivation("eq-16")(lambda: _steps_to_regime("eq-16", "Put R = S_0. The minimum is then S_0 − M."))

negative_landing = quantity("negative_landing y:state a:state", f"{LANDS}, for -M+1 ≤ S_0 < 0.", GIVEN)
define("eq-17", "Where an order ends, -M+1 ≤ S_0 < 0", negative_landing(y, a), equation="17",
       assumptions=negative,
       printed=cases((0, (y >= S0) & (y <= -1)),
                     (at_least(0, 1, a + M), Eq(y, 0)),
                     (demand(0, 1, a - (y - M)), (y >= 1) & (y <= S0 + M - 1))))
derivation("eq-17")(lambda: _steps_to_regime("eq-17", "Put R = 0. The minimum is then −M."))

deep_landing = quantity("deep_landing y:state a:state", f"{LANDS}, for S_0 < -M+1.", GIVEN)
define("landing-below-edge", "Where an order ends, S_0 < -M+1", deep_landing(y, a),
       cases((at_least(0, 1, a - S0 + 1), Eq(y, 0)), (0, True)), assumptions=below_edge)
derivation("landing-below-edge")(
    lambda: _steps_to_regime("landing-below-edge", "Put R = 0. The minimum is then S_0 − 1."))

landing = quantity("landing y:state a:state", f"{LANDS}.", GIVEN)
define("landing", "Where an order ends", landing(y, a),
       cases((shifted_landing(y, a), shifts),
             (negative_landing(y, a), negative),
             (deep_landing(y, a), below_edge),
             (rule_landing(y, a), True)),
       is_definition=True)
derivation("landing")(lambda: _steps_to_regime("landing", "Each regime of the paper's policies is a case of it."))

ordered_to = quantity("ordered_to y:state", "The probability that a period has an order, which ends at y.",
                      r"P\left(Y = #1, Q \ge M\right)")
define("eq-15", "An order is placed and ends at y", ordered_to(y), equation="15",
       printed=Sum(landing(y, a) * stationary(a), (a, S0, top())))


@derivation("eq-15")
def _ordered_to() -> Steps:
    """Yield the steps that derive Eq. (15), the probability that a period has an order that ends at position y."""
    yield from from_the_rule(Eq(after_order(X), y) & (X < S0), "Demand sets off an order, which ends at y.")
    yield stated("eq-15", "The term for each a is that of Eqs. (16) and (17).")


position_reached = quantity("position_reached y:state", "The probability of position y, with an order or without.",
                            r"P\left(Y = #1\right)", formerly="visited")
define("remark-2", "A position is reached with an order or without", position_reached(y),
       printed=ordered_to(y) + Sum(stationary(a) * demand(0, 1, a - y), (a, S0, top())))


@derivation("remark-2")
def _position_reached() -> Steps:
    """Yield the steps that derive Remark 2: α_y is the probability of reaching y with an order plus that without one.
    """
    yield Step(stationary(y), "The position is y.")
    first, *later = from_the_rule(Eq(after_order(X), y), "The next position has the same law.")
    yield replace(first, by=STATIONARY)
    yield from later
    yield stated("remark-2", "The terms with an order are those of Eq. (15).")


order_probability = quantity("order_probability", "The probability that a period has an order.",
                             r"P\left(Q \ge M\right)")
define("order-probability", "Orders per period", order_probability(), Sum(ordered_to(y), (y, R, top())))
directly("order-probability", lambda: Pr(order_rule(X) >= M), "An order is placed.", "It ends at R or above.")

mean_order_size = quantity("mean_order_size", "The mean size of an order.", r"E\left[Q \mid Q \ge M\right]")
define("mean-order-size", "The mean size of an order", mean_order_size(), lam0 / order_probability())

ordered = Mean(order_rule(X))  # the mean number of units ordered per period


def _all_is_ordered(around: Callable[[Expr], Expr]) -> Steps:
    """Yield the steps that show that the mean number of units ordered per period is the demand rate λ_0.

    `around` takes an expression for that mean, and returns the larger expression in which the step shows it.
    """
    yield Step(around(Mean(after_order(X)) - Mean(Y) + Mean(D)), "The order makes up for the demand and for the rise.")
    yield Step(around(Mean(D)), "In the long run the position does not rise.", by=STATIONARY)
    yield Step(around(lam0), "So all that is demanded is ordered.", by=MEANS)


@derivation("mean-order-size")
def _mean_order_size() -> Steps:
    """Yield the steps that derive the mean size of an order: λ_0 over the probability that a period has one."""
    chance = Pr(order_rule(X) >= M)
    yield Step(ordered / chance, "Divide the units ordered per period by the orders per period.")
    yield from _all_is_ordered(lambda units: units / chance)
    yield stated("mean-order-size", "Insert the probability of an order.", meanings=(order_probability,))


# The paper prints this twice, for x <= S_0 - M and for x <= -M. It holds for every x < S_0.
before_order = quantity("before_order x:whole", "The probability that a period has an order, from position x.",
                        r"P\left(X = #1, Q \ge M\right)", formerly="before")
define("law-x", "The position before an order", before_order(x), assumptions=x < S0,
       printed=Sum(stationary(a) * demand(0, 1, a - x), (a, S0, top())))


@derivation("law-x")
def _before_order() -> Steps:
    """Yield the steps that derive the probability that a period has an order from the position x < S_0."""
    yield from from_the_rule(Eq(X, x) & (order_rule(X) > 0), "Demand takes the position to x, and an order follows.")
    yield stated("law-x", "Below S_0 an order always follows.")


before_order_below = quantity("before_order_below x:whole", "The probability that demand takes the position below x.",
                              r"P\left(X < #1\right)", formerly="before_below")
define("law-x-tail", "The lower tail of the position before ordering", before_order_below(x),
       Sum(stationary(a) * at_least(0, 1, a - x + 1), (a, S0, top())))
derivation("law-x-tail")(lambda: from_the_rule(x > X, "Demand takes the position below x."))

order_law = quantity("order_law y:state q:count", "The probability that a period has an order of q that ends at y.",
                     r"P\left(Y = #1, Q = #2\right)")
define("law-y-q", "The position after an order, and its size", order_law(y, q),
       cases((before_order(y - q), Eq(order(y - q), q)), (0, True)), assumptions=q >= M)


@derivation("law-y-q")
def _order_law() -> Steps:
    """Yield the steps that derive P(Y = y, Q = q), the probability that a period has an order of q that ends at y."""
    has_size = (order_rule(X) > 0) & Eq(order_rule(X), q)
    yield from from_the_rule(has_size & Eq(after_order(X), y), "There is an order of q, and it ends at y.")
    yield stated("law-y-q", "Either way it starts at y − q, where the rule must order q.")


def _uniform(low: Expr, high: Expr) -> Expr:
    """Return the probability of p_0 under the uniform law on the whole numbers from `low` to `high`, both included."""
    return cases((Pow(high - low + 1, -1, evaluate=False), (p0 >= low) & (p0 <= high)), (0, True))


def _derive_within_order(id: str, how: str) -> None:
    """Register the derivation of formula `id` as P(P_0 = p_0 | X = x), for a unit of an order placed at position x.

    It starts from the fact that the order has one unit at each of its positions, so each has the probability 1 over the
    order's size. `how` is the reason of its one step.
    """
    directly(id, lambda: Indicator((x < p0) & (p0 <= after_order(x))) / order_rule(x),
             "An order from x has one unit at each position above x, up to where it ends.", how)


WITHIN = r"P\left(P_0 = #1 \mid X = #2\right)"
PART = "The part of an order from x that has position p_0"

within_minimum = quantity("within_minimum p_0:whole x:whole", f"{PART}, in an order of M.", WITHIN)
define("position-uniform-moq", "A unit's position in an order of M", within_minimum(p0, x),
       assumptions=(x < S0) & (x + M > R), printed=_uniform(x + 1, x + M))
_derive_within_order("position-uniform-moq", "This order has M units.")

within_shifted = quantity("within_shifted p_0:whole x:whole", f"{PART}, in a larger order with S_0 ≥ 0.", WITHIN)
define("position-uniform-nonnegative", "A unit's position in a larger order, S_0 ≥ 0", within_shifted(p0, x),
       assumptions=shifts & (S0 >= 0) & (x <= S0 - M), printed=_uniform(x + 1, S0))
_derive_within_order("position-uniform-nonnegative", "This order ends at R = S_0.")

within_negative = quantity("within_negative p_0:whole x:whole", f"{PART}, in a larger order with S_0 < 0.", WITHIN)
define("position-uniform", "A unit's position in a larger order, S_0 < 0", within_negative(p0, x),
       assumptions=negative & (x <= -M), printed=_uniform(x + 1, S0), corrected=_uniform(x + 1, 0))
_derive_within_order("position-uniform", "This order ends at R = 0.")

# An order of M that ends at y > R has a unit at p_0 if p_0 ≤ y < p_0 + M. The other orders end at R, and have a unit at
# p_0 ≤ R if they start below it.
_by_minimum_orders = Sum(ordered_to(y), (y, larger(p0, R + 1), smaller(top(), p0 + M - 1)))
units_per_period = quantity("units_per_period p_0:whole", "ρ, the mean number of units per period ordered at p_0.",
                            r"\rho\left(#1\right)", formerly="units")
define("position-rate", "Units ordered at position p_0 per period", units_per_period(p0),
       cases((_by_minimum_orders + before_order_below(smaller(p0, R - M + 1, S0)), p0 <= R),
             (_by_minimum_orders, True)))

# The event that the period's order has a unit at position p_0.
covers = (p0 > X) & (p0 <= after_order(X))


@derivation("position-rate")
def _units_per_period() -> Steps:
    """Yield the steps that derive ρ(p_0), the mean number of units per period that are ordered at position p_0.

    The last two steps show that it also equals P(Y ≥ p_0) - P(X ≥ p_0), which other derivations use. X and Y are the
    warehouse's positions before and after ordering.
    """
    yield from from_the_rule(covers, "A period orders one unit at p_0 if its order starts below p_0 and reaches it.")
    yield stated("position-rate", "Sort the orders of M by where they end. All the others end at R.")
    yield Step(Pr(after_order(X) >= p0) - Pr(p0 <= X), "An order that starts at p_0 or above also ends there.",
               equals=1)
    yield Step(Pr(p0 <= Y) - Pr(p0 <= X), "So a unit is ordered at p_0 as often as demand takes the position below it.",
               by=STATIONARY)


position_law = quantity("position_law p_0:whole", "The probability that an arbitrary unit has position p_0.",
                        r"P\left(P_0 = #1\right)")
define("position-law", "The position of an arbitrary unit", position_law(p0), units_per_period(p0) / lam0)


@derivation("position-law")
def _position_law() -> Steps:
    """Yield the steps that derive P(P_0 = p_0): the units per period at position p_0, over the demand rate λ_0."""
    yield Step(Pr(covers) / ordered, "Divide the units per period at p_0 by all the units per period.")
    yield from _all_is_ordered(lambda units: Pr(covers) / units)
    yield stated("position-law", "The numerator is ρ(p_0).", meanings=(units_per_period,))


# With F(p) = P(Y >= p) and the order probability π, this is F(p) = π + E F(p + D) - 1{p >= 1} (1 - E F(p - M + D)).
# The proof that Y rises stochastically with S_0 starts from it.
position_tail = quantity("position_tail y:whole", "The probability that the position after ordering is y or more.",
                         r"P\left(Y \ge #1\right)")
define("tail-balance", "The balance of the position's upper tail", position_tail(y),
       order_probability() + Sum(stationary(a) * below(0, 1, a - y + 1), (a, S0, top()))
       - Indicator(y >= 1) * Sum(stationary(a) * at_least(0, 1, a - y + M + 1), (a, S0, top())),
       assumptions=is_refined & (S0 <= 0) & (y >= S0) & (y <= larger(S0 + M, 0)))


@derivation("tail-balance")
def _tail_balance() -> Steps:
    """Yield the steps that derive the balance equation of P(Y ≥ y), under the refined policy with S_0 ≤ 0.

    Y is the stationary position after ordering. The equation is P(Y ≥ y) = P(X ≥ y) + P(X < S_0) - 1{y ≥ 1} P(X < y -
    M), where X is Y less a period's demand, written out as sums over the states.
    """
    yield Step(Pr(y <= Y), "The position is y or more.")
    yield Step(Pr(after_order(X) >= y), "The next position has the same law.", by=STATIONARY)
    yield Step(Pr(y <= X) + Pr(X < S0) - Indicator(y >= 1) * Pr(y - M > X),
               "It is so without an order, or with one, unless y ≥ 1 and M units are too few.")
    yield stated("tail-balance", "Condition on Y = a.")
