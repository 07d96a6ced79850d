"""This module turns a SymPy expression into Python code that runs in any of the arithmetics.

`sympy.lambdify` will not do: it divides integers as floats, cannot bound a series, and recomputes shared sums.
Here whole numbers stay `int`, rates and costs stay `Fraction`, and conditions compare only those, so that every
branch is exact. The code is built from generated names and integers alone; no text of the input enters it.

For example, the sum of demand(0, 1, j) over j from 0 to k becomes, apart from the numbers in the names:

    c1 = {}
    function = lambda v0: partial_sum(c1, ((0), ), lambda v2: given_demand((0), (1), v2), (0), 1, v0 - (0) + 1)

Names with v are variables, names with c are caches, names with given_ come from the `CompiledModel`, and the other
functions are in `runtime`.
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

# The Python name of each variable that may be used at a place in an expression.
Scope = dict[sp.Symbol, str]
# Pairs of a quantity, called with its symbols, and its formula.
Inlined = tuple[tuple[sp.Expr, sp.Expr], ...]

_KINDS = {"whole": WHOLE, "rational": RATIONAL, "real": REAL}
# What the code calls for each SymPy function: on exact arguments, on real arguments, and where the value is whole.
_EXACT_FUNCTIONS = {sp.Max: "max", sp.Min: "min", sp.Abs: "abs"}
_REAL_FUNCTIONS = {sp.Max: "greatest", sp.Min: "smallest", sp.Abs: "abs"}
_WHOLE_FUNCTIONS = {sp.floor: "floor", sp.ceiling: "ceil", sp.binomial: "binomial", sp.Mod: "mod"}
# Looking an operator up here makes sure that no other text gets into the code.
_RELATIONS = {operator: operator for operator in ("==", "!=", "<", "<=", ">", ">=")}
# All formulas of a model share one namespace, so each generated name gets a number of its own.
_name_numbers = count()


@dataclass(frozen=True)
class Compiled:
    """The Python code of one expression.

    Attributes:
        code: Running it in a namespace defines `function` there, which evaluates the expression.
        uses: The names of the quantities that the function calls. It looks them up in the same namespace.
        caches_itself: Whether the function keeps its own values, as partial sums, and so needs no cache around it.
    """

    code: CodeType
    uses: frozenset[str]
    caches_itself: bool


def compile_expression(
    arguments: Iterable[sp.Symbol], expression: sp.Basic, kind: str, inlined: Inlined = ()
) -> Compiled:
    """Return the code of a Python function of `arguments` that evaluates the expression, or raise an `InputError`.

    If `kind` is "real", a whole or rational result is converted to the number system in which the code runs, such as
    intervals. `inlined` pairs calls such as `transition_matrix(a, b)` with their formulas, which are written out inside
    sums so that the sums can become dot products.
    """
    _require_argument_counts(expression)
    writer = _Writer(inlined)
    scope = {symbol: f"v{next(_name_numbers)}" for symbol in arguments}
    body, body_kind = writer.write(expression, scope)
    if kind == "real" and body_kind != REAL:
        body = f"number({body})"
    lines = [f"{name} = {{}}" for name in writer.caches]
    lines.append(f"function = lambda {', '.join(scope.values())}: {body}")
    return Compiled(
        code=compile("\n".join(lines), "<formula>", "exec"),
        uses=frozenset(writer.uses),
        caches_itself=body.startswith("partial_sum("),
    )


def _require_argument_counts(expression: sp.Basic) -> None:
    """Raise an `InputError` if the expression calls a named quantity with the wrong number of arguments.

    A named quantity is a function in the formulas' notation, such as `demand(i, t, k)` for P(D_i^t = k).
    """
    for call in expression.atoms(Quantity):
        if len(call.args) != len(call.arguments):
            signature = f"{type(call).__name__}({', '.join(call.arguments)})"
            expected = counted(len(call.arguments), "argument")
            raise InputError(f"expression: {signature} takes {expected}, but {quoted(call)} has {len(call.args)}")


def _scope_with_index(scope: Scope, index: sp.Symbol) -> Scope:
    """Return a copy of the scope, which maps symbols to Python names, in which `index` has a new name.

    Raise an `InputError` if the index is a parameter such as M, since the keys of caches take parameters as constant.
    """
    if index in PARAMETERS:
        raise InputError(f"expression: {quoted(index)} is a parameter, and cannot be an index")
    return scope | {index: f"v{next(_name_numbers)}"}


class _Writer:
    """A writer turns one SymPy expression into the text of a Python expression, which its methods call code.

    Code has a kind: WHOLE if it gives an `int` or a truth value, RATIONAL if it gives a `Fraction`, and REAL if it
    gives a number of the arithmetic. Each method takes a `scope`, which maps the variables to their Python names. The
    *arithmetic* is the number system in which the code will run, such as intervals. A *quantity* is a named function in
    the formulas, such as `demand(i, t, k)`. A *record* is a stored formula.

    Attributes:
        inlined: The symbols and the formula of each quantity that may be written out inside a sum.
        uses: The names of the quantities that the code written so far calls.
        caches: The names of the dictionaries in which that code keeps values.
    """

    def __init__(self, inlined: Inlined) -> None:
        """Start with no caches and no quantities used. Of the `inlined` formulas, keep those that contain no sum."""
        self.inlined = {type(call): (call.args, formula) for call, formula in inlined if not formula.has(sp.Sum)}
        self.uses: set[str] = set()
        self.caches: list[str] = []

    def write(self, expression: sp.Basic, scope: Scope) -> tuple[str, int]:
        """Return the code for any expression, and its kind. Raise an `InputError` if it cannot be compiled."""
        if expression in scope:
            return scope[expression], WHOLE
        if expression in PARAMETERS:
            return f"given_{expression.name}", PARAMETERS[expression]
        if expression.is_Integer:
            return f"({int(expression)})", WHOLE
        if expression.is_Rational:
            return f"Fraction({int(expression.p)}, {int(expression.q)})", RATIONAL
        if expression in (sp.true, sp.false):
            return str(bool(expression)), WHOLE
        if expression is sp.E:
            return "exp(number(1))", REAL
        if isinstance(expression, Rest):
            return f"rest(lambda: {self._real(expression.args[0], scope)})", REAL
        if isinstance(expression, Least):
            index, term = expression.args
            return f"least({self._lambda(term, index, scope)})", WHOLE
        if isinstance(expression, Indicator):
            return f"int({self._exact(expression.args[0], scope, WHOLE)})", WHOLE
        if isinstance(expression, Greatest):
            return self._greatest(expression, scope)
        if isinstance(expression, Quantity):
            name = type(expression).__name__
            self.uses.add(name)
            return f"given_{name}({self._joined(expression.args, scope, WHOLE)})", _KINDS[expression.kind]
        if isinstance(expression, sp.Add | sp.Mul):
            return self._add_or_multiply(expression, scope)
        if isinstance(expression, sp.Pow):
            return self._power(expression, scope)
        if isinstance(expression, sp.Sum):
            code = self._sum(expression, scope)
            if scope.keys() - expression.free_symbols:  # the sum is the same for all values of the unused variables
                code = self._cached(expression, code, scope)
            return code, REAL
        if isinstance(expression, sp.Piecewise):
            return self._cases(expression, scope)
        return self._condition_or_function(expression, scope)

    # Code of a required kind

    def _exact(self, expression: sp.Basic, scope: Scope, widest_kind: int) -> str:
        """Return the code for an expression that must be whole or, if `widest_kind` is RATIONAL, at most rational.

        Raise an `InputError` if it is of a wider kind.
        """
        code, kind = self.write(expression, scope)
        if kind > widest_kind:
            required = "whole" if widest_kind == WHOLE else "rational"
            raise InputError(f"expression: {quoted(expression)} must be {required} here")
        return code

    def _joined(self, parts: Iterable[sp.Basic], scope: Scope, widest_kind: int, separator: str = ", ") -> str:
        """Return the codes of the parts, joined by the separator. A part wider than `widest_kind` is an error."""
        return separator.join(self._exact(part, scope, widest_kind) for part in parts)

    def _real(self, expression: sp.Basic, scope: Scope) -> str:
        """Return code that gives the expression as a number of the arithmetic, converting a whole or rational value."""
        code, kind = self.write(expression, scope)
        if kind == REAL:
            return code
        if kind == RATIONAL:
            return self._cached_if_elementary(expression, f"number({code})", scope)
        return f"number({code})"

    def _lambda(self, term: sp.Expr, index: sp.Symbol, scope: Scope) -> str:
        """Return the code of a `lambda` that takes a value of the index and gives the term there, as a real number."""
        inner_scope = _scope_with_index(scope, index)
        return f"lambda {inner_scope[index]}: {self._real(term, inner_scope)}"

    # Caches

    def _new_cache_and_key(self, inputs: Iterable[sp.Basic], scope: Scope) -> str:
        """Add a new cache, and return the code of two arguments: its name, and the tuple of `inputs` that is the key.

        An example is "c7, (v1, v2, )".
        """
        name = f"c{next(_name_numbers)}"
        self.caches.append(name)
        key_items = "".join(self._exact(part, scope, WHOLE) + ", " for part in inputs)
        return f"{name}, ({key_items})"

    def _cached(self, expression: sp.Basic, code: str, scope: Scope) -> str:
        """Return `code`, the code of the expression, wrapped so that it runs only once for each value of its inputs.

        Its inputs are the whole-number parts that determine its value, such as t + 1 and k in demand(0, t + 1, k).
        """
        cache_and_key = self._new_cache_and_key(inputs_of(expression, frozenset()), scope)
        return f"remember({cache_and_key}, lambda: {code})"

    def _cached_if_elementary(self, expression: sp.Basic, code: str, scope: Scope) -> str:
        """Return `code`, the code of the expression, wrapped in a cache unless the expression calls a real quantity.

        A real quantity is one whose values are REAL. It has a cache of its own, and the code is then returned as it is.
        """
        if any(call.kind == "real" for call in expression.atoms(Quantity)):
            return code
        return self._cached(expression, code, scope)

    # Operators

    def _add_or_multiply(self, expression: sp.Expr, scope: Scope) -> tuple[str, int]:
        """Return the code for a + b + ... or a * b * ..., and its kind, which is the widest of its operands' kinds.

        Where some operand is real, the rational operands are combined exactly first, and then converted once.
        """
        operator = " + " if expression.is_Add else " * "
        written = [self.write(operand, scope) for operand in expression.args]
        widest_kind = max(kind for _, kind in written)
        if widest_kind < REAL:
            return f"({operator.join(code for code, _ in written)})", widest_kind

        codes = []
        rational_operands = []
        for operand, (code, kind) in zip(expression.args, written, strict=True):
            if kind == RATIONAL:
                rational_operands.append(operand)
            else:
                codes.append(code)
        if rational_operands:
            codes.append(self._real(expression.func(*rational_operands), scope))
        return f"({operator.join(codes)})", REAL

    def _power(self, power: sp.Pow, scope: Scope) -> tuple[str, int]:
        """Return the code for a power, and its kind. SymPy also writes a division as a power with the exponent -1.

        One over the factorial of a negative number is zero. An integer power of a whole or rational base stays exact.
        """
        base = power.base
        exponent = power.exp
        if isinstance(base, sp.gamma | sp.factorial) and exponent.is_Integer and exponent < 0:
            argument = self._exact(base.args[0] - int(isinstance(base, sp.gamma)), scope, WHOLE)  # Γ(n) is (n - 1)!
            code = f"(inverse_factorial({argument}) ** {-int(exponent)})"
            return self._cached_if_elementary(power, code, scope), REAL

        base_code, base_kind = self.write(base, scope)
        if isinstance(base, units_per_period) and exponent == -1:
            # Under a finite law no unit is ordered at the lowest positions of a sum. Their means count as zero.
            return f"reciprocal_or_zero({base_code})", REAL
        if exponent.is_Integer and base_kind < REAL:
            if exponent > 0:
                return f"({base_code} ** {int(exponent)})", base_kind
            return f"power({base_code}, {int(exponent)})", RATIONAL

        exponent_code = self._exact(exponent, scope, WHOLE) if is_whole(exponent) else self._real(exponent, scope)
        code = f"({self._real(base, scope)} ** {exponent_code})"
        return self._cached_if_elementary(power, code, scope), REAL

    def _cases(self, piecewise: sp.Piecewise, scope: Scope) -> tuple[str, int]:
        """Return the code for a piecewise expression, as a chain of `a if condition else b`, and its kind.

        The kind is the widest of the cases' kinds. If no condition holds, the code raises `Undefined`.
        """
        branches = []
        for value, condition in piecewise.args:
            value_code, kind = self.write(value, scope)
            branches.append((value_code, kind, self._exact(condition, scope, WHOLE)))
        widest_kind = max(kind for _, kind, _ in branches)

        code = "no_case_applies()"
        for value_code, kind, condition_code in reversed(branches):
            if widest_kind == REAL and kind != REAL:
                value_code = f"number({value_code})"
            code = f"({value_code} if {condition_code} else {code})"
        return code, widest_kind

    def _greatest(self, greatest: Greatest, scope: Scope) -> tuple[str, int]:
        """Return the code for Greatest(j, first, last, f), the largest f from j = first to last, and its kind."""
        index, first, last, term = greatest.args
        inner_scope = _scope_with_index(scope, index)
        term_code, kind = self.write(term, inner_scope)
        values = f"(({term_code}) for {inner_scope[index]} in range({self._joined((first, last + 1), scope, WHOLE)}))"
        if kind == REAL:
            return f"greatest(*{values})", kind
        return f"max({values}, default=0)", kind

    # Sums

    def _sum(self, summation: sp.Sum, scope: Scope) -> str:
        """Return the code for a finite or infinite sum over an index. The code gives a real number.

        An infinite sum is cut with the bound that a record states, or else with a geometric bound.
        """
        *inner_limits, (index, first, last) = summation.limits
        cut_sum = cut_by_record(summation)
        if cut_sum is not None:
            return self._real(cut_sum, scope)

        term = sp.Sum(summation.function, *inner_limits) if inner_limits else summation.function
        indices = {index, *(limit[0] for limit in inner_limits)}
        if indices & (first.free_symbols | last.free_symbols):
            raise InputError(f"expression: the limits of {quoted(index)} use an index of their own sum; rename it")
        if first is -sp.oo or last is sp.oo:
            return self._infinite_sum(term, index, first, last, scope)
        return self._finite_sum(term, summation.limits[-1], scope)

    def _finite_sum(self, term: sp.Expr, limits: sp.Tuple, scope: Scope) -> str:
        """Return the code for the sum of the term over `limits` = (index, first, last). It is zero if last < first.

        The code keeps partial sums if it can. Failing that it is a dot product of two cached tables, or a plain loop.
        """
        index, first, last = limits
        low = self._exact(first, scope, WHOLE)
        high = self._exact(last, scope, WHOLE)

        # Where only one limit moves while the terms stay the same, partial sums are kept and extended from the other.
        inputs = inputs_of(term, frozenset({index}))
        first_is_fixed = is_fixed(first, inputs)
        if first_is_fixed != is_fixed(last, inputs):
            term_code = self._lambda(term, index, scope)
            cache_and_key = self._new_cache_and_key([*inputs, first if first_is_fixed else last], scope)
            start_and_step = f"{low}, 1" if first_is_fixed else f"{high}, -1"
            return f"partial_sum({cache_and_key}, {term_code}, {start_and_step}, {high} - {low} + 1)"

        inlined_sum = self._sum_with_factor_inlined(term, limits)
        if inlined_sum is not None:
            return self._real(inlined_sum, scope)

        constant, rows = as_rows(term, index)
        if len(rows) != 2:
            return f"add_up(map({self._lambda(term, index, scope)}, range({low}, {high} + 1)))"
        times_constant = "" if constant == 1 else f"{self._real(constant, scope)} * "
        windows = [self._window(factor, index, first - shift, last - shift, scope) for shift, factor in rows]
        return f"({times_constant}dot({', '.join(windows)}) if {low} <= {high} else zero)"

    def _window(self, factor: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr, scope: Scope) -> str:
        """Return code that gives the factor's values from index = first to last, out of a cached table, for `dot`."""
        cache_and_key = self._new_cache_and_key(inputs_of(factor, frozenset({index})), scope)
        factor_code = self._lambda(factor, index, scope)
        return f"window({cache_and_key}, {factor_code}, {self._joined((first, last), scope, WHOLE)})"

    def _sum_with_factor_inlined(self, term: sp.Expr, limits: sp.Tuple) -> sp.Expr | None:
        """Return the sum of the term over `limits`, with one factor that is in `self.inlined` replaced by its formula.

        The result is a SymPy expression with the formula's cases, and in each case one sum for each term of the
        formula. The factor must depend on the index, and its formula's conditions must not. Return None if there is no
        such factor.
        """
        index = limits[0]
        for factor in sp.Mul.make_args(term):
            if type(factor) not in self.inlined or not factor.has(index):
                continue
            symbols, formula = self.inlined[type(factor)]
            arguments = dict(zip(symbols, factor.args, strict=True))
            branches = formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]
            branches = [(value.xreplace(arguments), condition.xreplace(arguments)) for value, condition in branches]
            if any(condition.has(index) for _, condition in branches):
                continue
            summed_branches = []
            for value, condition in branches:
                sums = [sp.Sum(term / factor * part, limits) for part in sp.Add.make_args(value) if part != 0]
                summed_branches.append((sp.Add(*sums), condition))
            return cases(*summed_branches)
        return None

    def _infinite_sum(self, term: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr, scope: Scope) -> str:
        """Return code that adds up an infinite sum until a geometric bound shows that its rest is negligible.

        Such a bound is |term(k + j)| <= size(k) ratio(k)^j. A sum that starts at minus infinity is mirrored. One that
        is infinite at both ends is split at zero.
        """
        if first is -sp.oo:
            mirrored_term = term.xreplace({index: -index})
            if last is not sp.oo:
                return self._infinite_sum(mirrored_term, index, -last, sp.oo, scope)
            below_zero = self._infinite_sum(mirrored_term, index, 1, sp.oo, scope)
            from_zero = self._infinite_sum(term, index, 0, sp.oo, scope)
            return f"({below_zero} + {from_zero})"
        bound = envelope(term, index)
        functions = ", ".join(self._lambda(part, index, scope) for part in (term, bound.size, bound.ratio))
        return f"series({functions}, {self._joined((sp.S(first), bound.start), scope, WHOLE)})"

    # Conditions and functions

    def _condition_or_function(self, expression: sp.Basic, scope: Scope) -> tuple[str, int]:
        """Return the code and the kind for a condition, such as a < b, or for a call of one of SymPy's functions.

        A condition may compare only whole and rational numbers, so that its truth is exact.
        """
        head = type(expression)
        operands = expression.args
        if expression.is_Relational:
            return f"({self._joined(operands, scope, RATIONAL, f' {_RELATIONS[expression.rel_op]} ')})", WHOLE
        if head is sp.And:
            return f"({self._joined(operands, scope, WHOLE, ' and ')})", WHOLE
        if head is sp.Or:
            return f"({self._joined(operands, scope, WHOLE, ' or ')})", WHOLE
        if head is sp.Not:
            return f"(not {self._joined(operands, scope, WHOLE)})", WHOLE
        if head is sp.ITE:
            return self.write(expression.to_nnf(), scope)
        return self._function(expression, scope)

    def _function(self, call: sp.Basic, scope: Scope) -> tuple[str, int]:
        """Return the code and the kind for a call of one of SymPy's functions, such as Max, floor or exp."""
        function = type(call)
        arguments = call.args
        if function is sp.KroneckerDelta:
            return f"int({self._joined(arguments, scope, WHOLE, ' == ')})", WHOLE
        if function is sp.Heaviside:
            return self.write(call.rewrite(sp.Piecewise), scope)
        if function in _EXACT_FUNCTIONS:
            widest_kind = max(self.write(argument, scope)[1] for argument in arguments)
            if widest_kind == REAL:
                real_arguments = ", ".join(self._real(argument, scope) for argument in arguments)
                return f"{_REAL_FUNCTIONS[function]}({real_arguments})", REAL
            return f"{_EXACT_FUNCTIONS[function]}({self._joined(arguments, scope, RATIONAL)})", widest_kind
        if function is sp.gamma:
            return self.write(sp.factorial(arguments[0] - 1, evaluate=False), scope)
        if function in _WHOLE_FUNCTIONS:
            widest_kind = RATIONAL if len(arguments) == 1 else WHOLE  # only floor and ceiling take a fraction
            return f"{_WHOLE_FUNCTIONS[function]}({self._joined(arguments, scope, widest_kind)})", WHOLE
        if function is sp.RisingFactorial:  # it keeps its own products, and so needs no cache
            x, k = arguments
            return f"rising_factorial({self._exact(x, scope, RATIONAL)}, {self._exact(k, scope, WHOLE)})", REAL
        return self._cached_if_elementary(call, self._special_function(call, scope), scope), REAL

    def _special_function(self, call: sp.Basic, scope: Scope) -> str:
        """Return the code, without a cache, for a call of exp, log, factorial, lowergamma or uppergamma.

        This is the last form that the writer tries. So for anything else it raises an `InputError` that says why the
        expression cannot be compiled.
        """
        function = type(call)
        if function in (sp.exp, sp.log):
            return f"{function.__name__}({self._real(call.args[0], scope)})"
        if function is sp.factorial:
            return f"factorial({self._exact(call.args[0], scope, WHOLE)})"
        if function in (sp.lowergamma, sp.uppergamma):
            order, x = call.args
            return f"{function.__name__}({self._exact(order, scope, WHOLE)}, {self._real(x, scope)})"
        if call.is_Float:
            raise InputError(f"expression: {quoted(call)} is a float; write it as a sympy.Rational")
        if call.is_Symbol:
            raise InputError(f"expression: {quoted(call)} is not an argument of this formula, or a parameter")
        raise InputError(f"expression: {quoted(function.__name__)} is not supported")
