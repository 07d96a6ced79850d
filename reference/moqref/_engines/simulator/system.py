"""This module moves physical units through the four events of a period. It knows the rules, and no formula.

Installation 0 is the warehouse. The `Simulator` counts what happens in a `Counter`, under these keys:

    ("periods", i)       the periods that have ended at installation i
    ("on_hand", i)       the stock on hand at the ends of those periods, added up; ("backorders", i) likewise
    ("served", i)        the units that installation i has shipped or sold
    ("at_once", i)       those of them that did not wait
    ("delay", 0)         the periods that the warehouse's shipments have waited, added up
    ("orders", 0)        the warehouse's orders, and ("ordered", 0) the units in them
    ("state", y)         the periods in which the warehouse's position after ordering was y
    (name, i)            what a measure of that name counts for itself

If it records laws, it also counts, among the units that were ordered at the position P_0 = p:

    ("law", p, name, i, value)   those for which the random variable of that name, at installation i, had this value
    ("units", p, name, i)        those for which that variable was observed at all
"""

from collections import Counter, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from moqref._model.instance import Instance, Warehouse
from moqref._model.measures import MEASURES
from moqref._model.policy import POLICIES

# The period of arrival of a customer who is already waiting when the simulation starts.
_BEFORE_THE_START = -1


@dataclass(slots=True)
class Request:
    """A retailer's order for one unit from the warehouse.

    Attributes:
        retailer: The number of the retailer, counted from 0.
        period: The period in which the warehouse got the request.
        later_requests: R_0, the number of requests that followed it in that period.
        later_from_retailer: R_i, the number of those that came from the same retailer.
    """

    retailer: int
    period: int
    later_requests: int
    later_from_retailer: int


@dataclass(slots=True)
class Unit:
    """A unit that the warehouse has shipped.

    Attributes:
        position: P_0, the warehouse's inventory position that the ordering of this unit reached.
        order_period: The period in which the warehouse ordered it.
        request: The request that it fills.
    """

    position: int
    order_period: int
    request: Request


Supply = tuple[int, int] | None
"""A unit before it is shipped: (P_0, the period it was ordered in), or None for the starting stock."""


def order_size(position: int, warehouse: Warehouse) -> int:
    """Return the number of units that the warehouse orders at this inventory position.

    That is 0 from S_0 up. Below S_0 it is what restores the policy's order-up-to level R, but at least M. R is worked
    out here, and not taken from the policy, so that the simulator can show a fault in the policy's R.
    """
    if position >= warehouse.level:
        return 0
    if warehouse.order_up_to is not None:
        reset = warehouse.order_up_to
    elif POLICIES[warehouse.policy].is_refined:
        reset = max(warehouse.level, 0)
    else:
        reset = warehouse.level
    return max(warehouse.moq, reset - position)


