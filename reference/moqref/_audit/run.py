"""Run the audit, and turn its outcomes into findings: the dicts that `Finding` in finding.py describes."""

from collections.abc import Sequence
from functools import cache

import sympy as sp

from moqref._engines.arithmetic.precision import settle, working_precision
from moqref._model.demand import LAWS
from moqref._model.errors import InputError
from moqref._model.policy import POLICIES
from moqref._results.documents import Document
from moqref._running.progress import track
from moqref_derivations import FORMULAS, Formula, notation
from moqref_derivations.machinery.latex import equation
from moqref_derivations.machinery.steps import kind
from moqref_derivations.machinery.text import source, text

from .claims import ClaimExaminer
from .entries import ClaimEntry, Figure, FormulaEntry, Gap
from .examiner import Examiner
from .outcome import Outcome
from .samples import describe_coverage
from .topics import FINDINGS
from .topics.slips import SLIPS
from .trial import BITS, TOLERANCE, entry_of

IDS = tuple(FINDINGS)  # the ids of all formulas and claims, in the order of the report
# Tests and counterexamples use at least so many digits, so that asking for fewer cannot change a verdict.
_FEWEST_DIGITS = 12
_PASSING_VERDICTS = ("proved", "verified")
_FAULTY_VERDICTS = ("refuted", "incomplete")

# What is to be examined: the id of a formula, an expression for it, and the condition under which that is claimed.
_Version = tuple[str, sp.Basic, sp.Basic]


def _typeset(formula: Formula, expression: sp.Basic | None) -> str | None:
    """Return the equation "the formula's quantity = expression" in LaTeX, or None if `expression` is None."""
    if expression is None:
        return None
    return equation(formula.defines, expression)


def _weakest_verdict(outcomes: Sequence[Outcome]) -> str | None:
    """Return "proved" if all outcomes are proved, "verified" if all hold but some lack a proof, and otherwise None.

    An outcome is the result of testing, and of trying to prove, one formula or claim.
    """
    if not all(outcome.holds for outcome in outcomes):
        return None
    return "proved" if all(outcome.proof for outcome in outcomes) else "verified"


def _given_facts(outcomes: Sequence[Outcome]) -> list[str]:
    """Return the facts that the proofs of these outcomes take for granted, sorted, or none unless all are proved.

    An outcome is the result of testing, and of trying to prove, one formula or claim.
    """
    if _weakest_verdict(outcomes) != "proved":
        return []
    return sorted({fact for outcome in outcomes if outcome.proof for fact in outcome.proof.given})


def _law_fields(laws: list[str], outcomes: Sequence[Outcome]) -> Document:
    """Return a finding's fields "laws" and "proved_laws", given the laws of demand under which all outcomes hold.

    All the laws count as proved if each outcome has a proof for any law. If each has a proof but some assume Poisson
    demand, only the first law does. If an outcome has no proof, none does.

    A finding is the audit's result for one formula or claim. An outcome is the result of testing, and of trying to
    prove, one formula or claim.
    """
    proofs = [outcome.proof for outcome in outcomes]
    if all(proof and proof.laws == "any" for proof in proofs):
        proved_laws = laws
    elif all(proofs):
        proved_laws = laws[:1]
    else:
        proved_laws = []
    return {"laws": laws, "proved_laws": proved_laws}


def retailer_condition_text(formula: Formula) -> str:
    """Return the condition that the formula puts on every retailer, as "every <condition>", or "" if it has none."""
    if formula.each_retailer is sp.true:
        return ""
    return f"every {text(formula.each_retailer)}"


def _parameter_condition_text(formula: Formula) -> str:
    """Return the formula's assumptions about the instance, as "where <condition>", or "" if it has none.

    Assumptions that mention an argument other than the installation i are left out. They only say which case of the
    quantity the formula is for.
    """
    arguments = set(formula.symbols) - {notation.i}
    parts = [part for part in sp.And.make_args(formula.assumptions) if not part.free_symbols & arguments]
    condition = sp.And(*parts)
    return "" if condition is sp.true else f"where {text(condition)}"


