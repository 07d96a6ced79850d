"""The parameters and indices that formulas are written in, after the paper's Tables 1 to 3.

Installation 0 is the warehouse, or the single installation, and installations 1 to N are the retailers. No record
defines the quantities here: an evaluator takes them from the instance, solves Eq. (1) for `stationary`, and chooses
where series stop.
"""

import sympy as sp

from .machinery.quantity import quantity

M, N, S0, L0, refined, order_up_to = sp.symbols("M N S_0 L_0 refined order_up_to", integer=True)
h0, b0 = sp.symbols("h_0 b_0", rational=True)

PARAMETERS = {
    M: "The minimum order quantity.",
    N: "The number of retailers. It is 0 for a single installation.",
    S0: "The warehouse's base stock: it orders when its position is below this.",
    L0: "The warehouse's lead time.",
    h0: "The warehouse's holding cost.",
    b0: "The backlog cost of a single installation. It is 0 for a warehouse.",
    refined: "1 under the refined policy, and 0 under the others.",
    order_up_to: "The level R of the two-parameter policy. It is S_0 under the others.",
}

rate = quantity("rate i:site", "The mean demand per period at installation i.", r"\lambda_{#1}", "rational")
lead_time = quantity("lead_time i:site", "The lead time of installation i.", "L_{#1}", "whole")
holding_cost = quantity("holding_cost i:site", "The cost of a unit in stock for a period.", "h_{#1}", "rational")
backlog_cost = quantity("backlog_cost i:site", "The cost of a backorder for a period.", "p_{#1}", "rational")
base_stock = quantity("base_stock i:site", "The base stock of installation i.", "S_{#1}", "whole")
stationary = quantity("stationary y:whole", "The long-run probability that the position after ordering is y.",
                      r"\alpha_{#1}")

# Where series stop. Any values are sound, because each series carries a bound on its rest.
demand_cut = quantity("demand_cut t:count", "The most warehouse demand over t periods that a series adds up.",
                      r"\bar{d}_{#1}", "whole")
horizon = quantity("horizon i:site", "The most periods that a series adds up at installation i.",
                   r"\bar{t}_{#1}", "whole")

# Arguments and indices of sums. As a rule i is an installation, t and n count periods, d is a demand, q is the size of
# an order, and x and y are the positions before and after an order.
a, b, d, i, j, k, m, n, q, r, s, t, u, x, y = sp.symbols("a b d i j k m n q r s t u x y", integer=True)
# Values of the paper's random variables for one unit: its position P_0, the demands R_0 and R_i that follow its own in
# the same period, its times T_0 and T_i, and its delay Δ. `ell` is the index l.
ell, p0, r0, ri, t0, ti, delta = sp.symbols("l p_0 r_0 r_i t_0 t_i delta", integer=True)

lam0 = rate(0)  # λ_0, the mean demand per period of all retailers together
theta = rate(i) / lam0  # θ, the probability that a demand is retailer i's
Li = lead_time(i)
Si = base_stock(i)
hi = holding_cost(i)
pi = backlog_cost(i)  # the paper's p_i, not the number π
