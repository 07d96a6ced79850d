"""How many periods a law over time must cover."""

import math

from moqref._model.instance import Instance, Site


def horizon(site: Site, instance: Instance, bits: float) -> int:
    """About the number of periods after which all but 2^-bits of the units at `site` have met their demand."""
    depth = max(map(abs, (site.level, instance.warehouse.states[-1] if site is instance.warehouse else 0))) + 1
    mean, spread = float(depth), max(float(site.demand.variance_to_mean), 1)
    while mean - depth - depth * math.log(mean / depth) < spread * bits * math.log(2):
        mean *= 1.05
    periods = int(math.ceil(mean) / site.demand_rate) + 1
    waits = site is not instance.warehouse and instance.warehouse.level < 0
    return max(periods, horizon(instance.warehouse, instance, bits)) if waits else periods
