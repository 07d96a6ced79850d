"""The terms into which the prover expands a formula. Each is the mean of a statement about the random variables."""

from dataclasses import dataclass, replace

import sympy as sp
import z3

from .world import ONE, Expression, Expressions, Scope, Unsupported


@dataclass(frozen=True)
class Stretch:
    """A run of consecutive periods, or of consecutive demands, on which one probability or mean depends.

    `start` is a Z3 variable for the number of periods or demands before it. It gets its value when the stretches of a
    product's factors are laid end to end. `length` is None if the stretch has no fixed end.
    """

    start: Expression
    length: Expression | None


@dataclass(frozen=True)
class RandomFactor:
    """The part of the demand path on which one probability or mean in a product depends.

    It depends on the size of the demand in some `periods`, and on which retailer each of some `demands` belongs to.
    Either may be None. `times` are the numbers of periods, from its start, after which it uses the demand so far.
    `follows_y` says that it is tied to the starting position Y, and so probably belongs at the start of the path.
    """

    periods: Stretch | None
    demands: Stretch | None
    times: Expressions
    follows_y: bool


@dataclass(frozen=True)
class Divisor:
    """A probability or a rate by which a term is divided.

    `key` is the quantity with its arguments as text, by which equal divisors are recognised. `scope` gives the Z3
    values of the symbols in `quantity`. Where the condition `is_positive` holds, the quantity is known to be positive.
    `cases` are the conditions under which the term is divided by it, without those that involve an index of a sum.
    """

    key: str
    quantity: sp.Expr
    scope: Scope
    is_positive: Expression
    cases: Expressions


@dataclass(frozen=True)
class Term:
    """One term of an expanded formula. Its value is

        (the sum over all whole values of the `indices` of E[`factor` × 1{all `guards` hold}]) / (the `divisors`).

    The factor and the guards are Z3 expressions in the parameters, the starting position Y and the path of demand. The
    `random_factors` depend on stretches of the path that do not overlap, so they are independent. `reads_y` says that
    one factor depends on Y, and no second one may. `times` are the numbers of periods after which the term uses the
    demand so far, and serve to align sums over time. `endless_indices` are the indices of infinite sums. They stay
    listed when their sums have been carried out.
    """

    factor: Expression
    guards: Expressions = ()
    indices: Expressions = ()
    random_factors: tuple[RandomFactor, ...] = ()
    reads_y: bool = False
    times: Expressions = ()
    divisors: tuple[Divisor, ...] = ()
    endless_indices: Expressions = ()

    def __mul__(self, other: "Term") -> "Term":
        """Return the product of two terms as one term. Raise Unsupported if both depend on the starting position Y."""
        if self.reads_y and other.reads_y:
            raise Unsupported("the formula is not linear in α")
        random_factors = self.random_factors + other.random_factors
        if any(term.reads_y and not term.random_factors for term in (self, other)):
            random_factors = tuple(replace(random_factor, follows_y=True) for random_factor in random_factors)
        if self.factor is ONE:
            factor = other.factor
        elif other.factor is ONE:
            factor = self.factor
        else:
            factor = self.factor * other.factor
        return Term(
            factor=factor,
            guards=self.guards + other.guards,
            indices=self.indices + other.indices,
            random_factors=random_factors,
            reads_y=self.reads_y or other.reads_y,
            times=self.times + other.times,
            divisors=self.divisors + other.divisors,
            endless_indices=self.endless_indices + other.endless_indices,
        )

    def substituted(self, *pairs: tuple[Expression, Expression]) -> "Term":
        """Return the term with each (variable, value) pair substituted in its factor, its guards and its times."""
        guards = (z3.substitute(z3.And(*self.guards), *pairs),) if self.guards else ()
        factor = z3.substitute(self.factor, *pairs)
        times = tuple(z3.substitute(time, *pairs) for time in self.times)
        return replace(self, factor=factor, guards=guards, times=times)
