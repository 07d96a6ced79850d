"""The lists of known wrong readings, in the order in which a diagnosis names them."""

from . import chains, position_scheme, systems
from .reading import Reading

# The corpus flags the cases that expose each of these. Released cases never change, so a reading may only join this
# list if no released case exposes it.
READINGS = (
    position_scheme.EQ_8,
    chains.TRANSITION,
    position_scheme.MIRRORED,
    position_scheme.EQ_13,
    chains.S_POLICY_FOR_REFINED,
    chains.REUSED_LAW,
    *systems.LEAD_TIMES,
    systems.TRANSIT,
    systems.LOCAL_SEARCH,
    systems.POISSON,
)
# A diagnosis tries all of these.
ALL_READINGS = (
    *READINGS,
    position_scheme.EQ_11,
    position_scheme.EQ_12,
    position_scheme.NO_WAITING,
    systems.MEAN_DELAY,
    chains.TRANSPOSED,
    chains.DESCENDING,
)

# Whoever follows the paper to the letter makes these three mistakes together, which a diagnosis then calls AS_PRINTED.
AS_PRINTED_PARTS = (position_scheme.EQ_8, chains.TRANSITION, position_scheme.MIRRORED)
AS_PRINTED = Reading("as-printed", "the whole paper as printed", "transition", [])
# Such a reader may also copy the misprints of Eqs. (11) and (12).
PAPER_MISTAKES = (*AS_PRINTED_PARTS, position_scheme.EQ_11, position_scheme.EQ_12)
