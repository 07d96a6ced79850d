"""Search for a counterexample at random instances, in a formula's whole range and in the regions of regions.py.

The solver finds each instance, as near to randomly wished values as the region allows. All seeds are fixed.
"""

from functools import partial
from random import Random
from typing import NamedTuple

import sympy as sp

from moqref_derivations import notation as n
from moqref_derivations.machinery.text import text

from . import samples
from .laws import POISSON, under
from .proofs.ranges import Range, open_range
from .proofs.witness import Witness
from .regions import USUAL_SIZE, Region, large_constants, regions_to_search
from .trial import BITS, LARGEST_FOR_PATHS, Evaluator, Trial, problem_size


class Draws(NamedTuple):
    """The numbers of instances that a long search draws."""

    in_range: int  # in the whole range
    in_cases: int  # in all cases of the expression together
    in_intersections: int  # in two or three regions at once


# These numbers trade time against the chance of missing an error.
DRAWS_FOR_MOQREF_FORM = Draws(in_range=10, in_cases=12, in_intersections=0)
DRAWS_FOR_OTHER_FORM = Draws(in_range=32, in_cases=60, in_intersections=40)
MOST_DRAWS_PER_CASE = 10
POINTS_PER_DRAW = 8
RETRIES_PER_DRAW = 4  # A try fails if the solver finds no instance, or nothing can be tested at the one that it finds.
MOST_RETRIES_WITHOUT_SUCCESS = 16

# Larger instances are slow to evaluate, and more so under another law than Poisson.
LARGEST_WISH = 300
LARGEST_UNDER_OTHER_LAW = 200
# This precision shows what a close approximation, or a sum that is cut far out, leaves out.
HIGH_BITS = 1_600

WHOLE_RANGE = Region(sp.true, is_case=True)
# The values that the parameters of the other laws have under Poisson demand.
UNDER_POISSON = {n.largest_demand: 0, n.table_entry: 0, n.variance_to_mean: 1}


class _RegionSearch:
    """The test of a trial's expression at a number of random instances in one region.

    A trial compares one expression with a formula's true value, and its outcome collects the results. It is over once
    it has a counterexample or too many undecided points. A region is a condition on parameters and arguments, such as
    S_0 < 0. A witness is an instance with values for the formula's arguments, and a point is a tuple of such values.
    The plainest instance is the one nearest to fixed simple values, such as M = 1.
    """

    def __init__(self, trial: Trial, region: Region, solutions: Range, count: int, bits: int) -> None:
        """Prepare to test `count` instances at `bits` bits. `solutions` is the solver that finds them in the region."""
        self.trial = trial
        self.region = region
        self.solutions = solutions
        self.count = count
        self.bits = bits
        self.draw = Random(f"{count} {trial.outcome.confirmed}")
        # The size of the occasional large wish. If it is 0, the first instance that is found decides it.
        self.scale = max(large_constants(solutions.left_out), default=0)
        self.tries = 0
        self.tested = 0  # the instances at which some point was counted, and none was too large
        self.excluded = 0  # the instances at which the true value is not known
        self.too_large: str | None = None  # the sentence about the first point that was too large to evaluate
        self.met_tiny_values = False  # whether some instance had points, of which none could be counted

    def run(self) -> str | None:
        """Test the instances, the plainest first, and add the results to the trial's outcome.

        Return a sentence that says why if the region could not be tested well enough, and otherwise None.
        """
        while self._should_try_again():
            is_plainest = self.tries == 0
            self.tries += 1
            witness = self._find_instance(None if is_plainest else self.draw)
            if witness is None:
                continue
            size = problem_size(witness.instance, witness.point)
            self.scale = self.scale or max(size, USUAL_SIZE)
            if not self.trial.admits(witness.instance):
                self.excluded += 1
            if self.trial.law != POISSON and size > LARGEST_UNDER_OTHER_LAW:
                continue
            obstacle = self._test_instance(witness)
            if obstacle and (is_plainest or size <= LARGEST_FOR_PATHS):  # No other instance will be much smaller.
                return obstacle
        return self._why_untested()

    def _should_try_again(self) -> bool:
        """Return whether the trial is still open, more instances are needed, and tries are left to find them."""
        if self.trial.is_over or self.tested >= self.count:
            return False
        most_retries = RETRIES_PER_DRAW * self.count
        if not self.tested:
            most_retries = min(most_retries, MOST_RETRIES_WITHOUT_SUCCESS)
        return self.tries <= most_retries

    def _find_instance(self, draw: Random | None) -> Witness | None:
        """Return an instance and arguments in the region, or None if the solver finds none.

        They are near values that the random generator `draw` picks or, without one, near the plainest values.
        """
        wishes = partial(samples.wishes, self.trial.formula, draw, min(self.scale, LARGEST_WISH))
        return self.solutions.near(samples.retailer_count(draw), wishes, draw)

    def _test_instance(self, witness: Witness) -> str | None:
        """Test the expression at the witness's instance, at its arguments and some others, and update the counts.

        Return a sentence that says so if a point was too large to evaluate, and otherwise None.
        """
        trial = self.trial
        condition = self.region.condition
        if condition.atoms(sp.Dummy):  # It mentions the index of a sum, and only the solver can check that.
            condition = sp.true
        evaluator = Evaluator(under(trial.law, witness.instance), self.bits)
        points = trial.choose_points(evaluator, POINTS_PER_DRAW, self.draw, witness.point, condition)
        counted_before = len(trial.outcome.arguments)
        obstacle = trial.test_points(evaluator, points)
        some_point_counted = len(trial.outcome.arguments) > counted_before
        if some_point_counted and not obstacle:
            self.tested += 1
        if points and not some_point_counted:
            self.met_tiny_values = True
        self.too_large = self.too_large or obstacle
        return obstacle

    def _why_untested(self) -> str | None:
        """Return a sentence that says why the finished search did not test the region well enough, or None if it did.

        Half of the wanted instances are enough. Nothing is missing either if the trial is over, or if the true value
        was unknown at every instance that was tried.
        """
        if self.trial.is_over or self.excluded == self.tries:
            return None
        # Nothing checks a condition on an index that the solver cannot read, so the points may lie outside the region.
        is_unchecked = bool(self.solutions.left_out.atoms(sp.Dummy))
        if 2 * self.tested >= self.count and not is_unchecked:
            return None
        if self.too_large:
            return self.too_large
        condition = text(self.trial.assume & self.region.condition).replace("_Dummy", "")
        where = "in its range" if condition == "True" else f"at which {condition}"
        detail = ", with a value that can be told from 0" if self.met_tiny_values else ""
        return f"Too few points were found {where}{detail}."


