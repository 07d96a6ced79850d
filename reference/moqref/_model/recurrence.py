"""The closed classes of the warehouse's Markov chain are found here: the sets of positions that it never leaves.

A table of demand with gaps can make some positions transient, or split the chain into several closed classes.

The chain is watched only when it orders, as in `_engines/arithmetic/undershoot.py`. The depth of a state is its
distance below the highest state. An order at position S_0 - 1 - j has the undershoot j, and leads to the depth
min(j, K), where K is the depth of R. A set of whole numbers is held as a bitset: an integer whose bit k is set if k is
in the set.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from .demand import DemandLaw
from .policy import Rule

_LONGEST_LIST = 8  # items that a message shows in full, so that it stays one short line


def _members(bitset: int) -> Iterator[int]:
    """Return the positions of the bits that are set, in ascending order: 0b1101 gives 0, 2, 3."""
    return (k for k, digit in enumerate(reversed(f"{bitset:b}")) if digit == "1")


@lru_cache(maxsize=8)
def _sums_and_undershoots(weights: tuple[int, ...], state_count: int) -> tuple[int, list[int]]:
    """Return the possible sums of demands below `state_count`, and for each state the possible undershoots from it.

    The states are the warehouse's positions after ordering, from S_0 up. An order at position S_0 - 1 - j has the
    undershoot j. A period's demand can be d if `weights[d]` is not zero. The first result is a bitset, an integer with
    bit k set if the demand of some number of periods (or none) can be k. The second has a bitset for each state, from
    the highest down. Its bit j is set if, from that state, the next order can be placed at position S_0 - 1 - j.
    """
    positive_demands = sum(1 << d for d, weight in enumerate(weights) if weight and d)
    sums = 0
    excesses = 1  # by how much the cumulative demand can exceed `total`, at the first time that it is `total` or more
    undershoots = []
    for total in range(state_count):
        if excesses & 1:  # the cumulative demand can equal `total`, and any demand can follow
            sums |= 1 << total
            excesses |= positive_demands
        excesses >>= 1
        undershoots.append(excesses)  # those of the state S_0 + total, which orders after total + 1 demands
    return sums, undershoots[::-1]


def _capped(bitset: int, cap: int) -> int:
    """Return the bitset of min(j, cap) for all j in `bitset`: the set {0, 3, 5} with a cap of 2 gives {0, 2}.

    A bitset is an integer whose bit j is set if j is in the set.
    """
    below_cap = bitset % (1 << cap)
    return below_cap | (1 << cap) if bitset >> cap else below_cap


def _transitive_closure(successors: list[int]) -> list[int]:
    """Return, for each node of a graph, the bitset of the nodes that it reaches in one or more steps.

    `successors[k]` is the bitset of the nodes that node k reaches in one step. A bitset is an integer whose bit j is
    set if node j is in the set. This is Warshall's algorithm.
    """
    reachable = successors
    for via in range(len(reachable)):
        reachable = [nodes | reachable[via] if nodes >> via & 1 else nodes for nodes in reachable]
    return reachable


@lru_cache(maxsize=4096)
def _closed_depths(weights: tuple[int, ...], state_count: int, reset_depth: int) -> list[int]:
    """Return each closed class of the warehouse's chain, as a bitset of its states' depths below the highest state.

    The chain's states are the `state_count` positions after ordering. A closed class is a set of states that all reach
    each other and no other. Bit k of its integer is set if it holds the highest position minus k. A period's demand can
    be d if `weights[d]` is not zero. `reset_depth` is the depth of R, the position that a large order restores, so no
    order ends deeper than that.
    """
    sums, undershoots = _sums_and_undershoots(weights, state_count)
    next_depths = [_capped(bitset, reset_depth) for bitset in undershoots[: reset_depth + 1]]
    reachable = _transitive_closure(next_depths)
    classes = []
    for depths_after_orders in set(reachable):
        if all(reachable[depth] == depths_after_orders for depth in _members(depths_after_orders)):
            depths = 0
            for depth in _members(depths_after_orders):
                depths |= sums << depth  # the states through which demand can take the chain before the next order
            classes.append(depths % (1 << state_count))
    return classes


def closed_classes(rule: Rule, law: DemandLaw) -> list[Sequence[int]]:
    """Return the closed classes of the chain of the position after ordering, under this rule and law of demand.

    The `rule` says when and how much the warehouse orders, and `law` is the distribution of a period's demand. A closed
    class is a set of states that all reach each other and no other state. States in no class are transient. Each class
    is in ascending order, and so is the list of classes.
    """
    states = rule.states
    if not law.is_finite or law.weights[1]:
        # A demand of 1 is possible. So the chain can step down from any state, order, and step down through them all.
        return [states]
    highest = states[-1]
    reset_depth = min(highest - rule.reset, len(law.weights) - 1)  # no undershoot is as large as the largest demand
    classes = []
    for depths in _closed_depths(law.weights, len(states), reset_depth):
        descending = [highest - depth for depth in _members(depths)]
        classes.append(descending[::-1])
    return [*sorted(classes)]


def _abridged(items: Sequence[object]) -> str:
    """Return the items joined by commas, with "..." for the middle of a long list: "1, 2, 3, 4, 5, 6, ..., 20"."""
    if len(items) > _LONGEST_LIST:
        items = [*items[: _LONGEST_LIST - 2], "...", items[-1]]
    return ", ".join(map(str, items))


def classes_text(classes: Sequence[Sequence[int]]) -> str:
    """Return classes of states as text for a message, such as "{0, 2}, {1, 3}". Long lists are cut short by "..."."""
    return _abridged(["{" + _abridged(states) + "}" for states in classes])
