"""Using Z3 to choose an instance and arguments that meet a condition, each value as near to a wished one as it can."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any

import z3

from moqref._model.instance import Instance, Retailer, Warehouse
from moqref._model.policy import REFINED, S_POLICY, TWO_PARAMETER
from moqref_derivations import notation as n

from . import world
from .demand_path import TOTAL, applications
from .translator import Translator
from .world import Expression, Scope, Unsupported

# Each retailer adds variables to the solver's question, so a condition that needs more than this many is given up.
MOST_RETAILERS = 200
# In a random search, the chance that a value whose wish cannot be met is moved off the nearest allowed value. The rest
# of the time it stays there, so that both the boundary of a condition and its inside get tested.
CHANCE_TO_LEAVE_BOUNDARY = 0.7

# The Z3 function for each field of a warehouse or a retailer that cannot be negative.
_NONNEGATIVE_FIELDS = {
    "demand_rate": world.RATE,
    "lead_time": world.LEAD_TIME,
    "holding_cost": world.HOLDING_COST,
    "backlog_cost": world.BACKLOG_COST,
}
_SITE_FIELDS = _NONNEGATIVE_FIELDS | {"base_stock": world.BASE_STOCK}

Wish = tuple[Expression, int | Fraction]  # A Z3 expression, and the value that it should have if it can.


@dataclass(frozen=True)
class Witness:
    """An instance, and the `point` (the values of a formula's arguments) at which to test the formula there.

    The instance may be larger than moqref accepts as input.
    """

    instance: Instance
    point: tuple[int, ...]


class Chooser:
    """Fixes the values of Z3 expressions in a solver one after another, each as near to a wished value as it can be.

    A wish is a pair of a Z3 expression and the value wanted for it. The solver's variables are the model's parameters
    and a formula's arguments. The search is random if a random generator was given. The methods raise Unsupported if
    the solver finds no solution.
    """

    def __init__(self, translator: Translator, solver: z3.Solver, random: Random | None = None) -> None:
        """Choose among the solutions of `solver`, to which the choices are added as constraints.

        Where wishes clash, `random` picks which gives way. Without it the later one does, and no further than it must.
        """
        self._translator = translator
        self._solver = solver
        self._random = random

    def fix_near(self, wishes: Iterable[Wish]) -> None:
        """Fix each expression at its wished value if the solver allows that, and otherwise at the nearest allowed one.

        In a random search, a value whose wish is not met is often moved a little further.
        """
        wishes = list(wishes)
        granted = {place: _equals(expression, value) for place, (expression, value) in enumerate(wishes)}
        while not self._allows(*granted.values()):
            core_ids = {condition.get_id() for condition in self._solver.unsat_core()}
            clashing = [place for place, condition in granted.items() if condition.get_id() in core_ids]
            if not clashing:
                raise Unsupported("the solver found no point")
            del granted[self._random.choice(clashing) if self._random else clashing[-1]]
        self._solver.add(*granted.values())
        denied = [wish for place, wish in enumerate(wishes) if place not in granted]
        for expression, wished_value in denied:
            value = self._nearest_value(expression, wished_value)
            if self._random and self._random.random() < CHANCE_TO_LEAVE_BOUNDARY:
                value = self._random_neighbour(expression, value, self._random)
            self._solver.add(_equals(expression, value))

    def fix_whole(self, expression: Expression, wished_value: int = 0) -> int:
        """Fix a whole Z3 expression at or near the wished value, and return the value that it got."""
        self.fix_near([(expression, wished_value)])
        return int(self._value(expression))

    def fix_retailer_count(self, wished_count: int) -> int:
        """Fix the number N of retailers at or near the wished one, tell the solver what holds for each, and return N.

        No rate, lead time or cost is negative, each retailer meets the formula's condition on all retailers, and their
        rates add up to the warehouse's.
        """
        count = self.fix_whole(world.N, wished_count)
        if count > MOST_RETAILERS:
            raise Unsupported("there are too many retailers")
        retailers = [z3.IntVal(i) for i in range(1, count + 1)]
        translator = self._translator
        self._solver.add(*(parameter(i) >= 0 for i in retailers for parameter in _NONNEGATIVE_FIELDS.values()))
        self._solver.add(*(translator.translate(translator.each_retailer, {n.i: i}, ()) for i in retailers))
        if retailers:
            self._solver.add(world.RATE(0) == z3.Sum([world.RATE(i) for i in retailers]))
        return count

    def witness(self, arguments: Iterable[Expression]) -> Witness:
        """Return the instance in the solver's latest solution, with the values that these Z3 arguments have there."""
        warehouse_fields, *retailer_fields = [self._site_fields(i) for i in range(self._value(world.N) + 1)]
        order_up_to = self._value(world.ORDER_UP_TO)
        if order_up_to == warehouse_fields["base_stock"]:
            order_up_to = None
        if self._value(world.REFINED):
            policy = REFINED.name
        elif order_up_to is None:
            policy = S_POLICY.name
        else:
            policy = TWO_PARAMETER.name
        warehouse = Warehouse(**warehouse_fields, moq=self._value(world.M), policy=policy, order_up_to=order_up_to)
        instance = Instance(warehouse, tuple(Retailer(**fields) for fields in retailer_fields))
        return Witness(instance, tuple(map(self._value, arguments)))

    def _site_fields(self, i: int) -> dict[str, Any]:
        """Return installation i's rate, lead time, costs and base stock in the latest solution, by field name."""
        return {name: self._value(parameter(i)) for name, parameter in _SITE_FIELDS.items()}

    def _allows(self, *conditions: Expression) -> bool:
        """Return whether the solver finds a solution that also meets these conditions. If so, keep it as the latest."""
        if self._solver.check(*conditions) != z3.sat:
            return False
        self._model = self._solver.model()
        return True

    def _value(self, expression: Expression) -> Any:
        """Return the value of a Z3 expression in the solver's latest solution, as an int or a Fraction."""
        value = self._model.eval(expression, model_completion=True)
        if z3.is_algebraic_value(value):
            raise Unsupported("the solver's value is irrational")
        return value.as_long() if value.is_int() else value.as_fraction()

    def _nearest_value(self, expression: Expression, wished_value: int | Fraction) -> Any:
        """Return an allowed value of the expression that is as near as possible to the wished one, give or take one.

        The search widens a window around the wish by doubling, and then narrows it by bisection.
        """
        centre = int(wished_value)
        least_distance = 0  # No solution was found at a smaller whole distance from the centre.
        while True:
            distance = int(abs(self._value(expression) - centre))
            if distance <= least_distance:
                return self._value(expression)
            radius = min((least_distance + distance) // 2, 2 * least_distance)
            if not self._allows(expression >= centre - radius, expression <= centre + radius):
                least_distance = radius + 1

    def _random_neighbour(self, expression: Expression, value: Any, random: Random) -> Any:
        """Return an allowed value of the expression a small random step away from `value`, or else `value` itself."""
        # The step is small beside the value: at most 3, plus a quarter of its size.
        size = random.randint(1, 3 + int(abs(value)) // 4)
        steps = [size] if isinstance(value, int) else [Fraction(size, 3), value / (size + 1)]
        for step in steps:
            for neighbour in (value + step, value - step):
                if self._allows(_equals(expression, neighbour)):
                    return neighbour
        return value


def smallest_witness(translator: Translator, statement: Expression, scope: Scope) -> Witness | None:
    """Return a small instance and arguments at which a Z3 statement can be true, or None if the solver finds none.

    M is made as small as it can be first, and the other values are then kept near simple ones, such as N = 2, S_0 = 0
    and L_0 = 1. The arguments are the Z3 variables in `scope`.
    """
    chooser = Chooser(translator, translator.solver_for(statement))
    try:
        chooser.fix_near([(world.M, 1)])
        retailer_count = chooser.fix_retailer_count(2)
        for wish in [
            (world.REFINED, 1),
            (world.S0, 0),
            (world.L0, 1),
            (world.ORDER_UP_TO - world.S0, 0),
            *((argument, 0) for argument in scope.values()),
        ]:
            chooser.fix_near([wish])
        # The demands at which the statement is true must be likely enough to show in the formula's value.
        needed_rates = [
            Fraction(chooser.fix_whole(demand), max(chooser.fix_whole(periods), 1))
            for periods, demand in _total_demands(statement)
        ]
        wishes = _plain_wishes(max([Fraction(3, 2), *needed_rates]), retailer_count)
        chooser.fix_near(wishes)
        return chooser.witness(scope.values())
    except Unsupported:
        return None


def _total_demands(statement: Expression) -> list[tuple[Expression, Expression]]:
    """Return a pair of Z3 expressions (t, the demand of the first t periods) for each such demand in a statement."""
    return [(periods, TOTAL(periods)) for (periods,) in applications(statement)[TOTAL.name()]]


def _plain_wishes(demand_rate: Fraction, retailer_count: int) -> list[Wish]:
    """Return (Z3 expression, wished value) pairs for the rates, the costs, and the retailers' lead times and stocks.

    The total `demand_rate` is split among the retailers in the ratio 1 : 2 : 3 and so on. The other values are small
    and arbitrary. The costs are neither 0 nor 1, so that a missing factor shows.
    """
    wishes: list[Wish] = [(world.RATE(0), demand_rate), (world.H0, Fraction(3, 2)), (world.B0, 7)]
    for i in range(1, retailer_count + 1):
        wishes += [
            (world.RATE(i), demand_rate * 2 * i / (retailer_count * (retailer_count + 1))),
            (world.LEAD_TIME(i), i % 2),
            (world.HOLDING_COST(i), Fraction(5, 2)),
            (world.BACKLOG_COST(i), 7),
            (world.BASE_STOCK(i), 2),
        ]
    return wishes


def _equals(expression: Expression, value: int | Fraction) -> Expression:
    """Return the Z3 condition that a whole or real Z3 expression has exactly this value."""
    return expression == (value if expression.is_int() else z3.RealVal(value))
