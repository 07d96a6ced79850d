"""Positions P_0 <= 0 under the refined policy: the law that the paper lacks.

Position p_0 serves the demand that had -p_0 later demands behind it when the order was placed. Tag the demand
that takes the position to -j. No order is placed while at most -S_0 - j demands have followed it.
"""

from sympy import Eq, Expr, Sum

from .demand import at_least, demand, renewal
from .policy import top
from .record import cases, define, larger, quantity
from .symbols import S0, j, k, m, n, p0, r, s, stationary, t, u, y

room = -S0 - j
# The tagged demands that can wait with u later demands, and then be ordered with -p_0.
_tags = (j, larger(1, 1 - S0 + p0), -S0 - u)

tagged = quantity("tagged", r"w\left(#1, #2\right)")
define("tagged", "Demands that take the position to -j, with r later ones in their period", tagged(j, r),
       Sum(stationary(y) * demand(0, 1, y + j + r), (y, larger(S0, 1 - j), top())))

# The sum of w(j, -p_0) over the j with -p_0 > -S_0 - j is a Poisson tail.
at_once = quantity("at_once", r"\nu\left(#1, -1\right)")
define("ordered-at-once", "Units per period with T_0 = -1", at_once(p0),
       Sum(stationary(y) * at_least(0, 1, larger(y - p0 + 1, 1 - p0, y - S0 + 1)), (y, S0, top())),
       assumptions=p0 <= 0)

_waits = Sum(demand(0, n - 2, k) * demand(0, 1, -p0 - r - k), (k, 0, room - r))
backorder_rate = quantity("backorder_rate", r"\nu\left(#1, -#2, #3\right)")
define("law-nonpositive", "Units per period with P_0 = p_0 ≤ 0, T_0 = -n and R_0 = r",
       backorder_rate(p0, n, r),
       cases((at_once(p0), Eq(n, 1) & Eq(r, -p0)),
             (0, Eq(n, 1)),
             (Sum(tagged(j, r) * _waits, (j, _tags[1], -S0 - r)), True)),
       assumptions=(p0 <= 0) & (n >= 1))

aged = quantity("aged", r"w_{#2}\left(#1, #3\right)")
define("tagged-aged", "Tagged demands that have u later ones t periods on", aged(j, t, u),
       Sum(tagged(j, r) * demand(0, t, u - r), (r, 0, u)))

lingering = quantity("lingering", r"\bar{w}\left(#1, #2\right)")
define("tagged-lingering", "The same, summed over all t", lingering(j, u),
       Sum(tagged(j, r) * renewal(0, u - r), (r, 0, u)))

overshoot = quantity("overshoot", r"e\left(#1, #2\right)")
define("overshoot", "Cumulative demand first passes s by reaching m", overshoot(s, m),
       Sum(renewal(0, k) * demand(0, 1, m - k), (k, 0, s)), assumptions=m > s)


def _then_ordered(present: Expr) -> Expr:
    return Sum(present * overshoot(room - u, -p0 - u), _tags)


waiting_at = quantity("waiting_at", r"W_{#2}\left(#1, #3\right)")
define("waiting-at", "Units per period at p_0 whose demand, t periods on, waited with u later ones",
       waiting_at(p0, t, u), _then_ordered(aged(j, t, u)))

waiting = quantity("waiting", r"W\left(#1, #2\right)")
define("waiting", "Periods, per period, in which demands for position p_0 wait with u later ones",
       waiting(p0, u), _then_ordered(lingering(j, u)))

ordered_after = quantity("ordered_after", r"\nu\left(#1, -#2\right)")
define("ordered-after", "Units per period with T_0 = -n", ordered_after(p0, n),
       Sum(backorder_rate(p0, n, r), (r, 0, -p0)), assumptions=(p0 <= 0) & (n >= 2),
       computed=Sum(demand(0, 1, -p0 - u) * Sum(aged(j, n - 2, u), _tags), (u, 0, -S0 - 1)))

ordered_with = quantity("ordered_with", r"\nu\left(#1, \cdot, #2\right)")
define("ordered-with", "Units per period with R_0 = r", ordered_with(p0, r),
       cases((at_once(p0), Eq(r, -p0)), (waiting_at(p0, 0, r), True)), assumptions=p0 <= 0)
