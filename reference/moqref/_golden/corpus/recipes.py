"""The recipes say what the corpus holds. A recipe has the inputs of one of the test cases that ship with moqref.

An id, once released, keeps its instance for good: add recipes, and change none.

Instances are written as tuples, whose last entries may be left out:

    a warehouse:            (M, L_0, h_0, S_0, policy, R)
    a retailer:             (demand rate, lead time, holding cost, backlog cost, S_i)
    a single installation:  M, demand rate, lead time, holding cost, backlog cost, S, policy, R

R is the order-up-to level of the two-parameter policy. A flag "hunts-x" marks a case that exposes the mistake x.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from moqref._input.shorthand import EXAMPLE_RETAILERS, Rows, single_tables, system_tables
from moqref._results.documents import Document

from . import invalid
from .suites import ADDED, BEYOND_FLOAT64

FOUND = Path(__file__).with_name("found.jsonl")  # what tests/implementations/gaps.py has found, a request a line
SLIP = "hunts-slip"  # the flag of a case that is meant to expose a slip in programming, and no mistake in particular
_QUANTILE = "hunts-quantile"
_SERVICE_MEASURES = ("cycle_service_level",)
_SMALL_TABLES = ("transition", "orders", "positions")

_ONE_RETAILER = [(2, 1, 1, 9, 7)]
_THREE_RETAILERS = [("0.3", 0, 1, 19, 2), ("1.2", 2, "1.5", 9, 7), ("2.5", 1, 2, 4, 9)]
_SIX_RETAILERS = [
    ("3.5", 0, 2, 9, 12),
    ("4.5", 1, 2, 10, 20),
    ("5.5", 2, 2, 11, 30),
    ("6.5", 0, 2, 12, 20),
    ("7.5", 1, 2, 13, 32),
    ("8.5", 2, 2, 14, 45),
]
_TEN_RETAILERS = [(f"{5 + k}.5", k % 3, 2, 9 + k, 25 + 5 * k) for k in range(10)]

# Under a table of demand, a retailer's first entry is its share of the demand.
_RETAILERS_WITH_SHARES = [("0.75", 1, 2, 9, 5), ("0.25", 0, 1, 4, 2)]
_LUMPY_DEMAND = "0.5 0.25 0 0.125 0 0.125"  # P(D = 0), P(D = 1) ...


@dataclass(frozen=True)
class Recipe:
    """The inputs of one of the test cases that ship with moqref.

    `flags` are tags, added to those that follow from the instance.
    """

    id: str
    instance: Document
    flags: tuple[str, ...] = ()
    tables: tuple[str, ...] = _SMALL_TABLES
    task: str = "evaluate"
    exact: bool = False
    measures: tuple[str, ...] = ()
    by_positions: bool | None = None  # whether to compare it with the position scheme; None leaves that to its size


def _level_name(level: int) -> str:
    """Return a base-stock level as it is written in a case's id: "s3" for 3, and "s-minus3" for -3."""
    return f"s-minus{-level}" if level < 0 else f"s{level}"


