"""An oracle that evaluates each step of a derivation at one instance, by following every path of demand.

It uses nothing of the prover. A step that the prover accepts must have the value of the one before it. That tests the
prover's translation, its laws of the path, each fact that is cited, and each exchange of infinite sums. Run this file
to try all steps on more instances.
"""

import math
import sys
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import count, product
from random import Random

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.pycode import PythonCodePrinter

from moqref._audit.laws import with_law
from moqref._audit.paths import Paths
from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input.shorthand import single, system
from moqref._model.demand import NegativeBinomial, Table
from moqref._model.instance import with_warehouse
from moqref_derivations import FORMULAS, events
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Quantity
from moqref_derivations.machinery.steps import DERIVATIONS, PROPOSITIONS
from moqref_derivations.symbols import PARAMETERS

UNLIKELY = 1e-9  # a path is dropped once its probability is this small
LAST_INDEX = 22  # where infinite sums stop; the instances are chosen so that little lies past it
TOLERANCE = 1e-5  # by how much two steps may differ, which allows for both of those cuts


def with_table(weights, warehouse, *shares):
    """Return an instance whose demand in a period is 0, 1, 2 ... with probabilities in proportion to `weights`.

    `warehouse` is the tuple that `system` takes, or that of `single` without the rate if there are no retailers. Each
    retailer is (its part of the demand, L, h, p, S).
    """
    law = Table.of(weights)
    if not shares:
        return with_law(single(warehouse[0], law.mean, *warehouse[1:]), law)
    return with_law(system(warehouse, *((Fraction(part) * law.mean, *rest) for part, *rest in shares)), law)


class _Source(PythonCodePrinter):
    """A printer that turns a step's expression into Python source, to be evaluated by `Enumeration`."""

    def _call(self, name, *parts):
        """Return the source of a call of `name`. Each part is an expression, or source already."""
        return f"{name}({', '.join(part if isinstance(part, str) else self._print(part) for part in parts)})"

    def _print(self, e, **settings):
        """Return the source of an expression. A probability or a mean becomes a call of `mean`, with a key to cache it
        by.
        """
        if isinstance(e, events.Pr | events.Mean):
            free = sorted(map(str, e.free_symbols - {*events.OF_THE_START, *PARAMETERS}))
            key = f"({hash(e)}, {', '.join(free)})"
            return self._call("mean", key, str(e.has(*events.OF_THE_START)), self._lambda("Y, Y_above", *e.args))
        if isinstance(e, n.Least):
            return self._call("least", self._lambda(*e.args))
        if isinstance(e, n.Rest):
            return "0"
        if isinstance(e, n.Indicator):
            return self._call("int", *e.args)
        if isinstance(e, sp.Function) and not isinstance(e, sp.Piecewise):
            return self._call(type(e).__name__, *e.args)
        if isinstance(e, sp.Mul):  # a product is zero if ρ is, even where the other factors have no value
            rates = [self._print(part) for part in e.args if isinstance(part, n.units_per_period)]
            value = "*".join(f"({self._print(part)})" for part in e.args)
            return f"({value} if {rates[0]} else 0)" if rates else value
        return super()._print(e, **settings)

    def _lambda(self, arguments, e):
        """Return the source of a lambda with these arguments, whose body is the expression."""
        return f"lambda {arguments}: {self._print(e)}"

    def _print_Implies(self, e):
        """Return the source of "a implies b", as `not a or b`."""
        return "(not ({}) or ({}))".format(*map(self._print, e.args))

    def _print_Sum(self, e):
        """Return the source of a sum, as a call of `add` for each index."""
        *inner, (index, first, last) = e.limits
        return self._call("add", self._lambda(index, sp.Sum(e.function, *inner) if inner else e.function), first, last)


@cache
def _code(e):
    """Return the expression as compiled Python code."""
    return compile(_Source().doprint(e), "step", "eval")


