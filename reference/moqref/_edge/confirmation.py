"""This module checks each closed form before it is shown, by comparing it with the fast path at the instance's numbers.

The fast path works in proven intervals (Arb's balls) and uses no formula record, so it is an independent check.
"""

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, partial, reduce
from typing import Any

import sympy as sp
from flint import arb

from moqref._engines.arithmetic.precision import ball, working_precision
from moqref._engines.compiler.runtime import NO_VALUE
from moqref._engines.enclosures.direct_tables import DirectTables
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.errors import DisagreementError
from moqref._model.instance import Instance

from . import closed_forms
from .closed_forms import Derivation, FormulaCall

# A closed form must differ from the fast path's value v by less than this times 1 + |v|.
_TOLERANCE = "1e-40"
# The fast path's precision is some 77 digits, which leaves ample room beyond the tolerance.
_FAST_PATH_BITS = 256
# Closed forms cancel heavily. Within derive's limits, they lose far fewer bits than they are given here.
_CLOSED_FORM_BITS = 16_384


def _fast_path_value(instance: Instance, tables: DirectTables, call: FormulaCall) -> Any:
    """Return the value of a formula as the fast path works it out, with no formula record, as a proven interval.

    The fast path is numerical code that is independent of the formula records, which are moqref's SymPy formulas.
    `call` is the formula's id followed by its arguments. `tables` has the fast path's transition probabilities,
    stationary law and law of P_0 for the instance.
    """
    id, *arguments = call
    if id == "eq-1":
        (state,) = arguments
        return tables.law[state - tables.states[0]]
    if id == "lead-time-cost":
        return LeadTimeDemand(instance).total_cost()
    return tables[id](*arguments)


def _interval_evaluator(
    stationary: Mapping[sp.Symbol, arb], symbol_values: Mapping[sp.Symbol, sp.Expr]
) -> Callable[[sp.Expr], arb]:
    """Return a function that evaluates a closed form as a proven interval, and caches the value of each subexpression.

    `stationary` gives the interval of each symbol α_y, and `symbol_values` an expression for each other symbol.
    """

    @cache
    def evaluate(expression: sp.Expr) -> arb:
        """Return an interval that contains the value of an expression made of symbols, fractions, +, * and powers."""
        if expression.is_Symbol:
            return evaluate(symbol_values[expression]) if expression in symbol_values else stationary[expression]
        if expression.is_Rational:
            return ball(Fraction(expression.p, expression.q))
        if expression.is_Add:
            return reduce(operator.add, map(evaluate, expression.args))
        if expression.is_Mul:
            return reduce(operator.mul, map(evaluate, expression.args))
        base, exponent = expression.as_base_exp()
        if base is sp.E:
            return evaluate(exponent).exp()
        return evaluate(base) ** (int(exponent) if exponent.is_Integer else evaluate(exponent))

    return evaluate


def _require_agreement(
    instance: Instance,
    forms: Mapping[FormulaCall, sp.Expr],
    alpha: list[sp.Symbol],
    symbol_values: Mapping[sp.Symbol, sp.Expr],
) -> None:
    """Raise a `DisagreementError` unless each closed form, at the instance's numbers, agrees with the fast path.

    The fast path is numerical code that is independent of the SymPy formulas behind the closed forms. `forms` has the
    closed forms by formula id and arguments. `alpha` has the symbols of the stationary probabilities, and
    `symbol_values` the value of every other symbol.
    """
    with working_precision(_FAST_PATH_BITS):
        lowest_position = min(call[1] for call in forms if call[0] == "position-law")
        tables = DirectTables(instance, lowest_position)
        expected_values = [_fast_path_value(instance, tables, call) for call in forms]
        stationary = dict(zip(alpha, tables.law, strict=True))

    evaluate = _interval_evaluator(stationary, symbol_values)
    with working_precision(_CLOSED_FORM_BITS):
        for (call, form), expected in zip(forms.items(), expected_values, strict=True):
            is_undefined = form.has(sp.nan, sp.zoo)
            # For intervals, "not less" is wider than "at least": it also holds where the comparison is undecided.
            if is_undefined or not abs(evaluate(form) - expected) < arb(_TOLERANCE) * (1 + abs(expected)):
                id, *arguments = call
                raise DisagreementError(
                    f"{instance.source}: the closed form of {id} at {tuple(arguments)} is not what the fast path "
                    "gives, so none is shown"
                )


def derive(instance: Instance, symbolic: bool) -> Derivation:
    """Return the instance's closed forms, after checking each against independent numerical code.

    They are exact expressions for the transition matrix and, size permitting, the stationary law, the law of P_0 and
    the cost. If `symbolic` is set, rates and costs are symbols. A `DisagreementError` is raised if a check fails, or if
    a formula has no value.
    """
    try:
        return closed_forms.derive(instance, symbolic, partial(_require_agreement, instance))
    except NO_VALUE as error:
        raise DisagreementError(f"{instance.source}: a formula has no value ({error})") from error
