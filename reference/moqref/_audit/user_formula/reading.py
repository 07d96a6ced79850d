"""Turning the text of a formula into a SymPy expression, with a fixed list of names and operators.

Throughout, a `node` is a part of the parse tree, and `scope` maps the names that may be used to their SymPy symbols.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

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

from .grammar import Node, parse
from .names import Scope, resolve_name, spelling_hint

# The two types of expression, as messages name them.
NUMBER = "a number"
CONDITION = "a condition"

_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_CONSTANTS = {"True": sp.true, "False": sp.false, "E": sp.E}
_INFINITY_NAMES = ("oo", "inf")
_QUANTITIES_BY_ID = {id.replace("-", "_"): type(formula.defines) for id, formula in FORMULAS.items()}
_TWO_OR_MORE = "..."


class Function(NamedTuple):
    """A function that a formula may call.

    `build` makes the SymPy expression. `arguments` lists their names as in "n, k", or is "..." for two or more.
    `argument_type` says whether they are numbers or conditions.
    """

    build: Callable[..., sp.Basic]
    arguments: str
    argument_type: str = NUMBER


def _unevaluated(function: Any) -> Callable[..., sp.Basic]:
    """Return a version of a SymPy function that leaves its call as written.

    SymPy would otherwise expand some functions of whole numbers, or divide polynomials, which can take without end.
    """
    return partial(function, evaluate=False)


FUNCTIONS: dict[str, Function] = {
    **{name: Function(kind, ", ".join(kind.arguments)) for name, kind in (_QUANTITIES_BY_ID | QUANTITIES).items()},
    "exp": Function(sp.exp, "x"),
    "log": Function(sp.log, "x"),
    "sqrt": Function(sp.sqrt, "x"),
    "factorial": Function(sp.factorial, "x"),
    "gamma": Function(sp.gamma, "x"),
    "Heaviside": Function(sp.Heaviside, "x"),
    "Abs": Function(sp.Abs, "x"),
    "floor": Function(sp.floor, "x"),
    "ceiling": Function(sp.ceiling, "x"),
    "lowergamma": Function(_unevaluated(sp.lowergamma), "k, x"),
    "uppergamma": Function(_unevaluated(sp.uppergamma), "k, x"),
    "Eq": Function(sp.Eq, "x, y"),
    "Ne": Function(sp.Ne, "x, y"),
    "Lt": Function(sp.Lt, "x, y"),
    "Le": Function(sp.Le, "x, y"),
    "Gt": Function(sp.Gt, "x, y"),
    "Ge": Function(sp.Ge, "x, y"),
    "Max": Function(larger, _TWO_OR_MORE),
    "max": Function(larger, _TWO_OR_MORE),
    "Min": Function(smaller, _TWO_OR_MORE),
    "min": Function(smaller, _TWO_OR_MORE),
    "abs": Function(sp.Abs, "x"),
    "binomial": Function(sp.binomial, "n, k"),
    "RisingFactorial": Function(_unevaluated(sp.RisingFactorial), "x, k"),
    "Mod": Function(_unevaluated(sp.Mod), "n, k"),
    "KroneckerDelta": Function(sp.KroneckerDelta, "x, y"),
    "Rational": Function(lambda p, q: p / q, "p, q"),
    "Indicator": Function(QUANTITIES["Indicator"], "condition", CONDITION),
    "And": Function(sp.And, _TWO_OR_MORE, CONDITION),
    "Or": Function(sp.Or, _TWO_OR_MORE, CONDITION),
    "Not": Function(sp.Not, "condition", CONDITION),
}
# The size of a call to one of these is checked before SymPy works it out.
_FAST_GROWING = ("exp", "factorial", "gamma", "binomial", "RisingFactorial")


def read(text: str, scope: Scope, wanted: str = NUMBER) -> sp.Basic:
    """Return the SymPy expression that a text writes, using the symbols in `scope`. Raise InputError if it is invalid.

    `wanted` says whether the text must be a number or a condition.
    """
    return _build(parse(text), scope, wanted)


def _build(node: Node, scope: Scope, wanted: str = NUMBER) -> sp.Basic:
    """Return the SymPy expression for any node of the parse tree.

    Raise an InputError that gives the place in the text if the node is invalid, has no real value, contains too long a
    number, or is not of the `wanted` type, a number or a condition.
    """
    try:
        expression = _BUILDERS[node.kind](node, scope)
    except InputError as error:
        has_place = str(error).startswith("at character")
        raise error if has_place else node.error(str(error)) from None
    except (TypeError, ValueError, ArithmeticError):  # SymPy raises these, as when complex numbers are compared.
        expression = sp.nan
    if expression.has(sp.nan, sp.zoo, sp.I):
        raise node.error("this has no value; it divides by zero, or is not real")
    actual = NUMBER if isinstance(expression, sp.Expr) else CONDITION
    if actual != wanted:
        advice = "; Indicator(condition) is 1 or 0" if wanted == NUMBER else " such as S_0 >= 0"
        raise node.error(f"this is {actual}, but must be {wanted}{advice}")
    most_bits = math.log2(10) * limits.EXPONENT + 1
    if max(map(bits, expression.atoms(sp.Rational)), default=0) > most_bits:
        raise node.error(f"this makes a number of more than {limits.EXPONENT} digits, the limit")
    return expression


def _build_parts(node: Node, scope: Scope, wanted: str = NUMBER) -> list[Any]:
    """Return the SymPy expressions for a node's children, each of which must be of the `wanted` type.

    The node is part of a formula's parse tree, and the type is a number or a condition. `scope` maps the names that may
    be used to their SymPy symbols.
    """
    return [_build(part, scope, wanted) for part in node.parts]


def _apply_within_size_limit(function: Any, *arguments: sp.Expr) -> sp.Expr:
    """Return `function(*arguments)` for a fast-growing SymPy function, such as a power or a factorial.

    Raise InputError before anything is worked out if the result would be too large, or is a tower of powers.
    """
    is_tower = function is sp.Pow and any(not power.exp.is_Integer for power in arguments[1].atoms(sp.Pow))
    if is_tower or bits(function(*arguments, evaluate=False)) > limits.FORMULA_BITS:
        raise InputError("this is a tower of powers, or a power or factorial that is past the limit on size")
    return function(*arguments)


def _build_name(node: Node, scope: Scope) -> sp.Basic:
    """Return what a bare name stands for: a symbol, a constant such as E, or a call of a function with no arguments.

    `node` is the name in a formula's parse tree, and `scope` maps the names that may be used to their SymPy symbols. An
    unknown name, or infinity outside the limits of a sum, raises InputError.
    """
    if node.text not in scope:
        if node.text in _CONSTANTS:
            return _CONSTANTS[node.text]
        if node.text in _INFINITY_NAMES:
            raise InputError(f"{node.text} can only be a limit of a Sum")
        if node.text in FUNCTIONS:
            return _build_call(node, scope)
    return resolve_name(node.text, scope, (*FUNCTIONS, *_CONSTANTS))


def _build_call(node: Node, scope: Scope) -> sp.Basic:
    """Return the SymPy expression for a function call. Raise InputError for an unknown function or wrong arguments."""
    name = node.text
    if name in _SPECIAL_FORMS:
        return _SPECIAL_FORMS[name](node, scope)
    if name not in FUNCTIONS:
        advice = "; a product needs *" if name in scope else spelling_hint(name, (*FUNCTIONS, *_SPECIAL_FORMS))
        raise InputError(f"the function {quoted(name)} is unknown{advice}")
    function = FUNCTIONS[name]
    if function.arguments == _TWO_OR_MORE:
        if not 2 <= len(node.parts) <= limits.FORMULA_CASES:
            raise InputError(f"{name} takes from 2 to {limits.FORMULA_CASES} arguments")
    else:
        count = len(function.arguments.split())
        if len(node.parts) != count:
            raise InputError(f"{name}({function.arguments}) takes {counted(count, 'argument')}, not {len(node.parts)}")
    arguments = _build_parts(node, scope, function.argument_type)
    if name in _FAST_GROWING:
        return _apply_within_size_limit(function.build, *arguments)
    return function.build(*arguments)


def _scope_with_index(node: Node, scope: Scope) -> Scope:
    """Return a copy of the scope with a whole-number symbol added for the index that `node` names.

    The scope maps the names that a formula may use to their SymPy symbols. `node` is the part of the parse tree that
    stands for the k in `Sum(term, (k, 0, M))`. Raise InputError if it is not a name.
    """
    if node.kind != "name":
        raise node.error("an index must be a name")
    return {**scope, node.text: sp.Symbol(node.text, integer=True)}


def _build_lower_limit(node: Node, scope: Scope) -> sp.Expr:
    """Return the SymPy expression for the lower limit of a sum, which may be written `-oo` or `-inf`."""
    if node.kind == "-" and _is_infinity(node.parts[0]):
        return -sp.oo
    return _build(node, scope)


def _build_upper_limit(node: Node, scope: Scope) -> sp.Expr:
    """Return the SymPy expression for the upper limit of a sum, which may be written `oo` or `inf`."""
    return sp.oo if _is_infinity(node) else _build(node, scope)


def _is_infinity(node: Node) -> bool:
    """Return whether a node of the parse tree is the name `oo` or `inf`."""
    return node.kind == "name" and node.text in _INFINITY_NAMES


def _check_case_count(expression: sp.Basic) -> None:
    """Raise InputError if the cases of all the Piecewise parts of an expression combine in too many ways.

    The number of ways is the product of their numbers of cases, and its limit is `limits.FORMULA_CASES`. SymPy
    multiplies out the cases inside a sum or a condition, which would then take too long.
    """
    if math.prod(len(piecewise.args) for piecewise in expression.atoms(sp.Piecewise)) > limits.FORMULA_CASES:
        raise InputError(f"its cases combine in more than {limits.FORMULA_CASES} ways, the limit; use Indicator")


def _build_sum(node: Node, scope: Scope) -> sp.Expr:
    """Return the SymPy Sum for a call `Sum(term, (k, first, last), ...)`, in which the last range is the outermost."""
    ranges = node.parts[1:]
    if not ranges or any(span.kind != "tuple" or len(span.parts) != 3 for span in ranges):
        raise InputError("write a sum as Sum(term, (k, first, last))")
    sum_limits: list[tuple[sp.Basic, ...]] = []
    for span in reversed(ranges):
        index, first, last = span.parts
        lower = _build_lower_limit(first, scope)
        upper = _build_upper_limit(last, scope)
        scope = _scope_with_index(index, scope)
        sum_limits.insert(0, (scope[index.text], lower, upper))
    term = _build(node.parts[0], scope)
    _check_case_count(term)
    return sp.Sum(term, *sum_limits)


def _build_least(node: Node, scope: Scope) -> sp.Expr:
    """Return the expression for a call `Least(k, f)`: the smallest whole k ≥ 0 at which f is not negative."""
    if len(node.parts) != 2:
        raise InputError("write Least(k, f) for the smallest whole k >= 0 at which f is not negative")
    scope = _scope_with_index(node.parts[0], scope)
    return QUANTITIES["Least"](*_build_parts(node, scope))


def _build_piecewise(node: Node, scope: Scope) -> sp.Expr:
    """Return the SymPy Piecewise for a call `Piecewise((value, condition), ...)`, with its cases as written."""
    if not node.parts or any(case.kind != "tuple" or len(case.parts) != 2 for case in node.parts):
        raise InputError("write cases as Piecewise((value, condition), (value, True))")
    branches = []
    for case in node.parts:
        value = _build(case.parts[0], scope)
        condition = _build(case.parts[1], scope, CONDITION)
        _check_case_count(condition)
        branches.append((value, condition))
    return cases(*branches)


def _build_factors(node: Node, scope: Scope) -> list[sp.Expr]:
    """Return the factors of a node as a flat list, without multiplying them: `-a*b/c` gives [-1, a, b, 1/c].

    They must be multiplied all at once, since SymPy would multiply out -(a + b) before it saw the next factor.
    """
    if node.kind == "-":
        return [sp.Integer(-1), *_build_factors(node.parts[0], scope)]
    if node.kind != "*":
        return [_build(node, scope)]
    factors = []
    for sign, part in zip(("*", *node.signs), node.parts, strict=True):
        for factor in _build_factors(part, scope):
            factors.append(factor if sign == "*" else 1 / factor)
    return factors


def _multiply(factors: list[sp.Expr]) -> sp.Expr:
    """Return the product of the factors, left undefined wherever a divisor that SymPy cancels is zero.

    For example, h_0/h_0 becomes a Piecewise that is 1 where h_0 ≠ 0, and has no value elsewhere.
    """
    product = sp.Mul(*factors)
    written_divisors = {divisor for factor in factors for divisor in _divisors_that_may_vanish(factor)}
    cancelled = written_divisors - _divisors_that_may_vanish(product)
    if not cancelled:
        return product
    return cases((product, sp.And(*(sp.Ne(divisor, 0) for divisor in cancelled))))


def _divisors_that_may_vanish(product: sp.Expr) -> set[sp.Expr]:
    """Return the divisors of a product that might be zero, as far as they are whole or rational expressions.

    Constants are left out, and so are M and λ_0, which are always positive.
    """
    divisors = [factor.base for factor in sp.Mul.make_args(product) if factor.is_Pow and factor.exp.is_negative]
    return {divisor for divisor in divisors if is_exact(divisor) and not divisor.is_number} - {M, lam0}


def _build_addition(node: Node, scope: Scope) -> sp.Expr:
    """Return the SymPy expression for a run of additions and subtractions, such as `a + b - c`."""
    summands = []
    for sign, part in zip(("+", *node.signs), node.parts, strict=True):
        sign_factor = sp.Integer(1 if sign == "+" else -1)
        summands.append(_multiply([sign_factor, *_build_factors(part, scope)]))
    return sp.Add(*summands)


def _build_comparison(node: Node, scope: Scope) -> sp.Basic:
    """Return the SymPy condition for a run of comparisons, in which `a < b <= c` means `a < b and b <= c`."""
    sides = _build_parts(node, scope)
    return sp.And(*(_RELATIONS[sign](sides[place], sides[place + 1]) for place, sign in enumerate(node.signs)))


def _refuse_tuple(node: Node, scope: Scope) -> sp.Basic:
    """Raise InputError for a bracketed list such as `(a, b)` that stands outside a Sum or a Piecewise."""
    raise InputError("a list in brackets belongs in Sum or Piecewise")


# The calls whose arguments are not simply expressions: they name an index, or are tuples.
_SPECIAL_FORMS = {"Sum": _build_sum, "Least": _build_least, "Piecewise": _build_piecewise}
# How to build each kind of node.
_BUILDERS: dict[str, Callable[[Node, Scope], sp.Basic]] = {
    "number": lambda node, scope: sp.Rational(exact(node.text, "a number")),
    "name": _build_name,
    "call": _build_call,
    "tuple": _refuse_tuple,
    "^": lambda node, scope: _apply_within_size_limit(sp.Pow, *_build_parts(node, scope)),
    "-": lambda node, scope: _multiply(_build_factors(node, scope)),
    "*": lambda node, scope: _multiply(_build_factors(node, scope)),
    "+": _build_addition,
    "<": _build_comparison,
    "~": lambda node, scope: sp.Not(*_build_parts(node, scope, CONDITION)),
    "&": lambda node, scope: sp.And(*_build_parts(node, scope, CONDITION)),
    "|": lambda node, scope: sp.Or(*_build_parts(node, scope, CONDITION)),
}
