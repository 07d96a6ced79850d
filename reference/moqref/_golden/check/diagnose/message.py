"""The sentences of a diagnosis."""

from collections.abc import Iterator, Mapping, Sequence

from moqref._golden.check.compare.quantities import has
from moqref._mistakes.catalog import AS_PRINTED
from moqref._model.text import counted

from .answers import Answer
from .locate import Fit, Located
from .rounding import Printing
from .stages import SERVICE
from .traits import in_common, of_cases

_FLOAT64_DIGITS = 16


def _joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _cases(count: int) -> str:
    return counted(count, "failing case")


def _untabled(found: Located) -> list[str]:
    """The tables that a stage rests on, and that none of its failing cases has."""
    tables = dict.fromkeys(stage.table for stage in found.stage.inputs)
    return [table for table in tables if not any(has(case.case["expected"], table) for case in found.wrong)]


def scope(cases: Sequence[Answer]) -> Iterator[str]:
    """For failing cases that the position scheme does not cover."""
    for obstacle in dict.fromkeys(str(case.obstacle) for case in cases):
        first, *others = (case.id for case in cases if case.obstacle == obstacle)
        where = f"{first} and {len(others)} more" if others else first
        yield f"{obstacle[0].upper()}{obstacle[1:]}, as in {where}."
    if cases:
        yield 'If your program follows that scheme, the right reply there is "unsupported": true.'


def location(stages: Sequence[Located]) -> Iterator[str]:
    wrong = [found for found in stages if found.wrong]
    if not wrong or all(found.status in ("not-given", "no-table") for found in stages[:-1]):
        return
    titles = [found.stage.title for found in wrong]
    verb = "shows" if _untabled(wrong[0]) or any(_unreported(wrong[0], stages)) else "goes wrong"
    yield f"It first {verb} at {titles[0]}" + (f", and again at {_joined(titles[1:])}." if titles[1:] else ".")
    for found in wrong[1:]:
        if not found.clean and found.right:
            yield f"As {found.stage.title} is wrong only where an earlier stage is off too, mend that first."
    if unchecked := [f.stage.title for f in stages if f.status == "follows" and not f.follows]:
        yield f"The replies lack what it takes to confirm {_joined(unchecked)} from your earlier values."


def _described(fit: Fit) -> str:
    return "; or ".join("; together with ".join(reading.description for reading in option) for option in fit.options)


def matches(searched: Sequence[Located], is_as_printed: bool) -> Iterator[str]:
    said: set[str] = set()
    for found in searched:
        count, fits = len(found.examined), found.fits
        is_alone = all(other is found or other.stage is SERVICE for other in searched)
        where = "" if is_alone else f"For {found.stage.title}: "
        if found.stage is SERVICE and where and all(_described(fit) in said for fit in fits):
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
        if len(found.explained) < count and found.stage is not SERVICE and (common := in_common(found)):
            yield f"What {'the others' if fits else 'the failing cases'} share: {common}."
    if is_as_printed:
        yield f"That is {AS_PRINTED.description}: moqref audit lists its faults."


def rounding(cases: Sequence[Answer], printing: Mapping[str, Printing]) -> Iterator[str]:
    if any(entry.is_fraction for case in cases for entry in case.rounded):
        yield "Some fractions are close to ours but not equal, as if made from floats: give those as decimals."
    rounded = [entry for case in cases for entry in case.rounded if not entry.is_fraction]
    if not rounded:
        return
    digits = min(printing[entry.place.quantity].digits for entry in rounded)
    errors = [abs(e.given - e.expected) / abs(e.expected) for e in rounded if e.given is not None and e.expected]
    enough = max(errors).adjusted() + 1 if errors else 0
    options = f"--rtol 1e{enough}" if enough <= -3 else "--rtol and --atol to match"
    more = "print more digits" if digits < _FLOAT64_DIGITS else "work with more digits"
    which = "Some values" if any(case.off for case in cases) else "The values"
    yield f"{which} that fail are right to every digit printed: {more}, or set {options}."


def unread(stages: Sequence[Located]) -> Iterator[str]:
    """Readings are tried on numbers, so they do not speak for these cases."""
    for found in stages:
        readable = found.readable
        if readable and (others := [case for case in found.wrong if case not in readable]):
            shared = of_cases(others, [*found.right, *found.follows, *readable]) or f"such as {others[0].id}"
            yield f"In {_cases(len(others))}, {found.stage.title} is no number or has the wrong length: {shared}."


def elsewhere(stages: Sequence[Located], cases: Sequence[Answer], optima: Sequence[Answer]) -> Iterator[str]:
    if optima:
        yield "The failures are in the search for the best levels, or in costs that no other case shows."
    elif not any(found.wrong for found in stages) and (off := {q: 1 for case in cases for q in case.off}):
        yield f"No stage on the way to the total is wrong. What is off is {_joined(list(off)[:6])}."


def _unreported(found: Located, stages: Sequence[Located]) -> Iterator[str]:
    """What a stage rests on, back to the last stage that was given, as far as its failing cases hold it."""
    inputs = [f for f in stages if f.stage in found.stage.inputs]
    covered = {stage for f in inputs if f.off or f.right for stage in f.stage.inputs}
    for earlier in inputs:
        if earlier.status == "not-given" and earlier.stage not in covered:
            quantity = earlier.stage.quantities[0]
            if any(case.case["task"] == "evaluate" and has(case.case["expected"], quantity) for case in found.wrong):
                yield quantity.removesuffix(".probability")


def next_values(stages: Sequence[Located]) -> Iterator[str]:
    unexplained = [found for found in stages if len(found.explained) < len(found.examined)]
    if wanted := list(dict.fromkeys(q for found in unexplained for q in _unreported(found, stages))):
        yield f"The mistake may lie in a stage that is not given. To find it, report next {_joined(wanted)}."
    if lacking := list(dict.fromkeys(table for found in unexplained if found.wrong for table in _untabled(found))):
        yield f"The failing cases have no such table as {_joined(lacking)}, so a mistake there shows only later."
