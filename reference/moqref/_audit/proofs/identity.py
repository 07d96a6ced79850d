"""Whether two formulas are equal for all parameters, and if that is not shown, where they may differ."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, permutations, product

import sympy as sp
import z3

from moqref_derivations.machinery.record import Formula
from moqref_derivations.machinery.steps import Proposition, Step

from .congruence import Goal
from .indices import root, summed, timed
from .solver import z3_turn
from .terms import Draw, Expander, StepsOf, Term
from .witness import Witness, smallest_witness
from .world import ONE, ZERO, Expression, Path, Unsupported, World, depends, largest, simplified

MOST_ATTEMPTS, MOST_DRAWS = 12, 6


@dataclass
class Answer:
    """`holds` is True only if Z3 found the opposite unsatisfiable. An answer of "unknown" leaves it False."""

    holds: bool = False
    given: set[str] = field(default_factory=set)
    lemmas: set[tuple[str, int]] = field(default_factory=set)
    witness: Witness | None = None


def _over_one_divisor(terms: list[Term], expander: Expander, path: Path) -> list[Term]:
    """Terms whose sum is zero only if that of these is, and that have no divisor."""
    divided, others = [term for term in terms if term.divisors], [term for term in terms if not term.divisors]
    if not divided:
        return terms
    (divisor, *more) = (divisor for term in divided for divisor in term.divisors)
    if len(more) >= len(divided) or any(other.key != divisor.key for other in more):
        raise Unsupported("there are several divisors")
    expander.world.require(path, divisor.positive)
    cleared = [replace(term, divisors=()) for term in divided]
    # The other terms are multiplied by the divisor, but only in the cases in which some term is divided by it.
    where = z3.Or(*(z3.And(*divisor.cases) for term in divided for divisor in term.divisors))
    for term in others:
        cleared.append(replace(term, guards=(*term.guards, z3.Not(where))))
        if expander.may(*path, where, *term.guards):
            inside = replace(term, guards=(*term.guards, where))
            cleared += [inside * own for own in expander.expand(*divisor.value, path)]
    return cleared


def _likely_order(draw: Draw) -> tuple[bool, ...]:
    lengths = [stretch.length for stretch in (draw.periods, draw.demands) if stretch]
    is_endless = any(length is None for length in lengths)
    return is_endless, not draw.follows_y, not is_endless and simplified(lengths[0]).eq(ONE), bool(draw.periods)


def _placed(term: Term, order: tuple[int, ...]) -> Term | None:
    """The term with its draws on consecutive stretches of the path, or None if one would follow an endless one.

    They are independent in any order, since the periods are independent and alike, and so are the demands' owners.
    """
    draws = sorted(term.draws, key=_likely_order)
    pairs: list[tuple[Expression, Expression]] = []
    ends: list[Expression | None] = [ZERO, ZERO]
    times = term.times
    for draw in (draws[place] for place in order):
        if draw.periods:
            times = (*term.times, *(draw.periods.start + t for t in draw.times or (ZERO,)))
        for which, stretch in enumerate((draw.periods, draw.demands)):
            if stretch:
                if (start := ends[which]) is None:
                    return None
                pairs.append((stretch.start, start))
                ends[which] = None if stretch.length is None else start + z3.substitute(stretch.length, *pairs)
    return replace(term, times=times).substituted(*pairs) if pairs else term


def _last_period(term: Term, time: Expression) -> Expression:
    """The value of a term's index for which the last period that it looks at is `time`, or else that time itself."""
    (index,) = term.indices
    last, *others = [t for t in term.times if depends(t, index)] or [index + 1]
    for other in others:
        last = other if z3.is_true(simplified(other >= last)) else last
    return found[1] if (found := root(last - time - 1, index)) else time


def _by_time(terms: list[Term], aligned: bool, place_constants: bool) -> list[Term]:
    """Each term as a function of the time, whose sum over all times is the term.

    The terms of one sum are shifted together, since only together need they converge.
    """
    time, placed, shifts = z3.Int("the time"), [], dict[int, Expression]()
    for term in terms:
        if term.indices:
            value = shifts.setdefault(term.indices[0].get_id(), _last_period(term, time) if aligned else time)
            placed.append(term.substituted((term.indices[0], value)))
        else:
            end = largest(term.times) if place_constants and term.times else ZERO
            placed.append(replace(term, guards=(*term.guards, end - 1 == time)))
    return placed


def _by_name(term: Term, symbols: tuple[sp.Symbol, ...]) -> Term | None:
    """The term as a function of the indices with these names, with its other sums carried out.

    A term that has no sum over one of them counts where that index is zero.
    """
    shared = {symbol.name: z3.Int(f"the index {symbol.name}") for symbol in symbols}
    names = {index.get_id(): index.decl().name().split("!")[0] for index in term.indices}
    term = summed(term, [id for id, name in names.items() if name in shared])
    pairs = [(index, shared.pop(names[index.get_id()], None)) for index in term.indices]
    if any(value is None for _, value in pairs):
        return None
    term = term.substituted(*pairs) if pairs else term
    return replace(term, guards=(*term.guards, *(index == 0 for index in shared.values())))


