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

from moqref._model.errors import InputError
from moqref._model.text import counted, quoted
from moqref_derivations.machinery.quantity import Indicator, Least, Quantity, Rest
from moqref_derivations.machinery.record import cases
from moqref_derivations.orders import units_per_period

from .dependence import PARAMETERS, RATIONAL, REAL, WHOLE, Greatest, as_rows, inputs_of, is_fixed, is_whole
from .series import cut_by_record, envelope

_KINDS = {"whole": WHOLE, "rational": RATIONAL, "real": REAL}
_EXACT_FUNCTIONS = {sp.Max: "max", sp.Min: "min", sp.Abs: "abs"}
_REAL_FUNCTIONS = {sp.Max: "greatest", sp.Min: "smallest", sp.Abs: "abs"}
_WHOLE_FUNCTIONS = {sp.floor: "floor", sp.ceiling: "ceil", sp.binomial: "binomial", sp.Mod: "mod"}
_RELATIONS = {op: op for op in ("==", "!=", "<", "<=", ">", ">=")}
_serial = count()


@dataclass(frozen=True)
class Compiled:
    """Running `code` in a namespace defines `function`, which looks up the quantities in `uses` there."""

    code: CodeType
    uses: frozenset[str]
    remembers: bool  # its own values, as partial sums


Inlined = tuple[tuple[sp.Expr, sp.Expr], ...]


def compile_expression(
    arguments: Iterable[sp.Symbol], expression: sp.Basic, kind: str, inlined: Inlined = ()
) -> Compiled:
    """`inlined` pairs a quantity with its formula, which is written out in sums so that they become dot products."""
    require_arguments(expression)
    writer = _Writer(inlined)
    scope = {symbol: f"v{next(_serial)}" for symbol in arguments}
    code, found = writer.write(expression, scope)
    if kind == "real" and found != REAL:
        code = f"number({code})"
    lines = [f"{name} = {{}}" for name in writer.caches]
    lines.append(f"function = lambda {', '.join(scope.values())}: {code}")
    return Compiled(compile("\n".join(lines), "<formula>", "exec"), frozenset(writer.uses), code.startswith("running("))


def require_arguments(expression: sp.Basic) -> None:
    for part in expression.atoms(Quantity):
        if len(part.args) != len(part.arguments):
            name, takes = type(part).__name__, counted(len(part.arguments), "argument")
            raise InputError(
                f"expression: {name}({', '.join(part.arguments)}) takes {takes}, "
                f"but {quoted(part)} has {len(part.args)}"
            )


Scope = dict[sp.Symbol, str]


def _with_index(scope: Scope, index: sp.Symbol) -> Scope:
    if index in PARAMETERS:  # cache keys take parameters as constants
        raise InputError(f"expression: {quoted(index)} is a parameter, and cannot be an index")
    return scope | {index: f"v{next(_serial)}"}


