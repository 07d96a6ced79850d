"""Find the wrong programs that the suite `latest` lets pass, and the pairs of traits that it lacks.

    python tests/implementations/gaps.py          # fails if there is a gap
    python tests/implementations/gaps.py --add    # also adds the recipes of small cases that close them

A mutant is killed by the first case that it fails, small ones first. To crash, or not to end, is to fail.
"""

import hashlib
import json
import signal
import sys
import warnings
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import islice

import floats
import rationals
from equivalent import EQUIVALENT
from mutants import mutants
from requests_at_random import head_of, law_of, pairs, sample, size

import moqref
from moqref._golden.check.compare.values import Tolerance
from moqref._golden.check.compare.verdict import judge
from moqref._golden.check.run.replies import request as request_of
from moqref._golden.check.selection import select
from moqref._golden.corpus.recipes import FOUND
from moqref._results.documents import leaves

AGAIN = "Rebuild the corpus, and run this again."
PREFIXES = {"poisson": "", "negative-binomial": "negbin-", "table": "table-", "exact": "exact-"}


@cache
def suite():
    """The cases with their requests, the smallest first. The large ones are left out, as some programs skip them."""
    cases = select(suite="latest", skip=["large"]).cases
    both = [(case, request_of(case) | {"invalid": "error" in case["expected"]}) for case in cases]
    return sorted(both, key=lambda pair: 0 if pair[1]["invalid"] else size(pair[1])[1])


def _stop(*_):
    raise TimeoutError


def reply(answer, request, seconds=2):
    """None for a crash, or after so many seconds of processor time. The originals need a quarter of one at most."""
    timer = getattr(signal, "setitimer", None)  # Windows has none
    try:
        if timer:
            signal.signal(signal.SIGVTALRM, _stop)
            timer(signal.ITIMER_VIRTUAL, seconds)
        with warnings.catch_warnings(action="ignore"):
            return answer(request)
    except Exception:
        return None
    finally:
        if timer:
            timer(signal.ITIMER_VIRTUAL, 0)


_RIGHT = {}


def right(answer, request):
    if (key := (answer, id(request))) not in _RIGHT:
        _RIGHT[key] = answer(request)
    return _RIGHT[key]


def killer(mutant, cases=None):
    """The id of the first case that `check` fails."""
    answer = mutant.make()
    for case, request in cases or suite():
        if mutant.applies(request):
            given = reply(answer, request)
            if given != right(mutant.original, request) and judge(case, given, Tolerance()).status != "passed":
                return case["id"]
    return None


def differs(mutant, answer, request):
    """Whether a case of this request would kill the mutant, with room to spare."""
    if not mutant.applies(request) or "error" in (expected := right(mutant.original, request)):
        return False
    if (given := reply(answer, request)) == expected:
        return False
    true = dict(leaves(expected))

    def is_off(path, value):
        if true.get(path) is None:
            return False
        if isinstance(value, float) or "." in str(value):  # a decimal gets the tolerance, also in an exact case
            return not abs(float(value) - Fraction(true[path])) <= 2e-9 + 2e-8 * abs(Fraction(true[path]))
        return value != true[path]

    return given is None or "error" in given or any(is_off(*leaf) for leaf in leaves(given))


def is_fit(request):
    """Whether it has a golden value that float64 can reach. An optimum must be the only one, by a clear margin."""
    if "error" in right(floats.answer, request):
        return False
    if request["task"] == "optimize":
        with suppress(moqref.InputError):
            best = moqref.optimize(request["instance"], digits=8).to_dict()
            return not (best["ties"] or best["notes"]) and Fraction(best["runner_up"]["margin"]) > Fraction(1, 10**5)
        return False
    return True


def missing_pairs():
    covered = set().union(*(pairs(request) for _, request in suite() if not request["invalid"]))
    return set().union(*map(pairs, sample())) - covered


def cases_for(missing):
    """Each time, the request with most of the missing pairs. Poisson's come first."""
    for requests in ([own for own in sample() if "demand" not in own["instance"]], sample()):
        left = [(pairs(request) & missing, request) for request in requests]
        while left := [(own & missing, request) for own, request in left if own & missing]:
            own, request = left.pop(max(range(len(left)), key=lambda k: len(left[k][0])))
            if is_fit(request):
                missing = missing - own
                yield request


def killers(mutant, answer, tries):
    """Among so many requests of all sizes that concern the mutant. Those with M < 3 come last: they test less."""
    own = sorted(filter(mutant.applies, sample()), key=lambda request: head_of(request["instance"])["moq"] < 3)
    return (r for r in own[:: len(own) // tries + 1] if differs(mutant, answer, r) and is_fit(r))


def cases_against(survivors):
    """For each survivor in turn: among its few smallest killers, that which kills most of the others."""
    left = {mutant: mutant.make() for mutant in survivors}
    for mutant in survivors:
        if mutant in left and (found := list(islice(killers(mutant, left[mutant], 1000), 12))):
            kills = [[other for other in left if differs(other, left[other], request)] for request in found]
            left = {other: answer for other, answer in left.items() if other not in max(kills, key=len)}
            yield found[kills.index(max(kills, key=len))]


def add(group, requests):
    for request in requests:
        mark, moq = hashlib.sha256(json.dumps(request).encode()).hexdigest()[:6], head_of(request["instance"])["moq"]
        id = f"{PREFIXES[law_of(request)]}{group}-{request['task']}-m{moq}-{mark}"
        with FOUND.open("a", encoding="utf-8", newline="\n") as file:
            print(json.dumps({"id": id} | request), file=file)
        print(f"added {id}", flush=True)


def main(adding):
    for answer in (floats.answer, rationals.answer):
        wrong = [c["id"] for c, own in suite() if judge(c, right(answer, own), Tolerance()).status == "failed"]
        assert not wrong, f"{answer.__module__} fails {wrong} unaltered"
    if missing := missing_pairs():
        print(f"{len(missing)} pairs of traits are in no case, such as {min(missing)}")
        if adding:
            return add("pairs", cases_for(missing)) or AGAIN
    made = list(mutants())
    survivors = [mutant for mutant in made if not killer(mutant)]
    reasons = {name: reason for reason, names in EQUIVALENT.items() for name in names}
    print(f"{len(made)} mutants, {len(made) - len(survivors)} killed by {len(suite())} cases")
    for reason, count in Counter(reasons[own.name] for own in survivors if own.name in reasons).items():
        print(f"{count:4} survive, since {reason}")
    wrong = [own for own in survivors if own.name not in reasons]
    faults = [f"survives: {own.name}" for own in wrong]
    faults += [f"is listed, but does not survive: {name}" for name in reasons.keys() - {own.name for own in survivors}]
    print(*faults, sep="\n", flush=True)
    if adding and wrong:
        return add("slip", cases_against(wrong)) or AGAIN
    for own in survivors:  # a reason is wrong if the search can tell its mutant from the original
        if own.name in reasons and (request := next(killers(own, own.make(), 150), None)):
            faults.append(own.name)
            print(f"is listed, but differs: {own.name}, at {json.dumps(request)}")
    return "There are gaps." if faults else None


if __name__ == "__main__":
    sys.exit(main("--add" in sys.argv))
