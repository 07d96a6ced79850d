"""Instances and arguments inside a condition, each as near to a wished one as the condition allows."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Any

import sympy as sp
import z3

from moqref_derivations import notation as n
from moqref_derivations.record import Formula

from .._base.instance import Instance, Retailer, Warehouse
from .solver import z3_turn
from .witness import Witness
from .world import VALUES, Expression, Unsupported, World

MOST_RETAILERS = 200
Wishes = Mapping[sp.Expr, int | Fraction]
_RETAILER = {"demand_rate": n.rate, "lead_time": n.lead_time, "holding_cost": n.holding_cost}
_RETAILER |= {"backlog_cost": n.backlog_cost, "base_stock": n.base_stock}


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

    def _allows(self, *conditions: Expression) -> bool:
        if allowed := self._solver.check(*conditions) == z3.sat:
            self._model = self._solver.model()
        return bool(allowed)

    def _value(self, e: sp.Basic) -> Any:
        value = self._model.eval(self._term(e), model_completion=True)
        if z3.is_algebraic_value(value):
            raise Unsupported("the solver's value is irrational")
        return value.as_long() if value.is_int() else value.as_fraction()

    def _is(self, e: sp.Basic, value: int | Fraction) -> Expression:
        return self._term(e) == (value if self._term(e).is_int() else z3.RealVal(value))

    def _nearest(self, e: sp.Basic, wish: int | Fraction) -> Any:
        """Its value in a model in which it is within one of the least distance from the wish."""
        low, term, centre = 0, self._term(e), int(wish)
        while low < (high := int(abs(self._value(e) - centre))):
            middle = min((low + high) // 2, 2 * low)
            if not self._allows(term >= centre - middle, term <= centre + middle):
                low = middle + 1
        return self._value(e)

    def _grant(self, wishes: Wishes, draw: Random | None) -> None:
        """Fix all that can be as wished. Each of the others goes to the nearest value, or a little past it."""
        kept = {e: self._is(e, value) for e, value in wishes.items()}
        while not self._allows(*kept.values()):
            core = {condition.get_id() for condition in self._solver.unsat_core()}
            clashing = [e for e, condition in kept.items() if condition.get_id() in core]
            if not clashing:
                raise Unsupported("the solver found no point")
            del kept[draw.choice(clashing) if draw else clashing[-1]]
        self._solver.add(*kept.values())
        for e in [own for own in wishes if own not in kept]:
            value = self._nearest(e, wishes[e])
            if draw and draw.random() < 0.7:
                step = draw.randint(1, 3 + int(abs(value)) // 4)
                steps = [step] if isinstance(value, int) else [Fraction(step, 3), value / (step + 1)]
                others = (value + sign * own for own in steps for sign in (1, -1))
                value = next((other for other in others if self._allows(self._is(e, other))), value)
            self._solver.add(self._is(e, value))

    def _add_retailers(self, count: int) -> None:
        if count > MOST_RETAILERS:
            raise Unsupported("there are too many retailers")
        sites = range(1, count + 1)
        self._solver.add(*(self._term(f(i)) >= 0 for i in sites for f in _RETAILER.values() if f is not n.base_stock))
        self._solver.add(*(self._term(self._formula.each_retailer.subs(n.i, i)) for i in sites))
        if count:
            self._solver.add(self._term(n.rate(0)) == z3.Sum([self._term(n.rate(i)) for i in sites]))

    def _witness(self, count: int) -> Witness:
        own = [{key: self._value(f(i)) for key, f in _RETAILER.items()} for i in range(count + 1)]
        level, order_up_to = own[0]["base_stock"], self._value(n.order_up_to)
        policy = "refined" if self._value(n.refined) else "s" if order_up_to == level else "two-parameter"
        rule = {"moq": self._value(n.M), "policy": policy, "order_up_to": None if order_up_to == level else order_up_to}
        instance = Instance(Warehouse(**own[0], **rule), tuple(Retailer(**keys) for keys in own[1:]))
        return Witness(instance, tuple(int(self._value(symbol)) for symbol in self._formula.symbols))

    def near(self, retailers: int, wishes: Callable[[int], Wishes], draw: Random | None) -> Witness | None:
        """A point, or None if the solver finds none. `wishes` takes the number of retailers that there are.

        Where wishes clash, `draw` says which yields. Without it the later one does, and no further than it must.
        """
        with z3_turn():
            self._solver.push()
            try:
                self._grant({n.N: retailers}, draw)
                self._add_retailers(count := int(self._value(n.N)))
                self._grant(wishes(count), draw)
                return self._witness(count)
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
