"""Physical units moving through the four events of a period. It knows the rules, and no formula."""

from collections import Counter, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from moqref._model.instance import Instance, Warehouse
from moqref._model.measures import MEASURES


@dataclass(slots=True)
class Request:
    """A retailer's order for one unit, and how many orders followed it in its period: R_0 and R_i."""

    retailer: int
    period: int
    later: int
    later_own: int


@dataclass(slots=True)
class Unit:
    position: int
    ordered: int
    request: Request


Supply = tuple[int, int] | None
"""A unit before it is shipped: (P_0, the period it was ordered in), or None for the starting stock."""


def order_size(position: int, warehouse: Warehouse) -> int:
    """Below S_0, order up to R, and at least M."""
    if position >= warehouse.level:
        return 0
    return max(warehouse.moq, warehouse.reset - position)


class Simulator:
    """Counts what happens in `tally`, under keys whose first part says what is counted."""

    def __init__(self, instance: Instance, laws: bool) -> None:
        self.warehouse, self.retailers, self.laws = instance.warehouse, instance.retailers, laws
        self.tally: Counter[Hashable] = Counter()
        self.counts = [(measure.name, measure.count) for measure in MEASURES if measure.count]
        self.now = 0
        self.stock: deque[Supply] = deque([None] * max(self.warehouse.level, 0))
        self.inbound: deque[list[Supply]] = deque([] for _ in range(self.warehouse.lead_time))
        self.backlog: deque[Request] = deque()
        self.unreported: Sequence[int] = ()
        self.shelves: list[deque[Unit | None]] = [deque([None] * max(r.level, 0)) for r in self.retailers]
        self.roads: list[deque[list[Unit | None]]] = [deque([] for _ in range(r.lead_time)) for r in self.retailers]
        self.customers = [deque([-1] * max(-r.level, 0)) for r in self.retailers]

    def period(self, demands: Sequence[int]) -> None:
        """Run one period. `demands` names the retailer (from 0) of each customer, in order of arrival."""
        self._replenish()
        # A single installation meets its customers itself. Retailers order what was demanded last period.
        self._ship(self.unreported if self.retailers else demands)
        self.unreported = demands
        if self.retailers:
            self._sell(demands)
        self._close(0, len(self.stock), len(self.backlog))
        self.now += 1

    def _close(self, site: int, on_hand: int, backorders: int) -> None:
        """Count how an installation ends the period."""
        self.tally["periods", site] += 1
        self.tally["on_hand", site] += on_hand
        self.tally["backorders", site] += backorders
        for name, count in self.counts:
            self.tally[name, site] += count(on_hand, backorders)

    def _replenish(self) -> None:
        position = len(self.stock) + sum(map(len, self.inbound)) - len(self.backlog)
        size = order_size(position, self.warehouse)
        self.tally["state", position + size] += 1
        self.tally["orders", 0] += size > 0
        self.tally["ordered", 0] += size
        self.inbound.append([(p, self.now) for p in range(position + 1, position + size + 1)])
        self.stock.extend(self.inbound.popleft())

    def _ship(self, orders: Sequence[int]) -> None:
        own = Counter(orders)
        for place, retailer in enumerate(orders, start=1):
            own[retailer] -= 1
            self.backlog.append(Request(retailer, self.now, len(orders) - place, own[retailer]))
        for road in self.roads:
            road.append([])
        shipped = min(len(self.stock), len(self.backlog))
        waited = prompt = 0
        for _ in range(shipped):
            supply, request = self.stock.popleft(), self.backlog.popleft()
            delay = self.now - request.period
            waited, prompt = waited + delay, prompt + (delay == 0)
            unit = Unit(*supply, request) if supply and self.laws else None
            if unit:
                self._count(unit, "time_to_request", 0, request.period - unit.ordered)
                self._count(unit, "delay", 0, delay)
                self._count(unit, "later_demands", 0, request.later)
                self._count(unit, "later_demands", request.retailer + 1, request.later_own)
            if self.retailers:
                self.roads[request.retailer][-1].append(unit)
        self.tally["delay", 0] += waited
        self.tally["served", 0] += shipped
        self.tally["at_once", 0] += prompt

    def _sell(self, demands: Sequence[int]) -> None:
        for retailer in demands:
            self.customers[retailer].append(self.now)
        for i, (shelf, road, queue) in enumerate(zip(self.shelves, self.roads, self.customers, strict=True), 1):
            shelf.extend(road.popleft())
            served, prompt = min(len(shelf), len(queue)), 0
            for _ in range(served):
                unit, came = shelf.popleft(), queue.popleft()
                prompt += came == self.now
                if unit:
                    self._count(unit, "time_to_demand", i, came - unit.request.period)
            self.tally["served", i] += served
            self.tally["at_once", i] += prompt
            self._close(i, len(shelf), len(queue))

    def _count(self, unit: Unit, law: str, site: int, value: int) -> None:
        self.tally["law", unit.position, law, site, value] += 1
        self.tally["units", unit.position, law, site] += 1
