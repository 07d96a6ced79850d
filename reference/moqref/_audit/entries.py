"""The entries with which the modules in `topics` declare what the audit is to judge.

An entry says how to test one formula or one claim, and has the words and the numbers for its report. It holds no
verdict, since each run of the audit works that out again.
"""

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
    """A few labelled numbers that illustrate a finding, such as a cost as printed and the true cost.

    Attributes:
        what: the caption.
        labels: a label for each number. One that ends in % marks a relative error.
        compute: a function that returns the numbers as balls, at the working precision.
    """

    what: str
    labels: tuple[str, ...]
    compute: Callable[[], Sequence[Any]]


@dataclass(frozen=True, kw_only=True)
class Entry:
    """The words and the numbers for the report on one formula or claim.

    An entry that describes a `fault` has its words and numbers shown only if the audit does find a fault.

    Attributes:
        topic: the name of the module that declares the entry, which decides its place in the report.
        place: where the paper has it. The default is the equation's number, if it has one.
        note: a remark for the reader.
        fault: what is wrong with the paper's version.
        correction: how to put it right, in words.
        effect: numbers that show what the fault costs.
        evidence: further numbers that support the finding.
        possible_artefact: whether the fault may only come from the conversion of the paper to text.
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
    """Something that the paper leaves out, beside a formula that is right as far as it goes.

    Attributes:
        figure: shows the omission. If its first two numbers certainly differ, the verdict is "incomplete".
        missing: the sentence with which the report says what is missing.
        filler: the id of the formula that moqref adds to supply it.
    """

    figure: Figure
    missing: str
    filler: str


@dataclass(frozen=True)
class Only:
    """A restriction of a formula's test to the instances at which its entry's `truth` is what the formula means.

    Attributes:
        holds: a function that says whether an instance is one of them.
        why: the restriction in words, which the report adds to the range of the verdict.
    """

    holds: Callable[[Instance], bool]
    why: str


@dataclass(frozen=True, kw_only=True)
class FormulaEntry(Entry):
    """How to test one formula: where its true value comes from, and at which points to compare.

    Attributes:
        truth: `truth(paths, *arguments)` returns the true value, from the `Paths` of an instance.
        scales: whether `truth` is fast enough for large instances too.
        longest: limits the values that are tried for an argument that counts something, such as periods.
        only: restricts the instances on which the formula is tested.
        is_bound: whether the formula is an upper bound on the true value, and need not equal it.
        where: the ids of the formulas in terms of which the correction is written. The report prints them beside it.
        gap: what the paper leaves out, if anything.
        law: the name of the law of demand that the verdict is about.
    """

    truth: Callable[..., Any]
    scales: bool = False
    longest: int = 18
    only: Only | None = None
    is_bound: bool = False
    where: tuple[str, ...] = ()
    gap: Gap | None = None
    law: str = POISSON


# The direction of an inequality, as the sign that bound - value has where it holds strictly.
AT_MOST = 1
AT_LEAST = -1
# Inequalities, each as (the arguments by name, the value in words, the value, its claimed bound, AT_MOST or AT_LEAST).
Rows = Iterator[tuple[dict[str, int], str, arb | int, arb | int, int]]


@dataclass(frozen=True)
class Statement:
    """How to check a claim: by inequalities on some instances, by a proof for all instances, or by both.

    Attributes:
        test: a function that yields the inequalities that the claim asserts for one instance.
        instances: a function that returns the instances to test, with Poisson demand. Some of them are also tested
            under each other law of demand.
        proof: a function that tries to prove the claim.
        awkward: a function that returns further instances, chosen to be hard, whose demand is not Poisson. Each is
            tested under its own law only.
    """

    test: Callable[[Instance], Rows] | None = None
    instances: Callable[[], Sequence[Instance]] = list
    proof: Callable[[Prover], Proof] | None = None
    awkward: Callable[[], Sequence[Instance]] = list


@dataclass(frozen=True, kw_only=True)
class ClaimEntry(Entry):
    """How to test a claim that is not a formula, such as a proposition or a remark in the paper's text.

    Attributes:
        title: the claim in a few words.
        statement: how to check the claim as it is made.
        corrected: how to check the claim that replaces it, if it is wrong.
        source: who makes the claim, "paper" or "moqref".
        limits: the conditions that its proof needs, in words. The report adds them to the range of the verdict.
    """

    title: str
    statement: Statement
    corrected: Statement | None = None
    source: str = "paper"
    limits: tuple[str, ...] = ()


ENTRIES: dict[str, FormulaEntry | ClaimEntry] = {}
"""Every entry that has been declared, by its id."""


def _declaring_module() -> str:
    """Return the name of the module that called `formula` or `claim`. Only those two may call this function."""
    return sys._getframe(2).f_globals["__name__"]


def formula(id: str, truth: Callable[..., Any], **fields: Any) -> None:
    """Register the formula `id` for the audit, by adding a `FormulaEntry` to `ENTRIES`.

    `truth(paths, *arguments)` returns the true value with which the formula is compared. `fields` are the other
    attributes of the entry.
    """
    ENTRIES[FORMULAS[id].id] = FormulaEntry(topic=_declaring_module(), truth=truth, **fields)


def claim(id: str, title: str, statement: Statement, **fields: Any) -> None:
    """Register a claim, such as a proposition, for the audit, by adding a `ClaimEntry` to `ENTRIES` under `id`.

    `statement` says how to check it. `fields` are the other attributes of the entry.
    """
    ENTRIES[id] = ClaimEntry(topic=_declaring_module(), title=title, statement=statement, **fields)
