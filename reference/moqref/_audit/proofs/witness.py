"""From what a solver allows to an instance and arguments, each as near to a wished value as it can be."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

import z3

from moqref._model.instance import Instance, Retailer, Warehouse
from moqref_derivations import notation as n

from . import world as w
from .world import Expression, Scope, Unsupported, World

MOST_RETAILERS = 200
_SITE = {"demand_rate": w.RATE, "lead_time": w.LEAD_TIME, "holding_cost": w.HOLDING, "backlog_cost": w.BACKLOG}


@dataclass(frozen=True)
class Witness:
    """The instance may be past the limits on input."""

    instance: Instance
    point: tuple[int, ...]


def _is(e: Expression, value: int | Fraction) -> Expression:
    return e == (value if e.is_int() else z3.RealVal(value))


class Chooser:
    """Fixes values in a solver, one after another. Raises Unsupported where the solver finds none.

    Where wishes clash, `draw` says which yields. Without it the later one does, and no further than it must.
    """

    def __init__(self, world: World, solver: z3.Solver, draw: Random | None = None) -> None:
        self._world, self._solver, self._draw = world, solver, draw

    def _allows(self, *conditions: Expression) -> bool:
        if allowed := self._solver.check(*conditions) == z3.sat:
            self._model = self._solver.model()
        return bool(allowed)

    def _value(self, e: Expression) -> Any:
        value = self._model.eval(e, model_completion=True)
        if z3.is_algebraic_value(value):
            raise Unsupported("the solver's value is irrational")
        return value.as_long() if value.is_int() else value.as_fraction()

    def _nearest(self, e: Expression, wish: int | Fraction) -> Any:
        """Its value in a model in which it is within one of the least distance from the wish."""
        low, centre = 0, int(wish)
        while low < (high := int(abs(self._value(e) - centre))):
            middle = min((low + high) // 2, 2 * low)
            if not self._allows(e >= centre - middle, e <= centre + middle):
                low = middle + 1
        return self._value(e)

    def grant(self, wishes: Iterable[tuple[Expression, int | Fraction]]) -> None:
        """Fix all that can be as wished. Each of the others goes to the nearest value, or a little past it."""
        wished, draw = list(wishes), self._draw
        kept = {place: _is(*wish) for place, wish in enumerate(wished)}
        while not self._allows(*kept.values()):
            core = {condition.get_id() for condition in self._solver.unsat_core()}
            clashing = [place for place, condition in kept.items() if condition.get_id() in core]
            if not clashing:
                raise Unsupported("the solver found no point")
            del kept[draw.choice(clashing) if draw else clashing[-1]]
        self._solver.add(*kept.values())
        for e, wish in (own for place, own in enumerate(wished) if place not in kept):
            value = self._nearest(e, wish)
            if draw and draw.random() < 0.7:
                step = draw.randint(1, 3 + int(abs(value)) // 4)
                steps = [step] if isinstance(value, int) else [Fraction(step, 3), value / (step + 1)]
                others = (value + sign * own for own in steps for sign in (1, -1))
                value = next((other for other in others if self._allows(_is(e, other))), value)
            self._solver.add(_is(e, value))

    def whole(self, e: Expression, wish: int = 0) -> int:
        self.grant([(e, wish)])
        return int(self._value(e))

    def retailers(self, wish: int) -> int:
        """Fix their number, and say what holds for each."""
        if (count := self.whole(w.N, wish)) > MOST_RETAILERS:
            raise Unsupported("there are too many retailers")
        sites = [z3.IntVal(i) for i in range(1, count + 1)]
        self._solver.add(*(f(i) >= 0 for i in sites for f in _SITE.values()))
        self._solver.add(*(self._world.exact(self._world.each_retailer, {n.i: i}, ()) for i in sites))
        self._solver.add([w.RATE(0) == z3.Sum([w.RATE(i) for i in sites])] if count else [])
        return count

    def witness(self, arguments: Iterable[Expression]) -> Witness:
        keys = _SITE | {"base_stock": w.LEVEL}
        own = [{key: self._value(f(i)) for key, f in keys.items()} for i in range(self._value(w.N) + 1)]
        level, order_up_to = own[0]["base_stock"], self._value(w.ORDER_UP_TO)
        policy = "refined" if self._value(w.REFINED) else "s" if order_up_to == level else "two-parameter"
        rule = {"moq": self._value(w.M), "policy": policy, "order_up_to": None if order_up_to == level else order_up_to}
        instance = Instance(Warehouse(**own[0], **rule), tuple(Retailer(**site) for site in own[1:]))
        return Witness(instance, tuple(map(self._value, arguments)))


def smallest_witness(world: World, statement: Expression, scope: Scope) -> Witness | None:
    """Where a statement is true, with M as small as it can be."""
    choose = Chooser(world, world.asking(statement))
    try:
        choose.grant([(w.M, 1)])
        count = choose.retailers(2)
        for wish in [
            (w.REFINED, 1),
            (w.S0, 0),
            (w.L0, 1),
            (w.ORDER_UP_TO - w.S0, 0),
            *((e, 0) for e in scope.values()),
        ]:
            choose.grant([wish])
        # The demands at which the statements differ must be likely enough to show in the formula's value.
        rates = (Fraction(choose.whole(d), max(choose.whole(t), 1)) for t, d in world.demands(statement))
        rate = max([Fraction(3, 2), *rates])
        wishes: list[Any] = [(w.RATE(0), rate), (w.H0, Fraction(3, 2)), (w.B0, 7)]
        for i in range(1, count + 1):
            wishes += [(w.RATE(i), rate * 2 * i / (count * (count + 1))), (w.LEAD_TIME(i), i % 2)]
            wishes += [(w.HOLDING(i), Fraction(5, 2)), (w.BACKLOG(i), 7), (w.LEVEL(i), 2)]
        choose.grant(wishes)
        return choose.witness(scope.values())
    except Unsupported:
        return None