class Simulator:
    """The state of a simulated system: where each unit is, and who waits for one. All queues are first in, first out.

    A *request* is a retailer's order for one unit. P_0 is the position at which the warehouse ordered a unit.

    Attributes:
        records_laws: Whether each unit is followed, to count the values of the paper's random variables given P_0.
        tally: The counts of what has happened, under keys such as ("on_hand", i). The caller may put in a new one.
        now: The number of the current period.
        stock: The warehouse's stock on hand.
        inbound: The orders on their way to the warehouse, with one list for each period of the lead time.
        backlog: The requests that wait at the warehouse.
        previous_demands: The last period's demands, which the retailers order in this period.
        retailer_stock: Each retailer's stock on hand. A unit that is not followed is None.
        in_transit: The shipments on their way to each retailer, with one list for each period of its lead time.
        waiting_customers: For each retailer, the period of arrival of each customer who waits.
    """

    def __init__(self, instance: Instance, records_laws: bool) -> None:
        """Start each installation with its base stock on hand, or none if that is negative, and nothing on order.

        A retailer whose base stock is negative starts with that many customers waiting.
        """
        self.warehouse = instance.warehouse
        self.retailers = instance.retailers
        self.records_laws = records_laws
        self.tally: Counter[Hashable] = Counter()
        self.measure_counts = [(measure.name, measure.count) for measure in MEASURES if measure.count]
        self.now = 0

        self.stock: deque[Supply] = deque([None] * max(self.warehouse.level, 0))
        self.inbound: deque[list[Supply]] = deque([] for _ in range(self.warehouse.lead_time))
        self.backlog: deque[Request] = deque()

        self.previous_demands: Sequence[int] = ()
        self.retailer_stock: list[deque[Unit | None]] = []
        self.in_transit: list[deque[list[Unit | None]]] = []
        self.waiting_customers: list[deque[int]] = []
        for retailer in self.retailers:
            self.retailer_stock.append(deque([None] * max(retailer.level, 0)))
            self.in_transit.append(deque([] for _ in range(retailer.lead_time)))
            self.waiting_customers.append(deque([_BEFORE_THE_START] * max(-retailer.level, 0)))

    def run_period(self, demands: Sequence[int]) -> None:
        """Run one period: the warehouse orders, receives and ships, the retailers sell, and the stock is counted.

        `demands` names the retailer (counted from 0) of each of this period's customers, in order of arrival.
        """
        self._replenish()
        # A single installation meets its customers itself. Retailers order what was demanded last period.
        self._ship(self.previous_demands if self.retailers else demands)
        self.previous_demands = demands
        if self.retailers:
            self._sell(demands)
        self._count_end_of_period(0, len(self.stock), len(self.backlog))
        self.now += 1

    def _count_end_of_period(self, site: int, on_hand: int, backorders: int) -> None:
        """Add to the tally one period of installation `site`, which it ends with this stock and these backorders."""
        self.tally["periods", site] += 1
        self.tally["on_hand", site] += on_hand
        self.tally["backorders", site] += backorders
        for name, count in self.measure_counts:
            self.tally[name, site] += count(on_hand, backorders)

    def _replenish(self) -> None:
        """Place and count the warehouse's order of this period, if any, and receive the order of L_0 periods ago."""
        position = len(self.stock) + sum(map(len, self.inbound)) - len(self.backlog)
        size = order_size(position, self.warehouse)
        self.tally["state", position + size] += 1
        self.tally["orders", 0] += size > 0
        self.tally["ordered", 0] += size
        self.inbound.append([(p, self.now) for p in range(position + 1, position + size + 1)])
        self.stock.extend(self.inbound.popleft())

    def _ship(self, orders: Sequence[int]) -> None:
        """Add new requests to the warehouse's backlog, ship to the oldest ones while stock lasts, and count the delays.

        `orders` names the retailer (counted from 0) of each new request for one unit, in order of arrival.
        """
        still_to_come = Counter(orders)
        for number, retailer in enumerate(orders, start=1):
            still_to_come[retailer] -= 1
            self.backlog.append(Request(retailer, self.now, len(orders) - number, still_to_come[retailer]))
        for shipments in self.in_transit:
            shipments.append([])

        shipped = min(len(self.stock), len(self.backlog))
        total_delay = 0
        shipped_at_once = 0
        for _ in range(shipped):
            supply = self.stock.popleft()
            request = self.backlog.popleft()
            delay = self.now - request.period
            total_delay += delay
            shipped_at_once += delay == 0
            unit = Unit(*supply, request) if supply and self.records_laws else None
            if unit:
                self._observe(unit, "time_to_request", 0, request.period - unit.order_period)
                self._observe(unit, "delay", 0, delay)
                self._observe(unit, "later_demands", 0, request.later_requests)
                self._observe(unit, "later_demands", request.retailer + 1, request.later_from_retailer)
            if self.retailers:
                self.in_transit[request.retailer][-1].append(unit)
        self.tally["delay", 0] += total_delay
        self.tally["served", 0] += shipped
        self.tally["at_once", 0] += shipped_at_once

    def _sell(self, demands: Sequence[int]) -> None:
        """Let each retailer receive the shipment that is due, serve its customers in order, and count how it ends.

        `demands` names the retailer (counted from 0) of each new customer. Customers who get no unit keep waiting.
        """
        for retailer in demands:
            self.waiting_customers[retailer].append(self.now)
        retailer_states = zip(self.retailer_stock, self.in_transit, self.waiting_customers, strict=True)
        for i, (stock, shipments, customers) in enumerate(retailer_states, start=1):
            stock.extend(shipments.popleft())
            served = min(len(stock), len(customers))
            served_at_once = 0
            for _ in range(served):
                unit = stock.popleft()
                arrival = customers.popleft()
                served_at_once += arrival == self.now
                if unit:
                    self._observe(unit, "time_to_demand", i, arrival - unit.request.period)
            self.tally["served", i] += served
            self.tally["at_once", i] += served_at_once
            self._count_end_of_period(i, len(stock), len(customers))

    def _observe(self, unit: Unit, variable: str, site: int, value: int) -> None:
        """Count that a random variable, such as "delay", had this value at installation `site` for this unit.

        The counts are kept by the unit's position P_0, so that they estimate the variable's law given P_0.
        """
        self.tally["law", unit.position, variable, site, value] += 1
        self.tally["units", unit.position, variable, site] += 1