def in_region(trial: Trial, region: Region, count: int, bits: int = BITS) -> None:
    """Test the trial's expression at `count` random instances in a region, and add the results to its outcome.

    A trial is the test of one expression against a formula's true value. A region is a condition on parameters and
    arguments, such as S_0 < 0. `bits` is the precision.

    Nothing is done if the region is empty, or if the trial already has a counterexample or too many undecided points.
    If the region must be tested, as each branch of the expression must, and too few of its instances can be, the
    outcome notes that, which prevents a pass.
    """
    if trial.is_over:
        return
    known = UNDER_POISSON if trial.law == POISSON else {}
    with open_range(trial.formula, trial.assume & region.condition, known) as solutions:
        if solutions.is_empty:
            return
        reason = _RegionSearch(trial, region, solutions, count, bits).run()
        if region.is_case:
            trial.outcome.note_untested(reason)


def in_each_case(trial: Trial, in_range: int) -> None:
    """Run a short search for a counterexample, and add the results to the trial's outcome.

    A trial is the test of one expression against a formula's true value. This tests `in_range` random instances from
    the whole range, and one in each case of the expression, such as each branch of a Piecewise or a Max.
    """
    in_region(trial, WHOLE_RANGE, in_range)
    for region in regions_to_search(trial.formula, trial.expression, trial.assume):
        if region.is_case:
            in_region(trial, region, 1)


def _random_intersections(regions: list[Region], count: int) -> list[Region]:
    """Return up to `count` distinct regions, each the intersection of two or three of these, picked at random.

    A region is a condition on parameters and arguments, such as S_0 < 0, under which to look for a counterexample.
    Those that only make one quantity larger than a constant of the tested expression, such as M > 100, are not used.
    The picks are the same in every run.
    """
    draw = Random(0)
    candidates = [region for region in regions if not region.is_past_constant]
    conditions = []
    for _ in range(count):
        group = draw.sample(candidates, min(draw.randint(2, 3), len(candidates)))
        if len(group) > 1:
            conditions.append(sp.And(*(region.condition for region in group)))
    return [Region(condition) for condition in dict.fromkeys(conditions)]


def everywhere(trial: Trial) -> None:
    """Run the long search for a counterexample, and add the results to the trial's outcome.

    A trial is the test of one expression against a formula's true value. This tests random instances in the whole
    range, under each condition where the expression may go wrong (such as one of its branches, or a zero divisor), and
    under two or three such conditions at once. An expression that is not moqref's own is also tested at a very high
    precision.
    """
    draws = DRAWS_FOR_MOQREF_FORM if trial.is_moqref_form and trial.assume is sp.true else DRAWS_FOR_OTHER_FORM
    in_region(trial, WHOLE_RANGE, draws.in_range)
    if trial.is_over:
        return

    regions = regions_to_search(trial.formula, trial.expression, trial.assume)
    case_count = sum(region.is_case for region in regions)
    even_share = draws.in_cases // max(case_count, 1)
    draws_per_case = min(max(even_share, 1), MOST_DRAWS_PER_CASE)
    for region in regions:
        in_region(trial, region, draws_per_case if region.is_case else 1)

    # An error may show only where two or three conditions hold at once.
    for region in _random_intersections(regions, draws.in_intersections):
        in_region(trial, region, 1)
    if not trial.is_moqref_form:
        in_region(trial, Region(sp.true), 2 if trial.entry.scales else 1, HIGH_BITS)