def _fails_outside_its_scope(formula: Formula, expression: sp.Basic, assume: sp.Basic, outcome: Outcome) -> bool:
    """Return whether the outcome's counterexample uses the two-parameter policy, which the expression is not meant for.

    The outcome is the result of testing `expression` as a version of `formula`. That policy, which the paper lacks,
    orders at least M and up to a level R when the position falls below S_0. An expression is taken to be meant for it
    only if it is the paper's or moqref's form, if it or the condition `assume` mentions the order-up-to level R, or if
    the formula's id ends in "-rule", which marks those for any policy.
    """
    if not outcome.violation:
        return False
    policy = POLICIES[outcome.violation.instance.warehouse.policy]
    if not policy.has_own_reset:
        return False
    if formula.id.endswith("-rule") or sp.Tuple(expression, assume).has(notation.order_up_to, notation.reset):
        return False
    return expression not in (formula.printed, formula.stated, formula.expression)


def _moqref_versions(id: str) -> list[_Version]:
    """Return (id, expression, true) for the form of a formula that moqref states, and for the one that it evaluates.

    The third item is the condition under which the form is claimed, which is always true. The list has one item if
    those are the same.
    """
    formula = FORMULAS[id]
    return [(id, form, sp.true) for form in dict.fromkeys((formula.stated, formula.expression))]


def _gap_shows(gap: Gap) -> bool:
    """Return whether the paper's omission is real: whether the first two numbers of its figure certainly differ.

    A gap is something that the paper leaves out. Its figure is a row of numbers that starts with a value by the paper
    and the value that it should be.
    """
    with working_precision(BITS):
        first, second, *_ = gap.figure.compute()
    return not first.overlaps(second)


