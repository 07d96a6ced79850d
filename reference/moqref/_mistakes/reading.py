"""What a wrong reading is: a replacement of some of the steps by which a program computes a cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.instance import Instance

Array = Any  # a NumPy array of float64


def _unchanged(value: Any) -> Any:
    """Return `value` as it is. This is the default for a step of the computation that a mistake could alter."""
    return value


def _always(instance: Instance) -> bool:
    """Return True. This is the default test of whether a mistake applies to an instance."""
    return True


def has_retailers(instance: Instance) -> bool:
    """Return whether the instance has retailers, and so is not a single installation."""
    return bool(instance.retailers)


def mean_under_joint_law(time_law: Array, joint_law: Array, costs: Array) -> Array:
    """Return a unit's mean cost at each position p: the sum of joint_law[p, t, r] * costs[t, r] over t and r.

    The index t runs over the values of T_0, and r over those of R_0. `time_law`, the law of T_0 alone, is not used:
    it is an argument because the wrong ways to take this mean need it.
    """
    return (joint_law * costs).sum(axis=(1, 2))


class Steps(NamedTuple):
    """How a program under test, which may be mistaken, carries out each step of computing a cost.

    Each field is one step, such as building the transition matrix, and holds the function that the program uses for it.
    A field at its default means that the step is right.
    """

    # Returns the instance with the demand that the program assumes.
    demand: Callable[[Instance], Instance] = _unchanged
    # Returns the instance with the ordering rule that the program follows.
    rule: Callable[[Instance], Instance] = _unchanged
    # Returns the program's transition matrix.
    matrix: Callable[[Instance], list[list[Any]]] | None = None
    # Returns the stationary law that the program uses, in place of solving its matrix.
    law: Callable[[Instance], Sequence[Any]] | None = None
    # Rearranges the matrix or the law as the program reports it.
    layout: Callable[[Array], Array] | None = None
    # Returns the instance with each set of lead times that the program may use.
    lead_times: Callable[[Instance], list[Instance]] | None = None
    # Takes the place of the lead-time-demand formula.
    method: type[LeadTimeDemand] | None = None

    # The next four steps give Pi_i at the positions > 0.
    # Returns a unit's cost given its delay and R_0.
    conditional_costs: Callable[..., Array] | None = None
    # Alters the joint law of T_0 and R_0.
    joint_law: Callable[[Array], Array] = _unchanged
    # Takes the mean of those costs under that law.
    averaging: Callable[[Array, Array, Array], Array] = mean_under_joint_law
    # Takes the place of all three steps above.
    positive_cost: Callable[..., Array] | None = None

    # The next three steps give Pi_i at the positions <= 0.
    # Alters the table of a unit's cost given its delay and R_0.
    nonpositive_conditional_costs: Callable[[Array], Array] = _unchanged
    # Returns the candidates for Pi_i, given a `NonpositiveUnit`.
    nonpositive_cost: Callable[[Any], list[Array]] | None = None
    # The same, for a program that only takes the mean wrongly. `nonpositive_cost` has precedence over it.
    nonpositive_averaging: Callable[[Any], list[Array]] | None = None

    # Returns an amount that the program adds to the total cost.
    surcharge: Callable[[Instance], float] | None = None

    def assumed_instance(self, instance: Instance) -> Instance:
        """Return `instance` with the demand and the ordering rule that the program assumes."""
        return self.rule(self.demand(instance))

    def only(self, *names: str) -> "Steps":
        """Return a copy that keeps the named steps, and has all the other steps right.

        Programs that differ only in steps that do not matter to a result then share one cached result.
        """
        return Steps(**{name: getattr(self, name) for name in names})


RIGHT = Steps()
POSITIVE_STEPS = ("conditional_costs", "joint_law", "averaging", "positive_cost")
NONPOSITIVE_STEPS = ("nonpositive_conditional_costs", "nonpositive_cost", "nonpositive_averaging")
RETAILER_COST_STEPS = POSITIVE_STEPS + NONPOSITIVE_STEPS


class Change(NamedTuple):
    """One wrong step: the field `step` of `Steps` is set to `replacement`, in the instances to which it `applies`."""

    step: str
    replacement: Any
    applies: Callable[[Instance], bool] = _always


# One concrete way to make a mistake, or several mistakes at once. The empty variant is the right computation.
Variant = tuple[Change, ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """A known mistake in implementing the model.

    `stage` names the first stage of the computation at which it shows. `variants` are the concrete ways to make it, the
    likeliest first. Each variant is a tuple of changes, and a change replaces one step of the right computation by a
    wrong one.
    """

    id: str
    description: str
    stage: str
    variants: Sequence[Variant]

    @property
    def changes_retailer_cost_steps(self) -> bool:
        """Return whether some variant replaces a step of computing Pi_i by position. These are slowest to predict."""
        return any(change.step in RETAILER_COST_STEPS for variant in self.variants for change in variant)
