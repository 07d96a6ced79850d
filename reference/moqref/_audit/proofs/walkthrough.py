"""A formula's derivation, checked and laid out for a reader."""

from typing import Any

import sympy as sp

from moqref._results.documents import Document
from moqref._results.typed import Result
from moqref._results.typesetting import Equation, Sheet, Source, as_document, as_latex, as_text
from moqref_derivations import FORMULAS
from moqref_derivations.machinery.latex import latex
from moqref_derivations.machinery.quantity import Quantity
from moqref_derivations.machinery.steps import Step
from moqref_derivations.machinery.text import lines, source, text

from .chains import Proof, Prover, together

_VARIABLES = {
    "Y": "Y is the position after the last chance to order.",
    "total": "D_i^t is the demand at installation i in the first t periods, which are numbered from 0.",
    "passage": "T_i(m) is the period in which the m-th demand at i comes, and −1 for m ≤ 0.",
    "own": "R_i(r) is how many of r demands are retailer i's.",
    "nth_own": "J_i(m) says which of them is that retailer's m-th, and is 0 for m ≤ 0.",
}


class DerivationStep(Result):
    """`equals` is the number of the earlier step that this one equals. The first step is the definition."""

    text: str
    latex: str
    reason: str
    equals: int | None
    checked: bool


class FormulaDerivation(Result):
    """`proved` says that there are steps, and that each was checked for all parameters, `given` these facts.

    The proof `uses` those of some other formulas. `formula` is the record's formula as `audit --formula` reads it.
    """

    id: str
    title: str
    defines: str
    assumptions: str | None
    evaluated: str
    steps: list[DerivationStep]
    proved: bool
    given: list[str]
    uses: list[str]
    formula: str

    def __init__(self, document: Document, sheet: Sheet = ()) -> None:
        super().__init__(document)
        self._sheet = sheet

    def to_latex(self, *, document: bool = False) -> str:
        """An `aligned` environment for use in math mode, or a whole document."""
        return as_document(self._sheet) if document else as_latex(self._sheet)

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"

    def _repr_html_(self) -> None:
        return None

    def __repr__(self) -> str:
        return as_text(self._sheet, lines)


def _glossary(expressions: list[sp.Expr]) -> list[str]:
    names = {getattr(part, "name", type(part).__name__) for e in expressions for part in sp.preorder_traversal(e)}
    kinds: dict[Any, None] = dict.fromkeys(sorted({type(q) for e in expressions for q in e.atoms(Quantity)}, key=str))
    plain = [kind for kind in kinds if "any" not in kind.arguments.values() and not kind.notation.startswith("P")]
    own = (f"{text(kind(*sp.symbols(list(kind.arguments))))}: {kind.meaning}" for kind in plain)
    return [*(meaning for name, meaning in _VARIABLES.items() if name in names), *own]


def _listed(opening: str, items: list[str], between: str) -> str:
    return opening + between.join(items) if items else ""


def walk_through(id: str) -> FormulaDerivation:
    formula, prover = FORMULAS[id], Prover()
    checked = list(prover.chain(id))
    if checked and all(step.expression != formula.expression for step, _ in checked):
        last = Step(formula.expression, "It is evaluated in this form.", 1)
        checked.append((last, prover.prove(id, formula.expression)))
    whole = together(proof for _, proof in checked) if checked else Proof(False)
    proved, given, uses = whole.holds, sorted(whole.given), sorted(whole.uses & FORMULAS.keys())
    conditions = (("", formula.assumptions), ("every ", formula.each_retailer))
    assumptions = " and ".join(opening + text(own) for opening, own in conditions if own is not sp.true) or None

    left = (text(formula.defines), latex(formula.defines))
    number = f", Eq. ({formula.equation})" if formula.equation else ""
    sheet: list[str | Equation | Source] = [f"{id}{number}: {formula.title}. {formula.defines.meaning}"]
    sheet += [f"It holds where {assumptions}."] if assumptions else []
    for place, (step, proof) in enumerate(checked, start=1):
        origin = f" (from step {step.equals})" if step.equals else ""
        sheet.append(f"Step {place}{origin}. {step.reason}" + ("" if proof.holds else " THIS STEP IS NOT PROVED."))
        sheet.append(Equation(left if place == 1 else ("", ""), step.expression))
    if not checked:
        kind = "It is a definition." if formula.is_definition else "It has no derivation that a machine checks."
        sheet += [f"{kind} moqref audit {id} tests it on a range."]
        sheet += [Equation(left, form) for form in dict.fromkeys((formula.stated, formula.expression))]
    if formula.printed is not None and formula.corrected is not None:
        sheet += [f"The paper prints this instead; moqref audit {id} says why it is wrong."]
        sheet += [Equation(left, formula.printed)]
    if proved:
        sheet += [f"Z3 has checked each step for all parameters.{_listed(' It took as given: ', given, ' ')}"]
        sheet += [f"{_listed('It rests on the proofs of ', uses, ', ')}."] if uses else []
    if glossary := _glossary([step.expression for step, _ in checked] or [formula.stated]):
        sheet.append(" ".join(glossary))
    sheet.append(Source("For audit --formula", source(formula.stated)))

    steps = [
        {
            "text": text(step.expression),
            "latex": latex(step.expression),
            "reason": step.reason,
            "equals": step.equals or place or None,
            "checked": proof.holds,
        }
        for place, (step, proof) in enumerate(checked)
    ]
    head = {"id": id, "title": formula.title, "defines": left[0], "assumptions": assumptions}
    forms = {"evaluated": text(formula.expression), "formula": source(formula.stated)}
    return FormulaDerivation(head | forms | {"steps": steps, "proved": proved, "given": given, "uses": uses}, sheet)
