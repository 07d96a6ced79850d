"""Tabulate a formula at one instance: its right value, its value as the paper prints it, and a user's version."""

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
from .run import retailer_condition_text
from .samples import Point
from .sizes import is_too_long
from .trial import Evaluator, Trial
from .user_formula.names import plain
from .user_formula.verdict import about, user_expression

if TYPE_CHECKING:
    from mpmath import mpf
    from pandas import DataFrame

# No precision settles a zero that comes from cancellation, or that stands beside the rest of a series. So after this
# many extra bits, a ball that contains zero is accepted as zero if its radius is below ZERO_RADIUS.
ZERO_BITS = 2_000
ZERO_RADIUS = 2.0**-100


class ValueRow(Result):
    """The values of a formula at one combination of its `arguments`.

    Attributes:
        arguments: the value of each argument, by name.
        value: the right value.
        printed: what the paper's form gives, or None if the paper has no such form or it has no value here.
        yours: what your own formula gives, or None if you gave none or it has no value here.
        within: if it is not None, a 0 in this row is only known to be smaller than this in size.
    """

    arguments: dict[str, int]
    value: mpf
    printed: mpf | None
    yours: mpf | None
    within: mpf | None


@public
class Values(Result):
    """The values of the formula `id` at one instance, with a row for each combination of arguments in its range.

    `arguments` has the names of the arguments, and `demand` is the law of demand. `formula` is your own formula as it
    was read, if you gave one. `to_frame()` and `to_dict()` give the rows in other forms.
    """

    id: str
    formula: str | None
    arguments: list[str]
    rows: list[ValueRow]
    demand: dict[str, Any]

    def to_frame(self) -> DataFrame:
        """Return the rows as a pandas frame, with a column for each argument and for each kind of value."""
        return data_frame([row.arguments | row._row() for row in self.rows])


def _argument_kinds(formula: Formula) -> dict[str, str]:
    """Return the kind of each of the formula's arguments by name, as in {"i": "site", "t": "count"}."""
    return {symbol.name: kind for symbol, kind in formula.ranges.items()}


def _read_arguments(formula: Formula, instance: Instance, given: Mapping[str, Any]) -> dict[str, Sequence[int]]:
    """Return the values that a user has `given` for the formula's arguments, by name, sorted and without repeats.

    Each argument may have one whole number or several, and its name may be spelt without underscores. Raise InputError
    if a name is unknown or repeated, or if a value is not a whole number or lies too far from the instance's states.
    """
    names = list(_argument_kinds(formula))
    by_plain_spelling = {plain(name): name for name in names}
    states = instance.warehouse.states
    lowest = min(states[0], 0) - limits.LAW_LENGTH
    highest = max(states[-1], 0) + limits.LAW_LENGTH
    arguments: dict[str, Sequence[int]] = {}
    for given_name, values in given.items():
        name = by_plain_spelling.get(plain(str(given_name)))
        if name is None or name in arguments:
            takes = f"takes {', '.join(names)}, each once" if names else "takes no argument"
            raise InputError(f"{quoted(given_name)}: {formula.id} {takes}")
        if isinstance(values, range) and values:  # Check the ends first, so that a huge range is never listed.
            whole(values[0], name, lowest, highest)
            whole(values[-1], name, lowest, highest)
        arguments[name] = sorted({whole(value, name, lowest, highest) for value in listed(values)})
    return arguments


def _values_of_arguments(formula: Formula, instance: Instance, given: Mapping[str, Any]) -> list[Sequence[int]]:
    """Return, for each argument of the formula in turn, the values to tabulate, in ascending order.

    They are those of the values `given` by name that the argument can have. An installation or a state that is not
    given takes all its values. Raise InputError if another argument is missing, or there are too many combinations.
    """
    kinds = _argument_kinds(formula)
    arguments = _read_arguments(formula, instance, given)
    for name, kind in kinds.items():
        if name in arguments:
            continue
        if kind not in samples.FINITE_KINDS:
            raise InputError(f"{name}: is missing; {formula.id} needs {RANGES[kind]}, as in {name}=0..3")
        arguments[name] = samples.usual_values(instance, kind, longest=0)
    if math.prod(map(len, arguments.values())) > limits.VALUE_ROWS:
        raise InputError(f"{', '.join(kinds)}: their combinations are past the limit of {limits.VALUE_ROWS}")
    possible: list[Sequence[int]] = []
    for name, kind in kinds.items():
        possible.append([value for value in arguments[name] if samples.is_within(instance, kind, value)])
    return possible


