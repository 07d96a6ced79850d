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


def _bits_for_laws(instance: Instance) -> int:
    """The bits that the first entries of a law of T_i lose by subtraction, where demands wait."""
    active = (site for site in instance.retailers if site.demand_rate and instance.warehouse.level < 0)
    return int(-min((site.demand.log_tail(site.level + 1) for site in active), default=0) / math.log(2))


def enclosed(
    instance: Instance,
    numbers: Numbers,
    digits: int,
    names: Collection[str],
    lengths: Lengths,
    chosen: range | None = None,
    measures: Sequence[Measure] = MEASURES,
) -> tuple[Document, int, int]:
    """An evaluation with the named tables, and the bits that its measures and its tables took."""
    values, bits = enclose(
        lambda: LeadTimeDemand(instance, None, numbers).evaluation(measures), digits, instance.source
    )
    if not names:
        return values, bits, starting_bits(digits)

    def tables() -> Document:
        source = DirectLaws(instance, None if chosen is None else chosen.start, numbers)
        return Tables(source, lengths).named(names, chosen)

    # A law's rest is what is left of one, and a customer's early arrival is a difference of two near it.
    spare = 64 + (_bits_for_laws(instance) if "laws" in names else 0)
    extra, table_bits = enclose(tables, digits, instance.source, spare)
    with working_precision(table_bits):
        require_balanced(document := with_tables(values, extra), instance, all_positions=chosen is None)
    return document, bits, table_bits
