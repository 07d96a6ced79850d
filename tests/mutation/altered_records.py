"""Alter each formula record in several ways, and see that no altered value is ever printed.

    python tests/mutation/altered_records.py [--sample N] [--jobs N] [ID ...]

A mutant is *stopped* if golden, evaluate --method positions or derive refuses to give a result. If all three print
what they printed before, the audit gets its turn. A mutant that passes that too is listed, with what makes it
harmless. The exit status is 1 if a mutant changed a printed value, ended in a traceback, or is not explained.
"""

import argparse
import dataclasses
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache
from unittest import mock

import sympy as sp

import moqref
from moqref._audit.examiner import Examiner
from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._input.shorthand import single, system, system_tables
from moqref._model import limits
from moqref_derivations import FORMULAS
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Quantity
from moqref_derivations.machinery.record import IDS, cases

DIGITS = 6
TWO = ((2, 1, 2, 9, 3), ("1.5", 0, "1.5", 4, 2))


def under(demand, *rows):
    return moqref.load(system_tables(*rows) | {"demand": demand})


INSTANCES = [
    system((4, 1, "1.5", -2), *TWO),
    system((3, 2, "0.5", 2), (3, 1, 2, 9, 4), (0, 0, 3, 1, 2), (1, 0, 1, 5, 0)),
    system((2, 0, 2, -4), (3, 1, 2, 9, 3)),
    system((2, 1, 2, -1, "two-parameter", 3), *TWO),
    system((4, 1, 2, 0, "two-parameter", 1), *TWO),
    system((3, 1, 2, -2, "s"), *TWO),
    single(3, 3, 1, 2, 7, -1),
    under({"law": "negative-binomial", "variance_to_mean": "1.5"}, (3, 1, 2, -1), *TWO),
    under({"law": "table", "history": [0, 1, 2, 4, 7, 7]}, (3, 1, 2, -1), *TWO),
]
COMMANDS = {
    "golden": lambda x: moqref.golden(x, digits=DIGITS, tables=["transition", "orders", "laws"]).to_dict(),
    "positions": lambda x: x.warehouse.reset >= 0 and moqref.evaluate(x, method="positions", digits=DIGITS).to_dict(),
    "derive": lambda x: [sp.N(value, 12) for value in closed_forms(moqref.derive(x))],
}


def closed_forms(forms):
    below = forms.positions_below.subs(sp.Symbol("p", integer=True), min(forms.positions) - 1)
    return [*forms.transition_matrix, *forms.stationary, *forms.positions.values(), below, forms.total_cost]


def with_part(e, old, new):
    """The expression with one part replaced, and its cases left in their order."""
    if e == old:
        return new
    if not e.args or not e.has(old):
        return e
    if isinstance(e, sp.Piecewise):
        return cases(*((with_part(value, old, new), with_part(condition, old, new)) for value, condition in e.args))
    return e.func(*(with_part(part, old, new) for part in e.args))


def altered(formula):
    """Each kind of change, with the expressions that it leads to."""
    e = formula.expression
    parts = list(dict.fromkeys(sp.preorder_traversal(e, keys=True)))  # in the same order in every process
    found = {kind: [] for kind in ("factor", "limit", "case", "swap", "argument", "term")}
    found["factor"].append(e + 1 if formula.defines.kind == "whole" else e * (1 + sp.Rational(1, 10 ** (DIGITS - 1))))
    for part in parts:
        if isinstance(part, sp.Sum):
            for place, (index, first, last) in enumerate(part.limits):
                for limit in ((index, first + 1, last), (index, first, last - 1)):
                    limits = [*part.limits[:place], limit, *part.limits[place + 1 :]]
                    found["limit"].append(with_part(e, part, sp.Sum(part.function, *limits)))
        elif isinstance(part, sp.Piecewise):
            (one, first), (two, second), *others = part.args
            found["case"].append(with_part(e, part, cases((two, first), (one, second), *others)))
        elif part.is_Relational:
            found["case"].append(with_part(e, part, part.func(part.lhs, part.rhs + 1)))
        elif isinstance(part, Quantity) and (type(part) in IDS or type(part) is n.stationary) and part.args:
            found["argument"].append(with_part(e, part, part.func(*part.args[:-1], part.args[-1] + 1)))
        elif part.is_Add:
            found["term"].append(with_part(e, part, part - part.args[-1]))
    for symbol, kind in zip(formula.symbols, formula.defines.arguments.values(), strict=True):
        low = -2 if kind == "position" else -1 if kind == "state" or symbol.name in ("x", "y") else 1
        swapped = symbol + n.Indicator(sp.Eq(symbol, low)) - n.Indicator(sp.Eq(symbol, low + 1))
        if kind not in ("site", "retailer"):
            found["swap"].append(with_part(e, symbol, swapped))
    return {kind: own for kind, options in found.items() if (own := [x for x in dict.fromkeys(options) if x != e])}


