"""A formula's derivation, checked and laid out for a reader."""

from typing import Any

import sympy as sp

from moqref._model.public import public
from moqref._results.documents import Document
from moqref._results.typed import Result
from moqref._results.typesetting import Equation, Sheet, Source, as_document, as_latex, as_text
from moqref_derivations import FORMULAS, Formula
from moqref_derivations.machinery.latex import latex
from moqref_derivations.machinery.quantity import Quantity
from moqref_derivations.machinery.steps import Step
from moqref_derivations.machinery.text import lines, source, text

from .chains import Proof, Prover, combine_proofs

_RANDOM_VARIABLES = {
    "Y": "Y is the position after the last chance to order.",
    "total": "D_i^t is the demand at installation i in the first t periods, which are numbered from 0.",
    "passage": "T_i(m) is the period in which the m-th demand at i comes, and −1 for m ≤ 0.",
    "own": "R_i(r) is how many of r demands are retailer i's.",
    "nth_own": "J_i(m) says which of them is that retailer's m-th, and is 0 for m ≤ 0.",
}


class DerivationStep(Result):
    """One step of a derivation: its expression as `text` and as `latex`, and the `reason` for it.

    `equals` is the number, from 1, of the earlier step that this one equals. It is None for the first step, which is
    the definition. `checked` says whether the step was proved.
    """

    text: str
    latex: str
    reason: str
    equals: int | None
    checked: bool


@public
class FormulaDerivation(Result):
    """The derivation of one formula, step by step. It prints as text, and shows as LaTeX in a notebook.

    `defines` is the quantity that the formula gives, and `evaluated` the form in which moqref computes it. `formula` is
    the formula as text that `audit --formula` reads. `proved` says that there are steps, and that each was checked for
    all parameters, taking the facts in `given` for granted. `uses` has the ids of the formulas whose proofs it needs.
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
        """Take the fields from `document`, and keep `sheet`, the paragraphs and equations that are displayed."""
        super().__init__(document)
        self._sheet = sheet

    def to_latex(self, *, document: bool = False) -> str:
        """Return the derivation as LaTeX: an `aligned` environment for math mode or, if asked, a whole document."""
        return as_document(self._sheet) if document else as_latex(self._sheet)

    def _repr_latex_(self) -> str:
        """Return the derivation as LaTeX display math, which a notebook shows."""
        return f"$${self.to_latex()}$$"

    def _repr_html_(self) -> None:
        """Return None, so that a notebook shows the LaTeX and not the HTML table that other results have."""
        return None

    def __repr__(self) -> str:
        """Return the derivation as plain text."""
        return as_text(self._sheet, lines)


def walk_through(id: str) -> FormulaDerivation:
    """Check the derivation of the formula with this id with Z3, and return its steps and verdict, ready to display."""
    formula = FORMULAS[id]
    checked_steps = _checked_steps(id)
    proof = combine_proofs(step_proof for _, step_proof in checked_steps) if checked_steps else Proof(False)
    steps = [
        {
            "text": text(step.expression),
            "latex": latex(step.expression),
            "reason": step.reason,
            # Counted from 0, `place` is the number of the step before. The first step has none.
            "equals": step.equals or place or None,
            "checked": step_proof.holds,
        }
        for place, (step, step_proof) in enumerate(checked_steps)
    ]
    document = {
        "id": id,
        "title": formula.title,
        "defines": text(formula.defines),
        "assumptions": _assumptions_text(formula),
        "evaluated": text(formula.expression),
        "formula": source(formula.stated),
        "steps": steps,
        "proved": proof.holds,
        "given": sorted(proof.given),
        "uses": sorted(proof.uses & FORMULAS.keys()),
    }
    return FormulaDerivation(document, _lay_out(formula, checked_steps, document))


def _checked_steps(id: str) -> list[tuple[Step, Proof]]:
    """Return each step of a formula's derivation with its proof, or an empty list if it has no derivation.

    A step is an expression that equals an earlier one, and its proof says whether Z3 confirmed that. If no step is the
    form in which the formula is evaluated, that form is added as a last step.
    """
    formula = FORMULAS[id]
    prover = Prover()
    checked_steps = list(prover.chain(id))
    if checked_steps and all(step.expression != formula.expression for step, _ in checked_steps):
        last_step = Step(formula.expression, "It is evaluated in this form.", 1)
        checked_steps.append((last_step, prover.prove(id, formula.expression)))
    return checked_steps


def _assumptions_text(formula: Formula) -> str | None:
    """Return a formula's assumptions as text, such as "R ≥ 0 and every S_i ≥ 0", or None if it has none."""
    parts = []
    if formula.assumptions is not sp.true:
        parts.append(text(formula.assumptions))
    if formula.each_retailer is not sp.true:
        parts.append(f"every {text(formula.each_retailer)}")
    return " and ".join(parts) or None