class _AdaptiveEvaluator:
    """Evaluates versions of one formula at one instance, and raises the precision until a value can be printed.

    A point is a tuple of values for the formula's arguments. A ball is an interval that is certain to contain the exact
    value.
    """

    def __init__(self, formula: Formula, instance: Instance, digits: int) -> None:
        """Prepare to evaluate expressions in the formula's arguments, each to `digits` significant digits."""
        self.formula = formula
        self.instance = instance
        self.digits = digits
        self.evaluator_at = cache(partial(Evaluator, instance))  # It takes the precision in bits.
        self._fraction_model = cache(partial(fraction_model, instance))

    def _exact_value(self, expression: sp.Basic, point: Point) -> arb | None:
        """Return the expression's value at the arguments `point`, computed in fractions and then turned into a ball.

        Unlike balls, fractions can show that a difference is zero, and can decide a tie. Return None if the instance
        cannot be evaluated in fractions, as under Poisson demand, or if the expression has no rational value.
        """
        if exact_obstacle(self.instance):
            return None
        with suppress(*NO_VALUE, TypeError, ValueError):  # The last two come from taking a root.
            return arb(self._fraction_model().function(self.formula.symbols, expression)(*point))
        return None

    def value(self, expression: sp.Basic, point: Point) -> arb | None:
        """Return the expression's value at the arguments `point` as a ball, or None if it has no value.

        The ball is narrow enough to print, or is a tiny one around zero. Raise PrecisionError if the highest allowed
        precision gives neither.
        """
        first_bits = starting_bits(self.digits)
        bits = first_bits
        while True:
            with working_precision(bits):
                value = self.evaluator_at(bits).value(self.formula.id, expression, point)
                if value is not None and is_settled(value, self.digits):
                    return value
                if bits == first_bits:
                    exact = self._exact_value(expression, point)
                    if exact is not None:
                        return exact
                if bits >= first_bits + ZERO_BITS:
                    if value is None:
                        return None
                    if value.contains(0) and value.rad() < ZERO_RADIUS:
                        return value
            if bits >= limits.BITS:
                raise PrecisionError(f"{self.instance.source}: {self.formula.id}: could not be settled at {point}")
            bits = min(2 * bits, limits.BITS)


def _value_text(value: arb | None, formula: Formula, digits: int) -> str | None:
    """Return a ball (an interval around a value) as decimal text with `digits` significant digits, or None for None.

    A ball that contains zero gives "0". If the formula's quantity is a whole number, a whole value is written in full.
    """
    if value is None:
        return None
    if value.contains(0):
        return "0"
    if formula.defines.kind == "whole" and value.is_integer():
        return str(value.unique_fmpz())
    return decimal(value, digits)


def _user_value(evaluator: _AdaptiveEvaluator, expression: sp.Expr, point: Point) -> arb | None:
    """Return the value of a user's expression at the arguments `point` as a ball, or None if it has no value.

    Raise InputError, with a message that starts with "formula: ", if it is too large to evaluate. A ball is an interval
    that is certain to contain the exact value.
    """
    with about("formula"):
        with suppress(OverflowError):
            if not is_too_long(expression):
                return evaluator.value(expression, point)
        raise InputError("is too large to evaluate")


def _row(formula: Formula, point: Point, columns: Mapping[str, arb | None], digits: int) -> Document:
    """Return one row of the table: the arguments `point` by name, and the ball of each of the `columns` as text.

    The table lists a formula's values. Its columns are "value" (the right one), "printed" (the paper's) and perhaps
    "yours" (a user's). A ball is an interval that contains the exact value. If a ball is printed as 0 and is not
    exactly zero, the row also has "within", a power of ten that bounds its size.
    """
    row: Document = {"arguments": dict(zip(map(str, formula.symbols), point, strict=True))}
    exponents = []
    for column, ball in columns.items():
        row[column] = _value_text(ball, formula, digits)
        if ball is not None and ball.contains(0) and not ball.is_zero():
            exponents.append(math.ceil(ball.abs_upper().log_base(10).mid()))
    if exponents:
        row["within"] = f"1e{max(exponents) + 1}"
    return row


