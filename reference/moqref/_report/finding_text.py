"""This module puts one finding of the audit into words. A finding is the audit's verdict on one formula or claim."""

from collections.abc import Sequence
from decimal import Context, Decimal

from moqref._audit.samples import describe
from moqref._model.demand import LAWS
from moqref._model.policy import POLICIES
from moqref._results.documents import Document

from .layout import with_minus_signs

CAUTION = "This may be an artefact of the paper's conversion to text."
_BRIEF_DIGITS = 4  # enough to see the size of an error, and few enough to read in a sentence
_PERCENT_DIGITS = 3
_SMALLEST_PLAIN_EXPONENT = -4  # a number below 0.0001 is easier to read with an exponent


def is_faulty(finding: Document) -> bool:
    """Return whether a finding, the audit's verdict on one formula or claim, reports a fault.

    It does if the verdict is "refuted" or "incomplete", or if the form of the formula that moqref uses fails its check.
    """
    return finding["verdict"] in ("refuted", "incomplete") or not finding["correction_holds"]


def is_definition(finding: Document) -> bool:
    """Return whether a finding, the audit's verdict on one formula, is about a definition and reports no fault in it.

    A definition only says what a name means, whereas a theorem needs a proof.
    """
    return finding["kind"] == "definition" and not is_faulty(finding)


def _decimal_text(number: Decimal, digits: int) -> str:
    """Return a number of `digits` significant digits as text, with an exponent only if it is tiny or too large."""
    is_plain = _SMALLEST_PLAIN_EXPONENT <= number.adjusted() < digits
    return format(number, "f" if is_plain else "e")


def _rounded_apart(values: Sequence[str], digits: int | None) -> list[str]:
    """Return decimal strings rounded to `digits` digits, or to as many more as keep the unequal ones distinct.

    If `digits` is None, nothing is rounded. Hyphens become typographic minus signs in either case.
    """
    if digits:
        numbers = [Decimal(value) for value in values]
        for length in range(digits, max(map(len, values))):
            rounded = [Context(length).plus(number) for number in numbers]
            if len(set(rounded)) == len(set(numbers)):
                return [with_minus_signs(_decimal_text(number, length)) for number in rounded]
    return [with_minus_signs(value) for value in values]


def _enclosed_value(enclosure: Document | None) -> str | Decimal:
    """Return what to show for a value that is known to lie between the enclosure's `lower` and `upper` bounds.

    That is a Decimal, for the caller to round, if the value has proven digits. It is finished text for an exact whole
    number, for None ("undefined"), or if only bounds are known ("within 1e-30 of 0", "between 1 and 2").
    """
    if enclosure is None:
        return "undefined"
    lower = Decimal(enclosure["lower"])
    upper = Decimal(enclosure["upper"])
    if lower == upper == int(lower):
        return with_minus_signs(str(int(lower)))
    if lower <= 0 <= upper:
        return f"within 1e{max(-lower, upper).adjusted() + 1} of 0"
    return Decimal(enclosure["value"]) if enclosure["value"] else f"between {lower} and {upper}"


def _printed_and_true_text(counterexample: Document, digits: int | None) -> tuple[str, str]:
    """Return as text the two values that differ in a counterexample: the audited formula's, and the true one.

    They are rounded to `digits` digits, or to more if they would otherwise look equal. None rounds nothing.
    """
    printed = _enclosed_value(counterexample["printed"])
    true = _enclosed_value(counterexample["true"])
    if isinstance(printed, Decimal) and isinstance(true, Decimal):
        printed_text, true_text = _rounded_apart([str(printed), str(true)], digits)
        return printed_text, true_text
    if isinstance(printed, Decimal):
        (printed,) = _rounded_apart([str(printed)], digits)
    if isinstance(true, Decimal):
        (true,) = _rounded_apart([str(true)], digits)
    return printed, true


def _refined_policy_note(finding: Document) -> str:
    """Return a sentence that says `order_up_to` is S_0 under the refined policy, or "" if it is not needed.

    `finding` is the audit's verdict on one formula. The sentence is needed when that formula uses the name
    `order_up_to` and its counterexample has the refined policy, because the description of an instance does not mention
    that policy. The sentence starts with a space.
    """
    instance = finding["counterexample"]["instance"]
    warehouse = instance.get("warehouse") or instance["installation"]
    formula = finding.get("printed_formula") or ""
    if POLICIES[warehouse["policy"]].is_refined and "order_up_to" in formula:
        return " The policy is the refined one, so order_up_to is S_0, while R is max(S_0, 0)."
    return ""


def _counterexample_text(finding: Document, digits: int | None) -> str:
    """Return sentences that give the counterexample in a finding, the audit's verdict on one formula or claim.

    They name the instance, the arguments, the true value, and the value of the formula or the bound of the claim. The
    values are rounded to about `digits` digits.
    """
    counterexample = finding["counterexample"]
    printed, true = _printed_and_true_text(counterexample, digits)
    arguments = ", ".join(f"{name} = {value}" for name, value in counterexample["arguments"].items())
    opening = f"Take {describe(counterexample['instance'])}.{_refined_policy_note(finding)}"
    opening += f" At {with_minus_signs(arguments)}, " if arguments else " Then "
    if finding.get("printed"):
        return f"{opening}the formula gives {printed}, but the true value is {true}."
    quantity, _, bound_name = counterexample["quantity"].partition(", against ")
    bound = f"{bound_name}, {printed}" if bound_name else printed
    return f"{opening}{quantity} is {true}, but the claim bounds it by {bound}."


