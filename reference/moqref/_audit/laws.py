"""The same instance under another law of demand, with the same rates."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from math import lcm
from random import Random

from moqref._model.demand import DemandLaw, NegativeBinomial, Poisson, Table
from moqref._model.instance import Instance

POISSON, TABLE, NEGATIVE_BINOMIAL = LAWS = (Poisson.name, Table.name, NegativeBinomial.name)
RATIOS = ("1.15", "1.3", "1.7")


def _table(draw: Random, mean: Fraction, values: set[int]) -> Table:
    """A mixture of some demands up to the mean and some above it. It often has gaps, and may lack 0 or 1."""
    whole = int(mean)
    low = {*draw.sample(range(whole + 1), min(draw.randint(1, 2), whole + 1)), *(d for d in values if d <= whole)}
    high = {*draw.sample(range(whole + 1, whole + 6), draw.randint(1, 3)), *(d for d in values if d > whole)}
    parts = [{d: draw.randint(1, 7) for d in sorted(own)} for own in (low, high)]
    below, above = (Fraction(sum(d * w for d, w in part.items()), sum(part.values())) for part in parts)
    upper = (mean - below) / (above - below)
    probabilities = [Fraction(0)] * (max(high) + 1)
    for part, share in zip(parts, (1 - upper, upper), strict=True):
        for d, weight in part.items():
            probabilities[d] = share * weight / sum(part.values())
    denominator = lcm(*(p.denominator for p in probabilities))
    return Table.of([int(p * denominator) for p in probabilities])


def with_law(instance: Instance, law: DemandLaw) -> Instance:
    retailers = tuple(replace(retailer, total_demand=law) for retailer in instance.retailers)
    return replace(instance, warehouse=replace(instance.warehouse, total_demand=law), retailers=retailers)


@lru_cache(maxsize=1024)
def under(law: str, instance: Instance) -> Instance:
    """A Poisson instance always gets the same law of each kind, and one with a long run wherever it can."""
    draw, warehouse = Random(str(instance.to_dict())), instance.warehouse
    if law == POISSON:
        return instance
    if law == NEGATIVE_BINOMIAL:
        return with_law(instance, NegativeBinomial(warehouse.demand_rate, Fraction(draw.choice(RATIOS))))
    found = with_law(instance, _table(draw, warehouse.demand_rate, set()))
    if None in warehouse.levels.values() or len(found.warehouse.closed_classes) == 1:
        return found
    return with_law(instance, _table(draw, warehouse.demand_rate, {0, 1}))