@cache
def mutants(id):
    """Up to two of each kind."""
    draw = random.Random(id)
    return [(kind, e) for kind, own in altered(FORMULAS[id]).items() for e in draw.sample(own, min(len(own), 2))]


@contextmanager
def replaced(id, expression):
    # A mutant can leave a ball wide at any precision. The usual limit would take minutes to find that out.
    record = dataclasses.replace(FORMULAS[id], computed=expression)
    with mock.patch.dict(FORMULAS, {id: record}), mock.patch.object(limits, "BITS", 1024):
        yield


@cache
def baseline(command, place):
    """What a command prints for an instance, and the records that it links on the way."""
    used, link = set(), CompiledModel._expression

    def traced(model, id):
        used.add(id)
        return link(model, id)

    with mock.patch.object(CompiledModel, "_expression", traced):
        return COMMANDS[command](INSTANCES[place]), used


def judge(id, expression):
    """What became of a mutant, and for one that no command stops, why."""
    for place, instance in enumerate(INSTANCES):
        for command, run in COMMANDS.items():
            printed, used = baseline(command, place)
            if id in used:
                try:
                    with replaced(id, expression):
                        if run(instance) != printed:
                            return "CHANGED A VALUE", f"{command} of instance {place}"
                except moqref.MoqrefError:
                    return "stopped", ""
                except Exception as error:
                    return "CRASHED", f"{command} of instance {place}: {error!r}"
    return by_the_audit(id, expression)


def by_the_audit(id, expression):
    with replaced(id, expression):
        outcome = Examiner(12).examine(id, expression)
    if not outcome.holds:
        return "printed nothing new, and failed the audit", ""
    if outcome.proof:
        return "harmless", "it is proved equal to the formula"
    # Examining it as a user's formula goes through all instances, and through each of its branches.
    if Examiner(12).examine(id, expression).holds:
        cut = FORMULAS[id].expression.has(n.Rest, n.demand_cut) or id == "cost-left"
        return "harmless", "it equals the truth at every point tried" + (", and concerns a cut series" if cut else "")
    return "UNEXPLAINED", "it is wrong at a point that the audit of the records does not visit"


def work(job):
    id, number = job
    kind, expression = mutants(id)[number]
    return id, kind, str(expression), *judge(id, expression)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("ids", nargs="*", default=list(FORMULAS))
    parser.add_argument("--sample", type=int, help="mutants per record (default: all)")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    jobs = []
    for id in options.ids:
        numbers = range(len(mutants(id)))
        jobs += [(id, k) for k in random.Random(id).sample(numbers, min(options.sample or 99, len(numbers)))]
    counts = Counter()
    with ProcessPoolExecutor(options.jobs) as pool:
        for id, kind, expression, fate, why in pool.map(work, jobs):
            counts[fate] += 1
            if why:
                print(f"{fate}: {id}, {kind}: {why}\n    {expression[:300]}", flush=True)
    print(
        f"{len(jobs)} mutants of {len(options.ids)} records: " + "; ".join(f"{c} {f}" for f, c in counts.most_common())
    )
    return int(any(fate.isupper() for fate in counts))


if __name__ == "__main__":
    sys.exit(main())
