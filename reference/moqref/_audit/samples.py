"""The instances and arguments at which formulas are evaluated, and a description of those that were."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from math import prod
from random import Random
from typing import Any

from moqref_derivations import Formula

from .._base.instance import RETAILER_KEYS, Instance
from .._base.numbers import spelling
from .._base.shorthand import single, system

RATES = ("0.3", "1/3", "0.5", "0.75", 1, "1.4")
COSTS = ("0.2", "1/3", "0.5", "1.5", 2, 3, "4.5", 9)
Point = tuple[int, ...]


def random_system(draw: Random, moq: int, level: int | None, most: int, policy: Sequence[Any] = ()) -> Instance:
    """Up to `most` retailers and periods of lead time. Some retailers keep no stock, and some have no demand."""
    retailers = [
        (
            draw.choice(RATES) if i == 0 or draw.random() < 0.8 else 0,
            draw.randint(0, most),
            draw.choice(COSTS),
            draw.choice(COSTS),
            draw.choice((0, *range(2 * most + 1))),
        )
        for i in range(draw.randint(1, most))
    ]
    draw.shuffle(retailers)
    return system((moq, draw.randint(0, most), draw.choice(COSTS), level, *policy), *retailers)


def random_single(draw: Random, moq: int, level: int | None, most: int) -> Instance:
    rate = draw.choice((*RATES, "2.5", 4))
    return single(moq, rate, draw.randint(0, most), draw.choice(COSTS), draw.choice(COSTS), level)


def _other_policy(draw: Random, moq: int, level: int) -> tuple[Any, ...]:
    return ("s",) if draw.random() < 0.4 else ("two-parameter", level + draw.randint(1, moq + 2))


@cache
def instances() -> list[Instance]:
    """Each small M with each S_0 around the edge and zero, then larger ones. The paper's policy comes first."""
    draw, found = Random(2019), []
    levels = [(moq, level) for moq in range(1, 5) for level in range(-moq - 1, 3)]
    # The paper's own range of S_0 comes before what lies below it.
    levels.sort(key=lambda pair: (pair[1] <= -pair[0], pair[0], abs(pair[1])))
    for moq, level in levels:
        found += [system((moq, 1, 1, level), (1, 0, 1, 1, 1)), random_system(draw, moq, level, 2)]
    for moq, level in levels:
        found.append(random_system(draw, moq, level, 2, _other_policy(draw, moq, level)))
        found += [random_single(draw, moq, level, 2)] * ((moq + level) % 2)
    for moq in range(5, 15):
        found += [random_system(draw, moq, level, 4) for level in (1 - moq, draw.randint(-4, -1), draw.randint(0, 12))]
        level = draw.randint(-moq - 2, 6)
        found += [
            random_system(draw, moq, level, 4, _other_policy(draw, moq, level))
            if moq % 2
            else random_single(draw, moq, level, 4)
        ]
    found.append(system((3, 1, "0.5", -1), (1, 1, 2, 9, -2), ("0.5", 0, 1, 4, 2), (0, 0, 1, 3, -1)))
    found.append(system((6, 6, 7, 25), (4, 5, "0.1", 30, 24), *((f"0.{k}", k % 3, k, 2, k) for k in range(1, 6))))
    return found


def _values(instance: Instance, kind: str, longest: int) -> range:
    states, moq = instance.warehouse.states, instance.warehouse.moq
    return {
        "site": range(len(instance.retailers) + 1),
        "retailer": range(1, len(instance.retailers) + 1),
        "state": states,
        "position": range(min(states[0], 0) - 2, states[-1] + 1),
        "count": range(min(max(6, moq + 4), longest) + 1),
        "whole": range(min(states[0], 0) - min(moq + 2, longest), max(states[-1] + 2, 6) + 1),
    }[kind]


def points(
    formula: Formula, instance: Instance, longest: int, applies: Callable[..., Any], most: int, seed: int
) -> list[Point]:
    """Arguments at which a formula applies, smallest first: all of them, or a seeded sample of `most`."""
    ranges = [_values(instance, kind, longest) for kind in formula.defines.arguments.values()]
    draw = Random(seed)
    if prod(map(len, ranges)) <= 30 * most:
        candidates = list(product(*ranges))
        draw.shuffle(candidates)
    else:
        candidates = list(dict.fromkeys(tuple(map(draw.choice, ranges)) for _ in range(30 * most)))
    chosen = [point for point, _ in zip((p for p in candidates if applies(*p)), range(most), strict=False)]
    return sorted(chosen, key=lambda point: (sum(map(abs, point)), point))


def _span(name: str, values: Iterable[int | Fraction | None]) -> list[str]:
    found = [Fraction(value) for value in values if value is not None]
    if not found:
        return []
    low, high = (spelling(end).replace("-", "−") for end in (min(found), max(found)))
    return [f"{name} = {low}" if low == high else f"{low} ≤ {name} ≤ {high}"]


def described(used: Sequence[Instance], arguments: Iterable[dict[str, int]]) -> str:
    """The least and the greatest of each parameter and argument that a search went through."""
    if not used:
        return "no instance"
    warehouses, retailers = [x.warehouse for x in used], [r for x in used for r in x.retailers]
    own = {"M": "moq", "S_0": "base_stock", "R": "order_up_to", "L_0": "lead_time", "λ_0": "demand_rate"}
    theirs = dict(zip(("λ_i", "L_i", "h_i", "p_i", "S_i"), RETAILER_KEYS[1:], strict=True))
    parts = [part for name, key in own.items() for part in _span(name, (getattr(w, key) for w in warehouses))]
    parts += _span("h_0", (w.holding_cost for w in warehouses))
    parts += _span("b_0", (x.warehouse.backlog_cost for x in used if not x.retailers))
    parts += _span("N", (len(x.retailers) for x in used))
    parts += [part for name, key in theirs.items() for part in _span(name, (getattr(r, key) for r in retailers))]
    columns: dict[str, list[int]] = {}
    for point in arguments:
        for name, value in point.items():
            columns.setdefault(name, []).append(value)
    at = [part for name, values in columns.items() for part in _span(name, values)]
    policies = ", ".join(dict.fromkeys(w.policy for w in warehouses))
    head = f"{len(used)} instance{'s' * (len(used) > 1)} ({policies}) with {', '.join(parts)}"
    return head + (f"; at {', '.join(at)}" if at else "")
