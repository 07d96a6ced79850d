"""The *screen* gives a proven lower bound on the least cost under each rule, for all levels at once, in float64.

Every table here is made of sums of products of nonnegative numbers. If no path through such a computation has more
than k roundings, its relative error is at most k * 2^-52, in whatever order BLAS adds. Underflow adds less than TINY.
A retailer's cost then takes one subtraction, which is allowed for by the size of its terms. Dropping part of a law
only lowers a cost. A bound that cannot be shown is 0, and leaves the rule to Arb.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.arithmetic.undershoot import Floats, float_work
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, Retailer, site_field, sites, with_warehouse
from moqref._model.policy import POLICIES, Rule
from moqref._model.recurrence import closed_classes
from moqref._running.progress import track

from .by_position import fill_rates
from .float_laws import (
    INPUT_BITS,
    MACHINE_EPSILON,
    ROUNDING_MARGIN,
    TAIL_BITS,
    TINY,
    distinct_depths,
    float_law,
    floats,
)
from .newsvendor import critical_ratio, demand_ahead_pmf, needs_stock

BLOCK = 512  # so many levels, or values of B_0, are tabulated at a time; more take fewer passes and more memory
_FLUSH_BELOW = 1e-150  # the product of two larger numbers is not subnormal
_SMALLEST_TAIL = Fraction(1, 10**16)  # float64 cannot tell a probability from 1 by less

Average = Callable[[Floats, slice], Floats]
"""Takes a table with a row for each law of B_0, and some of its columns, to their means under each of several rules."""


def _flushed(matrix: Floats) -> Floats:
    """Return the nonnegative `matrix` with its entries up to 1e-150 set to zero.

    Their products could be subnormal numbers, which processors are slow with.
    """
    return np.where(matrix > _FLUSH_BELOW, matrix, 0)


def _mean_over_share(backorder_laws: Floats, theta: Fraction, values: Floats) -> Floats:
    """Return the table of E f(S - B_i), with a row for each of the `backorder_laws` and a column for S = 0, 1, ...

    Each row of `backorder_laws` is a law of the warehouse's backorders B_0. A retailer's share B_i of them is
    binomial(B_0, `theta`). f(k) is values[k], or 0 for k < 0.
    """
    one_more_owed = np.array([float(theta), float(1 - theta)])  # the unit is this retailer's with probability theta
    means = np.zeros((len(backorder_laws), len(values)))
    conditional_mean = values  # E(f(S - B_i) | B_0 = b), for b = 0 and then for each next b
    for start in range(0, backorder_laws.shape[1], BLOCK):
        # Row b - start is for B_0 = b. Its first column is for S = -1, and stays zero.
        rows = np.zeros((min(BLOCK, backorder_laws.shape[1] - start), len(values) + 1))
        for row in rows:
            row[1:] = conditional_mean
            conditional_mean = np.correlate(row, one_more_owed)
        means += backorder_laws[:, start : start + BLOCK] @ _flushed(rows[:, 1:])
    return means


def cost_scale(instance: Instance) -> Fraction:
    """Return the largest holding or backlog cost of any site, or 1 if all are zero.

    The float64 lower bounds take it as their unit of cost, which keeps them inside float64's range.
    """
    return max(max(site.holding_cost, site.backlog_cost) for site in sites(instance)) or Fraction(1)


def _guess_level_count(instance: Instance, retailer: Retailer, lowest_position: int, target: Fraction) -> int:
    """Return a guess at how many levels S_i = 0, 1, ... a table needs in order to reach past the retailer's best one.

    The warehouse's position is at least `lowest_position`. The guess is a normal approximation to the quantile for the
    critical ratio or the fill-rate `target`, with some room. No bound rests on it.
    """
    demand = instance.warehouse.lead_time_demand
    theta = retailer.demand_rate / instance.warehouse.demand_rate
    mean_owed = theta * max(demand.mean - lowest_position, Fraction(0))
    deviation = math.sqrt(theta**2 * demand.variance + (1 - theta) * mean_owed + retailer.lead_time_demand.variance)
    tail = max(1 - max(critical_ratio(retailer), target), _SMALLEST_TAIL)
    return int(mean_owed + retailer.lead_demand + (1 + deviation) * (1 + math.sqrt(-2 * math.log(tail)))) + 2


class _BlockTables:
    """The float64 tables from which the costs of a block of warehouse rules are bounded from below.

    A rule is a choice of S_0 and of the order-up-to level, and a block is the rules of a run of consecutive S_0. Y is
    the warehouse's position after ordering, D_0 its lead-time demand, and B_0 = (D_0 - Y)^+ its backorders.
    `warehouse_costs` and `fill_rates` have an entry for each of the `positions`; the fill rates are 1 unless a single
    installation has a `target`. All costs are in units of `cost_scale`. `rounding` bounds the relative rounding error
    of any table, and `term_size` the most that the terms of one outcome's cost can add up to.
    """

    def __init__(self, instance: Instance, positions: range, state_count: int, target: Fraction) -> None:
        """Build the warehouse's tables, for laws of Y that have up to `state_count` states, all among `positions`."""
        warehouse = instance.warehouse
        self.instance = instance
        self.positions = positions
        self.target = target
        self.scale = cost_scale(instance)
        reach = warehouse.lead_time_demand.cut(TAIL_BITS)
        self.backorder_count = max(reach - positions[0], 0) + 1  # B_0 takes the values below this
        roundings = state_count + self.backorder_count + reach + len(instance.retailers) + 10
        self.rounding = MACHINE_EPSILON * ROUNDING_MARGIN * roundings

        demand = tabulated(warehouse.lead_time_demand, max(positions[-1], reach + 1))
        self._demand_pmf = floats(demand.pmf[: reach + 1])
        self._dropped = float(demand.at_least(reach + 1).upper())
        self.warehouse_costs = float(warehouse.holding_cost / self.scale) * floats(map(demand.surplus, positions))
        self.warehouse_costs += float(warehouse.backlog_cost / self.scale) * floats(map(demand.shortfall, positions))
        self.term_size = self.warehouse_costs.max()
        self.fill_rates = np.ones(len(positions))
        if target and not instance.retailers:
            self.fill_rates = np.array([float(rate.upper()) for rate in fill_rates(warehouse, positions)])

    def backorder_laws(self, law: Floats, levels: range) -> Floats:
        """Return a table of P(B_0 = b), with a row for each S_0 in `levels`, if Y - S_0 has this `law` at each."""
        net_pmf = _flushed(np.convolve(law[::-1], self._demand_pmf))  # entry k is P(D_0 - Y = k - top)
        net_below = np.r_[0, net_pmf.cumsum()]  # entry k is P(D_0 - Y < k - top)
        table = np.zeros((len(levels), self.backorder_count))
        for row, level in zip(table, levels, strict=True):
            top = level + len(law) - 1
            first_short = max(top + 1, 0)  # the first entry at which D_0 exceeds Y
            row[0] = net_below[min(first_short, len(net_pmf))]
            short_pmf = net_pmf[first_short:]
            fewest = max(1, -top)
            row[fewest : fewest + len(short_pmf)] = short_pmf
        return table

    def target_penalties(self, rates: Floats, errors: Floats) -> Floats:
        """Return infinity where a fill rate in `rates` is certainly below the target, and zero elsewhere.

        `errors` bounds the 1-norm errors of the laws of Y that the rates were computed under.
        """
        return np.where(rates + 2 * (errors + self._dropped + self.rounding) < float(self.target), np.inf, 0)

    def full_service_costs(self, lowest_states: Floats, mean_by_rule: Callable[[Floats], Floats]) -> Floats:
        """Return, for each rule, what a fill-rate target of 1 adds to the warehouse's own cost.

        `lowest_states` holds each rule's lowest recurrent Y, and `mean_by_rule` takes a table by position to its mean
        under each rule. A float cannot show that nothing is ever short. But retailer i must cover the most that it can
        be owed and asked for, and so pays h_i (max B_0 + max D_i - E B_i - E D_i), where D_i is its lead-time demand. A
        single installation adds 0 if it is never short, and otherwise infinity. This also increases `term_size`.
        """
        warehouse = self.instance.warehouse
        retailers = [retailer for retailer in self.instance.retailers if retailer.demand_rate]
        most_owed = np.maximum(warehouse.lead_time_demand.cut(0) - lowest_states, 0)
        if not retailers:
            return np.where(most_owed > 0, np.inf, 0)
        without_delay = Fraction(0)
        holding_total = Fraction(0)
        holding_by_demand = Fraction(0)
        for retailer in retailers:
            without_delay += retailer.holding_cost * (retailer.lead_time_demand.cut(0) - retailer.lead_demand)
            holding_total += retailer.holding_cost
            holding_by_demand += retailer.holding_cost * retailer.demand_rate
        cost_without_delay = float(without_delay / self.scale)
        holding = float(holding_total / self.scale)
        saved_per_backorder = float(holding_by_demand / warehouse.demand_rate / self.scale)
        demand = tabulated(warehouse.lead_time_demand, self.positions[-1])
        backorders = floats(map(demand.shortfall, self.positions))
        self.term_size += cost_without_delay + 2 * holding * self.backorder_count
        return cost_without_delay + holding * most_owed - saved_per_backorder * mean_by_rule(backorders)

    def _retailer_tables(
        self, retailer: Retailer, backorder_laws: Floats, width: int
    ) -> tuple[Floats, Floats | None, float]:
        """Return the retailer's costs, its fill rates, and a bound on the size of the terms of any of those costs.

        Both tables have a row for each law of B_0 in `backorder_laws`, and a column for each S_i below `width`. The
        fill rates are None if there is no target.
        """
        theta = retailer.demand_rate / self.instance.warehouse.demand_rate
        holding = float(retailer.holding_cost / self.scale)
        backlog = float(retailer.backlog_cost / self.scale)
        lead_demand = float(retailer.lead_demand)
        stock_without_delay = floats(map(tabulated(retailer.lead_time_demand, width).surplus, range(width)))
        stock = _mean_over_share(backorder_laws, theta, stock_without_delay)
        mean_drawn = lead_demand + float(theta) * (backorder_laws @ np.arange(self.backorder_count))  # E D_i + E B_i
        costs = (holding + backlog) * stock + backlog * (mean_drawn[:, None] - np.arange(width))
        term_size = (holding + 2 * backlog) * width + backlog * (lead_demand + float(theta) * self.backorder_count)
        term_size += _FLUSH_BELOW
        if not self.target:
            return costs, None, term_size
        rates_without_delay = np.r_[0, floats(demand_ahead_pmf(retailer, width - 1)).cumsum()]
        return costs, _mean_over_share(backorder_laws, theta, rates_without_delay), term_size

    def least_retailer_costs(
        self, retailer: Retailer, backorder_laws: Floats, averages: Sequence[Average], errors: Floats
    ) -> Floats:
        """Return the retailer's least cost under each rule, over the levels S_i that may meet the target.

        The result has a row for each of the `averages`. Each takes some columns of a table whose rows belong to the
        `backorder_laws`, and gives their means under several rules, whose laws of Y are off by `errors`. An entry is 0
        if the least cost could not be bracketed. This also increases `term_size`.

        The cost is convex in S_i and the fill rate rises. So a window of levels is enough if both of its ends are
        dearer than the least, or the lower end misses the target. One row's window is the first try for the next.
        """
        width = _guess_level_count(self.instance, retailer, self.positions[0], self.target)
        widest = max(self.backorder_count + retailer.lead_time_demand.cut(TAIL_BITS) + 2, width)
        costs, rates, term_size = self._retailer_tables(retailer, backorder_laws, width)
        rows = []
        low = 0  # the window holds the levels low <= S_i < high
        high = width
        for average in averages:
            while True:
                means = average(costs, slice(low, high))
                penalised = means
                if rates is not None:
                    # The sums in the fill rates have up to `width` more roundings.
                    rate_errors = errors[:, None] + width * MACHINE_EPSILON
                    penalised = means + self.target_penalties(average(rates, slice(low, high)), rate_errors)
                least = penalised.min(axis=1)
                certainly_dearer = least + 4 * self.rounding * term_size
                low_end_suffices = low == 0 or (penalised[:, 0] > certainly_dearer).all()
                high_end_suffices = means[:, -1] > certainly_dearer  # by rule
                if not low_end_suffices:
                    low = max(2 * low - high, 0)
                elif high_end_suffices.all() or high == widest:
                    break
                elif high < width:
                    high = min(2 * high - low, width)
                else:
                    width = min(2 * width, widest)
                    high = width
                    costs, rates, term_size = self._retailer_tables(retailer, backorder_laws, width)
            rows.append(np.where(high_end_suffices, least, 0))
            # The next window reaches two levels past this row's best ones, on either side.
            best_levels = low + penalised.argmin(axis=1)
            low = max(best_levels.min() - 2, 0)
            high = min(best_levels.max() + 3, width)
        self.term_size += term_size
        return np.array(rows)

    def lower_bounds(self, costs: Floats, errors: Floats) -> Floats:
        """Return proven lower bounds from the computed `costs`, whose laws of Y are off by `errors` in the 1-norm.

        Each is the cost less all that those errors and rounding can have added, and at least 0. Infinite costs stay
        infinite. Call this last, when `term_size` includes all the retailers.
        """
        # The factor 2 covers the rounding of the error terms themselves.
        bounds = costs - 2 * (errors + self.rounding) * (self.term_size + TINY) - TINY
        bounds = np.where(bounds > 0, bounds, 0)
        return np.where(costs == np.inf, np.inf, bounds)


