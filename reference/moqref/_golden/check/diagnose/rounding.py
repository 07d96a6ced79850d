"""How many digits the replies were printed to, and so how far a right value can be from ours."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from moqref._golden.check.compare.places import Entry

_FEWEST = 3  # with fewer digits than this, a value such as 0.5 is taken to be exact


@dataclass(frozen=True)
class Printing:
    """The most significant `digits` and the most `decimals` of any value: a format drops zeros, but adds none."""

    digits: int
    decimals: int

    @classmethod
    def of(cls, values: Iterable[Decimal]) -> "Printing":
        shapes = {(len(value.as_tuple().digits), value.adjusted()) for value in values if value}
        # A fixed format may give way to exponents for tiny values.
        decimals = [digits - 1 - size for digits, size in shapes if size >= -4]
        return cls(max((digits for digits, _ in shapes), default=0), max(decimals, default=1000))

    def slack(self, value: Decimal) -> Decimal:
        """Half a unit in the last place that was printed."""
        if self.digits < _FEWEST:
            return Decimal(0)
        last = -self.decimals
        if value:
            own = value.adjusted() + 1 - len(value.as_tuple().digits)
            last = min(max(last, value.adjusted() + 1 - self.digits), own)
        return Decimal((0, (5,), min(last, 0) - 1))


def printings(entries: Iterable[Entry]) -> dict[str, Printing]:
    """By quantity. One whose values are all short, as 0.125 is, is taken to be printed like the rest."""
    values = defaultdict(list)
    for entry in entries:
        if entry.given is not None and entry.listed and not entry.is_fraction:
            values[entry.place.quantity].append(entry.given)
    own = {quantity: Printing.of(numbers) for quantity, numbers in values.items()}
    longest = max(own.values(), key=lambda printing: printing.digits, default=Printing(0, 0))
    return {quantity: printing if printing.digits > _FEWEST else longest for quantity, printing in own.items()}
