"""Wrong readings of the position scheme, as expressions that replace formulas.

The mirrored numbering cuts its series without a bound. It serves diagnosis, and no digit of it is shown.
"""

import sympy as sp

from moqref_derivations import FORMULAS
from moqref_derivations.backorders import backorder_rate, ordered_at_once, overshoot, room, tagged, tagged_waiting
from moqref_derivations.demand import below, demand, periods_below, periods_in_stock, share_reaches_stock
from moqref_derivations.orders import units_per_period
from moqref_derivations.quantity import Rest
from moqref_derivations.record import cases, larger, plus
from moqref_derivations.symbols import (
    L0,
    S0,
    Li,
    M,
    Si,
    a,
    delta,
    demand_cut,
    hi,
    horizon,
    i,
    j,
    k,
    m,
    n,
    p0,
    pi,
    r,
    r0,
    rate,
    stationary,
    theta,
    u,
)
from moqref_derivations.unit_costs import held_given, periods_backordered, short_given

Replacements = dict[str, sp.Basic]


def _cost(delay: sp.Expr, later: sp.Expr) -> sp.Expr:
    """A unit's cost at retailer i by Eq. (13), given its delay and R_0."""
    return hi * held_given(i, delay, later) + pi * short_given(i, delay, later)


_as_if_at_once = _cost(L0 + 1, -p0)


def _where(condition: sp.Basic, cost: sp.Expr) -> Replacements:
    return {"eq-8": cases((cost, condition & (p0 <= 0) & (rate(i) > 0)), (FORMULAS["eq-8"].expression, True))}


def as_printed(id: str) -> Replacements:
    return {id: FORMULAS[id].printed}


def no_waiting_below_level() -> Replacements:
    """Eq. (5): every unit below S_0 has T_0 = -1."""
    return _where(p0 < S0, _as_if_at_once)


def _reweighted(printed: sp.Expr, true: sp.Expr) -> Replacements:
    """The probability that a formula misplaces is charged as a unit with T_0 = -1."""
    return _where(p0 >= S0, FORMULAS["eq-8"].expression + (printed - true) * _as_if_at_once)


def unnormalised_last() -> Replacements:
    return _reweighted(FORMULAS["eq-6"].printed, ordered_at_once(p0) / units_per_period(p0))


def unnormalised_earlier() -> Replacements:
    # Over all n >= 2, the middle factor of Eq. (7) adds up to one.
    mass = sp.Sum(demand(0, 1, a - k) * stationary(a), (k, S0, p0), (a, p0, S0 + M - 1))
    return _reweighted(mass, 1 - ordered_at_once(p0) / units_per_period(p0))


def strict_thinning() -> Replacements:
    """Eq. (11) without the term r_0 = r_i. Only positions above zero have a delay of at most L_0."""
    lost = {
        "held-given": periods_in_stock(i, Li + delta, Si - r0),
        "short-given": periods_backordered(i, Li + delta, Si - r0),
    }
    return {
        id: FORMULAS[id].expression - cases((theta**r0 * term, delta <= L0), (0, True)) for id, term in lost.items()
    }


def eq13_everywhere() -> Replacements:
    """The true joint law of (T_0, R_0), but Eq. (13) for T_i at T_0 <= -2 as well."""
    waited = sp.Sum(backorder_rate(p0, n, r) * _cost(L0 + n, r), (r, 0, -S0 - 1), (n, 2, horizon(0)))
    # Past the horizon H, T_0 <= -n still needs at most -S_0 - 1 demands in n - 2 periods. Such a unit costs
    # at most h_i U_i(S_i) + p_i (L_i + L_0 + 1 + n). At most -S_0 demands per period wait.
    left = below(0, horizon(0) - 1, -S0) * (hi * periods_below(i, Si) + pi * (Li + L0 + 2 + horizon(0)))
    left += pi * periods_in_stock(0, horizon(0) - 1, -S0)
    return _where(
        sp.true, (ordered_at_once(p0) * _as_if_at_once + waited + Rest(plus(-S0) * left)) / units_per_period(p0)
    )


def mirrored_numbering() -> Replacements:
    """Positions <= 0 numbered in reverse throughout. Each unit costs what it should, at another position."""
    ordered = sp.Sum(tagged(j, r) * _cost(L0 + 1, r), (r, larger(room + 1, 0), demand_cut(1)))
    then = sp.Sum(overshoot(room - r, m - r) * _cost(L0 + 1, m), (m, room + 1, room + demand_cut(1)))
    waited = sp.Sum(tagged(j, r) * then, (r, 0, room))
    extra = pi * sp.Sum(tagged_waiting(j, u) * share_reaches_stock(i, u), (u, 0, room))
    return _where(sp.true, (ordered + waited + extra).xreplace({j: 1 - p0}) / units_per_period(p0))
