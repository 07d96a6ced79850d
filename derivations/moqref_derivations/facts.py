"""What the proofs take as given: the model, and a few principles of mathematics. None is a formula of the paper."""

import sympy as sp

from .events import OF_THE_PATH, OF_THE_START, Mean, Pr, X, Y, Y_above, own, total
from .machinery.record import cases
from .machinery.steps import Fact
from .policy import after_order
from .symbols import lam0, rate, stationary

# The prover's own translation rests on these.
INDEPENDENT = "The demands of different periods are independent and have the same law, with a finite mean λ_0 > 0."
THINNING = "Each demand is retailer i's with probability λ_i/λ_0, independently of all else, so its part is binomial."
STATE = "α is a law on the states, and the position Y is independent of the demand after it."
LAW = "The law of demand has formulas for its terms, its tail and its shortfall, which have findings of their own."
POISSON = "The demand of t periods is Poisson with mean λ t."
GAMMA = "The upper tail of a Poisson law is the regularised incomplete gamma function."
CONVERGE = "The infinite sums in the derivation's own steps converge absolutely, so their order does not matter."
CUT = "Each series that is cut has a rest within the bound that stands beside it."
INDUCTION = "Induction: a formula holds everywhere if it holds wherever it does for all smaller arguments."


def equality(text: str, left: sp.Expr, right: sp.Expr) -> Fact:
    """Return a principle, stated by `text`, that lets a step replace the expression `left` by `right`."""
    return Fact(text, lambda e: e.xreplace({left: right}))


def _one_period_on(e: sp.Expr) -> sp.Expr:
    """Return the expression with the position Y replaced by the position after the next order, which has the same law.

    Only probabilities and means in which Y is the sole random variable change. Each α_y becomes the probability that
    the next position is y.
    """
    next_position = after_order(X)
    replacements = {}
    for part in e.atoms(Pr, Mean):
        if part.has(Y) and not part.has(Y_above, *OF_THE_PATH):
            replacements[part] = part.xreplace({Y: next_position})
    for part in e.atoms(stationary):
        replacements[part] = Pr(sp.Eq(next_position, *part.args))
    return e.xreplace(replacements)


STATIONARY = Fact("α is stationary, so the position after the next order has the law α too.", _one_period_on)


def _with_known_means(e: sp.Expr) -> sp.Expr:
    """Return the expression with two kinds of mean worked out, and all others left as they are.

    The mean demand of a fixed number t of periods at i is λ_i t. The mean number of retailer i's demands among r
    demands at the warehouse is λ_i/λ_0 E[r^+], if r depends on the demand only through the warehouse's totals.
    """

    def mean(variable: sp.Expr) -> sp.Expr:
        """Return the mean of one random variable, worked out if it is of one of two kinds, and otherwise unevaluated.

        The demand of a fixed number t of periods at i has the mean λ_i t. Retailer i's part of r demands has the mean
        λ_i/λ_0 E[r^+], if r depends on the demand only through the warehouse's totals.
        """
        if isinstance(variable, total) and not variable.args[1].has(*OF_THE_START, *OF_THE_PATH):
            return rate(variable.args[0]) * variable.args[1]
        if isinstance(variable, own):
            site, count = variable.args
            if all(part.args[0] == 0 for part in count.atoms(*OF_THE_PATH)):
                return rate(site) / lam0 * Mean(sp.Max(count, 0, evaluate=False))
        return Mean(variable)

    return e.replace(Mean, mean)


MEANS = Fact("Means add up: t periods have a mean demand of λ t, and λ_i/λ_0 of any demands are retailer i's in the "
             "mean.", _with_known_means)


def falls(term: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """Return f(k) - f(k + 1), where f is the `term` and k its `index`."""
    return term - term.xreplace({index: index + 1})


def telescoping(term: sp.Expr, index: sp.Symbol) -> Fact:
    """Return the principle that Σ_{k=a}^{b} (f(k) - f(k + 1)) = f(a) - f(b + 1), for the `term` f with the `index` k.

    If b is infinite, the term is taken to tend to zero, and the sum is f(a).
    """

    def collapsed(e: sp.Expr) -> sp.Expr:
        """Return f(a) - f(b + 1) if `e` is the sum of f(k) - f(k + 1) over k from a to b, and any other `e` unchanged.

        f and k are the enclosing function's `term` and `index`. The result is 0 where b < a, and f(a) if b is infinite.
        """
        if not (isinstance(e, sp.Sum) and len(e.limits) == 1 and e.limits[0][0] == index):
            return e
        _, first, last = e.limits[0]
        inner_indices = {variable for inner in term.atoms(sp.Sum) for variable in inner.variables}
        if e.function != falls(term, index) or sp.Tuple(index, first, last).has(*inner_indices):
            return e
        start = term.xreplace({index: first})
        return start if last is sp.oo else cases((start - term.xreplace({index: last + 1}), first <= last), (0, True))

    return Fact("A sum of successive differences is its first term less its last, and an endless one here has terms "
                "that tend to zero.", collapsed)
