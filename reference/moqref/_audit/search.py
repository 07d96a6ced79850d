"""Drawing instances and arguments inside a trial's range, and at each place that its expression points to."""

from functools import partial
from random import Random

import sympy as sp

from moqref_derivations import notation as n
from moqref_derivations.machinery.text import text

from . import samples
from .aims import USUAL_SIZE, Aim, aims, constants
from .laws import POISSON, under
from .proofs.ranges import Range, ranged
from .trial import BITS, FOLLOWED_SIZE, Bench, Trial, size

WHOLE_RANGE = Aim(sp.true, is_case=True)
CLOSE_BITS = 1_600  # they show what a close approximation, or a sum that is cut far out, leaves out
# The instances that are drawn for a record, and for anything else: in the whole range, in all cases together, and
# for several aims at once.
RECORD_DRAWS, OTHER_DRAWS = (10, 12, 0), (32, 60, 40)
MOST_DRAWS_PER_CASE, POINTS_PER_DRAW, TRIES_PER_DRAW = 10, 8, 4
PATIENCE = 16  # the tries after which a search that has found no point at all gives up
LARGEST_SCALE, LARGEST_UNDER_A_LAW = 300, 200
UNDER_POISSON = {n.largest_demand: 0, n.table_entry: 0, n.variance_to_mean: 1}


def _visits(trial: Trial, inside: Range, aim: Aim, count: int, bits: int) -> str | None:
    """Visit so many instances, the plainest first. If fewer than half can be, say why."""
    draw, scale = Random(f"{count} {trial.outcome.confirmed}"), max(constants(inside.left_out), default=0)
    tested = sp.true if aim.condition.atoms(sp.Dummy) else aim.condition  # only the solver knows of indices
    most = TRIES_PER_DRAW * count
    visited, excluded, tries, too_large, faint = 0, 0, 0, None, False
    while not trial.is_over and visited < count and tries <= (most if visited else min(most, PATIENCE)):
        own, tries = draw if tries else None, tries + 1
        wishes = partial(samples.wishes, trial.formula, own, min(scale, LARGEST_SCALE))
        if not (found := inside.near(samples.retailer_count(own), wishes, own)):
            continue
        large = size(found.instance, found.point)
        scale, excluded = scale or max(large, USUAL_SIZE), excluded + (not trial.admits(found.instance))
        if trial.law != POISSON and large > LARGEST_UNDER_A_LAW:
            continue
        bench = Bench(under(trial.law, found.instance), bits)
        points = trial.points(bench, POINTS_PER_DRAW, draw, found.point, tested)
        before, obstacle = len(trial.outcome.arguments), trial.visit(bench, points)
        if obstacle and (own is None or large <= FOLLOWED_SIZE):  # no other will be smaller
            return obstacle
        shows = len(trial.outcome.arguments) > before
        visited, faint = visited + (shows and not obstacle), faint or bool(points and not shows)
        too_large = too_large or obstacle
    if trial.is_over or excluded == tries or (2 * visited >= count and not inside.left_out.atoms(sp.Dummy)):
        return None
    condition = text(trial.assume & aim.condition).replace("_Dummy", "")
    where = "in its range" if condition == "True" else f"at which {condition}"
    return too_large or f"Too few points were found {where}{', with a value that can be told from 0' if faint else ''}."


def draw(trial: Trial, aim: Aim, count: int, bits: int = BITS) -> None:
    """Visit so many instances inside the range and the aim. A case that has too few leaves a gap."""
    if not trial.is_over:
        known = UNDER_POISSON if trial.law == POISSON else {}
        with ranged(trial.formula, trial.assume & aim.condition, known) as inside:
            if not inside.is_empty and (gap := _visits(trial, inside, aim, count, bits)) and aim.is_case:
                trial.outcome.leave(gap)


def in_each_case(trial: Trial, in_range: int) -> None:
    """A short search, beside a proof or after a long one."""
    draw(trial, WHOLE_RANGE, in_range)
    for aim in aims(trial.formula, trial.expression, trial.assume):
        if aim.is_case:
            draw(trial, aim, 1)


def everywhere(trial: Trial) -> None:
    in_range, in_cases, combined = RECORD_DRAWS if trial.is_own and trial.assume is sp.true else OTHER_DRAWS
    draw(trial, WHOLE_RANGE, in_range)
    own = [] if trial.is_over else aims(trial.formula, trial.expression, trial.assume)
    each = min(max(in_cases // max(sum(aim.is_case for aim in own), 1), 1), MOST_DRAWS_PER_CASE)
    for aim in own:
        draw(trial, aim, each if aim.is_case else 1)
    # An error may need two or three things at once.
    chance, of_form = Random(0), [aim for aim in own if not aim.is_past_constant]
    groups = (chance.sample(of_form, min(chance.randint(2, 3), len(of_form))) for _ in range(combined))
    for condition in dict.fromkeys(sp.And(*(aim.condition for aim in group)) for group in groups if len(group) > 1):
        draw(trial, Aim(condition), 1)
    if not trial.is_own:
        draw(trial, Aim(sp.true), 2 if trial.entry.scales else 1, CLOSE_BITS)
