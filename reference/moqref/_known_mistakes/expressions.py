"""The former home of the readings in `position_scheme`."""

from .position_scheme import (
    Replacements,
    as_printed,
    eq13_everywhere,
    no_waiting_below_level,
    strict_thinning,
    unnormalised_earlier,
    unnormalised_last,
)

__all__ = [
    "Replacements",
    "as_printed",
    "eq13_everywhere",
    "no_waiting_below_level",
    "strict_thinning",
    "unnormalised_earlier",
    "unnormalised_last",
]
