"""The sizes of an instance, and one rough estimate of work from them, for the warning and the limit.

Which tables a fixture holds follows from the sizes alone. docs/fixtures.md states them, and they must stay as they are.
"""

from collections.abc import Collection
from fractions import Fraction

from moqref._engines.arithmetic.precision import starting_bits
from moqref._model.instance import Instance, sites, with_warehouse
from moqref._model.policy import REFINED
from moqref._running.progress import announce

from .exactness import fraction_digits

LISTED_BITS = 42  # laws are listed to a rest of 1e-12


class Sizes:
    """A = `above` is the highest position, B = `below` the most demands that can wait, d = `reach` the most demand."""

    def __init__(self, instance: Instance) -> None:
        self.instance, warehouse = instance, instance.warehouse
        self.states, self.reach = len(warehouse.states), warehouse.demand.cut(LISTED_BITS)
        self.above, self.below = max(warehouse.states[-1], 0), max(-warehouse.level, 0)
        self.rows = self.states + self.reach
        # For each installation with demand, |S_i| and K_i, about the periods that a law over time must list.
        self.times = []
        for site in (site for site in sites(instance) if site.demand_rate):
            level = abs(site.base_stock or 0)
            units = max(level, self.above) if site is warehouse else level
            self.times.append((level, (units + 30 * max(site.demand.variance_to_mean, Fraction(1))) / site.demand_rate))

    @property
    def positions(self) -> int:
        """The size of the position scheme."""
        retailers, delay = self.instance.retailers, self.instance.warehouse.lead_time
        stock = sum(r.level * (r.level + r.lead_time + delay) for r in retailers) // 10
        positive = self.above * (4 * self.above + len(retailers) * self.reach)
        return (delay + 1) * (positive + stock) + (len(retailers) + 1) * self.below * (self.below + self.reach)

    @property
    def longest_law(self) -> int:
        return int(max(periods for _, periods in self.times))

    @property
    def weight(self) -> int:
        """How much more a law's entry costs under a table, where it is a fraction that grows with each period."""
        law = self.instance.warehouse.demand
        return 1 + fraction_digits(self.instance, law, self.longest_law) // 50 if law.is_finite else 1

    @property
    def law_entries(self) -> int:
        return int(self.weight * self.rows * sum(periods + self.reach for _, periods in self.times))

    @property
    def laws(self) -> int:
        """The size of the sums behind those entries."""
        waits = self.below**2 * self.times[0][1] + sum(periods**2 for _, periods in self.times) if self.below else 0
        return int(self.weight * self.rows * (waits + sum(level * periods for level, periods in self.times)))


def slowdown(bits: float) -> float:
    """How much longer a product takes than at 30 digits."""
    return max(1.0, 0.7 + (bits / 700) ** 1.6)


def work(instance: Instance, parts: Collection[str] = (), rows: int | None = None) -> float:
    """Terms, each of a microsecond or so at 30 digits: the fast path's measures, and the named `parts` beside them.

    These are "records" for the measures by the records, and the tables, for all positions or so many `rows`.
    """
    sizes, warehouse = Sizes(instance), instance.warehouse
    owed = max(warehouse.lead_time_demand.cut(200) - warehouse.level, 0) + 1
    levels = [abs(retailer.base_stock or 0) for retailer in instance.retailers]
    listed = Fraction(sizes.rows if rows is None else rows, sizes.rows)
    terms = 20 * sizes.states + sum(10 * owed + owed**2 // 250 + 5 * level for level in levels)
    if "records" in parts:
        terms += (sizes.states * (owed + 10 * sizes.states) + owed * sum(min(level, owed) for level in levels)) // 4
    if "transition" in parts:
        terms += 10 * sizes.states**2
    if "positions" in parts:
        terms += int(listed * (sizes.positions + 10 * sizes.below**2))
    if "laws" in parts:
        terms += int(listed * (sizes.laws + 50 * sizes.law_entries))
    return float(min(terms, 10**30))


def announce_work(instance: Instance, digits: int, parts: Collection[str] = (), times: float = 1) -> None:
    """Warn if so many `times` the work is long. Where the levels are still to be found, it is that at a typical one."""
    if None in instance.warehouse.levels.values():
        typical_level = -instance.warehouse.moq // 2
        instance = with_warehouse(instance, base_stock=typical_level, policy=REFINED.name, order_up_to=None)
    announce(instance.source, times * slowdown(starting_bits(digits)) * work(instance, parts))
