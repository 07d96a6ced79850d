"""The model's parameters as Z3 variables, the facts that hold for them, and small tools for Z3 expressions.

A site is the warehouse (0) or a retailer (1 to N).
"""

from collections.abc import Iterable
from functools import cache, reduce
from typing import Any

import sympy as sp
import z3

from moqref_derivations import events
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Quantity
from moqref_derivations.symbols import PARAMETERS

from .demand_path import SITE

Expression = Any  # Z3's expressions are untyped.
Expressions = tuple[Expression, ...]
Scope = dict[sp.Symbol, Expression]  # The Z3 expression that stands for each SymPy symbol.

# The limit on each question is a count of the solver's steps, and not a time, so that a verdict does not depend on the
# machine. A higher limit would make each question that the solver cannot decide take longer.
EFFORT = 5_000_000

# The parameters that are single numbers.
VALUES: Scope = {
    parameter: z3.Int(parameter.name) if parameter.is_integer else z3.Real(parameter.name) for parameter in PARAMETERS
}
M = VALUES[n.M]
N = VALUES[n.N]
S0 = VALUES[n.S_0]
L0 = VALUES[n.L_0]
H0 = VALUES[n.h_0]
B0 = VALUES[n.b_0]
REFINED = VALUES[n.refined]
ORDER_UP_TO = VALUES[n.order_up_to]

# The warehouse's position at the start, and that of a second warehouse whose base stock is S_0 + 1.
Y = z3.Int("Y")
Y_ABOVE = z3.Int("Y_above")

# The parameters that each site has, as functions of the site's number.
SITE_PARAMETERS = {
    quantity: z3.Function(quantity.__name__, z3.IntSort(), z3.IntSort() if quantity.kind == "whole" else z3.RealSort())
    for quantity in (n.rate, n.lead_time, n.holding_cost, n.backlog_cost, n.base_stock)
}
RATE = SITE_PARAMETERS[n.rate]
LEAD_TIME = SITE_PARAMETERS[n.lead_time]
HOLDING_COST = SITE_PARAMETERS[n.holding_cost]
BACKLOG_COST = SITE_PARAMETERS[n.backlog_cost]
BASE_STOCK = SITE_PARAMETERS[n.base_stock]

# Whether units are ever ordered at a position.
OCCURS = z3.Function("occurs", z3.IntSort(), z3.BoolSort())

ZERO = z3.IntVal(0)
ONE = z3.IntVal(1)

# Two special keys of a scope. They give the number of periods, and the number of demands, that come before the stretch
# of the path on which a probability or a mean is taken.
FIRST_PERIOD = sp.Dummy("first period")
FIRST_DEMAND = sp.Dummy("first demand")

WAREHOUSE_FACTS = z3.And(
    M >= 1,
    N >= 0,
    L0 >= 0,
    H0 >= 0,
    B0 >= 0,
    RATE(0) > 0,
    z3.Implies(N > 0, B0 == 0),
    Y >= S0,
    ORDER_UP_TO >= S0,
    z3.Or(REFINED == 0, z3.And(REFINED == 1, ORDER_UP_TO == S0)),
    LEAD_TIME(0) == L0,
    HOLDING_COST(0) == H0,
    BACKLOG_COST(0) == B0,
    BASE_STOCK(0) == S0,
)
# What holds if SITE is the number of a retailer.
RETAILER_FACTS = z3.And(
    RATE(SITE) >= 0,
    RATE(SITE) <= RATE(0),
    z3.Implies(N == 1, RATE(SITE) == RATE(0)),
    LEAD_TIME(SITE) >= 0,
    HOLDING_COST(SITE) >= 0,
    BACKLOG_COST(SITE) >= 0,
)

_OTHER_INDEX = z3.Int("other index")
_NOT_RATIONAL = (
    *(sp.exp, sp.log, sp.factorial, sp.gamma, sp.binomial, sp.lowergamma, sp.uppergamma, sp.NumberSymbol),
    *(sp.Sum, events.Pr, events.Mean, events.Poisson),
)


class Unsupported(Exception):
    """An expression is outside what the prover can translate. That leaves a formula unproved, but not refuted."""


def simplified(expression: Expression) -> Expression:
    """Return a Z3 expression simplified, with its products multiplied out."""
    return z3.simplify(expression, som=True)


def depends(expression: Expression, index: Expression) -> bool:
    """Return whether a Z3 expression still contains the variable `index` after it is simplified."""
    renamed = z3.substitute(expression, (index, _OTHER_INDEX))
    return not (renamed.eq(expression) or simplified(renamed).eq(simplified(expression)))


def largest(values: Iterable[Expression]) -> Expression:
    """Return the Z3 expression for the maximum of one or more Z3 expressions."""
    return reduce(lambda a, b: z3.If(a >= b, a, b), values)


def smallest(values: Iterable[Expression]) -> Expression:
    """Return the Z3 expression for the minimum of one or more Z3 expressions."""
    return reduce(lambda a, b: z3.If(a <= b, a, b), values)


@cache
def is_exact(expression: sp.Basic) -> bool:
    """Return whether a SymPy expression is plain whole or rational arithmetic, or a condition on such arithmetic.

    It may contain random variables. It may not contain a sum, a probability, a mean, a named quantity that is declared
    real (and not whole or rational), a power whose exponent is not a fixed integer, or a function such as exp or
    factorial.
    """
    if isinstance(expression, Quantity):
        return expression.kind != "real"
    if isinstance(expression, sp.Pow):
        return bool(expression.exp.is_Integer) and is_exact(expression.base)
    return not isinstance(expression, _NOT_RATIONAL) and all(map(is_exact, expression.args))


def solver(*facts: Expression) -> z3.Solver:
    """Return a new Z3 solver that assumes these facts, gives up after `EFFORT` steps, and does not catch Ctrl-C."""
    new_solver = z3.SimpleSolver()
    new_solver.set(rlimit=EFFORT, ctrl_c=False)
    new_solver.add(*facts)
    return new_solver