def _add(term, first, last):
    """Return the sum of term(k) from k = `first` to `last`, with an infinite limit cut at ±LAST_INDEX."""
    first = -LAST_INDEX if first == -math.inf else first
    return sum(map(term, range(first, 1 + (LAST_INDEX if last == math.inf else last))))


_FUNCTIONS = {
    **{"math": math, "exp": math.exp, "floor": math.floor, "Abs": abs, "add": _add},
    "factorial": lambda k: math.factorial(k) if k >= 0 else math.inf,
    "binomial": lambda m, k: float(sp.binomial(m, k)),
    "lowergamma": lambda k, x: float(sp.lowergamma(k, x)),
    "KroneckerDelta": lambda a, b: int(a == b),
    "Poisson": lambda mean, k: math.exp(-mean) * mean**k / math.factorial(k),
    "least": lambda f: next(k for k in count() if f(k) >= -TOLERANCE),
}


def holds(condition, names):
    """Return whether the SymPy condition is true, when its symbols and functions have the values in `names`."""
    return eval(_code(condition), _FUNCTIONS | names)


class Enumeration:
    """An evaluator of expressions in the model's random variables, at one instance.

    It finds a mean by evaluating the outcome once for each path of demand. A path is drawn only at the points that the
    outcome looks at, each given those that are drawn already. The choices not taken wait on a stack.
    """

    def __init__(self, instance):
        self.instance = instance
        self.model = ball_model(instance)
        self.paths = Paths(instance)
        self._means = {}
        self._stack = []  # the partial paths that are still to be followed, each with its probability
        self._weight = 1.0  # the probability of the current path
        self._known = {}  # the current path: for each walk, its values at the points drawn so far
        self._names = _FUNCTIONS | {str(p): self._record((), p)() for p in PARAMETERS} | {"mean": self._mean}
        self._names |= {variable.__name__: getattr(self, variable.__name__) for variable in events.OF_THE_PATH}
        self._periods = cache(lambda t: [float(self.paths.demand(0, t, k)) for k in range(self._most(t) + 1)])
        self._parts = cache(lambda i, r: [float(self.paths.share(i, k, r)) for k in range(r + 1)])

    def _most(self, t):
        """Return the largest total demand of t periods that is followed."""
        return self.instance.warehouse.demand.over(t).cut(40)

    def _record(self, symbols, e):
        """Return a cached function of `symbols` that evaluates the expression by the records, with floats for reals."""
        is_whole = e.is_integer or not isinstance(e, sp.Expr)
        function = self.model.function(symbols, e, "whole" if is_whole else "real")
        return cache(function if is_whole else lambda *at: float(function(*at)))

    def _rising(self, name, law, x):
        """Return the value at x of the rising random walk `name` on the current path, and draw it if it is not yet
        known.

        `law(distance)` is the law of the walk's gain over a distance. The likeliest value is taken, given the known
        values on both sides of x. The other values go on the stack as paths to follow later.
        """
        assert x >= 0
        known = self._known.get(name, {0: 0})
        if x not in known:
            low = max(k for k in known if k < x)
            high = min((k for k in known if k > x), default=None)
            options = [(known[low] + gain, p) for gain, p in enumerate(law(x - low)) if p]
            if high is not None:
                gain_after = dict(enumerate(law(high - x)))
                chance_of_both = law(high - low)[known[high] - known[low]]
                options = [(value, p * gain_after.get(known[high] - value, 0) / chance_of_both) for value, p in options]
            options.sort(key=lambda option: option[1])
            drawn = [(self._known | {name: known | {x: value}}, self._weight * p) for value, p in options]
            self._known, self._weight = drawn.pop()
            self._stack += [path for path in drawn if path[1] > UNLIKELY]
        return self._known.get(name, known)[x]

    def own(self, i, r):
        """Return how many of the first r demands are installation i's, on the current path."""
        return self._rising(i, lambda length: self._parts(i, length), max(r, 0)) if i else max(r, 0)

    def total(self, i, t):
        """Return the demand at installation i in the first t periods, on the current path."""
        return self.own(i, self._rising("total", self._periods, t))

    def nth_own(self, i, m):
        """Return the number, among all demands, of installation i's m-th, on the current path."""
        return next(r for r in range(max(m, 0), 1000) if self.own(i, r) >= m)

    def passage(self, i, m):
        """Return the period in which the m-th demand at installation i comes, on the current path."""
        return next(t for t in range(1000) if self.total(i, t) >= m) - 1

    def _starts(self):
        """Return each (Y, Y_above, probability) that a path can start from.

        Y_above is the position at the level S_0 + 1, or None if no expression has used it. Each of the two has its own
        stationary law, and they are coupled at the same quantile.
        """
        warehouse = self.instance.warehouse
        if "Y_above" not in self._names:
            return [(y, None, float(p)) for y, p in self.paths.law.items()]
        above = Paths(with_warehouse(self.instance, base_stock=warehouse.level + 1)).law
        unpaired = {y: float(p) for y, p in above.items()}
        starts = []
        for y, weight in self.paths.law.items():
            weight = float(weight)
            for y_above in unpaired:
                part = min(weight, unpaired[y_above])
                starts.append((y, y_above, part))
                weight -= part
                unpaired[y_above] -= part
        return [start for start in starts if start[2] > UNLIKELY]

    def _mean(self, key, reads_y, outcome):
        """Return the mean of outcome(Y, Y_above) over all paths, cached by `key`. Y varies only if `reads_y`."""
        if key not in self._means:
            total = 0.0
            for y, above, weight in self._starts() if reads_y else [(None, None, 1.0)]:
                self._stack = [({}, weight)]
                while self._stack:
                    self._known, self._weight = self._stack.pop()
                    total += outcome(y, above) * self._weight
            self._means[key] = total
        return self._means[key]

    def value(self, e, **arguments):
        """Return the value of the expression, with its free symbols given as keyword arguments."""
        for kind in {type(part) for part in e.atoms(Quantity)} - {n.Least, n.Rest, n.Indicator}:
            if kind.__name__ not in self._names:
                symbols = sp.symbols(f"x:{len(kind.arguments)}", integer=True)
                self._names[kind.__name__] = self._record(symbols, kind(*symbols))
        self._names |= {"Y_above": None} if e.has(events.Y_above) else {}
        return eval(_code(e), self._names | arguments)

    def points(self, claim):
        """Return the arguments, as dicts, at which a formula or proposition is claimed, up to a few units from zero."""
        states = self.instance.warehouse.states
        sites = range(len(self.instance.retailers) + 1)
        positions = [p for p in range(states[0] - 3, states[-1] + 1) if self.paths.units(p) > 1e-2]
        # A retailer with little demand would need too many periods.
        quick = [i for i in sites if not 0 < self.paths.sites[i].demand_rate / self.paths.sites[0].demand_rate < 0.5]
        ranges = {"site": quick, "retailer": quick[1:], "state": states, "position": positions}
        ranges |= {"count": range(4), "whole": range(-4, 5)}
        if not all(self.value(claim.each_retailer, i=i) for i in sites[1:]):
            return []
        names = list(map(str, claim.ranges))
        candidates = (dict(zip(names, at, strict=True)) for at in product(*map(ranges.get, claim.ranges.values())))
        return [at for at in candidates if self.value(claim.assumptions, **at)]


