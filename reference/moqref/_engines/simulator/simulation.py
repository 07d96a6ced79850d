"""This module makes a seeded run of the simulator, and gives estimates with confidence intervals. They are not proofs.

The intervals come from batch means: the run is cut into batches of consecutive periods, each with its own counts, and
the batches are treated as independent samples. `system` lists the keys of the counts.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, sites
from moqref._model.measures import Measure
from moqref._model.public import public
from moqref._results.documents import Document, evaluation, map_leaves, with_law
from moqref._results.typed import Evaluation
from moqref._running.progress import announce, track

from .system import Simulator

# More batches would estimate the variance better, but each would be shorter and depend more on its neighbours.
BATCHES = 40
CONFIDENCE = "0.99"
STUDENT_T = Decimal("2.7079")  # the 0.995 quantile of Student's t for BATCHES - 1 degrees of freedom
# A batch with fewer orders than this covers too few order cycles to count as an independent sample.
_FEWEST_ORDERS_PER_BATCH = 10
# The simulator takes about as long for one event as the estimates of work allow for so many terms of a sum.
_TERMS_PER_EVENT = 2
# Estimates are worked out to far more digits than any simulation can make significant.
_DECIMALS = Context(prec=40)

Batches = list[Counter[Hashable]]


@public
class Simulation(Evaluation):
    """The estimates from a simulation, laid out like an evaluation.

    `intervals` has the same layout, with a pair (low, high) for each estimate, at the level `confidence`. `laws` holds
    the estimated laws of the paper's random variables if they were asked for. `warnings` says if the run was too short.
    """

    periods: int
    seed: int
    confidence: str
    intervals: dict[str, Any]
    laws: list[dict[str, Any]] | None
    warnings: list[str]


@dataclass(frozen=True)
class _Estimate:
    """An estimated value, and the two ends of its confidence interval."""

    value: Decimal
    low: Decimal
    high: Decimal


class _LawEntry(NamedTuple):
    """The estimated probability that one random variable has one value.

    Attributes:
        law: The name of the variable, such as "delay", or "position" for P_0 itself.
        position: The value of P_0 that is given, or None in the law of P_0.
        site: The installation at which the variable is observed.
        value: The variable's value.
        units: The number of units that showed this value.
        estimate: The probability, or None if no unit was observed at all.
    """

    law: str
    position: int | None
    site: int
    value: int
    units: int
    estimate: _Estimate | None


def _to_decimal(number: Fraction) -> Decimal:
    """Return the fraction as a `Decimal`, rounded to 40 significant digits."""
    return _DECIMALS.divide(number.numerator, number.denominator)


def _estimate_ratio(numerators: Sequence[int | Fraction], denominators: Sequence[int]) -> _Estimate | None:
    """Return sum(numerators) / sum(denominators) with a confidence interval, or None if the divisor is zero.

    Each sequence has one count for each batch, which is a stretch of consecutive simulated periods. The variance is
    estimated by the delta method.
    """
    if not sum(denominators):
        return None
    ratio = Fraction(sum(numerators), sum(denominators))
    squared_residuals = sum((a - ratio * b) ** 2 for a, b in zip(numerators, denominators, strict=True))
    variance = Fraction(squared_residuals * BATCHES, (BATCHES - 1) * sum(denominators) ** 2)
    middle = _to_decimal(ratio)
    half_width = _DECIMALS.multiply(STUDENT_T, _DECIMALS.sqrt(_to_decimal(variance)))
    return _Estimate(middle, _DECIMALS.subtract(middle, half_width), _DECIMALS.add(middle, half_width))


def _random_demands(instance: Instance, periods: int, seed: int) -> Iterator[list[int]]:
    """Yield, for each period, a list with the retailer (counted from 0) of each customer, in random order of arrival.

    Poisson demand is drawn for each retailer by itself. Under another law the period's total is drawn, and then split
    at random by the retailers' shares. A single installation counts as retailer 0.
    """
    random = np.random.default_rng(seed)
    law = instance.warehouse.demand
    rates = [float(site.demand_rate) for site in instance.retailers or sites(instance)]
    draw_total = law.sampler(random)
    shares = [float(site.demand_rate / law.mean) for site in instance.retailers] or [1.0]
    for _ in range(periods):
        counts = map(random.poisson, rates) if law.is_poisson else random.multinomial(draw_total(), shares)
        customers = [i for i, count in enumerate(counts) for _ in range(count)]
        if len(rates) > 1 and len(customers) > 1:
            random.shuffle(customers)
        yield customers


def _warm_up_periods(instance: Instance, periods: int) -> int:
    """Return the number of periods to simulate and discard before the `periods` that are counted.

    They let the starting stock run out, and the longest lead time pass, about five times over.
    """
    # Both numbers were simply chosen. A longer warm-up leaves less trace of the start, but takes more time.
    repeats = 5
    share_of_run = periods // 20

    warehouse = instance.warehouse
    above_level = 0 if warehouse.order_up_to is None else warehouse.order_up_to - warehouse.level
    periods_to_use_stock = int((abs(warehouse.level) + warehouse.moq + above_level) / warehouse.demand_rate)
    longest_pipeline = max(site.lead_time + 1 for site in sites(instance))
    return min(periods, share_of_run + repeats * periods_to_use_stock) + repeats * longest_pipeline


def _run_batches(instance: Instance, periods: int, seed: int, records_laws: bool) -> Batches:
    """Simulate a warm-up and then so many periods, and return a `Counter` for each of 40 stretches of them.

    Such a stretch is a batch. Its counts have keys such as ("on_hand", i), the stock at installation i added up over
    the periods. With `records_laws`, the values of T_0, Δ, R_0, R_i and T_i of each unit are counted too. Raise an
    `InputError` if periods × (λ_0 + N + 1) is past the limit on simulated events.
    """
    events = periods * (instance.warehouse.demand_rate + len(instance.retailers) + 1)
    if events > limits.SIMULATED_EVENTS:
        raise InputError(
            f"{instance.source}: periods: times demand and installations, "
            f"they are past the limit of {limits.SIMULATED_EVENTS}"
        )
    announce(instance.source, _TERMS_PER_EVENT * float(events))

    warm_up = _warm_up_periods(instance, periods)
    simulator = Simulator(instance, records_laws)
    batches = [Counter[Hashable]() for _ in range(BATCHES)]
    demands = track(_random_demands(instance, warm_up + periods, seed), "periods", warm_up + periods)
    for period, customers in enumerate(demands, start=-warm_up):
        if period >= 0:
            simulator.tally = batches[period * BATCHES // periods]
        simulator.run_period(customers)
    return batches


def _cost_of_batch(instance: Instance, batch: Counter[Hashable]) -> Any:
    """Return the holding and backlog cost of all installations, added up over the periods of one batch.

    A batch is a stretch of simulated periods. It holds their summed stock and backorders at each installation i.
    """
    return sum(
        site.holding_cost * batch["on_hand", i] + site.backlog_cost * batch["backorders", i]
        for i, site in enumerate(sites(instance))
    )


def _estimates(instance: Instance, batches: Batches) -> Document:
    """Return nested dicts with an estimate and a confidence interval for each measure and each probability α_y.

    The measures are the cost, the fill rates and so on, laid out as in the result of `evaluate`. Each of the `batches`
    holds the simulator's counts for one stretch of consecutive periods.
    """

    def per_batch(name: str, index: int) -> list[Any]:
        """Return each batch's count under the key (name, index). The name "cost" gives each batch's whole cost.

        A batch is a stretch of simulated periods. For example, ("on_hand", 1) is retailer 1's stock, summed over them.
        """
        if name == "cost":
            return [_cost_of_batch(instance, batch) for batch in batches]
        return [batch[name, index] for batch in batches]

    def estimate_measure(measure: Measure, i: int) -> _Estimate | None:
        """Return a measure's estimate and confidence interval at installation i, or None if it would divide by 0.

        It is the ratio of the two counts in `measure.ratio`: for the fill rate, the units served at once over all
        served.
        """
        numerator, denominator = measure.ratio
        return _estimate_ratio(per_batch(numerator, i), per_batch(denominator, i))

    stationary = [_estimate_ratio(per_batch("state", y), per_batch("periods", 0)) for y in instance.warehouse.states]
    return evaluation(instance, estimate_measure, stationary)


def _law_entries(batches: Batches) -> Iterator[_LawEntry]:
    """Yield the estimated law of P_0, and then that of each other random variable given P_0, one value at a time.

    P_0 is the position at which the warehouse orders a unit, and the others are T_0, Δ, R_0, R_i and T_i. Each of the
    `batches` holds the counts of one stretch of simulated periods. Only values that some unit showed are listed.
    """
    counts_per_batch: dict[Any, list[int]] = defaultdict(lambda: [0] * BATCHES)
    for batch_number, batch in enumerate(batches):
        for key, count in batch.items():
            counts_per_batch[key][batch_number] = count
    observed = sorted(key[1:] for key in counts_per_batch if key[0] == "law")

    # Each shipped unit has its delay observed once, so the observations of the delay count the units at each position.
    units_by_position = {}
    for position, law, _, _ in observed:
        if law == "delay":
            units_by_position[position] = counts_per_batch["units", position, "delay", 0]
    all_units = [sum(in_batch) for in_batch in zip(*units_by_position.values(), strict=True)]
    for position, units in units_by_position.items():
        yield _LawEntry("position", None, 0, position, sum(units), _estimate_ratio(units, all_units))

    for position, law, site, value in observed:
        units = counts_per_batch["law", position, law, site, value]
        estimate = _estimate_ratio(units, counts_per_batch["units", position, law, site])
        yield _LawEntry(law, position, site, value, sum(units), estimate)


def _rounded_text(number: Decimal, digits: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """Return the number as text, rounded to at most `digits` significant digits, such as "0.25" or "1.2e3"."""
    if not number:
        return "0"
    return format(Context(digits, rounding).plus(number), "g").replace("e+", "e")


def _interval_text(estimate: _Estimate, digits: int) -> list[str]:
    """Return the low and the high end of the estimate's confidence interval as text, each rounded outward."""
    return [_rounded_text(estimate.low, digits, ROUND_FLOOR), _rounded_text(estimate.high, digits, ROUND_CEILING)]


