"""Read from the form of an expression the regions in which it may go wrong, so that each can be searched.

There are regions for each of its cases, for the places where it changes abruptly or has no value, and for parameters
that are larger than its constants.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from moqref_derivations import Formula
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Indicator, Least

from .proofs.world import is_exact

# Random parameters often exceed this size, so a constant up to it needs no region of its own.
USUAL_SIZE = 5
# Instances with a larger parameter, or with more retailers, are too slow to evaluate.
LARGEST_SIZE = 3_000
MOST_RETAILERS = 40

# Infinity, and the quantities that say where a series is cut short. They depend on the precision of the evaluation,
# so no choice of instance can steer a condition that has one of them.
_CUTS = (n.Rest, n.demand_cut, n.horizon, n.tail_cut, sp.oo, -sp.oo)
_SITE_PARAMETERS = (n.rate, n.lead_time, n.holding_cost, n.backlog_cost, n.base_stock)

# For the index of each enclosing sum or `Least`, a fresh symbol that cannot clash with an argument of the formula.
_Indices = Mapping[sp.Basic, sp.Basic]


@dataclass(frozen=True)
class Region:
    """A set of instances and arguments in which to look for a counterexample.

    Attributes:
        condition: defines the set, in terms of the parameters, the formula's arguments and the indices of its sums.
        is_case: whether the region must be tested for the expression to pass, as each of its cases must.
        is_past_constant: whether the region only puts one parameter or argument beyond a constant of the expression.
    """

    condition: sp.Basic
    is_case: bool = False
    is_past_constant: bool = False


def _three_comparisons(left: sp.Expr, right: sp.Expr) -> list[sp.Basic]:
    """Return the conditions left < right, left = right and left > right."""
    return [relation(left, right) for relation in (sp.Lt, sp.Eq, sp.Gt)]


def _zero_conditions(expression: sp.Expr) -> list[sp.Basic]:
    """Return conditions, simple enough for the Z3 solver, under which the expression may be zero.

    For rational arithmetic that is just `expression = 0`. For log(x) it is x = 1, and for a sum or a `Least` (the least
    whole number that meets a condition) there is none. For any other expression, they are the conditions under which
    one of its parts may be zero.
    """
    if is_exact(expression):
        return [sp.Eq(expression, 0)]
    if isinstance(expression, sp.log):
        return _zero_conditions(expression.args[0] - 1)
    if isinstance(expression, sp.Sum | Least):
        return []
    parts = expression.args
    if expression.func in (n.demand, n.at_least, n.below):
        parts = parts[1:]  # The first argument only names the installation.
    return [condition for part in parts if isinstance(part, sp.Expr) for condition in _zero_conditions(part)]


def _case_conditions(expression: sp.Basic) -> list[sp.Basic]:
    """Return a condition for each case of the expression's outermost function, or none if that has no cases.

    It knows indicators, Max, Min, KroneckerDelta, Abs and Heaviside. Max(a, b) gives a < b, a = b and a > b.
    """
    if isinstance(expression, Indicator):
        return [expression.args[0], ~expression.args[0]]
    if isinstance(expression, sp.Max | sp.Min | sp.KroneckerDelta) and len(expression.args) == 2:
        return _three_comparisons(*expression.args)
    if isinstance(expression, sp.Max | sp.Min):
        return [sp.Eq(part, expression, evaluate=False) for part in expression.args]
    if isinstance(expression, sp.Abs | sp.Heaviside):
        return _three_comparisons(expression.args[0], sp.Integer(0))
    return []


def _boundary_conditions(expression: sp.Basic) -> list[sp.Basic]:
    """Return conditions under which the expression's outermost function jumps, or may have no value.

    For example, log(x) gives x < 0 and x = 0, 1/x gives x = 0, and floor(x) gives x < 0 and x ≥ 1. A comparison of a
    and b gives a < b, a = b and a > b. A function without such places gives an empty list.
    """
    parts = expression.args
    if expression.is_Relational:
        return _three_comparisons(*parts)
    if isinstance(expression, sp.floor | sp.ceiling):
        return [parts[0] < 0, parts[0] >= 1]
    if isinstance(expression, n.stationary) and large_constants(expression):
        # Few instances have a state as large as this constant, so look for those that do.
        return [(parts[0] >= n.S_0) & (parts[0] <= n.top())]
    if isinstance(expression, sp.Mod):
        dividend, divisor = parts
        return [*_zero_conditions(divisor), sp.Eq(expression, 0), dividend > divisor]
    if isinstance(expression, sp.factorial | sp.gamma | sp.log):
        return [parts[0] < 0, *_zero_conditions(parts[0])]
    if isinstance(expression, sp.Pow) and not expression.exp.is_nonnegative:
        return _zero_conditions(expression.exp if expression.base == 0 else expression.base)
    return []


def _as_regions(conditions: Iterable[sp.Basic], reached: sp.Basic, indices: _Indices, is_case: bool) -> list[Region]:
    """Return the region `reached` and c for each of the conditions c, with its indices renamed as `indices` says.

    A region is a condition on parameters and arguments, such as S_0 < 0, under which to look for a counterexample.
    `reached` is the condition under which this part of a formula is evaluated at all, and `is_case` marks regions that
    must be tested for the formula to pass. A condition that mentions infinity, or the place where a series is cut
    short, is skipped.
    """
    return [
        Region(reached & condition.xreplace(indices), is_case) for condition in conditions if not condition.has(*_CUTS)
    ]


def _regions_of_piecewise(piecewise: sp.Piecewise, reached: sp.Basic, indices: _Indices) -> Iterator[Region]:
    """Yield a region for each case of an expression by cases, and the regions inside its conditions and values.

    `reached` is the condition under which it is evaluated at all, and `indices` renames the indices of enclosing sums.
    A case applies only where no earlier one does.

    A region is a condition on parameters and arguments, such as S_0 < 0, under which to look for a counterexample.
    """
    for value, condition in piecewise.args:
        yield from _regions_of_form(condition, reached, indices)
        yield from _as_regions([condition], reached, indices, is_case=True)
        if condition.has(*_CUTS):
            yield from _regions_of_form(value, reached, indices)
        else:
            applies = condition.xreplace(indices)
            yield from _regions_of_form(value, reached & applies, indices)
            reached &= ~applies


def _regions_of_sum(series: sp.Sum, reached: sp.Basic, indices: _Indices) -> Iterator[Region]:
    """Yield the regions inside the limits of a sum, those in which it has terms, and those inside its summand.

    `reached` is the condition under which it is evaluated at all, and `indices` renames the indices of enclosing sums.
    The regions of the summand also require each index to lie between its limits.

    A region is a condition on parameters and arguments, such as S_0 < 0, under which to look for a counterexample.
    """
    for index, first, last in reversed(series.limits):  # SymPy lists the outermost sum last.
        yield from _regions_of_form(first, reached, indices)
        yield from _regions_of_form(last, reached, indices)
        if not sp.Tuple(first, last).has(*_CUTS):
            has_terms = last >= first
            if is_exact(has_terms):
                yield from _as_regions([has_terms], reached, indices, is_case=False)
        lowest = first.xreplace(indices)
        highest = last.xreplace(indices)
        fresh_index = sp.Dummy(integer=True)
        indices = {**indices, index: fresh_index}
        bounds = (fresh_index >= lowest, fresh_index <= highest)
        reached &= sp.And(*(bound for bound in bounds if not bound.has(*_CUTS)))
    yield from _regions_of_form(series.function, reached, indices)


def _regions_of_form(expression: sp.Basic, reached: sp.Basic, indices: _Indices) -> Iterator[Region]:
    """Yield a region for each case, jump and possible lack of a value in the expression and in all its parts.

    `reached` is the condition under which the expression is evaluated at all, such as that of an enclosing case. It is
    part of each region. `indices` maps the index of each enclosing sum to the symbol that stands for it in a region.

    A region is a condition on parameters and arguments, such as S_0 < 0, under which to look for a counterexample.
    """
    if isinstance(expression, sp.Piecewise):
        yield from _regions_of_piecewise(expression, reached, indices)
        return
    if isinstance(expression, sp.Sum):
        yield from _regions_of_sum(expression, reached, indices)
        return
    if isinstance(expression, Least):
        indices = {**indices, expression.args[0]: sp.Dummy(integer=True)}
    cases = _case_conditions(expression)
    if not isinstance(expression, Indicator):  # Its cases must be tested even if the solver cannot read them.
        cases = [condition for condition in cases if is_exact(condition)]
    yield from _as_regions(cases, reached, indices, is_case=True)
    boundaries = [condition for condition in _boundary_conditions(expression) if is_exact(condition)]
    yield from _as_regions(boundaries, reached, indices, is_case=False)
    for part in expression.args:
        yield from _regions_of_form(part, reached, indices)


def large_constants(expression: sp.Basic) -> list[int]:
    """Return the distinct numerators and denominators in an expression whose size is above `USUAL_SIZE`, which is 5.

    They come without their signs, in ascending order. For example, 3 M - 100/7 gives [7, 100].
    """
    sizes = {size for number in expression.atoms(sp.Rational) for size in (abs(number.p), number.q)}
    return sorted(size for size in sizes if size > USUAL_SIZE)


def _regions_past_constant(formula: Formula, constant: int, must_reach: bool) -> list[Region]:
    """Return regions that put each parameter and each argument of the formula in turn beyond a positive constant.

    Each cost gets two regions: above the constant, and between 0 and its reciprocal. The other quantities (M, levels,
    rates and so on) slow down the evaluation, and get none if the constant is above `LARGEST_SIZE`. With `must_reach`
    they get their regions all the same, and the audited expression cannot pass unless those are tested.

    A region is a condition on parameters and arguments, such as S_0 < 0, under which to look for a counterexample.
    """
    site = n.i if n.i in formula.symbols else sp.Integer(1)

    def region(quantity: sp.Expr, condition: sp.Basic, is_case: bool) -> Region:
        """Return the region (the set of instances and arguments to search) in which `condition` holds.

        If `quantity` is a retailer's parameter, that retailer must also exist. `is_case` says that the region must be
        tested for the audited expression to pass.
        """
        if quantity.has(*_SITE_PARAMETERS) and quantity != n.rate(0):
            condition &= site <= n.N
        return Region(condition, is_case, is_past_constant=True)

    regions = []
    for cost in (n.h_0, n.b_0, n.holding_cost(site), n.backlog_cost(site)):
        regions.append(region(cost, cost > constant, is_case=False))
        regions.append(region(cost, (cost > 0) & (cost * constant < 1), is_case=False))
    if constant > LARGEST_SIZE and not must_reach:
        return regions

    arguments = [symbol for symbol in formula.symbols if symbol != n.i]
    sizes = [*arguments, *(-symbol for symbol in arguments)]
    sizes += [-n.S_0, n.S_0, n.M, n.order_up_to - n.S_0, n.rate(0), n.L_0]
    sizes += [n.base_stock(site), -n.base_stock(site), n.rate(site), n.lead_time(site)]
    if constant <= MOST_RETAILERS:
        sizes.append(n.N)
    return regions + [region(size, size > constant, is_case=must_reach) for size in sizes]


def regions_to_search(formula: Formula, expression: sp.Basic, assume: sp.Basic) -> list[Region]:
    """Return the distinct regions in which to look for a counterexample to `expression` as a version of `formula`.

    First come the cases and boundaries of the expression, then those of the condition `assume` under which it is
    claimed, and last the regions in which a parameter or an argument exceeds one of its largest constants.

    A region is a condition on parameters and arguments, such as S_0 < 0, under which to look for a counterexample.
    """
    regions = list(_regions_of_form(expression, sp.true, {}))
    regions += [Region(region.condition) for region in _regions_of_form(assume, sp.true, {})]

    # Go past the two largest constants that an instance can exceed, and past the largest of all.
    constants = large_constants(expression)
    reachable = [constant for constant in constants if constant <= LARGEST_SIZE]
    for constant in dict.fromkeys(reachable[-2:] + constants[-1:]):
        regions += _regions_past_constant(formula, constant, must_reach=False)

    # The solver cannot find the cases of a maximum of real numbers, so all sizes must get past its constants instead.
    unreadable_parts = [part for part in expression.atoms(sp.Max, sp.Min, sp.Abs) if not is_exact(part)]
    largest = max(large_constants(sp.Tuple(*unreadable_parts)), default=0)
    if largest > LARGEST_SIZE:
        regions += _regions_past_constant(formula, largest, must_reach=True)
    return [region for region in dict.fromkeys(regions) if region.condition not in (sp.true, sp.false)]
