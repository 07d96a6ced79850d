"""The audit's findings, with a module for each topic of the paper. Importing a module declares its findings.

A module declares two kinds of finding:

- `formula(id, truth)` pairs a formula's record with its *truth*: a function that works out from first principles what
  the formula should equal. It takes a `Paths` object, and then the formula's arguments.
- `claim(id, title, statement)` declares a proposition. Its *test* takes an instance, and yields the comparisons that
  must hold there. Each is a tuple (arguments, description, value, bound, AT_MOST or AT_LEAST).

The symbols are the paper's. Those that it lacks are listed in docs/notation.md.
"""

from importlib import import_module

from moqref._audit.entries import ENTRIES

# The order of the report: first the paper's topics, in its own order, and then what the paper lacks.
_TOPICS = (
    "policies",
    "chain",
    "single_installation",
    "totals",
    "warehouse_times",
    "unit_costs",
    "later_demands",
    "retailer_times",
    "orders",
    "optimisation",
    "backorders",
    "lead_time",
    "service",
    "demand",
)
_MODULE_NAMES = [import_module(f".{topic}", __name__).__name__ for topic in _TOPICS]


def _place_in_report(id: str) -> int:
    """Return the number of the topic that declared this finding. One that was declared elsewhere comes last.

    A finding is the audit's result for one formula or claim. A topic is a module of this package, and the numbers give
    the order of the audit's report.
    """
    topic = ENTRIES[id].topic
    return _MODULE_NAMES.index(topic) if topic in _MODULE_NAMES else len(_MODULE_NAMES)


FINDINGS = {id: ENTRIES[id] for id in sorted(ENTRIES, key=_place_in_report)}