def _is_for(instance, id, steps):
    """Return whether the steps of `id` can be evaluated here: they suit the instance and have no unknown function."""
    expressions = sp.Tuple(*(step.expression for step in steps))
    law = instance.warehouse.demand
    if expressions.atoms(AppliedUndef) or (
        expressions.has(events.Y_above) and instance.warehouse.policy == "two-parameter"
    ):
        return False
    return law.is_poisson or not (id == "shortfall" or expressions.has(sp.exp, sp.lowergamma))


def faults(instance, ids, most, tried):
    """Yield (id, step, arguments, the values of all steps) for each step that lacks the value that it claims.

    Each of the `ids` is tried at up to `most` points, and the Counter `tried` counts those points by id.
    """
    with working_precision(80):
        world = Enumeration(instance)
        for id in ids:
            if id in DERIVATIONS:
                claim = FORMULAS[id]
                chain = DERIVATIONS[id]
            else:
                claim = PROPOSITIONS[id]
                chain = claim.chain
            steps = list(chain.steps())
            if not _is_for(instance, id, steps):
                continue
            points = world.points(claim)
            for at in Random(id).sample(points, min(most, len(points))):
                values = [world.value(step.expression, **at) for step in steps]
                tried[id] += 1
                for place, step in enumerate(steps[1:], start=1):
                    rise = values[place] - values[(step.equals or place) - 1]
                    if not (-rise if step.at_least else abs(rise)) < TOLERANCE * max(1, abs(values[place])):
                        yield id, f"step {place + 1}", at, values


