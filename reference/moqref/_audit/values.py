"""A formula's value at one instance, as corrected and as printed."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import product
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import arb

from moqref._engines.arithmetic.precision import decimal, is_settled, starting_bits, working_precision
from moqref._engines.compiler.runtime import NO_VALUE
from moqref._engines.compiler.stationary import fraction_model
from moqref._evaluation.exactness import exact_obstacle
from moqref._input.validation import listed
from moqref._model import limits
from moqref._model.demand import Poisson
from moqref._model.errors import InputError, PrecisionError
from moqref._model.instance import Instance
from moqref._model.numbers import whole
from moqref._model.public import public
from moqref._model.text import quoted
from moqref._results.documents import Document
from moqref._results.documents import with_law as with_demand
from moqref._results.notebook import data_frame
from moqref._results.typed import Result
from moqref_derivations import FORMULAS, Formula
from moqref_derivations.machinery.quantity import RANGES
from moqref_derivations.machinery.text import source

from . import samples
from .laws import with_law
from .run import each_retailer
from .samples import Point
from .sizes import is_too_long
from .trial import Bench, Trial
from .user_formula.names import plain
from .user_formula.verdict import about, user_expression

if TYPE_CHECKING:
    from mpmath import mpf
    from pandas import DataFrame

ZERO_BITS = 2_000  # more bits never settle a zero that comes from cancellation, or beside the rest of a series


class ValueRow(Result):
    """`printed` is what the paper's form gives, and None where the paper has none or its form has no value.

    `yours` is the same for a formula of your own. If `within` is given, a 0 in this row is only known to be smaller
    than that in size.
    """

    arguments: dict[str, int]
    value: mpf
    printed: mpf | None
    yours: mpf | None
    within: mpf | None


@public
class Values(Result):
    """A row for each combination of the `arguments` that lies in the range of the formula `id`.

    `formula` is your own as it was read, if you gave one. `to_frame()` and `to_dict()` give the rows in other forms.
    """

    id: str
    formula: str | None
    arguments: list[str]
    rows: list[ValueRow]
    demand: dict[str, Any]

    def to_frame(self) -> DataFrame:
        """A pandas frame with a column for each argument, `value` and `printed`."""
        return data_frame([row.arguments | row._row() for row in self.rows])


def _kinds(formula: Formula) -> dict[str, str]:
    return {symbol.name: kind for symbol, kind in formula.ranges.items()}


def _chosen(formula: Formula, instance: Instance, given: Mapping[str, Any]) -> list[Sequence[int]]:
    """The values of each argument, in ascending order. One that has only finitely many may be left out."""
    kinds = _kinds(formula)
    spelt, found = {plain(name): name for name in kinds}, dict[str, Sequence[int]]()
    states = instance.warehouse.states
    reach = min(states[0], 0) - limits.LAW_LENGTH, max(states[-1], 0) + limits.LAW_LENGTH
    for name, values in given.items():
        if (own := spelt.get(plain(str(name)))) is None or own in found:
            takes = f"takes {', '.join(kinds)}, each once" if kinds else "takes no argument"
            raise InputError(f"{quoted(name)}: {formula.id} {takes}")
        for end in (*values[:1], *values[-1:]) if isinstance(values, range) else ():
            whole(end, own, *reach)  # before a long range is listed
        found[own] = sorted({whole(value, own, *reach) for value in listed(values)})
    for name, kind in kinds.items():
        if name not in found and kind not in samples.FINITE:
            raise InputError(f"{name}: is missing; {formula.id} needs {RANGES[kind]}, as in {name}=0..3")
    chosen = [found[name] if name in found else samples.usual(instance, kind, 0) for name, kind in kinds.items()]
    if math.prod(map(len, chosen)) > limits.VALUE_ROWS:
        raise InputError(f"{', '.join(kinds)}: their combinations are past the limit of {limits.VALUE_ROWS}")
    return [
        [v for v in own if samples.is_within(instance, kind, v)]
        for own, kind in zip(chosen, kinds.values(), strict=True)
    ]


class _Evaluator:
    """Values at one instance, each at the precision that it needs."""

    def __init__(self, formula: Formula, instance: Instance, digits: int) -> None:
        self.formula, self.instance, self.digits = formula, instance, digits
        self.bench, self._fractions = cache(partial(Bench, instance)), cache(partial(fraction_model, instance))

    def _exactly(self, form: sp.Basic, point: Point) -> arb | None:
        """Under a table, fractions show that a difference is zero, and decide a tie."""
        if not exact_obstacle(self.instance):
            with suppress(*NO_VALUE, TypeError, ValueError):  # the last two come from a root
                return arb(self._fractions().function(self.formula.symbols, form)(*point))
        return None

    def __call__(self, form: sp.Basic, point: Point) -> arb | None:
        """A ball that can be printed, a tiny one around zero, or None if the form has no value."""
        bits = first = starting_bits(self.digits)
        while True:
            with working_precision(bits):
                value = self.bench(bits).value(self.formula.id, form, point)
                if value is not None and is_settled(value, self.digits):
                    return value
                if bits == first and (exact := self._exactly(form, point)) is not None:
                    return exact
                if bits >= first + ZERO_BITS and (value is None or (value.contains(0) and value.rad() < 2.0**-100)):
                    return value
            if bits >= limits.BITS:
                raise PrecisionError(f"{self.instance.source}: {self.formula.id}: could not be settled at {point}")
            bits = min(2 * bits, limits.BITS)


def _text(value: arb | None, formula: Formula, digits: int) -> str | None:
    if value is None:
        return None
    if value.contains(0):
        return "0"
    is_whole = formula.defines.kind == "whole" and value.is_integer()
    return str(value.unique_fmpz()) if is_whole else decimal(value, digits)


def _yours(evaluate: _Evaluator, own: sp.Expr, point: Point) -> arb | None:
    with about("formula"):
        with suppress(OverflowError):
            if not is_too_long(own):
                return evaluate(own, point)
        raise InputError("is too large to evaluate")


def _rows(evaluate: _Evaluator, points: Sequence[Point], own: sp.Expr | None) -> Iterator[Document]:
    formula, instance, as_printed = evaluate.formula, evaluate.instance, evaluate
    differs = formula.printed is not None and formula.corrected is not None  # the audit shows the others to be equal
    if formula.printed is not None and formula.printed.has(sp.exp) and not instance.warehouse.demand.is_poisson:
        # The paper spells out Poisson terms here, which know of the law only its mean.
        poisson = with_law(instance, Poisson(instance.warehouse.demand_rate))
        differs, as_printed = True, _Evaluator(formula, poisson, evaluate.digits)
    for point in points:
        if (value := evaluate(formula.defines, point)) is None:
            continue
        printed = as_printed(formula.printed, point) if differs else None if formula.printed is None else value
        balls = {"value": value, "printed": printed} | ({} if own is None else {"yours": _yours(evaluate, own, point)})
        row: Document = {"arguments": dict(zip(map(str, formula.symbols), point, strict=True))}
        row |= {column: _text(ball, formula, evaluate.digits) for column, ball in balls.items()}
        if doubts := [ball for ball in balls.values() if ball is not None and ball.contains(0) and not ball.is_zero()]:
            row["within"] = f"1e{max(math.ceil(ball.abs_upper().log_base(10).mid()) for ball in doubts) + 1}"
        yield row


def _range_in_words(formula: Formula) -> str:
    needs = [f"{name} is {RANGES[kind]}" for name, kind in formula.ranges.items() if kind != "whole"]
    if formula.assumptions is not sp.true:
        needs.append(source(formula.assumptions))
    return "; ".join(filter(None, [*needs, each_retailer(formula)]))


def values(id: str, instance: Instance, arguments: Mapping[str, Any], digits: int, yours: object = None) -> Values:
    formula = FORMULAS[id]
    with about("formula"):
        own = None if yours is None else user_expression(formula, yours)
    evaluator, trial = _Evaluator(formula, instance, digits), Trial(id, formula.expression, sp.true, digits)
    chosen, applies = _chosen(formula, instance, arguments), trial.applies(evaluator.bench(starting_bits(digits)))
    points = [point for point in product(*chosen) if applies(*point)]
    rows = list(_rows(evaluator, points, own))
    if len(rows) < len(points):
        warnings.warn(f"{id}: {len(points) - len(rows)} rows are left out, at which it has no value", stacklevel=3)
    elif not rows:
        warnings.warn(f"{id}: nothing given is in its range, which is: {_range_in_words(formula)}", stacklevel=3)
    head = {"id": id} | ({} if own is None else {"formula": source(own)})
    return Values(with_demand({**head, "arguments": list(_kinds(formula)), "rows": rows}, instance))
