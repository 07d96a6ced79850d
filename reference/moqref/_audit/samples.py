"""The instances and arguments at which formulas are tested, and a description of those that were.

A change in the order of the random draws changes the instances, and so the counterexamples that the audit reports.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice, product
from math import prod
from random import Random
from typing import Any

import sympy as sp

from moqref._input import shorthand
from moqref._input.shorthand import single, system
from moqref._model.demand import LAWS
from moqref._model.instance import Instance
from moqref._model.numbers import spelling
from moqref._model.policy import S_POLICY, TWO_PARAMETER
from moqref._model.text import counted
from moqref._results.documents import Document
from moqref_derivations import Formula
from moqref_derivations import notation as n

from .proofs.ranges import Wishes

Point = tuple[int, ...]  # a value for each argument of a formula

# Random instances take their demand rates and their costs from these. Small rates keep the sums short.
RATES = ("0.3", "1/3", "0.5", "0.75", 1, "1.4")
COSTS = ("0.2", "1/3", "0.5", "1.5", 2, 3, "4.5", 9)
# The kinds of argument that have only finitely many values at an instance.
FINITE_KINDS = ("site", "retailer", "state")

# These chances let each special kind of instance turn up, and leave most instances ordinary.
_CHANCE_OF_DEMAND = 0.8  # that a retailer other than the first has any demand
_CHANCE_OF_S_POLICY = 0.4  # as against the two-parameter policy
_CHANCE_OF_LARGE_WISH = 0.12

_SEED = 2019  # Any seed would do. This is the year of the paper.
_MOST_VALUES = 10_000  # of one argument, so that a huge instance does not fill the memory
_CANDIDATES_PER_POINT = 30  # A formula may apply at few of the candidates, so there are many more than are needed.


def random_system(draw: Random, moq: int, level: int | None, most: int, policy: Sequence[Any] = ()) -> Instance:
    """Return a random instance with M = `moq`, S_0 = `level` and 1 to `most` retailers, from the generator `draw`.

    Lead times are at most `most`, and the retailers' levels at most twice that. Some retailers keep no stock, and some
    have no demand. `policy` is () for the refined policy, or a policy's name followed by its order-up-to level, if any.
    """
    retailers = []
    for i in range(draw.randint(1, most)):
        has_demand = i == 0 or draw.random() < _CHANCE_OF_DEMAND
        rate = draw.choice(RATES) if has_demand else 0
        lead_time = draw.randint(0, most)
        holding_cost = draw.choice(COSTS)
        backlog_cost = draw.choice(COSTS)
        retailer_level = draw.choice((0, *range(2 * most + 1)))  # 0 is twice as likely as any other level
        retailers.append((rate, lead_time, holding_cost, backlog_cost, retailer_level))
    draw.shuffle(retailers)
    warehouse_lead_time = draw.randint(0, most)
    warehouse_holding_cost = draw.choice(COSTS)
    return system((moq, warehouse_lead_time, warehouse_holding_cost, level, *policy), *retailers)


def random_single(draw: Random, moq: int, level: int | None, most: int) -> Instance:
    """Return a single installation with M = `moq` and S = `level`, whose other parameters the generator `draw` picks.

    Its lead time is at most `most`.
    """
    rate = draw.choice((*RATES, "2.5", 4))
    lead_time = draw.randint(0, most)
    holding_cost = draw.choice(COSTS)
    backlog_cost = draw.choice(COSTS)
    return single(moq, rate, lead_time, holding_cost, backlog_cost, level)


def _random_other_policy(draw: Random, moq: int, level: int) -> tuple[Any, ...]:
    """Return at random a policy other than the refined one, as the tuple that `random_system` takes.

    It is ("s",), or ("two-parameter", R) with an order-up-to level R from `level` + 1 to `level` + `moq` + 2.
    """
    if draw.random() < _CHANCE_OF_S_POLICY:
        return (S_POLICY.name,)
    return (TWO_PARAMETER.name, level + draw.randint(1, moq + 2))


def _small_instances(draw: Random) -> list[Instance]:
    """Return several instances for each M from 1 to 4 and each S_0 from -M - 1 to 2, from the generator `draw`.

    Systems under the refined policy come first. Systems under other policies, and single installations, follow.
    """
    pairs = [(moq, level) for moq in range(1, 5) for level in range(-moq - 1, 3)]
    # The paper's own range, S_0 > -M, comes before what lies below it. Within each, small M and small |S_0| come first.
    pairs.sort(key=lambda pair: (pair[1] <= -pair[0], pair[0], abs(pair[1])))
    instances = []
    for moq, level in pairs:
        instances.append(system((moq, 1, 1, level), (1, 0, 1, 1, 1)))  # It makes a counterexample easy to follow.
        instances.append(random_system(draw, moq, level, most=2))
    for moq, level in pairs:
        policy = _random_other_policy(draw, moq, level)
        instances.append(random_system(draw, moq, level, most=2, policy=policy))
        installation = random_single(draw, moq, level, most=2)
        if (moq + level) % 2:
            instances.append(installation)
    return instances


def _larger_instances(draw: Random) -> list[Instance]:
    """Return four instances for each M from 5 to 14, from the random generator `draw`.

    Three are systems under the refined policy, with S_0 = 1 - M, S_0 < 0 and S_0 ≥ 0. The fourth is a system under
    another policy if M is odd, and a single installation if M is even.
    """
    instances = []
    for moq in range(5, 15):
        negative_level = draw.randint(-4, -1)
        nonnegative_level = draw.randint(0, 12)
        for level in (1 - moq, negative_level, nonnegative_level):
            instances.append(random_system(draw, moq, level, most=4))
        level = draw.randint(-moq - 2, 6)
        if moq % 2:
            policy = _random_other_policy(draw, moq, level)
            instances.append(random_system(draw, moq, level, most=4, policy=policy))
        else:
            instances.append(random_single(draw, moq, level, most=4))
    return instances


def _unusual_instances() -> list[Instance]:
    """Return instances with what the random ones lack: negative S_i, many retailers and much stock, and zero costs."""
    small_retailers = [(f"0.{k}", k % 3, k, 2, k) for k in range(1, 6)]
    return [
        system((3, 1, "0.5", -1), (1, 1, 2, 9, -2), ("0.5", 0, 1, 4, 2), (0, 0, 1, 3, -1)),
        system((6, 6, 7, 25), (4, 5, "0.1", 30, 24), *small_retailers),
        system((2, 1, 0, 1), (1, 1, 0, 0, 2), ("0.5", 0, 2, 0, 1)),
        single(3, 1, 1, 0, 2, -1),
    ]


@cache
def fixed_instances() -> list[Instance]:
    """Return the fixed sample: the instances on which formulas are tested first, which are the same in every run.

    All have Poisson demand. Small ones come first, so that the first counterexample that is found is a small one.
    """
    draw = Random(_SEED)
    return _small_instances(draw) + _larger_instances(draw) + _unusual_instances()


def retailer_count(draw: Random | None) -> int:
    """Return a random number of retailers from 0 to 4, most often 1 or 2. Without a generator `draw`, return 1."""
    if draw is None:
        return 1
    return draw.choice((0, 1, 1, 2, 2, 2, 3, 4))


def wishes(formula: Formula, draw: Random | None, scale: int, retailers: int) -> Wishes:
    """Return a wished value for each parameter and each argument of the formula, for the solver to come close to.

    The Z3 solver then picks a test instance that meets given conditions and is near these values. The instance has
    `retailers` retailers. The generator `draw` picks values that are mostly small, and now and then as large as
    `scale`. Without it, they are fixed plain values such as M = 1. A key may be an expression, like S_0 + M.
    """

    def small(plain: int | str, usual: Sequence[int | str]) -> Any:
        """Return a random one of the `usual` values, or `plain` if there is no generator, as an int or a Fraction."""
        value = Fraction(plain if draw is None else draw.choice(usual))
        return value if value.denominator > 1 else int(value)

    def small_or_large(plain: int | str, usual: Sequence[int | str], signs: Sequence[int] = (1,)) -> Any:
        """Return what `small` returns or, now and then, a whole number of size 1 to `scale` with one of the `signs`.

        `small` returns a random one of the `usual` values, or `plain` if there is no random generator.
        """
        if draw is not None and draw.random() < _CHANCE_OF_LARGE_WISH:
            return draw.choice(signs) * draw.randint(1, max(scale, 1))
        return small(plain, usual)

    wished: dict[sp.Expr, Any] = {}
    wished[n.refined] = small(1, (0, 1, 1))
    wished[n.M] = small_or_large(1, range(1, 9))
    # S_0 is wished near zero, or near -M whatever M turns out to be.
    offset = small_or_large(0, range(-3, 6), signs=(1, -1))
    is_near_edge = small(0, (0, 0, 1))
    wished[n.S_0 + n.M if is_near_edge else n.S_0] = offset
    excess = small_or_large(0, (0, 0, 0, 1, 2, 5))
    wished[n.order_up_to - n.S_0] = 0 if wished[n.refined] else excess

    for i in range(retailers + 1):
        wished[n.lead_time(i)] = small_or_large(1, range(4))
        wished[n.holding_cost(i)] = small_or_large("1.5", (0, *COSTS))
        if i > 0 or retailers == 0:  # Only a retailer or a single installation has customers.
            wished[n.rate(i)] = small_or_large("1.4", (*RATES, 2, 3, 0))
            wished[n.backlog_cost(i)] = small_or_large(9, (0, *COSTS))
        if i > 0:
            wished[n.base_stock(i)] = small_or_large(2, (-1, 0, 0, *range(1, 8)))

    for symbol, kind in formula.ranges.items():
        if kind in ("site", "retailer"):
            wished[symbol] = small(retailers, range(retailers + 1))
        elif kind == "count":
            wished[symbol] = small_or_large(1, range(7))
        else:  # A position, a state or any whole number is wished near zero, or near S_0.
            offset = small_or_large(1, range(-4, 8), signs=(1, -1))
            is_near_level = small(0, (0, 1))
            wished[symbol - n.S_0 if is_near_level else symbol] = offset
    return wished


def usual_values(instance: Instance, kind: str, longest: int) -> range:
    """Return the values that are tried at this instance for a formula's argument of the given kind.

    For a "site" (0 to N), a "retailer" (1 to N) or a "state" (of the warehouse's chain) these are all its values. For a
    unit's "position" P_0, a "count" (from 0 up) or any "whole" number they are a short range around the states or zero.
    `longest` limits a count, and how far a whole number goes below the states and zero.
    """
    states = instance.warehouse.states
    moq = instance.warehouse.moq
    if kind == "site":
        return range(len(instance.retailers) + 1)
    if kind == "retailer":
        return range(1, len(instance.retailers) + 1)
    if kind == "state":
        return states
    # The margins are chosen to reach a little past 0, M and the ends of the states, where formulas change their form.
    if kind == "position":
        return range(min(states[0], 0) - 2, states[-1] + 1)
    if kind == "count":
        highest = min(max(6, moq + 4), longest)
        return range(highest + 1)
    lowest = min(states[0], 0) - min(moq + 2, longest)
    highest = max(states[-1] + 2, 6)
    return range(lowest, highest + 1)


def is_within(instance: Instance, kind: str, value: int) -> bool:
    """Return whether a formula's argument of this kind, such as "retailer" or "count", can have this value here."""
    if kind in FINITE_KINDS:
        return value in usual_values(instance, kind, longest=0)
    if kind == "position":
        return value <= instance.warehouse.states[-1]
    if kind == "count":
        return value >= 0
    return True


def _random_combinations(choices: Sequence[Sequence[int]], count: int, draw: Random) -> list[Point]:
    """Return up to `count` distinct tuples with one value from each of the `choices`, in random order.

    If there are no more than `count` such tuples, all are returned.
    """
    if prod(map(len, choices)) <= count:
        combinations = list(product(*choices))
        draw.shuffle(combinations)
        return combinations
    drawn = [tuple(draw.choice(values) for values in choices) for _ in range(count)]
    return list(dict.fromkeys(drawn))


def points(
    formula: Formula,
    instance: Instance,
    longest: int,
    applies: Callable[..., Any],
    most: int,
    draw: Random,
    near: Point = (),
) -> list[Point]:
    """Return up to `most` tuples of arguments for the formula at which `applies(*arguments)` is true, smallest first.

    The generator `draw` picks them from a short range for each argument, in which a count, such as of periods, is at
    most `longest`. If a tuple `near` is given, it is tried first, and values close to its own may be picked too.
    """
    kinds = list(formula.ranges.values())
    choices: list[Sequence[int]] = [usual_values(instance, kind, longest)[:_MOST_VALUES] for kind in kinds]
    for place, centre in enumerate(near):
        neighbours = [value for value in range(centre - 2, centre + 3) if is_within(instance, kinds[place], value)]
        choices[place] = list(dict.fromkeys([*neighbours, *choices[place]]))
    candidates = _random_combinations(choices, _CANDIDATES_PER_POINT * most, draw)
    if near:
        # A condition may tie some arguments to their values in `near`, so also try changing only one at a time.
        variations = []
        for candidate in candidates[:2]:
            for place in range(len(near)):
                variations.append((*near[:place], candidate[place], *near[place + 1 :]))
        candidates = list(dict.fromkeys([near, *variations[: most // 2], *candidates]))
    chosen = islice((point for point in candidates if applies(*point)), most)
    return sorted(chosen, key=lambda point: (sum(map(abs, point)), point))


def describe(tables: Document) -> str:
    """Return one line of text with the parameters of an instance, given as the dict that `Instance.to_dict` returns.

    The line uses the paper's letters, and ends with the parameters of the law of demand unless that is Poisson.
    """
    law = tables.get("demand")
    if not law:
        return shorthand.describe(tables)
    return f"{shorthand.describe(tables)}; {LAWS[law['law']].parameters_text(law)}"


def _describe_spans(values_by_name: dict[str, list[Any]]) -> str:
    """Return the least and the greatest value under each name, as text such as "1 ≤ M ≤ 4, N = 2".

    Values that are None are ignored, and a name without any other value is left out.
    """
    spans = []
    for name, values in values_by_name.items():
        numbers = [Fraction(value) for value in values if value is not None]
        if numbers:
            low = spelling(min(numbers)).replace("-", "−")
            high = spelling(max(numbers)).replace("-", "−")
            spans.append(f"{name} = {low}" if low == high else f"{low} ≤ {name} ≤ {high}")
    return ", ".join(spans)


def describe_coverage(instances: Sequence[Instance], arguments: Iterable[dict[str, int]]) -> str:
    """Return one line of text that sums up the instances and the arguments at which something was tested.

    It has the number of instances, their policies, and the least and greatest value of each parameter and argument:
    "3 instances (refined) with 1 ≤ M ≤ 4, ...; at 0 ≤ t ≤ 6". `arguments` has a dict by name for each tested point.
    """
    if not instances:
        return "no instance"
    warehouses = [instance.warehouse for instance in instances]
    retailers = [retailer for instance in instances for retailer in instance.retailers]
    parameter_values: dict[str, list[Any]] = {
        "M": [warehouse.moq for warehouse in warehouses],
        "S_0": [warehouse.base_stock for warehouse in warehouses],
        "R": [warehouse.order_up_to for warehouse in warehouses],
        "L_0": [warehouse.lead_time for warehouse in warehouses],
        "λ_0": [warehouse.demand_rate for warehouse in warehouses],
        "h_0": [warehouse.holding_cost for warehouse in warehouses],
        "b_0": [instance.warehouse.backlog_cost for instance in instances if not instance.retailers],
        "N": [len(instance.retailers) for instance in instances],
        "λ_i": [retailer.demand_rate for retailer in retailers],
        "L_i": [retailer.lead_time for retailer in retailers],
        "h_i": [retailer.holding_cost for retailer in retailers],
        "p_i": [retailer.backlog_cost for retailer in retailers],
        "S_i": [retailer.base_stock for retailer in retailers],
    }
    argument_values: dict[str, list[int]] = {}
    for point in arguments:
        for name, value in point.items():
            argument_values.setdefault(name, []).append(value)
    policies = ", ".join(dict.fromkeys(warehouse.policy for warehouse in warehouses))
    description = f"{counted(len(instances), 'instance')} ({policies}) with {_describe_spans(parameter_values)}"
    if argument_values:
        description += f"; at {_describe_spans(argument_values)}"
    return description
