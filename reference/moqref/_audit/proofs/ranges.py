"""Instances and arguments inside a condition, each as near to a wished one as the condition allows."""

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
from .witness import Chooser, Witness
from .world import VALUES, Expression, Unsupported, World

Wishes = Mapping[sp.Expr, int | Fraction]


class Range:
    """Where a formula applies and a condition holds. Its other symbols, such as indices, may have any whole value.

    The quantities in `known` have these values throughout.
    Parts of the condition that the solver cannot read are `left_out`, for the caller to test.
    """

    def __init__(self, formula: Formula, condition: sp.Basic, known: Mapping[Any, int]) -> None:
        self._formula, self.left_out, condition = formula, sp.true, condition & formula.assumptions
        condition = condition.xreplace({e: sp.S(value) for f, value in known.items() for e in condition.atoms(f)})
        symbols = sorted({*formula.symbols, *condition.free_symbols} - VALUES.keys(), key=sp.default_sort_key)
        with z3_turn():
            self._world, self._terms = World(formula.each_retailer), dict[sp.Basic, Expression]()
            self._scope = {symbol: z3.Int(f"{symbol.name} {place}") for place, symbol in enumerate(symbols)}
            parts = [self._world.domain(replace(formula, assumptions=sp.true), self._scope)]
            for part in sorted(sp.And.make_args(condition), key=sp.default_sort_key):
                try:
                    parts.append(self._term(part))
                except Unsupported:
                    self.left_out &= part
            self._solver = self._world.asking(z3.And(*parts))
            self.is_empty = bool(self._solver.check() == z3.unsat)

    def _term(self, e: sp.Basic) -> Expression:
        if e not in self._terms:
            self._terms[e] = self._world.exact(e, self._scope, ())
        return self._terms[e]

    def _near(self, choose: Chooser, retailers: int, wishes: Callable[[int], Wishes]) -> Witness:
        choose.grant([(self._term(e), value) for e, value in wishes(choose.retailers(retailers)).items()])
        return choose.witness(map(self._term, self._formula.symbols))

    def near(self, retailers: int, wishes: Callable[[int], Wishes], draw: Random | None) -> Witness | None:
        """A point, or None if the solver finds none. `wishes` takes the number of retailers that there are."""
        with z3_turn():
            self._solver.push()
            try:
                return self._near(Chooser(self._world, self._solver, draw), retailers, wishes)
            except Unsupported:
                return None
            finally:
                self._solver.pop()


@contextmanager
def ranged(formula: Formula, condition: sp.Basic, known: Mapping[Any, int] | None = None) -> Iterator[Range]:
    """A range that drops Z3's objects in a turn, as Ctrl-C would be lost in their destructors."""
    inside = Range(formula, condition, known or {})
    try:
        yield inside
    finally:
        with z3_turn():
            vars(inside).clear()
