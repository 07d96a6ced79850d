"""The findings, a module for each topic of the paper. Importing a module declares its findings."""

from importlib import import_module

from moqref._audit.entries import ENTRIES

# In the paper's order, and then what the paper lacks.
_TOPICS = [
    import_module(f".{topic}", __name__).__name__
    for topic in (
        *("policies", "chain", "single_installation", "totals", "warehouse_times", "unit_costs", "later_demands"),
        *("retailer_times", "orders", "optimisation", "backorders", "lead_time", "service", "demand"),
    )
]


def _place_in_report(id: str) -> int:
    """Return the number of the topic that declared this finding. One that was declared elsewhere comes last."""
    topic = ENTRIES[id].topic
    return _TOPICS.index(topic) if topic in _TOPICS else len(_TOPICS)


FINDINGS = {id: ENTRIES[id] for id in sorted(ENTRIES, key=_place_in_report)}
