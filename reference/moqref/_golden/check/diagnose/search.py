"""The search for the known readings that, alone or together, give the values of a wrong stage."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations, product

from moqref._mistakes.catalog import ALL_READINGS, AS_PRINTED_PARTS, PAPER_MISTAKES
from moqref._mistakes.literal_copies import LITERAL_READINGS, LITERAL_VARIANTS
from moqref._mistakes.reading import Reading, Variant
from moqref._mistakes.unit_tables import effort, is_quick

from .answers import Answer, Regime
from .locate import Budget, Fit, Mistakes, StageResult
from .stages import Stage
from .trial import Trial

_CASES_PER_REGIME = 3  # more cases would give better evidence, and take longer
_FEWEST_STATES = 3  # in a smaller chain, different readings often give the same values
_MOST_CHANCE = 0.002  # a fit is reported only if it is less likely than this to be a coincidence


def _sampling_order(answer: Answer) -> tuple[bool, bool, float]:
    """Return a key that sorts first the test cases on which known mistakes are best tried.

    First come those whose retailer costs take at most about a second to compute. Ties go to cases with at least three
    warehouse states, and then to those with the fewest terms to add up.
    """
    instance = answer.instance
    is_tiny = len(instance.warehouse.states) < _FEWEST_STATES
    return not is_quick(instance), is_tiny, effort(instance)


def _sample(answers: Sequence[Answer], stage: Stage) -> dict[Regime, list[Trial]]:
    """Choose up to three of a tested program's `answers` in each regime, and return a `Trial` of each, by regime.

    A regime is a class of similar test cases, such as those with retailers and S_0 > 0. A trial tests mistakes against
    the answer's values at `stage`, a step such as the transition matrix. The first case chosen is the quickest that is
    not so tiny that different mistakes coincide in it. The others are spread evenly over the remaining quick cases.
    """
    by_regime = defaultdict(list)
    for answer in answers:
        by_regime[answer.regime].append(answer)
    trials = {}
    for regime, members in by_regime.items():
        first = min(members, key=_sampling_order)
        remaining = [answer for answer in members if answer is not first and is_quick(answer.instance)]
        count = min(_CASES_PER_REGIME - 1, len(remaining))
        # The middle case of each of `count` equal parts of the list.
        spread = [remaining[(2 * k + 1) * len(remaining) // (2 * count)] for k in range(count)]
        trials[regime] = [Trial(answer, stage) for answer in (first, *spread)]
    return trials


def _tiers(readings: Sequence[Reading]) -> Iterator[list[Mistakes]]:
    """Yield lists of combinations of `readings`, in the order in which to try them: the simplest first.

    A reading is a known mistake, and a combination is a tuple of mistakes that one program may make together. The lists
    are: single mistakes whose effect is quick to compute; the other single mistakes; pairs; three or more of the
    paper's own mistakes, a list for each number; all other triples; and the paper as printed with one further mistake.
    """
    from_paper = [reading for reading in readings if reading in PAPER_MISTAKES]
    yield [(reading,) for reading in readings if not reading.changes_retailer_cost_steps]
    yield [(reading,) for reading in readings if reading.changes_retailer_cost_steps]
    yield list(combinations(readings, 2))
    for size in range(3, len(from_paper) + 1):
        yield list(combinations(from_paper, size))
    yield [triple for triple in combinations(readings, 3) if not set(triple) <= set(from_paper)]
    if set(AS_PRINTED_PARTS) <= set(from_paper):
        yield [(*AS_PRINTED_PARTS, reading) for reading in readings if reading not in from_paper]


@cache
def _combined_variants(mistakes: Mistakes) -> list[Variant]:
    """Return each concrete way in which a program can make all these known `mistakes` at once.

    A way, or variant, is a tuple of changes, each of which replaces one step of computing the cost by a wrong one. Each
    result joins one variant of each mistake, and is left out if it would replace the same step twice.

    The mistakes of copying Eqs. (5) to (8), (11) and (12) to the letter interact, and so have joint variants of their
    own. If `mistakes` includes all of them, the list starts with the results that use those joint variants.
    """
    choices: list[tuple[Variant, ...]] = []
    if set(LITERAL_READINGS) <= set(mistakes):
        further_variants = [reading.variants for reading in mistakes if reading not in LITERAL_READINGS]
        choices.extend(product(LITERAL_VARIANTS, *further_variants))
    choices.extend(product(*(reading.variants for reading in mistakes)))
    joined = (sum(choice, ()) for choice in choices)
    return [variant for variant in joined if len({change.step for change in variant}) == len(variant)]


def without_layout(variant: Variant) -> Variant:
    """Return `variant` without any change that only rearranges how the transition matrix or stationary law is listed.

    A variant is a tuple of changes, each of which replaces one step of a program by a wrong one. A change of layout
    says nothing about the program's other results.
    """
    return tuple(change for change in variant if change.step != "layout")


class _Search:
    """The search for the known mistakes that explain a tested program's wrong values at one stage of its computation.

    A stage is a step such as the transition matrix. The search works on a sample of the failing test cases from each
    regime, which is a class of similar cases. `trials` has, by case id, an object that tests mistakes on each of them.

    A `variant` is one concrete way to make some mistakes. It fits a case if it gives the program's values there, and
    `case_ids` are the sampled cases that it fits. A fit is such a set of cases with the alternative combinations of
    mistakes that explain it. The fits that are found go into `result.fits`.
    """

    def __init__(self, result: StageResult, all_results: Sequence[StageResult]) -> None:
        """Sample the failing and the passing cases of the stage, and record the failing ones in `result.examined`."""
        self.result = result
        self._other_results = [other for other in all_results if other is not result]
        self._has_few_wrong_cases = len(result.wrong) <= _CASES_PER_REGIME
        self._failing = _sample(result.wrong_with_numbers or result.wrong, result.stage)
        self._passing = _sample(result.right + result.follows, result.stage)
        self.trials = {trial.answer.id: trial for group in self._failing.values() for trial in group}
        result.examined = [trial.answer for trial in self.trials.values()]
        # The combinations that have fitted some cases, each with those cases, whether or not it was then refuted.
        self._fitted: set[tuple[Mistakes, frozenset[str]]] = set()
        # The sets of cases that were fitted by a variant that another stage refutes.
        self._refuted_elsewhere: set[frozenset[str]] = set()

    @cached_property
    def _trials_of_other_stages(self) -> list[Trial]:
        """Return trials of the other stages where they are not wrong: in the examined cases, and in one per regime."""
        trials = []
        for other_result in self._other_results:
            not_wrong = other_result.right + other_result.follows
            trials += [Trial(answer, other_result.stage) for answer in self.result.examined if answer in not_wrong]
            sample = _sample(not_wrong, other_result.stage)
            trials += [group[0] for group in sample.values() if is_quick(group[0].answer.instance)]
        return trials

    def cases_fitted_by(self, variant: Variant, thorough: bool) -> frozenset[str]:
        """Return the ids of the sampled cases whose values `variant` gives, and the right computation does not.

        Unless `thorough`, a regime is skipped if the variant does not fit its first case, which saves time.
        """
        groups = [group for group in self._failing.values() if thorough or group[0].fits(variant)]
        trials = (trial for group in groups for trial in group)
        return frozenset(trial.answer.id for trial in trials if trial.fits(variant) and not trial.fits())

    def is_refuted(self, variant: Variant, case_ids: frozenset[str]) -> bool:
        """Return whether `variant`, which fits `case_ids`, would also spoil values that the program gets right.

        At this stage, only passing cases in the regimes of `case_ids` count, unless just one case is fitted. At other
        stages all regimes count, but single installations and systems with retailers are kept apart, since a program
        may have separate code for them. A refutation by another stage is recorded.
        """
        fitted = [self.trials[id].answer for id in case_ids]
        regimes = {answer.regime for answer in fitted} if len(fitted) > 1 else self._passing
        for regime in regimes:
            for trial in self._passing.get(regime, ()):
                if trial.has_prediction(variant) and not trial.fits(variant):
                    return True

        kinds_of_system = {bool(answer.instance.retailers) for answer in fitted}
        computation = without_layout(variant)
        for trial in self._trials_of_other_stages:
            if bool(trial.answer.instance.retailers) in kinds_of_system and trial.contradicts(computation):
                self._refuted_elsewhere.add(case_ids)
                return True
        return False

    def is_significant(self, case_ids: frozenset[str]) -> bool:
        """Return whether a fit of `case_ids` explains further cases, and is unlikely to be a coincidence.

        A fit of one case does not count if many cases are wrong. Nor does a fit of only some of the cases that a
        refuted variant fits: a slip in this stage alone can look like that variant, and in some cases like others.
        """
        new_ids = case_ids - self.result.explained_ids
        if not new_ids:
            return False
        if len(case_ids) == 1 and not self._has_few_wrong_cases:
            return False
        if any(case_ids < refuted_ids for refuted_ids in self._refuted_elsewhere):
            return False
        chances, candidate_counts = zip(*(self.trials[id].chance_of_fit() for id in new_ids), strict=True)
        return max(candidate_counts) * math.prod(chances) < _MOST_CHANCE

    def _is_fitted_by_fewer(self, mistakes: Mistakes, case_ids: frozenset[str]) -> bool:
        """Return whether a proper subset of `mistakes` has already fitted all of `case_ids`, refuted or not."""
        return any(set(fewer) < set(mistakes) and case_ids <= fitted_ids for fewer, fitted_ids in self._fitted)

    def try_tier(self, tier: Sequence[Mistakes], budget: Budget) -> None:
        """Try each combination of mistakes in `tier` while the `budget` lasts, and add the significant fits.

        Combinations that fit the same cases become the alternatives of one fit. A new fit replaces the earlier fits
        whose cases it covers.
        """
        alternatives: dict[frozenset[str], dict[Mistakes, Variant]] = defaultdict(dict)
        for mistakes in tier:
            if budget.is_spent():
                break
            for variant in _combined_variants(mistakes):
                case_ids = self.cases_fitted_by(variant, thorough=len(mistakes) == 1)
                # A further mistake must explain a further case. It may hide a refutation, but cannot undo it.
                if case_ids <= self.result.explained_ids or self._is_fitted_by_fewer(mistakes, case_ids):
                    continue
                self._fitted.add((mistakes, case_ids))
                if not self.is_refuted(variant, case_ids):
                    alternatives[case_ids].setdefault(mistakes, variant)
        for case_ids in sorted(alternatives, key=len, reverse=True):
            if self.is_significant(case_ids):
                not_covered = [fit for fit in self.result.fits if not fit.case_ids <= case_ids]
                self.result.fits = [*not_covered, Fit(alternatives[case_ids], case_ids)]

    def merge_fits(self) -> None:
        """Replace several fits by one that makes all their mistakes together, if that explains all their cases.

        Mistakes that were found in different regimes are most likely all in one program.
        """
        fits = self.result.fits
        if len(fits) < 2:
            return
        fitted_readings = {reading for fit in fits for reading in fit.first_alternative}
        mistakes = tuple(reading for reading in ALL_READINGS if reading in fitted_readings)
        for variant in _combined_variants(mistakes):
            case_ids = self.cases_fitted_by(variant, thorough=False)
            if case_ids >= self.result.explained_ids and not self.is_refuted(variant, case_ids):
                self.result.fits = [Fit({mistakes: variant}, case_ids)]
                return


def explain(result: StageResult, all_results: Sequence[StageResult], budget: Budget) -> None:
    """Search for the fewest known mistakes that explain the most of a sample of a wrong stage's failing cases.

    A stage is one step of a tested program's computation, such as the transition matrix, and `budget` limits the time.
    The sample is stored in `result.examined`, and the explanations in `result.fits`. `all_results` are those of every
    stage: a mistake is rejected if it would spoil a stage that is not wrong.
    """
    search = _Search(result, all_results)
    to_explain = [trial for trial in search.trials.values() if trial.is_predictable and not trial.fits()]
    relevant_readings = [
        reading
        for reading in ALL_READINGS
        if any(trial.affected_quantities(variant) for variant in reading.variants for trial in to_explain)
    ]
    for tier in _tiers(relevant_readings):
        search.try_tier(tier, budget)
        search.merge_fits()
        if len(result.explained_ids) == len(to_explain):
            break
