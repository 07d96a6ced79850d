"""From an instance's table `demand`, and the rates or shares of its sites, to a law and exact rates."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from moqref._model.demand import LAWS, DemandLaw
from moqref._model.demand.law import NO_DEMAND
from moqref._model.errors import InputError
from moqref._model.numbers import require_total_of_one, spelling
from moqref._model.text import quoted

# The keys of the table `demand`, those that hold a list, and for each key the first law that has it.
DEMAND_KEYS = ("law", *dict.fromkeys(key for law in LAWS.values() for key in law.keys))
LIST_KEYS = tuple(key for law in LAWS.values() for key in law.list_keys)
LAW_OF_KEY = {key: next(law.name for law in LAWS.values() if key in law.keys) for key in DEMAND_KEYS[1:]}


def read_law(name: str, given: Mapping[str, Any], field: str) -> DemandLaw:
    """Return the distribution of demand called `name`, such as "poisson", with the parameters in `given`.

    Raise an `InputError` that starts with `field` if a parameter is invalid, or belongs to another distribution.
    """
    for key in given:
        if key != "law" and key not in LAWS[name].keys:
            raise InputError(f"{field}.{key}: belongs to the law '{LAW_OF_KEY[key]}', but the law is '{name}'")
    return LAWS[name].read(given, field)


def _site_rate(site: Mapping[str, Any], field: str, mean: Fraction | None, is_alone: bool) -> Fraction:
    """Return a site's mean demand per period: its `demand_rate`, or its `share` of the total `mean`, if that is known.

    `site` holds the values of a retailer or a single installation, by key. One that `is_alone` may give neither, and
    then has the whole mean. Raise an `InputError` that starts with `field` if a value is missing or contradicts
    another.
    """
    rate: Fraction | None = site["demand_rate"]
    share: Fraction | None = site.get("share")
    if share is not None:
        if mean is None:
            raise InputError(f"{field}.share: needs a table of demand, or the warehouse's demand_rate, to share")
        if rate not in (None, share * mean):
            wanted = quoted(spelling(share * mean))
            raise InputError(f"{field}.demand_rate: contradicts the share, which gives {wanted}; leave it out")
        return share * mean
    if rate is not None:
        return rate
    if mean is None:
        raise InputError(f"{field}.demand_rate: is missing")
    if not is_alone:
        raise InputError(f"{field}.share: is missing")
    return mean


def site_rates(
    sites: Sequence[Mapping[str, Any]], fields: Sequence[str], mean: Fraction | None, all_sites: str
) -> list[Fraction]:
    """Return each site's mean demand per period, from its `demand_rate` or its `share` of the total `mean`.

    A site is a retailer or a single installation, given as its values by key. Raise an `InputError` if the rates are
    all zero, or do not add up to a `mean` that is not None. `fields` are what messages call each site, and `all_sites`
    is what they call the sites together.
    """
    rates = [_site_rate(site, field, mean, len(sites) == 1) for site, field in zip(sites, fields, strict=True)]
    total = sum(rates, Fraction(0))
    if mean and all(site.get("share") is not None for site in sites):
        require_total_of_one(total / mean, f"{all_sites}.share")
    if mean is not None and total != mean:
        raise InputError(
            f"{all_sites}.demand_rate: comes to {quoted(spelling(total))} in all, but the mean of the law of demand is "
            f"{quoted(spelling(mean))}; leave the rates out, and give each retailer its share"
        )
    if not total:
        raise InputError(f"{all_sites}.demand_rate: {NO_DEMAND}")
    return rates
