"""Section 5.2: the laws of X, of (Y, Q) and of a unit's position P_0. Eqs. (15) to (17)."""

from sympy import Eq, Expr, Sum

from .demand import at_least, demand
from .policy import below_edge, negative, order, reset, shifts, top
from .record import cases, define, larger, quantity, smaller
from .symbols import S0, M, a, lam0, p0, q, stationary, x, y

GIVEN = r"P\left(Y_n = #1, Q_n \ge M \mid Y_{n-1} = #2\right)"

shifted_landing = quantity("shifted_landing", GIVEN)
define("eq-16", "Where an order ends, S_0 ≥ 0", shifted_landing(y, a), equation="16", assumptions=shifts,
       printed=cases((at_least(0, 1, a - (S0 - M)), Eq(y, S0)),
                     (demand(0, 1, a - (y - M)), (y >= S0 + 1) & (y <= S0 + M - 1))))

negative_landing = quantity("negative_landing", GIVEN)
define("eq-17", "Where an order ends, -M+1 ≤ S_0 < 0", negative_landing(y, a), equation="17",
       assumptions=negative,
       printed=cases((0, (y >= S0) & (y <= -1)),
                     (at_least(0, 1, a + M), Eq(y, 0)),
                     (demand(0, 1, a - (y - M)), (y >= 1) & (y <= S0 + M - 1))))

deep_landing = quantity("deep_landing", GIVEN)
define("landing-below-edge", "Where an order ends, S_0 < -M+1", deep_landing(y, a),
       cases((at_least(0, 1, a - S0 + 1), Eq(y, 0)), (0, True)), assumptions=below_edge)

landing = quantity("landing", GIVEN)
define("landing", "Where an order ends", landing(y, a),
       cases((shifted_landing(y, a), shifts), (negative_landing(y, a), negative), (deep_landing(y, a), True)))

ordered_to = quantity("ordered_to", r"P\left(Y = #1, Q \ge M\right)")
define("eq-15", "An order is placed and ends at y", ordered_to(y), equation="15",
       printed=Sum(landing(y, a) * stationary(a), (a, S0, top())))

visited = quantity("visited", r"P\left(Y = #1\right)")
define("remark-2", "A position is reached with an order or without", visited(y),
       printed=ordered_to(y) + Sum(stationary(a) * demand(0, 1, a - y), (a, S0, top())))

order_probability = quantity("order_probability", r"P\left(Q \ge M\right)")
define("order-probability", "Orders per period", order_probability(), Sum(ordered_to(y), (y, reset(), top())))

# In the long run all that is demanded is ordered.
mean_order_size = quantity("mean_order_size", r"E\left[Q \mid Q \ge M\right]")
define("mean-order-size", "The mean size of an order", mean_order_size(), lam0 / order_probability())

# The paper prints this twice, for x <= S_0 - M and for x <= -M. It holds for every x < S_0.
before = quantity("before", r"P\left(X = #1, Q \ge M\right)")
define("law-x", "The position before an order", before(x), assumptions=x < S0,
       printed=Sum(stationary(a) * demand(0, 1, a - x), (a, S0, top())))

before_below = quantity("before_below", r"P\left(X < #1\right)")
define("law-x-tail", "The lower tail of the position before ordering", before_below(x),
       Sum(stationary(a) * at_least(0, 1, a - x + 1), (a, S0, top())))

order_law = quantity("order_law", r"P\left(Y = #1, Q = #2\right)")
define("law-y-q", "The position after an order, and its size", order_law(y, q),
       cases((before(y - q), Eq(order(y - q), q)), (0, True)), assumptions=q >= M)


def _uniform(low: Expr, high: Expr) -> Expr:
    return cases((1 / (high - low + 1), (p0 >= low) & (p0 <= high)), (0, True))


WITHIN = r"P\left(P_0 = #1 \mid X = #2\right)"

within_minimum = quantity("within_minimum", WITHIN)
define("position-uniform-moq", "A unit's position in an order of M", within_minimum(p0, x),
       assumptions=(x < S0) & (x + M > reset()), printed=_uniform(x + 1, x + M))

within_shifted = quantity("within_shifted", WITHIN)
define("position-uniform-nonnegative", "A unit's position in a larger order, S_0 ≥ 0", within_shifted(p0, x),
       assumptions=(S0 >= 0) & (x <= S0 - M), printed=_uniform(x + 1, S0))

within_negative = quantity("within_negative", WITHIN)
define("position-uniform", "A unit's position in a larger order, S_0 < 0", within_negative(p0, x),
       assumptions=negative & (x <= -M), printed=_uniform(x + 1, S0), corrected=_uniform(x + 1, 0))

# P(X < p_0 <= Y): the orders of exactly M that cover p_0, and those that end at the reset position.
_minimum = Sum(ordered_to(y), (y, larger(p0, reset() + 1), smaller(top(), p0 + M - 1)))
units = quantity("units", r"\rho\left(#1\right)")
define("position-rate", "Units ordered at position p_0 per period", units(p0),
       cases((_minimum + before_below(smaller(p0, reset() - M + 1, S0)), p0 <= reset()), (_minimum, True)))

position_law = quantity("position_law", r"P\left(P_0 = #1\right)")
define("position-law", "The position of an arbitrary unit", position_law(p0), units(p0) / lam0)
