"""What a topic declares: for each finding its claim, its truth, its words and its figures."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb

from moqref._model.instance import Instance
from moqref_derivations import FORMULAS

from .laws import POISSON
from .proofs.chains import Proof, Prover


@dataclass(frozen=True)
class Figure:
    """Labelled numbers, which `compute` gives as balls. A label that ends in % is a relative error."""

    what: str
    labels: tuple[str, ...]
    compute: Callable[[], Sequence[Any]]


@dataclass(frozen=True, kw_only=True)
class Entry:
    """No verdict is stored. `fault`, `correction` and the figures are shown only if the audit finds a fault.

    `place` says where the paper has it, `note` is shown whatever the verdict, and `effect` is what the fault costs.
    `possible_artefact` marks what the conversion of the paper to text may have garbled.
    """

    topic: str
    place: str = ""
    note: str = ""
    fault: str = ""
    correction: str = ""
    effect: Figure | None = None
    evidence: Sequence[Figure] = ()
    possible_artefact: bool = False


@dataclass(frozen=True)
class Gap:
    """A formula that holds is incomplete if the figure's two values differ. The record `filler` closes the gap."""

    figure: Figure
    missing: str
    filler: str


@dataclass(frozen=True)
class Only:
    """Where alone the truth is what the formula means, and how the report words that."""

    holds: Callable[[Instance], bool]
    why: str


@dataclass(frozen=True, kw_only=True)
class FormulaEntry(Entry):
    """`truth(paths, *arguments)` is what the formula should equal, or be at least if it `is_bound`.

    A truth that `scales` can be had at any size. `longest` limits the arguments that count something. `where` names
    the records that the correction is written in. Its verdict is for demand of the given `law`.
    """

    truth: Callable[..., Any]
    scales: bool = False
    longest: int = 18
    only: Only | None = None
    is_bound: bool = False
    where: tuple[str, ...] = ()
    gap: Gap | None = None
    law: str = POISSON


AT_MOST, AT_LEAST = 1, -1
# (arguments, what the value is, the value, the bound that the claim puts on it, AT_MOST or AT_LEAST)
Rows = Iterator[tuple[dict[str, int], str, arb | int, arb | int, int]]


@dataclass(frozen=True)
class Statement:
    """Inequalities that are tested by enclosure on some instances, a proof for all of them, or both.

    The instances are tried under each law of demand. The `awkward` ones, which have a law of their own, are too.
    """

    test: Callable[[Instance], Rows] | None = None
    instances: Callable[[], Sequence[Instance]] = list
    proof: Callable[[Prover], Proof] | None = None
    awkward: Callable[[], Sequence[Instance]] = list


@dataclass(frozen=True, kw_only=True)
class ClaimEntry(Entry):
    """A proposition, or a claim of the text. `corrected` stands in its place if it fails.

    `limits` are the conditions that its proof needs, which the range states.
    """

    title: str
    statement: Statement
    corrected: Statement | None = None
    source: str = "paper"
    limits: tuple[str, ...] = ()


ENTRIES: dict[str, FormulaEntry | ClaimEntry] = {}


def _caller() -> str:
    """The module that declares a finding, which gives the finding its place in the report."""
    return sys._getframe(2).f_globals["__name__"]


def formula(id: str, truth: Callable[..., Any], **fields: Any) -> None:
    ENTRIES[FORMULAS[id].id] = FormulaEntry(topic=_caller(), truth=truth, **fields)


def claim(id: str, title: str, statement: Statement, **fields: Any) -> None:
    ENTRIES[id] = ClaimEntry(topic=_caller(), title=title, statement=statement, **fields)
