"""What a wrong reading is: a change of some steps on the way to a cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.instance import Instance

Array = Any  # NumPy's, of float64


def _same(value: Any) -> Any:
    return value


def jointly(times: Array, joint: Array, charges: Array) -> Array:
    """The mean of a charge by T_0 and R_0 at each position, given the law of T_0 and their joint law."""
    return (joint * charges).sum(axis=(1, 2))


class Steps(NamedTuple):
    """How an implementation works. The defaults, and None, are the right ways."""

    demand: Callable[[Instance], Instance] = _same  # the system whose demand it assumes
    rule: Callable[[Instance], Instance] = _same  # the system whose orders it follows
    matrix: Callable[[Instance], list[list[Any]]] | None = None
    law: Callable[[Instance], Sequence[Any]] | None = None  # in place of solving its matrix
    layout: Callable[[Array], Array] | None = None  # of the matrix or the law as it reports them
    lead_times: Callable[[Instance], list[Instance]] | None = None  # the systems that it may take the case for
    method: type[LeadTimeDemand] | None = None  # in place of the lead-time-demand formula
    charges: Callable[..., Array] | None = None  # a unit's cost by its delay and R_0, at positions > 0
    joint: Callable[[Array], Array] = _same  # the law of T_0 and R_0 there
    pairing: Callable[[Array, Array, Array], Array] = jointly  # the mean of the one under the other
    above_zero: Callable[..., Array] | None = None  # in place of those three
    waiting_charges: Callable[[Array], Array] = _same  # the like, at positions <= 0
    waiting: Callable[[Any], list[Array]] | None = None
    waiting_pairing: Callable[[Any], list[Array]] | None = None
    surcharge: Callable[[Instance], float] | None = None  # added to the total

    def system(self, instance: Instance) -> Instance:
        """The system whose chain it solves."""
        return self.rule(self.demand(instance))


RIGHT = Steps()
ABOVE_ZERO = ("charges", "joint", "pairing", "above_zero")
WAITING = ("waiting_charges", "waiting", "waiting_pairing")


class Change(NamedTuple):
    """One of the steps is done `how`, in the instances `where` that makes a difference."""

    step: str
    how: Any
    where: Callable[[Instance], bool] = bool


Way = tuple[Change, ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """`variants` are the ways in which one can make this mistake, the likeliest first. It starts at `stage`."""

    id: str
    description: str
    stage: str
    variants: Sequence[Way]

    @property
    def is_in_scheme(self) -> bool:
        """Whether it changes a unit's cost by positions, which takes longest to predict."""
        return any(change.step in ABOVE_ZERO + WAITING for way in self.variants for change in way)


def has_retailers(instance: Instance) -> bool:
    return bool(instance.retailers)
