"""This module bounds the rest of an infinite sum: the terms that are left out where the sum is cut.

If a formula record states a bound for the same sum, `cut_by_record` uses it. Otherwise `envelope` derives a geometric
bound from the form of the terms, which holds under Poisson demand. Throughout, k is the index of the sum.
"""

from dataclasses import dataclass

import sympy as sp

from moqref._model.errors import InputError
from moqref_derivations import FORMULAS, notation
from moqref_derivations.machinery.quantity import Quantity, Rest
from moqref_derivations.machinery.record import IDS, cases, larger

from .dependence import Greatest, is_whole

NO_BOUND = (
    "expression: has an infinite sum whose rest has no known bound; "
    "write a finite form, or stop the sum at demand_cut(1) or horizon(i) and add Rest(bound)"
)
ZERO = sp.Integer(0)
ONE = sp.Integer(1)


def _is_same_sum(left: sp.Sum, right: sp.Sum) -> bool:
    """Return whether two sums are the same expression, except perhaps for the names of their indices."""
    return left == right or (left.free_symbols == right.free_symbols and left.dummy_eq(right))


def cut_by_record(series: sp.Sum) -> sp.Expr | None:
    """Return an infinite sum as a finite sum plus `Rest(bound)`, if some record states a bound for the same terms.

    A record is one of the package's stored formulas, and `Rest(bound)` stands for omitted terms that add up to at most
    `bound` in size. Return None if no record states one, or if the sum's innermost index does not run to infinity.
    """
    (index, first, last), *outer_limits = series.limits
    if last is not sp.oo:
        return None
    for formula in FORMULAS.values():
        for tail in formula.tails:
            (_, recorded_first, _), *recorded_outer_limits = tail.series.limits
            # The bound also serves a sum that starts later than the record's, but not one that starts earlier.
            if len(outer_limits) != len(recorded_outer_limits) or not (first - recorded_first).is_nonnegative:
                continue
            if first == recorded_first:
                extended = series
            else:
                extended = sp.Sum(series.function, (index, recorded_first, last), *outer_limits)
            if _is_same_sum(extended, tail.series):
                return sp.Sum(series.function, (index, first, tail.last), *outer_limits) + Rest(tail.bound)
    return None


@dataclass(frozen=True)
class Envelope:
    """A geometric bound on the terms f(k) of a series: |f(k + j)| <= size(k) ratio(k)^j for all k >= start and j >= 0.

    `size` and `ratio` are expressions in k. Where the ratio is below 1, the terms from k on add up to at most
    size / (1 - ratio).
    """

    size: sp.Expr
    ratio: sp.Expr = ONE
    start: sp.Expr = ONE

    def not_before(self, start: sp.Expr) -> "Envelope":
        """Return the same bound, but with the later of its own start and this `start`."""
        return Envelope(self.size, self.ratio, _largest([self.start, start]))


def _largest(values: list[sp.Expr]) -> sp.Expr:
    """Return an expression for the maximum of the values, in which no value is repeated."""
    distinct = list(dict.fromkeys(values))
    return larger(*distinct) if len(distinct) > 1 else distinct[0]


def _absolute(expression: sp.Expr) -> sp.Expr:
    """Return the absolute value of the expression. Unless it is a plain number, SymPy is kept from simplifying it."""
    return abs(expression) if expression.is_Number else sp.Abs(expression, evaluate=False)


