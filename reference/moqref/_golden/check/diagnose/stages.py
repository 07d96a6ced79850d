"""The stages of the position scheme: what each reports, what it rests on, and its formula."""

from dataclasses import dataclass
from functools import cached_property

from moqref._mistakes.quantities import (
    LAW,
    MATRIX,
    MEASURES,
    ORDERS,
    RATES,
    RETAILER_COSTS,
    SHARES,
    TOTAL,
    UNIT_COST,
    WAREHOUSE_COST,
)


@dataclass(frozen=True, eq=False)
class Stage:
    """One stage in computing the total cost by positions, such as the transition matrix or the unit cost.

    `quantities` are the dotted paths at which a reply reports it. `needs` names the stages whose values its formula
    takes directly. `formula` is that formula as it is shown to the user, and `formula_id` is the id of its record.
    """

    name: str
    title: str
    quantities: tuple[str, ...]
    needs: tuple[str, ...]
    formula: str
    formula_id: str

    @cached_property
    def inputs(self) -> list["Stage"]:
        """Return all the earlier stages that this one depends on, directly or through others, in their order."""
        needed = [stage for stage in STAGES if stage.name in self.needs]
        dependencies = set(needed).union(*(stage.inputs for stage in needed))
        return [stage for stage in STAGES if stage in dependencies]

    @property
    def derive_command(self) -> str:
        """Return the command line that prints the derivation of this stage's formula."""
        return f"moqref derive --formula {self.formula_id}"

    @property
    def table(self) -> str:
        """Return the path of the table that a case must have for this stage to be compared, such as "positions"."""
        quantity = self.quantities[0]
        return "positions" if quantity.startswith("positions.") else quantity.removesuffix(".probability")


STAGES = (
    Stage(
        "transition",
        "the transition matrix",
        (MATRIX,),
        (),
        "f(a, b) = Σ P(D = d) over the d with a − d + q(a − d) = b, where q(x) is the order at position x",
        "transition-matrix",
    ),
    Stage(
        "stationary", "the stationary law α", (LAW,), ("transition",), "α(b) = Σ_a α(a) f(a, b), and Σ α = 1", "eq-1"
    ),
    Stage(
        "orders",
        "the law of (Y, Q)",
        (ORDERS,),
        ("stationary",),
        "P(Y = y, Q = q) = Σ_a α(a) P(D = a − y + q) if the order at position y − q is q, and else 0",
        "law-y-q",
    ),
    Stage(
        "position_rates",
        "the units per period ρ",
        (RATES, SHARES),
        ("orders",),
        "ρ(p) = Σ P(Y = y, Q = q) over y − q < p ≤ y, and P(P_0 = p) = ρ(p) / λ_0",
        "position-rate",
    ),
    Stage(
        "warehouse_cost",
        "the warehouse's cost V",
        (WAREHOUSE_COST,),
        (),
        "V(p) = h_0 E[(T_0 − L_0)⁺ | P_0 = p]",
        "eq-3",
    ),
    Stage(
        "retailer_cost",
        "the retailer's cost Π_i",
        (RETAILER_COSTS,),
        ("position_rates",),
        "Π_i(p) = E[h_i (T_i − L_i − Δ)⁺ + p_i (L_i + Δ − T_i)⁺ | P_0 = p], over the joint law of the delay Δ and T_i",
        "eq-8",
    ),
    Stage(
        "unit_cost",
        "the unit cost C",
        (UNIT_COST,),
        ("warehouse_cost", "retailer_cost"),
        "C(p) = V(p) + Σ_i (λ_i / λ_0) Π_i(p); a single installation adds its backlog cost times E[Δ | P_0 = p]",
        "unit-cost-any",
    ),
    Stage(
        "total",
        "the total cost",
        (TOTAL,),
        ("unit_cost",),
        "L = Σ_p ρ(p) C(p), plus h_i S_i for each retailer without demand",
        "position-total",
    ),
)
# The total cost is not computed from the measures of stock and service, so they are not among the STAGES. Known
# readings are still tried on them.
SERVICE = Stage("service", "stock and service", MEASURES, ("stationary",), "", "on-hand")