def _every_level() -> Iterator[Recipe]:
    """Yield recipes for small systems and single installations, mostly at every S_0 from -M to 1 for several M.

    A recipe has the inputs of one test case.
    """
    for level in (-6, -5, -4, -3, -2, -1, 0, 1, 3):
        tables = (*_SMALL_TABLES, "laws") if level in (-6, -3, -1, 0, 3) else _SMALL_TABLES
        instance = system_tables((4, 1, 1, level), *EXAMPLE_RETAILERS)
        yield Recipe(f"example-{_level_name(level)}", instance, tables=tables)
    equal_retailers = [(1, 0, 1, 4, 3)] * 2
    for moq in (1, 2, 3, 5, 6, 8):
        for level in range(-moq, 2):
            prefix = f"grid-m{moq}-{_level_name(level)}"
            yield Recipe(f"{prefix}-one", system_tables((moq, 1, 1, level), *_ONE_RETAILER))
            yield Recipe(f"{prefix}-three", system_tables((moq, 2, "0.5", level), *_THREE_RETAILERS))
            yield Recipe(f"{prefix}-no-lead", system_tables((moq, 0, 1, level), *equal_retailers))
    for moq in (2, 4, 6):
        for level in range(-moq, 2):
            instance = system_tables((moq, 1, 1, level, "s"), *EXAMPLE_RETAILERS)
            yield Recipe(f"spolicy-m{moq}-{_level_name(level)}", instance)
    for moq, lead_time in ((1, 0), (4, 0), (6, 1)):
        for level in range(-moq, 2):
            yield Recipe(f"single-m{moq}-{_level_name(level)}", single_tables(moq, "1.5", lead_time, 1, 9, level))
    for level in range(-4, 2):
        yield Recipe(f"single-m4-{_level_name(level)}-s-policy", single_tables(4, "1.5", 0, 1, 9, level, "s"))
    yield Recipe("single-lead-time", single_tables(1, 18, 4, "0.08", "1.25", 105), tables=())


def _traps() -> Iterator[Recipe]:
    """Yield recipes for instances on which a program easily goes wrong, such as by underflow under heavy demand.

    A recipe has the inputs of one test case.
    """

    def trap(name: str, flags: str, warehouse: tuple[Any, ...], *retailers: tuple[Any, ...]) -> Recipe:
        """Return the inputs of the test case "trap-NAME", which evaluates the system of this warehouse and retailers.

        `flags` are the case's tags, separated by spaces. `warehouse` is (M, L_0, h_0, S_0), and a retailer is (demand
        rate, L_i, h_i, p_i, S_i).
        """
        return Recipe(f"trap-{name}", system_tables(warehouse, *retailers), tuple(flags.split()), ("transition",))

    yield trap("series-cut", "heavy-demand hunts-series-cut", (10, 0, 1, 200), (200, 0, 1, 9, 220))
    yield trap(
        "heavy-negative",
        "heavy-demand hunts-series-cut",
        (10, 1, 1, -5),
        (90, 0, 1, 9, 290),
        (30, 1, 1, 4, 125),
    )
    underflow = trap("underflow", "heavy-demand hunts-underflow", (3, 0, 1, 800), (800, 0, 1, 9, 850))
    yield replace(underflow, by_positions=False)
    yield trap("tiny-tail", "hunts-cancellation", (2, 0, 1, 60), (1, 0, 1, 9, 60))
    yield trap("slow-demand", "tiny-demand", (5, 1, 1, -2), ("0.001", 1, 1, 9, 1))
    yield trap(
        "nearly-reducible",
        f"tiny-demand hunts-cancellation {BEYOND_FLOAT64}",
        (5, 1, 1, -2),
        ("1e-30", 1, 1, 9, 1),
    )
    yield trap("idle-retailer", "hunts-zero-as-missing", (3, 0, 1, 1), (0, 0, 1, 9, 1), (2, 0, 1, 9, 4))
    yield trap("zero-levels", "hunts-zero-as-missing", (3, 1, 0, 0), (1, 0, 1, 9, 0), (2, 1, 0, 9, 3))
    yield trap("integer-division", "hunts-integer-division", (3, 1, 1, 1), (1, 0, 1, 9, 2), (2, 1, 1, 9, 6))
    yield trap("no-lead-time", "hunts-hidden-delay", (1, 0, 1, 1), (1, 0, 1, 9, 2))
    yield trap("one-lead-time", "hunts-hidden-delay", (1, 1, 1, 1), (1, 0, 1, 9, 2))
    yield trap("moq-not-multiple", "hunts-moq-as-multiple", (12, 1, 1, 24), (11, 0, 1, 9, 16))
    yield trap("negative-retailer", "", (4, 1, 1, 2), (1, 1, 2, 9, -2), ("0.5", 0, 1, 4, 2))
    yield trap("far-below-edge", "hunts-reversed-limits", (2, 1, 1, -9), (1, 1, 2, 9, 9))
    yield trap("dependent-delay", "", (6, 1, "0.5", 5), (4, 0, 1, 19, 8))