def _stocking_retailers(instance: Instance, target: Fraction) -> list[Retailer]:
    """Return the retailers that have demand, and a backlog cost or a fill-rate `target`. The others cost nothing."""
    return [retailer for retailer in instance.retailers if needs_stock(retailer, target)]


def _lowest_recurrent_states(instance: Instance, rules: list[Rule]) -> Floats:
    """Return, for each of the `rules`, the lowest position after ordering that has a positive long-run probability."""
    return np.array([closed_classes(rule, instance.warehouse.demand)[0][0] for rule in rules], float)


def _one_parameter_bounds(instance: Instance, levels: range, target: Fraction) -> Floats:
    """Return a column of lower bounds on the least cost, one for each S_0 in `levels`, in units of `cost_scale`.

    That unit is the largest holding or backlog cost. The least cost is the total at the retailers' best levels. The
    instance's policy has S_0 as its only parameter. `target` is the least fill rate allowed, or 0.
    """
    rules = [with_warehouse(instance, base_stock=level).warehouse.rule for level in levels]
    laws = [float_law(instance.warehouse.demand, rule) for rule in track(rules, "screening")]
    tables = _BlockTables(instance, range(levels[0], rules[-1].states[-1] + 1), len(rules[0].states), target)
    errors = np.array([law.error for law in laws])

    def mean_by_rule(table: Floats) -> Floats:
        """Return the mean of a `table` by warehouse position, under the stationary law at each S_0."""
        return np.array([law.law @ table[row : row + len(law.law)] for row, law in enumerate(laws)])

    def select_columns(table: Floats, columns: slice) -> Floats:
        """Return `table[:, columns]`. No averaging is needed, since each row is already the mean at one S_0."""
        return table[:, columns]

    costs = mean_by_rule(tables.warehouse_costs) + tables.target_penalties(mean_by_rule(tables.fill_rates), errors)
    retailers = _stocking_retailers(instance, target)
    if target == 1:
        costs += tables.full_service_costs(_lowest_recurrent_states(instance, rules), mean_by_rule)
    elif retailers:
        # A run of levels with the same law of Y - S_0 shares one convolution.
        starts = [row for row, law in enumerate(laws) if row == 0 or law is not laws[row - 1]]
        runs = zip(starts, [*starts[1:], len(laws)], strict=True)
        backorder_laws = np.concatenate(
            [tables.backorder_laws(laws[start].law, levels[start:stop]) for start, stop in runs]
        )
        for retailer in retailers:
            costs += tables.least_retailer_costs(retailer, backorder_laws, [select_columns], errors)[0]
    return tables.lower_bounds(costs, errors)[:, None]


