"""A derivation is a chain of equal expressions that leads from what a quantity means to its formula.

This module defines the steps and chains, and the tables that hold them. The prover of `moqref audit` checks each step.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import sympy as sp

from .record import FORMULAS


@dataclass(frozen=True)
class Fact:
    """A principle that a step may cite without proof, such as Vandermonde's identity.

    `text` states it, and is listed among what the proof takes as given. `rewrite` applies it to an expression.
    """

    text: str
    rewrite: Callable[[sp.Expr], sp.Expr]


@dataclass(frozen=True)
class Step:
    """One line of a derivation: an `expression`, and the `reason` why it equals the step before it.

    The first step says what the quantity means, and its reason says why that is the right meaning. The prover compares
    only the parts in which two steps differ. It replaces each quantity by its formula, unless a hint says otherwise.

    Attributes:
        equals: the number, from 1, of the earlier step that this one equals, if that is not the one before it.
        meanings: the quantities to replace by the first step of their derivations.
        conclusions: the quantities to replace by the last step of their derivations.
        for_any: the quantities to treat as unknown functions, because the step holds whatever their values are.
        over: the indices whose sums are compared term by term.
        by: the principle that the step cites.
        at_least: in a proposition, whether the step claims only to be no less than the one before it.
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
    """The steps of a derivation or a proposition, and what they rest on.

    `steps` is a function that yields them. `given` holds the principles, as sentences, that the first step takes
    without proof, and `needs` holds the ids of the results that it relies on.
    """

    steps: Callable[[], Steps]
    given: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Proposition:
    """An inequality with its proof: the first step of the `chain` is at most the last.

    It is claimed for all arguments that lie in their `ranges` (keys of `RANGES`) and meet the `assumptions`.
    """

    id: str
    ranges: dict[sp.Symbol, str]
    chain: Chain
    assumptions: sp.Basic = sp.true
    each_retailer: ClassVar[sp.Basic] = sp.true


@dataclass(frozen=True)
class Inference:
    """A claim that the conclusion follows from the premises by arithmetic, whatever their symbols and functions are.

    Each premise restates a result whose id is in `needs`, or applies a principle whose text is in `given`.
    """

    premises: tuple[sp.Basic, ...]
    conclusion: sp.Basic
    given: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()


INFERENCES: dict[str, Callable[[], Inference]] = {}
DERIVATIONS: dict[str, Chain] = {}
PROPOSITIONS: dict[str, Proposition] = {}


def derivation(id: str, given: tuple[str, ...] = (), needs: tuple[str, ...] = ()) -> Callable[[Any], Any]:
    """Return a decorator that registers a generator of steps in `DERIVATIONS`, as the derivation of formula `id`.

    `given` holds the principles that it takes without proof, and `needs` the ids of the results that it relies on. The
    generator runs only when the steps are asked for.
    """

    def register(steps: Callable[[], Steps]) -> Callable[[], Steps]:
        """Store the generator as the formula's derivation, and return it unchanged."""
        DERIVATIONS[FORMULAS[id].id] = Chain(steps, given, needs)
        return steps

    return register


def proposition(id: str, ranges: dict[sp.Symbol, str], assumptions: sp.Basic = sp.true, given: tuple[str, ...] = (),
                needs: tuple[str, ...] = ()) -> Callable[[Any], Any]:
    """Return a decorator that registers a generator of steps in `PROPOSITIONS`, under `id`.

    The claim is that the first step is at most the last, for all arguments in `ranges` that meet the `assumptions`.
    `given` holds the principles that it takes without proof, and `needs` the ids of the results that it relies on.
    """

    def register(steps: Callable[[], Steps]) -> Callable[[], Steps]:
        """Store the generator as the proposition's proof, and return it unchanged."""
        PROPOSITIONS[id] = Proposition(id, ranges, Chain(steps, given, needs), assumptions)
        return steps

    return register


def inference(id: str) -> Callable[[Any], Any]:
    """Return a decorator that registers a function that builds an `Inference` in `INFERENCES`, under `id`.

    An inference is a list of premises with a conclusion, which the prover checks to follow from them.
    """
    return lambda build: INFERENCES.setdefault(id, build)


def kind(id: str) -> Literal["definition", "theorem"]:
    """Return "definition" if the formula with this id is marked as one, and "theorem" if not."""
    return "definition" if FORMULAS[id].is_definition else "theorem"


def stated(id: str, reason: str, equals: int | None = None, **hints: Any) -> Step:
    """Return a step whose expression is the right side of formula `id`, as corrected or else as printed.

    `reason` says why it equals the step before it, or step number `equals`. The `hints` are further fields of `Step`.
    """
    return Step(FORMULAS[id].stated, reason, equals, **hints)


def computed(id: str, reason: str, equals: int | None = None, **hints: Any) -> Step:
    """Return a step whose expression is the form in which formula `id` is evaluated, its `Formula.expression`.

    `reason` says why it equals the step before it, or step number `equals`. The `hints` are further fields of `Step`.
    """
    return Step(FORMULAS[id].expression, reason, equals, **hints)


def directly(id: str, meaning: Callable[[], sp.Expr], why: str, how: str, given: tuple[str, ...] = (),
             **hints: Any) -> None:
    """Register a derivation that goes in a single step from what a quantity means to the right side of formula `id`.

    `meaning` returns the quantity in terms of the model's random variables, and `why` says why that is its meaning.
    `how` says why it equals the formula. `given` holds the principles that are taken without proof, and the `hints` are
    further fields of the `Step` to the formula.
    """
    derivation(id, given)(lambda: iter([Step(meaning(), why), stated(id, how, **hints)]))