def _slope_and_offset(expression: sp.Expr, k: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Return (a, b) such that the expression is a k + b. Raise an `InputError` if it is not linear in k."""
    expanded = sp.expand_mul(expression)
    slope = expanded.coeff(k)
    offset = expanded.coeff(k, 0)
    if slope.has(k) or sp.expand_mul(expression - slope * k - offset) != 0:
        raise InputError(NO_BOUND)
    return slope, offset


def _slope(expression: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """Return the slope a of an expression a k + b. Raise an `InputError` if the expression is not linear in k."""
    return _slope_and_offset(expression, k)[0]


def _positive_from(expression: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """Return |b| + 1, a value of k from which on the expression a k + b is positive.

    Raise an `InputError` unless the expression has that form, with a whole b and an integer a >= 1. So the caller also
    knows that it rises by at least 1 with each step of k.
    """
    slope, offset = _slope_and_offset(expression, k)
    if not (slope.is_Integer and slope > 0 and is_whole(offset)):
        raise InputError(NO_BOUND)
    return _absolute(offset) + 1


def _condition_for_large_k(condition: sp.Basic, k: sp.Symbol) -> tuple[sp.Basic, list[sp.Expr]]:
    """Return the condition with each comparison that involves k replaced by its truth value for all large k.

    Also return a list with, for each such comparison, a value of k from which on it has that truth value.
    """
    truth_values = {}
    starts = []
    for comparison in condition.atoms(sp.Rel):
        if comparison.has(k):
            difference = comparison.lhs - comparison.rhs
            final_sign = -1 if _slope(difference, k).is_negative else 1
            starts.append(_positive_from(final_sign * difference, k))
            truth_values[comparison] = comparison.func(final_sign, 0)
    return condition.xreplace(truth_values), starts


def _envelope_of_cases(piecewise: sp.Piecewise, k: sp.Symbol) -> Envelope:
    """Return a geometric bound on a piecewise term, from the bounds of the cases that can still apply for large k.

    The bound says that |f(k + j)| <= size(k) ratio(k)^j for all k >= start and j >= 0, where f(k) is the term.
    """
    starts: list[sp.Expr] = []
    branches = []
    for value, condition in piecewise.args:
        final_condition, condition_starts = _condition_for_large_k(condition, k)
        starts += condition_starts
        if final_condition is not sp.false:
            branches.append((envelope(value, k), final_condition))
        if final_condition is sp.true:
            break
    if not branches:
        raise InputError(NO_BOUND)
    size = cases(*((bound.size, condition) for bound, condition in branches))
    ratio = cases(*((bound.ratio, condition) for bound, condition in branches))
    start = cases(*((bound.start, condition) for bound, condition in branches))
    return Envelope(size, ratio, _largest([start, *starts]))


def _envelope_of_sum(finite_sum: sp.Sum, k: sp.Symbol) -> Envelope:
    """Return a geometric bound on a term that is itself a sum: add its terms' sizes, and take their largest ratio.

    The bound says that |f(k + j)| <= size(k) ratio(k)^j for all k >= start and j >= 0, where f(k) is the sum. Raise an
    `InputError` if the number of its terms is infinite or depends on k.
    """
    *inner_limits, (index, first, last) = finite_sum.limits
    if (last - first).has(k, sp.oo, -sp.oo):
        raise InputError(NO_BOUND)
    term = sp.Sum(finite_sum.function, *inner_limits) if inner_limits else finite_sum.function
    j = sp.Dummy(integer=True)
    bound = envelope(term.subs(index, first + j), k)
    limits = (j, ZERO, last - first)
    return Envelope(sp.Sum(bound.size, limits), Greatest(*limits, bound.ratio), Greatest(*limits, bound.start))


def _envelope_of_power(power: sp.Pow, k: sp.Symbol) -> Envelope:
    """Return a geometric bound on a power, such as x^k, 1 / k! or k^2.

    The bound says that |f(k + j)| <= size(k) ratio(k)^j for all k >= start and j >= 0, where f(k) is the power. Raise
    an `InputError` if none is known, as when both the base and the exponent depend on k.
    """
    base = power.base
    exponent = power.exp
    if not base.has(k):
        return Envelope(_absolute(power), _absolute(base ** _slope(exponent, k)))

    if exponent.is_Integer and exponent < 0:
        if not isinstance(base, sp.factorial | sp.gamma):
            return Envelope(ONE, ONE, _positive_from(base, k))
        argument = base.args[0] - int(isinstance(base, sp.gamma))  # Γ(n) is (n - 1)!
        if _slope(argument, k).is_negative:  # the reciprocal of the factorial of a negative number is zero
            return Envelope(ZERO, ZERO, _positive_from(-argument, k))
        return Envelope(power, (argument + 1) ** exponent, _positive_from(argument, k))

    if exponent.has(k):
        raise InputError(NO_BOUND)
    base_bound = envelope(base, k)
    size = cases((base_bound.size**exponent, exponent >= 0), (_absolute(power), True))
    ratio = cases((base_bound.ratio**exponent, exponent >= 0), (ONE, True))
    bound = Envelope(size, ratio, base_bound.start)
    if exponent.is_nonnegative:
        return bound
    # The exponent may be negative. Such a power does not rise once its base is positive and rises.
    _, factor_with_k = base.as_independent(k, as_Add=False)
    return bound.not_before(_positive_from(factor_with_k, k))


def _matching_denominator(numerator: sp.factorial, factors: list[sp.Expr], k: sp.Symbol) -> sp.Pow | None:
    """Return the first of the `factors` that divides by (n - r)!, where `numerator` is n! and r is free of k.

    Return None if there is no such factor.
    """
    for factor in factors:
        is_power_of_factorial = factor.is_Pow and isinstance(factor.base, sp.factorial)
        is_denominator = is_power_of_factorial and factor.exp.is_Integer and factor.exp < 0
        if is_denominator and not (numerator.args[0] - factor.base.args[0]).has(k):
            return factor
    return None


def _envelope_of_product(product: sp.Mul, k: sp.Symbol) -> Envelope:
    """Return a geometric bound on a product, by multiplying the sizes and the ratios of its factors' bounds.

    The bound says that |f(k + j)| <= size(k) ratio(k)^j for all k >= start and j >= 0, where f(k) is the product.
    """
    factors = list(product.args)
    # A factorial has no geometric bound, but n! / (n - r)! is at most n^|r|. That is also the bound that is used for
    # the binomial coefficient of n and r, so the coefficient takes the place of the two factorials.
    numerators = [factor for factor in factors if isinstance(factor, sp.factorial) and factor.has(k)]
    for numerator in numerators:
        denominator = _matching_denominator(numerator, factors, k)
        if denominator is not None:
            n = numerator.args[0]
            r = n - denominator.base.args[0]
            factors[factors.index(denominator)] = denominator.base ** (denominator.exp + 1)
            factors[factors.index(numerator)] = sp.binomial(n, r, evaluate=False)
    bounds = [envelope(factor, k) for factor in factors]
    size = sp.Mul(*(bound.size for bound in bounds))
    ratio = sp.Mul(*(bound.ratio for bound in bounds))
    return Envelope(size, ratio, _largest([bound.start for bound in bounds]))


def _envelope_of_incomplete_gamma(gamma: sp.Expr, k: sp.Symbol) -> Envelope:
    """Return a geometric bound on Γ(order, x) where only x depends on k, or on γ(order, x) where only the order does.

    The bound says that |f(k + j)| <= size(k) ratio(k)^j for all k >= start and j >= 0, where f(k) is that function.
    Raise an `InputError` for any other incomplete gamma function.
    """
    order, x = gamma.args
    j = sp.Dummy(integer=True)
    if isinstance(gamma, sp.uppergamma) and not order.has(k):
        return envelope(sp.factorial(order - 1) * sp.exp(-x) * sp.Sum(x**j / sp.factorial(j), (j, 0, order - 1)), k)
    if isinstance(gamma, sp.lowergamma) and not x.has(k):  # its integrand is at most |x|^(order - 1) exp(|x|)
        return envelope(_absolute(x) ** order * sp.exp(_absolute(x)), k).not_before(_positive_from(order, k))
    raise InputError(NO_BOUND)


def _envelope_of_quantity(call: Quantity, k: sp.Symbol) -> Envelope:
    """Return a geometric bound on a call of a named quantity, such as `at_least(i, t, k)` for P(D_i^t >= k).

    The bound says that |f(k + j)| <= size(k) ratio(k)^j for all k >= start and j >= 0, where f(k) is the call. A few
    quantities have a bound of their own here. Any other is replaced by its formula, which is then bounded.
    """
    quantity = type(call)
    if quantity is notation.at_least:
        site, periods, threshold = call.args
        if not sp.Tuple(site, periods).has(k) and _slope(threshold, k).is_positive:
            # Comparing the Poisson terms one by one gives P(D >= n + 1) <= P(D >= n) mean / (n + 1).
            ratio = sp.Min(1, notation.rate(site) * periods / (threshold + 1), evaluate=False)
            return Envelope(call, ratio, _positive_from(threshold, k))

    # A probability is at most 1.
    if quantity in (notation.at_least, notation.stationary, notation.Indicator):
        return Envelope(ONE)
    if quantity is notation.below and call.args[2].has(k):
        return Envelope(ONE)
    if quantity is notation.retailer_share:
        all_demands = call.args[2]
        return Envelope(ONE, ONE, _positive_from(all_demands, k) if all_demands.has(k) else ONE)

    if quantity is notation.surplus and call.args[2].has(k):  # E(n - D)^+ is at most |n|
        return envelope(call.args[2], k)

    # The formula of the renewal function uses that function, so writing it out would never end.
    if quantity not in IDS or quantity is notation.renewal:
        raise InputError(NO_BOUND)
    formula = FORMULAS[IDS[quantity]]
    # The formula's sums get fresh indices, so that none of them is mistaken for a symbol in the arguments.
    substitutions = {}
    for inner_sum in formula.stated.atoms(sp.Sum):
        for index in inner_sum.variables:
            substitutions[index] = sp.Dummy(integer=True)
    substitutions |= dict(zip(formula.symbols, call.args, strict=True))
    return envelope(formula.stated.xreplace(substitutions), k)


def envelope(term: sp.Expr, k: sp.Symbol) -> Envelope:
    """Return a geometric bound on the term of a series with the index k, built up from bounds on the term's parts.

    The bound says that |term(k + j)| <= size(k) ratio(k)^j for all k >= start and j >= 0. Demand is taken to be
    Poisson. If no bound is known for some part, an `InputError` is raised.
    """
    if not term.has(k):
        return Envelope(_absolute(term), ZERO if term == 0 else ONE)
    if term == k:
        return Envelope(k, 1 + 1 / k)
    if term.is_Add:
        # As the number of periods grows, P(D >= n) goes to 1. Writing it as 1 - P(D < n) lets the ones cancel in
        # 1 - P(D >= n), and leaves a term that goes to 0.
        growing_tails = [tail for tail in term.atoms(notation.at_least) if tail.args[1].has(k)]
        term = term.xreplace({tail: 1 - notation.below(*tail.args) for tail in growing_tails})
    if isinstance(term, sp.Add | sp.Max | sp.Min | sp.Abs):
        bounds = [envelope(part, k) for part in term.args]
        size = sp.Add(*(bound.size for bound in bounds))
        ratio = _largest([bound.ratio for bound in bounds])
        return Envelope(size, ratio, _largest([bound.start for bound in bounds]))
    if term.is_Mul:
        return _envelope_of_product(term, k)
    if isinstance(term, sp.lowergamma | sp.uppergamma):
        return _envelope_of_incomplete_gamma(term, k)
    if isinstance(term, sp.exp):
        return Envelope(term, sp.exp(_slope(term.args[0], k)))
    if isinstance(term, sp.binomial) and not term.args[1].has(k):  # it is at most n^|r|, for n >= 1
        n, r = term.args
        return _envelope_of_power(sp.Pow(n, _absolute(r), evaluate=False), k).not_before(_positive_from(n, k))
    if isinstance(term, sp.KroneckerDelta):
        return Envelope(ONE)
    if isinstance(term, sp.Pow):
        return _envelope_of_power(term, k)
    if isinstance(term, sp.Piecewise):
        return _envelope_of_cases(term, k)
    if isinstance(term, sp.Sum):
        return _envelope_of_sum(term, k)
    if isinstance(term, Quantity):
        return _envelope_of_quantity(term, k)
    raise InputError(NO_BOUND)
