"""Bounds on the rest of an infinite sum: those that the records state, and geometric ones for Poisson terms."""

from dataclasses import dataclass

import sympy as sp

from moqref._model.errors import InputError
from moqref_derivations import FORMULAS
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Quantity, Rest
from moqref_derivations.machinery.record import IDS, cases, larger

from .dependence import Greatest, is_whole

NO_BOUND = (
    "expression: has an infinite sum whose rest has no known bound; "
    "write a finite form, or stop the sum at demand_cut(1) or horizon(i) and add Rest(bound)"
)
ZERO, ONE = sp.Integer(0), sp.Integer(1)


def cut_by_record(series: sp.Sum) -> sp.Expr | None:
    """A sum whose first index runs to infinity, cut with the bound that a record states for the same terms."""
    (index, first, last), *outer = series.limits
    if last is not sp.oo:
        return None
    for tail in (tail for formula in FORMULAS.values() for tail in formula.tails):
        known = tail.series
        (_, known_first, _), *known_outer = known.limits
        # The bound is for the terms from the record's first index on. The names of indices do not matter.
        if len(outer) == len(known_outer) and (first - known_first).is_nonnegative:
            whole = series if first == known_first else sp.Sum(series.function, (index, known_first, last), *outer)
            if whole == known or (whole.free_symbols == known.free_symbols and whole.dummy_eq(known)):
                return sp.Sum(series.function, (index, first, tail.last), *outer) + Rest(tail.bound)
    return None


@dataclass(frozen=True)
class Envelope:
    """For each k >= start and j >= 0, the term at k + j is at most size(k) * ratio(k)^j in absolute value."""

    size: sp.Expr
    ratio: sp.Expr = ONE
    start: sp.Expr = ONE

    def after(self, start: sp.Expr) -> "Envelope":
        return Envelope(self.size, self.ratio, _largest([self.start, start]))


def _largest(values: list[sp.Expr]) -> sp.Expr:
    first, *others = dict.fromkeys(values)
    return larger(first, *others) if others else first


def _size(e: sp.Expr) -> sp.Expr:
    return abs(e) if e.is_Number else sp.Abs(e, evaluate=False)


