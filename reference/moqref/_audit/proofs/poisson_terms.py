"""Recognising a Poisson or binomial probability that is written out in powers, factorials and exponentials.

A product is brought to a normal form: the exponent of each irreducible base, of each factorial and of e. Two products
with the same form are equal wherever no base is zero. At a zero they are equal by continuity if both have a value
there, since the exponents are whole. The caller proves that they have, from the `requirements` of the result.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import sympy as sp

from moqref._engines.compiler.dependence import is_whole
from moqref_derivations import notation as n
from moqref_derivations.events import Poisson

from .world import Unsupported

ANALYTIC = (sp.exp, sp.factorial, sp.gamma, sp.binomial, sp.lowergamma, sp.uppergamma, Poisson, type(sp.E))

NormalForm = dict[sp.Expr, sp.Expr]  # The exponent of each base.
Law = Literal["poisson", "binomial"]
Relation = Literal["eq", "ge", "lt"]


@dataclass(frozen=True)
class Probability:
    """A product that was recognised as `coefficient` times P(X = k), P(X ≥ k) or P(X < k), as `relation` says.

    If `law` is "poisson", X is the demand of `size` periods at the installation `site`. If it is "binomial", X is how
    many of `size` demands are that installation's. The product equals this wherever the `requirements` hold.
    """

    coefficient: sp.Expr
    law: Law
    site: sp.Expr
    size: sp.Expr
    relation: Relation
    k: sp.Expr
    requirements: tuple[sp.Basic, ...]


class _Candidate(NamedTuple):
    """A probability that a product might be a multiple of, with its `formula` in powers and factorials.

    It is P(X = k), P(X ≥ k) or P(X < k), as `relation` says. By its `law`, X is the Poisson demand of `size` periods,
    or a retailer's binomial part of `size` demands.
    """

    formula: sp.Expr
    law: Law
    size: sp.Expr
    relation: Relation
    k: sp.Expr


def is_analytic(factor: sp.Expr) -> bool:
    """Return whether a factor is of a kind that occurs in a written-out probability, and that Z3 cannot handle.

    These are e, exp, factorials, binomial coefficients, gamma functions, Poisson terms, powers of any of them, and
    powers whose exponent is not a fixed integer. Only the outermost operation is looked at.
    """
    if isinstance(factor, sp.Pow):
        return not factor.exp.is_Integer or isinstance(factor.base, ANALYTIC)
    return isinstance(factor, ANALYTIC)


@cache
def recognise_probability(product: sp.Expr) -> Probability:
    """Return the Poisson or binomial probability of which a product is a rational multiple, or raise Unsupported.

    For example, exp(−λ_i t) (λ_i t)^k / k! is the probability that t periods at installation i have a demand of k.
    """
    requirements: list[sp.Basic] = []
    form = _normal_form(product, requirements)
    for rate in sorted(product.atoms(n.rate), key=str):
        for candidate in _candidates(form, rate):
            coefficient = _rational_quotient(form, candidate.formula)
            if coefficient is not None:
                return Probability(
                    coefficient=coefficient,
                    law=candidate.law,
                    site=rate.args[0],
                    size=candidate.size,
                    relation=candidate.relation,
                    k=candidate.k,
                    requirements=(*requirements, candidate.size >= 0),
                )
    raise Unsupported(f"{product} is no Poisson or binomial probability")


def _candidates(form: NormalForm, rate: sp.Expr) -> list[_Candidate]:
    """Return the probabilities, at the installation with this demand `rate`, that a product might be a multiple of.

    `form` gives the exponent of each base in the product. An incomplete gamma function suggests a Poisson tail, a power
    of e suggests a Poisson P(D = k), and otherwise the factorials suggest binomial probabilities.
    """
    factorials = {base.args[0]: power for base, power in form.items() if isinstance(base, sp.factorial)}
    in_denominator = [argument for argument, power in factorials.items() if power == -1]
    in_numerator = [argument for argument, power in factorials.items() if power == 1]
    gammas = [base for base in form if isinstance(base, sp.lowergamma | sp.uppergamma)]
    mean = gammas[0].args[1] if gammas else -form.get(sp.E, sp.Integer(0))
    periods = sp.cancel(mean / rate)

    if gammas and is_whole(periods):
        k = gammas[0].args[0]
        relation: Relation = "ge" if isinstance(gammas[0], sp.lowergamma) else "lt"
        return [_Candidate(gammas[0] / sp.factorial(k - 1), "poisson", periods, relation, k)]

    if mean != 0 and is_whole(periods):
        candidates = [_Candidate(Poisson(mean, k), "poisson", periods, "eq", k) for k in in_denominator]
        return [*candidates, _Candidate(sp.exp(-mean), "poisson", periods, "eq", sp.Integer(0))]

    theta = rate / n.rate(0)
    if theta == 1:
        return []
    return [
        _Candidate(sp.binomial(size, k) * theta**k * (1 - theta) ** (size - k), "binomial", size, "eq", k)
        for size in in_numerator
        for k in in_denominator
    ]


def _rational_quotient(form: NormalForm, divisor: sp.Expr) -> sp.Expr | None:
    """Return the product with this normal form divided by `divisor`, if the result is rational, and otherwise None.

    The normal form maps each base to its exponent, as {λ: k, k!: −1} does for λ^k / k!. The result is rational if all
    exponentials, factorials and variable exponents cancel.
    """
    divisor_form = _normal_form(divisor, [])
    quotient = {
        base: sp.expand(form.get(base, 0) - divisor_form.get(base, 0)) for base in form.keys() | divisor_form.keys()
    }
    if all(power == 0 or (power.is_Integer and not is_analytic(base)) for base, power in quotient.items()):
        return sp.Mul(*(base**power for base, power in quotient.items()))
    return None


def _normal_form(product: sp.Expr, requirements: list[sp.Basic]) -> NormalForm:
    """Return a product as a dict from each base to its exponent: exp(−λ) λ^k / k! gives {e: −λ, λ: k, k!: −1}.

    The conditions under which the product has a value are appended to `requirements`.
    """
    form: NormalForm = defaultdict(lambda: sp.Integer(0))
    for factor in sp.Mul.make_args(product):
        _multiply_form(form, factor, sp.Integer(1), requirements)
    return {base: sp.expand(power) for base, power in form.items() if base != 1 and sp.expand(power) != 0}


def _multiply_form(form: NormalForm, factor: sp.Expr, power: sp.Expr, requirements: list[sp.Basic]) -> None:
    """Multiply `form`, a dict from bases to exponents, in place by `factor ** power`, split into irreducible bases.

    The conditions under which that has a value are appended to `requirements`. Raise Unsupported for a factor that
    cannot be split, such as a square root.
    """
    if isinstance(factor, Poisson):
        mean, k = factor.args
        for part, exponent in ((sp.exp(-mean), 1), (mean, k), (sp.factorial(k, evaluate=False), -1)):
            _multiply_form(form, part, exponent * power, requirements)
    elif isinstance(factor, sp.binomial):
        size, k = factor.args
        for argument, exponent in ((size, 1), (k, -1), (size - k, -1)):
            _multiply_form(form, sp.factorial(argument, evaluate=False), exponent * power, requirements)
    elif isinstance(factor, sp.factorial | sp.gamma):
        shift = 1 if isinstance(factor, sp.gamma) else 0  # Γ(x) = (x − 1)!
        argument = sp.expand(factor.args[0] - shift)
        if not power.is_Integer or not is_whole(argument):
            raise Unsupported(f"{factor} is not a plain factorial")
        if power > 0:  # The reciprocal of a factorial always has a value: it is 0 below zero.
            requirements.append(argument >= 0)
        form[sp.factorial(argument, evaluate=False)] += power
    elif isinstance(factor, sp.lowergamma | sp.uppergamma):
        requirements.append(factor.args[0] >= 1)
        form[factor] += power
    elif isinstance(factor, sp.exp) or factor is sp.E:
        form[sp.E] += factor.as_base_exp()[1] * power
    elif isinstance(factor, sp.Pow) and isinstance(factor.base, ANALYTIC) and factor.exp.is_Integer:
        _multiply_form(form, factor.base, factor.exp * power, requirements)
    else:
        base, exponent = factor.as_base_exp()
        if not is_whole(exponent * power) or any(map(is_analytic, sp.preorder_traversal(base))):
            raise Unsupported(f"{factor} is not a whole power")
        is_nonzero = sp.Ne(base, 0, evaluate=False)
        requirements.append(sp.Or(is_nonzero, exponent * power >= 0, evaluate=False))
        requirements.append(sp.Or(is_nonzero, exponent >= 0, evaluate=False))
        for part in sp.Mul.make_args(sp.factor(base)):
            irreducible, multiplicity = (part, 1) if part.is_Number else part.as_base_exp()
            form[irreducible] += multiplicity * exponent * power