def _optima() -> Iterator[Recipe]:
    """Yield the inputs of test cases that ask for the base-stock levels of least cost.

    In many of them a search can miss those levels, as when the cost has several local minima.
    """

    def optimum(name: str, flags: str, instance: Document) -> Recipe:
        """Return the inputs of the test case "optimum-NAME", which asks for the best levels of this instance.

        `flags` are the case's tags, separated by spaces. The tag "hunts-quantile" is always added.
        """
        return Recipe(f"optimum-{name}", instance, (_QUANTILE, *flags.split()), (), "optimize")

    yield optimum("example", "", system_tables((4, 1, 1), *EXAMPLE_RETAILERS))
    yield optimum("three", "", system_tables((8, 2, "0.5"), *_THREE_RETAILERS))
    yield optimum("edge-m2", "hunts-search-range", system_tables((2, 0, 2), (1, 1, 1, 19)))
    yield optimum("edge-m3", "hunts-search-range", system_tables((3, 0, 2), ("0.5", 1, 1, 4)))
    yield optimum("edge-m2-lead", "hunts-search-range", system_tables((2, 2, 2), (5, 1, 2, 9)))
    yield optimum("refined-loses", "", system_tables((2, 0, 1), (1, 0, 1, 4)))
    yield optimum("s-policy-wins", "", system_tables((2, 0, 1, None, "s"), (1, 0, 1, 4)))
    several_minima = "several-minima"
    yield optimum("minima-far-apart", several_minima, system_tables((4, 2, 1), (1, 1, 2, 9), (5, 0, 1, 9)))
    yield optimum("minima-one-retailer", several_minima, system_tables((2, 1, "0.5"), (5, 1, 1, 19)))
    yield optimum("minima-close", several_minima, system_tables((2, 2, 2), *[("0.5", 1, 1, 19)] * 2))
    yield optimum("minima-negative", several_minima, system_tables((6, 1, 2), ("0.5", 1, 1, 4), ("0.5", 0, 1, 19)))
    yield optimum("minima-three", several_minima, system_tables((4, 2, 2), (3, 1, 2, 9), (3, 0, 2, 4)))
    yield optimum("past-paper-bound", "hunts-prop-5", system_tables((3, 2, "0.001"), (3, 0, 1, 99)))
    yield optimum("near-tie-mild", "near-tie", system_tables((3, 0, 2), (12, 0, 1, 9)))
    yield optimum("near-tie", f"near-tie {BEYOND_FLOAT64}", system_tables((3, 0, 2), (60, 0, 1, 9)))
    yield optimum("serial", "", system_tables((1, 1, 1), (5, 0, 3, 20)))
    yield optimum("single-newsvendor", "", single_tables(1, 6, 0, 1, 4))
    yield optimum("single-not-unimodal", several_minima, single_tables(6, 8, 0, 99, 1))
    yield optimum("single-m40", "", single_tables(40, 20, 0, 19, 1))
    yield optimum("single-m40-s-policy", "", single_tables(40, 20, 0, 19, 1, None, "s"))


def _invalid() -> Iterator[Recipe]:
    """Yield the inputs of the test cases in the suite `base` whose instance is invalid, and should be refused."""
    for name, instance in invalid.base_instances():
        yield Recipe(f"invalid-{name}", instance, ("invalid",))


