"""From what a user hands in to a finding."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

import sympy as sp
from sympy.logic.boolalg import Boolean

from moqref._audit.proofs.ranges import ranged
from moqref._audit.run import Auditor
from moqref._audit.sizes import is_too_long
from moqref._engines.compiler.writer import compile_expression
from moqref._model.errors import InputError
from moqref._model.text import quoted
from moqref._results.documents import Document
from moqref_derivations import FORMULAS, Formula
from moqref_derivations.machinery.text import source

from .names import in_notation, scope_of
from .reading import CONDITION, read

DECIDED = "Python has already made it {}, as it does with == and != between symbols; write sympy.Eq or sympy.Ne"


@contextmanager
def about(field: str) -> Iterator[None]:
    """Put the field's name before an error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{field}: {str(error).removeprefix('expression: ')}") from None


def own_expression(formula: Formula, expression: object) -> sp.Expr:
    if isinstance(expression, str):
        expression = read(expression, scope_of(formula))
    elif isinstance(expression, int | Fraction):
        expression = sp.Rational(expression.numerator, expression.denominator)
    elif isinstance(expression, sp.Expr):
        expression = in_notation(expression, scope_of(formula))
    else:
        raise InputError(f"must be text or a SymPy expression, not {type(expression).__name__}")
    compile_expression(formula.symbols, expression, "real")  # so that it is refused even where it never applies
    return expression


def own_condition(formula: Formula, assume: object) -> sp.Basic:
    if assume is None or assume is True:
        return sp.true
    if assume is False:
        raise InputError(f"no point meets it: {DECIDED.format(False)}")
    if isinstance(assume, str):
        assume = read(assume, scope_of(formula), CONDITION)
    elif isinstance(assume, Boolean) and not isinstance(assume, sp.Symbol):
        assume = in_notation(assume, scope_of(formula))
    else:
        raise InputError(f"must be text or a SymPy condition such as notation.S_0 >= 0, not {quoted(assume)}")
    compile_expression(formula.symbols, assume, "whole")
    if is_too_long(assume):
        raise InputError("is too large to evaluate")
    with ranged(formula, assume) as inside:
        if inside.is_empty:
            raise InputError(f"there is no point at which {quoted(source(assume), 80)} holds and {formula.id} applies")
    return assume


def own_finding(id: str, expression: object, assume: object, digits: int, field: str) -> Document:
    with about(field):
        expression = own_expression(FORMULAS[id], expression)
    with about("assume"):
        condition = own_condition(FORMULAS[id], assume)
    with about(field):
        finding = Auditor(digits).expression(id, expression, condition)
    # What holds everywhere holds under the condition that was lost. A counterexample may lie outside it.
    if assume is True and finding["verdict"] not in ("proved", "verified"):
        raise InputError(f"assume: {DECIDED.format(True)}, or leave it out. With no condition the formula fails")
    return finding
