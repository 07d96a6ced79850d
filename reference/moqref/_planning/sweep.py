"""The sweep gives a row of costs for each S_0, with the refined policy and the S policy side by side."""

from collections.abc import Iterator
from contextlib import suppress

from moqref._engines.arithmetic.precision import starting_bits, working_precision
from moqref._engines.arithmetic.stationary import absolute_law
from moqref._evaluation.estimates import announce_work
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, require_levels, with_warehouse
from moqref._model.policy import POLICIES, REFINED, S_POLICY, regime
from moqref._results.documents import Document, with_law
from moqref._running.progress import track

from .goal import require_one_class
from .optimum import proven_optimum
from .response import require_finite_optimum
from .sweep_rows import PolicyRows

ROWS_BELOW_EDGE = 2  # by default the sweep starts this far below S_0 = -M+1, to show what happens there
ROWS_PER_EVALUATION = 10  # a rough guess at how many rows take as long as one evaluation, to warn of a long run


def _rows(instance: Instance, levels: range, keep_levels: bool, digits: int) -> Iterator[Document]:
    """Yield a row for each S_0 in `levels`: the refined policy's costs, with the S policy's under "s_policy".

    A row is a dict of S_0, the retailers' levels, and the total cost with its parts. The retailers take their best
    levels in each, or if `keep_levels`, those of the instance.
    """
    refined = PolicyRows(instance, REFINED, keep_levels, digits)
    s_policy = PolicyRows(instance, S_POLICY, keep_levels, digits)
    s_policy_rows = s_policy.rows_with_one_law(levels)
    share_one_law = False
    for level in track(levels, "sweep"):
        refined_warehouse = with_warehouse(refined.instance, base_stock=level).warehouse
        s_policy_warehouse = with_warehouse(s_policy.instance, base_stock=level).warehouse
        # The policies share one enclosure of their laws wherever the first precision cannot tell them apart.
        if not share_one_law:
            with working_precision(starting_bits(digits)):
                share_one_law = absolute_law(refined_warehouse) is absolute_law(s_policy_warehouse)
        have_same_rule = refined_warehouse.rule == s_policy_warehouse.rule
        if have_same_rule or (share_one_law and level not in s_policy.needed_more_precision):
            costs = s_policy_rows[level]
        else:
            costs = refined.row(level)
        yield {
            "base_stock": level,
            "regime": regime(level, instance.warehouse.moq),
            **costs,
            "s_policy": s_policy_rows[level],
        }


def _require_valid_range(first: int, last: int) -> None:
    """Raise InputError if the levels from `first` to `last` descend, or are too many for a sweep.

    A sweep is a table of costs with a row for each S_0.
    """
    if last < first:
        raise InputError(f"from, to: must ascend, but {first} is above {last}")
    if last - first >= limits.SWEEP_ROWS:
        raise InputError(f"from, to: span more than {limits.SWEEP_ROWS} levels, the limit")


def _default_last_level(first: int, best_level: int, moq: int) -> int:
    """Return the S_0 at which a sweep ends by default: a little past `first`, zero and the optimal `best_level`.

    A sweep is a table of costs by S_0 that starts at `first`. It goes on for M / 20 more levels, and at least 3, so
    that the rise in cost can be seen.
    """
    return max(first, 0, best_level) + max(3, moq // 20)


def sweep(instance: Instance, digits: int, first: int | None, last: int | None, keep_levels: bool) -> Document:
    """Return the result of the command `sweep`: the refined and S policies' costs at each S_0 from `first` to `last`.

    By default the rows run from -M-1 to a little past the optimum. The retailers take their best levels in each row, or
    if `keep_levels`, those of the instance. The result also has the optimum, unless the levels are kept or the search
    for it is refused.
    """
    moq = instance.warehouse.moq
    edge = 1 - moq
    if POLICIES[instance.warehouse.policy].has_own_reset:  # the rows are of the two policies that have no R
        instance = with_warehouse(instance, policy=REFINED.name, order_up_to=None)
    require_one_class(instance)
    if keep_levels:
        require_levels(instance, first=1)
    else:
        require_finite_optimum(instance, warehouse_too=False)
    if first is None:
        first = edge - ROWS_BELOW_EDGE
        if last is not None:
            first = min(first, last)

    best = None
    if last is None:
        try:
            best = proven_optimum(instance, digits)
        except InputError as error:
            raise InputError(f"{error}; say where the sweep is to end") from None
        last = _default_last_level(first, best["warehouse"]["base_stock"], moq)
    else:
        _require_valid_range(first, last)
        if not keep_levels:
            with suppress(InputError):  # the rows do not need the optimum
                best = proven_optimum(instance, digits)
    optimum = None
    if best and not keep_levels:
        optimum = {
            "policy": instance.warehouse.policy,
            "base_stock": best["warehouse"]["base_stock"],
            "total_cost": best["total_cost"],
        }

    middle = with_warehouse(instance, base_stock=(first + last) // 2)
    announce_work(middle, digits, times=(last - first + 1) / ROWS_PER_EVALUATION)
    rows = list(_rows(instance, range(first, last + 1), keep_levels, digits))
    return with_law({"edge": edge, "optimum": optimum, "keep_levels": keep_levels, "rows": rows}, instance)
