"""Change the law of demand of an instance, and keep its demand rates."""

from dataclasses import replace
from functools import lru_cache
from random import Random

from moqref._model.demand import LAWS, DemandLaw, Poisson
from moqref._model.instance import Instance

POISSON = Poisson.name  # the paper's law, under which the audit's instances are written


def with_law(instance: Instance, law: DemandLaw) -> Instance:
    """Return the instance with `law` as the law of its total demand. The law must have the same mean."""
    retailers = tuple(replace(retailer, total_demand=law) for retailer in instance.retailers)
    return replace(instance, warehouse=replace(instance.warehouse, total_demand=law), retailers=retailers)


@lru_cache(maxsize=1024)
def under(law: str, instance: Instance) -> Instance:
    """Return a Poisson instance with its demand changed to a random example of the named law, of the same mean.

    For example, the negative binomial law gets a random variance. The same instance always gets the same example, and
    one under which its chain has a single closed class.
    """
    if law == POISSON:
        return instance
    draw = Random(str(instance.to_dict()))
    mean = instance.warehouse.demand_rate
    changed = with_law(instance, LAWS[law].example(mean, draw))
    if None in instance.warehouse.levels.values() or len(changed.warehouse.closed_classes) == 1:
        return changed
    return with_law(instance, LAWS[law].example(mean, draw, with_single_units=True))
