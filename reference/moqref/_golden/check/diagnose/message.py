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
    """Return the paths of the tables, such as "positions", that are lacking to test the steps before a wrong step.

    `result` holds the findings on one step of a tested program's computation. A table is returned if it belongs to a
    step that this one depends on, and none of the test cases in which this step is wrong has it.
    """
    tables = dict.fromkeys(stage.table for stage in result.stage.inputs)
    return [table for table in tables if not any(answer.case_has(table) for answer in result.wrong)]


def _unreported_inputs(result: StageResult, all_results: Sequence[StageResult]) -> list[str]:
    """Return the paths of the earlier quantities that the program does not report, and that could hide a mistake.

    A stage is one step of a tested program's computation, and a path is like "warehouse.stationary". The quantities are
    the inputs of the stage of `result`, back to the last stages that are reported. A quantity is left out unless some
    case that is wrong at this stage is an evaluation and has expected values for it.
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

    A stage is one step of a tested program's computation, such as the transition matrix. `results` are those of all the
    stages, with the total cost last. Nothing is yielded if no stage is wrong, or if no stage before the total was
    compared.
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
    """Return the descriptions of a fit's mistakes in one phrase, such as "A; together with B; or C".

    A fit explains a tested program's wrong values by known mistakes. Here either A and B together give them, or C does.
    """
    alternatives = [
        "; together with ".join(reading.description for reading in mistakes) for mistakes in fit.alternatives
    ]
    return "; or ".join(alternatives)


def _summarise_fits(result: StageResult, described: set[str]) -> str:
    """Return a sentence, not yet capitalised, on which known mistakes fit how many of a stage's examined cases.

    A stage is one step of a tested program's computation, and a fit is known mistakes that give its wrong values there.
    If one fit explains all the cases, and its description is among those already `described`, the sentence is just "the
    same.".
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
    """Yield sentences on which known mistakes give a tested program's wrong values, for each `searched` stage.

    A stage is one step of the computation, such as the transition matrix. A further sentence may say what the test
    cases that stay unexplained there have in common. If `is_as_printed`, a last sentence says that the mistakes amount
    to following the whole paper as printed.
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
    """Yield sentences on why the paper's position scheme does not cover some test cases, as when S_i < 0.

    `answers` are a tested program's replies to those cases. A last sentence advises to reply "unsupported" to them.
    """
    for obstacle in dict.fromkeys(str(answer.obstacle) for answer in answers):
        first_id, *more_ids = (answer.id for answer in answers if answer.obstacle == obstacle)
        examples = f"{first_id} and {len(more_ids)} more" if more_ids else first_id
        yield f"{obstacle[0].upper()}{obstacle[1:]}, as in {examples}."
    if answers:
        yield 'If your program follows that scheme, the right reply there is "unsupported": true.'


def unreadable_values(results: Sequence[StageResult]) -> Iterator[str]:
    """Yield a sentence for each stage that has wrong numbers in some cases, and no numbers or a wrong length in others.

    A stage is one step of a tested program's computation, such as the transition matrix. Known mistakes were then tried
    only on the numbers, so this tells the user of the cases that they do not cover.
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
    """Yield sentences of advice on a tested program's values that fail the check only because they are rounded.

    The advice is to give decimals in place of inexact fractions, to use more digits, or to loosen the tolerance.
    `answers` are its replies to the test cases, and `precisions` says with how many digits it prints each quantity.
    """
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

    A stage is a step such as the transition matrix, and `answers` are a tested program's replies to the test cases. If
    there are `failed_optima`, which are failing replies that lack the best levels, the sentence blames the search for
    those. Otherwise, if no stage is wrong, it names the first few quantities that fail.
    """
    if failed_optima:
        yield "The failures are in the search for the best levels, or in costs that no other case shows."
    elif not any(result.wrong for result in results):
        quantities = list(dict.fromkeys(quantity for answer in answers for quantity in answer.faults_by_quantity))
        if quantities:
            named = _join_with_and(quantities[:_MOST_QUANTITIES_NAMED])
            yield f"No stage on the way to the total is wrong. What is off is {named}."


def what_to_report_next(results: Sequence[StageResult]) -> Iterator[str]:
    """Yield up to two sentences on what would help to locate a tested program's unexplained wrong values.

    One names the earlier quantities that the program should report too, such as "warehouse.stationary". The other names
    the tables that the failing test cases lack. `results` has the findings on each step of the computation.
    """
    unexplained = [result for result in results if len(result.explained_ids) < len(result.examined)]
    unreported = [path for result in unexplained for path in _unreported_inputs(result, results)]
    if unreported:
        paths = _join_with_and(list(dict.fromkeys(unreported)))
        yield f"The mistake may lie in a stage that is not given. To find it, report next {paths}."
    missing = [table for result in unexplained if result.wrong for table in _missing_input_tables(result)]
    if missing:
        tables = _join_with_and(list(dict.fromkeys(missing)))
        yield f"The failing cases have no such table as {tables}, so a mistake there shows only later."
