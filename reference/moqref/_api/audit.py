"""`audit` judges the paper's formulas and claims, and `audit_formula` judges a formula that the user writes."""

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
    """Check the paper's formulas and claims, and those that moqref adds, and return a verdict on each.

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
        chosen_ids = [find_id(name, "id", run.IDS) for name in listed(ids)]
        return Audit(run.audit(chosen_ids or run.IDS, _checked_digits(digits)))

    names = listed(ids)
    if len(names) != 1:
        raise InputError("formula: give the one id that it stands for, such as eq-4")
    finding = audit_user_formula(_formula_id(names[0]), formula, assume, _checked_digits(digits), "formula")
    passed = finding["verdict"] in ("proved", "verified")
    return Audit(run.report([finding], passed))


def audit_formula(id: str, expression: Expression, *, assume: Condition = None, digits: int = 12) -> Finding:
    """Return a verdict on your own expression for any formula, with a small counterexample if there is one.

    The verdict is for Poisson demand, unless the formula belongs to another law. `laws` says where else it holds.

    Args:
        id: the formula that yours stands for. Its arguments are `FORMULAS[id].symbols`.
        expression: text, which is parsed and never run, or a SymPy expression in `moqref_derivations.notation`.
            A SymPy symbol that you made yourself stands for moqref's symbol of the same name.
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
    return Finding(audit_user_formula(_formula_id(id), expression, assume, _checked_digits(digits), "expression"))


def _checked_digits(digits: int) -> int:
    """Return `digits`, or raise an `InputError` unless it is a whole number from 1 to the audit's limit."""
    return whole(digits, "digits", 1, limits.AUDIT_DIGITS)


def _formula_id(name: str) -> str:
    """Return the id of the formula that `name` stands for, such as "eq-4" for "Eq. 4".

    Raise an `InputError` if the name is unknown, or is that of a claim, which has no formula.
    """
    return run.require_formula(find_id(name, "id", run.IDS))
