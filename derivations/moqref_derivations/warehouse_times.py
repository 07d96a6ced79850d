"""Section 5.1 at the warehouse: T_0, the delay and R_0. Eqs. (4) to (7) and (10)."""

from sympy import Eq, Integer, Sum, exp, factorial, oo

from .backorders import at_once, ordered_after, ordered_with, waiting
from .demand import at_least, below, demand, idle, renewal, visits
from .orders import units
from .record import Tail, cases, define, quantity
from .symbols import (
       L0,
       S0,
       M,
       a,
       delta,
       demand_cut,
       ell,
       horizon,
       i,
       j,
       k,
       m,
       n,
       p0,
       r0,
       rate,
       stationary,
       t,
       t0,
       u,
)

# The paper prints these two for the warehouse after Eq. (4), and again for a retailer after Eq. (13).
crossing = quantity("crossing", r"P\left(D_{#1}^{#2+1} \ge #3, D_{#1}^{#2} < #3\right)")
define("crossing", "The m-th demand comes in period t", crossing(i, t, m), assumptions=(t >= 1) & (m >= 1),
       printed=Sum(rate(i) ** k / factorial(k) * exp(-rate(i) * t) * (t**k - exp(-rate(i)) * (t + 1) ** k),
                   (k, 0, m - 1)),
       computed=at_least(i, t + 1, m) - at_least(i, t, m))

first_period = quantity("first_period", r"P\left(D_{#1}^{1} \ge #2\right)")
define("first-period", "The m-th demand comes at once", first_period(i, m), assumptions=m >= 1,
       printed=1 - Sum(rate(i) ** k / factorial(k) * exp(-rate(i)), (k, 0, m - 1)),
       computed=at_least(i, 1, m))

T0 = r"P\left(T_0 = #2 \mid P_0 = #1\right)"
LAST = r"P\left(T_0 = -1 \mid P_0 = #1\right)"

t0_positive = quantity("t0_positive", T0)
define("eq-4", "T_0 for P_0 > 0", t0_positive(p0, t0), equation="4", assumptions=(p0 > 0) & (t0 >= 0),
       printed=cases((crossing(0, t0, p0), t0 >= 1), (first_period(0, p0), Eq(t0, 0))))

t0_low = quantity("t0_low", LAST)
define("eq-5", "T_0 = -1 for P_0 < S_0", t0_low(p0), equation="5", assumptions=(p0 <= 0) & (p0 < S0),
       printed=Integer(1), corrected=at_once(p0) / units(p0))

t0_last = quantity("t0_last", LAST)
define("eq-6", "T_0 = -1 for S_0 ≤ P_0 ≤ 0", t0_last(p0), equation="6", assumptions=(p0 >= S0) & (p0 <= 0),
       printed=Sum(at_least(0, 1, a - S0 + 1) * stationary(a), (a, p0, S0 + M - 1)),
       corrected=at_once(p0) / units(p0))

# P(D^(n-1) > k - S_0, D^(n-2) <= k - S_0), as one event contains the other.
passes = below(0, n - 2, k - S0 + 1) - below(0, n - 1, k - S0 + 1)
t0_earlier = quantity("t0_earlier", r"P\left(T_0 = -#2 \mid P_0 = #1\right)")
define("eq-7", "T_0 = -n for S_0 ≤ P_0 ≤ 0", t0_earlier(p0, n), equation="7",
       assumptions=(p0 >= S0) & (p0 <= 0) & (n >= 2),
       printed=Sum(demand(0, 1, a - k) * passes * stationary(a), (k, S0, p0), (a, p0, S0 + M - 1)),
       corrected=ordered_after(p0, n) / units(p0))

t0_law = quantity("t0_law", T0)
define("law-t0", "T_0 at any position", t0_law(p0, t0),
       cases((t0_positive(p0, t0), (p0 > 0) & (t0 >= 0)),
             (0, (p0 > 0) | (t0 >= 0)),
             (t0_earlier(p0, -t0), t0 <= -2),  # the corrected Eq. (7) holds below S_0 too
             (t0_low(p0), p0 < S0),
             (t0_last(p0), True)))

