"""A seeded run of the simulator, with confidence intervals by batch means. These are estimates, not proofs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, sites
from moqref._model.public import public
from moqref._results.documents import Document, evaluation, map_leaves, with_law
from moqref._results.typed import Evaluation
from moqref._running.progress import announce, track

from .system import Simulator

BATCHES = 40
CONFIDENCE = "0.99"
STUDENT_T = Decimal("2.7079")  # its 0.995 quantile for BATCHES - 1 degrees of freedom
_DECIMALS = Context(prec=40)


@public
class Simulation(Evaluation):
    """Estimates. `intervals` has the same layout, with a pair (low, high) for each estimate."""

    periods: int
    seed: int
    confidence: str
    intervals: dict[str, Any]
    laws: list[dict[str, Any]] | None
    warnings: list[str]


@dataclass(frozen=True)
class _Estimate:
    value: Decimal
    low: Decimal
    high: Decimal


def _ratio(above: Sequence[int | Fraction], below: Sequence[int]) -> _Estimate | None:
    """The ratio of two totals, with the delta method's interval over the batches."""
    if not sum(below):
        return None
    value = Fraction(sum(above), sum(below))
    spread = sum((a - value * b) ** 2 for a, b in zip(above, below, strict=True))
    variance = Fraction(spread * BATCHES, (BATCHES - 1) * sum(below) ** 2)
    middle, squared = (_DECIMALS.divide(x.numerator, x.denominator) for x in (value, variance))
    half = _DECIMALS.multiply(STUDENT_T, _DECIMALS.sqrt(squared))
    return _Estimate(middle, _DECIMALS.subtract(middle, half), _DECIMALS.add(middle, half))


def _demands(instance: Instance, periods: int, seed: int) -> Iterator[list[int]]:
    """For each period, the retailer of each customer. Poisson demand is independent streams, merged in random order."""
    random, law = np.random.default_rng(seed), instance.warehouse.demand
    rates = [float(site.demand_rate) for site in instance.retailers or sites(instance)]
    total, shares = law.sampler(random), [float(site.demand_rate / law.mean) for site in instance.retailers] or [1.0]
    for _ in range(periods):
        counts = map(random.poisson, rates) if law.is_poisson else random.multinomial(total(), shares)
        customers = [i for i, count in enumerate(counts) for _ in range(count)]
        if len(rates) > 1 and len(customers) > 1:
            random.shuffle(customers)
        yield customers


def _batches(instance: Instance, periods: int, seed: int, laws: bool) -> list[Counter[Hashable]]:
    warehouse = instance.warehouse
    events = periods * (warehouse.demand_rate + len(instance.retailers) + 1)
    if events > limits.SIMULATED_EVENTS:
        raise InputError(
            f"{instance.source}: periods: times demand and installations, "
            f"they are past the limit of {limits.SIMULATED_EVENTS}"
        )
    announce(instance.source, 2 * float(events))
    # The warm-up lets the starting stock run out, and the pipelines fill, several times over.
    above = 0 if warehouse.order_up_to is None else warehouse.order_up_to - warehouse.level
    turnover = int((abs(warehouse.level) + warehouse.moq + above) / warehouse.demand_rate)
    warm_up = min(periods, periods // 20 + 5 * turnover) + 5 * max(s.lead_time + 1 for s in sites(instance))
    simulator, batches = Simulator(instance, laws), [Counter[Hashable]() for _ in range(BATCHES)]
    demands = track(_demands(instance, warm_up + periods, seed), "periods", warm_up + periods)
    for period, customers in enumerate(demands, start=-warm_up):
        if period >= 0:
            simulator.tally = batches[period * BATCHES // periods]
        simulator.period(customers)
    return batches


def simulate(instance: Instance, periods: int, seed: int, laws: bool, digits: int) -> Document:
    batches = _batches(instance, periods, seed, laws)

    def column(name: str, index: int) -> list[Any]:
        if name != "cost":
            return [batch[name, index] for batch in batches]
        return [
            sum(
                site.holding_cost * batch["on_hand", i] + site.backlog_cost * batch["backorders", i]
                for i, site in enumerate(sites(instance))
            )
            for batch in batches
        ]

    def text(number: Decimal, rounding: str = ROUND_HALF_EVEN) -> str:
        return format(Context(digits, rounding).plus(number), "g").replace("e+", "e") if number else "0"

    def interval(estimate: _Estimate) -> list[str]:
        return [text(estimate.low, ROUND_FLOOR), text(estimate.high, ROUND_CEILING)]

    stationary = [_ratio(column("state", y), column("periods", 0)) for y in instance.warehouse.states]
    estimates = evaluation(instance, lambda measure, i: _ratio(*(column(n, i) for n in measure.ratio)), stationary)
    document = with_law(map_leaves(lambda e: text(e.value) if isinstance(e, _Estimate) else e, estimates), instance)
    document |= {
        "periods": periods,
        "seed": seed,
        "confidence": CONFIDENCE,
        "intervals": map_leaves(lambda e: interval(e) if isinstance(e, _Estimate) else e, estimates),
        "warnings": [],
    }
    if min(column("orders", 0)) < 10:
        document["warnings"].append("some batches saw fewer than 10 orders; trust no interval, and use more periods")
    if laws:
        document["laws"] = [
            {"law": law, "position": position, "installation": site, "value": value, "units": units}
            | {"probability": text(estimate.value), "interval": interval(estimate)}
            for law, position, site, value, units, estimate in _laws(batches)
            if estimate
        ]
    return document


def _laws(
    batches: list[Counter[Hashable]],
) -> Iterator[tuple[str, int | None, int, int, int, _Estimate | None]]:
    """The law of P_0, then each law given P_0, with the number of units that showed each value."""
    counts: dict[Any, list[int]] = defaultdict(lambda: [0] * BATCHES)
    for index, batch in enumerate(batches):
        for key, count in batch.items():
            counts[key][index] = count
    seen = sorted(key[1:] for key in counts if key[0] == "law")
    placed = {position: counts["units", position, "delay", 0] for position, law, _, _ in seen if law == "delay"}
    everything = [sum(column) for column in zip(*placed.values(), strict=True)]
    for position, units in placed.items():
        yield "position", None, 0, position, sum(units), _ratio(units, everything)
    for position, law, site, value in seen:
        units = counts["law", position, law, site, value]
        yield law, position, site, value, sum(units), _ratio(units, counts["units", position, law, site])
