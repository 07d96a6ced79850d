"""The known wrong readings, in the order in which they are named."""

from . import chains, position_scheme, systems
from .reading import Reading

# The corpus flags the cases that hunt each of these, so one that joins them must not show in a released case.
READINGS = (
    *(position_scheme.EQ_8, chains.TRANSITION, position_scheme.MIRRORED, position_scheme.EQ_13),
    *(chains.S_POLICY, chains.REUSED_LAW, *systems.LEAD_TIMES, systems.TRANSIT, systems.LOCAL_SEARCH),
    systems.POISSON,
)
ALL_READINGS = (
    *(*READINGS, position_scheme.EQ_11, position_scheme.EQ_12, position_scheme.NO_WAITING),
    *(systems.MEAN_DELAY, chains.TRANSPOSED, chains.DESCENDING),
)

# Whoever follows the paper to the letter makes the first three together, and may make the others.
WHOLE_PAPER = (position_scheme.EQ_8, chains.TRANSITION, position_scheme.MIRRORED)
PAPER = (*WHOLE_PAPER, position_scheme.EQ_11, position_scheme.EQ_12)
AS_PRINTED = Reading("as-printed", "the whole paper as printed", "transition", [])
