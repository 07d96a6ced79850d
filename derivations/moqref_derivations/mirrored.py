"""Eqs. (5) to (7) as the authors may have meant them.

Number the positions <= 0 of an order in reverse, so that position 0 serves the oldest backorder. Position p_0
then serves the demand that took the warehouse to p_0 - 1. The total cost does not depend on the numbering.
"""

from sympy import Integer, Sum

from .demand import at_least, demand
from .orders import units
from .record import define, quantity
from .symbols import S0, M, a, k, n, p0, stationary
from .warehouse_times import LAST, passes

mirrored_low = quantity("mirrored_low", LAST)
define("eq-5-mirrored", "Eq. (5), positions reversed", mirrored_low(p0), Integer(1),
       assumptions=(p0 <= 0) & (p0 < S0))

mirrored_last = quantity("mirrored_last", LAST)
define("eq-6-mirrored", "Eq. (6), positions reversed and normalised", mirrored_last(p0),
       Sum(at_least(0, 1, a - S0 + 1) * stationary(a), (a, p0, S0 + M - 1)) / units(p0),
       assumptions=(p0 >= S0) & (p0 <= 0) & (S0 >= 1 - M))

mirrored_earlier = quantity("mirrored_earlier", r"P\left(T_0 = -#2 \mid P_0 = #1\right)")
define("eq-7-mirrored", "Eq. (7), positions reversed, normalised and one term shorter",
       mirrored_earlier(p0, n),
       Sum(demand(0, 1, a - k) * passes * stationary(a), (k, S0, p0 - 1), (a, p0, S0 + M - 1)) / units(p0),
       assumptions=(p0 >= S0) & (p0 <= 0) & (S0 >= 1 - M) & (n >= 2))
