"""Putting findings together."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import sympy as sp
from flint import arb

from moqref._engines.arithmetic.precision import NeedsMorePrecision, accuracy, settle, working_precision
from moqref._model.demand import LAWS
from moqref._model.errors import InputError
from moqref._model.instance import Instance
from moqref._model.policy import POLICIES
from moqref._results.documents import Document
from moqref._running.progress import track
from moqref_derivations import FORMULAS, Formula, notation
from moqref_derivations.machinery.latex import equation
from moqref_derivations.machinery.steps import kind
from moqref_derivations.machinery.text import source, text

from .entries import ClaimEntry, Figure, FormulaEntry, Statement
from .examiner import Examiner
from .laws import POISSON, under
from .outcome import Outcome, Violation
from .proofs.chains import Proof
from .samples import described
from .topics import FINDINGS
from .topics.slips import SLIPS
from .trial import AGREEMENT, BITS, entry_of

IDS = tuple(FINDINGS)
LAW_INSTANCES = 4


def typeset(formula: Formula, expression: sp.Basic | None) -> str | None:
    return None if expression is None else equation(formula.defines, expression)


def _weakest(outcomes: Sequence[Outcome]) -> str | None:
    """The verdict that all of them earn, or None if one fails."""
    if not all(outcome.holds for outcome in outcomes):
        return None
    return "proved" if all(outcome.proof for outcome in outcomes) else "verified"


def _given(outcomes: Sequence[Outcome]) -> list[str]:
    proved = _weakest(outcomes) == "proved"
    return sorted({fact for outcome in outcomes if proved and outcome.proof for fact in outcome.proof.given})


def _with_proved(laws: list[str], outcomes: Sequence[Outcome]) -> Document:
    proofs = [outcome.proof for outcome in outcomes]
    is_for_any = all(proof and proof.laws == "any" for proof in proofs)
    return {"laws": laws, "proved_laws": laws if is_for_any else laws[:1] if all(proofs) else []}


def each_retailer(formula: Formula) -> str:
    return "" if formula.each_retailer is sp.true else f"every {text(formula.each_retailer)}"


def _of_parameters(formula: Formula) -> str:
    """The formula's own conditions on the instance. Those on its arguments only say which formula it is."""
    arguments = set(formula.symbols) - {notation.i}
    own = sp.And(*(part for part in sp.And.make_args(formula.assumptions) if not part.free_symbols & arguments))
    return "" if own is sp.true else f"where {text(own)}"


def _only_beyond_the_paper(formula: Formula, expression: sp.Basic, assume: sp.Basic, outcome: Outcome) -> bool:
    """Whether a user's formula fails under the two-parameter policy, of which neither it nor the record speaks."""
    if not outcome.violation or not POLICIES[outcome.violation.instance.warehouse.policy].has_own_reset:
        return False
    speaks = formula.id.endswith("-rule") or sp.Tuple(expression, assume).has(notation.order_up_to, notation.reset)
    return not speaks and expression not in (formula.printed, formula.stated, formula.expression)


