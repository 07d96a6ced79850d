"""A `CompiledModel` evaluates the formula records for one instance, in one arithmetic."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from typing import Any

import sympy as sp

from moqref._engines.arithmetic.horizon import horizon
from moqref._engines.arithmetic.stationary import stationary_law
from moqref._model.demand import DemandLaw, Poisson
from moqref._model.errors import InputError
from moqref._model.instance import Instance, sites
from moqref._model.policy import POLICIES
from moqref_derivations import FORMULAS
from moqref_derivations.machinery.quantity import QUANTITIES
from moqref_derivations.machinery.record import IDS

from .arithmetics import Arithmetic, balls
from .runtime import namespace
from .series import NO_BOUND
from .writer import Compiled, compile_expression

# The code of a formula depends on neither the instance nor the arithmetic, so all models share it.
_compile_cached = lru_cache(maxsize=1024)(compile_expression)

# These formulas have several arguments, but are made of functions of one. They are written out inside sums, so that a
# sum over them need not tabulate all pairs of arguments.
_INLINED = (
    "transition-matrix",
    "transition-nonnegative",
    "transition",
    "transition-below-edge",
    "transition-rule",
    "landing",
    "eq-16",
    "eq-17",
    "landing-below-edge",
    "landing-rule",
    "eq-9",
)

# A series is cut where about 2^-(working precision - slack) of the probability is left. More slack gives shorter sums,
# but uses up more of the bits by which the working precision exceeds the digits that are asked for.
_DEMAND_CUT_SLACK_BITS = 16
_HORIZON_SLACK_BITS = 36


def _tail_cut(law: DemandLaw, bits: int, k: int) -> int:
    """Return the last demand that the series for P(D >= k) must add up to have a relative accuracy of `bits` bits.

    The number k is first rounded up to a multiple of a large step. So neighbouring k get the same cut, and can share
    their partial sums.
    """
    step = law.cut(bits) + 1
    rounded_k = (max(k, 0) // step + 1) * step
    return max(law.cut(bits - law.log_tail(rounded_k) / math.log(2)), rounded_k)


def _refuse_series(*_arguments: Any) -> Any:
    """Always raise an `InputError` which says that no bound is known for the rest of an infinite sum."""
    raise InputError(NO_BOUND)


def _quantity_name(id: str) -> str:
    """Return the name of the quantity that the record with this id defines, such as "at_least" for "demand-tail".

    A record is a stored formula, and other formulas call it by that name.
    """
    return type(FORMULAS[id].defines).__name__


class CompiledModel:
    """The formula records as Python functions for one instance: `model["eq-10"](p0, r0, t0)` evaluates Eq. (10).

    A record is a SymPy formula with an id. It defines a *quantity*, a named function such as `on_hand(i)` that other
    formulas can call. A formula is compiled when it is first needed, and its values are cached.

    Args:
        instance: the inventory system.
        arithmetic: the number system in which values are worked out.
        law: the stationary probabilities of the warehouse's states, from S_0 up. The attribute `law` may also be set
            later, before any formula uses it.
        replace: expressions to use in place of formulas, by id. They apply to all that builds on those formulas too.
    """

    def __init__(
        self,
        instance: Instance,
        arithmetic: Arithmetic,
        law: Sequence[Any] = (),
        replace: Mapping[str, sp.Basic] | None = None,
    ) -> None:
        """Bind the instance's parameters in the namespace where compiled code will run. Nothing is compiled yet."""
        self.instance = instance
        self.arithmetic = arithmetic
        self.law = law
        self.number = arithmetic.number
        self._replacements = {FORMULAS[id].id: expression for id, expression in (replace or {}).items()}
        self._inlined = tuple((FORMULAS[id].defines, self._expression(id)) for id in _INLINED)

        # Formulas refer to the three records of Poisson demand. Another law of demand puts its own in their place.
        demand = instance.warehouse.demand
        self._demand_records = {
            poisson_id: law_id
            for poisson_id, law_id in zip(Poisson.own_records, demand.records, strict=True)
            if poisson_id != law_id
        }

        # Compiled code finds each parameter and each quantity under its name with the prefix "given_".
        self._namespace = namespace(arithmetic)
        for name, value in self._given_by_instance().items():
            self._namespace[f"given_{name}"] = value
        if not demand.is_poisson:  # the bounds that the compiler derives for a series hold only for Poisson terms
            self._namespace["series"] = _refuse_series

    def _given_by_instance(self) -> dict[str, Any]:
        """Return, by name, all that formulas use and no record defines.

        These are the instance's parameters, such as M and `rate(i)`, the stationary law, and the places where series
        are cut. Those that take arguments are functions.
        """
        instance = self.instance
        bits = self.arithmetic.bits
        zero = self.arithmetic.number(0)
        warehouse = instance.warehouse
        all_sites = sites(instance)
        level = warehouse.level
        demand = warehouse.demand
        table_entries = dict(enumerate(demand.probabilities))
        policy = POLICIES[warehouse.policy]
        demand_over = cache(lambda i, t: all_sites[i].demand.over(t))
        return {
            "M": warehouse.moq,
            "N": len(instance.retailers),
            "S_0": level,
            "L_0": warehouse.lead_time,
            "h_0": warehouse.holding_cost,
            "b_0": warehouse.backlog_cost,
            "refined": int(policy.is_refined),
            # The record `reset` works out R. It must not be given `warehouse.reset`, which the fast path uses.
            "order_up_to": level if warehouse.order_up_to is None else warehouse.order_up_to,
            "rate": [site.demand_rate for site in all_sites].__getitem__,
            "lead_time": [site.lead_time for site in all_sites].__getitem__,
            "holding_cost": [site.holding_cost for site in all_sites].__getitem__,
            "backlog_cost": [site.backlog_cost for site in all_sites].__getitem__,
            "base_stock": lambda i: all_sites[i].level,
            "stationary": lambda y: self.law[y - level] if 0 <= y - level < len(self.law) else zero,
            "demand_cut": cache(lambda t: demand.over(t).cut(bits - _DEMAND_CUT_SLACK_BITS)),
            "tail_cut": cache(lambda i, t, k: _tail_cut(demand_over(i, t), bits, k)),
            "largest_demand": partial(int, demand.most or 0),
            "table_entry": lambda d: table_entries.get(d, 0),
            "variance_to_mean": cache(lambda i: all_sites[i].demand.variance_to_mean),
            "horizon": cache(lambda i: horizon(all_sites[i], instance, bits - _HORIZON_SLACK_BITS)),
        }

    def __getitem__(self, id: str) -> Callable[..., Any]:
        """Return the function that evaluates the formula with this id at whole-number arguments."""
        return self._quantity_function(_quantity_name(id))

    def provide(self, id: str, function: Callable[..., Any]) -> None:
        """Make the model call `function` for the values of the formula with this id, instead of evaluating the formula.

        Call this before anything that builds on the formula is evaluated, since values are cached.
        """
        self._namespace[f"given_{_quantity_name(id)}"] = function

    def function(self, arguments: Sequence[sp.Symbol], expression: sp.Basic, kind: str = "real") -> Any:
        """Return a Python function of `arguments` that evaluates any expression in the formulas' notation.

        With the `kind` "real", the result is always a number of the model's arithmetic. With another kind, an `int`
        or a `Fraction` is left as it is. With "whole", the expression may also be a condition.
        """
        return self._link(_compile_cached(tuple(arguments), expression, kind, self._inlined))

    def _expression(self, id: str) -> sp.Basic:
        """Return the expression that this model evaluates for a formula: its replacement if any, else the record's."""
        return self._replacements.get(id, FORMULAS[id].expression)

    def _link(self, compiled: Compiled) -> Any:
        """Return the function that compiled code defines, bound to this model and to every quantity that it calls."""
        for name in compiled.uses:
            self._quantity_function(name)
        exec(compiled.code, self._namespace)
        return self._namespace.pop("function")

    def _quantity_function(self, name: str) -> Any:
        """Return the function that evaluates the quantity of this name. On first use its formula is compiled."""
        key = f"given_{name}"
        if key in self._namespace:
            return self._namespace[key]

        id = IDS[QUANTITIES[name]]
        if id in self._demand_records:
            function = self[self._demand_records[id]]
        else:
            formula = FORMULAS[id]
            self._namespace[key] = None  # a placeholder, which ends the linking of a formula that uses itself
            expression = self._expression(formula.id)
            compiled = _compile_cached(formula.symbols, expression, formula.defines.kind, self._inlined)
            function = self._link(compiled)
            if not compiled.caches_itself:
                function = cache(function)
        self._namespace[key] = function
        return function


def ball_model(instance: Instance, replace: Mapping[str, sp.Basic] | None = None) -> CompiledModel:
    """Return the formulas as Python functions for this instance, whose values are balls (proven intervals).

    They have the working precision. The stationary law α comes from `stationary_law`, which uses none of the formulas.
    `replace` gives expressions to use in place of formulas, by id.
    """
    return CompiledModel(instance, balls(), stationary_law(instance.warehouse), replace)
