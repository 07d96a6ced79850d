"""Finding instances and arguments at which a formula applies and a condition holds, near to wished values."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any

import sympy as sp
import z3

from moqref_derivations.machinery.record import Formula

from .solver import z3_turn
from .translator import Translator
from .witness import Chooser, Witness
from .world import VALUES, Expression, Unsupported

Wishes = Mapping[sp.Expr, int | Fraction]  # The value that each parameter or argument should have if it can.


class Range:
    """The set of instances and arguments at which a formula applies and a condition holds, as Z3 sees it.

    `is_empty` says that Z3 has shown that there is no such point. `left_out` is the part of the condition that Z3
    cannot read, which the caller must test at each point. A point is an instance with values for the formula's
    arguments, and a wish is the value that a parameter or argument should have if it can. Make a range with
    `open_range`, which also disposes of it.
    """

    def __init__(self, formula: Formula, condition: sp.Basic, known: Mapping[Any, int]) -> None:
        """Give the solver the formula's domain and the condition, and ask whether any point meets them.

        `known` maps named quantities, such as `largest_demand`, to constants that replace each use of them. Symbols in
        the condition that are neither arguments nor parameters, such as indices, may have any whole value.
        """
        self._formula = formula
        self.left_out = sp.true
        condition = condition & formula.assumptions
        constants = {use: sp.S(value) for quantity, value in known.items() for use in condition.atoms(quantity)}
        condition = condition.xreplace(constants)
        symbols = sorted({*formula.symbols, *condition.free_symbols} - VALUES.keys(), key=sp.default_sort_key)
        with z3_turn():
            self._translator = Translator(formula.each_retailer)
            self._translations: dict[sp.Basic, Expression] = {}
            self._scope = {symbol: z3.Int(f"{symbol.name} {place}") for place, symbol in enumerate(symbols)}
            constraints = [self._translator.domain(replace(formula, assumptions=sp.true), self._scope)]
            for part in sorted(sp.And.make_args(condition), key=sp.default_sort_key):
                try:
                    constraints.append(self._translate(part))
                except Unsupported:
                    self.left_out &= part
            self._solver = self._translator.solver_for(z3.And(*constraints))
            self.is_empty = bool(self._solver.check() == z3.unsat)

    def near(self, retailers: int, wishes: Callable[[int], Wishes], draw: Random | None) -> Witness | None:
        """Return an instance and arguments in the range that are near the wished values, or None if Z3 finds none.

        `retailers` is the wished number of retailers. `wishes` takes the number that was granted, and returns the
        wished values of parameters and arguments. `draw` decides at random between wishes that clash. Without it the
        earlier wish wins.
        """
        with z3_turn():
            self._solver.push()
            try:
                return self._choose_point(Chooser(self._translator, self._solver, draw), retailers, wishes)
            except Unsupported:
                return None
            finally:
                self._solver.pop()

    def _choose_point(self, chooser: Chooser, retailers: int, wishes: Callable[[int], Wishes]) -> Witness:
        """Fix the number of retailers near `retailers` and other values near their wishes, and return that point."""
        retailer_count = chooser.fix_retailer_count(retailers)
        chooser.fix_near([(self._translate(target), value) for target, value in wishes(retailer_count).items()])
        return chooser.witness(map(self._translate, self._formula.symbols))

    def _translate(self, expression: sp.Basic) -> Expression:
        """Return the Z3 form of a SymPy expression in the range's symbols, and remember it."""
        if expression not in self._translations:
            self._translations[expression] = self._translator.translate(expression, self._scope, ())
        return self._translations[expression]


@contextmanager
def open_range(formula: Formula, condition: sp.Basic, known: Mapping[Any, int] | None = None) -> Iterator[Range]:
    """Provide, for a `with` block, the `Range` of points at which a formula applies and a condition holds.

    A point is an instance with values for the formula's arguments. `known` maps named quantities, such as
    `largest_demand`, to constants that replace each use of them. After the block, the range's Z3 objects are dropped
    with Ctrl-C held back, since it would be lost in their destructors.
    """
    points = Range(formula, condition, known or {})
    try:
        yield points
    finally:
        with z3_turn():
            vars(points).clear()
