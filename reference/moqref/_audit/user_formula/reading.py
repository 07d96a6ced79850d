"""From text to a SymPy expression, by a fixed list of names and operators."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from moqref._audit.proofs.world import is_exact
from moqref._audit.sizes import bits
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.numbers import exact
from moqref._model.text import counted, quoted
from moqref_derivations import FORMULAS
from moqref_derivations.machinery.quantity import QUANTITIES
from moqref_derivations.machinery.record import cases, larger, smaller
from moqref_derivations.symbols import M, lam0

from .grammar import Node, tree
from .names import Scope, hint, meaning

NUMBER, CONDITION = "a number", "a condition"
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_CONSTANTS = {"True": sp.true, "False": sp.false, "E": sp.E}
_ENDLESS = ("oo", "inf")
_BY_ID = {id.replace("-", "_"): type(formula.defines) for id, formula in FORMULAS.items()}


def _as_written(function: Any) -> Callable[..., sp.Basic]:
    """SymPy would expand some functions of whole numbers, or divide polynomials, and there is no end to that."""
    return partial(function, evaluate=False)


# Each name with its function, its arguments (... for two or more) and what they are.
FUNCTIONS: dict[str, tuple[Callable[..., sp.Basic], str, str]] = {
    **{name: (kind, ", ".join(kind.arguments), NUMBER) for name, kind in (_BY_ID | QUANTITIES).items()},
    **{f.__name__: (f, "x", NUMBER) for f in (sp.exp, sp.log, sp.sqrt, sp.factorial, sp.gamma, sp.Heaviside)},
    **{f.__name__: (f, "x", NUMBER) for f in (sp.Abs, sp.floor, sp.ceiling)},
    **{f.__name__: (_as_written(f), "k, x", NUMBER) for f in (sp.lowergamma, sp.uppergamma)},
    **{name: (_RELATIONS[sign], "x, y", NUMBER) for name, sign in {"Eq": "==", "Ne": "!=", "Lt": "<"}.items()},
    **{name: (_RELATIONS[sign], "x, y", NUMBER) for name, sign in {"Le": "<=", "Gt": ">", "Ge": ">="}.items()},
    **dict.fromkeys(("Max", "max"), (larger, "...", NUMBER)),
    **dict.fromkeys(("Min", "min"), (smaller, "...", NUMBER)),
    "abs": (sp.Abs, "x", NUMBER),
    "binomial": (sp.binomial, "n, k", NUMBER),
    "RisingFactorial": (_as_written(sp.RisingFactorial), "x, k", NUMBER),
    "Mod": (_as_written(sp.Mod), "n, k", NUMBER),
    "KroneckerDelta": (sp.KroneckerDelta, "x, y", NUMBER),
    "Rational": (lambda p, q: p / q, "p, q", NUMBER),
    "Indicator": (QUANTITIES["Indicator"], "condition", CONDITION),
    "And": (sp.And, "...", CONDITION),
    "Or": (sp.Or, "...", CONDITION),
    "Not": (sp.Not, "condition", CONDITION),
}
_GROWING = ("exp", "factorial", "gamma", "binomial", "RisingFactorial")


def read(text: str, scope: Scope, wanted: str = NUMBER) -> sp.Basic:
    """The number or the condition that a text writes, in the names of a scope."""
    return _built(tree(text), scope, wanted)


def _built(node: Node, scope: Scope, wanted: str = NUMBER) -> sp.Basic:
    try:
        e = _RULES[node.kind](node, scope)
    except InputError as error:
        raise error if str(error).startswith("at character") else node.refusal(str(error)) from None
    except (TypeError, ValueError, ArithmeticError):  # SymPy's, as for an order between complex numbers
        e = sp.nan
    if e.has(sp.nan, sp.zoo, sp.I):
        raise node.refusal("this has no value; it divides by zero, or is not real")
    if (found := NUMBER if isinstance(e, sp.Expr) else CONDITION) != wanted:
        advice = "; Indicator(condition) is 1 or 0" if wanted == NUMBER else " such as S_0 >= 0"
        raise node.refusal(f"this is {found}, but must be {wanted}{advice}")
    if max(map(bits, e.atoms(sp.Rational)), default=0) > math.log2(10) * limits.EXPONENT + 1:
        raise node.refusal(f"this makes a number of more than {limits.EXPONENT} digits, the limit")
    return e


def _parts(node: Node, scope: Scope, wanted: str = NUMBER) -> list[Any]:
    return [_built(part, scope, wanted) for part in node.parts]


def _modest(function: Any, *parts: sp.Expr) -> sp.Expr:
    """A power or the like, whose size is looked at before SymPy works it out."""
    is_tower = function is sp.Pow and any(not power.exp.is_Integer for power in parts[1].atoms(sp.Pow))
    if is_tower or bits(function(*parts, evaluate=False)) > limits.FORMULA_BITS:
        raise InputError("this is a tower of powers, or a power or factorial that is past the limit on size")
    return function(*parts)


def _name(node: Node, scope: Scope) -> sp.Basic:
    if node.text not in scope:
        if node.text in _CONSTANTS:
            return _CONSTANTS[node.text]
        if node.text in _ENDLESS:
            raise InputError(f"{node.text} can only be a limit of a Sum")
        if node.text in FUNCTIONS:
            return _call(node, scope)
    return meaning(node.text, scope, (*FUNCTIONS, *_CONSTANTS))


def _call(node: Node, scope: Scope) -> sp.Basic:
    if node.text in _FORMS:
        return _FORMS[node.text](node, scope)
    if node.text not in FUNCTIONS:
        advice = "; a product needs *" if node.text in scope else hint(node.text, (*FUNCTIONS, *_FORMS))
        raise InputError(f"the function {quoted(node.text)} is unknown{advice}")
    function, arguments, wanted = FUNCTIONS[node.text]
    count = len(arguments.split())
    if arguments == "..." and not 2 <= len(node.parts) <= limits.FORMULA_CASES:
        raise InputError(f"{node.text} takes from 2 to {limits.FORMULA_CASES} arguments")
    if arguments != "..." and len(node.parts) != count:
        raise InputError(f"{node.text}({arguments}) takes {counted(count, 'argument')}, not {len(node.parts)}")
    parts = _parts(node, scope, wanted)
    return _modest(function, *parts) if node.text in _GROWING else function(*parts)


def _with_index(node: Node, scope: Scope) -> Scope:
    if node.kind != "name":
        raise node.refusal("an index must be a name")
    return {**scope, node.text: sp.Symbol(node.text, integer=True)}


def _limit(node: Node, scope: Scope, sign: int) -> sp.Expr:
    end = node.parts[0] if node.kind == "-" else node
    if end.kind == "name" and end.text in _ENDLESS and (end is node) == (sign > 0):
        return sign * sp.oo
    return _built(node, scope)


def _few_cases(e: sp.Basic) -> Any:
    """SymPy multiplies out the cases inside a sum or a condition."""
    if math.prod(len(part.args) for part in e.atoms(sp.Piecewise)) > limits.FORMULA_CASES:
        raise InputError(f"its cases combine in more than {limits.FORMULA_CASES} ways, the limit; use Indicator")
    return e


def _sum(node: Node, scope: Scope) -> sp.Expr:
    if len(node.parts) < 2 or any(span.kind != "tuple" or len(span.parts) != 3 for span in node.parts[1:]):
        raise InputError("write a sum as Sum(term, (k, first, last))")
    spans: list[tuple[sp.Basic, ...]] = []
    for index, first, last in (span.parts for span in reversed(node.parts[1:])):  # the outermost is the last
        ends, scope = (_limit(first, scope, -1), _limit(last, scope, 1)), _with_index(index, scope)
        spans.insert(0, (scope[index.text], *ends))
    return sp.Sum(_few_cases(_built(node.parts[0], scope)), *spans)


def _least(node: Node, scope: Scope) -> sp.Expr:
    if len(node.parts) != 2:
        raise InputError("write Least(k, f) for the smallest whole k >= 0 at which f is not negative")
    scope = _with_index(node.parts[0], scope)
    return QUANTITIES["Least"](*_parts(node, scope))


def _piecewise(node: Node, scope: Scope) -> sp.Expr:
    if not node.parts or any(case.kind != "tuple" or len(case.parts) != 2 for case in node.parts):
        raise InputError("write cases as Piecewise((value, condition), (value, True))")
    pairs = (case.parts for case in node.parts)
    return cases(*((_built(value, scope), _few_cases(_built(where, scope, CONDITION))) for value, where in pairs))


def _factors(node: Node, scope: Scope) -> list[sp.Expr]:
    """All factors at once, as SymPy would multiply out -(a + b) before it saw the next one."""
    if node.kind == "-":
        return [sp.Integer(-1), *_factors(node.parts[0], scope)]
    if node.kind != "*":
        return [_built(node, scope)]
    signed = zip(("*", *node.signs), node.parts, strict=True)
    return [factor if sign == "*" else 1 / factor for sign, part in signed for factor in _factors(part, scope)]


def _product(factors: list[sp.Expr]) -> sp.Expr:
    """SymPy cancels h_0/h_0. What is left must still have no value where h_0 is zero."""
    product = sp.Mul(*factors)
    lost = {divisor for factor in factors for divisor in _divisors(factor)} - _divisors(product)
    return cases((product, sp.And(*(sp.Ne(divisor, 0) for divisor in lost)))) if lost else product


def _divisors(e: sp.Expr) -> set[sp.Expr]:
    """Those that may be zero, and that a condition can compare."""
    powers = (factor for factor in sp.Mul.make_args(e) if factor.is_Pow and factor.exp.is_negative)
    return {power.base for power in powers if is_exact(power.base) and not power.base.is_number} - {M, lam0}


def _added(node: Node, scope: Scope) -> sp.Expr:
    signed = zip(("+", *node.signs), node.parts, strict=True)
    return sp.Add(*(_product([sp.Integer(1 if sign == "+" else -1), *_factors(part, scope)]) for sign, part in signed))


def _compared(node: Node, scope: Scope) -> sp.Basic:
    sides = _parts(node, scope)
    return sp.And(*(_RELATIONS[sign](*pair) for sign, *pair in zip(node.signs, sides, sides[1:], strict=False)))


def _stray(node: Node, scope: Scope) -> sp.Basic:
    raise InputError("a list in brackets belongs in Sum or Piecewise")


_FORMS = {"Sum": _sum, "Least": _least, "Piecewise": _piecewise}
_RULES: dict[str, Callable[[Node, Scope], sp.Basic]] = {
    "number": lambda node, scope: sp.Rational(exact(node.text, "a number")),
    "name": _name,
    "call": _call,
    "tuple": _stray,
    "^": lambda node, scope: _modest(sp.Pow, *_parts(node, scope)),
    "-": lambda node, scope: _product(_factors(node, scope)),
    "*": lambda node, scope: _product(_factors(node, scope)),
    "+": _added,
    "<": _compared,
    "~": lambda node, scope: sp.Not(*_parts(node, scope, CONDITION)),
    "&": lambda node, scope: sp.And(*_parts(node, scope, CONDITION)),
    "|": lambda node, scope: sp.Or(*_parts(node, scope, CONDITION)),
}