class Auditor:
    """Produces findings, the audit's results for single formulas or claims. It judges each expression only once.

    A finding is a dict with the verdict, the range that it covers, any counterexample, and explanations. An entry
    declares how to test a formula or claim, and has the words and the figures (captioned rows of numbers) for its
    finding. An outcome is the raw result of testing, and of trying to prove, one expression or claim.
    """

    def __init__(self, digits: int) -> None:
        """Start an audit whose findings show numbers to `digits` significant digits."""
        self.digits = digits
        self._examiner = Examiner(max(digits, _FEWEST_DIGITS))
        self._examine = cache(self._examiner.examine)
        self._claim_examiner = ClaimExaminer(self._examiner.digits, self._examiner.prover)

    def finding(self, id: str) -> Document:
        """Audit the formula or the claim `id`, and return its whole finding, with explanations and numbers."""
        entry = FINDINGS[id]
        if isinstance(entry, FormulaEntry):
            finding = self._formula_finding(id, entry)
        else:
            finding = self._claim_finding(id, entry)

        equation_number = FORMULAS[id].equation if id in FORMULAS else None
        if entry.place:
            finding["place"] = entry.place
        elif equation_number:
            finding["place"] = f"Eq. ({equation_number})"

        is_faulty = finding["verdict"] in _FAULTY_VERDICTS
        if is_faulty:
            finding["fault"] = entry.fault or None
            finding["correction"] = entry.correction or None
            finding["possible_artefact"] = entry.possible_artefact
        # If the entry describes a fault that the audit does not find, its note and its numbers do not apply either.
        if is_faulty or not entry.fault:
            finding["note"] = entry.note or None
            if finding["correction_holds"]:  # A broken formula would spoil the numbers that are built on it.
                finding["cost_effect"] = self._figure_document(entry.effect) if entry.effect else None
                finding["evidence"] += [self._figure_document(figure) for figure in entry.evidence]
        finding["explanation"] = " ".join(filter(None, (finding["fault"], finding["note"])))
        return finding

    def expression_finding(self, id: str, expression: sp.Basic, assume: sp.Basic = sp.true) -> Document:
        """Audit `expression` as a user's version of the formula `id`, wherever `assume` holds, and return the finding.

        If it fails under the two-parameter policy (which has its own order-up-to level R) and is not meant for that, it
        is judged again under the paper's two policies alone. The finding also gives moqref's form, and says whether
        that holds.
        """
        formula = FORMULAS[id]
        entry = entry_of(id)
        outcome = self._examine(id, expression, assume)
        limits = [_parameter_condition_text(formula), retailer_condition_text(formula)]
        if entry.only:
            limits.append(entry.only.why)
        if assume is not sp.true:
            limits.append(f"assuming {text(assume)}")
        if _fails_outside_its_scope(formula, expression, assume, outcome):
            assume &= sp.Eq(notation.order_up_to, notation.S_0)
            outcome = self._examine(id, expression, assume)
            limits.append("under the paper's two policies")
        agreement = "as an upper bound" if entry.is_bound else f"to {TOLERANCE}"
        moqref_verdict = _weakest_verdict(self._moqref_outcomes(id))
        finding = self._basic_finding(id, formula.title, outcome, f"{outcome.confirmed} points, {agreement}", limits)
        return finding | {
            **self._common_law_fields([(id, expression, assume)]),
            "source": "user",
            "arguments": list(map(str, formula.symbols)),
            "formula": source(formula.stated),
            "printed_formula": source(expression),
            "printed": _typeset(formula, expression),
            "corrected": _typeset(formula, formula.stated),
            "correction_holds": moqref_verdict is not None,
            "correction_verdict": None if outcome.holds else moqref_verdict,
        }

    def _formula_finding(self, id: str, entry: FormulaEntry) -> Document:
        """Audit the formula `id` as the paper prints it, and return its finding without the entry's explanations.

        If the paper lacks the formula, moqref's form is audited in its place. The verdict is "proved" only if the forms
        that moqref uses are proved too, and it is "incomplete" if the entry shows that the paper leaves something out.
        """
        formula = FORMULAS[id]
        is_in_paper = formula.printed is not None
        moqref_outcomes = self._moqref_outcomes(id)
        finding = self.expression_finding(id, formula.printed if is_in_paper else formula.corrected)
        finding |= {
            "source": "paper" if is_in_paper else "moqref",
            "printed_formula": source(formula.printed) if is_in_paper else None,
            "printed": _typeset(formula, formula.printed),
            "corrected": _typeset(formula, formula.corrected),
            "where": [_typeset(FORMULAS[used_id], FORMULAS[used_id].stated) for used_id in entry.where],
            "given": _given_facts(moqref_outcomes),
        }
        if finding["verdict"] == "proved" and _weakest_verdict(moqref_outcomes) != "proved":
            unproved = next(outcome for outcome in moqref_outcomes if outcome.verdict != "proved")
            finding["verdict"] = "verified"
            finding["range"] = describe_coverage(list(unproved.instances), unproved.arguments)

        versions = _moqref_versions(id)
        if entry.gap and finding["verdict"] in _PASSING_VERDICTS and _gap_shows(entry.gap):
            finding |= self._gap_fields(id, entry.gap, entry.effect)
            versions += _moqref_versions(FORMULAS[entry.gap.filler].id)
        if finding["verdict"] in _FAULTY_VERDICTS or formula.stated != formula.expression:
            finding |= self._common_law_fields(versions)
        return finding

    def _gap_fields(self, id: str, gap: Gap, effect: Figure | None) -> Document:
        """Return the fields that mark the finding of the formula `id` as "incomplete", because of the omission `gap`.

        The verdict on the correction then also covers the formula that fills the gap. The gap's figure becomes
        evidence, unless it is `effect`, the figure that the finding shows in any case.
        """
        outcomes = self._moqref_outcomes(id) + self._moqref_outcomes(FORMULAS[gap.filler].id)
        correction_verdict = _weakest_verdict(outcomes)
        return {
            "verdict": "incomplete",
            "kind": kind(gap.filler) if FORMULAS[id].is_definition else "theorem",
            "missing": gap.missing,
            "evidence": [] if gap.figure is effect else [self._figure_document(gap.figure)],
            "correction_holds": correction_verdict is not None,
            "correction_verdict": correction_verdict,
            "given": _given_facts(outcomes),
        }

    def _claim_finding(self, id: str, entry: ClaimEntry) -> Document:
        """Audit a claim and its correction, if it has one, and return the finding without the entry's explanations."""
        outcome = self._claim_examiner.examine(entry.statement)
        right_statement = entry.corrected or entry.statement
        right_outcome = self._claim_examiner.examine(right_statement)
        finding = self._basic_finding(id, entry.title, outcome, f"{outcome.confirmed} inequalities", entry.limits)
        if entry.statement.test is None and not outcome.holds:
            finding["missing"] = "The solver did not prove it."
            finding["range"] = "none"
        laws = self._claim_examiner.laws_that_hold(right_statement)
        return finding | {
            **_law_fields(laws, [right_outcome]),
            "source": entry.source,
            "given": _given_facts([right_outcome]),
            "correction_holds": right_outcome.holds,
            "correction_verdict": None if outcome.holds else _weakest_verdict([right_outcome]),
        }

    def _basic_finding(self, id: str, title: str, outcome: Outcome, tally: str, limits: Sequence[str]) -> Document:
        """Return the fields that every finding has, filled in from `outcome` and with the explanations left empty.

        The field "range" says what the verdict covers. It has `tally`, such as "40 inequalities", if the verdict is
        "verified", and it ends with `limits`, which are restrictions in words.
        """
        if outcome.verdict == "proved":
            coverage = "all parameters"
        else:
            coverage = describe_coverage(list(outcome.instances), outcome.arguments)
            if outcome.holds:
                coverage += f" ({tally})"
        distinct_limits = [limit for limit in dict.fromkeys(limits) if limit]
        return {
            "id": id,
            "verdict": outcome.verdict,
            "kind": kind(id) if id in FORMULAS else "theorem",
            "title": title,
            "range": "; ".join([coverage, *distinct_limits]),
            "given": _given_facts([outcome]),
            "counterexample": outcome.violation.document(self._examiner.digits) if outcome.violation else None,
            "missing": outcome.missing,
            "evidence": [],
            "explanation": "",
            "possible_artefact": False,
            "place": None,
            "fault": None,
            "note": None,
            "correction": None,
            "cost_effect": None,
        }

    def _moqref_outcomes(self, id: str) -> list[Outcome]:
        """Return the outcomes for moqref's forms of a formula: the stated one and, if it differs, the evaluated one."""
        return [self._examine(*version) for version in _moqref_versions(id)]

    def _common_law_fields(self, versions: Sequence[_Version]) -> Document:
        """Return the fields "laws" and "proved_laws": the laws of demand under which all versions hold, or are proved.

        Each version is (the id of a formula, an expression for it, the condition under which that is claimed).
        """
        outcomes = [self._examine(*version) for version in versions]
        common_laws = list(LAWS)
        for version, outcome in zip(versions, outcomes, strict=True):
            laws = self._examiner.laws_that_hold(*version, outcome)
            common_laws = [law for law in common_laws if law in laws]
        return _law_fields(common_laws, outcomes)

    def _figure_document(self, figure: Figure) -> Document:
        """Compute a figure's numbers, and return its caption ("what"), its "labels" and its "values" as text."""
        values = settle(lambda: list(figure.compute()), self.digits, figure.what)
        return {"what": figure.what, "labels": list(figure.labels), "values": list(map(str, values))}


def audit(ids: Sequence[str], digits: int) -> Document:
    """Audit the formulas and claims with these ids, and return the report, with numbers to `digits` digits.

    The report has passed if the version that moqref uses holds for each of them, whether or not the paper's does.
    """
    auditor = Auditor(digits)
    findings = [auditor.finding(id) for id in track(ids, "audit")]
    return report(findings, passed=all(finding["correction_holds"] for finding in findings))


def report(findings: Sequence[Document], passed: bool) -> Document:
    """Return an audit's report as a dict of "passed", the "findings", and the paper's harmless "slips" of wording."""
    slips = [{"where": where, "printed": printed, "meant": meant} for where, printed, meant in SLIPS]
    return {"passed": passed, "findings": findings, "slips": slips}


def require_formula(id: str) -> str:
    """Return the id of a finding unchanged if it is a formula's, and raise InputError if it is a claim's.

    A finding is the audit's result for a formula, such as "eq-8", or for a claim, such as "prop-3".
    """
    if id not in FORMULAS:
        raise InputError(f"id: {id} is a claim and has no formula; moqref derive --list names the formulas")
    return id
