"""Putting findings together."""

from collections.abc import Sequence
from functools import cache

import sympy as sp

from moqref_derivations import FORMULAS, Formula
from moqref_derivations.latex import equation

from .._arithmetic.precision import settle, working_precision
from .._base.documents import Document
from .._base.progress import track
from . import texts
from .checks import CHECKS
from .claims import CLAIMS, search
from .figures import EFFECTS, EVIDENCE, GAPS, Figure
from .finding import Outcome
from .formulas import BITS, Examiner

IDS = (*CHECKS, *CLAIMS)


def typeset(formula: Formula, expression: sp.Basic | None) -> str | None:
    return None if expression is None else equation(formula.defines, expression)


def _accepted(formula: Formula) -> sp.Basic:
    """The correction, or else the printed form."""
    return formula.printed if formula.corrected is None else formula.corrected


class Auditor:
    def __init__(self, digits: int) -> None:
        self.digits, self._examiner = digits, Examiner(max(digits, 12))  # enough to tell two values apart
        self._verdict = cache(self._examiner.verdict)

    def _figure(self, figure: Figure) -> Document:
        what, compute = figure
        return {"what": what, "values": [str(v) for v in settle(lambda: list(compute()), self.digits, what)]}

    def _finding(self, id: str, verdict: str, covered: str, outcome: Outcome) -> Document:
        return {
            "id": id,
            "verdict": verdict,
            "title": FORMULAS[id].title if id in FORMULAS else texts.TITLES[id],
            "range": covered,
            "counterexample": outcome.violation and outcome.violation.document(self._examiner.digits),
            "missing": outcome.missing,
        }

    def _holds(self, id: str) -> bool:
        """Whether the forms that moqref uses hold: the accepted one and the evaluated one."""
        formula = FORMULAS[id]
        forms = {_accepted(formula), formula.expression}
        return all(self._verdict(id, form)[2].holds for form in forms)

    def expression(self, id: str, expression: sp.Basic) -> Document:
        """The finding for any expression in the place of a formula."""
        formula = FORMULAS[id]
        return self._finding(id, *self._verdict(id, expression)) | {
            "source": "user",
            "explanation": "",
            "printed": typeset(formula, expression),
            "corrected": typeset(formula, _accepted(formula)),
            "correction_holds": self._holds(id),
            "possible_artefact": False,
            "evidence": [],
        }

    def _formula(self, id: str) -> Document:
        formula = FORMULAS[id]
        finding = self.expression(id, formula.corrected if formula.printed is None else formula.printed)
        finding |= {
            "source": "moqref" if formula.printed is None else "paper",
            "printed": typeset(formula, formula.printed),
            "corrected": typeset(formula, formula.corrected),
            "where": [typeset(FORMULAS[name], FORMULAS[name].corrected) for name in texts.SUPPORT.get(id, ())],
        }
        if id in GAPS and finding["verdict"] == "verified":
            figure, filler = GAPS[id]
            with working_precision(BITS):
                first, second = figure[1]()
            if not first.overlaps(second):
                finding |= {
                    "verdict": "incomplete",
                    "missing": texts.MISSING[id],
                    "evidence": [self._figure(figure)],
                }
                finding["correction_holds"] &= self._holds(filler)
        return finding

    def _claim(self, id: str) -> Document:
        claim = CLAIMS[id]
        outcome = corrected = search(claim.test, claim.instances[0], self._examiner.digits)
        if claim.corrected:
            corrected = search(claim.corrected, claim.instances[0], self.digits)
        covered = claim.instances[1] + (f" ({outcome.confirmed} inequalities)" if outcome.holds else "")
        return self._finding(id, outcome.verdict, covered, outcome) | {
            "source": "moqref" if id == "stochastic-order" else "paper",
            "correction_holds": corrected.holds,
            "evidence": [],
        }

    def finding(self, id: str) -> Document:
        finding = self._formula(id) if id in CHECKS else self._claim(id)
        # A formula that is repaired has no error to explain, and a broken one spoils the figures built on it.
        stands = finding["verdict"] in ("refuted", "incomplete")
        finding["explanation"] = texts.EXPLANATIONS.get(id, "") if stands or id not in texts.CORRECTIONS else ""
        finding["correction"] = texts.CORRECTIONS.get(id) if stands else None
        finding["possible_artefact"] = stands and id in texts.ARTEFACTS
        finding["cost_effect"] = None
        if stands and finding["correction_holds"]:
            finding["cost_effect"] = self._figure(EFFECTS[id]) if id in EFFECTS else None
            finding["evidence"] += map(self._figure, EVIDENCE.get(id, ()))
        return finding


def audit(ids: Sequence[str], digits: int) -> Document:
    findings = list(map(Auditor(digits).finding, track(ids, "audit")))
    return {
        "passed": all(finding["correction_holds"] for finding in findings),
        "findings": findings,
        "slips": [{"where": where, "printed": printed, "meant": meant} for where, printed, meant in texts.SLIPS],
    }