class _Writer:
    def __init__(self, inlined: Inlined) -> None:
        self.inlined = {type(left): (left.args, right) for left, right in inlined if not right.has(sp.Sum)}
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
        if isinstance(e, Indicator):
            return f"int({self._exact(e.args[0], scope, WHOLE)})", WHOLE
        if isinstance(e, Greatest):
            index, first, last, term = e.args
            inner = _with_index(scope, index)
            code, kind = self.write(term, inner)
            values = f"(({code}) for {inner[index]} in range({self._all((first, last + 1), scope, WHOLE)}))"
            return (f"greatest(*{values})" if kind == REAL else f"max({values}, default=0)"), kind
        if isinstance(e, Quantity):
            self.uses.add(type(e).__name__)
            return f"given_{type(e).__name__}({self._all(e.args, scope, WHOLE)})", _KINDS[e.kind]
        if isinstance(e, sp.Add | sp.Mul):
            return self._arithmetic(e, scope)
        if isinstance(e, sp.Pow):
            return self._power(e, scope)
        if isinstance(e, sp.Sum):
            code = self._sum(e, scope)
            if scope.keys() - e.free_symbols:  # it is the same for many values of what it does not use
                code = f"remember({self._key(inputs_of(e, frozenset()), scope)}, lambda: {code})"
            return code, REAL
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
        return f"remember({self._key(inputs_of(e, frozenset()), scope)}, lambda: {code})"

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
        if isinstance(e.base, sp.gamma | sp.factorial) and e.exp.is_Integer and e.exp < 0:
            argument = self._exact(e.base.args[0] - int(isinstance(e.base, sp.gamma)), scope, WHOLE)
            return self._remembered(e, f"(inverse_factorial({argument}) ** {-int(e.exp)})", scope), REAL
        base, kind = self.write(e.base, scope)
        if isinstance(e.base, units_per_period) and e.exp == -1:
            # Under a finite law no unit is ordered at the lowest positions of a sum. Their means count as zero.
            return f"per_unit({base})", REAL
        if e.exp.is_Integer and kind < REAL:
            return (f"({base} ** {int(e.exp)})", kind) if e.exp > 0 else (f"power({base}, {int(e.exp)})", RATIONAL)
        exponent = self._exact(e.exp, scope, WHOLE) if is_whole(e.exp) else self._real(e.exp, scope)
        return self._remembered(e, f"({self._real(e.base, scope)} ** {exponent})", scope), REAL

    def _cases(self, e: sp.Piecewise, scope: Scope) -> tuple[str, int]:
        branches = [(*self.write(value, scope), self._exact(condition, scope, WHOLE)) for value, condition in e.args]
        kind, code = max(own for _, own, _ in branches), "uncovered()"
        for branch, own, condition in reversed(branches):
            code = f"({f'number({branch})' if own < kind == REAL else branch} if {condition} else {code})"
        return code, kind

    def _sum(self, e: sp.Sum, scope: Scope) -> str:
        *inner_limits, (index, first, last) = e.limits
        if (finite := cut_by_record(e)) is not None:
            return self._real(finite, scope)
        term = sp.Sum(e.function, *inner_limits) if inner_limits else e.function
        if {index, *(limit[0] for limit in inner_limits)} & (first.free_symbols | last.free_symbols):
            raise InputError(f"expression: the limits of {quoted(index)} use an index of their own sum; rename it")
        if first is -sp.oo or last is sp.oo:
            return self._series(term, index, first, last, scope)
        low, high = self._exact(first, scope, WHOLE), self._exact(last, scope, WHOLE)
        # Where only one limit moves while the terms stay the same, partial sums are kept and extended.
        inputs = inputs_of(term, frozenset({index}))
        if is_fixed(first, inputs) and not is_fixed(last, inputs):
            body = self._lambda(term, index, scope)
            return f"running({self._key([*inputs, first], scope)}, {body}, {low}, 1, {high} - {low} + 1)"
        if is_fixed(last, inputs) and not is_fixed(first, inputs):
            body = self._lambda(term, index, scope)
            return f"running({self._key([*inputs, last], scope)}, {body}, {high}, -1, {high} - {low} + 1)"
        if (written_out := self._written_out(term, e.limits[-1])) is not None:
            return self._real(written_out, scope)
        constant, rows = as_rows(term, index)
        if len(rows) != 2:
            return f"add_up(map({self._lambda(term, index, scope)}, range({low}, {high} + 1)))"
        windows = (
            f"window({self._key(inputs_of(row, frozenset({index})), scope)}, {self._lambda(row, index, scope)}, "
            f"{self._all((first - shift, last - shift), scope, WHOLE)})"
            for shift, row in rows
        )
        factor = "" if constant == 1 else f"{self._real(constant, scope)} * "
        return f"({factor}dot({', '.join(windows)}) if {low} <= {high} else zero)"

    def _lambda(self, e: sp.Expr, index: sp.Symbol, scope: Scope) -> str:
        inner = _with_index(scope, index)
        return f"lambda {inner[index]}: {self._real(e, inner)}"

    def _written_out(self, term: sp.Expr, limit: sp.Tuple) -> sp.Expr | None:
        """The sum with an inlined factor replaced by its formula, case by case and term by term."""
        for factor in sp.Mul.make_args(term):
            if type(factor) in self.inlined and factor.has(limit[0]):
                arguments, formula = self.inlined[type(factor)]
                values = dict(zip(arguments, factor.args, strict=True))
                branches = formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]
                branches = [(value.xreplace(values), condition.xreplace(values)) for value, condition in branches]
                if any(condition.has(limit[0]) for _, condition in branches):
                    continue
                sums = [
                    sp.Add(*(sp.Sum(term / factor * part, limit) for part in sp.Add.make_args(value) if part != 0))
                    for value, _ in branches
                ]
                return cases(*zip(sums, (condition for _, condition in branches), strict=True))
        return None

    def _series(self, term: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr, scope: Scope) -> str:
        """An infinite sum, added up until a geometric bound on its rest is negligible."""
        if first is -sp.oo:
            start = 1 if last is sp.oo else -last
            mirrored = self._series(term.xreplace({index: -index}), index, start, sp.oo, scope)
            return mirrored if last is not sp.oo else f"({mirrored} + {self._series(term, index, 0, last, scope)})"
        bound = envelope(term, index)
        functions = (self._lambda(e, index, scope) for e in (term, bound.size, bound.ratio))
        return f"series({', '.join(functions)}, {self._all((sp.S(first), bound.start), scope, WHOLE)})"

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
        if kind is sp.Heaviside:
            return self.write(e.rewrite(sp.Piecewise), scope)
        if kind in _EXACT_FUNCTIONS:
            most = max(self.write(part, scope)[1] for part in e.args)
            if most == REAL:
                return f"{_REAL_FUNCTIONS[kind]}({', '.join(self._real(part, scope) for part in e.args)})", REAL
            return f"{_EXACT_FUNCTIONS[kind]}({self._all(e.args, scope, RATIONAL)})", most
        if kind is sp.gamma:
            return self.write(sp.factorial(e.args[0] - 1, evaluate=False), scope)
        if kind in _WHOLE_FUNCTIONS:
            most = RATIONAL if len(e.args) == 1 else WHOLE
            return f"{_WHOLE_FUNCTIONS[kind]}({self._all(e.args, scope, most)})", WHOLE
        if kind in (sp.exp, sp.log):
            code = f"{kind.__name__}({self._real(e.args[0], scope)})"
        elif kind is sp.factorial:
            code = f"factorial({self._exact(e.args[0], scope, WHOLE)})"
        elif kind is sp.RisingFactorial:
            return f"rising({self._exact(e.args[0], scope, RATIONAL)}, {self._exact(e.args[1], scope, WHOLE)})", REAL
        elif kind in (sp.lowergamma, sp.uppergamma):
            code = f"{kind.__name__}({self._exact(e.args[0], scope, WHOLE)}, {self._real(e.args[1], scope)})"
        elif e.is_Float:
            raise InputError(f"expression: {quoted(e)} is a float; write it as a sympy.Rational")
        elif e.is_Symbol:
            raise InputError(f"expression: {quoted(e)} is not an argument of this formula, or a parameter")
        else:
            raise InputError(f"expression: {quoted(kind.__name__)} is not supported")
        return self._remembered(e, code, scope), REAL
