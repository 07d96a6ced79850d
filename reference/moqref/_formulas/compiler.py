"""From a SymPy expression to Python code that runs in any of the arithmetics.

`sympy.lambdify` will not do: it divides integers as floats, cannot bound a series, and recomputes shared sums.
Here whole numbers stay `int`, rates and costs stay `Fraction`, and conditions compare only those, so that every
branch is exact. The code is built from generated names and integers alone; no text of the input enters it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from types import CodeType

import sympy as sp

from moqref_derivations import FORMULAS, symbols
from moqref_derivations.record import Least, Quantity, Rest

from .._base.errors import InputError
from .._base.text import quoted

WHOLE, RATIONAL, REAL = range(3)
_KINDS = {"whole": WHOLE, "rational": RATIONAL, "real": REAL}
PARAMETERS = {
    symbols.M: WHOLE,
    symbols.N: WHOLE,
    symbols.S0: WHOLE,
    symbols.L0: WHOLE,
    symbols.refined: WHOLE,
    symbols.h0: RATIONAL,
    symbols.b0: RATIONAL,
}
_EXACT_FUNCTIONS = {sp.Max: "max", sp.Min: "min", sp.Abs: "abs"}
_WHOLE_FUNCTIONS = {sp.floor: "floor", sp.ceiling: "ceil", sp.binomial: "binomial", sp.Mod: "mod"}
_RELATIONS = {op: op for op in ("==", "!=", "<", "<=", ">", ">=")}
_serial = count()


@dataclass(frozen=True)
class Compiled:
    """Running `code` in a namespace defines `function`, which looks up the quantities in `uses` there."""

    code: CodeType
    uses: frozenset[str]


def compile_expression(arguments: Iterable[sp.Symbol], expression: sp.Basic, kind: str) -> Compiled:
    writer = _Writer()
    scope = {symbol: f"v{next(_serial)}" for symbol in arguments}
    code, found = writer.write(expression, scope)
    if kind == "real" and found != REAL:
        code = f"number({code})"
    lines = [f"{name} = {{}}" for name in writer.caches]
    lines.append(f"function = lambda {', '.join(scope.values())}: {code}")
    return Compiled(compile("\n".join(lines), "<formula>", "exec"), frozenset(writer.uses))


def _variables(expression: sp.Basic) -> set[sp.Symbol]:
    return expression.free_symbols - PARAMETERS.keys()


def _is_whole(expression: sp.Basic) -> bool:
    if isinstance(expression, Quantity):
        return expression.kind == "whole"
    if isinstance(expression, sp.Add | sp.Mul | sp.Max | sp.Min):
        return all(map(_is_whole, expression.args))
    return bool(expression.is_Integer or (expression.is_Symbol and PARAMETERS.get(expression, WHOLE) == WHOLE))


def _inputs(expression: sp.Basic, bound: frozenset[sp.Symbol]) -> list[sp.Basic]:
    """The largest whole-number parts free of the `bound` indices. With those, they determine the value."""
    variables = _variables(expression)
    if variables <= bound:
        return []
    if _is_whole(expression) and not variables & bound:
        return [expression]
    parts = expression.args
    if isinstance(expression, sp.Sum):
        bound |= set(expression.variables)
    elif isinstance(expression, Least):
        bound |= {expression.args[0]}
    elif expression.is_Add and _is_whole(expression):
        free, rest = expression.as_independent(*bound, as_Add=True)
        parts = (free, *sp.Add.make_args(rest))
    return list(dict.fromkeys(found for part in parts for found in _inputs(part, bound)))


def _is_fixed(limit: sp.Expr, inputs: list[sp.Basic]) -> bool:
    return _variables(limit) <= set(inputs) or any(not _variables(limit - part) for part in inputs)


Scope = dict[sp.Symbol, str]


def _with_index(scope: Scope, index: sp.Symbol) -> Scope:
    if index in PARAMETERS:  # cache keys take parameters as constants
        raise InputError(f"expression: {quoted(index)} is a parameter, and cannot be an index")
    return scope | {index: f"v{next(_serial)}"}


class _Writer:
    def __init__(self) -> None:
        self.uses: set[str] = set()
        self.caches: list[str] = []

    def write(self, e: sp.Basic, scope: Scope) -> tuple[str, int]:
        """The code for `e`, and the kind of number that it gives."""
        if e in scope:
            return scope[e], WHOLE
        if e in PARAMETERS:
            return f"given_{e.name}", PARAMETERS[e]
        if e.is_Integer:
            return f"({int(e)})", WHOLE
        if e.is_Rational:
            return f"Fraction({int(e.p)}, {int(e.q)})", RATIONAL
        if e in (sp.true, sp.false):
            return str(bool(e)), WHOLE
        if e is sp.E:
            return "exp(number(1))", REAL
        if isinstance(e, Rest):
            return f"rest(lambda: {self._real(e.args[0], scope)})", REAL
        if isinstance(e, Least):
            inner = _with_index(scope, e.args[0])
            return f"least(lambda {inner[e.args[0]]}: {self._real(e.args[1], inner)})", WHOLE
        if isinstance(e, Quantity):
            self.uses.add(type(e).__name__)
            return f"given_{type(e).__name__}({self._all(e.args, scope, WHOLE)})", _KINDS[e.kind]
        if isinstance(e, sp.Add | sp.Mul):
            return self._arithmetic(e, scope)
        if isinstance(e, sp.Pow):
            return self._power(e, scope)
        if isinstance(e, sp.Sum):
            return self._sum(e, scope), REAL
        if isinstance(e, sp.Piecewise):
            return self._cases(e, scope)
        return self._function(e, scope)

    def _exact(self, e: sp.Basic, scope: Scope, most: int) -> str:
        code, kind = self.write(e, scope)
        if kind > most:
            raise InputError(f"expression: {quoted(e)} must be {'whole' if most == WHOLE else 'rational'} here")
        return code

    def _all(self, parts: Iterable[sp.Basic], scope: Scope, most: int, between: str = ", ") -> str:
        return between.join(self._exact(part, scope, most) for part in parts)

    def _key(self, inputs: Iterable[sp.Basic], scope: Scope) -> str:
        """A new cache, and the key into it."""
        self.caches.append(f"c{next(_serial)}")
        return f"{self.caches[-1]}, ({''.join(self._exact(part, scope, WHOLE) + ', ' for part in inputs)})"

    def _remembered(self, e: sp.Basic, code: str, scope: Scope) -> str:
        """`code`, cached unless `e` holds a real quantity, whose own cache does that."""
        if any(part.kind == "real" for part in e.atoms(Quantity)):
            return code
        return f"remember({self._key(_inputs(e, frozenset()), scope)}, lambda: {code})"

    def _real(self, e: sp.Basic, scope: Scope) -> str:
        code, kind = self.write(e, scope)
        if kind == RATIONAL:
            return self._remembered(e, f"number({code})", scope)
        return code if kind == REAL else f"number({code})"

    def _arithmetic(self, e: sp.Expr, scope: Scope) -> tuple[str, int]:
        operator = " + " if e.is_Add else " * "
        parts = [(part, *self.write(part, scope)) for part in e.args]
        kind = max(kind for _, _, kind in parts)
        if kind < REAL:
            return f"({operator.join(code for _, code, _ in parts)})", kind
        codes = [code for _, code, kind in parts if kind != RATIONAL]
        if rational := [part for part, _, kind in parts if kind == RATIONAL]:
            codes.append(self._real(e.func(*rational), scope))
        return f"({operator.join(codes)})", REAL

    def _power(self, e: sp.Pow, scope: Scope) -> tuple[str, int]:
        base, kind = self.write(e.base, scope)
        if e.exp.is_Integer and kind < REAL:
            return (f"({base} ** {int(e.exp)})", kind) if e.exp > 0 else (f"power({base}, {int(e.exp)})", RATIONAL)
        exponent = self._exact(e.exp, scope, WHOLE) if _is_whole(e.exp) else self._real(e.exp, scope)
        return self._remembered(e, f"({self._real(e.base, scope)} ** {exponent})", scope), REAL

    def _cases(self, e: sp.Piecewise, scope: Scope) -> tuple[str, int]:
        kind = max(self.write(value, scope)[1] for value, _ in e.args)
        code = "uncovered()"
        for value, condition in reversed(e.args):
            branch = self._real(value, scope) if kind == REAL else self.write(value, scope)[0]
            code = f"({branch} if {self._exact(condition, scope, WHOLE)} else {code})"
        return code, kind

    def _sum(self, e: sp.Sum, scope: Scope) -> str:
        *inner_limits, (index, first, last) = e.limits
        if infinite := [limit for limit in e.limits if limit.has(sp.oo, -sp.oo)]:
            return self._series(e, infinite, scope)
        term = sp.Sum(e.function, *inner_limits) if inner_limits else e.function
        if {index, *(limit[0] for limit in inner_limits)} & (first.free_symbols | last.free_symbols):
            raise InputError(f"expression: the limits of {quoted(index)} use an index of their own sum; rename it")
        inner = _with_index(scope, index)
        body = f"lambda {inner[index]}: {self._real(term, inner)}"
        low, high = self._exact(first, scope, WHOLE), self._exact(last, scope, WHOLE)
        # Where only one limit moves while the terms stay the same, partial sums are kept and extended.
        inputs = _inputs(term, frozenset({index}))
        if _is_fixed(first, inputs) and not _is_fixed(last, inputs):
            return f"running({self._key([*inputs, first], scope)}, {body}, {low}, 1, {high} - {low} + 1)"
        if _is_fixed(last, inputs) and not _is_fixed(first, inputs):
            return f"running({self._key([*inputs, last], scope)}, {body}, {high}, -1, {high} - {low} + 1)"
        return f"sum(map({body}, range({low}, {high} + 1)), zero)"

    def _series(self, e: sp.Sum, infinite: list[sp.Tuple], scope: Scope) -> str:
        """An infinite sum is cut, with the bound that a formula record states for the same terms."""
        (index, first, last), *outer = e.limits
        for tail in (tail for formula in FORMULAS.values() for tail in formula.tails):
            known = tail.series
            same = (known.function, known.limits[0][0], list(known.limits[1:])) == (e.function, index, outer)
            # The bound is for the terms from the record's first index on.
            if same and len(infinite) == 1 and last is sp.oo and (first - known.limits[0][1]).is_nonnegative:
                finite = sp.Sum(e.function, (index, first, tail.last), *outer)
                return f"({self._sum(finite, scope)} + {self.write(Rest(tail.bound), scope)[0]})"
        raise InputError(
            "expression: has an infinite sum whose rest has no known bound; "
            "write a finite form, or stop the sum at demand_cut(1) or horizon(i) and add Rest(bound)"
        )

    def _function(self, e: sp.Basic, scope: Scope) -> tuple[str, int]:
        kind = type(e)
        if e.is_Relational:
            return f"({self._all(e.args, scope, RATIONAL, f' {_RELATIONS[e.rel_op]} ')})", WHOLE
        if kind in (sp.And, sp.Or):
            return f"({self._all(e.args, scope, WHOLE, ' and ' if kind is sp.And else ' or ')})", WHOLE
        if kind is sp.Not:
            return f"(not {self._all(e.args, scope, WHOLE)})", WHOLE
        if kind is sp.ITE:
            return self.write(e.to_nnf(), scope)
        if kind is sp.KroneckerDelta:
            return f"int({self._all(e.args, scope, WHOLE, ' == ')})", WHOLE
        if kind in _EXACT_FUNCTIONS:
            code = f"{_EXACT_FUNCTIONS[kind]}({self._all(e.args, scope, RATIONAL)})"
            return code, max(self.write(part, scope)[1] for part in e.args)
        if kind in _WHOLE_FUNCTIONS:
            most = RATIONAL if len(e.args) == 1 else WHOLE
            return f"{_WHOLE_FUNCTIONS[kind]}({self._all(e.args, scope, most)})", WHOLE
        if kind in (sp.exp, sp.log):
            code = f"{kind.__name__}({self._real(e.args[0], scope)})"
        elif kind is sp.factorial:
            code = f"factorial({self._exact(e.args[0], scope, WHOLE)})"
        elif kind is sp.lowergamma:
            code = f"lowergamma({self._exact(e.args[0], scope, WHOLE)}, {self._real(e.args[1], scope)})"
        elif e.is_Float:
            raise InputError(f"expression: {quoted(e)} is a float; write it as a sympy.Rational")
        elif e.is_Symbol:
            raise InputError(f"expression: {quoted(e)} is not an argument of this formula, or a parameter")
        else:
            raise InputError(f"expression: {quoted(kind.__name__)} is not supported")
        return self._remembered(e, code, scope), REAL