def _line(e: sp.Expr, k: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The slope and the offset of an expression that is linear in k."""
    slope, offset = sp.expand_mul(e).coeff(k), sp.expand_mul(e).coeff(k, 0)
    if slope.has(k) or sp.expand_mul(e - slope * k - offset) != 0:
        raise InputError(NO_BOUND)
    return slope, offset


def _rising_from(e: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """A k from which on a whole expression is positive, and rises by at least one with each step."""
    slope, offset = _line(e, k)
    if not (slope.is_Integer and slope > 0 and is_whole(offset)):
        raise InputError(NO_BOUND)
    return _size(offset) + 1


def _eventually(condition: sp.Basic, k: sp.Symbol, starts: list[sp.Expr]) -> sp.Basic:
    """What a condition is for all large k. `starts` gains the k from which that is so."""

    def settled(relation: sp.Basic) -> sp.Basic:
        gap = relation.lhs - relation.rhs
        sign = -1 if _line(gap, k)[0].is_negative else 1
        starts.append(_rising_from(sign * gap, k))
        return relation.func(sign, 0)

    return condition.xreplace({r: settled(r) for r in condition.atoms(sp.Rel) if r.has(k)})


def _of_cases(e: sp.Piecewise, k: sp.Symbol) -> Envelope:
    starts: list[sp.Expr] = []
    branches = []
    for value, condition in e.args:
        condition = _eventually(condition, k, starts)
        if condition is not sp.false:
            branches.append((envelope(value, k), condition))
        if condition is sp.true:
            break
    if not branches:
        raise InputError(NO_BOUND)
    size, ratio, start = (
        cases(*((getattr(own, part), condition) for own, condition in branches)) for part in ("size", "ratio", "start")
    )
    return Envelope(size, ratio, _largest([start, *starts]))


def _of_sum(e: sp.Sum, k: sp.Symbol) -> Envelope:
    *inner, (index, first, last) = e.limits
    if (last - first).has(k, sp.oo, -sp.oo):
        raise InputError(NO_BOUND)
    term, j = sp.Sum(e.function, *inner) if inner else e.function, sp.Dummy(integer=True)
    own, span = envelope(term.subs(index, first + j), k), (j, ZERO, last - first)
    return Envelope(sp.Sum(own.size, span), Greatest(*span, own.ratio), Greatest(*span, own.start))


def _of_power(e: sp.Pow, k: sp.Symbol) -> Envelope:
    if not e.base.has(k):
        return Envelope(_size(e), _size(e.base ** _line(e.exp, k)[0]))
    if isinstance(e.base, sp.factorial | sp.gamma) and e.exp.is_Integer and e.exp < 0:
        argument = e.base.args[0] - int(isinstance(e.base, sp.gamma))
        if _line(argument, k)[0].is_negative:  # the reciprocal of the factorial of a negative number
            return Envelope(ZERO, ZERO, _rising_from(-argument, k))
        return Envelope(e, (argument + 1) ** e.exp, _rising_from(argument, k))
    if e.exp.is_Integer and e.exp < 0:
        return Envelope(ONE, ONE, _rising_from(e.base, k))
    if e.exp.has(k):
        raise InputError(NO_BOUND)
    base = envelope(e.base, k)
    rising = cases((base.size**e.exp, e.exp >= 0), (_size(e), True))
    ratio = cases((base.ratio**e.exp, e.exp >= 0), (ONE, True))
    if e.exp.is_nonnegative:
        return Envelope(rising, ratio, base.start)
    # A negative power does not rise if its base does.
    return Envelope(rising, ratio, base.start).after(_rising_from(e.base.as_independent(k, as_Add=False)[1], k))


def _of_product(e: sp.Mul, k: sp.Symbol) -> Envelope:
    factors = list(e.args)
    for over in [f for f in factors if isinstance(f, sp.factorial) and f.has(k)]:
        under = (f for f in factors if f.is_Pow and isinstance(f.base, sp.factorial) and f.exp.is_Integer and f.exp < 0)
        if partner := next((f for f in under if not (over.args[0] - f.base.args[0]).has(k)), None):
            # n! / (n - r)! is at most n^|r|, as the binomial coefficient is.
            factors[factors.index(partner)] = partner.base ** (partner.exp + 1)
            factors[factors.index(over)] = sp.binomial(
                over.args[0], over.args[0] - partner.base.args[0], evaluate=False
            )
    parts = [envelope(factor, k) for factor in factors]
    sizes, ratios = (sp.Mul(*(getattr(part, name) for part in parts)) for name in ("size", "ratio"))
    return Envelope(sizes, ratios, _largest([part.start for part in parts]))


def _of_gamma(e: sp.Expr, k: sp.Symbol) -> Envelope:
    (order, x), j = e.args, sp.Dummy(integer=True)
    if isinstance(e, sp.uppergamma) and not order.has(k):
        return envelope(sp.factorial(order - 1) * sp.exp(-x) * sp.Sum(x**j / sp.factorial(j), (j, 0, order - 1)), k)
    if isinstance(e, sp.lowergamma) and not x.has(k):  # its integrand is at most |x|^(order - 1) exp(|x|)
        return envelope(_size(x) ** order * sp.exp(_size(x)), k).after(_rising_from(order, k))
    raise InputError(NO_BOUND)


def _of_quantity(e: Quantity, k: sp.Symbol) -> Envelope:
    kind = type(e)
    if kind is n.at_least and not sp.Tuple(*e.args[:2]).has(k) and _line(e.args[2], k)[0].is_positive:
        # Term by term, P(D >= k + 1) <= P(D >= k) mean / (k + 1).
        ratio = sp.Min(1, n.rate(e.args[0]) * e.args[1] / (e.args[2] + 1), evaluate=False)
        return Envelope(e, ratio, _rising_from(e.args[2], k))
    if kind in (n.at_least, n.stationary, n.Indicator) or (kind is n.below and e.args[2].has(k)):
        return Envelope(ONE)
    if kind is n.retailer_share:
        return Envelope(ONE, ONE, _rising_from(e.args[2], k) if e.args[2].has(k) else ONE)
    if kind is n.surplus and e.args[2].has(k):
        return envelope(e.args[2], k)
    if kind not in IDS or kind is n.renewal:
        raise InputError(NO_BOUND)
    formula = FORMULAS[IDS[kind]]
    # Fresh indices, so that none of them is mistaken for a symbol in the arguments.
    values = {index: sp.Dummy(integer=True) for part in formula.stated.atoms(sp.Sum) for index in part.variables}
    values |= dict(zip(formula.symbols, e.args, strict=True))
    return envelope(formula.stated.xreplace(values), k)


def envelope(e: sp.Expr, k: sp.Symbol) -> Envelope:
    if not e.has(k):
        return Envelope(_size(e), ZERO if e == 0 else ONE)
    if e == k:
        return Envelope(k, 1 + 1 / k)
    if e.is_Add:  # over time an upper tail goes to one, but what is left of one after it goes to zero
        e = e.xreplace({tail: 1 - n.below(*tail.args) for tail in e.atoms(n.at_least) if tail.args[1].has(k)})
    if isinstance(e, sp.Add | sp.Max | sp.Min | sp.Abs):
        parts = [envelope(part, k) for part in e.args]
        sizes, ratios, starts = ([getattr(part, name) for part in parts] for name in ("size", "ratio", "start"))
        return Envelope(sp.Add(*sizes), _largest(ratios), _largest(starts))
    if e.is_Mul:
        return _of_product(e, k)
    if isinstance(e, sp.lowergamma | sp.uppergamma):
        return _of_gamma(e, k)
    if isinstance(e, sp.exp):
        return Envelope(e, sp.exp(_line(e.args[0], k)[0]))
    if isinstance(e, sp.binomial) and not e.args[1].has(k):  # at most n^r, for n >= 1
        return _of_power(sp.Pow(e.args[0], _size(e.args[1]), evaluate=False), k).after(_rising_from(e.args[0], k))
    if isinstance(e, sp.KroneckerDelta):
        return Envelope(ONE)
    for kind, rule in ((sp.Pow, _of_power), (sp.Piecewise, _of_cases), (sp.Sum, _of_sum), (Quantity, _of_quantity)):
        if isinstance(e, kind):
            return rule(e, k)
    raise InputError(NO_BOUND)
