"""From an instance's table `demand`, and the rates or shares of its sites, to a law and exact rates."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from . import limits
from .demand import DemandLaw, NegativeBinomial, Poisson, Table
from .errors import InputError
from .numbers import exact, nonnegative, spelling, whole
from .text import quoted

LAW_KEYS = {"poisson": (), "table": ("probabilities", "history"), "negative-binomial": ("variance_to_mean",)}
DEMAND_KEYS = ("law", *(key for keys in LAW_KEYS.values() for key in keys))
NO_DEMAND = "there is no demand at all, so there is no long run to average over"


def _entries(values: Any, field: str, most: int) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{field}: must be a list of numbers, not {quoted(values)}")
    if not (entries := list(values)):
        raise InputError(f"{field}: is empty")
    if len(entries) > most:
        raise InputError(f"{field}: {len(entries)} entries are past the limit of {most}")
    return entries


def _weights(values: Any, field: str) -> list[int]:
    entries, common = _entries(values, field, limits.TABLE_LENGTH), 1
    probabilities = [nonnegative(value, f"{field}[{k}]") for k, value in enumerate(entries)]
    for probability in probabilities:
        if (common := math.lcm(common, probability.denominator)) > 10**limits.NUMBER_LENGTH:
            raise InputError(f"{field}: their common denominator has over {limits.NUMBER_LENGTH} digits, the limit")
    _require_one(sum(probabilities, Fraction(0)), field)
    return [int(probability * common) for probability in probabilities]


def _require_one(total: Fraction, field: str) -> None:
    if total != 1:
        hint = '; write a fraction that has no decimal as text, such as "1/3"' if abs(total - 1) < 0.02 else ""
        raise InputError(f"{field}: must add up to 1 exactly, but add up to {quoted(spelling(total))}{hint}")


def _counts(values: Any, field: str) -> list[int]:
    entries = enumerate(_entries(values, field, limits.HISTORY))
    seen = Counter(whole(value, f"{field}[{k}]", 0, limits.TABLE_LENGTH - 1) for k, value in entries)
    return [seen[k] for k in range(max(seen) + 1)]


def _table(given: Mapping[str, Any], field: str) -> Table:
    keys = [key for key in LAW_KEYS["table"] if key in given]
    if len(keys) != 1:
        raise InputError(f"{field}.probabilities: a table needs either probabilities or a history, and not both")
    field = f"{field}.{keys[0]}"
    weights = _counts(given["history"], field) if "history" in given else _weights(given["probabilities"], field)
    if not any(weights[1:]):
        raise InputError(f"{field}: {NO_DEMAND}")
    return Table.of(weights)


def _variance_to_mean(value: object, field: str) -> Fraction:
    if value is None:
        raise InputError(f"{field}: is missing")
    ratio = exact(value, field)
    if ratio < 1:
        raise InputError(f"{field}: must be at least 1, not {quoted(value)}; give a table for demand that varies less")
    if ratio > limits.VARIANCE_TO_MEAN:
        raise InputError(f"{field}: {quoted(value)} is past the limit of {limits.VARIANCE_TO_MEAN}")
    return ratio


def read_law(name: str, given: Mapping[str, Any], field: str) -> Table | Callable[[Fraction], DemandLaw]:
    """A table, or for a law that takes its mean from the rates, the function that makes it."""
    for key in given:
        if key != "law" and key not in LAW_KEYS[name]:
            owner = next(law for law, keys in LAW_KEYS.items() if key in keys)
            raise InputError(f"{field}.{key}: belongs to the law '{owner}', but the law is '{name}'")
    if name == "table":
        return _table(given, field)
    if name == "poisson":
        return Poisson
    ratio = _variance_to_mean(given.get("variance_to_mean"), f"{field}.variance_to_mean")
    return lambda mean: NegativeBinomial(mean, ratio)


def rates(sites: Sequence[Mapping[str, Any]], fields: Sequence[str], mean: Fraction | None, all: str) -> list[Fraction]:
    """Each site's rate, from its `demand_rate` or its `share` of the `mean`. Messages call the sites `all`."""
    found = []
    for site, field in zip(sites, fields, strict=True):
        rate, share = site["demand_rate"], site.get("share")
        if share is not None:
            if mean is None:
                raise InputError(f"{field}.share: needs a table of demand, or the warehouse's demand_rate, to share")
            if rate not in (None, share * mean):
                wanted = quoted(spelling(share * mean))
                raise InputError(f"{field}.demand_rate: contradicts the share, which gives {wanted}; leave it out")
            rate = share * mean
        elif rate is None:
            if mean is None or len(sites) > 1:
                raise InputError(f"{field}.{'demand_rate' if mean is None else 'share'}: is missing")
            rate = mean
        found.append(rate)
    total = sum(found, Fraction(0))
    if mean and not any(site.get("share") is None for site in sites):
        _require_one(total / mean, f"{all}.share")
    if mean is not None and total != mean:
        raise InputError(
            f"{all}.demand_rate: comes to {quoted(spelling(total))} in all, but the mean of the law of demand is "
            f"{quoted(spelling(mean))}; leave the rates out, and give each retailer its share"
        )
    if not total:
        raise InputError(f"{all}.demand_rate: {NO_DEMAND}")
    return found
