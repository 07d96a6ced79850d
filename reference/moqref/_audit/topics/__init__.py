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
FINDINGS = dict(sorted(ENTRIES.items(), key=lambda pair: _TOPICS.index(pair[1].topic)))
