"""Auditing the paper, and a user's own formulas."""

from collections.abc import Iterable
from fractions import Fraction

import sympy as sp

from moqref_derivations import FORMULAS, notation

from .._audit import run
from .._audit.checks import CHECKS
from .._audit.finding import Audit, Finding
from .._base import limits
from .._base.errors import InputError
from .._base.numbers import whole
from .._base.validation import choice, listed
from .._formulas.compiler import PARAMETERS


def audit(ids: Iterable[str] = (), *, digits: int = 12) -> Audit:
    """A verdict on the given formulas and claims, or on all. `digits` is for the values shown."""
    chosen = [choice(id, "id", run.IDS) for id in listed(ids)]
    return Audit(run.audit(chosen or run.IDS, whole(digits, "digits", 1, limits.AUDIT_DIGITS)))


def audit_formula(id: str, expression: sp.Expr | int | Fraction, *, digits: int = 12) -> Finding:
    """A verdict on your own expression for a formula, with the smallest counterexample if there is one.

    Write it in `moqref_derivations.notation`, with the arguments `FORMULAS[id].symbols`. Your own symbols
    count by name, and one named lambda_0 or lam is the warehouse's demand rate. Text is never parsed.
    """
    id = choice(id, "id", list(CHECKS))
    if isinstance(expression, int | Fraction):
        expression = sp.Rational(expression.numerator, expression.denominator)
    if not isinstance(expression, sp.Expr):
        raise InputError(f"expression: must be a SymPy expression, not {type(expression).__name__}")
    auditor = run.Auditor(whole(digits, "digits", 1, limits.AUDIT_DIGITS))
    return Finding(auditor.expression(id, _in_notation(expression, [*FORMULAS[id].symbols, *PARAMETERS])))


def _in_notation(expression: sp.Expr, known: list[sp.Symbol]) -> sp.Expr:
    names = {symbol.name.replace("_", ""): symbol for symbol in known}
    names |= dict.fromkeys(("lambda0", "lambda", "lam0", "lam"), notation.rate(0)) | {"S": notation.S_0}
    own = {s: names.get(s.name.replace("_", ""), s) for s in expression.free_symbols if s not in known}
    return expression.xreplace(own) if own else expression