def _two_parameter_bounds(instance: Instance, levels: range, target: Fraction) -> Floats:
    """Return lower bounds on the least cost under the two-parameter policy, in units of `cost_scale`.

    That unit is the largest holding or backlog cost. The least cost is the total at the retailers' best levels with
    fill rates of at least `target`. There is a row for each S_0 in `levels`, and column d is for the order-up-to level
    R = S_0 + M - 1 - d. The costs are linear in the law of the position, so they are tabulated by position, and then
    averaged.
    """
    demand = instance.warehouse.demand
    moq = instance.warehouse.moq
    rules = [Rule(moq, 0, moq - 1 - depth) for depth in range(distinct_depths(demand, moq))]
    laws = [float_law(demand, rule) for rule in track(rules, "laws")]
    law_matrix = _flushed(np.array([law.law for law in laws]))
    errors = np.array([law.error for law in laws])
    tables = _BlockTables(instance, range(levels[0], levels[-1] + moq), moq, target)

    def mean_by_rule(table: Floats) -> Floats:
        """Return the mean of a `table` by warehouse position, with a row for each S_0 and a column for each R.

        Each mean is under the stationary law of the position, given S_0 and the order-up-to level R.
        """
        windows = np.lib.stride_tricks.sliding_window_view(_flushed(table), moq)
        return np.ascontiguousarray(windows) @ law_matrix.T

    def average_at_level(row: int, table: Floats, columns: slice) -> Floats:
        """Return the means of some `columns` of a `table` by position, at S_0 = levels[row], with a row for each R.

        Each mean is under the stationary law of the warehouse's position, given S_0 and the order-up-to level R.
        """
        return law_matrix @ table[row : row + moq, columns]

    costs = mean_by_rule(tables.warehouse_costs) + tables.target_penalties(mean_by_rule(tables.fill_rates), errors)
    retailers = _stocking_retailers(instance, target)
    if target == 1:
        lowest_states = np.add.outer(levels, _lowest_recurrent_states(instance, rules))
        costs += tables.full_service_costs(lowest_states, mean_by_rule)
    elif retailers:
        backorder_laws = tables.backorder_laws(np.ones(1), tables.positions)  # given each value of Y
        averages = [partial(average_at_level, row) for row in range(len(levels))]
        for retailer in track(retailers, "screening"):
            costs += tables.least_retailer_costs(retailer, backorder_laws, averages, errors)
    return tables.lower_bounds(costs, errors)


