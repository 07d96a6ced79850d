"""Whether two formulas are equal for all parameters, and if that is not shown, where they may differ."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, permutations, product
from typing import Any

import sympy as sp
import z3

from moqref_derivations import events
from moqref_derivations.record import Formula

from .indices import moments, root, summed, timed
from .terms import CONVERGE, INDEPENDENT, ONE, Expander, Term
from .witness import Witness, smallest_witness
from .world import Expression, Unsupported, World, depends, largest, simplified

TIME = z3.Int("time")
MOST_ATTEMPTS = 12


@dataclass
class Comparison:
    """`equal` is True only if Z3 found the opposite unsatisfiable. An answer of "unknown" leaves it False."""

    equal: bool = False
    given: set[str] = field(default_factory=set)
    lemmas: set[str] = field(default_factory=set)
    witness: Witness | None = None


def _over_one_divisor(terms: list[Term], expander: Expander) -> list[Term]:
    """Terms whose sum is zero only if that of these is, and that have no divisor."""
    divided, others = [term for term in terms if term.divisors], [term for term in terms if not term.divisors]
    if not divided:
        return terms
    (divisor, *more) = (divisor for term in divided for divisor in term.divisors)
    if len(more) >= len(divided) or any(other.key != divisor.key for other in more):
        raise Unsupported("there are several divisors")
    expander.world.require((), divisor.positive)
    cleared = [replace(term, divisors=()) for term in divided]
    # The other terms are multiplied by the divisor, but only in the cases in which some term is divided by it.
    where = z3.Or(*(z3.And(*divisor.cases) for term in divided for divisor in term.divisors))
    for term in others:
        cleared.append(replace(term, guards=(*term.guards, z3.Not(where))))
        if expander.may(where, *term.guards):
            inside = replace(term, guards=(*term.guards, where))
            cleared += [inside * own for own in expander.expand(*divisor.value, ())]
    return cleared


def _last_period(term: Term) -> Expression:
    """The value of a term's index for which the last period that it looks at is TIME, or else TIME itself."""
    (index,) = term.indices
    last, *others = [t for t in moments(term) if depends(t, index)] or [index + 1]
    for other in others:
        last = other if z3.is_true(simplified(other >= last)) else last
    return found[1] if (found := root(last - TIME - 1, index)) else TIME


def _by_time(terms: list[Term], aligned: bool, place_constants: bool) -> list[Term]:
    """Each term as a function of TIME, whose sum over all times is the term.

    The terms of one sum are shifted together, since only together need they converge.
    """
    shifts: dict[int, Expression] = {}
    placed = []
    for term in terms:
        if term.indices:
            value = shifts.setdefault(term.indices[0].get_id(), _last_period(term) if aligned else TIME)
            placed.append(replace(term.substituted((term.indices[0], value)), indices=()))
        else:
            end = largest(moments(term)) if place_constants and moments(term) else z3.IntVal(0)
            placed.append(replace(term, guards=(*term.guards, end - 1 == TIME)))
    return placed


def _without_sums(terms: list[Term], by_time: bool) -> Iterator[list[Term]]:
    """The terms with every sum carried out, or else with one sum over time left, to be compared time by time."""
    done = [summed(term) for term in terms]
    if not any(term.indices for term in done):
        yield done
    elif by_time:
        anywhere = set().union(*map(timed, terms))
        kept = [summed(term, timed(term) or anywhere) for term in terms]
        for left in [own for own in (kept, done) if all(len(term.indices) <= 1 for term in own)][:1]:
            for aligned, place_constants in ((True, True), (True, False), (False, False)):
                yield _by_time(left, aligned, place_constants)


def _pointwise(term: Term, order: tuple[int, ...], world: World) -> Expression:
    """The term's value, with its draws taken from consecutive periods. They are independent in any order."""
    draws = sorted(term.draws, key=lambda draw: (not draw.follows_y, simplified(draw.periods).eq(ONE)))
    pairs, ends = [], dict[str, Expression]()
    for draw in (draws[place] for place in order):
        total = world.stream(events.total, draw.site)
        start = ends.get(total.name(), z3.IntVal(0))
        ends[total.name()] = end = simplified(start + draw.periods)
        pairs.append((draw.value, total(end) - total(start)))
    value = z3.If(z3.And(*term.guards), term.factor, 0)
    return z3.substitute(value, *pairs) if pairs else value


def _differences(terms: list[Term], world: World, by_time: bool) -> Iterator[Expression]:
    """Statements about values, the mean of each of which is the sum of the terms."""
    counts = sorted({len(term.draws) for term in terms}, reverse=True)
    if counts and counts[0] > 6:
        raise Unsupported("there are too many independent demands")
    attempts = list(_without_sums(terms, by_time))
    for orders in product(*(permutations(range(count)) for count in counts)):
        order = dict(zip(counts, orders, strict=True))
        for attempt in attempts:
            yield z3.Sum([z3.IntVal(0), *(_pointwise(term, order[len(term.draws)], world) for term in attempt)])


def compare(
    formula: Formula,
    left: sp.Expr,
    right: sp.Expr,
    assume: sp.Basic = sp.true,
    for_any: tuple[Any, ...] = (),
    find_witness: bool = False,
    by_time: bool = True,
) -> Comparison:
    """Two expressions in a formula's arguments, wherever the formula claims to hold and `assume` does.

    Comparing `by_time` is sound if all infinite sums, but at most one, are known to converge. That one then does too.
    """
    world, scope = World(), {symbol: z3.Int(symbol.name) for symbol in formula.symbols}
    result = Comparison()
    try:
        world.facts.append(world.domain(formula, scope))
        world.facts.append(world.exact(assume, scope, ()))
        if world.asking(z3.BoolVal(True)).check() != z3.sat:
            return result  # anything holds on an empty range
        expander = Expander(world, for_any)
        terms = expander.expand(left, scope, ())
        terms += [replace(term, factor=-term.factor) for term in expander.expand(right, scope, ())]
        terms = _over_one_divisor(terms, expander)
        has_series = left.has(sp.oo, -sp.oo) or right.has(sp.oo, -sp.oo) or "renewal" in expander.lemmas
        undefined = z3.Not(z3.And(*world.obligations))
        if world.asking(undefined).check() != z3.unsat:
            return Comparison(witness=smallest_witness(world, undefined, scope) if find_witness else None)
        for difference in islice(_differences(terms, world, by_time), MOST_ATTEMPTS):
            if world.asking(difference != 0).check() == z3.unsat:
                several = {INDEPENDENT} if any(len(term.draws) > 1 for term in terms) else set()
                return Comparison(
                    True, expander.given | several | ({CONVERGE} if has_series else set()), expander.lemmas
                )
            if find_witness and not result.witness:
                result.witness = smallest_witness(world, difference != 0, scope)
    except (Unsupported, z3.Z3Exception):
        pass
    return result
