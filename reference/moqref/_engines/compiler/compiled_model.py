"""The formulas of one instance, in one arithmetic."""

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

_compiled = lru_cache(maxsize=1024)(compile_expression)
# These have two arguments, but are made of functions of one. A sum over them need not tabulate all pairs.
_INLINED = (
    *("transition-matrix", "transition-nonnegative", "transition", "transition-below-edge", "transition-rule"),
    *("landing", "eq-16", "eq-17", "landing-below-edge", "landing-rule", "eq-9"),
)


def _tail_cut(law: DemandLaw, bits: int, k: int) -> int:
    """Far enough for P(D >= k) to have all its bits. A run of neighbouring k shares it, and with it one sum."""
    step = law.cut(bits) + 1
    last = (max(k, 0) // step + 1) * step
    return max(law.cut(bits - law.log_tail(last) / math.log(2)), last)


def _no_series(*_arguments: Any) -> Any:
    raise InputError(NO_BOUND)


class CompiledModel:
    """`model["eq-10"](p0, r0, t0)` evaluates a formula. Values are remembered.

    `law` is the stationary law in ascending order; it may also be set later, before it is used.
    `replace` puts other expressions in the place of formulas, by id, for all that builds on them.
    """

    def __init__(
        self,
        instance: Instance,
        arithmetic: Arithmetic,
        law: Sequence[Any] = (),
        replace: Mapping[str, sp.Basic] | None = None,
    ) -> None:
        self.instance, self.arithmetic, self.law = instance, arithmetic, law
        self._replace, self.number = {FORMULAS[id].id: e for id, e in (replace or {}).items()}, arithmetic.number
        self._inlined = tuple((FORMULAS[id].defines, self._expression(id)) for id in _INLINED)
        warehouse, everywhere = instance.warehouse, sites(instance)
        lowest, zero, demand = warehouse.level, arithmetic.number(0), warehouse.demand
        self._under_law = {old: new for old, new in zip(Poisson.own_records, demand.records, strict=True) if old != new}
        entries = dict(enumerate(demand.probabilities))
        policy = POLICIES[warehouse.policy]
        over = cache(lambda i, t: everywhere[i].demand.over(t))
        given = {
            "M": warehouse.moq,
            "N": len(instance.retailers),
            "S_0": lowest,
            "L_0": warehouse.lead_time,
            "h_0": warehouse.holding_cost,
            "b_0": warehouse.backlog_cost,
            "refined": int(policy.is_refined),
            "order_up_to": lowest if policy.is_refined else warehouse.reset,
            "rate": [site.demand_rate for site in everywhere].__getitem__,
            "lead_time": [site.lead_time for site in everywhere].__getitem__,
            "holding_cost": [site.holding_cost for site in everywhere].__getitem__,
            "backlog_cost": [site.backlog_cost for site in everywhere].__getitem__,
            "base_stock": lambda i: everywhere[i].level,
            "stationary": lambda y: self.law[y - lowest] if 0 <= y - lowest < len(self.law) else zero,
            "demand_cut": cache(lambda t: demand.over(t).cut(arithmetic.bits - 16)),
            "tail_cut": cache(lambda i, t, k: _tail_cut(over(i, t), arithmetic.bits, k)),
            "largest_demand": partial(int, demand.most or 0),
            "table_entry": lambda d: entries.get(d, 0),
            "variance_to_mean": cache(lambda i: everywhere[i].demand.variance_to_mean),
            "horizon": cache(lambda i: horizon(everywhere[i], instance, arithmetic.bits - 36)),
        }
        self._names = namespace(arithmetic) | {f"given_{name}": value for name, value in given.items()}
        if not demand.is_poisson:  # the bounds that `series` finds for itself are those of Poisson terms
            self._names["series"] = _no_series

    def __getitem__(self, id: str) -> Callable[..., Any]:
        return self._quantity(type(FORMULAS[id].defines).__name__)

    def provide(self, id: str, function: Callable[..., Any]) -> None:
        """Take a formula's values from elsewhere. This must come before anything that builds on it is used."""
        self._names[f"given_{type(FORMULAS[id].defines).__name__}"] = function

    def function(self, arguments: Sequence[sp.Symbol], expression: sp.Basic, kind: str = "real") -> Any:
        """Any expression in the formulas' notation, as a function. With kind "whole", also a condition."""
        return self._link(_compiled(tuple(arguments), expression, kind, self._inlined))

    def _expression(self, id: str) -> sp.Basic:
        return self._replace.get(id, FORMULAS[id].expression)

    def _link(self, compiled: Compiled) -> Any:
        for name in compiled.uses:
            self._quantity(name)
        exec(compiled.code, self._names)
        return self._names.pop("function")

    def _quantity(self, name: str) -> Any:
        key = f"given_{name}"
        if key not in self._names and IDS[QUANTITIES[name]] in self._under_law:
            self._names[key] = self[self._under_law[IDS[QUANTITIES[name]]]]
        elif key not in self._names:
            formula = FORMULAS[IDS[QUANTITIES[name]]]
            self._names[key] = None  # a formula may use itself
            compiled = _compiled(formula.symbols, self._expression(formula.id), formula.defines.kind, self._inlined)
            self._names[key] = self._link(compiled) if compiled.remembers else cache(self._link(compiled))
        return self._names[key]


def ball_model(instance: Instance, replace: Mapping[str, sp.Basic] | None = None) -> CompiledModel:
    """The formulas as enclosures at the working precision, on the proven stationary law."""
    return CompiledModel(instance, balls(), stationary_law(instance.warehouse), replace)
