"""The sizes of an instance, and a rough estimate of the work from them, for the warning and the limit on long runs.

Which tables a fixture holds follows from the sizes alone. docs/fixtures.md states them, and they must stay as they are.
"""

from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

from moqref._engines.arithmetic.precision import starting_bits
from moqref._model.instance import Instance, sites, with_warehouse
from moqref._model.policy import REFINED
from moqref._running.progress import announce

from .exactness import fraction_digits

LISTED_BITS = 42  # laws are listed to a rest of 1e-12, which is about 2^-40
_TAIL_UNITS = 30  # a law over time lasts for about this much demand past the level; exp(-30) is about 1e-13
_DIGITS_PER_WEIGHT = 50  # so many digits of a fraction are counted as the work of one ball
_USUAL_BITS = 200  # about the working precision at 30 digits
_MOST_TERMS = 10**30  # far past every limit; the cap keeps an estimate within the range of a float


class _TimeLaw(NamedTuple):
    """The size of an installation's laws over time: `level` is |S_i|, and `periods` is about how many are listed."""

    level: int
    periods: Fraction


class Sizes:
    """The sizes of an instance from which the work on its tables is estimated. docs/fixtures.md has the same symbols.

    The tables hold a unit's costs, and the distributions of T_0, Δ, R_0, R_i and T_i, at each position p_0.

    Attributes:
        states: n, the number of the warehouse's positions after ordering.
        reach: d, the largest total demand of one period that matters.
        above: A, the warehouse's highest position, or 0 if that is negative.
        below: B = max(-S_0, 0), the most demands that can wait for the warehouse's next order.
        rows: n + d, about the number of positions that a table lists.
        time_laws: For each installation with demand, the warehouse first, |S_i| and K_i. K_i is about the number of
            periods that its distribution of T_i must list.
    """

    def __init__(self, instance: Instance) -> None:
        """Work out the sizes. A retailer's level that is not yet known counts as 0."""
        warehouse = instance.warehouse
        self.instance = instance
        self.states = len(warehouse.states)
        self.reach = warehouse.demand.cut(LISTED_BITS)
        self.above = max(warehouse.states[-1], 0)
        self.below = max(-warehouse.level, 0)
        self.rows = self.states + self.reach
        self.time_laws: list[_TimeLaw] = []
        for site in sites(instance):
            if site.demand_rate:
                level = abs(site.base_stock or 0)
                units = max(level, self.above) if site is warehouse else level
                tail_units = _TAIL_UNITS * max(site.demand.variance_to_mean, Fraction(1))
                self.time_laws.append(_TimeLaw(level, (units + tail_units) / site.demand_rate))

    @property
    def positions(self) -> int:
        """Return about how many terms the paper's accounting adds up to find a unit's cost at every position.

        This is (L_0 + 1) (A (4 A + N d) + ⌊Σ S_i (S_i + L_i + L_0) / 10⌋) + (N + 1) B (B + d), for N retailers.
        """
        retailers = self.instance.retailers
        lead_time = self.instance.warehouse.lead_time
        at_retailers = sum(r.level * (r.level + r.lead_time + lead_time) for r in retailers) // 10
        above_zero = self.above * (4 * self.above + len(retailers) * self.reach)
        below_zero = (len(retailers) + 1) * self.below * (self.below + self.reach)
        return (lead_time + 1) * (above_zero + at_retailers) + below_zero

    @property
    def longest_law(self) -> int:
        """Return about how many periods the longest distribution of T_0 or T_i must list: the largest ⌊K_i⌋."""
        return int(max(law.periods for law in self.time_laws))

    @property
    def weight(self) -> int:
        """Return the factor by which an entry of a distribution takes more work because it is an exact fraction.

        It is 1 unless the law of demand is finite. The fractions then gain digits with each period that is listed.
        """
        law = self.instance.warehouse.demand
        if not law.is_finite:
            return 1
        return 1 + fraction_digits(self.instance, law, self.longest_law) // _DIGITS_PER_WEIGHT

    @property
    def law_entries(self) -> int:
        """Return about how many entries the distributions at all positions have, times `weight`.

        This is w (n + d) Σ (K_i + d), where w is `weight`.
        """
        return int(self.weight * self.rows * sum(law.periods + self.reach for law in self.time_laws))

    @property
    def laws(self) -> int:
        """Return about how many terms are added up to compute the distributions at all positions, times `weight`.

        This is w (n + d) (W + Σ |S_i| K_i), where w is `weight`, and W = B² K_0 + Σ K_i² if B > 0, and otherwise 0.
        """
        waiting_terms = Fraction(0)
        if self.below:
            waiting_terms = self.below**2 * self.time_laws[0].periods + sum(law.periods**2 for law in self.time_laws)
        stock_terms = sum(law.level * law.periods for law in self.time_laws)
        return int(self.weight * self.rows * (waiting_terms + stock_terms))


def slowdown(bits: float) -> float:
    """Return about how many times longer a multiplication takes at this precision than at that for 30 digits."""
    # A rough rule. The exponent is that of Karatsuba's multiplication.
    return max(1.0, 0.7 + (bits / 700) ** 1.6)


def work(instance: Instance, parts: Collection[str] = (), rows: int | None = None) -> float:
    """Return about how many terms of sums it takes to evaluate an instance. At 30 digits a term takes a microsecond.

    Cost and service by the default method are always counted. `parts` can add "records" (the same by the SymPy
    formulas), "transition" (the matrix), "positions" (a unit's costs at each position p_0) and "laws" (those of T_0, Δ,
    R_0, R_i and T_i at each). The last two are counted for all positions, or for so many `rows` if that is given.
    """
    sizes = Sizes(instance)
    warehouse = instance.warehouse
    owed_values = max(warehouse.lead_time_demand.cut(_USUAL_BITS) - warehouse.level, 0) + 1  # of the backorders B_0
    levels = [abs(retailer.base_stock or 0) for retailer in instance.retailers]
    listed_part = Fraction(sizes.rows if rows is None else rows, sizes.rows)
    # The factors below are rough weights for each kind of term. No result depends on them, only warnings and limits.
    terms = 20 * sizes.states + sum(10 * owed_values + owed_values**2 // 250 + 5 * level for level in levels)
    if "records" in parts:
        warehouse_terms = sizes.states * (owed_values + 10 * sizes.states)
        retailer_terms = owed_values * sum(min(level, owed_values) for level in levels)
        terms += (warehouse_terms + retailer_terms) // 4
    if "transition" in parts:
        terms += 10 * sizes.states**2
    if "positions" in parts:
        terms += int(listed_part * (sizes.positions + 10 * sizes.below**2))
    if "laws" in parts:
        terms += int(listed_part * (sizes.laws + 50 * sizes.law_entries))
    return float(min(terms, _MOST_TERMS))


def announce_work(instance: Instance, digits: int, parts: Collection[str] = (), times: float = 1) -> None:
    """Issue a warning if evaluating the instance so many `times`, to so many digits, would take a minute or more.

    `parts` names work beyond cost and service, such as "transition" for the transition matrix. If the warehouse's
    levels are still to be found, the estimate is that for the refined policy at a typical level, S_0 = -M / 2.
    """
    if None in instance.warehouse.levels.values():
        typical_level = -instance.warehouse.moq // 2
        instance = with_warehouse(instance, base_stock=typical_level, policy=REFINED.name, order_up_to=None)
    announce(instance.source, times * slowdown(starting_bits(digits)) * work(instance, parts))
