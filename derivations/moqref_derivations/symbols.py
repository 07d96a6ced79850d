"""The paper's Tables 1 to 3. Installation 0 is the warehouse, or the single installation."""

import sympy as sp

from .record import quantity

M, N, S0, L0 = sp.symbols("M N S_0 L_0", integer=True)
h0 = sp.Symbol("h_0", rational=True)
b0 = sp.Symbol("b_0", rational=True)
"""The backlog cost of the single installation. It is 0 for a warehouse."""
refined = sp.Symbol("refined", integer=True)
"""1 for the refined policy, 0 for the S policy."""

rate = quantity("rate", r"\lambda_{#1}", "rational")
lead_time = quantity("lead_time", "L_{#1}", "whole")
holding_cost = quantity("holding_cost", "h_{#1}", "rational")
backlog_cost = quantity("backlog_cost", "p_{#1}", "rational")
base_stock = quantity("base_stock", "S_{#1}", "whole")
stationary = quantity("stationary", r"\alpha_{#1}")
"""P(Y = y), the solution of Eq. (1)."""

# Where series stop. Any values are sound, because each series carries a bound on its rest.
demand_cut = quantity("demand_cut", r"\bar{d}_{#1}", "whole")
"""The most warehouse demand over t periods that a series adds up."""
horizon = quantity("horizon", r"\bar{t}_{#1}", "whole")
"""The most periods that a series adds up at installation i."""

a, b, d, i, j, k, m, n, q, r, s, t, u, x, y = sp.symbols("a b d i j k m n q r s t u x y", integer=True)
ell, p0, r0, ri, t0, ti, delta = sp.symbols("l p_0 r_0 r_i t_0 t_i delta", integer=True)

lam0 = rate(0)
theta = rate(i) / lam0
Li, Si, hi, pi = lead_time(i), base_stock(i), holding_cost(i), backlog_cost(i)