def _large() -> Iterator[Recipe]:
    """Yield the inputs of the test cases with large instances: M from 50 to 1200, and up to ten retailers."""

    def large(name: str, instance: Document, task: str = "evaluate") -> Recipe:
        """Return the inputs of the test case "large-NAME" for this instance, which is tagged "large".

        The case holds no tables, such as the transition matrix. The `task` is "evaluate" or "optimize".
        """
        flags = ("large", _QUANTILE) if task == "optimize" else ("large",)
        return Recipe(f"large-{name}", instance, flags, tables=(), task=task)

    for level in (-49, -20, 5):
        yield large(f"m50-{_level_name(level)}", system_tables((50, 2, 1, level), *_THREE_RETAILERS))
    for level in (-599, -50, 30):
        recipe = large(f"m600-{_level_name(level)}", system_tables((600, 2, 1, level), *_SIX_RETAILERS))
        yield replace(recipe, by_positions=False)
    recipe = large("m600-optimum", system_tables((600, 2, 1), *_SIX_RETAILERS), "optimize")
    yield replace(recipe, by_positions=False)
    yield large("m1200-single", single_tables(1200, 100, 2, 1, 9, -100))
    yield large("m1200-s-minus100", system_tables((1200, 2, 1, -100), *_TEN_RETAILERS))


def _two_parameter_policy() -> Iterator[Recipe]:
    """Yield the inputs of test cases for the two-parameter policy, which has an order-up-to level R besides S_0."""
    for moq, level, order_up_to in ((4, -3, -2), (4, -2, 1), (4, 2, 3), (4, 1, 4), (3, -1, 5), (1, 0, 3)):
        order_up_to_name = f"r-minus{-order_up_to}" if order_up_to < 0 else f"r{order_up_to}"
        instance = system_tables((moq, 1, 1, level, "two-parameter", order_up_to), *EXAMPLE_RETAILERS)
        yield Recipe(f"twoparameter-m{moq}-{_level_name(level)}-{order_up_to_name}", instance)
    instance = single_tables(40, 20, 0, 19, 1, -20, "two-parameter", 13)
    yield Recipe("twoparameter-single-m40", instance, tables=())
    instance = single_tables(1, 10, 0, 1, 9, 7, "two-parameter", 40)
    yield Recipe("twoparameter-single-s-s", instance, tables=("transition",))
    instance = system_tables((4, 1, 1, None, "two-parameter"), *EXAMPLE_RETAILERS)
    yield Recipe("twoparameter-optimum", instance, (_QUANTILE,), tables=(), task="optimize")


def _large_at_the_edge() -> Iterator[Recipe]:
    """Yield the inputs of test cases with M = 100 and M = 600, each at S_0 = -M, -M + 1 and -M + 2."""
    # The retailers' levels are near their best at the edge, so that both stock and backorders count.
    retailers_by_moq: dict[int, Rows] = {
        100: [("2.5", 0, 2, 9, 27), ("3.5", 1, 2, 10, 42), (4, 2, 2, 11, 52)],
        600: [
            (*retailer[:-1], level)
            for retailer, level in zip(_SIX_RETAILERS, (68, 86, 104, 122, 140, 158), strict=True)
        ],
    }
    for moq, retailers in retailers_by_moq.items():
        for level in (-moq, 1 - moq, 2 - moq):
            instance = system_tables((moq, 2, 1, level), *retailers)
            yield Recipe(f"edge-m{moq}-{_level_name(level)}", instance, ("large",), tables=("orders", "positions"))


def _with_demand_table(probabilities: str, instance: Document) -> Document:
    """Return the instance with a table as its law of demand: `probabilities` is "P(D = 0) P(D = 1) ..." as text.

    What stood for each retailer's demand rate becomes its share of the total demand D.
    """
    result = {"demand": {"law": "table", "probabilities": probabilities.split()}} | instance
    if instance.get("retailers"):
        result["retailers"] = [
            {"share" if key == "demand_rate" else key: value for key, value in retailer.items()}
            for retailer in instance["retailers"]
        ]
    return result


def _with_negative_binomial(variance_to_mean: str, instance: Document) -> Document:
    """Return the instance with negative binomial demand that has this ratio of the variance to the mean."""
    return {"demand": {"law": "negative-binomial", "variance_to_mean": variance_to_mean}} | instance


