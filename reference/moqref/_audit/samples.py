"""The instances and arguments at which formulas are evaluated, and a description of those that were."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice, product
from math import prod
from random import Random
from typing import Any

import sympy as sp

from moqref._input import shorthand
from moqref._input.shorthand import single, system
from moqref._model.demand import LAWS
from moqref._model.instance import RETAILER_KEYS, Instance
from moqref._model.numbers import spelling
from moqref._model.policy import S_POLICY, TWO_PARAMETER
from moqref._model.text import counted
from moqref._results.documents import Document
from moqref_derivations import Formula
from moqref_derivations import notation as n

from .proofs.ranges import Wishes

RATES = ("0.3", "1/3", "0.5", "0.75", 1, "1.4")
COSTS = ("0.2", "1/3", "0.5", "1.5", 2, 3, "4.5", 9)
FINITE = ("site", "retailer", "state")
LONGEST_RANGE = 10_000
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
    return (S_POLICY.name,) if draw.random() < 0.4 else (TWO_PARAMETER.name, level + draw.randint(1, moq + 2))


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
    found += [system((2, 1, 0, 1), (1, 1, 0, 0, 2), ("0.5", 0, 2, 0, 1)), single(3, 1, 1, 0, 2, -1)]
    return found


def retailer_count(draw: Random | None) -> int:
    return draw.choice((0, 1, 1, 2, 2, 2, 3, 4)) if draw else 1


def wishes(formula: Formula, draw: Random | None, scale: int, retailers: int) -> Wishes:
    """A value for each parameter and argument: mostly small, and now and then as large as `scale`.

    Without a `draw` they are the plainest ones.
    """

    def one(plain: int | str, usual: Sequence[int | str], signs: Sequence[int] = (1,)) -> Any:
        if draw and signs and draw.random() < 0.12:
            return draw.choice(signs) * draw.randint(1, max(scale, 1))
        value = Fraction(draw.choice(usual) if draw else plain)
        return value if value.denominator > 1 else int(value)

    found: dict[sp.Expr, Any] = {n.refined: one(1, (0, 1, 1), ()), n.M: one(1, range(1, 9))}
    # A level and a position are wished near zero, or near the edge wherever that comes to lie.
    found[n.S_0 + one(0, (0, 0, 1), ()) * n.M] = one(0, range(-3, 6), (1, -1))
    found[n.order_up_to - n.S_0] = one(0, (0, 0, 0, 1, 2, 5)) * (1 - found[n.refined])
    for i in range(retailers + 1):
        found |= {n.lead_time(i): one(1, range(4)), n.holding_cost(i): one("1.5", (0, *COSTS))}
        if i or not retailers:
            found |= {n.rate(i): one("1.4", (*RATES, 2, 3, 0)), n.backlog_cost(i): one(9, (0, *COSTS))}
        found |= {n.base_stock(i): one(2, (-1, 0, 0, *range(1, 8)))} if i else {}
    for symbol, kind in formula.ranges.items():
        if kind in ("site", "retailer"):
            found[symbol] = one(retailers, range(retailers + 1), ())
        elif kind == "count":
            found[symbol] = one(1, range(7))
        else:
            found[symbol - one(0, (0, 1), ()) * n.S_0] = one(1, range(-4, 8), (1, -1))
    return found


def usual(instance: Instance, kind: str, longest: int) -> range:
    """The values of an argument that are tried. For a kind that is `FINITE`, they are all."""
    states, moq = instance.warehouse.states, instance.warehouse.moq
    return {
        "site": range(len(instance.retailers) + 1),
        "retailer": range(1, len(instance.retailers) + 1),
        "state": states,
        "position": range(min(states[0], 0) - 2, states[-1] + 1),
        "count": range(min(max(6, moq + 4), longest) + 1),
        "whole": range(min(states[0], 0) - min(moq + 2, longest), max(states[-1] + 2, 6) + 1),
    }[kind]


def is_within(instance: Instance, kind: str, value: int) -> bool:
    """Whether an argument of this kind can have this value."""
    if kind in FINITE:
        return value in usual(instance, kind, 0)
    return {"position": value <= instance.warehouse.states[-1], "count": value >= 0, "whole": True}[kind]


def points(
    formula: Formula,
    instance: Instance,
    longest: int,
    applies: Callable[..., Any],
    most: int,
    draw: Random,
    near: Point = (),
) -> list[Point]:
    """Arguments at which a formula applies, smallest first: all of the usual ones, or a sample of `most`.

    The point `near` is among them if it applies, and its neighbours may be.
    """
    kinds = list(formula.ranges.values())
    ranges: list[Sequence[int]] = [usual(instance, kind, longest)[:LONGEST_RANGE] for kind in kinds]
    for place, value in enumerate(near):
        around = [own for own in range(value - 2, value + 3) if is_within(instance, kinds[place], own)]
        ranges[place] = list(dict.fromkeys([*around, *ranges[place]]))
    if prod(map(len, ranges)) <= 30 * most:
        candidates = list(product(*ranges))
        draw.shuffle(candidates)
    else:
        candidates = list(dict.fromkeys(tuple(map(draw.choice, ranges)) for _ in range(30 * most)))
    if near:  # each argument of it in turn is the one that changes, as the others may be bound to their values
        varied = [(*near[:k], own[k], *near[k + 1 :]) for own in candidates[:2] for k in range(len(near))]
        candidates = list(dict.fromkeys([near, *varied[: most // 2], *candidates]))
    chosen = islice((point for point in candidates if applies(*point)), most)
    return sorted(chosen, key=lambda point: (sum(map(abs, point)), point))


def describe(tables: Document) -> str:
    """An instance on one line, with its law unless that is Poisson."""
    law = tables.get("demand")
    if not law:
        return shorthand.describe(tables)
    return f"{shorthand.describe(tables)}; {LAWS[law['law']].parameters_text(law)}"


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
    head = f"{counted(len(used), 'instance')} ({policies}) with {', '.join(parts)}"
    return head + (f"; at {', '.join(at)}" if at else "")
