"""These public functions give the cost of given base-stock levels, and find the best levels."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from typing import TYPE_CHECKING

from moqref._input import validation
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.numbers import exact as exact_fraction
from moqref._model.numbers import nonnegative, spelling, whole
from moqref._model.text import quoted
from moqref._results.typed import Evaluation

from .instances import Source, load, load_with_levels

if TYPE_CHECKING:
    from moqref._engines.simulator.simulation import Simulation
    from moqref._planning.optimum import Optimum
    from moqref._report.views import Comparison, Sweep


_LARGEST_SEED = 2**128  # any bound would do, and this one admits every seed of 128 bits


def _optional_level(value: int | None, field: str) -> int | None:
    """Return `value` once it is checked as a base-stock level, or None for None. An `InputError` names the `field`."""
    return None if value is None else validation.level(value, field)


def _fill_rate_target(value: object) -> Fraction:
    """Return a target for the fill rate as a fraction from 0 to 1. Both 0.95 and "95%" give 19/20.

    Raise an `InputError` for any value that is not in that range.
    """
    in_percent = isinstance(value, str) and value.strip().endswith("%")
    if in_percent:
        target = nonnegative(str(value).strip().removesuffix("%"), "fill_rate") / 100
    else:
        target = nonnegative(value, "fill_rate")
    if target > 1:
        may_lack_percent_sign = 2 <= target < 100 and not in_percent
        hint = f"; give {spelling(target)}% or {spelling(target / 100)}" if may_lack_percent_sign else ""
        raise InputError(f"fill_rate: {quoted(value)} is impossible: a fill rate is at most 1{hint}")
    return target


def backlog_costs_for(fill_rate: object) -> AbstractContextManager[object]:
    """Return the context manager in which to read the instances for a search with this target `fill_rate`.

    Inside it, a backlog cost that an instance leaves out is read as zero, since a search with a target needs none.
    If `fill_rate` is None there is no target, and the context manager does nothing.
    """
    return nullcontext() if fill_rate is None else validation.optional_backlog_costs()


def evaluate(instance: Source, *, method: str = "lead-time", digits: int = 30, exact: bool = False) -> Evaluation:
    """Return the long-run cost per period and the measures of service at the instance's base-stock levels.

    Args:
        instance: anything that `load` takes. It must have all its levels.
        method: "lead-time" for the lead-time-demand formula, "positions" for the paper's scheme, corrected, or "plain"
            for the lead-time-demand formula by the small kernel that is meant to be read. It takes small instances.
        digits: how many significant digits to prove.
        exact: give fractions. This needs a table of demand.

    Returns:
        The `total_cost`, and the measures of the `warehouse` and of each of the `retailers`.

    Raises:
        InputError: the instance is invalid or lacks a level, its chain has several closed classes, or `exact` has no
            table of demand or is past a limit.
        PrecisionError: a value could not be proven to so many digits.

    Example:
        >>> import moqref
        >>> moqref.evaluate("examples/exact.toml", exact=True).total_cost
        Fraction(33962721376615, 2845216071216)
    """
    method = validation.choice(method, "method", ("lead-time", "positions", "plain"))
    digits = validation.digits(digits)
    system = load_with_levels(instance)
    from moqref._evaluation import methods

    return Evaluation(methods.evaluate(system, method, digits, exact))


def simulate(
    instance: Source, *, periods: int = 100_000, seed: int = 0, laws: bool = False, digits: int = 6
) -> Simulation:
    """Return estimates of the cost and the measures of `evaluate`, from a simulation that moves physical units.

    Args:
        instance: anything that `load` takes. It must have all its levels.
        periods: how many periods to count, after a warm-up.
        seed: the seed of the demands. The same seed gives the same result.
        laws: also tally P_0 and, given it, T_0, the delay, R_0, R_i and T_i.
        digits: how many digits to round the estimates to.

    Returns:
        The estimates, their 99% confidence `intervals`, and `warnings` if the run is too short to trust those.

    Raises:
        InputError: the instance is invalid or lacks a level, its chain has several closed classes, or the run is past
            the limit.

    Example:
        >>> import moqref
        >>> run = moqref.simulate("examples/edge.toml", periods=5000)
        >>> low, high = map(float, run.to_dict()["intervals"]["total_cost"])
        >>> low < moqref.evaluate("examples/edge.toml").total_cost < high
        True
    """
    from moqref._engines.simulator import simulation

    periods = whole(periods, "periods", simulation.BATCHES, limits.SIMULATED_EVENTS)
    seed = whole(seed, "seed", 0, _LARGEST_SEED)
    digits = validation.digits(digits)
    system = load_with_levels(instance)
    return simulation.Simulation(simulation.simulate(system, periods, seed, laws, digits))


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
    """Return the base-stock levels S_0 and S_1 ... S_N of least cost under the instance's policy.

    Under the two-parameter policy, the best order-up-to level R is found too.

    Args:
        instance: anything that `load` takes. Its own levels play no part, and may be left out.
        method: "proven", or "paper" to enumerate only up to the paper's bound, which may be too low.
        lowest: the lowest S_0 to allow, which is -M+1 if not given.
        epsilon: the share of delayed units at which the paper's upper bounds are taken.
        fill_rate: a target such as 0.95 or "95%" for every retailer with demand, or for the single installation. With
            it, a backlog cost that the instance leaves out is zero.
        digits: how many significant digits to prove.
        exact: give fractions, and prove every tie. This needs a table of demand.

    Returns:
        What `evaluate` gives at the best levels, with the `runner_up`, the `ties` and the `paper_bounds`.

    Raises:
        InputError: the instance is invalid, there is no finite optimum, the target is impossible, the chain has several
            closed classes, or the search is past a limit.
        PrecisionError: a value could not be proven to so many digits.

    Example:
        >>> import moqref
        >>> moqref.optimize("examples/exact.toml", exact=True)
        Optimum(base_stock=2, retailer_base_stocks=[4, 1], total_cost=560444375821/55788550416)
    """
    method = validation.choice(method, "method", ("proven", "paper"))
    digits = validation.digits(digits)
    epsilon = exact_fraction(epsilon, "epsilon")
    with backlog_costs_for(fill_rate):
        system = load(instance)
    if not 0 < epsilon < 1:
        raise InputError("epsilon: must lie between 0 and 1")
    target = None if fill_rate is None else _fill_rate_target(fill_rate)
    lowest = _optional_level(lowest, "from")
    from moqref._planning import optimum

    return optimum.Optimum(optimum.optimize(system, digits, method, lowest, epsilon, target, exact))


def compare(instance: Source, *, digits: int = 30) -> Comparison:
    """Return the costs of the refined, S, two-parameter and mean-delay policies, each at its best levels.

    Each is set beside the best rule of all, which is the cheapest of all ordering rules that respect the minimum M.

    Args:
        instance: anything that `load` takes. Its own policy and levels play no part.
        digits: how many significant digits of each cost to prove, and how many decimal places of each `excess`.

    Returns:
        The `policies`, each with its levels, cost and `excess` over the `best_rule`.

    Raises:
        InputError: the instance is invalid, there is no finite optimum, the chain has several closed classes, or a
            search is past a limit.
        PrecisionError: a value or the best rule could not be proven to so many digits.

    Example:
        >>> import moqref
        >>> refined = moqref.compare("examples/edge.toml", digits=4).policies[0]
        >>> refined.to_dict()["excess"]
        '0.0015'
    """
    system = load(instance)
    digits = validation.digits(digits)
    from moqref._planning import comparison
    from moqref._report.views import Comparison

    return Comparison(comparison.compare(system, digits))


def sweep(
    instance: Source,
    *,
    lowest: int | None = None,
    highest: int | None = None,
    keep_levels: bool = False,
    digits: int = 30,
) -> Sweep:
    """Return the cost at each warehouse level S_0 of a range, under the refined policy and under the S policy.

    Args:
        instance: anything that `load` takes.
        lowest: the first S_0, which is -M-1 if not given.
        highest: the last S_0, which lies past the optimum if not given.
        keep_levels: use the instance's own S_i. Otherwise the best ones are chosen afresh at each S_0.
        digits: how many significant digits to prove.

    Returns:
        The `rows`, each with its S_i, its cost and the cost's parts, and the `optimum`.

    Raises:
        InputError: the instance is invalid, a level that is needed is missing or has no finite best value, the chain
            has several closed classes, or the range descends or is past the limit.
        PrecisionError: a value could not be proven to so many digits.

    Example:
        >>> import moqref
        >>> rows = moqref.sweep("examples/edge.toml", lowest=-3, highest=-2).rows
        >>> [row.retailer_base_stocks for row in rows]
        [[7, 3], [6, 3]]
    """
    system = load(instance)
    digits = validation.digits(digits)
    lowest = _optional_level(lowest, "from")
    highest = _optional_level(highest, "to")
    from moqref._planning import sweep as sweeping
    from moqref._report.views import Sweep

    return Sweep(sweeping.sweep(system, digits, lowest, highest, keep_levels))
