"""Find the wrong programs that the suite `latest` lets pass, and the pairs of traits that it lacks.

    python tests/implementations/gaps.py          # fails if there is a gap
    python tests/implementations/gaps.py --add    # also adds the recipes of small cases that close them

A mutant is killed by the first case that it fails, small ones first. A crash or a timeout counts as a failure.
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
    """Return (case, request) for the suite `latest`, the smallest first, without the large cases that programs may
    skip.
    """
    cases = select(suite="latest", skip=["large"]).cases
    both = [(case, request_of(case) | {"invalid": "error" in case["expected"]}) for case in cases]
    return sorted(both, key=lambda pair: 0 if pair[1]["invalid"] else size(pair[1])[1])


def _stop(*_):
    """Raise TimeoutError. This handles the timer's signal."""
    raise TimeoutError


def reply(answer, request, seconds=2):
    """Return answer(request), or None if it crashes or takes more than so many seconds of processor time.

    The original programs need at most a quarter of a second.
    """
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
    """Return the reply of an unaltered program to the request, which is computed only once."""
    key = (answer, id(request))
    if key not in _RIGHT:
        _RIGHT[key] = answer(request)
    return _RIGHT[key]


def killer(mutant, cases=None):
    """Return the id of the first case in which `check` fails the mutant, or None if it passes them all."""
    answer = mutant.make()
    for case, request in cases or suite():
        if mutant.applies(request):
            given = reply(answer, request)
            if given != right(mutant.original, request) and judge(case, given, Tolerance()).status != "passed":
                return case["id"]
    return None


def differs(mutant, answer, request):
    """Return whether a case of this request would kill the mutant, whose function is `answer`, by a clear margin."""
    if not mutant.applies(request):
        return False
    expected = right(mutant.original, request)
    if "error" in expected:
        return False
    given = reply(answer, request)
    if given == expected:
        return False
    true = dict(leaves(expected))

    def is_off(path, value):
        """Return whether the reply's value at this path is clearly not the right one."""
        if true.get(path) is None:
            return False
        if isinstance(value, float) or "." in str(value):  # a decimal gets the tolerance, also in an exact case
            return not abs(float(value) - Fraction(true[path])) <= 2e-9 + 2e-8 * abs(Fraction(true[path]))
        return value != true[path]

    return given is None or "error" in given or any(is_off(*leaf) for leaf in leaves(given))


def is_fit(request):
    """Return whether the request can be a case: it is valid, and an optimum is the only one by a clear margin."""
    if "error" in right(floats.answer, request):
        return False
    if request["task"] == "optimize":
        with suppress(moqref.InputError):
            best = moqref.optimize(request["instance"], digits=8).to_dict()
            return not (best["ties"] or best["notes"]) and Fraction(best["runner_up"]["margin"]) > Fraction(1, 10**5)
        return False
    return True


def missing_pairs():
    """Return the pairs of traits that some random request has and no valid case of the suite has."""
    covered = set().union(*(pairs(request) for _, request in suite() if not request["invalid"]))
    return set().union(*map(pairs, sample())) - covered


def cases_for(missing):
    """Yield requests that cover the missing pairs of traits, each time the one that covers most. Poisson goes first."""
    poisson_requests = [request for request in sample() if "demand" not in request["instance"]]
    for requests in (poisson_requests, sample()):
        candidates = [(pairs(request) & missing, request) for request in requests]
        while True:
            candidates = [(covered & missing, request) for covered, request in candidates if covered & missing]
            if not candidates:
                break
            counts = [len(covered) for covered, _ in candidates]
            covered, request = candidates.pop(counts.index(max(counts)))
            if is_fit(request):
                missing = missing - covered
                yield request


def killers(mutant, answer, tries):
    """Return an iterator over requests that would kill the mutant, among about `tries` of those that it applies to.

    They are spread over all sizes. Those with M < 3 come last, since they test less.
    """
    requests = sorted(filter(mutant.applies, sample()), key=lambda request: head_of(request["instance"])["moq"] < 3)
    return (r for r in requests[:: len(requests) // tries + 1] if differs(mutant, answer, r) and is_fit(r))


def cases_against(survivors):
    """Yield a request for each mutant that is still alive: of its first few killers, that which kills most mutants."""
    alive = {mutant: mutant.make() for mutant in survivors}
    for mutant in survivors:
        if mutant not in alive:
            continue
        requests = list(islice(killers(mutant, alive[mutant], 1000), 12))
        if not requests:
            continue
        kills = [[victim for victim in alive if differs(victim, alive[victim], request)] for request in requests]
        most_killed = max(kills, key=len)
        alive = {survivor: answer for survivor, answer in alive.items() if survivor not in most_killed}
        yield requests[kills.index(most_killed)]


def add(group, requests):
    """Append each request to the corpus's file of found recipes, under an id that has the name of this `group`."""
    for request in requests:
        mark = hashlib.sha256(json.dumps(request).encode()).hexdigest()[:6]
        moq = head_of(request["instance"])["moq"]
        id = f"{PREFIXES[law_of(request)]}{group}-{request['task']}-m{moq}-{mark}"
        with FOUND.open("a", encoding="utf-8", newline="\n") as file:
            print(json.dumps({"id": id} | request), file=file)
        print(f"added {id}", flush=True)


def main(adding):
    """Print the gaps, and return a message to exit with, or None if there is none. If `adding`, add cases for them."""
    for answer in (floats.answer, rationals.answer):
        wrong = [c["id"] for c, request in suite() if judge(c, right(answer, request), Tolerance()).status == "failed"]
        assert not wrong, f"{answer.__module__} fails {wrong} unaltered"
    missing = missing_pairs()
    if missing:
        print(f"{len(missing)} pairs of traits are in no case, such as {min(missing)}")
        if adding:
            return add("pairs", cases_for(missing)) or AGAIN
    all_mutants = list(mutants())
    survivors = [mutant for mutant in all_mutants if not killer(mutant)]
    reasons = {name: reason for reason, names in EQUIVALENT.items() for name in names}
    print(f"{len(all_mutants)} mutants, {len(all_mutants) - len(survivors)} killed by {len(suite())} cases")
    for reason, count in Counter(reasons[mutant.name] for mutant in survivors if mutant.name in reasons).items():
        print(f"{count:4} survive, since {reason}")
    wrong = [mutant for mutant in survivors if mutant.name not in reasons]
    faults = [f"survives: {mutant.name}" for mutant in wrong]
    surviving_names = {mutant.name for mutant in survivors}
    faults += [f"is listed, but does not survive: {name}" for name in reasons.keys() - surviving_names]
    print(*faults, sep="\n", flush=True)
    if adding and wrong:
        return add("slip", cases_against(wrong)) or AGAIN
    # A reason is wrong if the search can tell its mutant from the original.
    for mutant in survivors:
        if mutant.name in reasons and (request := next(killers(mutant, mutant.make(), 150), None)):
            faults.append(mutant.name)
            print(f"is listed, but differs: {mutant.name}, at {json.dumps(request)}")
    return "There are gaps." if faults else None


if __name__ == "__main__":
    sys.exit(main("--add" in sys.argv))