def _lay_out(formula: Formula, checked_steps: list[tuple[Step, Proof]], document: Document) -> Sheet:
    """Return the paragraphs and equations that display a derivation, from its heading to the glossary and the source.

    `document` has the fields of the `FormulaDerivation`, such as whether it is proved.
    """
    id = document["id"]
    left_side = (document["defines"], latex(formula.defines))
    equation = f", Eq. ({formula.equation})" if formula.equation else ""
    sheet: list[str | Equation | Source] = [f"{id}{equation}: {formula.title}. {formula.defines.meaning}"]
    if document["assumptions"]:
        sheet.append(f"It holds where {document['assumptions']}.")

    for number, (step, proof) in enumerate(checked_steps, start=1):
        origin = f" (from step {step.equals})" if step.equals else ""
        warning = "" if proof.holds else " THIS STEP IS NOT PROVED."
        sheet.append(f"Step {number}{origin}. {step.reason}{warning}")
        sheet.append(Equation(left_side if number == 1 else ("", ""), step.expression))
    if not checked_steps:
        status = "It is a definition." if formula.is_definition else "It has no derivation that a machine checks."
        sheet.append(f"{status} moqref audit {id} tests it on a range.")
        sheet += [Equation(left_side, form) for form in dict.fromkeys((formula.stated, formula.expression))]

    if formula.printed is not None and formula.corrected is not None:
        sheet.append(f"The paper prints this instead; moqref audit {id} says why it is wrong.")
        sheet.append(Equation(left_side, formula.printed))
    if document["proved"]:
        given = f" It took as given: {' '.join(document['given'])}" if document["given"] else ""
        sheet.append(f"Z3 has checked each step for all parameters.{given}")
        if document["uses"]:
            sheet.append(f"It rests on the proofs of {', '.join(document['uses'])}.")

    glossary = _glossary([step.expression for step, _ in checked_steps] or [formula.stated])
    if glossary:
        sheet.append(" ".join(glossary))
    sheet.append(Source("For audit --formula", document["formula"]))
    return sheet


def _glossary(expressions: list[sp.Expr]) -> list[str]:
    """Return a sentence that explains each random variable and each named quantity in these expressions.

    Operators such as an indicator, and quantities that are printed as a probability P(...), get none.
    """
    names = set()
    kinds: set[Any] = set()
    for expression in expressions:
        names |= {getattr(part, "name", type(part).__name__) for part in sp.preorder_traversal(expression)}
        kinds |= {type(quantity) for quantity in expression.atoms(Quantity)}
    sentences = [meaning for name, meaning in _RANDOM_VARIABLES.items() if name in names]
    for kind in sorted(kinds, key=str):
        is_operator = "any" in kind.arguments.values()
        if not is_operator and not kind.notation.startswith("P"):
            sentences.append(f"{text(kind(*sp.symbols(list(kind.arguments))))}: {kind.meaning}")
    return sentences
