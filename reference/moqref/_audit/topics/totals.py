"""The findings on Section 5 and Eq. (2), which go from the cost of one unit to the long-run cost.

Most truths here come from the other way to derive that cost, by lead-time demand.
"""

from flint import arb

from moqref._audit.costs import EFFECT_LABELS, with_percent_error
from moqref._audit.entries import Figure, Gap, Only, Statement, claim, formula
from moqref._audit.paths import ZERO, Paths
from moqref._audit.proofs.chains import Proof, Prover
from moqref._engines.arithmetic.precision import ball
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input.shorthand import system
from moqref._model.instance import Instance
from moqref_derivations import FORMULAS
from moqref_derivations.symbols import demand_cut

from .backorders import NONNEGATIVE_RETAILER_LEVELS
from .lead_time import mean_backorders, mean_on_hand, stock_after, total_cost

_SYSTEM_WITH_IDLE_RETAILER = system((3, 0, 1, 1), (2, 0, 1, 9, 4), (0, 0, 1, 9, 1))

# So many of the omitted positions are added up to test the bound cost-left. Each costs far less than the one before.
_OMITTED_POSITIONS_ADDED = 4


def _is_covered_by_eq_2(instance: Instance) -> bool:
    """Return whether the instance has retailers, and each of them has λ_i > 0 and S_i ≥ 0."""
    if not instance.retailers:
        return False
    return all(retailer.demand_rate and retailer.level >= 0 for retailer in instance.retailers)


def _costs_with_idle_retailer() -> list[arb]:
    """Return the cost by Eq. (2) as printed, the true cost and the error in per cent, where a retailer has λ_i = 0."""
    printed_cost = ball_model(_SYSTEM_WITH_IDLE_RETAILER).function((), FORMULAS["eq-2"].printed)()
    true_cost = total_cost(Paths(_SYSTEM_WITH_IDLE_RETAILER))
    return with_percent_error(printed_cost, true_cost)


_IDLE_RETAILER_FIGURE = Figure(
    "The cost at M = 3, S_0 = 1 with retailers (λ, S) = (2, 4) and (0, 1), no lead times, h = 1 and p = 9",
    EFFECT_LABELS,
    _costs_with_idle_retailer,
)


def _prove_eq_2_regrouped(prover: Prover) -> Proof:
    """Return the result of proving that Eq. (2) equals Σ_p ρ(p) C(p), with ρ(p) the units per period at position p.

    C(p) is the mean cost of a unit with P_0 = p. Both of moqref's forms of Eq. (2) must be proved: the one that it
    states, and the one that it evaluates.
    """
    record = FORMULAS["eq-2"]
    stated = prover.prove("eq-2", record.stated)
    evaluated = prover.prove("eq-2", record.expression)
    return Proof(stated.holds and evaluated.holds, stated.given | evaluated.given)


def _fill_rate(paths: Paths, i: int) -> arb:
    """Return the long-run fraction of the demand at installation i that is met at once, by lead-time demand.

    That method takes means over the demand of the lead times, and does not use the paper's costs per unit.
    """
    return paths.measure("fill_rate", i)


formula(
    "eq-2",
    total_cost,
    only=Only(_is_covered_by_eq_2, "there are retailers, each with demand and S_i ≥ 0"),
    fault="It misses the stock of a retailer without demand, who orders no unit.",
    note="Otherwise it holds, with the corrected C.",
    correction="Add h_i S_i for each retailer with λ_i = 0.",
    gap=Gap(_IDLE_RETAILER_FIGURE, "The formula position-total fills the gap.", "position-total"),
    effect=_IDLE_RETAILER_FIGURE,
)
claim(
    "eq-2-regrouped",
    "Eq. (2) is the sum of ρ(p) C(p) over all positions, for any C",
    Statement(proof=_prove_eq_2_regrouped),
    source="moqref",
)
formula("position-total", total_cost, only=NONNEGATIVE_RETAILER_LEVELS)
formula("position-on-hand", mean_on_hand, only=NONNEGATIVE_RETAILER_LEVELS)
formula("position-backorders", mean_backorders, only=NONNEGATIVE_RETAILER_LEVELS)
formula("position-fill-rate", _fill_rate, only=NONNEGATIVE_RETAILER_LEVELS)


def _delivered(paths: Paths, lag: int, r: int) -> arb:
    """Return the probability that the unit for the demand that r others have followed has reached its retailer.

    That demand is the (r + 1)-th most recent in the whole system at the end of a period. A unit travels for `lag`
    periods after it leaves the warehouse, and units leave in the order of the demands. So this is P(B_0 + D_0^lag ≤ r),
    where B_0 = (D_0^(L_0+1) − Y)^+ is the warehouse's backorders `lag` periods ago.
    """
    periods = paths.warehouse.lead_time + 1

    def given_position(y: int) -> arb:
        """Return P(B_0 + D_0^lag ≤ r | Y = y), where B_0 = (D_0^(L_0+1) − Y)^+ is independent of D_0^lag."""
        return sum((paths.demand(0, lag, d) * paths.below(0, periods, y + r - d + 1) for d in range(r + 1)), ZERO)

    return paths.mean(given_position)


def _undelivered(paths: Paths, lag: int, r: int) -> arb:
    """Return the probability that the unit for the demand that r others have followed has not reached its retailer.

    That demand is the (r + 1)-th most recent in the whole system at the end of a period. A unit travels for `lag`
    periods after it leaves the warehouse.
    """
    return 1 - _delivered(paths, lag, r)


def _dead_stock(paths: Paths, i: int) -> arb | int:
    """Return the stock that retailer i keeps for ever if it has no demand, and 0 if it has demand."""
    if paths.sites[i].demand_rate:
        return 0
    return mean_on_hand(paths, i)


formula("delivered", _delivered, longest=6)
formula("undelivered", _undelivered, longest=6)
formula("stock-by-units", stock_after, longest=6)
formula("dead-stock", _dead_stock, scales=True)


def _cost_at_first_omitted_positions(paths: Paths, i: int) -> arb:
    """Return retailer i's cost per period from the first few positions that the truncated sum of Eq. (2) leaves out.

    moqref stops that infinite sum at a very low position P_0, and these are the four just below it. The cost is
    (λ_i/λ_0) Σ ρ(p) Π_i(p, S_i) over those positions p, where ρ(p) is the units per period that are ordered at p. The
    formula cost-left bounds the cost from all omitted positions, so it must be at least this.
    """
    model = ball_model(paths.instance)
    share = ball(paths.sites[i].demand_rate / paths.warehouse.demand_rate)
    largest_demand = model.function((), demand_cut(1), "whole")()
    first_omitted = min(paths.warehouse.level, 0) - largest_demand - 1
    positions = range(first_omitted, first_omitted - _OMITTED_POSITIONS_ADDED, -1)
    return share * sum((model["position-rate"](p) * model["eq-8"](i, p) for p in positions), ZERO)


formula("cost-left", _cost_at_first_omitted_positions, is_bound=True, only=NONNEGATIVE_RETAILER_LEVELS)