def _other_laws_of_demand() -> Iterator[Recipe]:
    """Yield the inputs of test cases whose demand is negative binomial, or is given by a list of each P(D = k).

    The cases named "exact-..." have their expected values as fractions.
    """
    for level in (-4, -3, -2, 0, 3):
        instance = _with_demand_table(_LUMPY_DEMAND, system_tables((4, 1, 1, level), *_RETAILERS_WITH_SHARES))
        yield Recipe(f"table-m4-{_level_name(level)}", instance)
        yield Recipe(f"exact-m4-{_level_name(level)}", instance, exact=True)
    for level in (-3, 3):
        instance = _with_negative_binomial("3.5", system_tables((4, 1, 1, level), *EXAMPLE_RETAILERS))
        yield Recipe(f"negbin-m4-{_level_name(level)}", instance)

    # In fractions, around the edge S_0 = -M + 1.
    for moq in (1, 2, 3, 6):
        for level in (-moq, 1 - moq, 2 - moq):
            system = system_tables((moq, 1, "0.5", level), *_RETAILERS_WITH_SHARES)
            instance = _with_demand_table("0.4 0.3 0.2 0.1", system)
            yield Recipe(f"exact-m{moq}-{_level_name(level)}", instance, exact=True)
    for name, policy in (("refined", ()), ("s-policy", ("s",)), ("two-parameter", ("two-parameter", 1))):
        instance = _with_demand_table(_LUMPY_DEMAND, single_tables(4, None, 1, 1, 9, -3, *policy))
        yield Recipe(f"exact-single-edge-{name}", instance, exact=True)
        instance = _with_demand_table(_LUMPY_DEMAND, system_tables((12, 2, 1, -11, *policy), *_RETAILERS_WITH_SHARES))
        yield Recipe(f"exact-m12-edge-{name}", instance, tables=(), exact=True)

    # Optima in fractions. In the second, the best level meets even the highest demand.
    instance = _with_demand_table(_LUMPY_DEMAND, system_tables((4, 1, 1), *_RETAILERS_WITH_SHARES))
    yield Recipe("exact-optimum", instance, (_QUANTILE,), tables=(), task="optimize", exact=True)
    instance = _with_demand_table("0.25 0.25 0 0.5", single_tables(1, None, 2, "0.1", 99))
    yield Recipe("exact-optimum-highest", instance, (_QUANTILE,), tables=(), task="optimize", exact=True)

    # A large M, at the edge.
    system = system_tables((100, 2, 1, -99), ("0.75", 1, 2, 9, 60), ("0.25", 0, 1, 4, 20))
    yield Recipe("table-m100-s-minus99", _with_demand_table("0.1 " * 10, system), ("large",), tables=())
    system = system_tables((100, 2, 1, -99), *_THREE_RETAILERS)
    yield Recipe("negbin-m100-s-minus99", _with_negative_binomial("1.6", system), ("large",), tables=())

    # Unusual chains of the inventory position, and extreme negative binomial laws.
    for name, probabilities, level in (
        ("periodic", "0 1", 1),
        ("transient", "0.5 0 0.5", -3),
        ("jump", "0 0 0 0 0 0 1", 2),
    ):
        instance = _with_demand_table(probabilities, system_tables((4, 1, 1, level), *_RETAILERS_WITH_SHARES))
        yield Recipe(f"table-{name}", instance, tables=("transition",))
    for name, variance_to_mean, warehouse, retailer in (
        ("ratio-one", "1", (4, 1, 1, 2), ("1.5", 0, 1, 9, 5)),
        ("long-tail", "20", (4, 1, 1, -1, "s"), ("0.5", 0, 1, 9, 4)),
        ("heavy", "2.1", (4, 1, 1, 120), (60, 0, 1, 9, 64)),
    ):
        instance = _with_negative_binomial(variance_to_mean, system_tables(warehouse, retailer))
        yield Recipe(f"negbin-{name}", instance, tables=())


