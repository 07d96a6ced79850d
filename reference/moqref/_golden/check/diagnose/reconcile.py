"""Makes the explanations of several wrong stages agree, since the search explains each stage on its own."""

from collections import Counter
from collections.abc import Sequence

from moqref._mistakes.reading import Variant

from .locate import Fit, StageResult
from .search import without_layout
from .stages import SERVICE
from .trial import Trial


def _is_compatible(variant: Variant, fit: Fit, trials: Sequence[Trial]) -> bool:
    """Return whether an explanation of a tested program's wrong values holds if it also makes the errors `variant`.

    A variant is a tuple of changes, each of which replaces one step of the computation by a wrong one. The explanation,
    `fit`, lists alternative combinations of known mistakes. Each of the `trials` tests variants against the program's
    values in one test case.

    It holds if some alternative, with the changes of `variant` added, is contradicted in none of the cases that the fit
    explains. Changes that belong to the alternative's own mistakes are not added.
    """
    fitted_trials = [trial for trial in trials if trial.answer.id in fit.case_ids]
    for mistakes, fitted_variant in fit.alternatives.items():
        possible_changes = {change for reading in mistakes for changes in reading.variants for change in changes}
        added_changes = [change for change in variant if change not in possible_changes]
        change_by_step = {change.step: change for change in (*fitted_variant, *added_changes)}
        combined = tuple(change_by_step.values())
        if not any(trial.contradicts(combined) for trial in fitted_trials):
            return True
    return False


def _is_consistent_with_stage(variant: Variant, result: StageResult, trials: Sequence[Trial]) -> bool:
    """Return whether the errors `variant`, found at one stage of a program, agree with another wrong stage's `result`.

    A stage is a part of the computation, such as the transition matrix. A variant is one concrete way to make some
    known mistakes, and each of the `trials` tests variants against that other stage's values in one test case.

    Only the trials count in which the variant would be visible. If none of them is explained, at least one must not
    contradict the variant. Otherwise the variant must be compatible with each explanation. Programs often define stock
    and service in their own way, so unexplained values of those rule nothing out.
    """
    visible = [trial for trial in trials if trial.is_distinguishable(variant)]
    are_unexplained = result.explained_ids.isdisjoint(trial.answer.id for trial in visible)
    if visible and are_unexplained and result.stage is not SERVICE:
        return not all(trial.contradicts(variant) for trial in visible)
    return all(_is_compatible(variant, fit, visible) for fit in result.fits)


def _consistent_fits(result: StageResult, other_stages: Sequence[tuple[StageResult, list[Trial]]]) -> list[Fit]:
    """Return the fits of `result` without the alternatives that one of the `other_stages` rules out.

    A stage is one step of a tested program's computation. A fit explains its wrong values there, and lists the
    alternative combinations of known mistakes that give them. Each other stage comes with its trials, each of which
    tests mistakes against the program's values in one test case. A fit that has no alternative left is dropped.
    """
    fits = []
    for fit in result.fits:
        alternatives = {}
        for mistakes, variant in fit.alternatives.items():
            computation = without_layout(variant)
            if all(_is_consistent_with_stage(computation, other, trials) for other, trials in other_stages):
                alternatives[mistakes] = variant
        if alternatives:
            fits.append(Fit(alternatives, fit.case_ids))
    return fits


def _keep_best_supported(fits: Sequence[Fit]) -> None:
    """Keep in each fit only the alternatives with the highest score.

    A fit explains a tested program's wrong values, and lists the alternative combinations of known mistakes that give
    them. The fits are changed in place. A mistake scores one for each of the `fits` that names it, and an alternative
    scores the sum of its mistakes.
    """
    votes = Counter(reading for fit in fits for reading in fit.readings)
    for fit in fits:
        scores = {mistakes: sum(votes[reading] for reading in mistakes) for mistakes in fit.alternatives}
        best = max(scores.values())
        fit.alternatives = {
            mistakes: variant for mistakes, variant in fit.alternatives.items() if scores[mistakes] == best
        }


def reconcile(results: Sequence[StageResult]) -> None:
    """Prune the fits of the wrong stages' `results` in place, so that they can all describe one program.

    A stage is one step of a tested program's computation. A fit explains its wrong values there, and lists the
    alternative combinations of known mistakes that give them. An alternative is dropped if another wrong stage rules it
    out. Of those that are left in a fit, only the ones are kept whose mistakes occur in the most fits.
    """
    with_trials = [(result, [Trial(answer, result.stage) for answer in result.examined]) for result in results]
    # Every stage is judged against the others' fits as they were, so none is changed until all are judged.
    pruned = []
    for result in results:
        other_stages = [(other, trials) for other, trials in with_trials if other is not result]
        pruned.append(_consistent_fits(result, other_stages))
    for result, fits in zip(results, pruned, strict=True):
        result.fits = fits
    _keep_best_supported([fit for result in results for fit in result.fits])