def _stay_in_step(before: list[Term], after: list[Term]) -> bool:
    """Whether the terms of each infinite sum are still added up in one order, now that some sums are carried out.

    Terms that can cancel need not converge each by itself. Terms with the same factor cannot cancel.
    """
    for endless in {index.get_id() for term in before for index in term.endless}:
        own = [(old, new) for old, new in zip(before, after, strict=True) if endless in _ids(old.endless)]
        left = [(_ids(new.indices), _ids(new.endless)) for _, new in own if new.indices]
        if not (
            all(old.factor.eq(own[0][0].factor) for old, _ in own)
            or all(endless in indices for indices, _ in left)
            or all(indices == left[0][0] and indices <= unbounded for indices, unbounded in left)
        ):
            return False
    return True


def _ids(indices: Path) -> set[int]:
    return {index.get_id() for index in indices}


def _without_sums(terms: list[Term], over: tuple[sp.Symbol, ...], by_time: bool) -> Iterator[list[Term]]:
    """The terms with every sum carried out, or else with some left, which are to be compared term by term."""
    if over:
        named = [own for term in terms if (own := _by_name(term, over))]
        if len(named) == len(terms) and _stay_in_step(terms, named):
            yield named
        return
    done = [summed(term) for term in terms]
    if not any(term.indices for term in done):
        yield done
    elif by_time:
        anywhere = set().union(*map(timed, terms))
        kept = [summed(term, timed(term) or anywhere) for term in terms]
        single = [own for own in (kept, done) if all(len(term.indices) <= 1 for term in own)]
        for left in [own for own in single if _stay_in_step(terms, own)][:1]:
            for aligned, place_constants in ((True, True), (True, False), (False, False)):
                yield _by_time(left, aligned, place_constants)


def _differences(terms: list[Term], over: tuple[sp.Symbol, ...], by_time: bool) -> Iterator[Expression]:
    """Statements about one path, the mean of each of which is the sum of the terms."""
    counts = sorted({len(term.draws) for term in terms}, reverse=True)
    if counts and counts[0] > MOST_DRAWS:
        raise Unsupported("there are too many independent demands")
    for orders in islice(product(*(permutations(range(count)) for count in counts)), MOST_ATTEMPTS):
        order = dict(zip(counts, orders, strict=True))
        if len(placed := [own for term in terms if (own := _placed(term, order[len(term.draws)]))]) == len(terms):
            attempts = list(_without_sums(placed, over, by_time))
            if not attempts:  # the order of the draws seldom decides which sums can be carried out
                return
            for attempt in attempts:
                yield z3.Sum([ZERO, *(z3.If(z3.And(*term.guards), term.factor, ZERO) for term in attempt)])


@z3_turn()
def compare(
    steps_of: StepsOf,
    claim: Formula | Proposition,
    goal: Goal,
    step: Step,
    assume: sp.Basic = sp.true,
    is_own: bool = False,
    find_witness: bool = False,
) -> Answer:
    """A goal in a claim's arguments, wherever the claim is made and `assume` holds. The step says how to read it.

    Comparing term by term is sound if all infinite sums, but at most one, are known to converge. That one then does
    too. The sums are taken to converge if the step `is_own` to the claim's derivation.
    """
    world, arguments = World(claim.each_retailer), {symbol: z3.Int(symbol.name) for symbol in claim.ranges}
    scope = arguments | {symbol: z3.Int(symbol.name) for symbol in goal.indices}
    endless = sum(limit.has(sp.oo, -sp.oo) for own in step.expression.atoms(sp.Sum) for limit in own.limits)
    result = Answer()
    try:
        world.facts.append(world.domain(claim, scope))
        if assume is not sp.true:
            world.facts.append(world.exact(assume, scope, ()))
            if world.asking(z3.BoolVal(True)).check() != z3.sat:
                return result  # anything holds on an empty range
        path: Path = ()
        for condition in goal.conditions:
            path += (world.exact(condition, scope, path),)
        expander = Expander(world, step, steps_of, (claim.id, tuple(arguments.values())) if is_own else None)
        terms = expander.expand(goal.left, scope, path)
        terms += [replace(term, factor=-term.factor) for term in expander.expand(goal.right, scope, path)]
        if goal.at_most and any(term.divisors for term in terms):
            raise Unsupported("an inequality has a divisor")
        terms = _over_one_divisor(terms, expander, path)
        undefined = z3.Not(z3.And(*world.obligations))
        if world.obligations and world.asking(undefined).check() != z3.unsat:
            return Answer(witness=smallest_witness(world, undefined, arguments) if find_witness else None)
        for difference in islice(_differences(terms, step.over, is_own or endless <= 1), MOST_ATTEMPTS):
            fails = z3.And(*path, difference > 0 if goal.at_most else difference != 0)
            if world.asking(fails).check() == z3.unsat:
                return Answer(True, expander.given, expander.lemmas)
            if find_witness and not result.witness:
                result.witness = smallest_witness(world, fails, arguments)
    except (Unsupported, z3.Z3Exception):
        pass
    return result
