"""Auditing the paper, and a user's own formulas."""

from collections.abc import Iterable
from fractions import Fraction

import sympy as sp
from sympy.logic.boolalg import Boolean

from moqref_derivations import FORMULAS, notation

from .._audit import run
from .._audit.finding import Audit, Finding
from .._audit.outcome import NOWHERE
from .._base import limits
from .._base.errors import InputError
from .._base.numbers import whole
from .._base.text import quoted
from .._base.validation import listed
from .._formulas.compiler import compile_expression
from .._formulas.dependence import PARAMETERS
from .._formulas.ids import find_id


def audit(ids: Iterable[str] = (), *, digits: int = 12) -> Audit:
    """A verdict on the given formulas and claims, or on all. `digits` is for the values shown."""
    chosen = [find_id(id, "id", run.IDS) for id in listed(ids)]
    return Audit(run.audit(chosen or run.IDS, whole(digits, "digits", 1, limits.AUDIT_DIGITS)))


def audit_formula(
    id: str, expression: sp.Expr | int | Fraction, *, assume: sp.Basic | bool | None = None, digits: int = 12
) -> Finding:
    """A verdict on your own expression for any formula, with a small counterexample if there is one.

    Write it in `moqref_derivations.notation`, with the arguments `FORMULAS[id].symbols`. Your own symbols
    count by name, and one named lambda_0 or lam is the warehouse's demand rate. Text is never parsed.
    `assume` is a SymPy condition in the same symbols, which narrows the range that the verdict is about.
    """
    id = find_id(id, "id")
    if isinstance(expression, int | Fraction):
        expression = sp.Rational(expression.numerator, expression.denominator)
    if not isinstance(expression, sp.Expr):
        raise InputError(f"expression: must be a SymPy expression, not {type(expression).__name__}")
    known = [*FORMULAS[id].symbols, *PARAMETERS]
    auditor = run.Auditor(whole(digits, "digits", 1, limits.AUDIT_DIGITS))
    expression, condition = _in_notation(expression, known), _condition(assume, id, known)
    compile_expression(FORMULAS[id].symbols, expression, "real")  # so that it is refused even where it never applies
    finding = auditor.expression(id, expression, condition)
    if finding["missing"] == NOWHERE:
        raise InputError(f"assume: no point was found at which {quoted(condition, 80)} holds and {id} applies")
    return Finding(finding)


def _condition(assume: object, id: str, known: list[sp.Symbol]) -> sp.Basic:
    if assume is None or isinstance(assume, bool):
        assume = sp.false if assume is False else sp.true
    if not isinstance(assume, Boolean) or isinstance(assume, sp.Symbol):
        raise InputError(f"assume: must be a SymPy condition such as notation.S_0 >= 0, not {quoted(assume)}")
    condition = _in_notation(assume, known)
    try:
        compile_expression(FORMULAS[id].symbols, condition, "whole")
    except InputError as error:
        raise InputError(str(error).replace("expression:", "assume:", 1)) from None
    return condition


def _in_notation(expression: sp.Basic, known: list[sp.Symbol]) -> sp.Basic:
    names = {symbol.name.replace("_", ""): symbol for symbol in known}
    names |= dict.fromkeys(("lambda0", "lambda", "lam0", "lam"), notation.rate(0)) | {"S": notation.S_0}
    own = {s: names.get(s.name.replace("_", ""), s) for s in expression.free_symbols if s not in known}
    return expression.xreplace(own) if own else expression