BOUNDARIES = {
    "no period without demand, M = 1, no lead time, one retailer": with_table(
        [0, 1, 1], (1, 0, 1, -2), (1, 0, 2, 9, 1)
    ),
    "a gap, waiting demands, an idle retailer and one with no stock": with_table(
        [0, 2, 0, 1], (3, 1, 1, -2), ("9/10", 0, 2, 9, 1), ("1/10", 1, 1, 4, 0), (0, 0, 1, 3, 2)
    ),
    "periods without demand, a level below zero at a retailer": with_table(
        [1, 0, 19], (3, 1, 1, 1), ("1/10", 1, 2, 9, -1), ("9/10", 0, 1, 4, 2)
    ),
    "a single installation under the S policy": with_table([0, 1, 1], (2, 1, 1, 9, -1, "s")),
}
MORE = {
    "a periodic chain": with_table([0, 1], (3, 1, 1, -1), (1, 1, 2, 9, 2)),
    "transient states, and positions that never occur": with_table([0, 0, 1], (3, 0, 1, -3), (1, 0, 2, 9, 3)),
    "below the edge": with_table([0, 1, 1], (2, 1, 1, -3), (1, 1, 2, 9, 2)),
    "a level of zero": with_table([1, 19], (2, 2, 1, 0), (1, 0, 2, 9, 0)),
    "two parameters": with_table([0, 1, 0, 0, 2], (2, 0, 1, -2, "two-parameter", 3), (1, 1, 2, 9, 2)),
    "a single installation with waiting demands": with_table([1, 0, 19], (3, 1, 1, 9, -2)),
    "the S policy with retailers": with_table([0, 1, 2], (3, 0, 1, 2, "s"), (1, 1, 2, 9, 3)),
}
_POISSON = system((2, 0, 1, -1), ("1.8", 0, 2, 9, 1), ("0.2", 1, 1, 4, 0))
OTHER_LAWS = [
    (_POISSON, ("demand", "demand-tail", "shortfall", "crossing", "first-period", "eq-9")),
    (
        with_law(_POISSON, NegativeBinomial(Fraction(2), Fraction(3, 2))),
        ("negative-binomial-tail", "negative-binomial-shortfall"),
    ),
]
EVERY_ID = (*DERIVATIONS, *PROPOSITIONS)

if __name__ == "__main__":
    tried = Counter()
    fault_count = 0
    under_tables = [(instance, EVERY_ID) for instance in (BOUNDARIES | MORE).values()]
    for instance, ids in [*under_tables, *OTHER_LAWS]:
        for fault in faults(instance, ids, 3, tried):
            fault_count += 1
            print(instance.to_dict(), *fault, flush=True)
    not_tried = ", ".join(sorted({*EVERY_ID} - tried.keys()))
    print(f"{fault_count} faults at {tried.total()} points. Not tried: {not_tried}.")
    sys.exit(bool(fault_count))
