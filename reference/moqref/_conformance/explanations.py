"""Which known readings, alone or together, give a wrong stage's values."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, product

from .._known_mistakes.catalog import ALL_READINGS, PAPER, RIGHT, Reading, Way, combined
from .._known_mistakes.unit_costs import effort, is_quick
from .evidence import Evidence, Trial
from .findings import Budget, Finding

_PER_REGIME = 3
_CHANCE = 0.002  # the most that a fit may owe to chance
Mistakes = tuple[Reading, ...]


@dataclass
class Fit:
    """Each of the `options` gives the values of the cases `hits`. The replies do not tell the options apart."""

    options: dict[Mistakes, Way]
    hits: frozenset[str]


@dataclass
class Explanation:
    examined: list[Evidence] = field(default_factory=list)
    fits: list[Fit] = field(default_factory=list)

    @property
    def explained(self) -> frozenset[str]:
        return frozenset().union(*(fit.hits for fit in self.fits))


def _sample(cases: Sequence[Evidence]) -> dict[tuple[bool, str], list[Evidence]]:
    """A few cases of each regime. The first is the quickest that is not so tiny that readings coincide in it."""
    regimes = defaultdict(list)
    for case in cases:
        regimes[case.regime].append(case)
    chosen = {}
    for regime, members in regimes.items():
        first = min(members, key=lambda case: (not is_quick(case.instance), case.size[0] < 3, effort(case.instance)))
        others = [case for case in members if case is not first and is_quick(case.instance)]
        count = min(_PER_REGIME - 1, len(others))
        chosen[regime] = [first, *(others[(2 * k + 1) * len(others) // (2 * count)] for k in range(count))]
    return chosen


def _tiers(readings: Sequence[Reading]) -> Iterator[list[Mistakes]]:
    """One mistake, two, the paper's own, any three, and the whole paper with one more."""
    paper = [reading for reading in readings if reading.id in PAPER]
    whole = tuple(reading for reading in paper if reading.id in PAPER[:3])
    yield list(combinations(readings, 1))
    yield list(combinations(readings, 2))
    for size in range(3, len(paper) + 1):
        yield list(combinations(paper, size))
    yield [three for three in combinations(readings, 3) if not set(three) <= set(paper)]
    if len(whole) == 3:
        yield [(*whole, reading) for reading in readings if reading not in paper]


@cache
def _ways(mistakes: Mistakes) -> list[Way]:
    return list(filter(None, map(combined, product(*(reading.variants for reading in mistakes)))))


class _Search:
    def __init__(self, finding: Finding) -> None:
        def trials(cases: Sequence[Evidence]) -> dict[tuple[bool, str], list[Trial]]:
            return {
                regime: [Trial(case, finding.stage) for case in chosen] for regime, chosen in _sample(cases).items()
            }

        self.failing, self._passing = trials(finding.readable or finding.wrong), trials(finding.right + finding.follows)
        self.trials = {trial.evidence.id: trial for group in self.failing.values() for trial in group}
        self.result = Explanation([trial.evidence for trial in self.trials.values()])
        self._is_few = len(finding.wrong) <= _PER_REGIME

    def hits(self, way: Way, thorough: bool) -> frozenset[str]:
        """Unless `thorough`, one case of a regime must fit before its others are tried."""
        groups = [group for group in self.failing.values() if thorough or group[0].fits(way)]
        return frozenset(t.evidence.id for group in groups for t in group if t.fits(way) and not t.fits(RIGHT))

    def is_refuted(self, way: Way, hits: frozenset[str]) -> bool:
        """By a case in which the stage is right, but would not be. Other regimes count only against a lone fit."""
        regimes = {self.trials[id].evidence.regime for id in hits} if len(hits) > 1 else self._passing
        witnesses = (trial for regime in regimes for trial in self._passing.get(regime, ()))
        return any(trial.has_prediction(way) and not trial.fits(way) for trial in witnesses)

    def is_telling(self, hits: frozenset[str]) -> bool:
        """Whether what these hits add to the explanation is more than chance."""
        new = hits - self.result.explained
        if not new or (len(hits) == 1 and not self._is_few):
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
                if hits - self.result.explained and not self.is_refuted(way, hits):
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


def explain(finding: Finding, budget: Budget) -> Explanation:
    """The fewest mistakes that explain the most of a sample of the failing cases."""
    search = _Search(finding)
    open_trials = [trial for trial in search.trials.values() if trial.is_predictable and not trial.fits(RIGHT)]
    readings = [
        reading
        for reading in ALL_READINGS
        if any(trial.is_affected_by(way) for way in reading.variants for trial in open_trials)
    ]
    for tier in _tiers(readings):
        search.try_tier(tier, budget)
        search.merge()
        if len(search.result.explained) == len(open_trials):
            break
    return search.result


def reconcile(explanations: Iterable[Explanation]) -> None:
    """Where one stage leaves a choice of readings that another settles, keep the one that serves both."""
    fits = [fit for explanation in explanations for fit in explanation.fits]
    votes = Counter(reading for fit in fits for reading in set().union(*fit.options))
    for fit in fits:
        support = {mistakes: sum(votes[reading] for reading in mistakes) for mistakes in fit.options}
        fit.options = {m: way for m, way in fit.options.items() if support[m] == max(support.values())}
