"""Checking the expression and the condition that a user hands in, and auditing the expression."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

import sympy as sp
from sympy.logic.boolalg import Boolean

from moqref._audit.proofs.ranges import open_range
from moqref._audit.run import Auditor
from moqref._audit.sizes import is_too_long
from moqref._engines.compiler.writer import compile_expression
from moqref._model.errors import InputError
from moqref._model.text import quoted
from moqref._results.documents import Document
from moqref_derivations import FORMULAS, Formula
from moqref_derivations.machinery.text import source

from .names import resolve_symbols, scope_of
from .reading import CONDITION, read

_DECIDED_BY_PYTHON = (
    "Python has already made it {}, as it does with == and != between symbols; write sympy.Eq or sympy.Ne"
)
# A message quotes at most so many characters of a condition.
_QUOTED_LENGTH = 80


@contextmanager
def about(field: str) -> Iterator[None]:
    """Put "<field>: " before the message of any InputError raised in a `with` block, to say which input is wrong.

    The prefix replaces "expression: " if the message starts with that.
    """
    try:
        yield
    except InputError as error:
        raise InputError(f"{field}: {str(error).removeprefix('expression: ')}") from None


def user_expression(formula: Formula, expression: object) -> sp.Expr:
    """Return a user's version of a formula as a SymPy expression in that formula's arguments and the parameters.

    `expression` may be text, an int, a Fraction or a SymPy expression. Raise InputError if it is none of these, or if
    it cannot be read or compiled.
    """
    if isinstance(expression, str):
        expression = read(expression, scope_of(formula))
    elif isinstance(expression, int | Fraction):
        expression = sp.Rational(expression.numerator, expression.denominator)
    elif isinstance(expression, sp.Expr):
        expression = resolve_symbols(expression, scope_of(formula))
    else:
        raise InputError(f"must be text or a SymPy expression, not {type(expression).__name__}")
    # Compile it now, so that a bad expression is refused even if it is never evaluated.
    compile_expression(formula.symbols, expression, "real")
    return expression


def _user_condition(formula: Formula, assume: object) -> sp.Basic:
    """Return a user's assumption about a formula's arguments and the parameters as a SymPy condition.

    `assume` may be text or a SymPy condition. None and True mean no restriction. Raise InputError if it is invalid, is
    too large to evaluate, or is shown to hold nowhere that the formula applies.
    """
    if assume is None or assume is True:
        return sp.true
    if assume is False:
        raise InputError(f"no point meets it: {_DECIDED_BY_PYTHON.format(False)}")
    if isinstance(assume, str):
        condition = read(assume, scope_of(formula), CONDITION)
    elif isinstance(assume, Boolean) and not isinstance(assume, sp.Symbol):
        condition = resolve_symbols(assume, scope_of(formula))
    else:
        raise InputError(f"must be text or a SymPy condition such as notation.S_0 >= 0, not {quoted(assume)}")
    compile_expression(formula.symbols, condition, "whole")
    if is_too_long(condition):
        raise InputError("is too large to evaluate")
    with open_range(formula, condition) as points:
        if points.is_empty:
            shown = quoted(source(condition), _QUOTED_LENGTH)
            raise InputError(f"there is no point at which {shown} holds and {formula.id} applies")
    return condition


def audit_user_formula(id: str, expression: object, assume: object, digits: int, field: str) -> Document:
    """Audit a user's expression as a version of the formula `id`, wherever `assume` holds, and return the finding.

    The finding is a dict with the verdict on whether the expression is right, such as "proved", and any counterexample
    with values to `digits` digits. Invalid input raises InputError, whose message calls the expression by the name
    `field`.
    """
    with about(field):
        expression = user_expression(FORMULAS[id], expression)
    with about("assume"):
        condition = _user_condition(FORMULAS[id], assume)
    with about(field):
        finding = Auditor(digits).expression_finding(id, expression, condition)
    # A plain True is probably a condition such as `S_0 != 0` that Python has decided already. A formula that holds
    # everywhere also holds under that lost condition, but a counterexample may lie outside it.
    if assume is True and finding["verdict"] not in ("proved", "verified"):
        cause = _DECIDED_BY_PYTHON.format(True)
        raise InputError(f"assume: {cause}, or leave it out. With no condition the formula fails")
    return finding
