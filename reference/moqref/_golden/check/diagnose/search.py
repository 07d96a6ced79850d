"""Which known readings, alone or together, give a wrong stage's values."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations, product

from moqref._mistakes.catalog import ALL_READINGS, PAPER, WHOLE_PAPER
from moqref._mistakes.position_scheme import COPIED, COPIES
from moqref._mistakes.reading import Reading, Way
from moqref._mistakes.unit_tables import effort, is_quick

from .answers import Answer, Regime, Trial
from .locate import Budget, Fit, Located, Mistakes
from .stages import SERVICE, Stage

_PER_REGIME = 3
_CHANCE = 0.002  # the most that a fit may owe to chance


def _sample(cases: Sequence[Answer], stage: Stage) -> dict[Regime, list[Trial]]:
    """A few cases of each regime. The first is the quickest that is not so tiny that readings coincide in it."""
    regimes = defaultdict(list)
    for case in cases:
        regimes[case.regime].append(case)
    chosen = {}
    for regime, members in regimes.items():
        first = min(members, key=lambda case: (not is_quick(case.instance), case.size[0] < 3, effort(case.instance)))
        others = [case for case in members if case is not first and is_quick(case.instance)]
        count = min(_PER_REGIME - 1, len(others))
        spread = (others[(2 * k + 1) * len(others) // (2 * count)] for k in range(count))
        chosen[regime] = [Trial(case, stage) for case in (first, *spread)]
    return chosen


def _tiers(readings: Sequence[Reading]) -> Iterator[list[Mistakes]]:
    """One mistake, the quick ones first; two, the paper's own, any three, and the whole paper with one more."""
    paper = [reading for reading in readings if reading in PAPER]
    yield [(reading,) for reading in readings if not reading.is_in_scheme]
    yield [(reading,) for reading in readings if reading.is_in_scheme]
    yield list(combinations(readings, 2))
    for size in range(3, len(paper) + 1):
        yield list(combinations(paper, size))
    yield [three for three in combinations(readings, 3) if not set(three) <= set(paper)]
    if set(WHOLE_PAPER) <= set(paper):
        yield [(*WHOLE_PAPER, reading) for reading in readings if reading not in paper]


@cache
def _ways(mistakes: Mistakes) -> list[Way]:
    """Each way to make all these mistakes at once. No step can be done in two ways."""
    choices = [reading.variants for reading in mistakes]
    others = [reading.variants for reading in mistakes if reading not in COPIED]
    copies = product(COPIES, *others) if set(COPIED) <= set(mistakes) else ()
    ways = (sum(variants, ()) for variants in (*copies, *product(*choices)))
    return [way for way in ways if len({change.step for change in way}) == len(way)]


def _computed(way: Way) -> Way:
    """How one table is written out says nothing about another."""
    return tuple(change for change in way if change.step != "layout")


