"""The sentences of a diagnosis."""

from collections.abc import Iterator, Mapping, Sequence

from .._base.documents import Document
from .._known_mistakes.catalog import AS_PRINTED
from .evidence import Evidence
from .explanations import Explanation, Fit
from .findings import Finding
from .printing import Printing
from .stages import SERVICE, STAGES
from .traits import of_cases
from .verdict import Verdict, has

_FLOAT64_DIGITS = 16
_TITLES = {stage.name: stage.title for stage in (*STAGES, SERVICE)}


def _joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _cases(count: int) -> str:
    return f"{count} failing case{'s' * (count != 1)}"


def _is_staged(findings: Sequence[Finding]) -> bool:
    return any(finding.status != "not-given" for finding in findings[:-1])


def location(findings: Sequence[Finding]) -> Iterator[str]:
    wrong = [finding for finding in findings if finding.wrong]
    if not wrong or not _is_staged(findings):
        return
    titles = [finding.stage.title for finding in wrong]
    yield f"It first goes wrong at {titles[0]}" + (f", and again at {_joined(titles[1:])}." if titles[1:] else ".")
    for finding in wrong[1:]:
        if not finding.clean and finding.right:
            yield f"As {finding.stage.title} is wrong only where an earlier stage is off too, mend that first."
    if unchecked := [f.stage.title for f in findings if f.status == "follows" and not f.follows]:
        yield f"The replies lack what it takes to confirm {_joined(unchecked)} from your earlier values."


def _described(fit: Fit) -> str:
    return "; or ".join("; together with ".join(reading.description for reading in option) for option in fit.options)


def matches(
    explanations: Mapping[str, Explanation], stages: Sequence[Document], readings: Sequence[Document]
) -> Iterator[str]:
    common, said = {stage["stage"]: stage["common"] for stage in stages}, set()
    for name, explanation in explanations.items():
        count, fits = len(explanation.examined), explanation.fits
        where = f"For {_TITLES[name]}: " * (len(explanations.keys() - {SERVICE.name} | {name}) > 1)
        if name == SERVICE.name and len(explanations) > 1 and all(_described(fit) in said for fit in fits):
            continue
        if not fits:
            sentence = f"no known wrong reading fits the {_cases(count)} examined."
        elif len(fits[0].hits) == count:
            sentence = "the same." if where and _described(fits[0]) in said else f"matches {_described(fits[0])}."
        else:
            parts = "; ".join(f"{len(fit.hits)} match {_described(fit)}" for fit in fits)
            sentence = f"no known wrong reading fits all {_cases(count)} examined, but {parts}."
        yield where + sentence if where else sentence[0].upper() + sentence[1:]
        if any(len(fit.options) > 1 and _described(fit) not in said for fit in fits):
            yield "These replies do not tell them apart."
        said |= set(map(_described, fits))
        if len(explanation.explained) < count and common.get(name):
            yield f"What {'the others' if fits else 'the failing cases'} share: {common[name]}."
    if any(reading["id"] == AS_PRINTED.id for reading in readings):
        yield f"That is {AS_PRINTED.description}: see docs/errata.md."


def rounding(verdicts: Sequence[Verdict], cases: Sequence[Evidence], printing: Mapping[str, Printing]) -> Iterator[str]:
    off = {id(entry) for case in cases for entries in case.off.values() for entry in entries}
    rounded = [entry for verdict in verdicts for entry in verdict.off if id(entry) not in off]
    if not rounded:
        return
    digits = min(printing[entry.place.quantity].digits for entry in rounded)
    errors = [abs(e.given - e.expected) / abs(e.expected) for e in rounded if e.given is not None and e.expected]
    enough = max(errors).adjusted() + 1 if errors else 0
    options = f"--rtol 1e{enough}" if enough <= -3 else "--rtol and --atol to match"
    more = "print more digits" if digits < _FLOAT64_DIGITS else "work with more digits"
    which = "Some values" if off else "The values"
    yield f"{which} that fail are right to every digit printed: {more}, or set {options}."


def unread(findings: Sequence[Finding]) -> Iterator[str]:
    """Readings are tried on numbers, so they do not speak for these cases."""
    for finding in findings:
        readable = finding.readable
        if readable and (others := [case for case in finding.wrong if case not in readable]):
            shared = of_cases(others, [*finding.right, *finding.follows, *readable]) or f"such as {others[0].id}"
            yield f"In {_cases(len(others))}, {finding.stage.title} is no number or has the wrong length: {shared}."


def elsewhere(findings: Sequence[Finding], cases: Sequence[Evidence], optima: Sequence[Evidence]) -> Iterator[str]:
    if optima:
        yield "The failures are in the search for the best levels, or in costs that no other case shows."
    elif not any(finding.wrong for finding in findings) and (off := {q: 1 for case in cases for q in case.off}):
        yield f"No stage on the way to the total is wrong. What is off is {_joined(list(off)[:6])}."


def _unreported(finding: Finding, findings: Sequence[Finding]) -> Iterator[str]:
    """What a stage rests on, back to the last stage that was given, as far as its failing cases hold it."""
    inputs = [f for f in findings if f.stage.name in finding.stage.inputs]
    covered = {name for f in inputs if f.status != "not-given" for name in f.stage.inputs}
    for earlier in inputs:
        if earlier.status == "not-given" and earlier.stage.name not in covered:
            quantity = earlier.stage.quantities[0]
            if any(case.case["task"] == "evaluate" and has(case.case["expected"], quantity) for case in finding.wrong):
                yield quantity.removesuffix(".probability")


def next_values(findings: Sequence[Finding], explanations: Mapping[str, Explanation]) -> Iterator[str]:
    wanted: dict[str, None] = {}
    for finding in findings:
        explanation = explanations.get(finding.stage.name)
        if explanation and len(explanation.explained) < len(explanation.examined):
            wanted |= dict.fromkeys(_unreported(finding, findings))
    if wanted:
        yield f"The mistake may lie in a stage that is not given. To find it, report next {_joined(list(wanted))}."
