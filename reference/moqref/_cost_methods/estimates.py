"""About how long the fast path takes, worked out from sizes alone, before any of the work starts.

The unit is a *term*: a microsecond or so, at 30 digits, on the machine of docs/performance.md.
"""

from .._base.instance import Instance, with_warehouse


def slowdown(bits: float) -> float:
    """How much longer a product takes than at 30 digits."""
    return max(1.0, 0.7 + (bits / 700) ** 1.6)


def measure_work(instance: Instance, bits: int) -> float:
    """Cost and service on the fast path. The smallest stationary probability takes about 1.44 λ_0 more bits."""
    warehouse, rate = instance.warehouse, float(instance.warehouse.demand_rate)
    states, owed = len(warehouse.states), max(warehouse.lead_time_demand.cut(bits) - warehouse.level, 0) + 1
    law_bits = bits + (1.44 * rate if warehouse.reset > warehouse.level else 0)
    law = slowdown(law_bits) * law_bits / 40 * 4 * states
    return law + slowdown(bits) * sum(
        10 * owed + 0.004 * owed**2 + 5 * abs(r.base_stock or 0) for r in instance.retailers
    )


def search_work(instance: Instance, bits: int) -> float:
    """An optimum: float64 lower bounds for all levels, and then a few enclosures. Near ties can take far longer."""
    warehouse = instance.warehouse
    moq, reach = warehouse.moq, warehouse.lead_time_demand.cut(70)
    depths, owed = min(moq, warehouse.demand.cut(70)), moq + reach
    width = sum(r.demand_rate / warehouse.demand_rate * owed + r.lead_time_demand.cut(70) for r in instance.retailers)
    products = depths**4 + owed**2 * (width + reach)
    typical = with_warehouse(instance, base_stock=-moq // 2, policy="refined", order_up_to=None)
    return float(products) / 5_000 * (
        min(depths, 100) / 4 if warehouse.policy == "two-parameter" else 1
    ) + 8 * measure_work(typical, bits)


def sweep_work(instance: Instance, levels: range, bits: int) -> float:
    """Neighbouring levels share much of their work."""
    return 0.35 * len(levels) * measure_work(with_warehouse(instance, base_stock=levels[len(levels) // 2]), bits)