class _Search:
    def __init__(self, found: Located, stages: Sequence[Located]) -> None:
        self.result, self._is_few = found, len(found.wrong) <= _PER_REGIME
        self.failing = _sample(found.readable or found.wrong, found.stage)
        self._passing = _sample(found.right + found.follows, found.stage)
        self.trials = {trial.answer.id: trial for group in self.failing.values() for trial in group}
        found.examined = [trial.answer for trial in self.trials.values()]
        self._others = [other for other in stages if other is not found]
        self._fitted: set[tuple[Mistakes, frozenset[str]]] = set()
        self._ruled_out: set[frozenset[str]] = set()  # the hits of readings that another stage refutes

    @cached_property
    def _elsewhere(self) -> list[Trial]:
        """The other stages where they are not wrong: in the examined cases, and in a sample of all."""
        trials = []
        for other in self._others:
            sound = other.right + other.follows
            trials += [Trial(case, other.stage) for case in self.result.examined if case in sound]
            trials += [first for first, *_ in _sample(sound, other.stage).values() if is_quick(first.answer.instance)]
        return trials

    def hits(self, way: Way, thorough: bool) -> frozenset[str]:
        """Unless `thorough`, one case of a regime must fit before its others are tried."""
        groups = [group for group in self.failing.values() if thorough or group[0].fits(way)]
        return frozenset(t.answer.id for group in groups for t in group if t.fits(way) and not t.fits())

    def is_refuted(self, way: Way, hits: frozenset[str]) -> bool:
        """By a case in which this stage or another is right, but would not be.

        At this stage, other regimes count only against a lone fit. At the others they all do, but a program may well
        have code of its own for a single installation.
        """
        regimes = {self.trials[id].answer.regime for id in hits} if len(hits) > 1 else self._passing
        witnesses = (trial for regime in regimes for trial in self._passing.get(regime, ()))
        if any(trial.has_prediction(way) and not trial.fits(way) for trial in witnesses):
            return True
        kinds = {bool(self.trials[id].answer.instance.retailers) for id in hits}
        alike = (trial for trial in self._elsewhere if bool(trial.answer.instance.retailers) in kinds)
        if is_out := any(trial.contradicts(_computed(way)) for trial in alike):
            self._ruled_out.add(hits)
        return is_out

    def is_telling(self, hits: frozenset[str]) -> bool:
        """Whether what these hits add to the explanation is more than chance.

        A slip in this stage alone looks like a reading that the others refute, and in some cases like further ones.
        """
        new = hits - self.result.explained
        if not new or (len(hits) == 1 and not self._is_few) or any(hits < more for more in self._ruled_out):
            return False
        chances, rivals = zip(*(self.trials[id].chance() for id in new), strict=True)
        return max(rivals) * math.prod(chances) < _CHANCE

    def try_tier(self, tier: Sequence[Mistakes], budget: Budget) -> None:
        found: dict[frozenset[str], dict[Mistakes, Way]] = defaultdict(dict)
        for mistakes in tier:
            if budget.is_spent():
                break
            for way in _ways(mistakes):
                hits = self.hits(way, thorough=len(mistakes) == 1)
                # A further mistake must explain a further case. It may hide a refutation, but cannot undo it.
                smaller = (old for fewer, old in self._fitted if set(fewer) < set(mistakes))
                if hits <= self.result.explained or any(hits <= old for old in smaller):
                    continue
                self._fitted.add((mistakes, hits))
                if not self.is_refuted(way, hits):
                    found[hits].setdefault(mistakes, way)
        for hits in sorted(found, key=len, reverse=True):
            if self.is_telling(hits):
                self.result.fits = [fit for fit in self.result.fits if not fit.hits <= hits] + [Fit(found[hits], hits)]

    def merge(self) -> None:
        """Mistakes that were found in different regimes are most likely all in one program."""
        fits = self.result.fits
        mistakes = tuple(r for r in ALL_READINGS if any(r in next(iter(fit.options)) for fit in fits))
        for way in _ways(mistakes) if len(fits) > 1 else ():
            if (hits := self.hits(way, thorough=False)) >= self.result.explained and not self.is_refuted(way, hits):
                self.result.fits = [Fit({mistakes: way}, hits)]
                return


def explain(found: Located, stages: Sequence[Located], budget: Budget) -> None:
    """The fewest mistakes that explain the most of a sample of the failing cases."""
    search = _Search(found, stages)
    open_trials = [trial for trial in search.trials.values() if trial.is_predictable and not trial.fits()]
    readings = [
        reading
        for reading in ALL_READINGS
        if any(trial.changed_by(way) for way in reading.variants for trial in open_trials)
    ]
    for tier in _tiers(readings):
        search.try_tier(tier, budget)
        search.merge()
        if len(search.result.explained) == len(open_trials):
            break


def _goes_with(way: Way, fit: Fit, trials: Sequence[Trial]) -> bool:
    """Whether the values that `fit` explains at another stage can come from a program that works this way too."""
    for mistakes, theirs in fit.options.items():
        shared = {change for reading in mistakes for variant in reading.variants for change in variant}
        both = {change.step: change for change in (*theirs, *(c for c in way if c not in shared))}
        if not any(trial.contradicts(tuple(both.values())) for trial in trials if trial.answer.id in fit.hits):
            return True
    return False


def _is_borne_out(way: Way, other: Located, trials: Sequence[Trial]) -> bool:
    """At another wrong stage, a way that shows must give some of the values: alone, or with what explains them.

    Stock and service are no stage, and are often defined otherwise, so it counts for nothing if they are unexplained.
    """
    shown = [trial for trial in trials if trial.shows(way)]
    if shown and other.stage is not SERVICE and other.explained.isdisjoint(trial.answer.id for trial in shown):
        return not all(trial.contradicts(way) for trial in shown)
    return all(_goes_with(way, fit, shown) for fit in other.fits)


def reconcile(stages: Sequence[Located]) -> None:
    """Drop a reading that another wrong stage rules out. Of a choice that is left, keep the one that serves most."""
    trials = [(found, [Trial(case, found.stage) for case in found.examined]) for found in stages]

    def kept(found: Located, fit: Fit) -> Fit:
        others = [pair for pair in trials if pair[0] is not found]
        ways = fit.options.items()
        return Fit({m: way for m, way in ways if all(_is_borne_out(_computed(way), *o) for o in others)}, fit.hits)

    for found, left in [(found, [kept(found, fit) for fit in found.fits]) for found in stages]:
        found.fits = [fit for fit in left if fit.options]
    fits = [fit for found in stages for fit in found.fits]
    votes = Counter(reading for fit in fits for reading in set().union(*fit.options))
    for fit in fits:
        support = {mistakes: sum(votes[reading] for reading in mistakes) for mistakes in fit.options}
        fit.options = {m: way for m, way in fit.options.items() if support[m] == max(support.values())}