def _law_rows(batches: Batches, digits: int) -> list[Document]:
    """Return a dict for each simulated value of P_0, and of T_0, Δ, R_0, R_i and T_i given P_0.

    It has the value's probability, the number of units that showed the value, and a confidence interval. The estimates
    are text with so many `digits`. Each of the `batches` holds the counts of one stretch of simulated periods.
    """
    return [
        {
            "law": entry.law,
            "position": entry.position,
            "installation": entry.site,
            "value": entry.value,
            "units": entry.units,
            "probability": _rounded_text(entry.estimate.value, digits),
            "interval": _interval_text(entry.estimate, digits),
        }
        for entry in _law_entries(batches)
        if entry.estimate
    ]


def simulate(instance: Instance, periods: int, seed: int, laws: bool, digits: int) -> Document:
    """Simulate so many periods, and return a dict of the estimated cost and service, their intervals, and warnings.

    Numbers are given as text with `digits` significant digits. If `laws` is set, the document also has the estimated
    law of P_0, and the laws of the paper's other random variables given P_0.
    """
    batches = _run_batches(instance, periods, seed, laws)
    estimates = _estimates(instance, batches)

    def value_if_estimate(leaf: Any) -> Any:
        """Return an `_Estimate`'s value as rounded text, and anything else as it is."""
        return _rounded_text(leaf.value, digits) if isinstance(leaf, _Estimate) else leaf

    def interval_if_estimate(leaf: Any) -> Any:
        """Return an `_Estimate`'s confidence interval as the texts [low, high], and anything else as it is."""
        return _interval_text(leaf, digits) if isinstance(leaf, _Estimate) else leaf

    document = with_law(map_leaves(value_if_estimate, estimates), instance)
    document |= {
        "periods": periods,
        "seed": seed,
        "confidence": CONFIDENCE,
        "intervals": map_leaves(interval_if_estimate, estimates),
        "warnings": [],
    }
    if min(batch["orders", 0] for batch in batches) < _FEWEST_ORDERS_PER_BATCH:
        document["warnings"].append(
            f"some batches saw fewer than {_FEWEST_ORDERS_PER_BATCH} orders; trust no interval, and use more periods"
        )
    if laws:
        document["laws"] = _law_rows(batches, digits)
    return document
