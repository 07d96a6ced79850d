"""This module finds the *family* of a rule: the rules whose stationary laws of Y are nearly its own.

The rule is called the *leader*, and the others its *rivals*. `differences.py` bounds how much more the rivals cost.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb

from moqref._engines.arithmetic.undershoot import Floats, float_work
from moqref._model.instance import Instance, Retailer
from moqref._model.policy import Rule

from .float_laws import FloatLaw, float_law
from .newsvendor import needs_stock

# The laws of a family are this close to the leader's, in the 1-norm. A larger value would admit more rivals, and loosen
# the bounds for all of them.
FAMILY_RADIUS = 2.0**-12


class Offset(NamedTuple):
    """How one ordering rule of the warehouse, the rival, is obtained from the rule it is compared with, the leader.

    First raise S_0 by `level` and the order-up-to level R by `reset`. Then move `moved` units from the only retailer to
    the warehouse, which raises S_0 and R by `moved` and lowers S_i by as much. Each may be negative.
    """

    level: int
    reset: int
    moved: int


@dataclass(frozen=True)
class Family:
    """The ordering rules (rivals) whose stationary laws of the position Y are nearly that of one rule (the leader).

    `offsets` says how each rival is obtained from the leader. Take each rival's law before any unit is moved from the
    retailer to the warehouse. Then `distances` bounds its distance from the leader's law in the 1-norm, and at each of
    the `positions` its probability lies between `lowest` and `highest`.
    """

    offsets: dict[Rule, Offset]
    distances: dict[Rule, float]
    positions: range
    lowest: Sequence[float | arb]
    highest: Sequence[float | arb]

    def with_law(self, law: Sequence[arb]) -> "Family":
        """Return this family of one rival, with `lowest` and `highest` taken from its precisely enclosed `law`."""
        (offset,) = self.offsets.values()
        before = [arb(0)] * max(offset.level, 0)
        after = [arb(0)] * max(-offset.level, 0)
        lowest = [max(probability.lower(), arb(0)) for probability in law]
        highest = [probability.upper() for probability in law]
        return Family(self.offsets, self.distances, self.positions, before + lowest + after, before + highest + after)


def sole_retailer(instance: Instance, target: Fraction) -> Retailer | None:
    """Return the retailer that has all the demand, if it has a backlog cost or a fill-rate `target`; else None."""
    for retailer in instance.retailers:
        if retailer.demand_rate == instance.warehouse.demand_rate and needs_stock(retailer, target):
            return retailer
    return None


def moved_units(leader: Rule, leader_law: FloatLaw, rival: Rule, rival_law: FloatLaw) -> int:
    """Return the warehouse's mean position under the `rival` less that under the `leader`, rounded to whole units.

    Both are ordering rules, and each comes with its stationary law of the position less S_0.
    """
    return rival.level - leader.level + round(rival_law.mean - leader_law.mean)


def _padded(values: Floats, shift: int, moq: int) -> Floats:
    """Return an array of 3M entries that holds the M `values` from index M + `shift` on, and zeros elsewhere."""
    return np.r_[np.zeros(moq + shift), values, np.zeros(moq - shift)]


@float_work()
def family_of(instance: Instance, target: Fraction, leader: Rule, rules: Iterable[Rule]) -> Family | None:
    """Return the family of those `rules` whose stationary law of Y is nearly the `leader`'s, or None if there is none.

    Y is the warehouse's position after ordering, and "nearly" means within 2^-12 in the 1-norm. The family holds how
    each such rule differs from the leader, and bounds on their laws. If one retailer has all the demand, the law may
    also be nearly a shift of the leader's, since that retailer's level can make up for the shift. Only rules with M
    states are considered.
    """
    demand = instance.warehouse.demand
    moq = leader.moq
    can_move_units = sole_retailer(instance, target) is not None
    leader_law = float_law(demand, leader)
    if len(leader.states) > moq or not leader_law.error < FAMILY_RADIUS:
        return None

    # These two arrays start at the position M below the leader's S_0.
    lowest = np.ones(3 * moq)
    highest = np.zeros(3 * moq)
    offsets = {}
    distances = {}
    known_distances: dict[tuple[FloatLaw, int], float] = {}  # many rules share a law and a shift
    for rule in rules:
        rival_law = float_law(demand, rule)
        moved = moved_units(leader, leader_law, rule, rival_law) if can_move_units else 0
        shift = rule.level - moved - leader.level
        resets_are_shared_states = rule.reset - moved in leader.states and leader.reset + moved in rule.states
        if len(rival_law.law) > moq or not resets_are_shared_states:
            continue
        distance = known_distances.get((rival_law, shift))
        if distance is None:
            law = _padded(rival_law.law, shift, moq)
            error = _padded(np.full(moq, 2 * rival_law.error), shift, moq)
            distance = np.abs(law - _padded(leader_law.law, 0, moq)).sum() + 2 * (leader_law.error + rival_law.error)
            known_distances[rival_law, shift] = distance
            if distance < FAMILY_RADIUS:
                lowest = np.minimum(lowest, law - error)
                highest = np.maximum(highest, law + error)
        if distance < FAMILY_RADIUS:
            offsets[rule] = Offset(shift, rule.reset - moved - leader.reset, moved)
            distances[rule] = distance
    if not offsets:
        return None

    shifts = [0, *(offset.level for offset in offsets.values())]
    used = slice(moq + min(shifts), 2 * moq + max(shifts))
    positions = range(leader.level + min(shifts), leader.level + max(shifts) + moq)
    return Family(offsets, distances, positions, np.maximum(lowest[used], 0).tolist(), highest[used].tolist())
