"""The sentences of a diagnosis. Each public function yields those on one topic, or none if it has nothing to say."""

from collections.abc import Iterator, Mapping, Sequence

from moqref._mistakes.catalog import AS_PRINTED
from moqref._model.text import counted

from .answers import Answer
from .locate import Fit, StageResult
from .rounding import PrintedPrecision
from .stages import SERVICE
from .traits import describe_cases, describe_failures

_FLOAT64_DIGITS = 16
_LOOSEST_RTOL_EXPONENT = -3  # a looser tolerance than 1e-3 would hide real mistakes, so none is suggested
_MOST_QUANTITIES_NAMED = 6  # keeps the sentence short


def _join_with_and(words: Sequence[str]) -> str:
    """Return one or more `words` as a list in prose, such as "a, b and c"."""
    all_but_last = ", ".join(words[:-1])
    return f"{all_but_last} and {words[-1]}" if all_but_last else words[-1]


def _failing_cases(count: int) -> str:
    """Return a phrase such as "1 failing case" or "3 failing cases"."""
    return counted(count, "failing case")


def _missing_input_tables(result: StageResult) -> list[str]:
    """Return the tables of the earlier stages that a stage depends on, and that none of its wrong cases has."""
    tables = dict.fromkeys(stage.table for stage in result.stage.inputs)
    return [table for table in tables if not any(answer.case_has(table) for answer in result.wrong)]


def _unreported_inputs(result: StageResult, all_results: Sequence[StageResult]) -> list[str]:
    """Return the paths of the earlier quantities that the program does not report, and that could hide a mistake.

    They are the inputs of the stage of `result`, back to the last stages that are reported. A quantity is left out
    unless some case that is wrong at this stage is an evaluation and has expected values for it.
    """
    inputs = [earlier for earlier in all_results if earlier.stage in result.stage.inputs]
    reported = [earlier for earlier in inputs if earlier.failing_count or earlier.right]
    before_reported = {stage for earlier in reported for stage in earlier.stage.inputs}
    evaluations = [answer for answer in result.wrong if answer.case["task"] == "evaluate"]
    paths = []
    for earlier in inputs:
        if earlier.status == "not-given" and earlier.stage not in before_reported:
            quantity = earlier.stage.quantities[0]
            if any(answer.case_has(quantity) for answer in evaluations):
                paths.append(quantity.removesuffix(".probability"))
    return paths


def where_it_goes_wrong(results: Sequence[StageResult]) -> Iterator[str]:
    """Yield the sentences that name the wrong stages, say which to mend first, and name stages that cannot be judged.

    `results` are those of all the stages, with the total cost last. Nothing is yielded if no stage is wrong, or if no
    stage before the total was compared.
    """
    wrong = [result for result in results if result.wrong]
    if not wrong or all(result.status in ("not-given", "no-table") for result in results[:-1]):
        return
    first, *later = wrong
    may_start_earlier = _missing_input_tables(first) or _unreported_inputs(first, results)
    sentence = f"It first {'shows' if may_start_earlier else 'goes wrong'} at {first.stage.title}"
    if later:
        sentence += f", and again at {_join_with_and([result.stage.title for result in later])}"
    yield f"{sentence}."
    for result in later:
        if result.right and not result.wrong_with_right_inputs:
            yield f"As {result.stage.title} is wrong only where an earlier stage is off too, mend that first."
    unconfirmed = [result.stage.title for result in results if result.status == "follows" and not result.follows]
    if unconfirmed:
        yield f"The replies lack what it takes to confirm {_join_with_and(unconfirmed)} from your earlier values."


def _describe_fit(fit: Fit) -> str:
    """Return the descriptions of a fit's mistakes in one phrase, such as "A; together with B; or C"."""
    alternatives = [
        "; together with ".join(reading.description for reading in mistakes) for mistakes in fit.alternatives
    ]
    return "; or ".join(alternatives)


def _summarise_fits(result: StageResult, described: set[str]) -> str:
    """Return a sentence, not yet capitalised, on which known mistakes fit how many of a stage's examined cases.

    If one fit explains them all, and its description is among those already `described`, it is just "the same.".
    """
    count = len(result.examined)
    if not result.fits:
        return f"no known wrong reading fits the {_failing_cases(count)} examined."
    if len(result.fits[0].case_ids) == count:
        description = _describe_fit(result.fits[0])
        return "the same." if description in described else f"matches {description}."
    parts = "; ".join(f"{len(fit.case_ids)} match {_describe_fit(fit)}" for fit in result.fits)
    return f"no known wrong reading fits all {_failing_cases(count)} examined, but {parts}."


