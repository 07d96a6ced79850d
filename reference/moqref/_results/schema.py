"""The JSON Schema of fixtures. Its measures and policies come from their tables.

The shipped file holds the result too, for other programs. `python -m moqref._results.schema` brings it up to date.
"""

import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from moqref._model.measures import MEASURES, ON_REQUEST
from moqref._model.policy import POLICIES

from .documents import Document, to_json

SCHEMA = Path(__file__).parents[1] / "schemas" / "fixture.schema.json"
VERSIONS = (1, 2)


def schema_version(cases: Iterable[Document]) -> int:
    """Version 2 adds the laws of demand other than Poisson's, and with them fractions."""
    return 2 if any("demand" in case["instance"] for case in cases) else 1


@cache
def schema() -> Document:
    document, real = json.loads(SCHEMA.read_bytes()), {"$ref": "#/$defs/real"}
    parts = document["$defs"]
    for measure in MEASURES:
        owners = {"system": ["expected"], "warehouse": ["warehouse"], "site": ["warehouse", "retailer"]}[measure.of]
        for owner in owners:
            may_lack = measure.needs_demand and owner == "retailer"
            parts[owner]["properties"][measure.name] = {"anyOf": [real, {"type": "null"}]} if may_lack else real
    parts["case"]["properties"]["measures"]["items"] = {"enum": list(ON_REQUEST)}
    for system, name in zip(parts["instance"]["oneOf"], ("warehouse", "installation"), strict=True):
        system["properties"][name]["properties"]["policy"] = {"enum": list(POLICIES)}
    return document


if __name__ == "__main__":
    SCHEMA.write_text(to_json(schema(), compact=True), encoding="utf-8")
