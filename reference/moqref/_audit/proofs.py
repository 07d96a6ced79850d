"""Proofs for all parameters. Each answers True only if it has shown the identity."""

import sympy as sp

from moqref_derivations.policy import negative
from moqref_derivations.symbols import S0, M, d, i, k, m, r0, rate, refined, ri, t, x, y


def _feasible(constraints: list[sp.Expr]) -> bool:
    """Whether linear expressions can all be >= 0 over the reals, by Fourier-Motzkin elimination."""
    for symbol in sorted(set().union(*(c.free_symbols for c in constraints)), key=str):
        scaled = [(c.coeff(symbol), c) for c in constraints]
        lower, upper = [c / w for w, c in scaled if w > 0], [c / -w for w, c in scaled if w < 0]
        constraints = list({*(c for w, c in scaled if w == 0), *(a + b for a in lower for b in upper)})
    return all(c >= 0 for c in constraints)


def _is_linear(e: sp.Expr) -> bool:
    """With whole coefficients, so that e < 0 means e <= -1."""
    return all(w.is_Integer and (term.is_Symbol or term == 1) for term, w in e.as_coefficients_dict().items())


def _vanishes(e: sp.Expr, known: list[sp.Expr]) -> bool:
    """Whether a piecewise linear function of integers is 0 wherever all of `known` are >= 0."""
    if not _feasible(known):
        return True
    for part in sp.postorder_traversal(e):
        if isinstance(part, sp.Max | sp.Min) and len(part.args) == 2:
            high, low = part.args if isinstance(part, sp.Max) else part.args[::-1]
            test, outcomes = part.args[0] - part.args[1], (high, low)
        elif isinstance(part, sp.GreaterThan | sp.LessThan):
            test, outcomes = part.gts - part.lts, (sp.true, sp.false)
        elif isinstance(part, sp.StrictGreaterThan | sp.StrictLessThan):
            test, outcomes = part.gts - part.lts - 1, (sp.true, sp.false)
        else:
            continue
        return _is_linear(test) and all(
            _vanishes(e.xreplace({part: outcome}), [*known, side])
            for outcome, side in zip(outcomes, (test, -test - 1), strict=True)
        )
    return _is_linear(e) and not _feasible([*known, e - 1]) and not _feasible([*known, -e - 1])


def _rule(position: sp.Expr, target: sp.Expr) -> sp.Expr:
    """The ordering rule as the text words it: below S, order up to the target, and at least M."""
    return sp.Piecewise((0, position >= S0), (sp.Max(M, target - position), True))


_NEGATIVE = [bound.gts - bound.lts - int(bound.rel_op in "<>") for bound in negative.subs(refined, 1).args]


def s_order(expression: sp.Expr) -> bool:
    return _vanishes(expression - _rule(x, S0), [M - 1])


def refined_order(expression: sp.Expr) -> bool:
    return _vanishes(expression - _rule(x, sp.Max(S0, 0)), [M - 1])


def negative_order(expression: sp.Expr) -> bool:
    return _vanishes(expression - _rule(x, 0), _NEGATIVE)


def balance(expression: sp.Expr) -> bool:
    return _vanishes(expression - (y - d + _rule(y - d, 0)), _NEGATIVE)


_own, _others, _periods = sp.symbols("own others periods", positive=True)


def _poisson(mean: sp.Expr, count: sp.Expr) -> sp.Expr:
    return sp.exp(-mean) * mean**count / sp.factorial(count)


def _is_zero(e: sp.Expr) -> bool:
    e = e.xreplace({rate(i): _own, rate(0): _own + _others, t: _periods})
    return sp.simplify(sp.expand_power_base(e.rewrite(sp.factorial).replace(sp.Pow, lambda b, n: b.factor() ** n))) == 0


def _termwise(expression: sp.Expr, term: sp.Expr) -> bool:
    same_range = isinstance(expression, sp.Sum) and expression.limits == ((k, 0, m - 1),)
    return same_range and _is_zero(expression.function - term)


def crossing(expression: sp.Expr) -> bool:
    """The event is D^t < m without D^(t+1) < m, which it contains."""
    return _termwise(expression, _poisson(_own * t, k) - _poisson(_own * (t + 1), k))


def first_period(expression: sp.Expr) -> bool:
    return _termwise(1 - expression, _poisson(_own, k))


def thinning(expression: sp.Expr) -> bool:
    """Two independent Poisson streams, given their sum."""
    return _is_zero(expression * _poisson(_own + _others, r0) / _poisson(_own, ri) / _poisson(_others, r0 - ri) - 1)


PROOFS = {
    "order-s": s_order,
    "order-refined": refined_order,
    "order-negative": negative_order,
    "balance": balance,
    "crossing": crossing,
    "first-period": first_period,
    "eq-9": thinning,
}
