"""Hand wrong formulas to audit_formula, each under a random range, and see that none passes.

    python tests/mutation/wrong_formulas.py [--first SEED] [--count N]

A formula is wrong by construction. A hidden point is drawn first, mostly outside the audit's fixed sample, at which
the mutant differs from the record by more than 1e-9, or by that part of a smaller value. The range is then drawn
around that point. A third of the mutants carry the range as a case of their own, in place of `assume`. The exit status
is 1 if one passes.
"""

import argparse
import sys
from collections import Counter
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from random import Random
from types import SimpleNamespace
from unittest import mock

import sympy as sp

import moqref
from altered_records import altered
from moqref._audit import samples
from moqref._audit.run import Auditor
from moqref._audit.trial import Evaluator, Trial
from moqref._engines.arithmetic.precision import working_precision
from moqref._input.shorthand import system
from moqref_derivations import FORMULAS
from moqref_derivations import notation as n
from moqref_derivations.machinery.record import cases
from moqref_derivations.machinery.text import source

_auditor = cache(Auditor)


@contextmanager
def shared_proofs():
    """Within this context all calls share one auditor, so that each derivation is checked only once.

    No record's correction may change meanwhile.
    """
    with (
        mock.patch("moqref._audit.run.Auditor", _auditor),
        mock.patch("moqref._audit.user_formula.verdict.Auditor", _auditor),
    ):
        yield


def hidden_instance(draw):
    """Return a random system, which is often larger than those in the audit's fixed sample."""

    def size(usual, large):
        """Return a whole number from 0 to `usual`, or three times in ten from `usual` to `large`."""
        return draw.randint(usual, large) if draw.random() < 0.3 else draw.randint(0, usual)

    moq = 1 + size(6, 23)
    level = draw.choice((1 - moq, -draw.randint(0, moq + 3), size(4, 20)))
    rates = ("0.2", "0.6", 1, "1.7", "2.5")
    costs = (0, "0.5", 1, 4, 12)
    retailers = [
        (draw.choice(rates), size(2, 7), draw.choice(costs), draw.choice(costs), size(4, 12))
        for _ in range(1 + size(1, 3))
    ]
    return system((moq, size(2, 7), draw.choice(costs), level, draw.choice(("refined", "refined", "s"))), *retailers)


def range_around(draw, formula, evaluator, point):
    """Return one to three random bounds that the point meets, as one condition, and a second condition.

    The second is N ≥ 1 if a bound mentions retailer 1, and is otherwise true.
    """
    site = n.i if n.i in formula.symbols else sp.Integer(1)
    candidates = [n.M, n.M, n.S_0, n.S_0 + n.M, n.L_0, n.N, n.rate(0), n.h_0, *formula.symbols, *formula.symbols]
    candidates += [n.base_stock(site), n.lead_time(site), n.rate(site)]
    bounds = []
    for e in draw.sample(candidates, draw.randint(1, 3)):
        at = sp.Rational(evaluator.model.function(formula.symbols, e, "whole")(*point))
        bounds.append(draw.choice((e >= at - draw.randint(0, 1), e >= at, e <= at + draw.randint(0, 2), sp.Eq(e, at))))
    has_site = n.N >= 1 if sp.And(*bounds).has(n.base_stock(1), n.lead_time(1), n.rate(1)) else sp.true
    return sp.And(*bounds), has_site


def wrong_formula(draw):
    """Return (id, mutant, a range in which the mutant is wrong), or None if the points drawn do not show it wrong."""
    id = draw.choice(sorted(FORMULAS))
    formula = FORMULAS[id]
    wrong = [draw.choice(options) for options in altered(formula).values()]
    wrong += [formula.printed] * 3 if formula.printed is not None and formula.corrected is not None else []
    mutant = draw.choice(wrong)
    trial = Trial(id, formula.expression, sp.true, 12)
    evaluator = Evaluator(hidden_instance(draw))
    points = []
    if not trial.entry.is_bound:
        points = samples.points(formula, evaluator.instance, 12, trial.applies(evaluator), 6, draw)
    with working_precision(evaluator.bits):
        for point in draw.sample(points, len(points)) if trial.admits(evaluator.instance) else ():
            right = evaluator.value(id, formula.expression, point)
            value = None
            with suppress(OverflowError):  # a Least that finds no number has no value either
                value = evaluator.value(id, mutant, point)
            if right is not None and (value is None or abs(value - right) > 1e-9 * abs(right).min(1)):
                bounds, has_site = range_around(draw, formula, evaluator, point)
                if draw.random() < 1 / 3:
                    return id, cases((mutant, bounds), (formula.expression, True)), has_site
                return id, mutant, bounds & has_site
    return None


@shared_proofs()
def run(seed):
    """Audit the wrong formula that this seed gives, and return its id, mutant, assumed range and verdict."""
    for attempt in count():
        if drawn := wrong_formula(Random(f"{seed} {attempt}")):
            id, mutant, assume = drawn
            verdict = moqref.audit_formula(id, mutant, assume=assume).verdict
            return SimpleNamespace(id=id, mutant=mutant, assume=assume, verdict=verdict)


def main():
    """Audit the wrong formula of each seed asked for, print those not refuted, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=300)
    options = parser.parse_args()
    verdicts = Counter()
    for seed in range(options.first, options.first + options.count):
        result = run(seed)
        verdicts[result.verdict] += 1
        if result.verdict != "refuted":
            print(f"seed {seed}: {result.verdict}: {result.id} assuming {source(result.assume)}")
            print(f"    {source(result.mutant)}", flush=True)
    print(f"{options.count} wrong formulas: " + ", ".join(f"{n} {verdict}" for verdict, n in verdicts.most_common()))
    return int(bool(verdicts["proved"] or verdicts["verified"]))


if __name__ == "__main__":
    sys.exit(main())
