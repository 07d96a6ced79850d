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
    """Return the instance that `system_tables(*rows)` describes, under the law in the table `demand`."""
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
    """Return the expressions of a result of `derive` as a flat list, with its general rate at one low position."""
    below = forms.positions_below.subs(sp.Symbol("p", integer=True), min(forms.positions) - 1)
    return [*forms.transition_matrix, *forms.stationary, *forms.positions.values(), below, forms.total_cost]


def with_part(e, old, new):
    """Return the expression with the part `old` replaced by `new`, and its cases left in their order."""
    if e == old:
        return new
    if not e.args or not e.has(old):
        return e
    if isinstance(e, sp.Piecewise):
        return cases(*((with_part(value, old, new), with_part(condition, old, new)) for value, condition in e.args))
    return e.func(*(with_part(part, old, new) for part in e.args))


def altered(formula):
    """Return a dict from each kind of change to the wrong expressions that it makes of the formula.

    The kinds are a factor just off one, a limit of a sum off by one, a changed case, two values of an argument swapped,
    an argument off by one, and a term left out.
    """
    e = formula.expression
    parts = list(dict.fromkeys(sp.preorder_traversal(e, keys=True)))  # in the same order in every process
    by_kind = {kind: [] for kind in ("factor", "limit", "case", "swap", "argument", "term")}
    by_kind["factor"].append(e + 1 if formula.defines.kind == "whole" else e * (1 + sp.Rational(1, 10 ** (DIGITS - 1))))
    for part in parts:
        if isinstance(part, sp.Sum):
            for place, (index, first, last) in enumerate(part.limits):
                for limit in ((index, first + 1, last), (index, first, last - 1)):
                    limits = [*part.limits[:place], limit, *part.limits[place + 1 :]]
                    by_kind["limit"].append(with_part(e, part, sp.Sum(part.function, *limits)))
        elif isinstance(part, sp.Piecewise):
            (first_value, first_condition), (second_value, second_condition), *later_cases = part.args
            exchanged = cases((second_value, first_condition), (first_value, second_condition), *later_cases)
            by_kind["case"].append(with_part(e, part, exchanged))
        elif part.is_Relational:
            by_kind["case"].append(with_part(e, part, part.func(part.lhs, part.rhs + 1)))
        elif isinstance(part, Quantity) and (type(part) in IDS or type(part) is n.stationary) and part.args:
            by_kind["argument"].append(with_part(e, part, part.func(*part.args[:-1], part.args[-1] + 1)))
        elif part.is_Add:
            by_kind["term"].append(with_part(e, part, part - part.args[-1]))
    for symbol, kind in zip(formula.symbols, formula.defines.arguments.values(), strict=True):
        if kind == "position":
            low = -2
        elif kind == "state" or symbol.name in ("x", "y"):
            low = -1
        else:
            low = 1
        swapped = symbol + n.Indicator(sp.Eq(symbol, low)) - n.Indicator(sp.Eq(symbol, low + 1))
        if kind not in ("site", "retailer"):
            by_kind["swap"].append(with_part(e, symbol, swapped))
    distinct = {kind: [x for x in dict.fromkeys(options) if x != e] for kind, options in by_kind.items()}
    return {kind: options for kind, options in distinct.items() if options}


@cache
def mutants(id):
    """Return (kind, expression) for up to two mutants of each kind of this record, the same in every run."""
    draw = random.Random(id)
    chosen = []
    for kind, options in altered(FORMULAS[id]).items():
        chosen += [(kind, e) for e in draw.sample(options, min(len(options), 2))]
    return chosen


@contextmanager
def replaced(id, expression):
    """Within this context, evaluate the record `id` by this expression."""
    # A mutant can leave a ball wide at any precision. The usual limit would take minutes to find that out.
    record = dataclasses.replace(FORMULAS[id], computed=expression)
    with mock.patch.dict(FORMULAS, {id: record}), mock.patch.object(limits, "BITS", 1024):
        yield


@cache
def baseline(command, place):
    """Return what a command gives for the instance `INSTANCES[place]`, and the ids of the records that it uses."""
    used = set()
    link = CompiledModel._expression

    def traced(model, id):
        """Note that the record is used, and return its expression as usual."""
        used.add(id)
        return link(model, id)

    with mock.patch.object(CompiledModel, "_expression", traced):
        return COMMANDS[command](INSTANCES[place]), used


def judge(id, expression):
    """Return (fate, explanation) for the mutant that puts this expression in the record `id`.

    Each command that uses the record runs on each instance. If none stops or changes, the audit decides.
    """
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
    """Return (fate, explanation) for a mutant that changed no printed value, by whether the audit finds it wrong."""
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
    """Judge the mutant `job`, a record's id and a number, and return (id, kind, expression, fate, explanation)."""
    id, number = job
    kind, expression = mutants(id)[number]
    return id, kind, str(expression), *judge(id, expression)


def main():
    """Judge the mutants that the command line asks for, print their fates, and return the exit status."""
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
