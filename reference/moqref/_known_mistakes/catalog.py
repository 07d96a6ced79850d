"""Each known wrong reading, and the ways in which one can make it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple


class Way(NamedTuple):
    """The mistakes of an implementation. `Way()` makes none."""

    transition: str = ""  # where (a - b)^+ is used: everywhere, or where printed
    layout: str = ""  # of the reported matrix or law alone
    s_policy: bool = False
    reused_law: bool = False
    lead_times: tuple[int, int] = (0, 0)  # periods added at the warehouse, and at the retailers
    independent: str = ""  # where the delay and T_i are taken so: everywhere, or above zero
    waiting: tuple[str, ...] = ()  # the laws of T_0 and R_0 at positions <= 0
    strict_thinning: bool = False
    weighting: str = ""  # the stray factors of Eq. (12)
    transit: tuple[bool, ...] = ()
    local_search: bool = False
    mean_delay: bool = False


RIGHT = Way()


def combined(ways: Sequence[Way]) -> Way | None:
    """All of these mistakes at once. None if two of them are different ways to do one thing."""
    changes = [(k, value) for way in ways for k, value in way._asdict().items() if value != getattr(RIGHT, k)]
    return RIGHT._replace(**dict(changes)) if len(dict(changes)) == len(changes) else None


@dataclass(frozen=True, eq=False)
class Reading:
    """`variants` are the ways in which one can make this mistake, the likeliest first. It starts at `stage`."""

    id: str
    description: str
    stage: str
    variants: Sequence[Way]
    task: str = "evaluate"


# What a reader makes of Eqs. (5) to (7): how their mass is mended, whether they are used at S_0 = 0 too, as the
# paper says, and which R_0 fills the paper's gap.
_PRINTED_WAITING = product(
    ("as printed", "divided by rho", "scaled to one", "rest at once", "first term only"),
    ("from zero", "below zero"),
    ("minus the position", "none"),
)
_WAITING = (("numbering",), ("delay",), *_PRINTED_WAITING)

# The corpus flags the cases that hunt each of these, so a reading that joins them changes released files.
READINGS = (
    Reading(
        "eq-8",
        "Eq. (8) as printed, which takes the delay and T_i as independent",
        "retailer_cost",
        [Way(independent="everywhere"), Way(independent="above zero")],
    ),
    Reading(
        "transition",
        "the transition probabilities as printed, with P(D = (a−b)⁺) for P(D = a−b)",
        "transition",
        [Way(transition="everywhere"), Way(transition="where printed")],
    ),
    Reading(
        "mirrored-positions",
        "mirrored positions, as in Eqs. (5) to (7), where position 0 serves the oldest backorder and not the newest",
        "retailer_cost",
        [Way(waiting=how) for how in _WAITING],
    ),
    Reading(
        "eq-13",
        "Eq. (13) used at T0 ≤ −2, where the demands that trigger the order also drive T_i",
        "retailer_cost",
        [Way(waiting=("eq-13",))],
    ),
    Reading("s-policy", "the S policy in place of the refined one", "transition", [Way(s_policy=True)]),
    Reading(
        "reused-law",
        "the stationary law α of S ≥ 0 reused below zero, where each S has its own",
        "stationary",
        [Way(reused_law=True)],
    ),
    *(
        Reading(f"{name}-{size}", f"{which} off by one: one period too {size}", stage, [Way(lead_times=changes)])
        for size, step in (("long", 1), ("short", -1))
        for name, which, stage, changes in (
            ("warehouse-lead-time", "the warehouse's lead time", "warehouse_cost", (step, 0)),
            ("retailer-lead-time", "the retailers' lead times", "retailer_cost", (0, step)),
            ("all-lead-times", "every lead time", "warehouse_cost", (step, step)),
        )
    ),
    Reading(
        "transit",
        "a holding cost charged on stock in transit",
        "total",
        [Way(transit=how) for how in product((False, True), repeat=3)],
    ),
    Reading(
        "local-search",
        "a local search over S_0, which stops at a local minimum",
        "total",
        [Way(local_search=True)],
        "optimize",
    ),
)

ALL_READINGS = (
    *READINGS,
    Reading(
        "eq-11",
        "Eq. (11) as printed, whose sum lacks the term r_0 = r_i",
        "retailer_cost",
        [Way(strict_thinning=True)],
    ),
    Reading(
        "eq-12",
        "Eq. (12) as printed, which weights the joint law by P(T_0 = t_0) once more",
        "retailer_cost",
        [Way(weighting="t_0 and its probability"), Way(weighting="its probability")],
    ),
    Reading(
        "no-waiting",
        "T_0 = −1 at every position ≤ 0, although for S_0 < 0 a demand can wait longer for its order",
        "retailer_cost",
        [Way(waiting=("none",))],
    ),
    Reading(
        "mean-delay",
        "METRIC's approximation, which lengthens each retailer's lead time by the mean delay",
        "retailer_cost",
        [Way(mean_delay=True)],
    ),
    Reading(
        "transposed",
        "the matrix transposed: a row must be the state before, and a column the state after",
        "transition",
        [Way(layout="transposed")],
    ),
    Reading(
        "descending-states",
        "the states in descending order: list them ascending, or give their order as warehouse.states",
        "transition",
        [Way(layout="descending")],
    ),
)

# Whoever follows the paper to the letter makes the first three together, and may make the others.
PAPER = ("transition", "eq-8", "mirrored-positions", "eq-11", "eq-12")
AS_PRINTED = Reading("as-printed", "the whole paper as printed", "transition", [])
