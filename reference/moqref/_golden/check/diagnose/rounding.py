"""How many digits the replies were printed with, and so how far rounding alone can move a right value."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from moqref._golden.check.compare.places import Entry

_FEWEST_DIGITS = 3  # if no value has this many digits, values such as 0.5 are taken to be exact and not rounded
_LEAST_FIXED_EXPONENT = -4  # below 1e-4, formats such as %g change to exponents
_UNLIMITED_DECIMALS = 1000  # more than any value has, for when nothing shows a limit


@dataclass(frozen=True)
class PrintedPrecision:
    """The precision with which a program prints a quantity, as inferred from the values that it printed.

    `digits` is the most significant digits of any value, and `decimals` the most places after the point. The most
    counts, because a format may drop trailing zeros, but never prints more than its precision.
    """

    digits: int
    decimals: int

    @classmethod
    def from_values(cls, values: Iterable[Decimal]) -> "PrintedPrecision":
        """Return the precision that the printed `values` show. Zeros are ignored, and so are tiny values' decimals."""
        shapes = {(len(value.as_tuple().digits), value.adjusted()) for value in values if value}
        digit_counts = [digits for digits, _ in shapes]
        decimal_counts = [digits - 1 - exponent for digits, exponent in shapes if exponent >= _LEAST_FIXED_EXPONENT]
        return cls(max(digit_counts, default=0), max(decimal_counts, default=_UNLIMITED_DECIMALS))

    def rounding_error(self, value: Decimal) -> Decimal:
        """Return the most by which printing can have changed `value`: half a unit in the last place of the format.

        It is at most 0.5. It is zero if the values have so few digits that they are taken to be exact.
        """
        if self.digits < _FEWEST_DIGITS:
            return Decimal(0)
        last_place = -self.decimals  # as a power of ten
        if value:
            last_significant_place = value.adjusted() + 1 - self.digits
            last_written_place = value.adjusted() + 1 - len(value.as_tuple().digits)
            last_place = min(max(last_place, last_significant_place), last_written_place)
        return Decimal((0, (5,), min(last_place, 0) - 1))


def printed_precisions(entries: Iterable[Entry]) -> dict[str, PrintedPrecision]:
    """Return, for each quantity, the precision with which its decimal values among `entries` were printed.

    An entry is one value from a tested program, and a quantity is a path such as "total_cost". A precision is a number
    of significant digits and of decimal places. A quantity whose values are all short, as 0.125 is, is taken to be
    printed like the one with the most digits.
    """
    values = defaultdict(list)
    for entry in entries:
        if entry.given is not None and entry.listed and not entry.is_fraction:
            values[entry.place.quantity].append(entry.given)
    precisions = {quantity: PrintedPrecision.from_values(numbers) for quantity, numbers in values.items()}
    longest = max(precisions.values(), key=lambda precision: precision.digits, default=PrintedPrecision(0, 0))
    return {
        quantity: precision if precision.digits > _FEWEST_DIGITS else longest
        for quantity, precision in precisions.items()
    }
