"""A case's id, and the flags that follow from its instance."""

import hashlib
import json
from typing import Any

from moqref._model.demand import Poisson
from moqref._model.instance import Instance, recurrent_states, sites
from moqref._model.policy import POLICIES, regime


def fingerprint(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def case_id(instance: Instance) -> str:
    """The instance's own id, or one made from its content, which no renaming of a file changes."""
    warehouse = instance.warehouse
    level = "best" if warehouse.base_stock is None else f"s{warehouse.base_stock}"
    return instance.id or f"m{warehouse.moq}-{level}-{fingerprint(instance.to_dict())[:8]}"


def flags(instance: Instance, task: str, exact: bool = False) -> list[str]:
    warehouse, retailers = instance.warehouse, instance.retailers
    holds = {
        regime(warehouse.level, warehouse.moq): True,
        "optimum": task == "optimize",
        "exact": exact,
        POLICIES[warehouse.policy].flag: True,
        warehouse.demand.name: not isinstance(warehouse.demand, Poisson),
        "transient-states": len(recurrent_states(warehouse)) < len(warehouse.states),
        "single-installation": not retailers,
        "moq-one": warehouse.moq == 1,
        "zero-lead-time": any(site.lead_time == 0 for site in sites(instance)),
        "unequal-retailers": len({retailer.demand_rate for retailer in retailers}) > 1,
        "idle-retailer": any(not retailer.demand_rate for retailer in retailers),
        "negative-retailer-level": any(retailer.level < 0 for retailer in retailers),
    }
    return sorted(flag for flag, applies in holds.items() if flag and applies)
