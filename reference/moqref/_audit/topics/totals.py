"""Section 5: from one unit to the long run. Eq. (2). The truth is the other derivation, by lead-time demand."""

from flint import arb

from moqref._audit.costs import EFFECT, against
from moqref._audit.entries import Figure, Gap, Only, Statement, claim, formula
from moqref._audit.paths import ZERO, Paths
from moqref._audit.proofs.chains import Proof, Prover
from moqref._engines.arithmetic.precision import ball
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input.shorthand import system
from moqref._model.instance import Instance
from moqref_derivations import FORMULAS
from moqref_derivations.symbols import demand_cut

from .backorders import STOCKED
from .lead_time import stock_after

_IDLE = system((3, 0, 1, 1), (2, 0, 1, 9, 4), (0, 0, 1, 9, 1))


def _has_demand(x: Instance) -> bool:
    return bool(x.retailers) and all(retailer.demand_rate and retailer.level >= 0 for retailer in x.retailers)


def _with_idle_retailer() -> list[arb]:
    return against(ball_model(_IDLE).function((), FORMULAS["eq-2"].printed)(), Paths(_IDLE).measures["total_cost"])


_WITH_IDLE = Figure(
    "The cost at M = 3, S_0 = 1 with retailers (λ, S) = (2, 4) and (0, 1), no lead times, h = 1 and p = 9",
    EFFECT,
    _with_idle_retailer,
)


def _regrouped(prover: Prover) -> Proof:
    printed, evaluated = (prover.prove("eq-2", form) for form in (FORMULAS["eq-2"].stated, FORMULAS["eq-2"].expression))
    return Proof(printed.holds and evaluated.holds, printed.given | evaluated.given)


formula(
    "eq-2",
    lambda s: s.measures["total_cost"],
    only=Only(_has_demand, "there are retailers, each with demand and S_i ≥ 0"),
    fault="It misses the stock of a retailer without demand, who orders no unit.",
    note="Otherwise it holds, with the corrected C.",
    correction="Add h_i S_i for each retailer with λ_i = 0.",
    gap=Gap(_WITH_IDLE, "The formula position-total fills the gap.", "position-total"),
    effect=_WITH_IDLE,
)
claim(
    "eq-2-regrouped",
    "Eq. (2) is the sum of ρ(p) C(p) over all positions, for any C",
    Statement(proof=_regrouped),
    source="moqref",
)
formula("position-total", lambda s: s.measures["total_cost"], only=STOCKED)
formula("position-on-hand", lambda s, i: s.measure("on_hand", i), only=STOCKED)
formula("position-backorders", lambda s, i: s.measure("backorders", i), only=STOCKED)
formula("position-fill-rate", lambda s, i: s.measure("fill_rate", i), only=STOCKED)


def _delivered(s: Paths, lag: int, r: int) -> arb:
    """The units leave in the order of the demands. From position y, those up to number y have left L_0 periods on."""
    periods = s.warehouse.lead_time + 1
    return s.mean(lambda y: sum((s.demand(0, lag, d) * s.below(0, periods, y + r - d + 1) for d in range(r + 1)), ZERO))


formula("delivered", _delivered, longest=6)
formula("undelivered", lambda s, lag, r: 1 - _delivered(s, lag, r), longest=6)
formula("stock-by-units", stock_after, longest=6)
formula("dead-stock", lambda s, i: 0 if s.sites[i].demand_rate else s.measure("on_hand", i), scales=True)


def _next_positions(s: Paths, i: int) -> arb:
    """The retailer's cost at the first positions that the sum leaves out. Each is far smaller than the one before."""
    model, share = ball_model(s.instance), ball(s.sites[i].demand_rate / s.warehouse.demand_rate)
    first = min(s.warehouse.level, 0) - model.function((), demand_cut(1), "whole")() - 1
    return share * sum((model["position-rate"](p) * model["eq-8"](i, p) for p in range(first, first - 4, -1)), ZERO)


formula("cost-left", _next_positions, is_bound=True, only=STOCKED)
