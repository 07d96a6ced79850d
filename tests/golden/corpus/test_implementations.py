"""Independent programs pass the suite latest, and wrong ones do not. implementations/gaps.py tries every mutant."""

import random
import sys

import floats
import gaps
import mutants
import pytest
import rationals
from equivalent import EQUIVALENT

import moqref

MUTANTS = {mutant.name: mutant for mutant in mutants.mutants()}
LISTED = {name for names in EQUIVALENT.values() for name in names}


@pytest.mark.parametrize(("program", "flags"), [(floats, []), (rationals, ["exact"])], ids=["floats", "rationals"])
def test_the_programs_pass(program, flags):
    report = moqref.check(run=[sys.executable, program.__file__], suite="latest", flags=flags, skip=["large"])
    assert (report.passed, report.counts["unsupported"], report.counts["passed"] > 30) == (True, 0, True)


def test_each_pair_of_traits_is_in_a_case():
    assert gaps.missing_pairs() == set()


@pytest.mark.parametrize(
    "name",
    [
        "optimize, installation, poisson, refined policy: lead_time of the head is ignored",
        "optimize, warehouse, poisson, refined policy: the search for S_i starts at 1",
        "evaluate, warehouse, poisson, refined policy: backlog_cost of the retailers of 0 counts as missing",
        "evaluate, installation, poisson, refined policy: backlog_cost of the head of 0 counts as missing",
    ],
)
def test_slips_that_base_lets_pass(name):
    assert not gaps.killer(MUTANTS[name], [pair for pair in gaps.suite() if "added" not in pair[0]["flags"]])
    assert gaps.killer(MUTANTS[name])


def test_a_sample_of_the_mutants_is_killed():
    assert MUTANTS.keys() >= LISTED
    chosen = random.Random(0).sample(sorted(MUTANTS.keys() - LISTED), 40)
    assert [name for name in chosen if not gaps.killer(MUTANTS[name])] == []