class Auditor:
    def __init__(self, digits: int) -> None:
        self.digits, self._examiner = digits, Examiner(max(digits, 12))
        self._examine, self._tested = cache(self._examiner.examine), cache(self._test)

    def _figure(self, figure: Figure) -> Document:
        values = settle(lambda: list(figure.compute()), self.digits, figure.what)
        return {"what": figure.what, "labels": list(figure.labels), "values": list(map(str, values))}

    def _finding(self, id: str, title: str, outcome: Outcome, counted: str, limits: Sequence[str] = ()) -> Document:
        covered = described(list(outcome.instances), outcome.arguments) + (f" ({counted})" if outcome.holds else "")
        return {
            "id": id,
            "verdict": outcome.verdict,
            "kind": kind(id) if id in FORMULAS else "theorem",
            "title": title,
            "range": "; ".join(
                ["all parameters" if outcome.verdict == "proved" else covered, *filter(None, dict.fromkeys(limits))]
            ),
            "given": _given([outcome]),
            "counterexample": outcome.violation and outcome.violation.document(self._examiner.digits),
            "missing": outcome.missing,
            "evidence": [],
            "explanation": "",
            "possible_artefact": False,
            **dict.fromkeys(("place", "fault", "note", "correction", "cost_effect")),
        }

    def _in_use(self, id: str) -> list[Outcome]:
        """The outcomes for the forms that moqref uses: the stated one and the evaluated one."""
        return [
            self._examine(id, form, sp.true) for form in dict.fromkeys((FORMULAS[id].stated, FORMULAS[id].expression))
        ]

    def _laws(self, *forms: tuple[str, sp.Basic, sp.Basic]) -> Document:
        """The laws under which all these forms hold. Each is an id, an expression and a condition."""
        outcomes = [self._examine(*form) for form in forms]
        each = [self._examiner.laws(*form, outcome) for form, outcome in zip(forms, outcomes, strict=True)]
        return _with_proved([law for law in LAWS if all(law in own for own in each)], outcomes)

    def expression(self, id: str, expression: sp.Basic, assume: sp.Basic = sp.true) -> Document:
        """The finding for any expression in the place of a formula."""
        formula, entry = FORMULAS[id], entry_of(id)
        outcome = self._examine(id, expression, assume)
        limits = [
            _of_parameters(formula),
            each_retailer(formula),
            entry.only.why if entry.only else "",
            "" if assume is sp.true else f"assuming {text(assume)}",
        ]
        if _only_beyond_the_paper(formula, expression, assume, outcome):
            assume &= sp.Eq(notation.order_up_to, notation.S_0)
            outcome = self._examine(id, expression, assume)
            limits.append("under the paper's two policies")
        counted = f"{outcome.confirmed} points, " + ("as an upper bound" if entry.is_bound else f"to {AGREEMENT}")
        in_use = _weakest(self._in_use(id))
        return self._finding(id, formula.title, outcome, counted, limits) | {
            **self._laws((id, expression, assume)),
            "source": "user",
            "arguments": list(map(str, formula.symbols)),
            "formula": source(formula.stated),
            "printed_formula": source(expression),
            "printed": typeset(formula, expression),
            "corrected": typeset(formula, formula.stated),
            "correction_holds": in_use is not None,
            "correction_verdict": None if outcome.holds else in_use,
        }

    def _formula(self, id: str, entry: FormulaEntry) -> Document:
        formula, in_use, ids = FORMULAS[id], self._in_use(id), [id]
        finding = self.expression(id, formula.corrected if formula.printed is None else formula.printed)
        finding |= {
            "source": "moqref" if formula.printed is None else "paper",
            "printed_formula": None if formula.printed is None else source(formula.printed),
            "printed": typeset(formula, formula.printed),
            "corrected": typeset(formula, formula.corrected),
            "where": [typeset(FORMULAS[name], FORMULAS[name].stated) for name in entry.where],
            "given": _given(in_use),
        }
        if finding["verdict"] == "proved" and _weakest(in_use) != "proved":  # a proof must cover the evaluated form
            unproved = next(outcome for outcome in in_use if outcome.verdict != "proved")
            finding |= {"verdict": "verified", "range": described(list(unproved.instances), unproved.arguments)}
        if entry.gap and finding["verdict"] in ("proved", "verified"):
            with working_precision(BITS):
                first, second, *_ = entry.gap.figure.compute()
            if not first.overlaps(second):
                with_filler = in_use + self._in_use(FORMULAS[entry.gap.filler].id)
                finding |= {
                    "verdict": "incomplete",
                    "kind": kind(entry.gap.filler) if formula.is_definition else "theorem",
                    "missing": entry.gap.missing,
                    "evidence": [] if entry.gap.figure is entry.effect else [self._figure(entry.gap.figure)],
                    "correction_holds": _weakest(with_filler) is not None,
                    "correction_verdict": _weakest(with_filler),
                    "given": _given(with_filler),
                }
                ids.append(FORMULAS[entry.gap.filler].id)
        is_faulty = finding["verdict"] in ("refuted", "incomplete")
        if is_faulty or formula.stated != formula.expression:
            forms = [(own, e, sp.true) for own in ids for e in (FORMULAS[own].stated, FORMULAS[own].expression)]
            finding |= self._laws(*dict.fromkeys(forms))
        return finding

    def _test(self, statement: Statement) -> Outcome:
        outcome = self._visited(statement, statement.instances())
        if not outcome.violation and statement.proof and (proof := statement.proof(self._examiner.prover)).holds:
            outcome.proof = proof
        return outcome

    def _visited(self, statement: Statement, instances: Sequence[Instance], tolerance: str = "0") -> Outcome:
        outcome = Outcome()
        with working_precision(accuracy(self._examiner.digits) + BITS):
            for instance in instances:
                for arguments, what, value, bound, side in statement.test(instance) if statement.test else ():
                    slack = side * (arb(bound) - value)
                    holds = False if slack < 0 else bool(slack >= -arb(tolerance)) or None
                    if outcome.count(instance, arguments, holds) is False:
                        outcome.violation = Violation(instance, arguments, what, arb(bound), arb(value))
                        return outcome
        return outcome

    def _holds_under(self, law: str, statement: Statement, proof: Proof | None) -> bool:
        """Under a table the two sides can be equal, which enclosures show only to a tolerance."""
        usual = statement.instances()
        instances = [under(law, x) for x in usual[:: max(len(usual) // LAW_INSTANCES, 1)]]
        outcomes = []
        for instance in [*(x for x in statement.awkward() if x.warehouse.demand.name == law), *instances]:
            with suppress(InputError, NeedsMorePrecision):  # several closed classes at some level, or an exact tie
                outcomes.append(self._visited(statement, [instance], AGREEMENT))
        if any(outcome.violation or outcome.undecided for outcome in outcomes):
            return False
        return any(outcome.confirmed for outcome in outcomes) or (proof is not None and proof.laws == "any")

    def _laws_of(self, statement: Statement) -> Document:
        outcome = self._tested(statement)
        laws = [
            law
            for law in LAWS
            if outcome.holds and (law == POISSON or self._holds_under(law, statement, outcome.proof))
        ]
        return _with_proved(laws, [outcome])

    def _claim(self, id: str, entry: ClaimEntry) -> Document:
        outcome = self._tested(entry.statement)
        corrected = self._tested(entry.corrected) if entry.corrected else outcome
        finding = self._finding(id, entry.title, outcome, f"{outcome.confirmed} inequalities", entry.limits)
        if not (entry.statement.test or outcome.holds):
            finding |= {"missing": "The solver did not prove it.", "range": "none"}
        return finding | {
            **self._laws_of(entry.corrected or entry.statement),
            "source": entry.source,
            "given": _given([corrected]),
            "correction_holds": corrected.holds,
            "correction_verdict": None if outcome.holds else _weakest([corrected]),
        }

    def finding(self, id: str) -> Document:
        entry = FINDINGS[id]
        finding = self._formula(id, entry) if isinstance(entry, FormulaEntry) else self._claim(id, entry)
        # A formula that is repaired has no fault to explain, and a broken one spoils the figures built on it.
        stands = finding["verdict"] in ("refuted", "incomplete")
        number = FORMULAS[id].equation if id in FORMULAS else None
        finding |= {
            "place": entry.place or (f"Eq. ({number})" if number else None),
            "fault": entry.fault if stands and entry.fault else None,
            "note": entry.note if entry.note and (stands or not entry.fault) else None,
            "correction": entry.correction if stands and entry.correction else None,
            "possible_artefact": stands and entry.possible_artefact,
        }
        finding["explanation"] = " ".join(filter(None, (finding["fault"], finding["note"])))
        if finding["correction_holds"] and (stands or not entry.fault):
            finding["cost_effect"] = self._figure(entry.effect) if entry.effect else None
            finding["evidence"] += map(self._figure, entry.evidence)
        return finding


def audit(ids: Sequence[str], digits: int) -> Document:
    findings = list(map(Auditor(digits).finding, track(ids, "audit")))
    return report(findings, all(finding["correction_holds"] for finding in findings))


def report(findings: Sequence[Document], passed: bool) -> Document:
    slips = [{"where": where, "printed": printed, "meant": meant} for where, printed, meant in SLIPS]
    return {"passed": passed, "findings": findings, "slips": slips}


def formula_only(id: str) -> str:
    if id not in FORMULAS:
        raise InputError(f"id: {id} is a claim and has no formula; moqref derive --list names the formulas")
    return id
