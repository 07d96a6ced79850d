"""What a derivation is: a chain of equal expressions, from a formula's meaning to the formula."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import sympy as sp

from .record import FORMULAS


@dataclass(frozen=True)
class Fact:
    """A principle that a step may cite, and what it makes of an expression. Its `text` joins the proof's givens."""

    text: str
    rewrite: Callable[[sp.Expr], sp.Expr]


@dataclass(frozen=True)
class Step:
    """An expression, and why it equals the step before it, or the step with the number `equals`.

    The first step is the definition, and its reason says why it is the right one.

    Only the parts in which the two steps differ are compared, and the other fields are hints for that. A quantity
    is read by its formula, unless it is among the `meanings`, the `conclusions` or `for_any`: then it is read by the
    first step of its own derivation, by the last, or as an unknown function. The sums `over` these indices are
    compared term by term. A step of a proposition may be `at_least` the one before it, and need not be equal.
    """

    expression: sp.Expr
    reason: str
    equals: int | None = None
    meanings: tuple[Any, ...] = ()
    conclusions: tuple[Any, ...] = ()
    for_any: tuple[Any, ...] = ()
    over: tuple[sp.Symbol, ...] = ()
    by: Fact | None = None
    at_least: bool = False


Steps = Iterator[Step]


@dataclass(frozen=True)
class Chain:
    """The first step rests on the facts that are `given`, and on the propositions that it `needs`."""

    steps: Callable[[], Steps]
    given: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Proposition:
    """The first step of the chain is at most the last, for all arguments in these ranges that meet the assumptions."""

    id: str
    ranges: dict[sp.Symbol, str]
    chain: Chain
    assumptions: sp.Basic = sp.true
    each_retailer: ClassVar[sp.Basic] = sp.true


@dataclass(frozen=True)
class Inference:
    """The conclusion follows from the premises by arithmetic, whatever the symbols and unknown functions in them are.

    Each premise restates a result that the inference `needs`, or applies a principle that is `given`.
    """

    premises: tuple[sp.Basic, ...]
    conclusion: sp.Basic
    given: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()


INFERENCES: dict[str, Callable[[], Inference]] = {}
DERIVATIONS: dict[str, Chain] = {}
PROPOSITIONS: dict[str, Proposition] = {}


def derivation(id: str, given: tuple[str, ...] = (), needs: tuple[str, ...] = ()) -> Callable[[Any], Any]:
    """Add the steps that a function yields to `DERIVATIONS`. They are worked out only when asked for."""

    def add(steps: Callable[[], Steps]) -> Callable[[], Steps]:
        DERIVATIONS[FORMULAS[id].id] = Chain(steps, given, needs)
        return steps

    return add


def proposition(id: str, ranges: dict[sp.Symbol, str], assumptions: sp.Basic = sp.true, given: tuple[str, ...] = (),
                needs: tuple[str, ...] = ()) -> Callable[[Any], Any]:
    """Add the steps that a function yields to `PROPOSITIONS`."""

    def add(steps: Callable[[], Steps]) -> Callable[[], Steps]:
        PROPOSITIONS[id] = Proposition(id, ranges, Chain(steps, given, needs), assumptions)
        return steps

    return add


def inference(id: str) -> Callable[[Any], Any]:
    """Add the inference that a function returns to `INFERENCES`."""
    return lambda build: INFERENCES.setdefault(id, build)


def kind(id: str) -> Literal["definition", "theorem"]:
    return "definition" if FORMULAS[id].is_definition else "theorem"


def stated(id: str, reason: str, equals: int | None = None, **hints: Any) -> Step:
    """The step to a record's formula."""
    return Step(FORMULAS[id].stated, reason, equals, **hints)


def computed(id: str, reason: str, equals: int | None = None, **hints: Any) -> Step:
    """The step to the form in which a record is evaluated."""
    return Step(FORMULAS[id].expression, reason, equals, **hints)


def directly(id: str, meaning: Callable[[], sp.Expr], why: str, how: str, given: tuple[str, ...] = (),
             **hints: Any) -> None:
    """Add a derivation of one step, from the `meaning` to the record's formula."""
    derivation(id, given)(lambda: iter([Step(meaning(), why), stated(id, how, **hints)]))
