"""Measures and tables as fractions, or as balls that are narrow enough to print. No formula record is used."""

import math
from collections.abc import Collection, Sequence

from moqref._engines.arithmetic.numbers import Numbers
from moqref._engines.arithmetic.precision import enclose, starting_bits, working_precision
from moqref._engines.enclosures.direct_laws import DirectLaws
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.instance import Instance
from moqref._model.measures import MEASURES, Measure
from moqref._results.documents import Document

from .balances import require_balanced
from .tables import Lengths, Tables, with_tables

# The rest of a law is 1 minus its listed entries. It is below 1e-12, so that subtraction loses 40 bits or more.
_BITS_FOR_RESTS = 64


def _bits_for_laws(instance: Instance) -> int:
    """Return about how many bits of precision the first entries of a law of T_i lose by subtraction.

    If S_0 < 0, P(T_i = t) is a difference of two numbers near 1, and may be as small as the probability that one
    period's demand at retailer i exceeds S_i. If S_0 ≥ 0, nothing is subtracted, and the result is 0.
    """
    if instance.warehouse.level >= 0:
        return 0
    log_tails = (site.demand.log_tail(site.level + 1) for site in instance.retailers if site.demand_rate)
    return int(-min(log_tails, default=0) / math.log(2))


def enclosed(
    instance: Instance,
    numbers: Numbers,
    digits: int,
    names: Collection[str],
    lengths: Lengths,
    chosen: range | None = None,
    measures: Sequence[Measure] = MEASURES,
) -> tuple[Document, int, int]:
    """Return an instance's cost and service with the named tables, and the bits of precision used for each of the two.

    The first result is a nest of dicts. `names` may hold "transition", "orders", "rates", "positions" (a unit's costs
    by position p_0) and "laws" (of T_0, Δ, R_0, R_i and T_i). The numbers are fractions, or intervals that are narrow
    enough for so many digits. The tables must pass consistency checks, such as adding up to one. `lengths` receives the
    length at which each infinite table was cut. With `chosen`, only those positions p_0 are listed.
    """

    def compute_measures() -> Document:
        """Return the instance's cost and service, as nested dicts of intervals or fractions."""
        return LeadTimeDemand(instance, None, numbers).evaluation(measures)

    def compute_tables() -> Document:
        """Return the tables that were asked for, such as the transition matrix, as nested dicts."""
        source = DirectLaws(instance, None if chosen is None else chosen.start, numbers)
        return Tables(source, lengths).named(names, chosen)

    evaluation, measure_bits = enclose(compute_measures, digits, instance.source)
    if not names:
        return evaluation, measure_bits, starting_bits(digits)
    spare = _BITS_FOR_RESTS + (_bits_for_laws(instance) if "laws" in names else 0)
    tables, table_bits = enclose(compute_tables, digits, instance.source, spare)
    document = with_tables(evaluation, tables)
    with working_precision(table_bits):
        require_balanced(document, instance, all_positions=chosen is None)
    return document, measure_bits, table_bits
