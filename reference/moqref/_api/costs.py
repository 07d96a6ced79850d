"""The cost of given levels, and the best levels."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from typing import TYPE_CHECKING

from .._base import limits, validation
from .._base.errors import InputError
from .._base.instance import Instance, require_levels
from .._base.numbers import exact as fraction
from .._base.numbers import nonnegative, spelling, whole
from .._base.results import Evaluation
from .._base.text import quoted
from .instances import Source, load

if TYPE_CHECKING:
    from .._cost_methods.simulation import Simulation
    from .._optimum.optimum import Optimum
    from .._report.views import Comparison, Sweep


def _with_levels(source: Source) -> Instance:
    require_levels(instance := load(source))
    return instance


def _level(value: int | None, field: str) -> int | None:
    return None if value is None else validation.level(value, field)


def _target(value: object) -> Fraction:
    """A fill rate, as a fraction or in per cent."""
    in_percent = isinstance(value, str) and value.strip().endswith("%")
    target = nonnegative(str(value).strip()[:-1], "fill_rate") / 100 if in_percent else nonnegative(value, "fill_rate")
    if target > 1:
        hint = f"; give {spelling(target)}% or {spelling(target / 100)}" if 2 <= target < 100 and not in_percent else ""
        raise InputError(f"fill_rate: {quoted(value)} is impossible: a fill rate is at most 1{hint}")
    return target


def backlog_costs_for(fill_rate: object) -> AbstractContextManager[object]:
    """While instances are read for a search with a target, a missing backlog cost is zero."""
    return nullcontext() if fill_rate is None else validation.optional_backlog_costs()


def evaluate(instance: Source, *, method: str = "lead-time", digits: int = 30, exact: bool = False) -> Evaluation:
    """Cost and service of the instance's levels, to `digits` proven digits, or if `exact` as fractions.

    `method` is "lead-time", the lead-time-demand formula, or "positions", the paper's scheme corrected. Raises
    InputError if a level is missing, the chain has several closed classes, or `exact` has no table of demand.

    >>> import moqref
    >>> moqref.evaluate("examples/exact.toml", exact=True).total_cost
    Fraction(33962721376615, 2845216071216)
    """
    method, digits = validation.choice(method, "method", ("lead-time", "positions")), validation.digits(digits)
    system = _with_levels(instance)
    from .._fixtures import evaluation

    return Evaluation(evaluation.evaluate(system, method, digits, exact))


def simulate(
    instance: Source, *, periods: int = 100_000, seed: int = 0, laws: bool = False, digits: int = 6
) -> Simulation:
    """The same measures from moving physical units, with 99% confidence intervals.

    The estimates are means over so many `periods`, whose demands the `seed` draws. With `laws`, also tally P_0 and,
    given it, T_0, the delay, R_0, R_i and T_i. `digits` only rounds. Raises InputError as `evaluate` does.

    >>> import moqref
    >>> moqref.simulate("examples/edge.toml", periods=2000).warehouse.base_stock
    -3
    """
    from .._cost_methods import simulation

    periods = whole(periods, "periods", simulation.BATCHES, limits.SIMULATED_EVENTS)
    seed, digits = whole(seed, "seed", 0, 2**128), validation.digits(digits)
    return simulation.Simulation(simulation.simulate(_with_levels(instance), periods, seed, laws, digits))


def optimize(
    instance: Source,
    *,
    method: str = "proven",
    lowest: int | None = None,
    epsilon: Fraction | float | str = "0.001",
    fill_rate: Fraction | float | str | None = None,
    digits: int = 30,
    exact: bool = False,
) -> Optimum:
    """The best (S_0, S_1 ... S_N) over S_0 >= `lowest`, which is -M+1 if not given, and the best R if any.

    `method` "paper" enumerates only up to the paper's bound, which depends on `epsilon` and may be too low. With a
    `fill_rate` such as 0.95 or "95%", every retailer with demand, or the single installation, has at least that fill
    rate, and backlog costs may be left out. Real numbers have `digits` proven digits; if `exact`, they are fractions,
    and every tie is proved. Raises InputError if there is no finite optimum, the target is impossible, the chain has
    several closed classes, or the search is past a limit.

    >>> import moqref
    >>> moqref.optimize("examples/exact.toml", exact=True)
    Optimum(base_stock=2, retailer_base_stocks=[4, 1], total_cost=560444375821/55788550416)
    """
    method, digits = validation.choice(method, "method", ("proven", "paper")), validation.digits(digits)
    with backlog_costs_for(fill_rate):
        small, system = fraction(epsilon, "epsilon"), load(instance)
    if not 0 < small < 1:
        raise InputError("epsilon: must lie between 0 and 1")
    target = None if fill_rate is None else _target(fill_rate)
    from .._optimum import optimum

    return optimum.Optimum(optimum.optimize(system, digits, method, _level(lowest, "from"), small, target, exact))


def compare(instance: Source, *, digits: int = 30) -> Comparison:
    """The refined, S, two-parameter and mean-delay policies at their best levels, and the best rule of all.

    The instance's own policy and levels play no part. Costs have `digits` proven digits, and each `excess` is right to
    so many decimal places. Raises InputError as `optimize` does under the two-parameter policy.

    >>> import moqref
    >>> moqref.compare("examples/edge.toml", digits=4).to_dict()["policies"][0]["excess"]
    '0.0015'
    """
    arguments = load(instance), validation.digits(digits)
    from .._optimum import comparison
    from .._report.views import Comparison

    return Comparison(comparison.compare(*arguments))


def sweep(
    instance: Source,
    *,
    lowest: int | None = None,
    highest: int | None = None,
    keep_levels: bool = False,
    digits: int = 30,
) -> Sweep:
    """A row for each S_0 from `lowest` to `highest`, by default from -M-1 to past the optimum, to `digits` digits.

    The S_i are chosen afresh at each level, or with `keep_levels` are the instance's own. Raises InputError if a level
    that is needed is missing or has no finite best value, or the chain has several closed classes.

    >>> import moqref
    >>> [row.retailer_base_stocks for row in moqref.sweep("examples/edge.toml", lowest=-3, highest=-2).rows]
    [[7, 3], [6, 3]]
    """
    arguments = load(instance), validation.digits(digits), _level(lowest, "from"), _level(highest, "to")
    from .._optimum import sweep as rows
    from .._report.views import Sweep

    return Sweep(rows.sweep(*arguments, keep_levels))
