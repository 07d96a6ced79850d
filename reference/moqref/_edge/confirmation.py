"""Closed forms, each held to the fast path at the instance's numbers before it is shown."""

import operator
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, partial, reduce
from typing import Any

import sympy as sp
from flint import arb

from moqref._engines.arithmetic.precision import ball, working_precision
from moqref._engines.compiler.runtime import NO_VALUE
from moqref._engines.enclosures.direct_tables import DirectTables
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.errors import DisagreementError
from moqref._model.instance import Instance

from . import closed_forms
from .closed_forms import Derivation, Entry

# Closed forms cancel heavily. Within derive's limits, they lose far fewer bits than they are given here.
TRUE_BITS, FORM_BITS, AGREEMENT = 256, 16_384, "1e-40"


def _require_agreement(
    instance: Instance, forms: Mapping[Entry, sp.Expr], alpha: list[sp.Symbol], named: Mapping[sp.Symbol, sp.Expr]
) -> None:
    with working_precision(TRUE_BITS):
        tables = DirectTables(instance, min(entry[1] for entry in forms if entry[0] == "position-law"))
        own: dict[str, Any] = {
            "eq-1": lambda y: tables.law[y - tables.states[0]],
            "lead-time-cost": lambda: LeadTimeDemand(instance).total_cost(),
        }
        truths = [(own.get(id) or tables[id])(*point) for id, *point in forms]

    @cache
    def value(e: sp.Expr) -> arb:
        if e.is_Symbol:
            return value(named[e]) if e in named else tables.law[alpha.index(e)]
        if e.is_Rational:
            return ball(Fraction(e.p, e.q))
        if e.is_Add or e.is_Mul:
            return reduce(operator.add if e.is_Add else operator.mul, map(value, e.args))
        base, exponent = e.as_base_exp()
        if base is sp.E:
            return value(exponent).exp()
        return value(base) ** (int(exponent) if exponent.is_Integer else value(exponent))

    with working_precision(FORM_BITS):
        for ((id, *point), form), true in zip(forms.items(), truths, strict=True):
            if form.has(sp.nan, sp.zoo) or not abs(value(form) - true) < arb(AGREEMENT) * (1 + abs(true)):
                raise DisagreementError(
                    f"{instance.source}: the closed form of {id} at {tuple(point)} is not what the fast path gives, "
                    "so none is shown"
                )


def derive(instance: Instance, symbolic: bool) -> Derivation:
    try:
        return closed_forms.derive(instance, symbolic, partial(_require_agreement, instance))
    except NO_VALUE as error:
        raise DisagreementError(f"{instance.source}: a formula has no value ({error})") from error