def _percent_text(percentage: str) -> str:
    """Return a percentage with its sign and three digits: "+12.3%" for "12.345"."""
    return with_minus_signs(format(Context(_PERCENT_DIGITS).plus(Decimal(percentage)), "+f")) + "%"


def _evidence_text(evidence: Document, digits: int | None) -> str:
    """Return sentences for numbers that back a verdict of the audit, such as a cost with and without a misprint.

    `evidence` says `what` was computed, and has `values` with their `labels`. Values are rounded to about `digits`
    digits and follow their labels. One whose label ends in "%" comes last, as in "That is +12.3%."
    """
    labels = []
    values = []
    percentages = ""
    for label, value in zip(evidence["labels"], evidence["values"], strict=True):
        if label.endswith("%"):
            percentages += f" That is {_percent_text(value)}."
        else:
            labels.append(label)
            values.append(value)
    rounded = _rounded_apart(values, digits)
    listing = "; ".join(f"{label}: {value}" for label, value in zip(labels, rounded, strict=True))
    starts_with_word = listing[1].isalpha()  # a symbol of one letter keeps its case
    if starts_with_word:
        listing = listing[0].upper() + listing[1:]
    return f"{evidence['what']}. {listing}.{percentages}"


def cost_effect_percent(finding: Document) -> str:
    """Return by how much a faulty formula of the paper changes a cost, such as "+12.3%", or "" if that is not given.

    `finding` is the audit's verdict on that formula.
    """
    effect = finding["cost_effect"]
    return _percent_text(effect["values"][-1]) if effect else ""


def _law_families_text(laws: Sequence[str]) -> str:
    """Return the families of the named laws of demand as an English list, of the form "A, B and C"."""
    *leading, last = (LAWS[law].family for law in laws)
    return f"{', '.join(leading)} and {last}" if leading else last


def _demand_laws_sentence(finding: Document) -> str:
    """Return a sentence on the distributions of demand under which an audited formula, or its correction, holds.

    It tells those for which that is proved from those for which it is only verified on a sample. It is "" if `finding`,
    the audit's verdict on the formula, names none.
    """
    laws = finding["laws"]
    proved = finding["proved_laws"]
    subject = "The correction is" if is_faulty(finding) else "It is"
    if len(proved) == len(LAWS):
        return f"{subject} proved for any law."
    if not laws:
        return ""
    verified = [law for law in laws if law not in proved]
    clauses = []
    if proved:
        clauses.append(f"proved for {_law_families_text(proved)}")
    if verified:
        clauses.append(f"verified for {_law_families_text(verified)}")
    only = " only" if len(laws) < len(LAWS) else ""
    return f"{subject} {', and '.join(clauses)}{only}."


def details(finding: Document, digits: int | None = _BRIEF_DIGITS) -> list[tuple[str, str]]:
    """Return a finding, the audit's verdict on one formula or claim, in words, as (heading, text) pairs.

    The headings include "Fault", "Counterexample" and "Correction". One that has no text is left out. Numbers are
    rounded to about `digits` digits, unless that is None.
    """
    rows = [("Fault", finding["fault"]), ("Note", finding["note"]), ("Gap", finding["missing"])]
    if finding["counterexample"]:
        rows.append(("Counterexample", _counterexample_text(finding, digits)))
    if finding["possible_artefact"]:
        rows.append(("Caution", CAUTION))
    if finding["correction"]:
        outcome = f"is {finding['correction_verdict']}" if finding["correction_holds"] else "FAILS the check"
        rows.append(("Correction", f"{finding['correction']} This {outcome}."))
    elif not finding["correction_holds"]:
        rows.append(("Failure", "The form that moqref uses does not pass the check."))
    if finding["cost_effect"]:
        rows.append(("Effect on cost", _evidence_text(finding["cost_effect"], digits)))
    rows += [("Evidence", _evidence_text(evidence, digits)) for evidence in finding["evidence"] if evidence]
    if not finding["counterexample"]:
        rows.append(("Range", finding["range"]))
    rows.append(("Laws of demand", _demand_laws_sentence(finding)))
    rows.append(("The proof takes as given", " ".join(finding["given"])))
    return [(heading, text) for heading, text in rows if text]


def formula_texts(finding: Document) -> list[tuple[str, str]]:
    """Return (heading, formula) pairs for a finding, the audit's verdict on one formula.

    The audited formula, the paper's or the user's, comes first. The right one follows, unless it is the same or the
    user's formula has passed. Both are in the syntax that `audit --formula` accepts.
    """
    audited = finding.get("printed_formula")
    right = finding.get("formula")
    if finding["source"] == "user":
        formulas = [("Your formula", audited)]
        if finding["verdict"] not in ("proved", "verified"):
            formulas.append(("The right one", right))
    else:
        formulas = [("As printed", audited)]
        if right != audited:
            formulas.append(("Corrected" if audited else "The formula", right))
    return [(heading, formula) for heading, formula in formulas if formula]