# Bounds for series over t_0: P(T_0 > H) and E[T_0; T_0 > H] for P_0 > 0.
beyond = below(0, horizon(0) + 1, p0)
mean_beyond = horizon(0) * beyond + idle(0, horizon(0), p0)

DELAY = r"P\left(\Delta = #2 \mid P_0 = #1\right)"

_in_stock = Sum(t0_law(p0, t0), (t0, L0, oo))
_delayed = (t0_law(p0, L0 - delta), (delta >= 1) & (delta <= L0))
delay_positive = quantity("delay_positive", DELAY)
define("delay-1", "The delay, case (1)", delay_positive(p0, delta),
       assumptions=(p0 > 0) & (delta >= 0) & (delta <= L0),
       printed=cases(_delayed, (_in_stock, Eq(delta, 0))), tails=(Tail(_in_stock, horizon(0), beyond),),
       computed=cases(_delayed, (below(0, L0, p0), Eq(delta, 0))))

delay_low = quantity("delay_low", DELAY)
define("delay-2", "The delay, case (2)", delay_low(p0, delta),
       assumptions=(p0 <= 0) & (p0 < S0) & (delta >= L0 + 1),
       printed=cases((1, Eq(delta, L0 + 1)), (0, True)), corrected=t0_law(p0, L0 - delta))

delay_middle = quantity("delay_middle", DELAY)
define("delay-3", "The delay, case (3)", delay_middle(p0, delta),
       assumptions=(p0 >= S0) & (p0 <= 0) & (delta >= L0 + 1), printed=t0_law(p0, L0 - delta))

delay_law = quantity("delay_law", DELAY)
define("law-delay", "The delay at any position", delay_law(p0, delta),
       cases((delay_positive(p0, delta), (p0 > 0) & (delta <= L0)),
             (0, (p0 > 0) | (delta <= L0)),
             (delay_low(p0, delta), p0 < S0),
             (delay_middle(p0, delta), True)),
       assumptions=delta >= 0)

unit_delay = quantity("unit_delay", r"E\left[\Delta \mid P_0 = #1\right]")
define("unit-delay", "The mean delay at a position", unit_delay(p0),
       cases((Sum(delta * delay_law(p0, delta), (delta, 1, L0)), p0 > 0),
             (L0 + 1 + Sum(waiting(p0, u), (u, 0, -S0 - 1)) / units(p0), True)))

r0_t0_law = quantity("r0_t0_law", r"P\left(R_0 = #2, T_0 = #3 \mid P_0 = #1\right)")
define("eq-10", "R_0 and T_0 for P_0 > 0", r0_t0_law(p0, r0, t0), equation="10",
       assumptions=(p0 > 0) & (r0 >= 0) & (t0 >= 0),
       printed=Sum(demand(0, t0, p0 + r0 - ell) * demand(0, 1, ell), (ell, r0 + 1, p0 + r0)))

late = quantity("late", r"u_{\ge L_0}\left(#1\right)")
define("renewal-late", "Periods from L_0 on that start with cumulative demand k", late(k),
       Sum(demand(0, L0, j) * renewal(0, k - j), (j, 0, k)))

r0_delay_law = quantity("r0_delay_law", r"P\left(R_0 = #2, \Delta = #3 \mid P_0 = #1\right)")
define("law-r0-delay", "R_0 and the delay for P_0 > 0: Eq. (10), with all t_0 ≥ L_0 taken together",
       r0_delay_law(p0, r0, delta),
       cases((r0_t0_law(p0, r0, L0 - delta), delta >= 1),
             (Sum(late(p0 + r0 - ell) * demand(0, 1, ell), (ell, r0 + 1, p0 + r0)), True)),
       assumptions=(p0 > 0) & (delta >= 0) & (delta <= L0))

r0_law = quantity("r0_law", r"P\left(R_0 = #2 \mid P_0 = #1\right)")
define("law-r0", "R_0 at any position", r0_law(p0, r0),
       cases((Sum(r0_delay_law(p0, r0, delta), (delta, 0, L0)), p0 > 0),
             (ordered_with(p0, r0) / units(p0), True)))

# R_0 > d needs a period that starts below p_0 and has a demand of at least d + 2.
r0_beyond = visits(0, p0) * at_least(0, 1, demand_cut(1) + 2)