def _evaluator_for_printed_form(evaluator: _AdaptiveEvaluator) -> _AdaptiveEvaluator | None:
    """Return the evaluator for the paper's form of the formula, or None if that form needs no evaluation of its own.

    An evaluator computes versions of one formula at one instance, and `evaluator` is that of the right version. The
    paper's form needs none if the paper lacks it, or if it is right, as the audit shows. A form that spells out Poisson
    terms knows only the mean of the demand, so under another law it is evaluated at Poisson demand with the same mean.
    """
    formula = evaluator.formula
    warehouse = evaluator.instance.warehouse
    if formula.printed is None:
        return None
    if formula.printed.has(sp.exp) and not warehouse.demand.is_poisson:
        poisson_instance = with_law(evaluator.instance, Poisson(warehouse.demand_rate))
        return _AdaptiveEvaluator(formula, poisson_instance, evaluator.digits)
    return None if formula.corrected is None else evaluator


def _rows(evaluator: _AdaptiveEvaluator, points: Sequence[Point], user_form: sp.Expr | None) -> Iterator[Document]:
    """Yield a row of the table for each of the `points` at which the evaluator's formula has a value.

    A point is a tuple of values for the formula's arguments. A row has the arguments, the right "value", the paper's
    "printed" one and, as "yours", that of any `user_form`.
    """
    formula = evaluator.formula
    printed_evaluator = _evaluator_for_printed_form(evaluator)
    for point in points:
        value = evaluator.value(formula.defines, point)
        if value is None:
            continue
        if formula.printed is None:
            printed = None
        elif printed_evaluator is None:
            printed = value
        else:
            printed = printed_evaluator.value(formula.printed, point)
        columns = {"value": value, "printed": printed}
        if user_form is not None:
            columns["yours"] = _user_value(evaluator, user_form, point)
        yield _row(formula, point, columns, evaluator.digits)


def _range_in_words(formula: Formula) -> str:
    """Return the conditions on its arguments and on the instance under which a formula applies, joined by "; "."""
    conditions = [f"{name} is {RANGES[kind]}" for name, kind in formula.ranges.items() if kind != "whole"]
    if formula.assumptions is not sp.true:
        conditions.append(source(formula.assumptions))
    conditions.append(retailer_condition_text(formula))
    return "; ".join(filter(None, conditions))


def values(id: str, instance: Instance, arguments: Mapping[str, Any], digits: int, yours: object = None) -> Values:
    """Return a table of the formula `id` at an instance, to `digits` digits, beside the values of the paper's form.

    `arguments` has one or more values for each argument, by name, and there is a row for each combination at which the
    formula applies. `yours` is a user's own version of the formula, to be evaluated too. A warning is issued if rows
    are left out for lack of a value, or if there are none.
    """
    formula = FORMULAS[id]
    with about("formula"):
        user_form = None if yours is None else user_expression(formula, yours)
    evaluator = _AdaptiveEvaluator(formula, instance, digits)
    trial = Trial(id, formula.expression, sp.true, digits)
    choices = _values_of_arguments(formula, instance, arguments)
    applies = trial.applies(evaluator.evaluator_at(starting_bits(digits)))
    points = [point for point in product(*choices) if applies(*point)]
    rows = list(_rows(evaluator, points, user_form))
    if len(rows) < len(points):
        warnings.warn(f"{id}: {len(points) - len(rows)} rows are left out, at which it has no value", stacklevel=3)
    elif not rows:
        warnings.warn(f"{id}: nothing given is in its range, which is: {_range_in_words(formula)}", stacklevel=3)
    document: Document = {"id": id}
    if user_form is not None:
        document["formula"] = source(user_form)
    document["arguments"] = list(_argument_kinds(formula))
    document["rows"] = rows
    return Values(with_demand(document, instance))