def matching_readings(searched: Sequence[StageResult], is_as_printed: bool) -> Iterator[str]:
    """Yield, for each `searched` stage, which known mistakes fit it and what its unexplained cases have in common.

    If `is_as_printed`, a last sentence says that the mistakes amount to following the whole paper as printed.
    """
    described: set[str] = set()
    for result in searched:
        is_service = result.stage is SERVICE
        needs_heading = any(other is not result and other.stage is not SERVICE for other in searched)
        new_fits = [fit for fit in result.fits if _describe_fit(fit) not in described]
        if is_service and needs_heading and not new_fits:
            continue

        if needs_heading:
            yield f"For {result.stage.title}: {_summarise_fits(result, described)}"
        else:
            sentence = _summarise_fits(result, set())
            yield sentence[0].upper() + sentence[1:]
        if any(len(fit.alternatives) > 1 for fit in new_fits):
            yield "These replies do not tell them apart."
        described.update(map(_describe_fit, new_fits))

        if len(result.explained_ids) < len(result.examined) and not is_service:
            in_common = describe_failures(result)
            if in_common:
                yield f"What {'the others' if result.fits else 'the failing cases'} share: {in_common}."
    if is_as_printed:
        yield f"That is {AS_PRINTED.description}: moqref audit lists its faults."


def outside_position_scheme(answers: Sequence[Answer]) -> Iterator[str]:
    """Yield why the position scheme does not cover the cases of these `answers`, and what to reply instead."""
    for obstacle in dict.fromkeys(str(answer.obstacle) for answer in answers):
        first_id, *more_ids = (answer.id for answer in answers if answer.obstacle == obstacle)
        examples = f"{first_id} and {len(more_ids)} more" if more_ids else first_id
        yield f"{obstacle[0].upper()}{obstacle[1:]}, as in {examples}."
    if answers:
        yield 'If your program follows that scheme, the right reply there is "unsupported": true.'


def unreadable_values(results: Sequence[StageResult]) -> Iterator[str]:
    """Yield a sentence for each stage that has wrong numbers in some cases, and no numbers or a wrong length in others.

    Known mistakes were then tried only on the numbers, so this tells the user of the cases that they do not cover.
    """
    for result in results:
        with_numbers = result.wrong_with_numbers
        unreadable = [answer for answer in result.wrong if answer not in with_numbers]
        if with_numbers and unreadable:
            readable = [*result.right, *result.follows, *with_numbers]
            in_common = describe_cases(unreadable, readable) or f"such as {unreadable[0].id}"
            count = _failing_cases(len(unreadable))
            yield f"In {count}, {result.stage.title} is no number or has the wrong length: {in_common}."


def rounding_advice(answers: Sequence[Answer], precisions: Mapping[str, PrintedPrecision]) -> Iterator[str]:
    """Yield advice on the values that fail only by rounding: use decimals, more digits or a looser tolerance."""
    faults = [entry for answer in answers for entry in answer.rounding_faults]
    if any(entry.is_fraction for entry in faults):
        yield "Some fractions are close to ours but not equal, as if made from floats: give those as decimals."
    decimals = [entry for entry in faults if not entry.is_fraction]
    if not decimals:
        return
    relative_errors = [
        abs(entry.given - entry.expected) / abs(entry.expected)
        for entry in decimals
        if entry.given is not None and entry.expected
    ]
    exponent = max(relative_errors).adjusted() + 1 if relative_errors else 0  # of the next power of ten above them
    options = f"--rtol 1e{exponent}" if exponent <= _LOOSEST_RTOL_EXPONENT else "--rtol and --atol to match"
    digits = min(precisions[entry.place.quantity].digits for entry in decimals)
    remedy = "print more digits" if digits < _FLOAT64_DIGITS else "work with more digits"
    subject = "Some values" if any(answer.faults_by_quantity for answer in answers) else "The values"
    yield f"{subject} that fail are right to every digit printed: {remedy}, or set {options}."


def faults_outside_stages(
    results: Sequence[StageResult], answers: Sequence[Answer], failed_optima: Sequence[Answer]
) -> Iterator[str]:
    """Yield at most one sentence on failures that no stage of computing the total cost accounts for.

    If there are `failed_optima`, which are failing replies that lack the best levels, it blames the search for those.
    Otherwise, if no stage is wrong, it names the first few quantities that fail.
    """
    if failed_optima:
        yield "The failures are in the search for the best levels, or in costs that no other case shows."
    elif not any(result.wrong for result in results):
        quantities = list(dict.fromkeys(quantity for answer in answers for quantity in answer.faults_by_quantity))
        if quantities:
            named = _join_with_and(quantities[:_MOST_QUANTITIES_NAMED])
            yield f"No stage on the way to the total is wrong. What is off is {named}."


def what_to_report_next(results: Sequence[StageResult]) -> Iterator[str]:
    """Yield which earlier quantities to report to locate unexplained failures, and which tables their cases lack."""
    unexplained = [result for result in results if len(result.explained_ids) < len(result.examined)]
    unreported = [path for result in unexplained for path in _unreported_inputs(result, results)]
    if unreported:
        paths = _join_with_and(list(dict.fromkeys(unreported)))
        yield f"The mistake may lie in a stage that is not given. To find it, report next {paths}."
    missing = [table for result in unexplained if result.wrong for table in _missing_input_tables(result)]
    if missing:
        tables = _join_with_and(list(dict.fromkeys(missing)))
        yield f"The failing cases have no such table as {tables}, so a mistake there shows only later."
