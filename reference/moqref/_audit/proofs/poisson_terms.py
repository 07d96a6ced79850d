"""Recognising a Poisson or binomial probability that is written out in powers, factorials and exponentials.

A product is brought to a normal form: the exponent of each irreducible base, of each factorial and of e. Two products
with the same form are equal wherever no base is zero. At a zero they are equal by continuity if both have a value
there, since the exponents are whole. The caller proves that they have, from `needs`.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Literal

import sympy as sp

from moqref._engines.compiler.dependence import is_whole
from moqref_derivations import notation as n
from moqref_derivations.events import Poisson

from .world import Unsupported

ANALYTIC = (sp.exp, sp.factorial, sp.gamma, sp.binomial, sp.lowergamma, sp.uppergamma, Poisson, type(sp.E))
Form = dict[sp.Expr, sp.Expr]


def is_analytic(factor: sp.Expr) -> bool:
    if isinstance(factor, sp.Pow):
        return not factor.exp.is_Integer or isinstance(factor.base, ANALYTIC)
    return isinstance(factor, ANALYTIC)


@dataclass(frozen=True)
class Recognised:
    """`factor` times the probability that the demand of `size` periods, or a site's part of `size` demands, is
    equal to k, at least k or below k."""

    factor: sp.Expr
    law: Literal["demand", "share"]
    site: sp.Expr
    size: sp.Expr
    relation: Literal["eq", "ge", "lt"]
    k: sp.Expr
    needs: tuple[sp.Basic, ...]


def _normal_form(product: sp.Expr, needs: list[sp.Basic]) -> Form:
    form: Form = defaultdict(lambda: sp.Integer(0))

    def add(factor: sp.Expr, power: sp.Expr) -> None:
        if isinstance(factor, Poisson):
            mean, k = factor.args
            for part, own in ((sp.exp(-mean), 1), (mean, k), (sp.factorial(k, evaluate=False), -1)):
                add(part, own * power)
        elif isinstance(factor, sp.binomial):
            total, k = factor.args
            for argument, own in ((total, 1), (k, -1), (total - k, -1)):
                add(sp.factorial(argument, evaluate=False), own * power)
        elif isinstance(factor, sp.factorial | sp.gamma):
            argument = sp.expand(factor.args[0] - int(isinstance(factor, sp.gamma)))
            if not power.is_Integer or not is_whole(argument):
                raise Unsupported(f"{factor} is not a plain factorial")
            needs.extend([argument >= 0] if power > 0 else [])  # the reciprocal is 0 below zero
            form[sp.factorial(argument, evaluate=False)] += power
        elif isinstance(factor, sp.lowergamma | sp.uppergamma):
            needs.append(factor.args[0] >= 1)
            form[factor] += power
        elif isinstance(factor, sp.exp) or factor is sp.E:
            form[sp.E] += factor.as_base_exp()[1] * power
        elif isinstance(factor, sp.Pow) and isinstance(factor.base, ANALYTIC) and factor.exp.is_Integer:
            add(factor.base, factor.exp * power)
        else:
            base, exponent = factor.as_base_exp()
            if not is_whole(exponent * power) or any(map(is_analytic, sp.preorder_traversal(base))):
                raise Unsupported(f"{factor} is not a whole power")
            needs.append(sp.Or(sp.Ne(base, 0, evaluate=False), exponent * power >= 0, evaluate=False))
            needs.append(sp.Or(sp.Ne(base, 0, evaluate=False), exponent >= 0, evaluate=False))
            for part in sp.Mul.make_args(sp.factor(base)):
                irreducible, own = (part, 1) if part.is_Number else part.as_base_exp()
                form[irreducible] += own * exponent * power

    for factor in sp.Mul.make_args(product):
        add(factor, sp.Integer(1))
    return {base: sp.expand(power) for base, power in form.items() if base != 1 and sp.expand(power) != 0}


def _quotient(form: Form, target: sp.Expr) -> sp.Expr | None:
    """The product over the target, if that is rational."""
    other = _normal_form(target, [])
    left = {base: sp.expand(form.get(base, 0) - other.get(base, 0)) for base in form.keys() | other.keys()}
    if all(power == 0 or (power.is_Integer and not is_analytic(base)) for base, power in left.items()):
        return sp.Mul(*(base**power for base, power in left.items()))
    return None


@cache
def recognise(product: sp.Expr) -> Recognised:
    needs: list[sp.Basic] = []
    form = _normal_form(product, needs)
    under = [base.args[0] for base, power in form.items() if isinstance(base, sp.factorial) and power == -1]
    over = [base.args[0] for base, power in form.items() if isinstance(base, sp.factorial) and power == 1]
    gammas = [base for base in form if isinstance(base, sp.lowergamma | sp.uppergamma)]
    for rate in sorted(product.atoms(n.rate), key=str):
        mean, theta = gammas[0].args[1] if gammas else -form.get(sp.E, sp.Integer(0)), rate / n.rate(0)
        periods = sp.cancel(mean / rate)
        targets: list[tuple[sp.Expr, Literal["demand", "share"], sp.Expr, Literal["eq", "ge", "lt"], sp.Expr]] = []
        if gammas and is_whole(periods):
            k, lower = gammas[0].args[0], isinstance(gammas[0], sp.lowergamma)
            targets.append((gammas[0] / sp.factorial(k - 1), "demand", periods, "ge" if lower else "lt", k))
        elif mean != 0 and is_whole(periods):
            targets += [(Poisson(mean, k), "demand", periods, "eq", k) for k in under]
            targets.append((sp.exp(-mean), "demand", periods, "eq", sp.Integer(0)))
        elif theta != 1:
            for size, k in ((size, k) for size in over for k in under):
                targets.append((sp.binomial(size, k) * theta**k * (1 - theta) ** (size - k), "share", size, "eq", k))
        for target, law, size, relation, k in targets:
            if (factor := _quotient(form, target)) is not None:
                return Recognised(factor, law, rate.args[0], size, relation, k, (*needs, size >= 0))
    raise Unsupported(f"{product} is no Poisson or binomial probability")
