"""What a derivation is: a chain of equal expressions, from a formula's meaning to the formula."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from .record import FORMULAS


@dataclass(frozen=True)
class Step:
    """An expression, and why it equals the step before it, or the step with the number `equals`.

    The first step is the definition, and its reason says why it is the right one.
    """

    expression: sp.Expr
    reason: str
    equals: int | None = None


Steps = Iterator[Step]


@dataclass(frozen=True)
class Chain:
    """`given` are facts that the first step rests on. The steps hold whatever the quantities in `for_any` are."""

    steps: Callable[[], Steps]
    given: tuple[str, ...]
    for_any: tuple[Any, ...]


DERIVATIONS: dict[str, Chain] = {}
DEFINITIONS: set[str] = {"reset", "order-rule", "top"}


def derivation(id: str, given: tuple[str, ...] = (), for_any: tuple[Any, ...] = ()) -> Callable[[Any], Any]:
    """Add the steps that a function yields to `DERIVATIONS`. They are worked out only when asked for."""

    def add(steps: Callable[[], Steps]) -> Callable[[], Steps]:
        DERIVATIONS[id] = Chain(steps, given, for_any)
        return steps

    return add


def kind(id: str) -> Literal["definition", "theorem"]:
    """A record is a definition if it only says what a name means, so that there is nothing to prove."""
    return "definition" if id in DEFINITIONS else "theorem"


def stated(id: str, reason: str, equals: int | None = None) -> Step:
    """The step to a record's formula."""
    return Step(FORMULAS[id].stated, reason, equals)


def computed(id: str, reason: str, equals: int | None = None) -> Step:
    """The step to the form in which a record is evaluated."""
    return Step(FORMULAS[id].expression, reason, equals)


def directly(id: str, meaning: Callable[[], sp.Expr], why: str, how: str, given: tuple[str, ...] = ()) -> None:
    """Add a derivation of one step, from the `meaning` to the record's formula."""
    DERIVATIONS[id] = Chain(lambda: iter([Step(meaning(), why), stated(id, how)]), given, ())