@float_work()
def floors(instance: Instance, levels: range, target: Fraction = Fraction(0)) -> Floats:
    """Return proven float64 lower bounds on the total cost at the retailers' best levels, with a row for each S_0.

    They are in units of `cost_scale`, the largest holding or backlog cost, and infinite where a single installation
    certainly misses the fill-rate `target`. There is one column, unless the policy has a free order-up-to level R. Then
    column d is for R = S_0 + M - 1 - d, and the last column serves all lower R too.
    """
    screen = _two_parameter_bounds if POLICIES[instance.warehouse.policy].has_own_reset else _one_parameter_bounds
    with working_precision(INPUT_BITS):
        starts = track(range(0, len(levels), BLOCK), "levels")
        return np.concatenate([screen(instance, levels[start : start + BLOCK], target) for start in starts])


def require_searchable(instance: Instance, levels: range | None = None, target: Fraction = Fraction(0)) -> None:
    """Raise InputError if M, or the estimated work, is past the limit for a search of the two-parameter policy.

    That policy chooses an order-up-to level R as well as S_0. `levels` are the S_0 to be searched. By default they run
    from -M+1 to the far tail of the lead-time demand.
    """
    warehouse = instance.warehouse
    moq = warehouse.moq
    reach = warehouse.lead_time_demand.cut(TAIL_BITS)
    where = f"{instance.source}: {site_field(instance, 0)}"
    if moq > limits.SEARCH_MOQ:
        raise InputError(f"{where}.moq: {moq} is past the two-parameter search's limit of {limits.SEARCH_MOQ}")
    levels = levels or range(1 - moq, reach)
    backorder_count = max(reach - levels[0], 0) + 1
    depths = distinct_depths(warehouse.demand, moq)
    retailers = _stocking_retailers(instance, target)
    columns = 1 + sum(_guess_level_count(instance, retailer, levels[0], target) for retailer in retailers)
    positions = len(levels) + moq * (1 + len(levels) // BLOCK)
    law_work = depths**4  # a linear solve for each depth
    column_work = len(levels) * depths * moq + positions * backorder_count  # to average a column, and to tabulate it
    table_count = 2 if target else 1  # the costs, and the fill rates
    if law_work + column_work * columns * table_count > limits.SEARCH_WORK:
        raise InputError(
            f"{where}: with this moq and demand, the two-parameter search would take more than "
            f"{limits.SEARCH_WORK} multiplications, the limit"
        )
