"""Measures of service that the paper does not have, by lead-time demand."""

from sympy import Eq, Sum

from .demand import below
from .events import Mean, Pr, Y, own, total
from .lead_time import STANDS, backorders, owed, owed_to, unfilled
from .machinery.quantity import quantity
from .machinery.record import cases, define
from .machinery.steps import directly
from .symbols import L0, Li, Si, i, k, lam0

# A retailer that is owed k units ends a period with no backorder if its demand of L_i + 1 periods is at most S_i - k.
cycle_service_level = quantity("cycle_service_level i:site", "The probability that a period ends with no backorder.",
                               r"\gamma_{#1}")
define("cycle-service-level", "The chance that a period ends with no backorder", cycle_service_level(i),
       cases((owed(0), Eq(i, 0)), (Sum(owed_to(i, k) * below(i, Li + 1, Si - k + 1), (k, 0, Si)), True)))
directly("cycle-service-level",
         lambda: cases((Pr(total(0, L0 + 1) <= Y), Eq(i, 0)), (Pr(own(i, unfilled(Li + 1)) <= Si), True)),
         f"{STANDS} That must cover the demand of L_i + 1 periods.", "Condition on that start.",
         meanings=(owed_to, below))

mean_delay = quantity("mean_delay", "The mean wait of a demand at the warehouse, by Little's law.", r"E\Delta")
define("mean-delay", "The mean delay at the warehouse", mean_delay(), backorders(0) / lam0, is_definition=True)
directly("mean-delay", lambda: Mean(unfilled(0)) / lam0,
         "Each backorder at the end of a period is a period of waiting.", "Insert the mean backorders.",
         meanings=(backorders,))
