"""Eqs. (5) to (7) as the authors may have meant them.

Number the positions <= 0 of an order in reverse, so that position 0 serves the oldest backorder. Position p_0
then serves the demand that took the warehouse to p_0 - 1. The total cost does not depend on the numbering.
"""

from sympy import Expr, Integer, Sum

from .demand import at_least, demand
from .events import Pr, X, Y, total
from .machinery.quantity import quantity
from .machinery.record import define
from .machinery.steps import directly
from .orders import units_per_period
from .policy import is_refined
from .symbols import S0, M, a, k, n, p0, stationary
from .warehouse_times import EARLIER, LAST, PER_UNIT, passes

_middle = is_refined & (p0 >= S0) & (p0 <= 0) & (S0 >= 1 - M)


def _derive_mirrored(id: str, periods: Expr | int, how: str) -> None:
    """Register the derivation of formula `id` as P(T_0 = -`periods` | P_0 = p_0), with positions ≤ 0 numbered in
    reverse.

    In that numbering, the unit at p_0 serves the demand that took the warehouse's position from p_0 to p_0 - 1. `how`
    is the reason of the derivation's one step.
    """

    def meaning() -> Expr:
        """Return P(T_0 = -`periods` | P_0 = p_0), with the positions ≤ 0 of an order numbered in reverse.

        It is the probability that period 0 takes the warehouse's position from p_0 or above to below p_0, and that the
        next order comes so many `periods` on, divided by the mean number of units per period ordered at p_0.
        """
        ordered_then = (Y - total(0, periods - 1) >= S0) & (Y - total(0, periods) < S0)
        return Pr((p0 > X) & (p0 <= Y) & ordered_then) / units_per_period(p0)

    directly(id, meaning, f"Period 0 takes the position below p_0, and the next order comes at that time. {PER_UNIT}",
             how, ("The positions of an order from zero down are numbered in reverse.",))


mirrored_low = quantity("mirrored_low p_0:position", "As t0_low, with the positions numbered in reverse.", LAST)
define("eq-5-mirrored", "Eq. (5), positions reversed", mirrored_low(p0), Integer(1),
       assumptions=is_refined & (p0 <= 0) & (p0 < S0))
_derive_mirrored("eq-5-mirrored", 1, "Below S_0, that is just when a unit is ordered at p_0.")

mirrored_last = quantity("mirrored_last p_0:position", "As t0_last, with the positions numbered in reverse.", LAST)
define("eq-6-mirrored", "Eq. (6), positions reversed and normalised", mirrored_last(p0),
       Sum(at_least(0, 1, a - S0 + 1) * stationary(a), (a, p0, S0 + M - 1)) / units_per_period(p0),
       assumptions=_middle)
_derive_mirrored("eq-6-mirrored", 1, "Condition on Y = a.")

mirrored_earlier = quantity("mirrored_earlier p_0:position n:count",
                            "As t0_earlier, with the positions numbered in reverse.", EARLIER)
define("eq-7-mirrored", "Eq. (7), positions reversed, normalised and one term shorter",
       mirrored_earlier(p0, n),
       Sum(demand(0, 1, a - k) * passes * stationary(a), (k, S0, p0 - 1), (a, p0, S0 + M - 1)) / units_per_period(p0),
       assumptions=_middle & (n >= 2))
_derive_mirrored("eq-7-mirrored", n, "Condition on Y = a, and on the position k after period 0.")
