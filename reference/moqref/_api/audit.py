"""Auditing the paper, and a user's own formulas."""

from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

import sympy as sp

from moqref._audit import run
from moqref._audit.finding import Audit, Finding
from moqref._audit.user_formula.verdict import audit_user_formula
from moqref._input.formula_ids import find_id
from moqref._input.validation import listed
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.numbers import whole

Expression: TypeAlias = str | sp.Expr | int | Fraction
Condition: TypeAlias = str | sp.Basic | bool | None


def audit(
    ids: Iterable[str] = (), *, digits: int = 12, formula: Expression | None = None, assume: Condition = None
) -> Audit:
    """A verdict on the paper's formulas and claims, and on those that moqref adds.

    Args:
        ids: the findings to give, by id, by the name of a quantity or by equation number. The default is all.
        digits: the significant digits of the values shown.
        formula: your own formula for the one id given, as `audit_formula` takes it.
        assume: a condition that narrows the range of your formula.

    Returns:
        An `Audit`, with its `findings`, and `passed`: whether every formula that moqref uses holds, or yours does.

    Raises:
        InputError: an id is unknown, or your formula cannot be judged.

    Example:
        >>> import moqref
        >>> [finding.verdict for finding in moqref.audit(["Eq. 4", "order-s"]).findings]
        ['proved', 'proved']
    """
    if formula is None:
        if assume is not None:
            raise InputError("assume: narrows the range of a formula of your own, so give that too")
        chosen = [find_id(id, "id", run.IDS) for id in listed(ids)]
        return Audit(run.audit(chosen or run.IDS, _digits(digits)))
    if len(chosen := listed(ids)) != 1:
        raise InputError("formula: give the one id that it stands for, such as eq-4")
    finding = audit_user_formula(_formula_id(chosen[0]), formula, assume, _digits(digits), "formula")
    return Audit(run.report([finding], finding["verdict"] in ("proved", "verified")))


def audit_formula(id: str, expression: Expression, *, assume: Condition = None, digits: int = 12) -> Finding:
    """A verdict on your own expression for any formula, with a small counterexample if there is one.

    The verdict is for Poisson demand, unless the formula belongs to another law. `laws` says where else it holds.

    Args:
        id: the formula that yours stands for. Its arguments are `FORMULAS[id].symbols`.
        expression: text, which is parsed and never run, or a SymPy expression in `moqref_derivations.notation`.
            Your own symbols count by name.
        assume: a condition, as text or in SymPy, which narrows the range that the verdict is about.
        digits: the significant digits of the values shown.

    Returns:
        A `Finding`, whose `verdict` is proved, verified, refuted or incomplete. It has the `range` that this covers,
        and a `counterexample` or what is `missing`.

    Raises:
        InputError: the id is unknown, the expression cannot be read or evaluated, or no point meets `assume`.

    Example:
        >>> import moqref
        >>> moqref.audit_formula("eq-4", "below(0, t_0, p_0) - below(0, t_0 + 1, p_0)").verdict
        'proved'
        >>> moqref.audit_formula("eq-4", "demand(0, t_0 + 1, p_0)").counterexample.arguments
        {'p_0': 1, 't_0': 0}
    """
    return Finding(audit_user_formula(_formula_id(id), expression, assume, _digits(digits), "expression"))


def _digits(digits: int) -> int:
    return whole(digits, "digits", 1, limits.AUDIT_DIGITS)


def _formula_id(name: str) -> str:
    return run.formula_only(find_id(name, "id", run.IDS))
