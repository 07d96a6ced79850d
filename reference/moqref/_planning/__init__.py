"""This package chooses levels: the proven optimum, the sweep over S_0, and the comparison of policies.

docs/optimum.md and docs/compare.md outline the proofs. The modules share these symbols and terms:

    X, Y        the warehouse's inventory position before and after it orders
    rule        an ordering rule (M, S_0, R): if X < S_0, order max(M, R - X)
    depth       how far a position lies below the highest value of Y; the depth of R is S_0 + M - 1 - R
    D           the total demand of one period
    D_i         installation i's lead-time demand, which is its demand of L_i + 1 periods
    B_0, B_i    the warehouse's backorders (D_0 - Y)^+, and the part of them that it owes to retailer i
    theta       a retailer's share lambda_i / lambda_0 of the demand, so that B_i is binomial(B_0, theta)
    h_i, p_i    the holding cost and the backlog cost, per unit and period
    ball        an interval of the library Arb; `a < b` is true only if it holds at all points of both balls
    enclose     to compute a ball that is proven to hold a number
"""
