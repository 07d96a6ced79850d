"""The warehouse's policies. Each is a way to choose the level R of one ordering rule.

To add a policy, enter it in `POLICIES`. Other code asks a `Policy` what it needs to know, and never tests its name.
Only R is written again, in the formula record `reset` and in the simulator, so that those two can check it.
"""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    """The ordering rule: at a position below S_0 = `level`, order up to R = `reset`, and at least M = `moq` units.

    A position is the warehouse's inventory position: its stock on hand and on order, less its backorders.
    """

    moq: int
    level: int
    reset: int

    def order(self, position: int) -> int:
        """Return the number of units that are ordered at this inventory position, which is 0 from S_0 up."""
        return max(self.moq, self.reset - position) if position < self.level else 0

    def after_order(self, position: int) -> int:
        """Return the inventory position once the order at this position has been placed."""
        return position + self.order(position)

    @property
    def states(self) -> range:
        """Return the positions that are possible after ordering: S_0 to max(S_0 + M - 1, R)."""
        return range(self.level, max(self.level + self.moq - 1, self.reset) + 1)

    @property
    def deepest(self) -> int:
        """Return min(S_0 - 1, R - M). At this position, and at every lower one, an order is placed and ends at R."""
        return min(self.level - 1, self.reset - self.moq)


@dataclass(frozen=True)
class Policy:
    """A family of ordering rules, with all that other code asks about it.

    Each rule orders when the warehouse's position is below S_0, up to a position R and at least M units. The policy
    says what R is: max(S_0, 0) for the refined policy, S_0 for the S policy, and a free choice for the two-parameter
    one.

    Attributes:
        name: What an instance calls the policy.
        title: What a sentence calls it.
        label: What the head of a table's row or column calls it.
        levels: The keys of the levels that an instance sets.
        reset: The function that gives R from the values of those levels.
        flag: The flag that marks the policy's cases in a fixture, if there is one.
        is_refined: Whether it is the paper's refined policy. The formulas then set R = max(S_0, 0) themselves.
    """

    name: str
    title: str
    label: str
    levels: tuple[str, ...]
    reset: Callable[..., int]
    flag: str | None
    is_refined: bool = False

    @property
    def has_own_reset(self) -> bool:
        """Return whether R is a level of its own, `order_up_to`, and does not follow from S_0."""
        return "order_up_to" in self.levels


REFINED = Policy(
    name="refined",
    title="refined policy",
    label="refined",
    levels=("base_stock",),
    reset=lambda level: max(level, 0),
    flag=None,
    is_refined=True,
)
S_POLICY = Policy(
    name="s",
    title="S policy",
    label="S policy",
    levels=("base_stock",),
    reset=lambda level: level,
    flag="s-policy",
)
# Every rule of the other policies is one of this policy's too.
TWO_PARAMETER = Policy(
    name="two-parameter",
    title="two-parameter policy",
    label="two-parameter",
    levels=("base_stock", "order_up_to"),
    reset=lambda _level, reset: reset,
    flag="two-parameter",
)

POLICIES = {policy.name: policy for policy in (REFINED, S_POLICY, TWO_PARAMETER)}
PAPERS_POLICIES = (REFINED, S_POLICY)
LEVELS = tuple(dict.fromkeys(key for policy in POLICIES.values() for key in policy.levels))


def regime(level: int, moq: int) -> str:
    """Return the name of the range in which the warehouse's base-stock level S_0 = `level` lies, for M = `moq`.

    It is "below-edge" if S_0 < -M + 1, "edge" if S_0 = -M + 1, "negative" if -M + 1 < S_0 < 0, or else "non-negative".
    """
    edge = 1 - moq
    if level < edge:
        return "below-edge"
    if level == edge:
        return "edge"
    return "negative" if level < 0 else "non-negative"