def _past_common_limits() -> Iterator[Recipe]:
    """Yield the inputs of test cases that go past the limits that programs often set themselves.

    They have long lead times, many or nearly equal retailers, huge or finely written costs, or very high levels.
    """

    def sized(name: str, instance: Document, task: str = "evaluate") -> Recipe:
        """Return the inputs of the test case "size-NAME" for this instance, to "evaluate" or to "optimize".

        The case is tagged "hunts-slip", as meant to expose a bug in programming. It holds no tables, such as the
        transition matrix.
        """
        return Recipe(f"size-{name}", instance, (SLIP,), tables=(), task=task)

    yield sized("lead-times", system_tables((3, 13, 1, 6), ("0.4", 11, 2, 9, 7)))
    yield sized("lead-times-optimum", system_tables((3, 13, 1), ("0.4", 11, 2, 9)), "optimize")
    many_retailers = [(f"0.{k + 10}", k % 2, 2, 9, 1) for k in range(17)]
    yield sized("retailers", system_tables((3, 1, 1, 2), *many_retailers))

    # Each of these retailers differs from the first in one parameter only.
    twins = [(2, lead_time, "0.1", "0.9", 3) for lead_time in (0, 1, 4, 5)]
    twins += [(2, 0, "0.9", "0.9", 3), (2, 0, "0.1", "0.1", 3), (2, 0, "0.1", "0.9", 4)]
    yield sized("twins", system_tables((2, 1, 1, 9), *twins))
    yield sized("twins-optimum", system_tables((2, 1, "0.05"), *twins[:-1]), "optimize")

    yield sized("costs", system_tables((3, 1, "3000000000", 2), (1, 0, "16777217", "50000000000", 3)))
    # A program that rounds its keys takes the second demand rate for the first, and the third for zero.
    close_rates = [("1.000004", 1, "2.5e-7", "9.87654321", 4), (1, 1, 2, 9, 4), ("4e-7", 1, 2, "1e6", 0)]
    yield sized("decimals", system_tables((3, 1, "0.1234567", 2), *close_rates))

    yield sized("levels", single_tables(3, 2, 0, 1, 9, 40_000))
    yield sized("levels-optimum", system_tables((8, 3, "0.5"), (35, 7, 1, 9)), "optimize")
    yield sized("levels-optimum-single", single_tables(30, 35, 7, 1, 9), "optimize")
    heavy = sized("levels-optimum-heavy", single_tables(3, 140, 7, 1, 9), "optimize")
    yield replace(heavy, flags=(SLIP, "large", "heavy-demand"))
    yield sized("service-optimum", system_tables((3, 1, "0.01"), (1, 1, "0.02", 5000)), "optimize")


def _found_by_search() -> Iterator[Recipe]:
    """Yield the inputs of the test cases that are listed in the file found.jsonl.

    They are small cases that a search found to expose bugs in programming that the other cases miss.
    """
    for line in FOUND.read_text(encoding="utf-8").splitlines():
        yield Recipe(**json.loads(line), flags=(SLIP,), tables=())


def _added() -> Iterator[Recipe]:
    """Yield the inputs of the test cases outside the suite `base`. That never grows, so every new case goes here."""
    yield from _two_parameter_policy()
    yield from _large_at_the_edge()
    for id, instance, task in invalid.added():
        yield Recipe(id, instance, ("invalid",), task=task)
    for level in (-3, 2):
        instance = system_tables((4, 1, 1, level), *EXAMPLE_RETAILERS)
        yield Recipe(f"service-{_level_name(level)}", instance, tables=(), measures=_SERVICE_MEASURES)
    for recipe in (*_other_laws_of_demand(), *_past_common_limits(), *_found_by_search()):
        names_a_law = "demand" in recipe.instance
        yield replace(recipe, measures=_SERVICE_MEASURES if names_a_law else ())


def recipes() -> Iterator[Recipe]:
    """Yield the inputs of each test case that ships with moqref: first the suite `base`, then the rest.

    The suite `base` is a set of cases that never grows. The cases outside it get the flag "added".
    """
    yield from _every_level()
    yield from _traps()
    yield from _optima()
    yield from _invalid()
    yield from _large()
    for recipe in _added():
        yield replace(recipe, flags=(*recipe.flags, ADDED))
