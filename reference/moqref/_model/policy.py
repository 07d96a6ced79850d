"""The warehouse's policies. Each is a way to choose the level R of one ordering rule."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    """Below S_0 = `level`, order up to R = `reset`, and at least M."""

    moq: int
    level: int
    reset: int

    def order(self, position: int) -> int:
        return max(self.moq, self.reset - position) if position < self.level else 0

    def after_order(self, position: int) -> int:
        return position + self.order(position)

    @property
    def states(self) -> range:
        """The positions after ordering."""
        return range(self.level, max(self.level + self.moq - 1, self.reset) + 1)

    @property
    def deepest(self) -> int:
        """The position from which down every order ends at R."""
        return min(self.level - 1, self.reset - self.moq)


@dataclass(frozen=True)
class Policy:
    """`levels` are the keys that an instance sets, and `reset` gives R from their values.

    `flag` marks the policy's cases in a fixture.
    """

    name: str
    title: str
    levels: tuple[str, ...]
    reset: Callable[..., int]
    flag: str | None

    @property
    def has_own_reset(self) -> bool:
        return "order_up_to" in self.levels


POLICIES = {
    policy.name: policy
    for policy in (
        Policy("refined", "refined policy", ("base_stock",), lambda level: max(level, 0), None),
        Policy("s", "S policy", ("base_stock",), lambda level: level, "s-policy"),
        Policy(
            "two-parameter",
            "two-parameter policy",
            ("base_stock", "order_up_to"),
            lambda _level, reset: reset,
            "two-parameter",
        ),
    )
}
LEVELS = tuple(dict.fromkeys(key for policy in POLICIES.values() for key in policy.levels))


def regime(level: int, moq: int) -> str:
    """Where S_0 lies against the edge -M+1, and against zero."""
    if level <= 1 - moq:
        return "edge" if level == 1 - moq else "below-edge"
    return "negative" if level < 0 else "non-negative"
