"""From a solver's model to an instance and arguments, at which a formula can be evaluated."""

from dataclasses import dataclass
from fractions import Fraction

import z3

from .._base import limits
from .._base.instance import Instance, Retailer, Warehouse
from . import world as w
from .world import Expression, Scope, Unsupported, World


@dataclass(frozen=True)
class Witness:
    """The instance may be past the limits on input."""

    instance: Instance
    point: tuple[int, ...]


class _Chooser:
    """Fixes one value after another, each as near to a preferred one as the solver allows."""

    def __init__(self, solver: z3.Solver) -> None:
        self.solver, self.model = solver, solver.model()

    def allows(self, condition: Expression) -> bool:
        if z3.is_true(self.model.eval(condition, model_completion=True)):
            return True
        if self.solver.check(condition) != z3.sat:
            return False
        self.model = self.solver.model()
        return True

    def _value(self, e: Expression) -> Fraction:
        value = self.model.eval(e, model_completion=True)
        if z3.is_algebraic_value(value):
            raise Unsupported("the solver's value is irrational")
        return Fraction(value.as_string())

    def whole(self, e: Expression, preferred: int = 0) -> int:
        low = 0
        while low < (high := abs(int(self._value(e)) - preferred)):
            middle = min((low + high) // 2, 2 * low)
            if not self.allows(z3.And(e >= preferred - middle, e <= preferred + middle)):
                low = middle + 1
        self.solver.add(e == (value := int(self._value(e))))
        return value

    def real(self, e: Expression, preferred: Fraction) -> Fraction:
        _ = self.allows(e == z3.RealVal(preferred)) or self.allows(e > 0)
        self.solver.add(e == z3.RealVal(value := self._value(e)))
        return value


def _witness(choose: _Chooser, demands: list[tuple[Expression, Expression]], scope: Scope) -> Witness:
    moq, is_refined, count = choose.whole(w.M, 1), choose.whole(w.REFINED, 1), choose.whole(w.N, 2)
    level, lead_time = choose.whole(w.S0), choose.whole(w.L0, 1)
    order_up_to = choose.whole(w.ORDER_UP_TO, level)
    point = tuple(choose.whole(argument) for argument in scope.values())
    if count > 10 * limits.RETAILERS:
        raise Unsupported("there are too many retailers")
    sites = range(1, count + 1)
    choose.solver.add(*(f(i) >= 0 for i in sites for f in (w.RATE, w.LEAD_TIME, w.HOLDING, w.BACKLOG)))
    choose.solver.add([w.RATE(0) == z3.Sum([w.RATE(i) for i in sites])] if count else [])
    if choose.solver.check() != z3.sat:
        raise Unsupported("no retailers have these rates")
    choose.model = choose.solver.model()
    # The demands at which the statements differ must be likely enough to show in the formula's value.
    busiest = max((Fraction(choose.whole(d), max(choose.whole(t), 1)) for t, d in demands), default=Fraction(0))
    rate = choose.real(w.RATE(0), max(busiest, Fraction(3, 2)))
    retailers = tuple(
        Retailer(
            demand_rate=choose.real(w.RATE(i), rate * 2 * i / (count * (count + 1))),
            lead_time=choose.whole(w.LEAD_TIME(i), i % 2),
            holding_cost=choose.real(w.HOLDING(i), Fraction(5, 2)),
            backlog_cost=choose.real(w.BACKLOG(i), Fraction(7)),
            base_stock=choose.whole(w.LEVEL(i), 2),
        )
        for i in sites
    )
    warehouse = Warehouse(
        moq=moq,
        demand_rate=rate,
        lead_time=lead_time,
        holding_cost=choose.real(w.H0, Fraction(3, 2)),
        backlog_cost=choose.real(w.B0, Fraction(7)),
        base_stock=level,
        policy="refined" if is_refined else "s" if order_up_to == level else "two-parameter",
        order_up_to=None if order_up_to == level else order_up_to,
    )
    return Witness(Instance(warehouse, retailers), point)


def smallest_witness(world: World, statement: Expression, scope: Scope) -> Witness | None:
    """Where a statement is true, with M as small as it can be."""
    solver = world.asking(statement)
    try:
        return _witness(_Chooser(solver), world.demands(statement), scope) if solver.check() == z3.sat else None
    except Unsupported:
        return None
