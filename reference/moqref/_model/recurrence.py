"""Which positions the chain keeps returning to. A set of whole numbers is held as the bits of an integer here."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from operator import or_

from .demand import DemandLaw
from .policy import Rule


def _members(bits: int) -> Iterator[int]:
    return (k for k, digit in enumerate(reversed(f"{bits:b}")) if digit == "1")


@lru_cache(maxsize=8)
def _undershoots(weights: tuple[int, ...], n: int) -> tuple[int, list[int]]:
    """The sums of demands below n; and for each depth below the top state, by how much X can end up below S_0 - 1."""
    jumps = sum(1 << d for d, weight in enumerate(weights) if weight and d)
    sums, ahead, rows = 0, 1, []
    for total in range(n):  # `ahead` holds what the first sum from `total` on can exceed it by
        if ahead & 1:
            sums, ahead = sums | 1 << total, ahead | jumps
        rows.append(ahead := ahead >> 1)
    return sums, rows[::-1]


@lru_cache(maxsize=4096)
def _closed_depths(weights: tuple[int, ...], n: int, reset: int) -> list[int]:
    """The chain is watched when it orders, as in `undershoot.py`: undershoot j leads to min(j, reset)."""
    sums, rows = _undershoots(weights, n)
    reach = [row % (1 << reset) | (1 << reset if row >> reset else 0) for row in rows[: reset + 1][: len(weights)]]
    for via in range(len(reach)):  # Warshall's closure
        reach = [own | reach[via] if own >> via & 1 else own for own in reach]
    closed = [own for own in set(reach) if all(reach[j] == own for j in _members(own))]
    return [reduce(or_, (sums << j for j in _members(own))) % (1 << n) for own in closed]


def closed_classes(rule: Rule, law: DemandLaw) -> list[Sequence[int]]:
    """The classes of states that the chain never leaves, each in ascending order. All other states are transient.

    If a demand of 1 is possible, the chain can step down from any state, order M, and step down through them all.
    """
    states = rule.states
    if not law.is_finite or law.weights[1]:
        return [states]
    found = _closed_depths(law.weights, len(states), min(states[-1] - rule.reset, len(law.weights) - 1))
    return [*sorted([states[-1] - depth for depth in _members(own)][::-1] for own in found)]


def name_classes(classes: Sequence[Sequence[int]]) -> str:
    """The classes as a message shows them."""

    def short(items: Sequence[object]) -> str:
        return ", ".join(map(str, items if len(items) <= 8 else [*items[:6], "...", items[-1]]))

    return short([f"{{{short(own)}}}" for own in classes])
