"""From a sum of terms to one Z3 expression about a single path of demand, whose mean is that sum.

The independent factors of each term are laid end to end on the path, and the sums are carried out. A sum that cannot
be carried out is compared term by term: its index becomes a free variable that all terms share.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, permutations, product

import sympy as sp
import z3

from .indices import carry_out_sums, linear_root, time_index_ids
from .terms import RandomFactor, Term
from .world import ONE, ZERO, Expression, Expressions, Unsupported, depends, largest, simplified

# These limits trade the reach of the prover against the time that it spends on a formula that is wrong.
MOST_ATTEMPTS = 12
MOST_RANDOM_FACTORS = 6


def pathwise_sums(
    terms: list[Term], shared_indices: tuple[sp.Symbol, ...], may_compare_by_time: bool
) -> Iterator[Expression]:
    """Yield Z3 expressions about one path of demand, each of which has the sum of the terms as its mean.

    A path is one outcome of all demand: how many demands each period has, and which retailer each belongs to. A term is
    a product of probabilities and means, perhaps summed over indices, and each such factor gets its own part of the
    path.

    So if any of them is zero on every path, the sum is zero. They differ in the order in which each term's independent
    factors lie on the path. The sums over the `shared_indices` are not carried out. If there are none and
    `may_compare_by_time` is set, one sum over time may be left instead. An index that is left is a free variable, and
    the mean is then to be summed over it.
    """
    factor_counts = sorted({len(term.random_factors) for term in terms}, reverse=True)
    if factor_counts and factor_counts[0] > MOST_RANDOM_FACTORS:
        raise Unsupported("there are too many independent demands")
    # All terms with the same number of random factors are arranged in the same order.
    for orders in islice(product(*(permutations(range(count)) for count in factor_counts)), MOST_ATTEMPTS):
        order_by_count = dict(zip(factor_counts, orders, strict=True))
        placed_terms = [
            placed for term in terms if (placed := _place_on_path(term, order_by_count[len(term.random_factors)]))
        ]
        if len(placed_terms) < len(terms):
            continue
        attempts = list(_ways_to_remove_sums(placed_terms, shared_indices, may_compare_by_time))
        if not attempts:  # The order of the factors seldom decides which sums can be carried out.
            return
        for attempt in attempts:
            yield z3.Sum([ZERO, *(z3.If(z3.And(*term.guards), term.factor, ZERO) for term in attempt)])


def _likely_order(random_factor: RandomFactor) -> tuple[bool, ...]:
    """Return a sort key that puts a term's independent factors in the order on the path that most often gives a proof.

    A factor is one probability or mean in a product. The path is the sequence of all periods and their demands, of
    which each factor is given a separate stretch.

    By priority: factors with no fixed end go last, those tied to the starting position Y go first, those of length one
    go later, and those that depend on periods go after those that depend only on whose the demands are.
    """
    lengths = [stretch.length for stretch in (random_factor.periods, random_factor.demands) if stretch]
    is_endless = any(length is None for length in lengths)
    has_length_one = not is_endless and simplified(lengths[0]).eq(ONE)
    return is_endless, not random_factor.follows_y, has_length_one, bool(random_factor.periods)


def _place_on_path(term: Term, order: tuple[int, ...]) -> Term | None:
    """Return the term with its independent factors laid end to end on the demand path, from period 0 and demand 0.

    A factor is one probability or mean in a product. For P(D = 1) P(D = 2), the first is read from period 0 and the
    second from period 1, which makes the product the probability of a single event.

    `order` is a permutation that is applied to the likeliest order of the factors. Return None if a factor would have
    to follow one that has no fixed end. Any order gives the same mean, since the periods are independent and alike, and
    so are the retailers to which the demands belong.
    """
    random_factors = sorted(term.random_factors, key=_likely_order)
    starts: list[tuple[Expression, Expression]] = []  # The variable for the start of each stretch, and its value.
    next_free: list[Expression | None] = [ZERO, ZERO]  # The next unused period, and the next unused demand.
    times = term.times
    for place in order:
        random_factor = random_factors[place]
        if random_factor.periods:  # Only the times of the last such factor are kept.
            offsets = random_factor.times or (ZERO,)
            times = (*term.times, *(random_factor.periods.start + offset for offset in offsets))
        for axis, stretch in enumerate((random_factor.periods, random_factor.demands)):
            if stretch is None:
                continue
            start = next_free[axis]
            if start is None:
                return None
            starts.append((stretch.start, start))
            next_free[axis] = None if stretch.length is None else start + z3.substitute(stretch.length, *starts)
    return replace(term, times=times).substituted(*starts) if starts else term


def _ways_to_remove_sums(
    terms: list[Term], shared_indices: tuple[sp.Symbol, ...], may_compare_by_time: bool
) -> Iterator[list[Term]]:
    """Yield versions of a list of terms in which each sum is either carried out or is to be compared term by term.

    A sum is carried out when it is replaced by its closed form. One that is left has its index replaced by a free
    variable that all terms share, so that Z3 can compare the summands at each value of it.

    If there are `shared_indices`, the sums over those are left. Otherwise all sums are carried out if they can be.
    Failing that, and if `may_compare_by_time`, each term may keep one sum, and three ways to align those over a common
    time variable are yielded. Nothing is yielded if none of this works.
    """
    if shared_indices:
        converted = [shared for term in terms if (shared := _with_shared_indices(term, shared_indices))]
        if len(converted) == len(terms) and _keeps_order_of_summation(terms, converted):
            yield converted
        return

    fully_summed = [carry_out_sums(term) for term in terms]
    if not any(term.indices for term in fully_summed):
        yield fully_summed
        return
    if not may_compare_by_time:
        return

    all_time_ids = set().union(*map(time_index_ids, terms))
    summed_but_for_time = [carry_out_sums(term, time_index_ids(term) or all_time_ids) for term in terms]
    versions = (summed_but_for_time, fully_summed)
    single_sum_versions = [version for version in versions if all(len(term.indices) <= 1 for term in version)]
    sound_versions = [version for version in single_sum_versions if _keeps_order_of_summation(terms, version)]
    if sound_versions:
        yield _over_common_time(sound_versions[0], align_sums=True, align_single_terms=True)
        yield _over_common_time(sound_versions[0], align_sums=True, align_single_terms=False)
        yield _over_common_time(sound_versions[0], align_sums=False, align_single_terms=False)


def _with_shared_indices(term: Term, symbols: tuple[sp.Symbol, ...]) -> Term | None:
    """Return the term with its sums over `symbols` turned into free variables, and its other sums put in closed form.

    Indices are matched by name, and all terms get the same Z3 variable for a name, so that their summands can be
    compared. A term that has no sum over one of the names counts only where that variable is zero. Return None if
    another sum has no closed form that is found, or if two of the term's indices have the same name.
    """
    unused_variables = {symbol.name: z3.Int(f"the index {symbol.name}") for symbol in symbols}
    # Z3 makes a fresh variable's name unique with a suffix, as in "k!12".
    names_by_id = {index.get_id(): index.decl().name().split("!")[0] for index in term.indices}
    term = carry_out_sums(term, [id for id, name in names_by_id.items() if name in unused_variables])
    pairs = []
    for index in term.indices:
        name = names_by_id[index.get_id()]
        if name not in unused_variables:
            return None
        pairs.append((index, unused_variables.pop(name)))
    if pairs:
        term = term.substituted(*pairs)
    return replace(term, guards=(*term.guards, *(variable == 0 for variable in unused_variables.values())))


def _over_common_time(terms: list[Term], align_sums: bool, align_single_terms: bool) -> list[Term]:
    """Return each term as a function of one common time variable, such that its sum over all times is the term.

    Each term has at most one summation index. That index becomes the time itself or, with `align_sums`, is shifted so
    that the time is the last period on which the term depends. The terms of one sum are all shifted alike, since only
    together need they converge. A term with no index counts at a single time: −1 or, with `align_single_terms`, its
    last period.
    """
    time = z3.Int("the time")
    value_by_index_id: dict[int, Expression] = {}
    timed_terms = []
    for term in terms:
        if term.indices:
            index = term.indices[0]
            value = value_by_index_id.setdefault(
                index.get_id(), _index_for_last_period(term, time) if align_sums else time
            )
            timed_terms.append(term.substituted((index, value)))
        else:
            period_count = largest(term.times) if align_single_terms and term.times else ZERO
            timed_terms.append(replace(term, guards=(*term.guards, period_count - 1 == time)))
    return timed_terms


def _index_for_last_period(term: Term, time: Expression) -> Expression:
    """Return the value of a term's only summation index at which the last period that the term depends on is `time`.

    Periods count from 0, so for a term in the demand of k + 2 periods that value of k is `time` − 1. If it cannot be
    solved for, return `time`.
    """
    (index,) = term.indices
    period_counts = [count for count in term.times if depends(count, index)] or [index + 1]
    latest = period_counts[0]
    for count in period_counts[1:]:
        if z3.is_true(simplified(count >= latest)):
            latest = count
    root = linear_root(latest - time - 1, index)
    return time if root is None else root.value


def _keeps_order_of_summation(before: list[Term], after: list[Term]) -> bool:
    """Return whether it is still sound to compare infinite sums term by term, after some sums were carried out.

    `before` and `after` list the same terms, before and after those sums were replaced by their closed forms. The terms
    that come from one infinite sum may cancel each other, and then need not converge one by one. So either they must
    have the same factor, and cannot cancel, or those that still have a sum must be added up in one order: all still
    over that index, or all over the same other infinite indices.
    """
    for endless_id in {index.get_id() for term in before for index in term.endless_indices}:
        pairs = [(old, new) for old, new in zip(before, after, strict=True) if endless_id in _ids(old.endless_indices)]
        factors = [old.factor for old, _ in pairs]
        if all(factor.eq(factors[0]) for factor in factors):
            continue
        unfinished = [new for _, new in pairs if new.indices]
        if all(endless_id in _ids(term.indices) for term in unfinished):
            continue
        common_ids = _ids(unfinished[0].indices)
        if all(_ids(term.indices) == common_ids and common_ids <= _ids(term.endless_indices) for term in unfinished):
            continue
        return False
    return True


def _ids(indices: Expressions) -> set[int]:
    """Return the set of the numbers by which Z3 identifies these variables."""
    return {index.get_id() for index in indices}
